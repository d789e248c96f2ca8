"""What dispersion and polarisation cost a receiver, as tables in the manner of GNPy's.

A table has points of an amount and its penalty in dB, with straight lines between them. Beyond its
ends the receiver fails.
"""

import math

from optical_model.errors import InvalidInput
from optical_model.quantities import between

Penalties = tuple[tuple[float, float], ...]

DISPERSION_PS_NM_PER_KM = 16.7  # of standard single-mode fibre
_MOST_POINTS = 100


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
