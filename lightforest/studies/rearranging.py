"""Blocking with and without moves, at the loads that the field takes for a bound."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from lightforest.output import table, with_interval
from lightforest.simulation import Traffic, points
from lightforest.simulation.estimates import rounded
from lightforest.simulation.points import Row
from lightforest.simulation.setting import Setting
from lightforest.simulation.tasks import Runner
from lightforest.studies.benchmark_settings import BENCHMARKS, Published
from optical_model.rearranging import MAX_MOVES
from topology_discovery import load_topology

REQUESTS = 100_000  # at each load by default, or a tenth of that for multicast
_ALGORITHM = "hslt-plus"


class Case(NamedTuple):
    name: str
    setting: Callable[[int, int], Setting]  # for so many requests, and a seed
    load: float
    published: Published | None = None


def _five_receivers(requests: int, seed: int) -> Setting:
    traffic = Traffic(5, range(25, 101), splitters=["5", "6", "9", "11"])
    return Setting.of(BENCHMARKS[0].setting(1, seed).network, traffic, -(-requests // 10), seed)


def _large_groups(requests: int, seed: int) -> Setting:
    network = load_topology("sndlib/nobel-eu").network(wavelengths=20)
    return Setting.of(network, Traffic(range(2, 14), splitters=6), -(-requests // 10), seed)


CASES = (
    *(
        Case(benchmark.network, benchmark.setting, load, benchmark.published)
        for benchmark, beyond in zip(BENCHMARKS, (260, 650, 500), strict=False)
        for load in (benchmark.published.bound, beyond)
    ),
    Case("deeprmsa/nsfnet, five receivers", _five_receivers, 50),
    Case("sndlib/nobel-eu, groups of 3 to 14", _large_groups, 27),
)


def comparison(requests: int, seed: int, runner: Runner) -> Iterator[Row]:
    """A row for each case, as soon as it is done. Its shares are in per cent."""
    for case in CASES:
        plain = case.setting(requests, seed)
        both = [
            points.Case(each, _ALGORITHM, case.load)
            for each in (plain, plain.rearranging(MAX_MOVES))
        ]
        without, moving = (points.rows_of([each])[0] for each in points.measure(both, runner))
        row: Row = {"network": case.name, "load": case.load}
        for name, found in (("without", without), ("with_moves", moving)):
            row |= {
                name + end: rounded(100 * found["blocking" + end]) for end in ("", "_low", "_high")
            }
        row["rearranged"] = rounded(100 * moving["rearranged"])
        row["moves_per_rearranged"] = moving["moves_per_rearranged"]
        yield row | {
            f"published_{name}": getattr(case.published, name, None) for name in Published._fields
        }


def printed(rows: Sequence[Row]) -> str:
    lines = (
        [
            row["network"],
            row["load"],
            with_interval(row, "without"),
            with_interval(row, "with_moves"),
        ]
        + [row[name] and round(row[name], 2) for name in ("rearranged", "moves_per_rearranged")]
        + [row[f"published_{name}"] for name in Published._fields]
        for row in rows
    )
    title = (
        f"Per cent of requests that {_ALGORITHM} blocks, with 95% intervals, and the per cent that "
        "moves rescued.\nThe last three columns are the published loads at 0.1% blocking.\n\n"
    )
    headings = ["network", "Erlang", "without", "with moves", "rescued", "moves each"]
    return title + table([*headings, *Published._fields], lines)
