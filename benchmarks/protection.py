"""What 1+1 protection costs, and how near `hslt-plus` comes to the optimum. Prints Markdown."""

import random
import time
from statistics import mean

from benchmarks.blocking import WORKERS, per_cent
from lightforest.output import markdown_table
from lightforest.simulation import Traffic, simulate
from lightforest.simulation.workers import open_executor
from optical_model import Limits, route
from topology_discovery import load_topology

NETWORKS = ("sndlib/nobel-us", "sndlib/nobel-eu", "sndlib/janos-us")
SESSIONS = 20  # on each
RECEIVERS = 5
REQUESTS = 3000
CASES = (
    ("hslt-plus", None),
    ("hslt", "1+1"),
    ("hslt-plus", "1+1"),
    ("exact", "1+1"),
)


def measure(key: str) -> list[list[tuple[int, int, float]]]:
    """For each session that `exact` proves, each case's trees, channels and seconds."""
    rng, topology = random.Random(key), load_topology(key)
    names = [node.name for node in topology.nodes]
    sessions = []
    for _ in range(SESSIONS):
        network = topology.network(rng.sample(names, rng.randint(0, len(names) // 5)))
        source, *members = rng.sample(names, RECEIVERS + 1)
        route(network, source, members, protection="1+1")  # so that no case fills the caches
        found = []
        for algorithm, protection in CASES:
            start = time.process_time()
            forest = route(network, source, members, algorithm, protection=protection)
            found.append((len(forest.all_trees), forest.total_cost, time.process_time() - start))
        if forest.proven:
            sessions.append(found)
    return sessions


def main() -> None:
    nobel, blocking = load_topology("sndlib/nobel-eu").network(), []
    traffic = Traffic(RECEIVERS, splitters=6)
    with open_executor() as executor:
        sessions = [each for found in executor.map(measure, NETWORKS) for each in found]
    for name, protection in CASES[:3]:
        limits, loads = Limits(protection=protection), [8, 12, 16, 32]
        rows = simulate(nobel, name, traffic, loads, REQUESTS, limits=limits, workers=WORKERS)
        blocking.append((name, protection or "none", *(per_cent(row, 1) for row in rows)))
    means = [list(map(mean, zip(*case, strict=True))) for case in zip(*sessions, strict=True)]
    _, channels, seconds = means[0]
    table = [
        (
            name,
            protection or "none",
            f"{t:.2f}",
            f"{c:.2f}",
            f"{c / channels:.2f}×",
            f"{s / seconds:.1f}×",
        )
        for (name, protection), (t, c, s) in zip(CASES, means, strict=True)
    ]
    headings = ("algorithm", "protection", "trees", "channels", "channel ratio", "time ratio")
    print(f"{len(sessions)} sessions\n", markdown_table(headings, table), "", sep="\n")
    print(markdown_table((*headings[:2], *(f"{row['load']:g} Erlang" for row in rows)), blocking))


if __name__ == "__main__":
    main()
