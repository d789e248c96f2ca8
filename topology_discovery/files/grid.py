"""The keys by which topology, inventory and scenario files state their grid."""

from collections.abc import Mapping
from typing import Any

from optical_model import Grid
from topology_discovery import values

_PAIRS = ("fibre pairs", "fiber pairs", "fibrepairs", "fiberpairs")
GRID_KEYS = frozenset(_PAIRS)  # folded


def stated_grid(general: Mapping[str, object]) -> Grid:
    """From a file's general attributes, which may hold other things too."""
    given = {values.fold(key): value for key, value in general.items() if not values.absent(value)}
    pairs = next((given[key] for key in _PAIRS if key in given), False)
    return Grid(values.flag(pairs, "'fibre_pairs'"))


def grid_fields(grid: Grid) -> dict[str, Any]:
    """What `stated_grid` reads: those that differ from the defaults."""
    return {"fibre_pairs": True} if grid.fibre_pairs else {}
