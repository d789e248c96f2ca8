"""The usable fibres by integer index, which is how the algorithms search them."""

import heapq
import math
from array import array
from collections.abc import Collection, Hashable, Iterable, MutableSequence, Sequence, Set
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

from optical_model.plant.hardware import Fibre

Step = tuple[int, int, int]  # tail node, head node, fibre


def arc(tail: int, head: int, fibre: int) -> int:
    """The index of one direction of a fibre."""
    return 2 * fibre + (tail > head)


def both_ways(costs: Iterable[float]) -> list[float]:
    """A cost for each fibre as a cost for each arc."""
    return [float(cost) for cost in costs for _direction in range(2)]


class ShortestPaths(NamedTuple):
    """One shortest path between a root and every node that it reaches."""

    distance: dict[int, float]  # nearest first
    last_step: dict[int, Step]


class Packed(NamedTuple):
    """Adjacency as flat arrays for compiled code. A node's slots run up to the next one's first."""

    first: Sequence[int]  # by node
    heads: Sequence[int]  # by slot
    fibres: Sequence[int]


class Graph:
    """Adjacency lists without cut or drained fibres, or unavailable nodes. It never changes."""

    def __init__(
        self,
        names: Sequence[str],
        fibres: Sequence[Fibre],
        cut: Collection[str] = (),
        unavailable: Collection[str] = (),
        drained: Collection[str] = (),
    ) -> None:
        self.names = names
        self.fibres = fibres
        self.cut = frozenset(cut)
        self.unavailable = frozenset(unavailable)  # nodes that keep their light, but take no more
        self.drained = frozenset(drained)  # and fibres that do
        self.node_index = {name: index for index, name in enumerate(names)}
        self.fibre_index = {fibre.id: index for index, fibre in enumerate(fibres)}
        self.km = [float(fibre.km or 0) for fibre in fibres]
        self.arc_hops = [1.0] * (2 * len(fibres))
        # A fibre of unknown length fits no limit on kilometres.
        self.arc_km = both_ways(math.inf if each.km is None else each.km for each in fibres)
        self.unmeasured = [fibre for fibre in fibres if fibre.km is None]
        self.adjacent: list[list[tuple[int, int]]] = [[] for _ in names]  # (neighbour, fibre)
        self.closed = self.cut | self.drained  # the fibres that take no new light
        for index, fibre in enumerate(fibres):
            if fibre.id not in self.closed and self.unavailable.isdisjoint((fibre.a, fibre.b)):
                a, b = self.node_index[fibre.a], self.node_index[fibre.b]
                self.adjacent[a].append((b, index))
                self.adjacent[b].append((a, index))
        for neighbours in self.adjacent:
            neighbours.sort()
        self._paths: dict[tuple[int, bool], ShortestPaths] = {}
        # Networks with other splitters, optics or traffic share this graph. So store only what
        # follows from the fibres alone, and never anything that depends on noise.
        self.stored: dict[Hashable, Any] = {}
        self.whole = self  # with the working fibres that this graph leaves out

    @property
    def frozen(self) -> frozenset[str]:
        """`unavailable`, by its released name."""
        return self.unavailable

    @cached_property
    def measured(self) -> "Graph":
        """Without the fibres of unknown length."""
        graph = self.without({fibre.id for fibre in self.unmeasured})
        graph.whole = self.whole
        return graph

    @cached_property
    def undrained(self) -> "Graph":
        """As it would be if no fibre were drained."""
        if not self.drained:
            return self
        if self.whole is not self:
            return self.whole.undrained.measured
        return Graph(self.names, self.fibres, self.cut, self.unavailable)

    def without(self, fibres: Set[str]) -> "Graph":
        """As if these were cut too."""
        return Graph(self.names, self.fibres, self.cut | fibres, self.unavailable, self.drained)

    @cached_property
    def packed(self) -> Packed:
        slots = [pair for neighbours in self.adjacent for pair in neighbours]
        first = accumulate(map(len, self.adjacent), initial=0)
        heads, fibres = ([pair[side] for pair in slots] for side in (0, 1))
        return Packed(array("i", first), array("i", heads), array("i", fibres))

    @cached_property
    def packed_ends(self) -> Sequence[int]:
        """Each fibre's two nodes."""
        return array(
            "i", [self.node_index[end] for each in self.fibres for end in (each.a, each.b)]
        )

    @cached_property
    def packed_km(self) -> Sequence[float]:
        return array("d", self.km)

    @cached_property
    def packed_arc_km(self) -> MutableSequence[float]:
        """Unlike `arc_km`, it has 0 where a length is unknown."""
        return array("d", both_ways(self.km))

    @cached_property
    def packed_arc_hops(self) -> MutableSequence[float]:
        return array("d", self.arc_hops)

    def arc_of(self, tail: str, head: str, fibre_id: str) -> int:
        return arc(self.node_index[tail], self.node_index[head], self.fibre_index[fibre_id])

    def reached(self, root: int, avoid: Collection[int]) -> set[int]:
        """The nodes that can be reached without these fibres."""
        found, queue = {root}, [root]
        for node in queue:
            for neighbour, fibre in self.adjacent[node]:
                if neighbour not in found and fibre not in avoid:
                    found.add(neighbour)
                    queue.append(neighbour)
        return found

    def shortest_paths(self, root: int, by_km: bool = False) -> ShortestPaths:
        """Dijkstra's tree from `root`, computed once and stored."""
        if (root, by_km) not in self._paths:
            costs = both_ways(self.km) if by_km else self.arc_hops
            self._paths[root, by_km] = self.cheapest(root, costs)
        return self._paths[root, by_km]

    def cheapest(self, root: int, costs: Sequence[float]) -> ShortestPaths:
        """Dijkstra's tree from `root`, for a cost on each arc."""
        paths = ShortestPaths({}, {})
        best = {root: 0.0}
        heap = [(0.0, root)]
        while heap:
            distance, node = heapq.heappop(heap)
            if node in paths.distance:
                continue
            paths.distance[node] = distance
            for neighbour, fibre in self.adjacent[node]:
                further = distance + costs[arc(node, neighbour, fibre)]
                if further < best.get(neighbour, math.inf):
                    best[neighbour] = further
                    paths.last_step[neighbour] = (node, neighbour, fibre)
                    heapq.heappush(heap, (further, neighbour))
        return paths
