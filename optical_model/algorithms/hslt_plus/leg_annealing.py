"""Simulated annealing of two legs together. The .pxd file beside this gives its C types.

A move takes some destinations out of one leg or both, and puts them back by shortest paths at
slightly random prices. Legs that are apart mostly meet their destinations in opposite orders, so
the second leg takes them back in reverse.
"""

from collections.abc import MutableSequence

from optical_model.algorithms.hslt_plus.random_numbers import RandomNumbers
from optical_model.algorithms.hslt_plus.two_legs import TwoLegs
from optical_model.request import Pause
from optical_model.search.heap import floats, ints

# Costs are in units of the mean fibre's length.
_UNSERVED, _UNPROTECTED = 1e9, 1e6
_TREE = 8.0  # on the way; of the forests that are seen, fewer trees always win
_ANY_LENGTH = 1e4
_HEAT = 3.5  # the mean that a move may add, at first
_BOTH = 0.7  # the share of moves that change both legs
_SECOND_BRANCH = 0.5  # the chance that a move takes out two
_REORDER = 0.55  # the chance of one more reversal in the queue
_IN_REVERSE = 0.75  # the chance that the second leg's queue follows from the first leg
_JITTER, _CALM, _CALM_JITTER = 3.0, 0.25, 0.3  # how prices vary, mostly and sometimes
_TOLERANCE = 1e-6
_ANY_PRICE = 1e18
_DRAWS = 1024


class LegAnnealing:
    """With `few_trees` it saves trees before channels, and otherwise only channels.

    After each `run`, the legs are the best that it has seen.
    """

    def __init__(self, two_legs: TwoLegs, few_trees: bool, pause: Pause) -> None:
        self._pause = pause
        self._legs, self._rng = two_legs, RandomNumbers()
        legs = self._legs  # unlike an argument, this has a C type
        self._tree_price = _TREE if few_trees else 0.0
        self._steps = 0  # path searches so far
        arcs = len(legs.lengths)
        self._unit = sum(legs.lengths) / arcs or 1.0
        self._draws = floats(_DRAWS + arcs)
        for at in range(_DRAWS + arcs):
            self._draws[at] = self._rng.random()
        self._saved, self._best = ints(len(legs.state)), ints(len(legs.state))
        self._queue, self._queued = ints(legs.members), 0
        self._lone = ints(legs.members)
        self._member_at = ints(legs.nodes, -1)
        for member in range(legs.members):
            self._member_at[legs.node_of[member]] = member
        self.trees = self.lacking = 0  # as last counted; a member lacks a path that it should have
        self._length = 0.0

    def excuse(self, nodes: list[int]) -> None:
        """These need no second path."""
        for node in nodes:
            self._lone[self._member_at[node]] = 1

    def run(self, steps: int) -> None:
        """Start hot, and cool to nothing."""
        legs, end = self._legs, self._steps + steps
        cost = self._count()
        least = self._rank(cost)
        _copy(legs.state, self._best)
        while self._steps < end:
            self._pause()
            heat = _HEAT * (end - self._steps) / steps
            most = cost + heat * self._rng.exponential() + _TOLERANCE
            _copy(legs.state, self._saved)
            self._steps += 1
            if not self._move(most):
                _copy(self._saved, legs.state)
                continue
            cost = self._count()
            if self._rank(cost) < least - _TOLERANCE:
                least = self._rank(cost)
                _copy(legs.state, self._best)
        _copy(self._best, legs.state)
        self._count()

    def _move(self, most: float) -> bool:
        """Returns whether it ends at a cost of at most this."""
        legs, rng = self._legs, self._rng
        leg = rng.below(2)
        both = rng.random() < _BOTH
        self._drop_branch(leg)
        if rng.random() < _SECOND_BRANCH:
            self._drop_branch(leg)
        self._line_up(leg)
        for at in range(self._queued if both else 0):
            legs.drop(1 - leg, self._queue[at])
        for tree in range(legs.trees):
            if legs.leg(tree) >= 0:
                legs.trim(tree)
        self._reorder()
        if not self._put_back(leg, most):
            return False
        if both:
            if rng.random() < _IN_REVERSE:
                self._line_up(1 - leg)
            else:
                self._reorder()
            if not self._put_back(1 - leg, most):
                return False
        return self._count() <= most

    def _drop_branch(self, leg: int) -> None:
        legs = self._legs
        tree = legs.home(leg, self._rng.below(legs.members))
        if tree >= 0:
            legs.drop_from(tree, legs.head(tree, self._rng.below(legs.size(tree))))

    def _line_up(self, leg: int) -> None:
        """Queue all that this leg lacks, in the reverse of the other leg's order."""
        legs, other = self._legs, 1 - leg
        self._queued = 0
        for tree in range(legs.trees):
            for at in range(legs.size(tree) - 1 if legs.leg(tree) == other else -1, -1, -1):
                member = self._member_at[legs.head(tree, at)]
                if member >= 0 and legs.home(other, member) == tree and legs.home(leg, member) < 0:
                    self._queue[self._queued] = member
                    self._queued += 1
        for member in range(legs.members):
            if legs.home(leg, member) < 0 and legs.home(other, member) < 0:
                self._queue[self._queued] = member
                self._queued += 1

    def _reorder(self) -> None:
        """Reverse some stretches of the queue."""
        while self._queued > 1 and self._rng.random() < _REORDER:
            # One draw a statement: C does not say in which order a call's arguments are worked out.
            one = self._rng.below(self._queued)
            other = self._rng.below(self._queued)
            low, high = min(one, other), max(one, other)
            while low < high:
                self._queue[low], self._queue[high] = self._queue[high], self._queue[low]
                low, high = low + 1, high - 1

    def _put_back(self, leg: int, most: float) -> bool:
        """Serve the queue by this leg. Returns False as soon as that costs too much."""
        legs = self._legs
        self._draw_prices()
        self._count()
        spent = self._length + self._tree_price * self.trees
        for at in range(self._queued):
            member = self._queue[at]
            if legs.home(leg, member) >= 0 or (leg and self._lone[member]):
                continue
            tree = self._cheapest(leg, member)
            if tree < 0:
                spent += self._tree_price
                if spent > most:
                    return False
                tree = self._open(leg, member)
            if tree < 0:
                spent += _UNPROTECTED - self._tree_price
            else:
                spent += legs.accept(tree, leg, member) / self._unit
            if spent > most:
                return False
        return True

    def _draw_prices(self) -> None:
        legs = self._legs
        start = self._rng.below(_DRAWS)
        jitter = _CALM_JITTER if self._rng.random() < _CALM else _JITTER
        for arc in range(len(legs.lengths)):
            legs.paths.prices[arc] = legs.lengths[arc] * (1 + jitter * self._draws[start + arc])

    def _cheapest(self, leg: int, member: int) -> int:
        """Which of the leg's trees makes the best offer, or -1. That offer is then the latest."""
        legs = self._legs
        best, least, latest = -1, _ANY_PRICE, -1
        for tree in range(legs.trees):
            if legs.leg(tree) == leg:
                self._steps += 1
                price, latest = legs.offer(tree, leg, member, least), tree
                if 0 <= price < least:
                    best, least = tree, price
        if best >= 0 and best != latest:
            legs.offer(best, leg, member, _ANY_PRICE)
        return best

    def _open(self, leg: int, member: int) -> int:
        """An empty tree that makes an offer, or -1. The first ones have most spectrum free."""
        legs = self._legs
        share = self._rng.random()
        first = int(legs.trees * share * share)
        for at in range(legs.trees):
            tree = (first + at) % legs.trees
            if legs.leg(tree) < 0:
                self._steps += 1
                if legs.offer(tree, leg, member, _ANY_PRICE) >= 0:
                    return tree
        return -1

    def _count(self) -> float:
        """Returns the cost."""
        legs = self._legs
        self.trees = self.lacking = 0
        self._length = missing = 0.0
        for tree in range(legs.trees):
            if legs.leg(tree) >= 0:
                self.trees += 1
                self._length += legs.length(tree) / self._unit
        for member in range(legs.members):
            for leg in range(2 - self._lone[member]):
                if legs.home(leg, member) < 0:
                    self.lacking += 1
                    missing += _UNPROTECTED if leg else _UNSERVED
        return missing + self._tree_price * self.trees + self._length

    def _rank(self, cost: float) -> float:
        return cost + _ANY_LENGTH * self.trees if self._tree_price else cost


def _copy(source: MutableSequence[int], target: MutableSequence[int]) -> None:
    target[:] = source
