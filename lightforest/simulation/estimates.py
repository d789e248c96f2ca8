"""Means and shares with 95% confidence intervals."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

_Z = 1.959964
_SMALL_T = {1: 12.706, 2: 4.303, 3: 3.182, 4: 2.776}
# Refusals come in bursts. Runs that saw none say nothing of how long those are, so their requests
# count as so many times fewer.
_BURST = 3


@dataclass
class Estimate:
    """The mean of independent values, in constant memory."""

    count: int = 0
    total: float = 0
    squares: float = 0

    @staticmethod
    def of(values: Iterable[float]) -> Estimate:
        estimate = Estimate()
        for value in values:
            estimate.add(value)
        return estimate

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


class Sample(NamedTuple):
    """One run's value of a measure, as a ratio."""

    part: float
    whole: float
    trials: int = 0  # for a share, how many requests or changes it is counted over


class Interval(NamedTuple):
    mean: float
    low: float | None
    high: float | None


def interval(samples: Sequence[Sample], pooled: bool) -> Interval | None:
    """Independent runs count equally. The parts of one run are `pooled`, and count by size."""
    samples = [each for each in samples if each.whole]
    if not samples:
        return None
    values = Estimate.of(each.part / each.whole for each in samples)
    parts, wholes, trials = (sum(column) for column in zip(*samples, strict=True))
    mean = parts / wholes if pooled else values.mean
    if trials:
        worth = _worth(trials, sum(each.part in (0, each.whole) for each in samples) / values.count)
        if values.ci95 and 0 < mean < 1:  # as many independent trials as would give that spread
            worth = min(worth, mean * (1 - mean) * (_student(values.count - 1) / values.ci95) ** 2)
        return Interval(mean, *_wilson(mean, worth, values.count))
    if values.ci95 is None:
        return Interval(mean, None, None)
    return Interval(mean, max(0.0, mean - values.ci95), mean + values.ci95)


def difference(ours: Sequence[Sample], theirs: Sequence[Sample], pooled: bool) -> Interval | None:
    """Of two algorithms on the same requests: Student's interval for the runs' differences.

    For shares it is at least as wide as if the gap had been counted by itself, so never 0 ± 0.
    """
    pairs = [(a, b) for a, b in zip(ours, theirs, strict=True) if a.whole and b.whole]
    first, second = interval([a for a, _ in pairs], pooled), interval([b for _, b in pairs], pooled)
    if first is None or second is None:
        return None
    mean, gaps = first.mean - second.mean, [a.part / a.whole - b.part / b.whole for a, b in pairs]
    half = Estimate.of(gaps).ci95
    if trials := sum(a.trials for a, _ in pairs):
        worth = _worth(trials, gaps.count(0) / len(gaps))
        half = max(half or 0, _wilson(abs(mean), worth, len(gaps))[1] - abs(mean))
    return Interval(mean, None, None) if half is None else Interval(mean, mean - half, mean + half)


def columns(name: str, found: Interval | None) -> dict[str, float | None]:
    """`ci95` is half the interval's width. The interval need not be even about the mean."""
    mean, low, high = found or (None, None, None)
    half = None if low is None or high is None else (high - low) / 2
    figures = {name: mean, f"{name}_ci95": half, f"{name}_low": low, f"{name}_high": high}
    return {key: rounded(value) for key, value in figures.items()}


def rounded(value: float | None) -> float | None:
    """To six decimals, or to three digits if those need more."""
    if not value:
        return value
    return round(value, max(6, min(12, 2 - math.floor(math.log10(abs(value))))))


def _worth(trials: float, eventless: float) -> float:
    """How many independent trials they count as at most, if this share of the runs saw nothing."""
    return trials / (1 + (_BURST - 1) * eventless)


def _wilson(share: float, trials: float, runs: int) -> tuple[float, float]:
    pull = (_student(runs - 1) if runs > 1 else _Z) ** 2 / trials
    middle = (share + pull / 2) / (1 + pull)
    half = math.sqrt(pull * share * (1 - share) + pull * pull / 4) / (1 + pull)
    return min(share, max(0.0, middle - half)), max(share, min(1.0, middle + half))


def _student(freedom: int) -> float:
    """The 97.5% point of Student's t, by Fisher's expansion where that is within 0.1%."""
    terms = (
        (_Z**3 + _Z) / 4,
        (5 * _Z**5 + 16 * _Z**3 + 3 * _Z) / 96,
        (3 * _Z**7 + 19 * _Z**5 + 17 * _Z**3 - 15 * _Z) / 384,
    )
    series = _Z + sum(term / freedom**power for power, term in enumerate(terms, 1))
    return _SMALL_T.get(freedom, series)
