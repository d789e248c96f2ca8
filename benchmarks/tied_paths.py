"""What `ksp-ff-hops` blocks if paths with as many hops come in other orders. Prints Markdown."""

import random
from collections.abc import Callable
from functools import cache
from itertools import takewhile
from unittest.mock import patch

from lightforest.output import markdown_table
from lightforest.simulation import points
from lightforest.simulation.setting import RUNS
from lightforest.studies.deeprmsa import CASES, REQUESTS, Case, setting_of
from optical_model.algorithms import ksp_ff
from optical_model.plant.graph import Graph
from optical_model.search.k_shortest import Path, k_shortest

TieBreak = Callable[[Path, random.Random], float]
ORDERS: dict[str, TieBreak] = {
    "at random": lambda path, rng: rng.random(),
    "longer first": lambda path, rng: -path.km,
}


def reordered(graph: Graph, tie_break: TieBreak, rng: random.Random) -> Callable[..., list[Path]]:
    """In place of `k_shortest`. The order also decides which of the tied paths are among the k."""

    @cache
    def chosen(source: int, destination: int, count: int) -> list[Path]:
        most_hops = max(len(p.arcs) for p in k_shortest(graph, source, destination, count, True))
        every = k_shortest(graph, source, destination, 10**6, True)
        near = takewhile(lambda path: len(path.arcs) <= most_hops, every)
        return sorted(near, key=lambda path: (len(path.arcs), tie_break(path, rng)))[:count]

    return lambda _, source, destination, count, by_hops: chosen(source, destination, count)


def blocked(case: Case, tie_break: TieBreak) -> str:
    """Per cent, on the requests of `reproduce deeprmsa`. Each run draws an order of its own."""
    setting, samples = setting_of(case, REQUESTS, seed=1), []
    point = points.Case(setting, case.algorithm, case.load)
    for run in range(RUNS):
        paths = reordered(setting.network.graph, tie_break, random.Random(run))
        with patch.object(ksp_ff, "k_shortest", paths):
            samples += points.play(point, run)[0]
    (row,) = points.rows_of([points.Point(point, samples, [])])
    return f"{100 * row['blocking']:.2f} ± {100 * row['blocking_ci95']:.2f}"


def main() -> None:
    rows = [
        (case.network, case.paths, *(blocked(case, each) for each in ORDERS.values()))
        for case in CASES
        if case.algorithm == "ksp-ff-hops"
    ]
    print(markdown_table(("network", "paths", *ORDERS), rows))


if __name__ == "__main__":
    main()
