"""Blocking probability under Poisson arrivals and exponential holding times."""

import heapq
from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial

from lightforest.studies.execution import Row, Tally, gather, new_tally
from lightforest.studies.study import Study, admit
from optical_model import LightForest

REPLICATIONS = 10  # independent runs, which give the confidence interval
WARM_UP = 5.0  # mean holding times before counting starts


def blocking_study(
    study: Study, loads: Sequence[float], splitters: int, largest_group: int, executor: Executor
) -> list[Row]:
    """The mean holding time is 1, so the arrival rate is the load in Erlang."""
    tasks = (
        partial(_replicate, study, load, splitters, largest_group, algorithm, replication)
        for load in loads
        for algorithm in study.algorithms
        for replication in range(REPLICATIONS)
    )
    return gather(executor, tasks, len(loads) * len(study.algorithms) * REPLICATIONS, "blocking")


def _replicate(
    study: Study, load: float, splitters: int, largest_group: int, algorithm: str, replication: int
) -> Tally:
    rng = study.draws("blocking", float(load), replication)
    network = study.network.with_splitters(study.pick(rng, splitters))
    requests = -(-study.sessions // REPLICATIONS)
    departures: list[tuple[float, LightForest]] = []
    now = 0.0
    counted = blocked = 0
    while counted < requests:
        # Every draw is made whatever the outcome, so all algorithms see the same traffic.
        now += rng.expovariate(load)
        members = study.pick(rng, rng.randint(min(3, largest_group), largest_group))
        ends = now + rng.expovariate(1)
        while departures and departures[0][0] <= now:
            network.release(heapq.heappop(departures)[1])
        if forest := admit(network, members, algorithm, study.limits):
            heapq.heappush(departures, (ends, forest))
        if now > WARM_UP:
            counted += 1
            blocked += forest is None
    tally = new_tally()
    point = (("load", load), ("splitters", splitters), ("requests", requests * REPLICATIONS))
    tally[(*point, ("algorithm", algorithm))]["blocking"].add(blocked / requests)
    return tally
