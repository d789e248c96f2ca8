"""The local search behind `hslt-plus`.

A light-tree is held here without direction, as a tree in which an MI node has at most two
edges. So reversing a chain of MI nodes costs nothing, and the direction follows at the end.

One move cuts the tree and joins the pieces again by shortest paths. A path may land on an MI
node that is full; one of that node's edges is then cut in turn, as in Lin-Kernighan search.
"""

import math
import random

from optical_model.budget import nothing_spent, spend, within
from optical_model.draft import Draft
from optical_model.request import Request
from optical_model.wavelengths import reaching

Tree = dict[int, tuple[int, ...]]  # each node's neighbours in the tree

_JOINS_PER_MOVE = 14
_SLACK = 2  # channels by which a move in progress may exceed the tree that it started from
_HEAT = 1.0  # the mean number of channels that a move may add, at first
_EJECT = 0.4  # the chance that a search stops at a full MI node that it meets
_TRANSFER = 0.4  # the share of moves that hand a destination to another tree
_SWAP = 0.5  # the chance that the other tree hands a branch back


class _Layer:
    """The fibres that are free on one wavelength."""

    def __init__(self, request: Request, wavelength: int) -> None:
        graph, free = request.network.graph, request.network.free
        self.wavelength = wavelength
        self.fibre_to: list[dict[int, int]] = []  # of parallel fibres, the shortest
        for neighbours in graph.adjacent:
            fibres: dict[int, int] = {}
            for neighbour, fibre in neighbours:
                shorter = neighbour not in fibres or graph.km[fibre] < graph.km[fibres[neighbour]]
                if free[fibre] >> wavelength & 1 and shorter:
                    fibres[neighbour] = fibre
            self.fibre_to.append(fibres)
        self.neighbours = [list(fibres) for fibres in self.fibre_to]


class Search:
    """A forest being improved. Each destination belongs to one tree, or is `unserved`."""

    def __init__(self, request: Request, drafts: list[Draft], rng: random.Random) -> None:
        self._request = request
        self._budgets = request.budgets
        self._random = rng.random
        self._branches = request.network.splits.copy()
        self._branches[request.source] = True
        self._layers = [_Layer(request, draft.wavelength) for draft in drafts]
        self._trees = [_undirected(draft) for draft in drafts]
        self._terminals = [{request.source, *draft.taps} for draft in drafts]
        self.unserved = set(request.destinations).difference(*self._terminals)
        self._reaching = reaching(request, request.network.free)
        self._steps = 0

    def save_trees(self, steps: int) -> None:
        """Serve everyone, then do without as many trees as possible."""
        self._steps = steps
        if self._absorb():
            while len(self._trees) > 1 and self._drop_last_tree():
                pass

    def save_channels(self, steps: int) -> None:
        """Simulated annealing that starts hot, cools to nothing, and ends on the best seen."""
        self._steps = steps
        best = self._trees.copy(), self._terminals.copy()
        least = self._channels()
        while self._steps > 0 and least > len(self._request.destinations):
            heat = _HEAT * self._steps / steps
            self._move(room=int(-heat * math.log(1 - self._random())))
            if self._channels() < least:
                best = self._trees.copy(), self._terminals.copy()
                least = self._channels()
        self._trees, self._terminals = best

    def score(self) -> tuple[int, int, int]:
        """Less is better: unserved destinations, then trees, then channels."""
        return len(self.unserved), sum(len(tree) > 1 for tree in self._trees), self._channels()

    def drafts(self) -> list[Draft]:
        drafts = []
        for layer, tree, terminals in zip(self._layers, self._trees, self._terminals, strict=True):
            draft = Draft(self._request, layer.wavelength)
            wanted = terminals.copy()
            queue = [self._request.source]
            for node in queue:
                for child in sorted(tree[node]):
                    if child not in draft.closed:
                        draft.attach([(node, child, layer.fibre_to[node][child])], wanted)
                        queue.append(child)
            if draft.taps:
                drafts.append(draft)
        return drafts

    def _drop_last_tree(self) -> bool:
        before = self._layers, self._trees, self._terminals
        self.unserved = self._terminals[-1] - {self._request.source}
        self._layers, self._trees, self._terminals = (
            self._layers[:-1],
            self._trees[:-1],
            self._terminals[:-1],
        )
        if self._absorb():
            return True
        self._layers, self._trees, self._terminals = before
        self.unserved = set()
        return False

    def _absorb(self) -> bool:
        """Fit the unserved into the trees, at any cost in channels."""
        held = sum(1 << layer.wavelength for layer in self._layers)
        if not all(self._reaching[node] & held for node in self.unserved):
            return False
        while self.unserved and self._steps > 0:
            index = int(self._random() * len(self._trees))
            node = self._pick(sorted(self.unserved))
            if self._insert(index, node, cuts=int(self._random() * 2), room=len(self._branches)):
                self.unserved.remove(node)
            else:
                self._move(room=_SLACK)
        return not self.unserved

    def _channels(self) -> int:
        return sum(map(len, self._trees)) - len(self._trees)

    def _pick(self, nodes: list[int] | tuple[int, ...]) -> int:
        return nodes[int(self._random() * len(nodes))]

    def _move(self, room: int) -> None:
        """Try one random change that adds at most `room` channels."""
        count = len(self._trees)
        index = int(self._random() * count)
        if count > 1 and self._random() < _TRANSFER:
            self._transfer(index, (index + 1 + int(self._random() * (count - 1))) % count, room)
        elif tree := self._rewire(index, None, 1 + int(self._random() * 2), room):
            self._trees[index] = tree

    def _transfer(self, giver: int, taker: int, room: int) -> None:
        """Move a branch's destinations to another tree, which may hand a branch back."""
        self._steps -= 1
        before = self._trees.copy(), self._terminals.copy()
        most = self._channels() + room
        moving = [(node, taker) for node in self._detach_branch(giver)]
        if self._random() < _SWAP:
            moving += [(node, giver) for node in self._detach_branch(taker)]
        for node, index in moving:
            other = giver + taker - index
            if not any(self._insert(at, node, 0, most - self._channels()) for at in (index, other)):
                self._trees, self._terminals = before
                return

    def _detach_branch(self, index: int) -> list[int]:
        """Take away the destinations beyond a random node. Returns them, nearest first."""
        tree, source = self._trees[index], self._request.source
        root = self._pick(list(tree))
        beyond = []
        queue = [(source, -1, False)]
        for node, parent, inside in queue:
            if (inside or node == root) and node != source and node in self._terminals[index]:
                beyond.append(node)
            queue += [(n, node, inside or node == root) for n in tree[node] if n != parent]
        terminals = self._terminals[index] = self._terminals[index].difference(beyond)
        tree = self._trees[index] = tree.copy()
        for node in reversed(beyond):
            if node in tree:
                _trim(tree, node, terminals)
        return beyond

    def _insert(self, index: int, node: int, cuts: int, room: int) -> bool:
        tree = self._rewire(index, node, cuts, room)
        if tree:
            self._trees[index], self._terminals[index] = tree, self._terminals[index] | {node}
        return tree is not None

    def _rewire(self, index: int, newcomer: int | None, cuts: int, room: int) -> Tree | None:
        """A copy of a tree, cut and joined again, with the newcomer in it. None if that fails."""
        self._steps -= 1
        layer, terminals = self._layers[index], self._terminals[index]
        tree = self._trees[index].copy()
        most = len(tree) + room
        ends: list[int] = []  # where cuts were made; the latest is the next to be joined
        cut: set[tuple[int, int]] = set()  # edges that this move must not lay again
        pieces = 1
        if newcomer is not None:
            terminals = terminals | {newcomer}
        for _ in range(cuts):
            node = self._pick(list(tree))
            if tree[node]:
                other = self._pick(tree[node])
                ends += _cut(tree, node, other, terminals)
                cut |= {(node, other), (other, node)}
                pieces += 1
        if newcomer is not None and newcomer not in tree:
            tree[newcomer] = ()
            ends.append(newcomer)
            pieces += 1

        for _ in range(_JOINS_PER_MOVE):
            if pieces == 1:
                break
            self._steps -= 1
            while ends[-1] not in tree:
                ends.pop()
            path = self._path_out(layer, tree, ends[-1], cut, most + _SLACK - len(tree))
            if not path:
                return None
            landing = path[0]
            rivals = tree[landing]
            _lay(tree, path)
            pieces -= 1
            if len(rivals) == 2 and not self._branches[landing]:
                other = self._pick(rivals)
                ends += _cut(tree, landing, other, terminals)
                cut |= {(landing, other), (other, landing)}
                pieces += 1
        fits = pieces == 1 and len(tree) <= most
        return tree if fits and self._within_reach(layer, tree) else None

    def _path_out(
        self, layer: _Layer, tree: Tree, start: int, cut: set[tuple[int, int]], room: int
    ) -> list[int]:
        """A short path from another piece to the piece that holds `start`; empty if none."""
        branches, neighbours, chance = self._branches, layer.neighbours, self._random
        came_from = {start: -1}
        piece = [start]
        frontier = []
        for node in piece:
            edges = tree[node]
            if len(edges) < 2 or branches[node]:
                frontier.append(node)
            for other in edges:
                if other not in came_from:
                    came_from[other] = -1
                    piece.append(other)

        full: list[tuple[int, int]] = []
        for _ in range(room + 1):
            landings = []
            onward = []
            for node in frontier:
                for other in neighbours[node]:
                    if other in came_from or (node, other) in cut:
                        continue
                    if other not in tree:
                        came_from[other] = node
                        onward.append(other)
                    elif len(tree[other]) < 2 or branches[other]:
                        landings.append((other, node))
                    else:
                        full.append((other, node))
            if landings or not onward or (full and chance() < _EJECT):
                break
            frontier = onward
        else:
            landings = []
        landings = landings or full
        if not landings:
            return []
        path = list(landings[int(chance() * len(landings))])
        while came_from[path[-1]] != -1:
            path.append(came_from[path[-1]])
        return path

    def _within_reach(self, layer: _Layer, tree: Tree) -> bool:
        budgets = self._budgets
        if not budgets:
            return True
        queue = [(self._request.source, -1, nothing_spent(budgets))]
        for node, parent, spent in queue:
            if not within(budgets, spent):
                return False
            for child in tree[node]:
                if child != parent:
                    step = (node, child, layer.fibre_to[node][child])
                    queue.append((child, node, spend(budgets, spent, step)))
        return True


def _undirected(draft: Draft) -> Tree:
    tree: Tree = {}
    for tail, head, _ in draft.links.values():
        _lay(tree, [tail, head])
    return tree


def _lay(tree: Tree, path: list[int]) -> None:
    previous = path[0]
    for node in path[1:]:
        tree[previous] = (*tree.get(previous, ()), node)
        tree[node] = (*tree.get(node, ()), previous)
        previous = node


def _cut(tree: Tree, a: int, b: int, terminals: set[int]) -> tuple[int, int]:
    """Remove an edge and what then leads nowhere. Returns the two loose ends."""
    tree[a] = _without(tree[a], b)
    tree[b] = _without(tree[b], a)
    return _trim(tree, a, terminals), _trim(tree, b, terminals)


def _without(nodes: tuple[int, ...], node: int) -> tuple[int, ...]:
    at = nodes.index(node)
    return nodes[:at] + nodes[at + 1 :]


def _trim(tree: Tree, node: int, terminals: set[int]) -> int:
    """Remove the dead end at `node`, if it is one. Returns the node where that stops."""
    while node not in terminals and len(tree[node]) == 1:
        (neighbour,) = tree.pop(node)
        tree[neighbour] = _without(tree[neighbour], node)
        node = neighbour
    return node
