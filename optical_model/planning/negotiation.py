"""Demands that may share channels for a while, at a price. The .pxd file gives its C types.

It is the negotiated congestion of PathFinder (L. McMurchie and C. Ebeling, 1995). A channel gets
dearer for as long as it is shared, until all but one of its holders have found another way. That
suits trees, as pushing out a whole tree for the sake of one channel undoes too much.
"""

import random
from collections.abc import Sequence

from optical_model.assignment.holders import FREE, Place
from optical_model.planning.packing import Packing
from optical_model.planning.shapes import Shapes
from optical_model.request import Request
from optical_model.search.heap import floats, ints

# Tuned on a multicast list for nobel-eu. At first, sharing a channel adds 1 to `_UNIT`.
_UNIT, _JITTER = 0.3, 1.0
_RISE, _MEMORY = 0.3, 0.99  # in each round, for a shared channel; and what is left of earlier rises
_WARINESS = 0.3  # the share of those rises that is paid even while the channel is free


class Negotiation(Packing):
    """Its table of holders has only what the network had in use, so it never pushes anyone."""

    def __init__(
        self,
        requests: Sequence[Request],
        shapes: Sequence[Shapes | None],
        slots: int,
        rng: random.Random,
    ) -> None:
        super().__init__(requests, shapes, slots, rng)
        self.unit, self.jitter = _UNIT, _JITTER
        channels = (slots + 1) * self.arcs
        self._count, self._history = ints(channels), floats(channels)  # slot by slot, for each arc

    def reconsider(self, demand: int) -> None:
        """Move it if another place is no dearer, or if its own is above the slots."""
        old = self.lift(demand)
        new = self.cheapest(demand, True)
        self.put(demand, new if self._bill(new) <= self._bill(old) and new else old)

    def is_settled(self, demand: int) -> bool:
        """Whether it is within the slots, and shares no channel."""
        for draft in self.places[demand]:
            first, width = draft.wavelength, draft.signal.slots
            if first + width - 1 > self.slots:
                return False
            for arc in draft.arcs():
                for slot in range(first, first + width):
                    if self._count[slot * self.arcs + arc] > 1:
                        return False
        return True

    def raise_prices(self) -> None:
        for at in range((self.slots + 1) * self.arcs):
            self._history[at] = _MEMORY * self._history[at] + _RISE * (self._count[at] > 1)

    def price(self, first: int, width: int) -> bool:
        Packing.price(self, first, width)
        for arc in range(self.arcs):
            self.prices[arc] += self.toll(arc, first, width)
        return True

    def toll(self, arc: int, first: int, width: int) -> float:
        total = 0.0
        for slot in range(first, first + width):
            at = slot * self.arcs + arc
            total += self._count[at] * (1 + self._history[at]) + _WARINESS * self._history[at]
        return total

    def mark(self, arcs: list[int], first: int, width: int, holder: int) -> None:
        change = -1 if holder == FREE else 1
        for arc in arcs:
            for slot in range(first, first + width):
                self._count[slot * self.arcs + arc] += change
                if self._shared:
                    self._count[slot * self.arcs + (arc ^ 1)] += change

    def _bill(self, place: Place) -> float:
        total = 0.0
        for draft in place:
            first, width = draft.wavelength, draft.signal.slots
            if first + width - 1 > self.slots:
                return self.infinite
            for arc in draft.arcs():
                total += width * self.unit + self.toll(arc, first, width)
        return total
