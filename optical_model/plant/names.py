"""How the names of nodes and fibres are sorted and kept apart."""

import re
from collections.abc import Iterable
from functools import lru_cache


@lru_cache(maxsize=8192)  # a live network is sorted again whenever its hardware changes
def natural_order(name: str) -> tuple[tuple[tuple[int, str], ...], str]:
    """A sort key that puts "s2" before "s10"."""
    parts = re.split(r"([0-9]+)", name)
    return tuple((len(part) if at % 2 else 0, part) for at, part in enumerate(parts)), name


def names_in(given: Iterable[object] | object) -> list[str]:
    """The names that a caller means. A number is a name, and one name may stand alone."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        return [] if given == "" else [str(given)]
    return [str(each) for each in given]


def unique_name(name: str, taken: set[str]) -> str:
    """Claim `name` in `taken`, numbered "name#2", "name#3"... if it is there already."""
    candidate, number = name, 1
    while candidate in taken:
        number += 1
        candidate = f"{name}#{number}"
    taken.add(candidate)
    return candidate
