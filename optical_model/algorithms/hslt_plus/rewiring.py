"""The one move of the local search. The .pxd file beside this gives its C types.

It cuts a tree and joins the pieces again by short paths. A path may land on an MI node that is
full; one of that node's edges is then cut in turn, as in Lin-Kernighan search.
"""

from optical_model.algorithms.hslt_plus.random_numbers import RandomNumbers
from optical_model.algorithms.hslt_plus.undirected import Forest
from optical_model.search.heap import Heap, floats, ints

_JOINS_PER_MOVE = 14
_EJECT = 0.25  # the chance that a search stops at a full MI node that it meets
_JITTER = 0.2  # by which prices vary from search to search, which also breaks ties


class Rewiring:
    """A mark counts only if it has the number of the present move or search."""

    def __init__(self, forest: Forest, slack: float) -> None:
        self.steps = 0  # done so far
        self._forest = forest
        self._slack = slack  # by which a move in progress may exceed the cost that it must end on
        self.rng = RandomNumbers()
        self._move = self._search = 0
        self._banned = ints(self._forest.fibres)  # edges that this move has cut
        self._ends = ints(2 * _JOINS_PER_MOVE + 16)  # of the cuts; the latest is joined next
        self._loose = 0
        self._downstream = True
        self._seen, self._via = ints(self._forest.nodes), ints(self._forest.nodes)
        self._distance = floats(self._forest.nodes)
        self._heap = Heap()

    def rewire(self, tree: int, newcomer: int, cuts: int, most: float) -> bool:
        """Make up to six cuts, add any newcomer, and join it all up at a cost of at most `most`.

        Returns whether that worked. Either way it is for the caller to undo it.
        """
        forest = self._forest
        self.steps += 1
        self._move += 1
        self._loose = 0
        pieces = 1
        for _ in range(cuts):
            if forest.size[tree]:
                self._cut(tree, self._next_cut(tree))
                pieces += 1
        if newcomer >= 0:
            if not forest.has(tree, newcomer):
                self._push_end(newcomer)
                pieces += 1
            forest.toggle_terminal(tree, newcomer)

        for _ in range(_JOINS_PER_MOVE):
            if pieces == 1:
                break
            self.steps += 1
            while not forest.has(tree, self._ends[self._loose - 1]):
                self._loose -= 1
            landing = self._path_out(tree, self._ends[self._loose - 1], most + self._slack)
            if landing < 0:
                return False
            rival = (
                -1
                if forest.is_open(tree, landing)
                else forest.edge_at(tree, landing, self.rng.below(2))
            )
            node = landing
            while self._via[node] >= 0:
                forest.toggle(tree, self._via[node])
                node = forest.far(self._via[node], node)
            if rival < 0:
                pieces -= 1
            else:
                self._cut_from(tree, landing, rival)
        return pieces == 1 and forest.cost <= most

    def _next_cut(self, tree: int) -> int:
        """Any edge, or one beside the last cut, so that a branching node can go altogether."""
        forest = self._forest
        if self._loose and self.rng.below(2):
            node = self._ends[self._loose - 1 - self.rng.below(2)]
            if degree := forest.degree[tree * forest.nodes + node]:
                return forest.edge_at(tree, node, self.rng.below(degree))
        return forest.edges[tree * forest.fibres + self.rng.below(forest.size[tree])]

    def _cut(self, tree: int, fibre: int) -> None:
        self._cut_from(tree, self._forest.ends[2 * fibre + self.rng.below(2)], fibre)

    def _cut_from(self, tree: int, node: int, fibre: int) -> None:
        """Remove an edge and what then leads nowhere."""
        forest = self._forest
        if self._loose < 2 or self.rng.below(2):  # else it may come back, as part of another shape
            self._banned[fibre] = self._move
        forest.toggle(tree, fibre)
        self._push_end(forest.trim(tree, node))
        self._push_end(forest.trim(tree, forest.far(fibre, node)))

    def _push_end(self, node: int) -> None:
        self._ends[self._loose] = node
        self._loose += 1

    def _path_out(self, tree: int, start: int, most: float) -> int:
        """The node of another piece that a short path from the piece of `start` lands on, or -1.

        `_via` leads back from it.
        """
        forest, heap = self._forest, self._heap
        self._search += 1
        heap.size = 0
        count = forest.walk(tree, start, -1)
        for at in range(count):
            node = forest.order[at]
            self._seen[node], self._via[node], self._distance[node] = self._search, -1, 0.0
        # Light leaves the source's piece, and enters any other.
        self._downstream = self._seen[forest.source] == self._search
        room = (most - forest.cost) * (1 + _JITTER)
        for at in range(count):
            if forest.is_open(tree, forest.order[at]):
                self._reach_out(tree, forest.order[at], room)

        full = -1
        while heap.size:
            node = heap.pop()
            if heap.key > self._distance[node]:
                continue
            if not forest.has(tree, node):
                self._reach_out(tree, node, room)
            elif forest.is_open(tree, node) or self.rng.random() < _EJECT:
                return node
            elif full < 0:
                full = node
        return full

    def _reach_out(self, tree: int, node: int, room: float) -> None:
        forest = self._forest
        for slot in range(forest.first[node], forest.first[node + 1]):
            head, fibre = forest.heads[slot], forest.slot_fibres[slot]
            known = self._seen[head] == self._search
            if known and self._distance[head] <= self._distance[node]:
                continue
            arc = 2 * (tree * forest.fibres + fibre) + ((node > head) == self._downstream)
            if self._banned[fibre] == self._move or not forest.usable[arc]:
                continue
            distance = self._distance[node] + forest.prices[fibre] * (
                1 + _JITTER * self.rng.random()
            )
            if distance <= room and not (known and self._distance[head] <= distance):
                self._seen[head], self._via[head] = self._search, fibre
                self._distance[head] = distance
                self._heap.push(distance, head)
