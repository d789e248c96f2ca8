"""Requests in the order of their times, with the nodes by index.

Every draw is made whatever becomes of a request, so all algorithms see the same traffic. A seed
must give the same requests in every release, so the order of the draws is fixed too.
"""

import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeAlias

from lightforest.simulation.mix import Mix
from lightforest.simulation.quick_draws import QuickDraws
from optical_model import OpticalNetwork
from topology_discovery import Arrival, Trace

Rates: TypeAlias = "Mix[float] | float | None"  # one rate is not drawn


class Change(NamedTuple):
    after: float  # the session's start
    node: int
    joins: bool


# Its time and duration, its source and then its destinations, its rate, and its joins and leaves.
Call: TypeAlias = "tuple[float, float, list[int], float | None, Sequence[Change]]"


class Members(Protocol):
    def draw(self, draws: QuickDraws) -> list[int]: ...


@dataclass(frozen=True)
class Uniform:
    nodes: int
    receivers: Mix[int]

    def draw(self, draws: QuickDraws) -> list[int]:
        return draws.sample(self.nodes, self.receivers.draw(draws) + 1)


@dataclass(frozen=True)
class Poisson:
    members: Members
    rates: Rates
    truncated: bool

    def arrivals(self, rng: random.Random, load: float) -> Iterator[Call]:
        draws, now = QuickDraws(rng), 0.0
        while True:
            now += draws.exponential(load)
            group, lasts = self.members.draw(draws), _holding_time(draws, self.truncated)
            yield now, lasts, group, draw_rate(self.rates, draws), ()

    def with_changes(
        self, rng: random.Random, load: float, changes: float, nodes: int
    ) -> Iterator[Call]:
        """The same, with so many joins and leaves in a mean holding time."""
        draws, now = QuickDraws(rng), 0.0
        while True:
            now += draws.exponential(load)
            group, gbps = self.members.draw(draws), draw_rate(self.rates, draws)
            lasts = _holding_time(draws, self.truncated)
            yield now, lasts, group, gbps, _life(rng, nodes, group, lasts, changes)


def draw_rate(rates: Rates, draws: QuickDraws) -> float | None:
    return rates.draw(draws) if isinstance(rates, Mix) else rates


def replay(trace: Trace, network: OpticalNetwork) -> Iterator[Call]:
    index, flexible = network.graph.node_index, network.grid.flexible
    for time, duration, source, destinations, gbps in trace.arrivals:
        members = [index[name] for name in (source, *destinations)]
        yield time, duration, members, gbps if flexible else None, ()


def named(network: OpticalNetwork, call: Call) -> Arrival:
    time, duration, members, gbps, _ = call
    source, *destinations = [network.graph.names[node] for node in members]
    return Arrival(time, duration, source, tuple(destinations), gbps)


def _holding_time(draws: QuickDraws, truncated: bool) -> float:
    lasts = draws.exponential(1.0)
    while truncated and lasts >= 2:
        lasts = draws.exponential(1.0)
    return lasts


def _life(
    rng: random.Random, nodes: int, members: list[int], lasts: float, changes: float
) -> list[Change]:
    """Joins and leaves take turns, so that the group keeps its size."""
    inside, outside = members[1:], [node for node in range(nodes) if node not in members]
    at, joins = rng.expovariate(changes), bool(outside)
    life = []
    while at < lasts:
        come_from, go_to = (outside, inside) if joins else (inside, outside)
        go_to.append(node := come_from.pop(rng.randrange(len(come_from))))
        life.append(Change(at, node, joins))
        at, joins = at + rng.expovariate(changes), not joins
    return life
