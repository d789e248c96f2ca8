"""Route, mode and slots chosen together. The .pxd file beside this gives its C types.

A run of n slots costs n (1 + 3u²) on an arc whose share u is in use. It costs more for each of its
two neighbouring slots that is free, since a snug fit leaves no splinter, and for each adjoining arc
on which the same run is free, since a longer path could have used both. A higher run costs a
little more. For each mode and each place of the run, HSLT grows a tree at those prices.

Each branch from the source is a tree of its own, with its own mode and run. The branch that saves
most over serving its destinations one by one is lit first, and then the rest is searched again.
So a far receiver gets a tree of its own where a wider mode for all would cost more.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

from optical_model.assignment.first_fit import Room
from optical_model.draft import Draft
from optical_model.plant import Plant
from optical_model.plant.graph import Graph, Step
from optical_model.plant.transceivers import Signal
from optical_model.request import Request
from optical_model.search.budget import Budget
from optical_model.search.heap import floats, ints
from optical_model.search.trees import TreeSearch

# Tuned for unicast on nobel-us, polska and dfn-gwin.
_CROWDING = 3.0
_LOOSE = 1.5  # for each free slot beside the run
_ONWARD = 1.0  # for each of its slots, if it is free on all the adjoining arcs
_HEIGHT = 0.02  # for each slot below it
_NEVER, _DARK = 1e9, 1e18  # above any price, and the price of a run that is not free
_TOLERANCE = 1e-9

# Setting a search up costs more than a request, so a few are kept. One is taken out while it
# works, so that threads never share it.
_MOST_IDLE = 4
_idle: dict["_Kind", "ElasticSearch"] = {}


def elastic_trees(request: Request, room: Room, wanted: set[int]) -> list[Draft]:
    """Trees for as many as can be served. Those leave `wanted`, and the trees' slots the `room`."""
    kind = _kind_of(request)
    search = _idle.pop(kind, None) or ElasticSearch(request, kind)
    drafts = search.cover(request, room, wanted)
    if len(_idle) >= _MOST_IDLE:
        _idle.clear()
    _idle[kind] = search
    return drafts


class ElasticSearch:
    def __init__(self, request: Request, kind: "_Kind") -> None:
        network = request.network
        graph = network.graph
        self._counted = kind.counted
        every = (graph.arc_hops, graph.arc_km, network.noise)
        budgets = [
            Budget(0, costs) for costs, counts in zip(every, self._counted, strict=True) if counts
        ]
        self._trees = TreeSearch(graph, network.splits, budgets)
        self._nodes, self._arcs = len(graph.names), 2 * len(graph.fibres)
        self._slots = network.grid.slots or 0
        self._length = floats(self._arcs)  # in mean fibres, by the request's metric
        mean_km = sum(graph.km) / max(1, len(graph.km))
        for arc in range(self._arcs):
            self._length[arc] = graph.km[arc >> 1] / mean_km if request.by_km and mean_km else 1.0
        self._masks: list[int | None] = [None] * self._arcs  # as last seen
        # Slot by slot, for each arc: how many slots are free from there on.
        self._run = ints((self._slots + 2) * self._arcs)
        self._tail, self._works = ints(self._arcs), ints(len(graph.fibres))
        self._onward = floats(self._arcs)  # the price of one adjoining arc
        for tail, neighbours in enumerate(graph.adjacent):
            for head, fibre in neighbours:
                arc = 2 * fibre + (tail > head)
                self._tail[arc], self._works[arc >> 1] = tail, 1
                self._onward[arc] = _ONWARD / max(
                    1, len(neighbours) + len(graph.adjacent[head]) - 2
                )
        self._inputs, self._outputs = ints(self._nodes), ints(self._nodes)  # where a run is free
        self._load = floats(self._arcs)  # the price of one slot
        self._ahead = floats(self._nodes)  # the least load from a node to one that is wanted
        self._worth = floats(self._nodes)  # the price of serving a destination alone
        self._saving = floats(self._nodes)  # by the first node of a branch
        self._least: dict[int, tuple[dict[int, float], dict[int, float]]] = {}  # km, noise
        self._best, self._first = 0.0, 0
        self._steps: list[Step] = []
        self._signal: Signal | None = None

    def cover(self, request: Request, room: Room, wanted: set[int]) -> list[Draft]:
        self._see(room.free)
        alone = {}
        for node in sorted(wanted):
            self._worth[node] = 0.0
            if draft := self._best_branch(request, [node], -_NEVER):
                alone[node], self._worth[node] = draft, -self._best
        drafts: list[Draft] = []
        while alone:
            draft = self._best_branch(request, list(alone), 0.0) if len(alone) > 1 else None
            while draft is None and alone:
                # No tree saves anything, so the dearest goes alone, on what is free by now.
                _, node = max([(self._worth[each], each) for each in alone])
                draft = self._best_branch(request, [node], -_NEVER) if drafts else alone[node]
                del alone[node]
            if draft is None:
                break
            drafts.append(draft)
            room.take(draft)
            for node in draft.taps:
                wanted.remove(node)
                alone.pop(node, None)
            if alone:
                self._see(room.free)
        return drafts

    def _see(self, free: list[int]) -> None:
        """Bring the runs and loads up to date. Few arcs change from one request to the next."""
        for arc in range(self._arcs):
            mask = free[arc] if self._works[arc >> 1] else 0
            if mask is self._masks[arc]:
                continue
            self._masks[arc] = mask
            bits = mask.to_bytes(self._slots // 8 + 1, "little")
            run = used = 0
            for slot in range(self._slots, 0, -1):
                byte = bits[slot >> 3]
                run = run + 1 if byte >> (slot & 7) & 1 else 0
                used += run == 0
                self._run[slot * self._arcs + arc] = run
            share = float(used) / self._slots
            self._load[arc] = self._length[arc] * (1 + _CROWDING * share * share)

    def _best_branch(self, request: Request, nodes: list[int], least: float) -> Draft | None:
        """The branch whose destinations' worth exceeds its price by most, if by over `least`."""
        trees, source = self._trees, request.source
        self._best, self._signal = least + _TOLERANCE, None
        trees.paths.distances_to(nodes, self._load, self._ahead)
        for signal in request.signals:
            within = self._within_reach(request, signal, nodes)
            if len(within) < min(2, len(nodes)):
                continue
            self._set_limits(request, signal)
            worth = 0.0
            for node in within:
                trees.wanted[node] = 1
                worth += self._worth[node]
            best = self._best
            self._try_runs(source, min(signal.slots, self._slots + 1), worth, len(within))
            if self._best > best:
                self._signal = signal
            for node in within:
                trees.wanted[node] = 0
        if self._signal is None:
            return None
        draft, wanted = Draft(request, self._first), set(nodes)
        for step in self._steps:
            draft.attach([step], wanted)
        draft.signal = draft.narrowest() or self._signal
        return draft

    def _within_reach(self, request: Request, signal: Signal, nodes: Iterable[int]) -> list[int]:
        if request.source not in self._least:
            graph = request.network.graph
            shortest = graph.cheapest(request.source, graph.arc_km)
            quietest = graph.cheapest(request.source, request.network.noise)
            self._least[request.source] = shortest.distance, quietest.distance
        km, noise_at = self._least[request.source]
        return [
            node
            for node in nodes
            if km.get(node, math.inf) <= signal.max_km
            and noise_at.get(node, math.inf) <= signal.max_noise
        ]

    def _set_limits(self, request: Request, signal: Signal) -> None:
        limits = (request.max_hops, request.most_km(signal), request.most_noise(signal))
        at = 0
        for limit, counts in zip(limits, self._counted, strict=True):
            if counts:
                self._trees.paths.limits[at] = limit
                at += 1

    def _try_runs(self, source: int, width: int, worth: float, count: int) -> None:
        trees = self._trees
        for node in range(self._nodes):
            trees.paths.ahead[node] = width * self._ahead[node]
        for first in range(1, self._slots + 2 - width):
            height = _HEIGHT * first
            if worth - height - trees.paths.ahead[source] <= self._best:
                break
            if not self._price(first, width):
                continue
            trees.begin(source)
            left = worth  # of those that the tree has not reached
            leading = -height  # the most that a branch saves so far, or that a new one starts with
            for _ in range(count):
                size = trees.size
                node = trees.extend(leading + left - self._best)
                if node < 0:
                    break
                branch = trees.branch[node]
                if trees.order[size] == branch:
                    self._saving[branch] = -height
                self._saving[branch] += self._worth[node] - trees.added
                left -= self._worth[node]
                leading = max(leading, self._saving[branch])
                if self._saving[branch] > self._best + _TOLERANCE:
                    self._keep(branch, first)

    def _price(self, first: int, width: int) -> bool:
        """Price a run on every arc, unless it is snug on none. Returns whether it was."""
        paths, base, snug = self._trees.paths, first * self._arcs, False
        for node in range(self._nodes):
            self._inputs[node] = self._outputs[node] = 0
        for arc in range(self._arcs):
            run = self._run[base + arc]
            if run >= width:
                self._outputs[self._tail[arc]] += 1
                self._inputs[self._tail[arc ^ 1]] += 1
                snug = snug or run == width or self._run[base - self._arcs + arc] == 0
        for arc in range(self._arcs if snug else 0):
            run = self._run[base + arc]
            if run < width:
                paths.prices[arc] = _DARK
                continue
            loose = (self._run[base - self._arcs + arc] > 0) + (run > width)
            onward = self._inputs[self._tail[arc]] + self._outputs[self._tail[arc ^ 1]]
            if self._run[base + (arc ^ 1)] >= width:  # the way back was counted at both ends
                onward -= 2
            paths.prices[arc] = (
                width * (self._load[arc] + self._onward[arc] * onward) + _LOOSE * loose
            )
        return snug

    def _keep(self, branch: int, first: int) -> None:
        trees = self._trees
        self._best, self._first, self._steps = self._saving[branch], first, []
        for at in range(1, trees.size):
            if trees.branch[trees.order[at]] == branch:
                self._steps.append(trees.step(trees.order[at]))


class _Kind(NamedTuple):
    """What requests must have in common to share a search."""

    plant: Plant
    graph: Graph
    by_km: bool
    counted: tuple[bool, bool, bool]  # whether hops, kilometres and noise have a limit


def _kind_of(request: Request) -> _Kind:
    km = min([request.most_km(signal) for signal in request.signals])
    noise = min([request.most_noise(signal) for signal in request.signals])
    counted = (request.max_hops < math.inf, km < math.inf, noise < math.inf)
    return _Kind(request.network.plant, request.network.graph, request.by_km, counted)
