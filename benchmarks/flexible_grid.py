"""The time of a whole request in DeepRMSA's benchmark, beside networkx's. Prints Markdown."""

import random
import statistics
import time
from collections.abc import Callable

import networkx as nx

from lightforest.environment import RoutingEnv
from lightforest.output import markdown_table
from lightforest.simulation import points
from lightforest.simulation.setting import RUNS, WARM_UP, Setting
from lightforest.studies.deeprmsa import CASES, Case, setting_of

ROUNDS = 5
REQUESTS = 20_000  # a round, or a tenth of that for multicast

Work = Callable[[Case, Setting, int], float]  # plays one round, and says how many requests it had


def simulation(case: Case, setting: Setting, replication: int) -> float:
    points.play(points.Case(setting, case.algorithm, case.load), replication)
    return setting.requests + WARM_UP * case.load


def environment(case: Case, setting: Setting, replication: int) -> float:
    """The warm-up is charged to the steps."""
    env = RoutingEnv(setting.network, case.traffic, case.load, episode=setting.requests)
    env.reset(seed=replication)
    for _ in range(setting.requests):
        env.step(env.action_masks().argmax())
    return setting.requests


def timed(case: Case, work: Work) -> tuple[float, float]:
    """Microseconds for all that is done for a request, and that in Dijkstra calls."""
    requests = REQUESTS if case.traffic.receivers == 1 else REQUESTS // 10
    setting, rng = setting_of(case, RUNS * requests, seed=1), random.Random(1)
    graph = nx.Graph((f.a, f.b, {"weight": f.km}) for f in setting.network.fibres.values())
    pairs = [rng.sample(list(graph), 2) for _ in range(5000)]
    rounds = []
    for replication in range(ROUNDS):
        start = time.process_time()
        played = work(case, setting, replication)
        middle = time.process_time()
        for source, target in pairs:
            nx.dijkstra_path(graph, source, target)
        ours, theirs = (middle - start) / played, (time.process_time() - middle) / len(pairs)
        rounds.append((1e6 * ours, ours / theirs))
    microseconds, ratios = zip(*rounds, strict=True)
    return statistics.median(microseconds), statistics.median(ratios)


def main() -> None:
    plain = [each for each in CASES if not each.traffic.truncated]
    jobs = [(case.algorithm, case, simulation) for case in plain]
    jobs += [("the environment", case, environment) for case in (plain[0], plain[-1])]
    rows = []
    for name, case, work in jobs:
        microseconds, ratio = timed(case, work)
        receivers = case.traffic.receivers
        rows.append((name, case.network, receivers, round(microseconds), f"{ratio:.1f}×"))
    print(markdown_table(("algorithm", "network", "receivers", "µs", "time ratio"), rows))


if __name__ == "__main__":
    main()
