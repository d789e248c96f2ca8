"""Picking nodes from what a user typed."""

import random
import re
import unicodedata
from collections.abc import Collection

from optical_model import InvalidInput, OpticalNetwork
from topology_discovery import values


def split_names(text: str, known: Collection[str]) -> list[str]:
    """The names in a comma-separated list. A name may itself hold commas."""
    parts = unicodedata.normalize("NFC", text).split(",")
    names = []
    while parts:
        runs = range(min(len(parts), 10), 1, -1)
        size = next((n for n in runs if ",".join(parts[:n]).strip() in known), 1)
        names.append(",".join(parts[:size]).strip())
        parts = parts[size:]
    return [name for name in names if name]


def choose_splitters(text: str, network: OpticalNetwork, seed: int | None = None) -> list[str]:
    """The nodes meant by names, `all`, `none` or `random:COUNT`.

    A bare number is a count too, if it comes with a seed or is no node's name.
    """
    word = text.strip()
    if word not in network.nodes and word.lower() in ("all", "none"):
        return list(network.nodes) if word.lower() == "all" else []
    count = re.fullmatch(r"(random:)?([0-9]{1,9})", word)
    if not count or (word in network.nodes and seed is None):
        return split_names(text, network.nodes)
    if int(count[2]) > len(network.nodes):
        raise InvalidInput(f"cannot place {count[2]} splitters on {len(network.nodes)} nodes")
    return random.Random(seed or 0).sample(list(network.nodes), int(count[2]))


def choose_regenerators(text: str, network: OpticalNetwork) -> dict[str, int]:
    """The pools meant by `Denver:8,Chicago:4`, or by `none`.

    `all:4` is for each node that is not named. A name may itself hold commas and colons.
    """
    if text.strip() not in network.nodes and text.strip().lower() == "none":
        return {}
    pools: dict[str | None, int] = {}  # under None is the pool of all the others
    for item in _pool_items(text, network.nodes):
        name, size = _pool(item, network)
        if name in pools:
            raise InvalidInput(f"the regenerators of {name or 'all'} are given twice")
        pools[name] = size
    if not pools:
        raise InvalidInput("the regenerators name no node; write NODE:COUNT, all:COUNT or none")
    sizes = {name: pools.get(name, pools.get(None, 0)) for name in network.nodes}
    return {name: size for name, size in sizes.items() if size}


def _pool_items(text: str, known: Collection[str]) -> list[str]:
    """A comma parts two items, unless it is within a node's name."""
    parts = unicodedata.normalize("NFC", text).split(",")
    items = []
    while parts:
        runs = [",".join(parts[:n]).strip() for n in range(min(len(parts), 10), 0, -1)]
        named = (run for run in runs if run in known or _before_count(run) in known)
        items.append(next(named, runs[-1]))
        parts = parts[items[-1].count(",") + 1 :]
    return [item for item in items if item]


def _before_count(item: str) -> str:
    name, _, size = item.rpartition(":")
    return "" if "," in size else name.strip()


def _pool(item: str, network: OpticalNetwork) -> tuple[str | None, int]:
    name, _, size = map(str.strip, item.rpartition(":"))
    if not name or not size or (item in network.nodes and name not in network.nodes):
        raise InvalidInput(f"regenerators are given as NODE:COUNT, such as Denver:8, not {item!r}")
    is_all = name not in network.nodes and name.lower() == "all"
    if not is_all:
        network.require(name)
    try:
        return None if is_all else name, values.regenerators(size)
    except ValueError as error:
        raise InvalidInput(f"in {item!r}, {error}") from None
