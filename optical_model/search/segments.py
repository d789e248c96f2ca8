"""How far light gets before it needs a regenerator. The .pxd file gives its C types.

It searches on all wavelengths at once. A way to a node counts only for the wavelengths on which no
cheaper way has arrived with as much of every budget to spare.
"""

from __future__ import annotations

import heapq
from collections.abc import Collection, Sequence

from optical_model.plant.graph import Graph, Step
from optical_model.search.budget import Budget, Spent
from optical_model.search.heap import floats


class Label:
    """One way of reaching a node. A start has no label `before` it."""

    def __init__(self, node: int, cost: float, spent: Spent, mask: int, origin: object) -> None:
        self.node, self.cost, self.spent = node, cost, spent
        self.mask = mask  # the first slots of the runs that are free all the way
        self.origin = origin  # the caller's note on the start
        self.before: Label | None = None
        self.fibre = -1

    def steps(self) -> list[Step]:
        """From its start."""
        path, label = [], self
        while label.before is not None:
            path.append((label.before.node, label.node, label.fibre))
            label = label.before
        path.reverse()
        return path


class SegmentSearch:
    """For one signal. `masks` say where its run can begin on each arc."""

    def __init__(
        self, graph: Graph, masks: list[int], prices: Sequence[float], budgets: Sequence[Budget]
    ) -> None:
        self._adjacent, self._masks, self._prices = graph.adjacent, masks, prices
        self._budgets = len(budgets)
        self._limits = floats(self._budgets)
        self._costs = [each.costs for each in budgets]
        for at, each in enumerate(budgets):
            self._limits[at] = each.limit
        self.was_crowded = False  # whether the latest search lacked spectrum anywhere

    def spread(
        self, starts: list[Label], closed: Collection[int], goals: Collection[int], most: float
    ) -> dict[int, list[Label]]:
        """The ways to each node, cheapest first. It ends at a goal, or at a cost of `most`."""
        settled: dict[int, list[Label]] = {}
        heap = [(each.cost, order, each) for order, each in enumerate(starts)]
        heapq.heapify(heap)
        order = len(heap)
        self.was_crowded = False
        while heap:
            label = heapq.heappop(heap)[2]
            if label.cost >= most:
                break
            if not self._is_new(label, settled.get(label.node)):
                continue
            settled.setdefault(label.node, []).append(label)
            if label.node in goals:
                break
            for head, fibre in self._adjacent[label.node]:
                onward = None if head in closed else self._step(label, head, fibre)
                if onward is not None and self._is_new(onward, settled.get(head)):
                    order += 1
                    heapq.heappush(heap, (onward.cost, order, onward))
        return settled

    def _step(self, label: Label, head: int, fibre: int) -> Label | None:
        arc = 2 * fibre + (label.node > head)
        spent = []
        for budget in range(self._budgets):
            amount = label.spent[budget] + self._costs[budget][arc]
            if amount > self._limits[budget]:
                return None
            spent.append(amount)
        mask = label.mask & self._masks[arc]
        if not mask:
            self.was_crowded = True
            return None
        onward = Label(head, label.cost + self._prices[arc], tuple(spent), mask, label.origin)
        onward.before, onward.fibre = label, fibre
        return onward

    def _is_new(self, label: Label, others: list[Label] | None) -> bool:
        """Take from its mask what the others offer for less. Returns whether any is left."""
        for other in others or ():
            for budget in range(self._budgets):
                if other.spent[budget] > label.spent[budget]:
                    break
            else:
                label.mask &= ~other.mask
                if not label.mask:
                    return False
        return True
