"""The runs of one algorithm at one load, and the rows that are made of them."""

from collections.abc import Generator, Sequence
from contextlib import closing
from functools import partial
from itertools import combinations, islice
from typing import Any, NamedTuple

from lightforest.simulation.estimates import Interval, Sample, columns, difference, interval
from lightforest.simulation.meter import BY_CAUSE, BY_RECEIVERS, CAUSES
from lightforest.simulation.request_log import Verdicts
from lightforest.simulation.run import Run
from lightforest.simulation.setting import Setting
from lightforest.simulation.tasks import Runner
from optical_model.refusals import TRAFFIC

Row = dict[str, Any]

_LOOKS = 20  # at the spectrum, in each sample
_NOTHING = Sample(0, 0)
_COMPARED = (
    *("blocking", "bit_rate_blocking", "spectrum_in_use", "transmitters", "availability"),
    *("regenerators", "regenerators_in_use"),
)


class Case(NamedTuple):
    setting: Setting
    algorithm: str
    load: float


class Point(NamedTuple):
    case: Case
    samples: list[dict[str, Sample]]
    verdicts: list[str]  # of each run, if they were kept

    def of(self, measure: str) -> list[Sample]:
        return [each.get(measure, _NOTHING) for each in self.samples]

    def interval(self, measure: str) -> Interval | None:
        return interval(self.of(measure), self.case.setting.is_replay)


def measure(
    cases: Sequence[Case], runner: Runner, logged: bool = False
) -> Generator[Point, None, None]:
    """Each case as soon as all its runs are done."""
    runs = [(case, number) for case in cases for number in range(case.setting.runs)]
    label = "churn" if cases[0].setting.changes else "blocking"
    results = runner.results((partial(play, *run, logged) for run in runs), len(runs), label)
    with closing(results):
        for case in cases:
            played = list(islice(results, case.setting.runs))
            parts = (part for samples, _ in played for part in samples)
            samples = [{name: Sample(*each) for name, each in part.items()} for part in parts]
            yield Point(case, samples, [verdicts for _, verdicts in played])


def play(case: Case, number: int, logged: bool = False) -> tuple[list[dict[str, Sample]], str]:
    """One run: its samples, and its packed verdicts if they are to be logged."""
    run, verdicts = Run(*case, number), Verdicts()
    calls, samples = run.calls(), []
    for requests in case.setting.parts():
        stride = -(-requests // _LOOKS)
        for done in range(0, requests, stride):
            for call in islice(calls, min(stride, requests - done)):
                cause = run.offer(call)
                if logged:
                    verdicts.add(cause)
            run.meter.look_at_spectrum()
        samples.append(run.meter.read(run.now))
    return samples, verdicts.packed()


def rows_of(points: Sequence[Point]) -> list[Row]:
    """All have the same columns."""
    measures, rows = _measures(points), []
    for point in points:
        setting, algorithm, load = point.case
        row: Row = {"load": load, "splitters": setting.splitters}
        row |= {"requests": setting.requests * setting.runs, "algorithm": algorithm}
        if setting.changes:
            row["regroom"] = setting.regroom
        for name in measures:
            row |= columns(name, point.interval(name))
        rows.append(row)
    return rows


def differences_of(points: Sequence[Point]) -> list[Row]:
    """For each load, each algorithm minus each that was named before it."""
    rows = []
    for baseline, point in combinations(points, 2):
        setting, algorithm, load = point.case
        if baseline.case.load == load:
            row: Row = {"load": load, "algorithm": algorithm, "baseline": baseline.case.algorithm}
            for name in (each for each in _COMPARED if each in point.samples[0]):
                row |= columns(
                    name, difference(point.of(name), baseline.of(name), setting.is_replay)
                )
            rows.append(row)
    return rows


def notices_of(points: Sequence[Point]) -> list[str]:
    """Where some of the blocking has nothing to do with the load."""
    shares: dict[str, list[float]] = {}
    for point in points:
        found = point.interval("unservable")
        shares.setdefault(point.case.algorithm, []).append(found.mean if found else 0)
    return [
        f"with {algorithm}, {100 * sum(each) / len(each):.3g}% of the requests could not be served "
        "even on an empty network; they count as blocked, and the column unservable has them"
        for algorithm, each in shares.items()
        if any(each)
    ]


def _measures(points: Sequence[Point]) -> list[str]:
    """Without the causes that never came up, and without group sizes if there is only one."""
    samples = [each for point in points for each in point.samples]
    names = list(dict.fromkeys(name for each in samples for name in each))
    sizes = [name for name in names if name.startswith(BY_RECEIVERS)]
    usual = TRAFFIC if "regenerators" in names else ("spectrum",)
    rare = [BY_CAUSE + cause for cause in CAUSES if cause not in usual]
    unseen = [name for name in rare if not any(each[name].part for each in samples)]
    kept = [name for name in names if name not in (*sizes, *unseen)]
    sizes.sort(key=lambda name: int(name.removeprefix(BY_RECEIVERS)))
    return kept + sizes if len(sizes) > 1 else kept
