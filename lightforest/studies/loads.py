"""Our loads at 0.1% blocking in the field's benchmarks, beside the published ones."""

from collections.abc import Iterator, Sequence

from lightforest.output import table, with_interval
from lightforest.simulation.load_search import load_at
from lightforest.simulation.points import Row
from lightforest.simulation.tasks import Runner
from lightforest.studies.benchmark_settings import BENCHMARKS, Published
from optical_model import Limits

BLOCKING = 0.001
REQUESTS = 50_000  # for each load that is measured in full, by default
BASELINE_PATHS = 50
OURS = {"hslt-plus": Limits(), "ksp-ff-hops": Limits(paths=BASELINE_PATHS)}


def comparison(requests: int, seed: int, runner: Runner) -> Iterator[Row]:
    """A row for each benchmark, as soon as it is done."""
    for benchmark in BENCHMARKS:
        row: Row = {"setting": benchmark.name, "network": benchmark.network}
        for algorithm, limits in OURS.items():
            found = load_at(benchmark.setting(requests, seed, limits), algorithm, BLOCKING, runner)
            row |= {algorithm + end: found["load" + end] for end in ("", "_low", "_high")}
        published = benchmark.published._asdict()
        yield row | {f"published_{name}": load for name, load in published.items()}


def printed(rows: Sequence[Row]) -> str:
    lines = (
        [row["setting"], row["network"]]
        + [with_interval(row, algorithm) for algorithm in OURS]
        + [row[f"published_{name}"] for name in Published._fields]
        for row in rows
    )
    title = (
        f"Erlang at which {BLOCKING:.1%} of requests are blocked, with 95% intervals. "
        f"ksp-ff-hops has {BASELINE_PATHS} paths.\n\n"
    )
    return title + table(["setting", "network", *OURS, *Published._fields], lines)
