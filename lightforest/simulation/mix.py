"""Values that are drawn at random: one number, a range, a list, or weights."""

from __future__ import annotations

import math
from bisect import bisect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, Generic, TypeVar

from lightforest.simulation.quick_draws import QuickDraws
from optical_model import InvalidInput
from optical_model.quantities import plain, real

_Value = TypeVar("_Value")
Choices = float | range | Sequence[float] | Mapping[Any, float]


@dataclass(frozen=True)
class Mix(Generic[_Value]):
    values: Sequence[_Value]
    totals: Sequence[float] | None = (
        None  # the running sum of their weights, unless those are equal
    )

    @staticmethod
    def of(given: Choices, what: str, check: Callable[[object, str], _Value]) -> Mix[_Value]:
        """Raises InvalidInput, as `check` does for a value that will not do."""
        if hasattr(given, "to_dict"):  # a pandas Series, whose index `plain` would drop
            raise InvalidInput(
                f"{what} may mean values or weights; give its .tolist() or its .to_dict()"
            )
        given = plain(given)
        if isinstance(given, Mapping):
            return Mix.weighted([(check(key, what), each) for key, each in given.items()], what)
        if isinstance(given, tuple) and len(given) == 2:
            raise InvalidInput(
                f"{what} is {given}, which may mean two values or a range; give a list or a range"
            )
        listed: Sequence[Any] = given if isinstance(given, range | list | tuple) else [given]
        if not listed:
            raise InvalidInput(f"{what} has no values")
        return Mix([check(each, what) for each in listed])

    @staticmethod
    def weighted(pairs: Iterable[tuple[_Value, object]], what: str) -> Mix[_Value]:
        weights = [(value, real(weight, f"a weight of {what}")) for value, weight in pairs]
        if not all(0 <= weight < math.inf for _, weight in weights):
            raise InvalidInput(f"each weight of {what} must be a finite number from 0")
        kept = [(value, weight) for value, weight in weights if weight]
        if not kept:
            raise InvalidInput(f"{what} has no weight above 0")
        return Mix([value for value, _ in kept], list(accumulate(weight for _, weight in kept)))

    def draw(self, draws: QuickDraws) -> _Value:
        if self.totals is None:
            return draws.choice(self.values)
        last = len(self.totals) - 1
        return self.values[bisect(self.totals, draws.random() * self.totals[last], 0, last)]
