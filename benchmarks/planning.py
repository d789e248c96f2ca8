"""Plans for generated lists of demands, beside routing them one by one. Prints Markdown."""

import random
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import NamedTuple

from lightforest.output import markdown_table
from optical_model import Demand, Limits, plan_demands
from optical_model.routing import route_demand
from topology_discovery import load_topology

SECONDS = 20


class Case(NamedTuple):
    network: str
    demands: int
    largest_group: int
    grid: str


GRIDS = {
    "shared": {"wavelengths": 4094},
    "pairs": {"wavelengths": 4094, "fibre_pairs": True},
    "flexible pairs": {"slots": 4094, "transceivers": "deeprmsa", "fibre_pairs": True},
}
CASES = (
    Case("cost266", 100, 10, "shared"),
    Case("germany50", 150, 6, "pairs"),
    Case("nobel-germany", 300, 4, "flexible pairs"),
    Case("germany50", 2000, 2, "pairs"),
    Case("germany50", 20_000, 2, "pairs"),
)


def measure(case: Case) -> tuple[object, ...]:
    rng, topology = random.Random(repr(case)), load_topology(f"sndlib/{case.network}")
    names = [node.name for node in topology.nodes]
    network = topology.network(rng.sample(names, len(names) // 5), **GRIDS[case.grid])
    demands = []
    for _ in range(case.demands):
        source, *members = rng.sample(names, rng.randint(2, case.largest_group))
        gbps = rng.randint(25, 100) if network.grid.flexible else None
        demands.append(Demand(source, members, Limits(gbps=gbps)))

    start = time.perf_counter()
    plan = plan_demands(network, demands, time_limit=SECONDS)
    seconds = time.perf_counter() - start
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024

    one_by_one = 0
    for demand in demands:
        network.reserve(forest := route_demand(network, demand))
        one_by_one = max(one_by_one, *(tree.run[-1] for tree in forest.trees))
    return (*case, one_by_one, plan.wavelengths, plan.lower_bound, f"{seconds:.1f}", megabytes)


def main() -> None:
    rows = []
    for case in CASES:  # a process for each, so that its peak memory is its own
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            rows.append(process.submit(measure, case).result())
    headings = ("network", "demands", "largest group", "grid", "`hslt`", "plan", "bound", "s", "MB")
    print(markdown_table(headings, rows))


if __name__ == "__main__":
    main()
