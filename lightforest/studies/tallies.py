"""The measures of the studies in which no session ends, and the rows that are made of them."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import astuple
from functools import partial
from typing import Any

from lightforest.simulation.estimates import Estimate
from lightforest.simulation.points import Row
from lightforest.simulation.tasks import Runner

Point = tuple[tuple[str, Any], ...]  # the columns that identify a row of results
Tally = defaultdict[Point, defaultdict[str, Estimate]]


def new_tally() -> Tally:
    return defaultdict(lambda: defaultdict(Estimate))


def gather(
    runner: Runner, tasks: Iterable[Callable[[], Tally]], count: int, label: str
) -> list[Row]:
    merged = new_tally()
    for listed in runner.results((partial(_as_json, task) for task in tasks), count, label):
        for point, sums in listed:
            for name, each in sums.items():
                merged[tuple(point.items())][name].merge(Estimate(*each))
    return [dict(point) | _columns(estimates) for point, estimates in merged.items()]


def _as_json(task: Callable[[], Tally]) -> list[tuple[Row, Row]]:
    return [
        (dict(point), {name: astuple(each) for name, each in estimates.items()})
        for point, estimates in task().items()
    ]


def _columns(estimates: dict[str, Estimate]) -> Row:
    """For each measure, a column of its mean and one of half its interval."""
    row: Row = {}
    for name, estimate in estimates.items():
        row[name] = round(estimate.mean, 6) if estimate.count else None
        row[f"{name}_ci95"] = None if estimate.ci95 is None else round(estimate.ci95, 6)
    return row
