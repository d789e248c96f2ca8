"""Sessions whose members join and leave, with and without regrooming."""

import heapq
import random
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import suppress
from functools import partial

from lightforest.studies.estimates import Estimate
from lightforest.studies.execution import Row, Tally, gather, new_tally
from lightforest.studies.study import Study
from lightforest.studies.traffic import REPLICATIONS, WARM_UP, Traffic
from optical_model import Blocked, Demand, LightForest, OpticalNetwork
from optical_model.demand import ONE_PLUS_ONE
from optical_model.regroom import is_worth_moving, worth_routing
from optical_model.reshape import reshape_to
from optical_model.routing import route_demand

_MEASURES = ("link_stress", "cost", "refused_joins", "moves", "blocking")


def churn_study(
    study: Study,
    loads: Sequence[float],
    traffic: Traffic,
    changes: float,
    executor: Executor,
) -> list[Row]:
    """The traffic of the blocking study, with `changes` joins and leaves a mean holding time.

    Trees and channels are those after each change, and `moves` is the share of changes with one.
    """
    tasks = [
        partial(_replicate, study, load, traffic, changes, algorithm, regroom, each)
        for load in loads
        for algorithm in study.algorithms
        for regroom in (False, True)
        for each in range(REPLICATIONS)
    ]
    return gather(executor, tasks, len(tasks), "churn")


class _Sessions:
    def __init__(
        self, study: Study, network: OpticalNetwork, algorithm: str, regroom: bool
    ) -> None:
        self.forests: dict[int, LightForest] = {}
        self.seen = {name: Estimate() for name in _MEASURES}
        self._study, self._network = study, network
        self._algorithm, self._regroom = algorithm, regroom

    def open(self, session: int, members: list[str], gbps: float | None) -> None:
        forest = self._study.route(self._network, members, self._algorithm, gbps)
        self.seen["blocking"].add(forest is None)
        if forest:
            self._hold(session, forest)

    def close(self, session: int) -> None:
        del self.forests[session]
        self._network.hold(session)

    def change(self, session: int, name: str, joins: bool) -> None:
        old = self.forests[session]
        if not joins and name not in old.served:  # it was refused when it came
            return
        wanted = [each for each in old.served if each != name] + [name] * joins
        demand = Demand(old.source, wanted, self._study.limits_for(self._algorithm, old.gbps))
        forest, refused = reshape_to(self._network, old, demand)
        if joins and demand.limits.protection == ONE_PLUS_ONE and name in forest.unprotected:
            forest, refused = old, {name: forest.why_unprotected[name]}
        self._hold(session, forest)
        better = self._better_than(forest, refused) if self._regroom else None
        if better:
            self._hold(session, forest := better)
        if joins:
            self.seen["refused_joins"].add(name not in forest.served)
        self.seen["moves"].add(better is not None)
        self.seen["link_stress"].add(len(forest.all_trees))
        self.seen["cost"].add(forest.total_cost)

    def _better_than(self, forest: LightForest, refused: dict[str, str]) -> LightForest | None:
        limits = self._study.limits_for(self._algorithm, forest.gbps)
        for demand in worth_routing(forest, limits, joining=refused, waiting={}):
            with suppress(Blocked):
                fresh = route_demand(self._network, demand, self._algorithm)
                return fresh if is_worth_moving(forest, fresh, limits) else None
        return None

    def _hold(self, session: int, forest: LightForest) -> None:
        self.forests[session] = forest
        self._network.hold(session, forest)


def _replicate(
    study: Study,
    load: float,
    traffic: Traffic,
    changes: float,
    algorithm: str,
    regroom: bool,
    replication: int,
) -> Tally:
    rng = study.draws("churn", float(load), replication)
    network = traffic.equip(study.network, rng)
    sessions = _Sessions(study, network, algorithm, regroom)
    events: list[tuple[float, int, str, bool]] = []  # no name ends the session
    now, number, counted = 0.0, 0, 0
    while counted < study.sessions / REPLICATIONS:
        now += rng.expovariate(load)
        while events and events[0][0] <= now:
            _, session, name, joins = heapq.heappop(events)
            if session in sessions.forests and name:
                sessions.change(session, name, joins)
            elif session in sessions.forests:
                sessions.close(session)
        if now > WARM_UP:
            if not counted:
                sessions.seen = {name: Estimate() for name in _MEASURES}
            counted += 1
        number += 1
        members = study.pick(rng, traffic.group_size(rng))
        sessions.open(number, members, study.rate(rng))
        # A session's whole life is drawn whatever becomes of it, so all cases see the same.
        for at, name, joins in _life(rng, network, members, traffic.holding_time(rng), changes):
            heapq.heappush(events, (now + at, number, name, joins))
    tally = new_tally()
    point = (
        ("load", load),
        ("splitters", traffic.splitter_count),
        ("algorithm", algorithm),
        ("regroom", regroom),
    )
    for name, seen in sessions.seen.items():
        estimate = tally[point][name]
        if seen.count:
            estimate.add(seen.mean)
    return tally


def _life(
    rng: random.Random, network: OpticalNetwork, members: list[str], lasts: float, changes: float
) -> list[tuple[float, str, bool]]:
    """Joins and leaves take turns, so that the group keeps its size."""
    inside, outside = members[1:], [name for name in network.nodes if name not in members]
    at, joins = rng.expovariate(changes), bool(outside)
    life = []
    while at < lasts:
        come_from, go_to = (outside, inside) if joins else (inside, outside)
        go_to.append(come_from.pop(rng.randrange(len(come_from))))
        life.append((at, go_to[-1], joins))
        at, joins = at + rng.expovariate(changes), not joins
    return [*life, (lasts, "", False)]
