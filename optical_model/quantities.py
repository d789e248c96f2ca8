"""Numbers from callers, which may be NumPy's, of the wrong kind, or too large for a float."""

import math
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

from optical_model.errors import InvalidInput


def plain(value: Any) -> Any:
    """A NumPy number or array as Python's own, and anything else as it is.

    NumPy's integers overflow, and neither JSON nor `random` takes them.
    """
    return value.tolist() if hasattr(value, "tolist") else value


def real(value: object, what: str) -> float:
    """As one of Python's own numbers. An integer that no float can hold is infinite."""
    if type(value) is float:
        return value
    if not isinstance(value, int | Real | Decimal):
        raise InvalidInput(f"{what} must be a number, not {value!r:.60}")
    try:
        number = float(value)
    except OverflowError:
        return -math.inf if value < 0 else math.inf
    return int(value) if isinstance(value, Integral) else number


def above_zero(value: object, what: str) -> float:
    number = real(value, what)
    if not number > 0:
        raise InvalidInput(f"{what} must be above 0, not {number}")
    return number


def between(value: object, what: str, lowest: float, highest: float) -> float:
    number = real(value, what)
    if not lowest <= number <= highest:
        raise InvalidInput(f"{what} must be from {lowest} to {highest}, not {number:g}")
    return number


def count(value: object, what: str, highest: float = math.inf) -> int:
    """A whole number from 1, which may be written as 8.0."""
    number = real(value, what)
    if not 1 <= number <= highest or number % 1:
        allowed = f"1 to {highest}" if highest < math.inf else "at least 1, and whole"
        raise InvalidInput(f"{what} must be {allowed}, not {number:.10g}")
    return int(number)
