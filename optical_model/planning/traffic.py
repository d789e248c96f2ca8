"""A list of requests as the lower bounds see it: who must reach whom, and how wide at least."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from optical_model.network import OpticalNetwork
from optical_model.plant.transceivers import Signal
from optical_model.request import Request

MOST_NAMES = 6  # in a reason

_Least = dict[int, list[dict[int, float]]]  # from a source to each node: the least km, and noise


class Bound(NamedTuple):
    """No plan has fewer wavelengths, or on a flexible grid a lower last slot, than `value`."""

    value: int
    reason: str


class Session(NamedTuple):
    source: int
    widths: tuple[tuple[int, int], ...]  # each destination, and the fewest slots that reach it


class Traffic:
    """The working fibres with what is lit on them, and how many there are of each new session."""

    def __init__(self, network: OpticalNetwork, sessions: Counter[Session]) -> None:
        self.graph = network.graph.whole
        # Regenerators can feed a tree on each fibre of a node that has no splitter.
        self.splits = [mc or at in network.plant.sites for at, mc in enumerate(network.splits)]
        self.pairs = network.grid.fibre_pairs
        self.flexible = network.grid.flexible
        self.sessions = sessions
        self.lit = network.occupancy.loads()  # by arc: the slots that are taken already
        self.unit = math.gcd(*{width for each in sessions for _, width in each.widths}, *self.lit)

    @classmethod
    def of(cls, requests: Sequence[Request]) -> Traffic:
        network = requests[0].network
        known: dict[tuple[int, tuple[Signal, ...]], list[int]] = {}
        least: _Least = {}  # not stored with the graph, since noise depends on the splitters
        sessions: Counter[Session] = Counter()
        for request in requests:
            key = (request.source, request.signals)
            if key not in known:
                known[key] = _least_widths(request, least)
            widths = tuple([(node, known[key][node]) for node in sorted(request.destinations)])
            if widths:
                sessions[Session(request.source, widths)] += 1
        return cls(network, sessions)

    def busiest(self, load: int, lanes: int) -> int:
        """The least that the busiest of the lanes carries, which is in whole `unit`s."""
        return -(-load // (lanes * self.unit)) * self.unit

    def amount(self, load: int) -> str:
        return counted(load, "slot" if self.flexible else "session")

    def named(self, nodes: Iterable[int]) -> str:
        return listed([self.graph.names[node] for node in sorted(nodes)])


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str]) -> str:
    if len(names) <= MOST_NAMES + 1:
        return ", ".join(names)
    return f"{', '.join(names[:MOST_NAMES])} and {len(names) - MOST_NAMES} more"


def _least_widths(request: Request, least: _Least) -> list[int]:
    """For each node, the narrowest signal that its shortest and its quietest path allow.

    `least` gains the request's source, if that is needed.
    """
    graph, first = request.network.graph.whole, request.signals[0]
    if len(request.signals) == 1 or request.network.plant.sites:
        return [first.slots] * len(graph.names)
    if request.source not in least:
        costs = (graph.arc_km, request.network.noise)
        least[request.source] = [graph.cheapest(request.source, each).distance for each in costs]
    km, noise = least[request.source]
    return [
        (request.narrowest(km.get(node, math.inf), noise.get(node, math.inf)) or first).slots
        for node in range(len(graph.names))
    ]
