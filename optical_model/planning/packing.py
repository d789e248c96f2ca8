"""Demands in their places, and what it costs to push one out. The .pxd file gives its C types."""

import random
from array import array
from collections.abc import Sequence
from operator import itemgetter

from optical_model.assignment.branches import BranchSearch, Kind, kind_of
from optical_model.assignment.holders import FREE, Holders
from optical_model.assignment.holders import Place as Place  # empty while a demand has none
from optical_model.planning.shapes import Shapes
from optical_model.request import Request

_DRAWS = 4096


class Packing(Holders):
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
        super().__init__(requests[0].network, slots, len(requests))
        self.places: list[Place] = [[] for _ in requests]
        self.unit, self.jitter = 1.0, 0.0  # the share by which prices vary from try to try
        self._requests, self._shapes = requests, shapes
        self._searches: dict[Kind, BranchSearch] = {}
        self._rng = rng
        self._draws = array("d", [rng.random() for _ in range(_DRAWS + self.arcs)])

    def cheapest(self, demand: int, pushing: bool) -> Place:
        """A place for a demand that has none; empty if there is none. It changes nothing."""
        self.begin()
        self.pushing = pushing
        start = int(self._rng.random() * _DRAWS)
        for arc in range(self.arcs):
            self.load[arc] = self.unit * (1 + self.jitter * self._draws[start + arc])
        if shapes := self._shapes[demand]:
            shapes.try_another(self._rng)
            return min([self.fit(shape.branches) for shape in shapes.known], key=itemgetter(0))[1]
        request = self._requests[demand]
        kind = kind_of(request)
        if kind not in self._searches:
            self._searches[kind] = BranchSearch(kind)
        wanted = set(request.destinations)
        place = self._searches[kind].cover(request, self, wanted)
        return [] if wanted else place

    def put(self, demand: int, place: Place) -> None:
        self.places[demand] = place
        self._mark(place, demand)

    def lift(self, demand: int) -> Place:
        place, self.places[demand] = self.places[demand], []
        self._mark(place, FREE)
        return place

    def _mark(self, place: Place, holder: int) -> None:
        for draft in place:
            self.mark(draft.arcs(), draft.wavelength, draft.signal.slots, holder)


def last_slot(place: Place) -> int:
    return max([draft.wavelength + draft.signal.slots - 1 for draft in place], default=0)


def size(place: Place) -> int:
    """Its slots times fibres."""
    return sum([len(draft.links) * draft.signal.slots for draft in place])
