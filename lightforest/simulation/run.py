"""The event loop. Every dynamic study, and the Gymnasium environment, drives a `Run`."""

from collections.abc import Callable, Iterator
from functools import partial
from heapq import heappop, heappush
from itertools import chain, count
from typing import Any

from lightforest.simulation.arrivals import Call
from lightforest.simulation.meter import Meter
from lightforest.simulation.sessions import Sessions
from lightforest.simulation.setting import Setting, limits_for
from lightforest.simulation.traffic import Failures, draws
from optical_model import ALGORITHMS
from optical_model.bulk import BulkRouter, Light
from optical_model.rearranging import HELPS
from optical_model.refusals import Cause

Event = tuple[float, int, Callable[[float, Any], None], Any]  # time, tie-break, action, its subject


class Run:
    """One algorithm under one stream of requests. `number` tells the streams of a load apart."""

    def __init__(self, setting: Setting, algorithm: str, load: float, number: int) -> None:
        network, self._calls = setting.begin(load, number)
        self.now = 0.0
        self.router = BulkRouter(network, algorithm, limits_for(algorithm, setting.limits))
        self.meter = Meter(network, setting)
        self.sessions = Sessions(self.router, self.meter, setting)
        self._setting, self._usual_gbps = setting, setting.limits.gbps or 1
        self._events: list[Event] = []
        self._order = count()
        self._cut: set[str] = set()
        self._fault_draws = draws(setting.seed, "failures", float(load), number)
        # A plug-in may keep a state of its own, so it is asked about nothing but the traffic.
        probe = "hslt-plus" if ALGORITHMS[algorithm].is_plugin else algorithm
        self._empty = BulkRouter(network.copy(), probe, limits_for(probe, setting.limits))

    def calls(self) -> Iterator[Call]:
        """The requests that count. Each comes when all that happens before it has happened.

        The warm-up is offered to the run's own algorithm. The caller must `offer` or `settle` each
        of the others before it takes the next.
        """
        calls = self._in_time()
        for call in calls:
            if self.now > self._setting.warm_up:
                self.meter.restart(self.now)
                return chain([call], calls)
            self.offer(call)
        return iter(())

    def offer(self, call: Call) -> Cause | None:
        """Why the run's algorithm blocks it, if it does."""
        request = self.router.request(call[2], call[3])
        outcome = self.router.admit(request)
        if isinstance(outcome, str) and self._setting.max_moves and outcome in HELPS:
            outcome = self.sessions.make_room(call[0], request) or outcome
        self.settle(call, outcome)
        return outcome if isinstance(outcome, str) else None

    def settle(self, call: Call, outcome: Light | Cause) -> None:
        """Count a request that the `router` has lit, or that is blocked."""
        time, duration, members, gbps, changes = call
        meter, receivers = self.meter, len(members) - 1
        meter.offered[receivers] += 1
        meter.offered_gbps += gbps or self._usual_gbps
        if isinstance(outcome, str):
            meter.refuse(receivers, gbps or self._usual_gbps, outcome)
            meter.unservable += not self._fits_empty_network(call)
            return
        meter.transmitters += len(outcome.runs)
        meter.regenerators += len(outcome.regenerators)
        session = self.sessions.open(time, outcome, receivers)
        for after, node, joins in changes:
            self._at(time + after, partial(self.sessions.change, node=node, joins=joins), session)
        self._at(time + duration, self.sessions.close, session)

    def _in_time(self) -> Iterator[Call]:
        first = next(self._calls)
        if self._setting.failures:
            self._start_failures(first[0], self._setting.failures)
        for call in chain([first], self._calls):
            self._advance(call[0])
            yield call

    def _advance(self, now: float) -> None:
        self.now, events = now, self._events
        while events and events[0][0] <= now:
            time, _, happen, subject = heappop(events)
            happen(time, subject)

    def _at(self, time: float, happen: Callable[[float, Any], None], subject: object) -> None:
        heappush(self._events, (time, next(self._order), happen, subject))

    def _start_failures(self, time: float, failures: Failures) -> None:
        """As many are cut at the start as at any later time, so short runs are not too kind."""
        rng, share_cut = self._fault_draws, failures.mttr / (failures.mtbf + failures.mttr)
        for fibre in self.router.network.fibres:
            works_for = 0 if rng.random() < share_cut else rng.expovariate(1 / failures.mtbf)
            self._at(time + works_for, self._cut_or_mend, fibre)

    def _cut_or_mend(self, time: float, fibre: str) -> None:
        failures = self._setting.failures
        assert failures
        self._cut ^= {fibre}
        self.sessions.set_cuts(time, self._cut)
        mean = failures.mttr if fibre in self._cut else failures.mtbf
        self._at(time + self._fault_draws.expovariate(1 / mean), self._cut_or_mend, fibre)

    def _fits_empty_network(self, call: Call) -> bool:
        outcome = self._empty.admit(self._empty.request(call[2], call[3]))
        if isinstance(outcome, Light):
            self._empty.release(outcome)
        return isinstance(outcome, Light)
