"""The share of requests, and of their bit rate, that is blocked under load."""

import heapq
from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple

from lightforest.studies.execution import Row, Tally, gather, new_tally
from lightforest.studies.study import Study
from lightforest.studies.traffic import REPLICATIONS, WARM_UP, Traffic
from optical_model.bulk import BulkRouter, Holding


def blocking_study(
    study: Study, loads: Sequence[float], traffic: Traffic, executor: Executor
) -> list[Row]:
    tasks = (
        partial(_replicate, study, load, traffic, algorithm, replication)
        for load in loads
        for algorithm in study.algorithms
        for replication in range(REPLICATIONS)
    )
    return gather(executor, tasks, len(loads) * len(study.algorithms) * REPLICATIONS, "blocking")


class Outcome(NamedTuple):
    blocking: float
    bit_rate_blocking: float
    offered: int  # requests, with those of the warm-up


def offer(
    study: Study, load: float, traffic: Traffic, algorithm: str, replication: int, requests: int
) -> Outcome:
    """One run, until so many requests have come after the warm-up."""
    rng = study.draws("blocking", float(load), replication)
    network = traffic.equip(study.network, rng)
    router = BulkRouter(network, algorithm, study.limits_for(algorithm))
    nodes = list(range(len(network.nodes)))
    departures: list[tuple[float, Holding]] = []
    now = asked_gbps = blocked_gbps = 0.0
    offered = counted = blocked = 0
    while counted < requests:
        # Every draw is made whatever the outcome, so all algorithms see the same traffic.
        now += rng.expovariate(load)
        members = rng.sample(nodes, traffic.group_size(rng))
        ends = now + traffic.holding_time(rng)
        gbps = study.rate(rng)
        while departures and departures[0][0] <= now:
            router.release(heapq.heappop(departures)[1])
        if holding := router.admit(members, gbps):
            heapq.heappush(departures, (ends, holding))
        offered += 1
        if now > WARM_UP:
            counted += 1
            asked_gbps += gbps or 1
            if not holding:
                blocked += 1
                blocked_gbps += gbps or 1
    return Outcome(blocked / requests, blocked_gbps / asked_gbps, offered)


def _replicate(
    study: Study, load: float, traffic: Traffic, algorithm: str, replication: int
) -> Tally:
    requests = -(-study.sessions // REPLICATIONS)
    outcome = offer(study, load, traffic, algorithm, replication, requests)
    tally = new_tally()
    point = (
        ("load", load),
        ("splitters", traffic.splitter_count),
        ("requests", requests * REPLICATIONS),
        ("algorithm", algorithm),
    )
    tally[point]["blocking"].add(outcome.blocking)
    if study.network.grid.flexible:
        tally[point]["bit_rate_blocking"].add(outcome.bit_rate_blocking)
    return tally
