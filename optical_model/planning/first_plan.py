"""The plan that the search starts from: the demands one by one, with First-Fit."""

import copy
from contextlib import suppress
from typing import NamedTuple

from optical_model.assignment.first_fit import first_fit_legs
from optical_model.errors import Blocked
from optical_model.grafting import by_leg
from optical_model.network import OpticalNetwork
from optical_model.planning.packing import Place
from optical_model.planning.regenerators import Allotment
from optical_model.planning.shapes import Shapes
from optical_model.request import Request
from optical_model.routing import ALGORITHMS
from optical_model.solving import solve
from optical_model.spectrum.masks import run_of


class Entry(NamedTuple):
    """A demand in the first plan."""

    shapes: Shapes | None = None  # if it is protected or regenerated
    place: Place | None = None  # none if those before it left no room
    refusal: str = ""  # why it could not be served even alone


class FirstPlan:
    """It has an entry for each demand so far, so it can be left off at any moment.

    Repeated demands share a request, and so whatever is found out about it alone.
    """

    def __init__(self, network: OpticalNetwork) -> None:
        self.entries: list[Entry] = []
        self._ledger = network.occupancy.snapshot()
        self._allotment = Allotment(network)
        self._alone: dict[int, Entry] = {}  # by the id of a request

    def add(self, request: Request) -> None:
        request.pause()
        self.entries.append(self._entry(request) if request.destinations else Entry())

    def finish(self) -> None:
        self._allotment.share_out()

    def _entry(self, given: Request) -> Entry:
        try:
            request, shapes = self._allotment.take(given)
        except Blocked as blocked:
            return Entry(refusal=str(blocked))
        if shapes is None and request.limits.protection:
            shapes = self._on_its_own(request).shapes
        place = self._first_fit(request, shapes)
        for draft in place:
            self._ledger.take(draft.arcs(), run_of(draft.wavelength, draft.signal.slots))
        return Entry(shapes, place) if place or shapes else self._on_its_own(request)

    def _first_fit(self, alone: Request, shapes: Shapes | None) -> Place:
        network = copy.copy(alone.network)
        network.occupancy = self._ledger
        request = alone._replace(network=network)
        if shapes:
            place = [draft.at(0) for draft in shapes.known[0].branches]
            return place if first_fit_legs(request, by_leg(request, place)) else []
        return [] if request.limits.protection else _by_hslt(request)

    def _on_its_own(self, request: Request) -> Entry:
        """With no place."""
        if id(request) not in self._alone:
            entry = Entry()
            try:
                if request.limits.protection:
                    entry = Entry(Shapes(request))
                elif not _by_hslt(request):
                    solve(request, ALGORITHMS["hslt-plus"])
            except Blocked as blocked:
                entry = Entry(refusal=str(blocked))
            self._alone[id(request)] = entry
        return self._alone[id(request)]


def _by_hslt(request: Request) -> Place:
    place = []
    with suppress(Blocked):
        place = solve(request.transparent(), ALGORITHMS["hslt"]).trees
    for draft in place:
        draft.forget_search()
    return place
