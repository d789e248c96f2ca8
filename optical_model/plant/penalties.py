"""What dispersion and polarisation cost a receiver, as tables in the manner of GNPy's.

A table has points of an amount and its penalty in dB, with straight lines between them. Beyond its
ends the receiver fails.
"""

import math
from itertools import pairwise

from optical_model.errors import InvalidInput
from optical_model.quantities import between

Penalties = tuple[tuple[float, float], ...]

PMD_PS_PER_ROOT_KM = 0.04  # of standard single-mode fibre
_MOST_POINTS = 100
_ROUNDING = 1e-4  # sums of floats must not miss a limit that they equal


def checked_penalties(given: object, what: str) -> Penalties:
    """In order of their amounts."""
    is_list = isinstance(given, list | tuple) and len(given) <= _MOST_POINTS
    points = list(given) if isinstance(given, list | tuple) else []
    if not is_list or not all(isinstance(p, list | tuple) and len(p) == 2 for p in points):
        raise InvalidInput(
            f"{what} are up to {_MOST_POINTS} pairs of an amount and its dB, not {given!r:.60}"
        )
    checked = [
        (between(amount, f"an amount in {what}", -1e9, 1e9), between(db, what, -100, 100))
        for amount, db in points
    ]
    return tuple(sorted(checked, key=lambda point: point[0]))


def most_tolerated(table: Penalties) -> float:
    return max(0.0, table[-1][0]) if table else math.inf


def worst_penalty_db(table: Penalties, least: float, most: float) -> float:
    """For any amount in this range. So a longer path never has a smaller penalty."""
    if not table:
        return 0.0
    points = ((0.0, 0.0), *table) if table[0][0] > 0 else table
    if most - _ROUNDING <= points[-1][0]:
        most = min(most, points[-1][0])
    inside = (db for amount, db in points if least <= amount <= most)
    return max(_interpolated(points, least), _interpolated(points, most), *inside)


def _interpolated(points: Penalties, amount: float) -> float:
    for (low, at_low), (high, at_high) in pairwise(points):
        if low <= amount < high:
            return at_low + (at_high - at_low) * (amount - low) / (high - low)
    return points[-1][1] if amount == points[-1][0] else math.inf
