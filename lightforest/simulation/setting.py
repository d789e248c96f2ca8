"""All that the runs of a simulation have in common, checked once."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from lightforest.simulation.arrivals import Call, Poisson, replay
from lightforest.simulation.mix import Mix
from lightforest.simulation.traffic import Failures, Traffic, draws, poisson_of
from optical_model import ALGORITHMS, Demand, InvalidInput, Limits, OpticalNetwork, load_plugins
from optical_model.quantities import between, count, plain
from optical_model.rearranging import checked_moves
from optical_model.request import Request
from optical_model.routing import find_algorithm, require_able
from topology_discovery import Trace

RUNS = 10  # independent ones, or parts of a trace; their spread gives the intervals
WARM_UP = 5.0  # mean holding times before counting starts


@dataclass(frozen=True)
class Setting:
    network: OpticalNetwork
    source: Poisson | Trace
    limits: Limits
    requests: int  # that are counted in each run
    seed: int
    random_splitters: int | None = None
    failures: Failures | None = None
    changes: float = 0  # joins and leaves in a mean holding time
    regroom: bool = False
    notices: tuple[str, ...] = ()
    max_moves: int = 0  # of others, to make room for a request, a join or a repair

    @staticmethod
    def of(
        network: OpticalNetwork,
        traffic: Traffic | Trace,
        requests: int,
        seed: int = 1,
        limits: Limits = Limits(),
        failures: Failures | None = None,
    ) -> Setting:
        """`requests` is for all runs together. Raises InvalidInput if the parts do not fit."""
        for value, kind, name in (
            (network, OpticalNetwork, "network must be an OpticalNetwork"),
            (traffic, Traffic | Trace, "traffic must be a Traffic or a Trace"),
            (plain(seed), int, "the seed must be a whole number"),
            (limits, Limits, "limits must be a Limits"),
            (failures, Failures | None, "failures must be a Failures"),
        ):
            if not isinstance(value, kind):
                raise InvalidInput(f"{name}, not {value!r:.60}")
        if isinstance(traffic, Trace):
            _check_trace(traffic, network)
            limits, requests = limits.on(network.plant), len(traffic.arrivals)
            return Setting(network, traffic, limits, requests, seed, failures=failures)
        splitters, at_random = plain(traffic.splitters), None
        if isinstance(splitters, int):
            at_random = int(between(splitters, "the splitter count", 0, len(network.nodes)))
        elif splitters is not None:
            network = network.with_splitters(splitters)
        source, notices = poisson_of(traffic, network)
        rate = source.rates.values[0] if isinstance(source.rates, Mix) else source.rates
        limits = replace(limits, gbps=rate or limits.gbps).on(network.plant)
        source = replace(source, rates=source.rates or limits.gbps)
        each = -(-count(requests, "requests") // RUNS)
        return Setting(network, source, limits, each, seed, at_random, failures, notices=notices)

    def rearranging(self, max_moves: int) -> Setting:
        return replace(self, max_moves=checked_moves(max_moves))

    @property
    def is_replay(self) -> bool:
        return isinstance(self.source, Trace)

    @property
    def runs(self) -> int:
        return 1 if self.is_replay else RUNS

    @property
    def warm_up(self) -> float:
        return -math.inf if self.is_replay else WARM_UP

    @property
    def splitters(self) -> int:
        return sum(self.network.splits) if self.random_splitters is None else self.random_splitters

    def parts(self) -> list[int]:
        """How many requests each of a run's samples has."""
        parts = min(RUNS // self.runs, self.requests)
        return [b - a for a, b in pairwise(self.requests * at // parts for at in range(parts + 1))]

    def able(self, algorithms: Iterable[str] | str) -> list[str]:
        """Each once. Raises InvalidInput if one is unknown, or cannot honour the limits."""
        if isinstance(algorithms, str) or not isinstance(algorithms, Iterable):
            algorithms = [algorithms]
        names = list(dict.fromkeys(algorithms))
        if not names:
            raise InvalidInput("name at least one algorithm")
        if not all(isinstance(name, str) for name in names):
            raise InvalidInput("give algorithms by their names, after adding them to ALGORITHMS")
        if not ALGORITHMS.keys() >= set(names):
            load_plugins()
        for name in names:
            demand = Demand(self.network.graph.names[0], (), limits_for(name, self.limits))
            require_able(name, Request.of(self.network, demand))
        if self.limits.paths and not any(find_algorithm(name).stored_paths for name in names):
            raise InvalidInput("paths is for ksp-ff, which is not among the algorithms")
        return names

    def begin(self, load: float, run: int) -> tuple[OpticalNetwork, Iterator[Call]]:
        """A network of the run's own, and its requests."""
        network, source = self.network, self.source
        if isinstance(source, Trace):
            return network.copy(), replay(source, network)
        rng = draws(self.seed, "churn" if self.changes else "blocking", float(load), run)
        if self.random_splitters is not None:
            network = network.with_splitters(rng.sample(network.graph.names, self.random_splitters))
        if self.changes:
            return network.copy(), source.with_changes(rng, load, self.changes, len(network.nodes))
        return network.copy(), source.arrivals(rng, load)


def limits_for(algorithm: str, limits: Limits) -> Limits:
    """A number of paths goes only to the algorithms that store them."""
    keeps_paths = find_algorithm(algorithm).stored_paths or not limits.paths
    return limits if keeps_paths else replace(limits, paths=None)


def load_of(trace: Trace) -> float:
    """In Erlang, from its first request to its last. It is 0 if they all come at once."""
    span = trace.arrivals[-1].time - trace.arrivals[0].time
    end = trace.arrivals[-1].time
    busy = sum(min(each.duration, end - each.time) for each in trace.arrivals)
    return float(f"{busy / span:.4g}") if span else 0.0


def _check_trace(trace: Trace, network: OpticalNetwork) -> None:
    if not trace.arrivals:
        raise InvalidInput("the trace has no requests")
    network.require(
        *sorted({n for each in trace.arrivals for n in (each.source, *each.destinations)})
    )
