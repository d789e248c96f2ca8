"""Two legs on flat arrays, for `leg_annealing`. The .pxd file gives its C types."""

from array import array
from collections.abc import Sequence

from optical_model.plant.graph import Step
from optical_model.request import Request
from optical_model.search.heap import floats, ints

_NONE = -1


class TwoLegs:
    """Each tree has spectrum of its own, and belongs to a leg for as long as it serves anyone.

    A tree is its arcs, each after the one that feeds it. A member is a destination by its place in
    the request. No change ever breaks a limit, or lets a member's two paths share anything.
    """

    def __init__(self, request: Request, usable: Sequence[bytes]) -> None:
        network = request.network
        graph = network.graph
        self.nodes, self.trees = len(graph.names), len(usable)
        self.members = len(request.destinations)
        self.node_of = array("i", request.destinations)
        self.paths = request.path_search()
        self.lengths = self.paths.prices
        self.paths.prices = floats(len(self.lengths))
        self._source, self._usable = request.source, list(usable)
        self._splits = array("i", network.splits)
        self._node_disjoint = request.limits.node_disjoint
        self._first, _, self._fibres = graph.packed
        self._first_near, self._near = network.plant.shared_risks.packed
        self._head = ints(len(self.lengths))  # by arc; its tail is the opposite arc's head
        for tail, neighbours in enumerate(graph.adjacent):
            for head, fibre in neighbours:
                self._head[2 * fibre + (tail > head)] = head
        budgets = request.budgets
        self._budgets = len(budgets)
        self._costs = array("d", [cost for each in budgets for cost in each.costs])

        # All that changes is in one array, so that it is quick to copy.
        self._sizes = self.trees * self.nodes
        self._legs = self._sizes + self.trees
        self._homes = self._legs + self.trees
        self.state = ints(self._homes + 2 * self.members, _NONE)
        for tree in range(self.trees):
            self.state[self._sizes + tree] = 0

        self._clear, self._outputs = ints(self.nodes), ints(self.nodes)
        self._marked, self._way = ints(self.nodes), ints(self.nodes)
        self._spent = floats(self.nodes * self._budgets)
        self._steps = 0  # of `_way`, which holds the latest offer from its end back

    def size(self, tree: int) -> int:
        return self.state[self._sizes + tree]

    def leg(self, tree: int) -> int:
        """-1 for an empty tree."""
        return self.state[self._legs + tree]

    def home(self, leg: int, member: int) -> int:
        """The tree that serves it in this leg, or -1."""
        return self.state[self._homes + leg * self.members + member]

    def head(self, tree: int, at: int) -> int:
        return self._head[self.state[tree * self.nodes + at]]

    def length(self, tree: int) -> float:
        total = 0.0
        for at in range(self.size(tree)):
            total += self.lengths[self.state[tree * self.nodes + at]]
        return total

    def steps(self, tree: int) -> list[Step]:
        first = tree * self.nodes
        arcs = [self.state[at] for at in range(first, first + self.size(tree))]
        return [(self._head[arc ^ 1], self._head[arc], arc >> 1) for arc in arcs]

    def served(self, tree: int) -> set[int]:
        leg = max(0, self.leg(tree))
        return {self.node_of[at] for at in range(self.members) if self.home(leg, at) == tree}

    def offer(self, tree: int, leg: int, member: int, most: float) -> float:
        """The price of serving it by this tree, apart from its other path; -1 if over `most`."""
        paths, goal = self.paths, self.node_of[member]
        paths.allow(self._usable[tree])
        if self.home(1 - leg, member) != _NONE:
            self._exclude_near(self.home(1 - leg, member), goal)
        self._survey(tree)
        self._steps = 0
        paths.begin()
        paths.want(goal)
        self._start(self._source)
        for at in range(self.size(tree)):
            node = self.head(tree, at)
            if node == goal:
                return 0.0 if self._clear[node] else -1.0
            paths.close(node)
            if self._clear[node] and (self._splits[node] or not self._outputs[node]):
                self._start(node)
        label = paths.run(most)
        if label < 0:
            return -1.0
        while paths.parent[label] >= 0:
            tail = paths.node[paths.parent[label]]
            self._way[self._steps] = 2 * paths.fibre[label] + (tail > paths.node[label])
            self._steps += 1
            label = paths.parent[label]
        return paths.cost

    def accept(self, tree: int, leg: int, member: int) -> float:
        """Take the latest offer. Returns its length."""
        added, size = 0.0, self.size(tree)
        for at in range(self._steps):
            arc = self._way[self._steps - 1 - at]
            self.state[tree * self.nodes + size + at] = arc
            added += self.lengths[arc]
        self.state[self._sizes + tree] = size + self._steps
        self.state[self._legs + tree] = leg
        self.state[self._homes + leg * self.members + member] = tree
        return added

    def drop(self, leg: int, member: int) -> None:
        """Its links stay until `trim`."""
        self.state[self._homes + leg * self.members + member] = _NONE

    def drop_from(self, tree: int, root: int) -> None:
        """Drop all members that this tree serves at or beyond one of its nodes."""
        self._marked[self._source] = root == self._source
        for at in range(self.size(tree)):
            arc = self.state[tree * self.nodes + at]
            node = self._head[arc]
            self._marked[node] = node == root or self._marked[self._head[arc ^ 1]]
        leg = self.leg(tree)
        for member in range(self.members):
            if self.home(leg, member) == tree and self._marked[self.node_of[member]]:
                self.drop(leg, member)

    def trim(self, tree: int) -> None:
        """Remove the links that lead to nobody."""
        base, size, leg = tree * self.nodes, self.size(tree), self.leg(tree)
        for at in range(size):
            self._marked[self.head(tree, at)] = 0
        for member in range(self.members):
            if self.home(leg, member) == tree:
                self._marked[self.node_of[member]] = 1
        for at in range(size - 1, -1, -1):
            if self._marked[self.head(tree, at)]:
                self._marked[self._head[self.state[base + at] ^ 1]] = 1
        kept = 0
        for at in range(size):
            if self._marked[self.head(tree, at)]:
                self.state[base + kept] = self.state[base + at]
                kept += 1
        self.state[self._sizes + tree] = kept
        if not kept:
            self.state[self._legs + tree] = _NONE

    def _exclude_near(self, tree: int, goal: int) -> None:
        """Put out of use whatever may fail with this tree's path to the goal."""
        node = goal
        for at in range(self.size(tree) - 1, -1, -1):
            arc = self.state[tree * self.nodes + at]
            if self._head[arc] != node:
                continue
            for slot in range(self._first_near[arc >> 1], self._first_near[(arc >> 1) + 1]):
                self.paths.exclude(self._near[slot])
            if self._node_disjoint and node != goal:
                for slot in range(self._first[node], self._first[node + 1]):
                    self.paths.exclude(self._fibres[slot])
            node = self._head[arc ^ 1]

    def _survey(self, tree: int) -> None:
        """At each node: the outputs, what is spent, and whether no dark fibre came before."""
        count = self._budgets
        self._clear[self._source] = 1
        for at in range(self.size(tree)):
            arc = self.state[tree * self.nodes + at]
            tail, head = self._head[arc ^ 1], self._head[arc]
            self._clear[head] = self._clear[tail] and not self.paths.is_excluded(arc >> 1)
            self._outputs[tail], self._outputs[head] = 1, 0
            for budget in range(count):
                cost = self._costs[budget * len(self.lengths) + arc]
                self._spent[head * count + budget] = self._spent[tail * count + budget] + cost

    def _start(self, node: int) -> None:
        self.paths.close(node)
        label, count = self.paths.start(node), self._budgets
        for budget in range(count):
            self.paths.spent[label * count + budget] = self._spent[node * count + budget]
