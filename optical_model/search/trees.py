"""Hypo-Steiner trees by price, on flat arrays. The .pxd file beside this gives its C types."""

from array import array
from collections.abc import Sequence

from optical_model.plant.graph import Graph, Step
from optical_model.search.budget import Budget
from optical_model.search.heap import floats, ints
from optical_model.search.paths import PathSearch


class TreeSearch:
    """For searches that grow thousands of trees a request, where a `Draft` would be too slow.

    The caller fills `paths.prices` and `paths.limits`, and sets `wanted` to 1 at the nodes to
    reach. The tree's nodes are the first `size` of `order`, each after its `parent`.
    """

    def __init__(self, graph: Graph, splits: Sequence[bool], budgets: Sequence[Budget]) -> None:
        self.nodes = nodes = len(graph.names)
        self.paths = PathSearch(graph, False, budgets)
        self.paths.prices = floats(2 * len(graph.fibres))
        self.wanted = ints(nodes)
        self.size = 0
        self.order, self.parent = ints(nodes), ints(nodes)
        self.arc = ints(nodes)  # by which light enters a node
        self.branch = ints(nodes)  # the first node after the source on its way
        self.added = 0.0  # the price of the latest path
        self._splits = array("i", splits)
        self._outputs = ints(nodes)
        self._budgets = len(budgets)
        self._spent = floats(nodes * self._budgets)
        self._way = ints(nodes)

    def begin(self, source: int) -> None:
        self.size, self.order[0], self._outputs[source] = 1, source, 0
        for budget in range(self._budgets):
            self._spent[source * self._budgets + budget] = 0.0

    def extend(self, most: float) -> int:
        """Join the wanted node that is cheapest to reach, for at most this. Returns it, or -1."""
        paths = self.paths
        paths.begin()
        for node in range(self.nodes):
            if self.wanted[node]:
                paths.want(node)
        for at in range(self.size):
            node = self.order[at]
            paths.close(node)
            if at == 0 or self._splits[node] or not self._outputs[node]:
                label = paths.start(node)
                for budget in range(self._budgets):
                    spent = self._spent[node * self._budgets + budget]
                    paths.spent[label * self._budgets + budget] = spent
        label = paths.run(most)
        if label < 0:
            return -1
        self.added = paths.cost
        self._attach(label)
        return paths.node[label]

    def step(self, node: int) -> Step:
        """The link that enters one of the tree's nodes."""
        return self.parent[node], node, self.arc[node] >> 1

    def _attach(self, label: int) -> None:
        paths, hops = self.paths, 0
        while paths.parent[label] >= 0:
            self._way[hops] = label
            label, hops = paths.parent[label], hops + 1
        tail = paths.node[label]
        for at in range(hops - 1, -1, -1):
            label = self._way[at]
            head = paths.node[label]
            self.order[self.size], self.parent[head], self._outputs[head] = head, tail, 0
            self.size += 1
            self.arc[head] = 2 * paths.fibre[label] + (tail > head)
            self.branch[head] = head if tail == self.order[0] else self.branch[tail]
            self._outputs[tail] += 1
            for budget in range(self._budgets):
                spent = paths.spent[label * self._budgets + budget]
                self._spent[head * self._budgets + budget] = spent
            tail = head
