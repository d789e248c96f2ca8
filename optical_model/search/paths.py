"""The two searches behind a Hypo-Steiner step. The .pxd file beside this gives their C types."""

import math
from array import array
from collections.abc import Collection, Iterable, Mapping, MutableSequence, Sequence

from optical_model.plant.graph import Graph, Step
from optical_model.search.budget import Budget, Spent
from optical_model.search.heap import Heap, floats, ints, more_floats, more_ints

_NONE = -1
_FAR = 1e18


class PathSearch:
    """Finds paths that enter no closed node and keep to the arcs that are usable.

    A mark counts only if it has the number of the present search, so none is ever cleared.
    A label is one way of reaching a node.
    """

    def __init__(self, graph: Graph, by_km: bool, budgets: Sequence[Budget]) -> None:
        self._first, self._heads, self._fibres = graph.packed
        self.prices = graph.packed_arc_km if by_km else graph.packed_arc_hops
        self._budgets = len(budgets)
        self._arcs = 2 * len(graph.fibres)
        self.limits = array("d", [each.limit for each in budgets])
        self._costs = array("d", [cost for each in budgets for cost in each.costs])

        nodes = len(graph.names)
        self._search = 0
        self._goal, self._closed, self._seen = ints(nodes), ints(nodes), ints(nodes)
        self._excluded = ints(len(graph.fibres))
        self._restriction = 1
        self._every_arc = self._usable = b"\1" * self._arcs
        self._settled = ints(nodes)  # a node's latest settled label, if it is seen
        self._heap = Heap()
        self.ahead = floats(nodes)  # no way from a node to a goal costs less than this
        # Light that goes on from one arc to another of the same owner gets the second's rebate.
        self.has_owners = False
        self.owners, self.rebates = ints(self._arcs), floats(self._arcs)
        self.cost = self._most = 0.0  # of the latest path, and the most that the next may cost

        self._labels = 0
        self.node, self.parent, self.fibre = ints(nodes + 1), ints(nodes + 1), ints(nodes + 1)
        self._earlier = ints(nodes + 1)  # the label that was settled before this at its node
        self.spent = floats((nodes + 1) * self._budgets)

    def restrict(self, usable: bytes | None, excluded: set[int]) -> None:
        """From now on use no `excluded` fibre, and only the arcs with a 1 in `usable`, if given."""
        if usable is not None and len(usable) != self._arcs:
            raise IndexError(f"the network has {self._arcs} arcs, not {len(usable)}")
        self._usable = self._every_arc if usable is None else usable
        self._restriction += 1
        for index in excluded:
            self._excluded[_checked(index, len(self._excluded))] = self._restriction

    def fewest_hops(
        self, starts: Iterable[int], goals: Iterable[int], closed: set[int], upstream: bool
    ) -> list[Step]:
        """Breadth first, from any start to any goal; empty if there is no way.

        With `upstream` the search goes against the light, so it needs the opposite arcs.
        """
        self._begin(goals)
        for node in starts:
            self._seen[_checked(node, len(self._seen))] = self._search
            self._label(node, _NONE, _NONE)
        label = 0
        while label < self._labels:
            node = self.node[label]
            for slot in range(self._first[node], self._first[node + 1]):
                head, fibre = self._heads[slot], self._fibres[slot]
                arc = 2 * fibre + ((node > head) != upstream)
                if self._seen[head] == self._search or not self._may_use(arc):
                    continue
                if self._goal[head] == self._search:
                    return self._path(self._label(head, label, fibre))
                self._seen[head] = self._search
                if head not in closed:  # most searches end before marking them all would pay
                    self._label(head, label, fibre)
            label += 1
        return []

    def cheapest(
        self,
        starts: Mapping[int, int],
        spent: Mapping[int, Spent],
        goals: Collection[int],
        closed: set[int],
    ) -> list[Step]:
        """Dijkstra within the budgets. Each start comes with its key in `spent`.

        The nearest start may be too far from the source, so a node is settled again whenever a
        longer path arrives with more of some budget to spare.
        """
        self._begin(goals)
        for node in closed:
            self._closed[_checked(node, len(self._closed))] = self._search
        for node, feed in starts.items():
            self._closed[_checked(node, len(self._closed))] = self._search
            label = self.start(node)
            for budget in range(self._budgets):
                self.spent[label * self._budgets + budget] = spent[feed][budget]
        label = self.run(math.inf)
        return [] if label == _NONE else self._path(label)

    # The steps of `cheapest`, for compiled callers. They check no index.

    def begin(self) -> None:
        self._search += 1
        self._labels = 0

    def allow(self, usable: bytes) -> None:
        """As `restrict`, with no fibre excluded until `exclude` is called."""
        self._usable = usable
        self._restriction += 1

    def exclude(self, fibre: int) -> None:
        self._excluded[fibre] = self._restriction

    def is_excluded(self, fibre: int) -> bool:
        return self._excluded[fibre] == self._restriction

    def want(self, node: int) -> None:
        self._goal[node] = self._search

    def close(self, node: int) -> None:
        self._closed[node] = self._search

    def start(self, node: int) -> int:
        """Returns its label, whose `spent` is for the caller to fill."""
        return self._label(node, _NONE, _NONE)

    def run(self, most: float) -> int:
        """The label of the cheapest goal, or -1 if none can be had for `most`."""
        self._heap.size, self._most = 0, most
        # The starts cost nothing and have the lowest labels, so they need not pass the heap.
        for label in range(self._labels):
            self._settle(label, 0.0)
        while self._heap.size:
            label = self._heap.pop()
            if self._goal[self.node[label]] == self._search:
                self.cost = self._heap.key
                return label
            if not self._is_dominated(label):
                self._settle(label, self._heap.key)
        return _NONE

    def distances_to(
        self, goals: list[int], prices: Sequence[float], distance: MutableSequence[float]
    ) -> None:
        """Fill `distance` with the least price from each node to a goal, whatever the budgets."""
        heap = self._heap
        heap.size = 0
        for node in range(len(distance)):
            distance[node] = _FAR
        for node in goals:
            distance[node] = 0.0
            heap.push(0.0, node)
        while heap.size:
            node = heap.pop()
            if heap.key > distance[node]:
                continue
            for slot in range(self._first[node], self._first[node + 1]):
                tail = self._heads[slot]
                further = distance[node] + prices[2 * self._fibres[slot] + (tail > node)]
                if further < distance[tail]:
                    distance[tail] = further
                    heap.push(further, tail)

    def _begin(self, goals: Iterable[int]) -> None:
        self.begin()
        for index in goals:
            self.want(_checked(index, len(self._goal)))

    def _may_use(self, arc: int) -> bool:
        return self._usable[arc] != 0 and self._excluded[arc >> 1] != self._restriction

    def _label(self, node: int, parent: int, fibre: int) -> int:
        label = self._labels
        if label == len(self.node):
            self.node, self.parent = more_ints(self.node), more_ints(self.parent)
            self.fibre, self._earlier = more_ints(self.fibre), more_ints(self._earlier)
            self.spent = more_floats(self.spent)
        self.node[label], self.parent[label], self.fibre[label] = node, parent, fibre
        self._labels += 1
        return label

    def _settle(self, label: int, cost: float) -> None:
        node = self.node[label]
        self._earlier[label] = self._settled[node] if self._seen[node] == self._search else _NONE
        self._seen[node], self._settled[node] = self._search, label
        owner = _NONE
        if self.has_owners and self.parent[label] != _NONE:
            owner = self.owners[2 * self.fibre[label] + (self.node[self.parent[label]] > node)]
        for slot in range(self._first[node], self._first[node + 1]):
            head, fibre = self._heads[slot], self._fibres[slot]
            arc = 2 * fibre + (node > head)
            further = cost + self.prices[arc]
            if owner != _NONE and self.owners[arc] == owner:
                further -= self.rebates[arc]
            if further + self.ahead[head] > self._most or self._closed[head] == self._search:
                continue
            if not self._may_use(arc):
                continue
            onward = self._label(head, label, fibre)
            if self._spend(onward, arc) and not self._is_dominated(onward):
                self._heap.push(further, onward)
            else:
                self._labels -= 1

    def _spend(self, label: int, arc: int) -> bool:
        """Charge a new label for its last arc. Returns whether it is within every budget."""
        count = self._budgets
        for budget in range(count):
            before = self.spent[self.parent[label] * count + budget]
            after = before + self._costs[budget * self._arcs + arc]
            if after > self.limits[budget]:
                return False
            self.spent[label * count + budget] = after
        return True

    def _is_dominated(self, label: int) -> bool:
        """Whether a label that is settled at its node has spent no more of any budget."""
        node, count = self.node[label], self._budgets
        other = self._settled[node] if self._seen[node] == self._search else _NONE
        while other != _NONE:
            for budget in range(count):
                if self.spent[other * count + budget] > self.spent[label * count + budget]:
                    break
            else:
                return True
            other = self._earlier[other]
        return False

    def _path(self, label: int) -> list[Step]:
        path = []
        while self.parent[label] != _NONE:
            path.append((self.node[self.parent[label]], self.node[label], self.fibre[label]))
            label = self.parent[label]
        path.reverse()
        return path


def _checked(index: int, size: int) -> int:
    """C checks no bounds, and the index may come from an algorithm of the user's own."""
    if not 0 <= index < size:
        raise IndexError(f"the network has no node or fibre with the index {index}")
    return index
