"""Means with 95% confidence intervals, in constant memory."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

_Z = 1.959964
_SMALL_T = {1: 12.706, 2: 4.303, 3: 3.182, 4: 2.776}


@dataclass
class Estimate:
    count: int = 0
    total: float = 0
    squares: float = 0

    def add(self, value: float) -> None:
        self.count += 1
        self.total += value
        self.squares += value * value

    def merge(self, other: Estimate) -> None:
        self.count += other.count
        self.total += other.total
        self.squares += other.squares

    @property
    def mean(self) -> float:
        return self.total / self.count

    @property
    def ci95(self) -> float | None:
        """Half the width of Student's interval; None for a single value."""
        if self.count < 2:
            return None
        variance = max(0.0, self.squares - self.total * self.mean) / (self.count - 1)
        return _student(self.count - 1) * math.sqrt(variance / self.count)


def columns(estimates: Mapping[str, Estimate]) -> dict[str, float | None]:
    """For each measure, a column of its mean and one of its interval."""
    row: dict[str, float | None] = {}
    for name, estimate in estimates.items():
        row[name] = round(estimate.mean, 6) if estimate.count else None
        row[f"{name}_ci95"] = None if estimate.ci95 is None else round(estimate.ci95, 6)
    return row


def _student(freedom: int) -> float:
    """The 97.5% point of Student's t, by Fisher's expansion where that is within 0.1%."""
    terms = (
        (_Z**3 + _Z) / 4,
        (5 * _Z**5 + 16 * _Z**3 + 3 * _Z) / 96,
        (3 * _Z**7 + 19 * _Z**5 + 17 * _Z**3 - 15 * _Z) / 384,
    )
    series = _Z + sum(term / freedom**power for power, term in enumerate(terms, 1))
    return _SMALL_T.get(freedom, series)
