"""Picking nodes from what a user typed."""

import random
import re
import unicodedata
from collections.abc import Collection

from optical_model import InvalidInput, OpticalNetwork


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
