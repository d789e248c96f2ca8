"""A light-tree under construction, and the Hypo-Steiner step that grows it."""

import heapq
from collections.abc import Collection, Iterable

from optical_model.budget import Spent, no_worse, nothing_spent, spend, within
from optical_model.forest import LightTree, Link
from optical_model.graph import Step
from optical_model.request import Request

AT_SOURCE = -1  # stands for the feeding fibre of a link that leaves the source
_FEW = 8


class Draft:
    """The paper's LT, MC_SET and modified graph G_i, kept as marks on the unchanged graph.

    `wavelength` is 0 until one is chosen. `dark` holds the fibres that the tree may not use.
    With `hierarchy`, a spent MI node stays in the graph and only its used fibres leave it.
    """

    def __init__(
        self,
        request: Request,
        wavelength: int = 0,
        dark: Iterable[int] = (),
        hierarchy: bool = False,
    ) -> None:
        self.request = request
        self.wavelength = wavelength
        self.hierarchy = hierarchy
        self.dark = set(dark)
        self.links: dict[int, tuple[int, int, int]] = {}  # fibre: tail, head, feeding fibre
        self.taps: dict[int, int] = {}  # destination: the fibre that it taps
        self.connectors = {request.source: AT_SOURCE}  # node: the fibre that feeds it
        self.closed = {request.source}  # nodes that no further path may enter
        self._plain = not (request.by_km or request.limited)

    def add(self, tail: int, head: int, fibre: int, feed: int) -> None:
        """Add one link, fed by the link on fibre `feed`."""
        splits = self.request.network.splits
        self.links[fibre] = (tail, head, feed)
        self.dark.add(fibre)
        if feed != AT_SOURCE and not splits[tail] and self.connectors.get(tail) == feed:
            del self.connectors[tail]
        self.connectors.setdefault(head, fibre)
        if splits[head] or not self.hierarchy:
            self.closed.add(head)

    def attach(self, path: list[Step], wanted: set[int]) -> None:
        """Add a path from a connector. The wanted nodes on it tap it and leave `wanted`."""
        feed = self.connectors[path[0][0]]
        for tail, head, fibre in path:
            self.add(tail, head, fibre, feed)
            feed = fibre
            if head in wanted:
                wanted.remove(head)
                self.taps[head] = fibre

    def grow(self, wanted: set[int]) -> None:
        """Take Hypo-Steiner steps until no wanted node can be reached."""
        while wanted and (path := self.nearest(wanted)):
            self.attach(path, wanted)

    def nearest(self, wanted: set[int]) -> list[Step]:
        """The shortest allowed path from any connector to any wanted node; empty if none."""
        if not self._plain:
            return self._weighted(wanted)
        # Either side finds a shortest path, and a much smaller side finds it sooner.
        if len(self.connectors) > len(wanted) + _FEW:
            return self._breadth_first(sorted(wanted), self.connectors)
        path = self._breadth_first(self.connectors, wanted)
        return [(tail, head, fibre) for head, tail, fibre in reversed(path)]

    def reach(self) -> dict[int, tuple[int, float]]:
        """Hops and kilometres from the source to the far end of each fibre."""
        km = self.request.network.graph.km
        after = {AT_SOURCE: (0, 0.0)}
        for fibre, (_, _, feed) in self.links.items():
            after[fibre] = (after[feed][0] + 1, after[feed][1] + km[fibre])
        return after

    def finish(self) -> LightTree:
        graph = self.request.network.graph
        names, fibres, taps = graph.names, graph.fibres, self.taps
        links = [
            Link(
                names[tail],
                names[head],
                fibres[fibre].id,
                None if feed == AT_SOURCE else fibres[feed].id,
                taps.get(head) == fibre,
                fibres[fibre].km,
            )
            for fibre, (tail, head, feed) in self.links.items()
        ]
        return LightTree(self.wavelength, tuple(links))

    def _breadth_first(self, starts: Collection[int], goals: Collection[int]) -> list[Step]:
        """The shortest way from any start to any goal, as steps from the goal back."""
        adjacent, closed, dark = self.request.network.graph.adjacent, self.closed, self.dark
        way_back: dict[int, Step | None] = dict.fromkeys(starts)
        queue = list(starts)
        for node in queue:
            for neighbour, fibre in adjacent[node]:
                if fibre in dark or neighbour in way_back:
                    continue
                if neighbour in goals:
                    path = [(neighbour, node, fibre)]
                    while step := way_back[path[-1][1]]:
                        path.append(step)
                    return path
                if neighbour not in closed:
                    way_back[neighbour] = (neighbour, node, fibre)
                    queue.append(neighbour)
        return []

    def _weighted(self, wanted: set[int]) -> list[Step]:
        """Dijkstra under a reach limit.

        The nearest connector may be too far from the source, so a node is settled again
        whenever a longer path arrives with more of some budget to spare.
        """
        request = self.request
        graph, budgets = request.network.graph, request.budgets
        after = {AT_SOURCE: nothing_spent(budgets)}
        for fibre, (tail, head, feed) in self.links.items():
            after[fibre] = spend(budgets, after[feed], (tail, head, fibre))
        heap: list[tuple[float, int, int, Spent, tuple[Step, ...]]] = [
            (0, order, node, after[feed], ())
            for order, (node, feed) in enumerate(self.connectors.items())
        ]
        order = len(heap)
        settled: dict[int, list[Spent]] = {}
        while heap:
            cost, _, node, spent, path = heapq.heappop(heap)
            if path and node in wanted:
                return list(path)
            earlier = settled.setdefault(node, [])
            if any(no_worse(other, spent) for other in earlier):
                continue
            earlier.append(spent)
            for neighbour, fibre in graph.adjacent[node]:
                if neighbour in self.closed or neighbour in self.connectors or fibre in self.dark:
                    continue
                step = (node, neighbour, fibre)
                onward = spend(budgets, spent, step)
                if within(budgets, onward):
                    order += 1
                    further = cost + (graph.km[fibre] if request.by_km else 1)
                    heapq.heappush(heap, (further, order, neighbour, onward, (*path, step)))
        return []
