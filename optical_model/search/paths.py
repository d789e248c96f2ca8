"""The two searches behind a Hypo-Steiner step. The .pxd file beside this gives their C types."""

from array import array
from collections.abc import Collection, Iterable, Mapping, Sequence

from optical_model.plant.graph import Graph, Step
from optical_model.search.budget import Budget, Spent
from optical_model.search.heap import Heap, floats, ints, more_floats, more_ints

_NONE = -1


class PathSearch:
    """Finds paths that enter no closed node and keep to the arcs that are usable.

    A mark counts only if it has the number of the present search, so none is ever cleared.
    A label is one way of reaching a node.
    """

    def __init__(self, graph: Graph, by_km: bool, budgets: Sequence[Budget]) -> None:
        self._first, self._heads, self._fibres = graph.packed
        self._lengths = graph.packed_km
        self._by_km = by_km
        self._budgets = len(budgets)
        self._arcs = 2 * len(graph.fibres)
        self._limits = array("d", [each.limit for each in budgets])
        self._costs = array("d", [cost for each in budgets for cost in each.costs])

        nodes = len(graph.names)
        self._search = 0
        self._goal, self._closed, self._seen = ints(nodes), ints(nodes), ints(nodes)
        self._dark = ints(len(graph.fibres))
        self._restriction = 1
        self._every_arc = self._usable = b"\1" * self._arcs
        self._settled = ints(nodes)  # a node's latest settled label, if it is seen
        self._heap = Heap()

        self._labels = 0
        self._node, self._parent, self._fibre = ints(nodes + 1), ints(nodes + 1), ints(nodes + 1)
        self._earlier = ints(nodes + 1)  # the label that was settled before this at its node
        self._spent = floats((nodes + 1) * self._budgets)

    def restrict(self, usable: bytes | None, dark: set[int]) -> None:
        """From now on use no `dark` fibre, and only the arcs with a 1 in `usable`, if given."""
        if usable is not None and len(usable) != self._arcs:
            raise IndexError(f"the network has {self._arcs} arcs, not {len(usable)}")
        self._usable = self._every_arc if usable is None else usable
        self._restriction += 1
        for index in dark:
            self._dark[_checked(index, len(self._dark))] = self._restriction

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
            node = self._node[label]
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
        self._heap.size = 0
        for node, feed in starts.items():
            self._closed[_checked(node, len(self._closed))] = self._search
            label = self._label(node, _NONE, _NONE)
            for budget in range(self._budgets):
                self._spent[label * self._budgets + budget] = spent[feed][budget]
        # The starts cost nothing and have the lowest labels, so they need not pass the heap.
        for label in range(len(starts)):
            self._settle(label, 0.0)
        while self._heap.size:
            label = self._heap.pop()
            if self._goal[self._node[label]] == self._search:
                return self._path(label)
            if not self._is_dominated(label):
                self._settle(label, self._heap.key)
        return []

    def _begin(self, goals: Iterable[int]) -> None:
        self._search += 1
        self._labels = 0
        for index in goals:
            self._goal[_checked(index, len(self._goal))] = self._search

    def _may_use(self, arc: int) -> bool:
        return self._usable[arc] != 0 and self._dark[arc >> 1] != self._restriction

    def _label(self, node: int, parent: int, fibre: int) -> int:
        label = self._labels
        if label == len(self._node):
            self._node, self._parent = more_ints(self._node), more_ints(self._parent)
            self._fibre, self._earlier = more_ints(self._fibre), more_ints(self._earlier)
            self._spent = more_floats(self._spent)
        self._node[label], self._parent[label], self._fibre[label] = node, parent, fibre
        self._labels += 1
        return label

    def _settle(self, label: int, cost: float) -> None:
        node = self._node[label]
        self._earlier[label] = self._settled[node] if self._seen[node] == self._search else _NONE
        self._seen[node], self._settled[node] = self._search, label
        for slot in range(self._first[node], self._first[node + 1]):
            head, fibre = self._heads[slot], self._fibres[slot]
            arc = 2 * fibre + (node > head)
            if self._closed[head] == self._search or not self._may_use(arc):
                continue
            onward = self._label(head, label, fibre)
            if self._spend(onward, arc) and not self._is_dominated(onward):
                self._heap.push(cost + (self._lengths[fibre] if self._by_km else 1.0), onward)
            else:
                self._labels -= 1

    def _spend(self, label: int, arc: int) -> bool:
        """Charge a new label for its last arc. Returns whether it is within every budget."""
        count = self._budgets
        for budget in range(count):
            before = self._spent[self._parent[label] * count + budget]
            after = before + self._costs[budget * self._arcs + arc]
            if after > self._limits[budget]:
                return False
            self._spent[label * count + budget] = after
        return True

    def _is_dominated(self, label: int) -> bool:
        """Whether a label that is settled at its node has spent no more of any budget."""
        node, count = self._node[label], self._budgets
        other = self._settled[node] if self._seen[node] == self._search else _NONE
        while other != _NONE:
            for budget in range(count):
                if self._spent[other * count + budget] > self._spent[label * count + budget]:
                    break
            else:
                return True
            other = self._earlier[other]
        return False

    def _path(self, label: int) -> list[Step]:
        path = []
        while self._parent[label] != _NONE:
            path.append((self._node[self._parent[label]], self._node[label], self._fibre[label]))
            label = self._parent[label]
        path.reverse()
        return path


def _checked(index: int, size: int) -> int:
    """C checks no bounds, and the index may come from an algorithm of the user's own."""
    if not 0 <= index < size:
        raise IndexError(f"the network has no node or fibre with the index {index}")
    return index
