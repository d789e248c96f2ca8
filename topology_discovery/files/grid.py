"""The keys by which topology, inventory and scenario files state their grid."""

from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from difflib import get_close_matches
from itertools import islice
from pathlib import Path
from typing import Any

from optical_model import Grid
from optical_model.plant import MAX_WAVELENGTHS
from topology_discovery import values
from topology_discovery.files.tables import folded_heading
from topology_discovery.files.text import at_line
from topology_discovery.files.transceivers import stated_transceivers, transceivers_field

_PAIRS = ("fibre pairs", "fiber pairs", "fibrepairs", "fiberpairs")
GRID_KEYS = frozenset((*_PAIRS, "slots", "transceivers"))  # folded
_SPELLINGS = ("fibre_pairs", "slots", "transceivers")
NEEDS_SLOTS = "it has no 'slots', so its 'transceivers' count only if slots are given elsewhere"
BOTH_GRIDS = "it gives both 'wavelengths' and 'slots'; a grid is fixed or flexible, so keep one"


def stated_grid(
    general: Mapping[str, object],
    notices: list[str],
    folder: Path,
    at: Callable[[str], AbstractContextManager[None]] = lambda _key: at_line(None),
) -> Grid:
    """From the general attributes of a file in `folder`. `at` places an error by its key."""
    keys = {values.fold(key): key for key, value in general.items() if not values.absent(value)}
    notices += near_misses(key for folded, key in keys.items() if folded not in GRID_KEYS)
    grid = Grid()
    if key := next((keys[each] for each in _PAIRS if each in keys), None):
        with at(key):
            grid = replace(grid, fibre_pairs=values.flag(general[key], "'fibre_pairs'"))
    if key := keys.get("slots"):
        with at(key):
            if "wavelengths" in keys:
                raise ValueError(BOTH_GRIDS)
            grid = replace(grid, slots=values.whole(general[key], "slots", 1, MAX_WAVELENGTHS))
    if key := keys.get("transceivers"):
        with at(key):
            try:
                grid = replace(
                    grid, transceivers=stated_transceivers(general[key], notices, folder)
                )
            except ValueError as error:
                if grid.flexible:
                    raise
                # Other tools' files use the word too, and a fixed grid can do without.
                notices.append(f"ignored {key!r}: {error}")
            else:
                if not grid.flexible:
                    notices.append(NEEDS_SLOTS)
    return grid


def key_like(key: str, known: Collection[str] = _SPELLINGS) -> str | None:
    """The known key that this one resembles, as `slot` and `num_slots` resemble `slots`."""
    words = folded_heading(key).split()
    near = [each for each in known if each in words]
    near += get_close_matches("_".join(words), known, n=1, cutoff=0.8)
    return near[0] if near else None


def near_misses(unread: Iterable[str], known: Collection[str] = _SPELLINGS) -> list[str]:
    """Other keys get no notice, since every tool adds some of its own."""
    likenesses = ((key, key_like(key, known)) for key in islice(unread, 1000))
    return [f"ignored {key[:60]!r}; was {near!r} meant?" for key, near in likenesses if near]


def grid_fields(grid: Grid) -> dict[str, Any]:
    """What `stated_grid` reads, as JSON values. The default grid has none."""
    fields: dict[str, Any] = {"fibre_pairs": True} if grid.fibre_pairs else {}
    if grid.flexible:
        fields |= {"slots": grid.slots, "transceivers": transceivers_field(grid.transceivers)}
    return fields
