"""Route, mode and run chosen together, by price. The .pxd file beside this gives its C types.

For each mode and each place of its run, HSLT grows a tree at the prices of a `Market`. Each branch
from the source could be a tree of its own. The branch that saves most over serving its destinations
one by one is taken first, and then the rest is searched again. So a far receiver gets a tree of its
own where a wider mode for all would cost more.
"""

import math
from typing import NamedTuple

from optical_model.draft import Draft
from optical_model.plant import Plant
from optical_model.plant.graph import Graph, Step
from optical_model.plant.transceivers import Signal
from optical_model.request import Request
from optical_model.search.budget import Budget
from optical_model.search.heap import floats, ints
from optical_model.search.trees import TreeSearch

_NEVER = 1e12  # above any price of a tree
_TOLERANCE = 1e-9


class Market:
    """What a run of slots costs on each arc."""

    def __init__(self, arcs: int, slots: int, height: float) -> None:
        self.arcs, self.slots = arcs, slots
        self.height = height  # what a tree pays for each slot below its run
        self.load = floats(arcs)  # the least that one slot costs
        self.prices = floats(arcs)  # of the run that was last priced
        self.infinite = 1e18  # the price where it cannot be had
        self.has_owners = False  # whether a search is to use the next two; see `PathSearch`
        self.owners, self.rebates = ints(arcs), floats(arcs)

    def refresh(self) -> None:
        """A search is about to read `load`."""

    def price(self, first: int, width: int) -> bool:
        """Fill `prices`, or return False if the run is not worth trying."""
        raise NotImplementedError

    def take(self, draft: Draft) -> None:
        """The session's next trees must keep out of this one's way."""
        raise NotImplementedError


class BranchSearch:
    """It serves all requests of one `Kind`."""

    def __init__(self, kind: "Kind") -> None:
        graph = kind.graph
        self._counted = kind.counted
        every = zip((graph.arc_hops, graph.arc_km, kind.plant.noise), kind.counted, strict=True)
        budgets = [Budget(0, costs) for costs, counts in every if counts]
        self._trees = TreeSearch(graph, kind.plant.splits, budgets)
        self._nodes = len(graph.names)
        self._ahead = floats(self._nodes)  # the least load from a node to one that is wanted
        self._worth = floats(self._nodes)  # the price of serving a destination alone
        self._saving = floats(self._nodes)  # by the first node of a branch
        self._least: dict[int, tuple[dict[int, float], dict[int, float]]] = {}  # km, noise
        self._best, self._first = 0.0, 0
        self._steps: list[Step] = []
        self._signal: Signal | None = None

    def cover(self, request: Request, market: Market, wanted: set[int]) -> list[Draft]:
        """Trees for as many as can be served. Those leave `wanted`."""
        self._market, self._pause = market, request.pause
        paths = self._trees.paths
        paths.prices, paths.has_owners = market.prices, market.has_owners
        paths.owners, paths.rebates = market.owners, market.rebates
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
            # Whoever is on its way is nearer, and so can decode it too.
            for fibre, (_, node, _) in draft.links.items():
                if node in alone:
                    draft.taps[node] = fibre
            drafts.append(draft)
            market.take(draft)
            for node in draft.taps:
                wanted.remove(node)
                alone.pop(node, None)
        return drafts

    def _best_branch(self, request: Request, nodes: list[int], least: float) -> Draft | None:
        """The branch whose destinations' worth exceeds its price by most, if by over `least`."""
        trees, source = self._trees, request.source
        self._best, self._signal = least + _TOLERANCE, None
        self._pause()
        self._market.refresh()
        trees.paths.distances_to(nodes, self._market.load, self._ahead)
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
            self._try_runs(source, min(signal.slots, self._market.slots + 1), worth, len(within))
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

    def _within_reach(self, request: Request, signal: Signal, nodes: list[int]) -> list[int]:
        if signal.max_km == signal.max_noise == math.inf:
            return nodes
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
        for first in range(1, self._market.slots + 2 - width):
            height = self._market.height * first
            if worth - height - trees.paths.ahead[source] <= self._best + _TOLERANCE:
                break
            if first % 8 == 0:  # a pause for each run would slow small networks down
                self._pause()
            if not self._market.price(first, width):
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

    def _keep(self, branch: int, first: int) -> None:
        trees = self._trees
        self._best, self._first, self._steps = self._saving[branch], first, []
        for at in range(1, trees.size):
            if trees.branch[trees.order[at]] == branch:
                self._steps.append(trees.step(trees.order[at]))


class Kind(NamedTuple):
    """What requests must have in common to share a search."""

    plant: Plant
    graph: Graph
    by_km: bool
    counted: tuple[bool, bool, bool]  # whether hops, kilometres and noise have a limit


def kind_of(request: Request) -> Kind:
    km = min([request.most_km(signal) for signal in request.signals])
    noise = min([request.most_noise(signal) for signal in request.signals])
    counted = (request.max_hops < math.inf, km < math.inf, noise < math.inf)
    return Kind(request.network.plant, request.network.graph, request.by_km, counted)
