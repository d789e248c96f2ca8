"""Simulated annealing for `hslt-plus`. The .pxd file beside this gives its C types.

A budget may be overspent on the way, at a price, which lets the search cross from one forest
within the limits to another. Only forests within them are kept.
"""

from optical_model.algorithms.hslt_plus.rewiring import Rewiring
from optical_model.algorithms.hslt_plus.undirected import Forest
from optical_model.draft import Draft
from optical_model.request import Request
from optical_model.search.heap import ints

# Costs are in units: a channel, or the mean length of the first forest's channels.
_SLACK = 2.0
_HEAT = 1.0  # the mean that a move may add, at first
_PENALTY = 40.0  # for overspending by a whole budget
_TRANSFER = 0.4  # the share of moves that hand a branch to another tree
_SWAP = 0.5  # the chance that the other tree hands one back
_TOLERANCE = 1e-7  # for the rounding in a running sum of lengths
_ANY_COST = 1e18


class Search:
    """A forest being improved. Each destination belongs to one tree, or is `unserved`."""

    def __init__(self, request: Request, drafts: list[Draft], reaching: list[int]) -> None:
        self.unserved = sorted(set(request.destinations).difference(*(d.taps for d in drafts)))
        self._forest, self._pause = Forest(request, drafts), request.pause
        self._pause_at = 0
        self._unit = self._forest.cost / sum(len(draft.links) for draft in drafts)
        self._moves = Rewiring(self._forest, _SLACK * self._unit)
        self._trees = len(drafts)  # those still in use, which are the first
        self._most_cuts = 4 if request.by_km else 2
        self._excess = 0.0
        self._wavelengths = [draft.wavelength for draft in drafts]
        self._reaching = reaching
        self._moving = ints(2 * len(request.destinations))

    def drafts(self) -> list[Draft]:
        return self._forest.drafts()

    def score(self) -> tuple[int, int, float]:
        """Less is better: unserved destinations, then trees, then cost."""
        trees = sum(self._forest.size[tree] > 0 for tree in range(self._trees))
        return len(self.unserved), trees, self._forest.cost

    def save_trees(self, steps: int) -> None:
        """Serve everyone, then do without as many trees as possible."""
        end = self._moves.steps + steps
        if self._absorb(end):
            while self._trees > 1 and self._drop_last_tree(end):
                pass

    def save_cost(self, steps: int, least_possible: float) -> None:
        """Start hot, cool to nothing, and end on the best seen."""
        forest, moves = self._forest, self._moves
        end = moves.steps + steps
        best, least = forest.logged, forest.cost
        while moves.steps < end and least > least_possible:
            self._pause_now_and_then()
            self._move(_HEAT * (end - moves.steps) / steps)
            if forest.cost < least - _TOLERANCE * self._unit and self._excess == 0:
                best, least = forest.logged, forest.cost
        forest.undo(best)
        self._excess = 0.0

    def _pause_now_and_then(self) -> None:
        """A pause at every step would slow small networks down."""
        if self._moves.steps >= self._pause_at:
            self._pause_at = self._moves.steps + 16
            self._pause()

    def _drop_last_tree(self, end: int) -> bool:
        forest = self._forest
        before = forest.logged
        self._trees -= 1
        count = self._detach(self._trees, forest.source, -1, 0)
        self.unserved = [self._moving[at] for at in range(count)]
        if self._absorb(end):
            return True
        forest.undo(before)
        self._trees += 1
        self.unserved = []
        return False

    def _absorb(self, end: int) -> bool:
        """Fit the unserved into the trees at any cost, and then come within the budgets."""
        if not _could_reach(self._wavelengths[: self._trees], self._reaching, self.unserved):
            return False
        forest, moves = self._forest, self._moves
        within, unserved = forest.logged, self.unserved.copy()
        while (self.unserved or self._excess > 0) and moves.steps < end:
            self._pause_now_and_then()
            if self.unserved and self._insert_one():
                if self._excess == 0:
                    within, unserved = forest.logged, self.unserved.copy()
            else:
                self._move(_SLACK)
        if self._excess > 0:
            forest.undo(within)
            self.unserved, self._excess = unserved, 0.0
        return not self.unserved

    def _insert_one(self) -> bool:
        forest, moves = self._forest, self._moves
        before, at = forest.logged, moves.rng.below(len(self.unserved))
        # One draw a statement: C does not say in which order a call's arguments are worked out.
        cuts = moves.rng.below(2)
        tree = moves.rng.below(self._trees)
        if not moves.rewire(tree, self.unserved[at], cuts, _ANY_COST):
            forest.undo(before)
            return False
        del self.unserved[at]
        self._excess = forest.excess()
        return True

    def _move(self, heat: float) -> None:
        """Try one random change, and keep it unless it is worse by more than the heat allows."""
        forest, moves = self._forest, self._moves
        before = forest.logged
        room = heat * moves.rng.exponential() + _PENALTY * self._excess + _TOLERANCE
        most = forest.cost + room * self._unit
        tree = moves.rng.below(self._trees)
        if self._trees > 1 and moves.rng.random() < _TRANSFER:
            other = (tree + 1 + moves.rng.below(self._trees - 1)) % self._trees
            worked = self._transfer(tree, other, most)
        else:
            worked = moves.rewire(tree, -1, 1 + moves.rng.below(self._most_cuts), most)
        if worked:
            excess = forest.excess()
            if forest.cost + _PENALTY * excess * self._unit <= most:
                self._excess = excess
                return
        forest.undo(before)

    def _transfer(self, giver: int, taker: int, most: float) -> bool:
        """Move a branch's destinations to another tree, which may hand a branch back."""
        forest, moves = self._forest, self._moves
        moves.steps += 1
        given = count = self._detach_branch(giver, 0)
        if moves.rng.random() < _SWAP:
            count = self._detach_branch(taker, count)
        for at in range(count):
            tree, before = taker if at < given else giver, forest.logged
            if not moves.rewire(tree, self._moving[at], 0, most):
                forest.undo(before)
                if not moves.rewire(giver + taker - tree, self._moving[at], 0, most):
                    return False
        return True

    def _detach_branch(self, tree: int, count: int) -> int:
        forest = self._forest
        nodes = forest.walk(tree, forest.source, -1)
        root = forest.order[self._moves.rng.below(nodes)]
        return self._detach(tree, root, forest.feed[root], count)

    def _detach(self, tree: int, root: int, behind: int, count: int) -> int:
        """Take away the destinations from `root` on, and list them, nearest first, in `_moving`.

        `count` is how many it holds before, and the result how many after.
        """
        forest = self._forest
        first = count
        for at in range(forest.walk(tree, root, behind)):
            node = forest.order[at]
            if node != forest.source and forest.terminal[tree * forest.nodes + node]:
                forest.toggle_terminal(tree, node)
                self._moving[count] = node
                count += 1
        for at in range(first, count):
            forest.trim(tree, self._moving[at])
        return count


def _could_reach(wavelengths: list[int], reaching: list[int], nodes: list[int]) -> bool:
    held = sum(1 << wavelength for wavelength in wavelengths)
    return all(reaching[node] & held for node in nodes)
