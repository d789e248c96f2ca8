"""The time of a whole request in DeepRMSA's benchmark, beside networkx's. Prints Markdown."""

import random
import statistics
import time

import networkx as nx

from lightforest.output import markdown_table
from lightforest.studies.blocking import offer
from lightforest.studies.deeprmsa import CASES, Case, study_of

ROUNDS = 5
REQUESTS = 20_000  # a round, or a tenth of that for multicast


def timed(case: Case) -> tuple[float, float]:
    """Microseconds for drawing, routing, lighting and releasing, and that in Dijkstra calls."""
    requests = REQUESTS if case.traffic.largest_group == 2 else REQUESTS // 10
    study, rng = study_of(case, requests, seed=1), random.Random(1)
    graph = nx.Graph((f.a, f.b, {"weight": f.km}) for f in study.network.fibres.values())
    pairs = [rng.sample(list(graph), 2) for _ in range(5000)]
    rounds = []
    for replication in range(ROUNDS):
        start = time.process_time()
        outcome = offer(study, case.load, case.traffic, case.algorithm, replication, requests)
        middle = time.process_time()
        for source, target in pairs:
            nx.dijkstra_path(graph, source, target)
        ours, theirs = (
            (middle - start) / outcome.offered,
            (time.process_time() - middle) / len(pairs),
        )
        rounds.append((1e6 * ours, ours / theirs))
    microseconds, ratios = zip(*rounds, strict=True)
    return statistics.median(microseconds), statistics.median(ratios)


def main() -> None:
    rows = []
    for case in (each for each in CASES if not each.traffic.truncated):
        microseconds, ratio = timed(case)
        receivers = case.traffic.largest_group - 1
        rows.append((case.algorithm, case.network, receivers, round(microseconds), f"{ratio:.1f}×"))
    print(markdown_table(("algorithm", "network", "receivers", "µs", "time ratio"), rows))


if __name__ == "__main__":
    main()
