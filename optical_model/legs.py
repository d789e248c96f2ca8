"""How the legs of a forest are numbered and named. A forest of one leg needs no name for it."""

from collections.abc import Mapping
from typing import Any

WORKING, BACKUP = 0, 1
_NAMES: dict[int, tuple[str | None, ...]] = {1: (None,), 2: ("working", "backup")}


def leg_names(count: int) -> tuple[str | None, ...]:
    return _NAMES[count]


def legs_in(forest: Mapping[str, Any]) -> dict[str | None, Mapping[str, Any]]:
    """The legs in a forest's JSON form, by name."""
    legs = [forest] if forest.get("backup") is None else [forest, forest["backup"]]
    return dict(zip(leg_names(len(legs)), legs, strict=True))
