"""Demands in their places, and what it costs to push one out. The .pxd file gives its C types."""

import random
from array import array
from collections.abc import Sequence
from operator import itemgetter

from optical_model.assignment.branches import BranchSearch, Kind, Market, kind_of
from optical_model.draft import Draft
from optical_model.planning.shapes import Shapes
from optical_model.request import Request
from optical_model.search.heap import floats, ints
from optical_model.spectrum.masks import run_of

_FREE, _DARK = -1, -2  # in place of a holder
_DRAWS = 4096

Place = list[Draft]  # a demand's branches; empty while it has no place


class Packing(Market):
    """A channel costs about `unit`, and its holder's weight on top. All requests share a plant.

    It uses only the first `slots`, which may be changed to any number up to the first one given.
    """

    def __init__(
        self,
        requests: Sequence[Request],
        shapes: Sequence[Shapes | None],
        slots: int,
        rng: random.Random,
    ) -> None:
        network = requests[0].network
        super().__init__(2 * len(network.fibres), slots, 0.0)
        self.places: list[Place] = [[] for _ in requests]
        self.unit, self.jitter = 1.0, 0.0  # the share by which prices vary from try to try
        self._requests, self._shapes = requests, shapes
        self._shared, self._fixed = not network.grid.fibre_pairs, not network.grid.flexible
        self._holder = ints((slots + 1) * self.arcs, _FREE)  # slot by slot, for each arc
        for arc, mask in enumerate(requests[0].free):
            for slot, bit in enumerate(f"{mask:0{slots + 1}b}"[::-1][: slots + 1]):
                if bit == "0":
                    self._holder[slot * self.arcs + arc] = _DARK
        self._weight = floats(len(requests))
        self._head = ints(self.arcs)
        for tail, neighbours in enumerate(network.graph.whole.adjacent):
            for head, fibre in neighbours:
                self._head[2 * fibre + (tail > head)] = head
        self._searches: dict[Kind, BranchSearch] = {}
        self._taken: list[Draft] = []  # by the demand that is being placed
        self._pushing = False
        self._rng = rng
        self._draws = array("d", [rng.random() for _ in range(_DRAWS + self.arcs)])

    def weigh(self, demand: int, more: float) -> None:
        self._weight[demand] += more

    def cheapest(self, demand: int, pushing: bool) -> Place:
        """A place for a demand that has none; empty if there is none. It changes nothing."""
        self._taken, self._pushing = [], pushing
        start = int(self._rng.random() * _DRAWS)
        for arc in range(self.arcs):
            self.load[arc] = self.unit * (1 + self.jitter * self._draws[start + arc])
        if shapes := self._shapes[demand]:
            shapes.try_another(self._rng)
            return min([self._fit(shape.branches) for shape in shapes.known], key=itemgetter(0))[1]
        request = self._requests[demand]
        kind = kind_of(request)
        if kind not in self._searches:
            self._searches[kind] = BranchSearch(kind)
        wanted = set(request.destinations)
        place = self._searches[kind].cover(request, self, wanted)
        return [] if wanted else place

    def holders(self, place: Place) -> list[int]:
        """The demands that are in its way."""
        found = set()
        for draft in place:
            first, width = draft.wavelength, draft.signal.slots
            for arc in draft.arcs():
                for slot in range(first, first + width):
                    found.add(self._holder[slot * self.arcs + arc])
        found.discard(_FREE)
        return sorted(found)

    def put(self, demand: int, place: Place) -> None:
        self.places[demand] = place
        self._mark(place, demand)

    def lift(self, demand: int) -> Place:
        place, self.places[demand] = self.places[demand], []
        self._mark(place, _FREE)
        return place

    def price(self, first: int, width: int) -> bool:
        for arc in range(self.arcs):
            self.prices[arc] = self._price_on(arc, first, width)
        for draft in self._taken:
            if first - draft.signal.slots < draft.wavelength < first + width:
                self._keep_off(draft)
        return True

    def take(self, draft: Draft) -> None:
        self._taken.append(draft)

    def _price_on(self, arc: int, first: int, width: int) -> float:
        price, last = width * self.load[arc], _FREE
        for slot in range(first, first + width):
            holder = self._holder[slot * self.arcs + arc]
            if holder not in (_FREE, last):
                price += self._weight[holder] if self._pushing and holder >= 0 else self.dark
                last = holder
        return price

    def _fit(self, shape: Place) -> tuple[float, Place]:
        """Each of a protected demand's trees on its cheapest run, and the price of them all."""
        total = 0.0
        place: Place = []
        for draft in shape:
            arcs, width = array("i", draft.arcs()), draft.signal.slots
            barred = 0
            for other in place:
                if self._is_in_the_way(other, draft):
                    barred |= run_of(other.wavelength, other.signal.slots)
            least, best = self.dark, 0
            for first in range(1, self.slots + 2 - width):
                price = 0.0
                for at in range(len(arcs)):
                    price += self._price_on(arcs[at], first, width)
                if price < least and not barred & run_of(first, width):
                    least, best = price, first
            if not best:
                return self.dark, []
            total += least
            place.append(draft.at(best))
        return total, place

    def _is_in_the_way(self, one: Draft, other: Draft) -> bool:
        if self._fixed and one.leg == other.leg:  # as one tree, they may share only the source
            return len(one.closed & other.closed) > 1
        if self._shared:
            return not one.links.keys().isdisjoint(other.links)
        return not set(one.arcs()).isdisjoint(other.arcs())

    def _keep_off(self, draft: Draft) -> None:
        for arc in draft.arcs():
            self.prices[arc] = self.dark
            if self._shared:
                self.prices[arc ^ 1] = self.dark
        # On a fixed grid, branches on one wavelength are one tree, so they may share no node.
        for arc in range(self.arcs if self._fixed else 0):
            if self._head[arc] in draft.closed:
                self.prices[arc] = self.dark

    def _mark(self, place: Place, holder: int) -> None:
        for draft in place:
            first, width = draft.wavelength, draft.signal.slots
            for arc in draft.arcs():
                for slot in range(first, first + width):
                    self._holder[slot * self.arcs + arc] = holder
                    if self._shared:
                        self._holder[slot * self.arcs + (arc ^ 1)] = holder


def last_slot(place: Place) -> int:
    return max([draft.wavelength + draft.signal.slots - 1 for draft in place], default=0)


def size(place: Place) -> int:
    """Its slots times fibres."""
    return sum([len(draft.links) * draft.signal.slots for draft in place])
