"""The path to a node that takes the fewest regenerators.

It is searched in rounds. The first lets light spread as far as it can without one. Each further
round starts again, on any wavelength, from the sites that the round before it reached.
"""

import math
from collections.abc import Callable, Collection, Iterable, Sequence, Set
from operator import attrgetter, le
from typing import Any, NamedTuple

from optical_model.demand import Limits
from optical_model.network import OpticalNetwork
from optical_model.plant.graph import Step
from optical_model.plant.transceivers import Signal
from optical_model.reach import budgets, from_source, most_noise, regenerated
from optical_model.search.budget import Spent, nothing_spent
from optical_model.search.segments import Label, SegmentSearch
from optical_model.spectrum.masks import starts


class Origin(NamedTuple):
    """Where a segment's light comes from. With neither of the last two, it is the source."""

    signal: Signal
    tree: Any = None  # the one that it branches off
    before: Label | None = None  # the light that its regenerator taps


class Launch(NamedTuple):
    """Starts that one search may share."""

    signal: Signal
    labels: list[Label]
    closed: Set[int]  # the nodes that their light may not enter


class Segment(NamedTuple):
    """The part of a path between two regenerators, or between one and an end of the path."""

    origin: Origin
    steps: list[Step]  # none, if it is light that passes the site already
    end: int


class RegeneratedPaths:
    """For one request, on the channels that are `free`.

    Of paths with as few regenerators it takes the one that costs least spectrum. With `direct` it
    takes the one whose last segment is shortest. Light is then regenerated as late as it can be,
    and a tree keeps the most reach for later branches.
    """

    def __init__(
        self,
        network: OpticalNetwork,
        source: int,
        limits: Limits,
        signals: Sequence[Signal],
        free: list[int],
        direct: bool = False,
        pause: Callable[[], None] = lambda: None,
    ) -> None:
        self._network, self._source, self._limits, self._signals = network, source, limits, signals
        self._free, self._direct, self._pause = free, direct, pause
        self._budgets = {each: budgets(network, limits, each) for each in signals}
        self._searches: dict[Signal, SegmentSearch] = {}
        self.lengths = self._lengths()  # by arc

    def at_source(self, mask: int = -1) -> list[Launch]:
        """A new tree, whose first slot is one of `mask`."""
        return [self._launch(self._source, signal, mask) for signal in self._signals]

    def find(
        self,
        launches: list[Launch],
        passing: Iterable[Label],
        sites: Collection[int],
        goals: Collection[int],
    ) -> list[Segment]:
        """The segments to the best goal, or none. `passing` light may be tapped as it is."""
        arrivals = list(passing)
        if lit := [each for each in arrivals if each.node in goals]:
            return _segments(min(lit, key=_COST))
        tapped: dict[int, list[Spent]] = {}  # at each site, by the rounds so far
        while True:
            best: Label | None = None
            for signal, labels, closed in launches:
                self._pause()
                most = best.cost if best else math.inf
                for node, ways in self._search(signal).spread(labels, closed, goals, most).items():
                    if node in goals:
                        best = ways[0]
                    elif node in sites:
                        arrivals += [each for each in ways if each.before is not None]
            if best:
                return _segments(best)
            worth_tapping = self._worth_tapping(arrivals, sites, tapped)
            if not worth_tapping:
                return []
            launches, arrivals = [self._again(worth_tapping, each) for each in self._signals], []

    def reach(self, root: int) -> set[int]:
        """The nodes that a tree from this root could serve, each on its own."""
        found: set[int] = set()
        unhindered: list[Signal] = []
        for signal in reversed(self._signals):
            # A narrower signal gets further only where a wider one lacked spectrum.
            if any(other.reaches_as_far_as(signal) for other in unhindered):
                continue
            self._pause()
            search, (_, labels, closed) = self._search(signal), self._launch(root, signal)
            found.update(search.spread(labels, closed, (), math.inf))
            if not search.was_crowded:
                unhindered.append(signal)
        return found

    def _launch(self, root: int, signal: Signal, mask: int = -1) -> Launch:
        label = Label(root, 0.0, nothing_spent(self._budgets[signal]), mask, Origin(signal))
        return Launch(signal, [label], {self._source})

    def _worth_tapping(
        self, arrivals: list[Label], sites: Collection[int], tapped: dict[int, list[Spent]]
    ) -> list[Label]:
        """The cheapest light at each site, and any that has spent less since the source."""
        found = []
        for label in sorted(arrivals, key=_COST):
            if label.node in sites:
                spent, others = from_source(self._limits, label.spent), tapped.get(label.node, [])
                if not any(all(map(le, other, spent)) for other in others):
                    tapped[label.node] = [*others, spent]
                    found.append(label)
        return found

    def _again(self, tapped: list[Label], signal: Signal) -> Launch:
        labels = []
        for each in tapped:
            spent = regenerated(self._limits, each.spent, self._budgets[signal])
            cost = 0.0 if self._direct else each.cost
            labels.append(Label(each.node, cost, spent, -1, Origin(signal, before=each)))
        return Launch(signal, labels, {self._source})

    def _search(self, signal: Signal) -> SegmentSearch:
        if signal not in self._searches:
            network, width = self._network, signal.slots
            runs = {mask: starts(mask, width) for mask in set(self._free)}
            prices = self.lengths if self._direct else [width * each for each in self.lengths]
            self._searches[signal] = SegmentSearch(
                network.graph,
                [runs[mask] for mask in self._free],
                prices,
                self._budgets[signal],
            )
        return self._searches[signal]

    def _lengths(self) -> Sequence[float]:
        """By the request's metric. A direct path is short by whatever limits its reach."""
        network, limits, graph = self._network, self._limits, self._network.graph
        if not self._direct:
            return graph.packed_arc_km if limits.metric == "km" else graph.arc_hops
        if any(most_noise(network, limits, each) < math.inf for each in self._signals):
            return network.noise
        if limits.max_km or any(each.max_km < math.inf for each in self._signals):
            return graph.packed_arc_km
        return graph.arc_hops


_COST = attrgetter("cost")


def _segments(last: Label) -> list[Segment]:
    found, label = [], last
    while True:
        origin = label.origin
        assert isinstance(origin, Origin)
        found.append(Segment(origin, label.steps(), label.node))
        if origin.before is None:
            return found[::-1]
        label = origin.before


def every_channel(network: OpticalNetwork) -> list[int]:
    """For each arc, the mask that it has without traffic."""
    return [(2 << each.wavelengths) - 2 for each in network.graph.fibres for _direction in (0, 1)]
