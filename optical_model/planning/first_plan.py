"""The plan that the search starts from: the demands one by one, with First-Fit."""

from typing import NamedTuple

from optical_model.assignment.first_fit import first_fit_legs
from optical_model.draft import Draft
from optical_model.errors import Blocked
from optical_model.grafting import by_leg
from optical_model.network import OpticalNetwork
from optical_model.planning.packing import Place
from optical_model.planning.regenerators import allot
from optical_model.planning.shapes import Shapes
from optical_model.request import Request
from optical_model.routing import ALGORITHMS
from optical_model.solving import solve
from optical_model.spectrum.masks import run_of


class FirstPlan(NamedTuple):
    shapes: list[Shapes | None]  # of those that are protected or regenerated
    places: list[Place]
    hopeless: dict[int, str]  # why some could not be served even alone, by their index


def first_plan(network: OpticalNetwork, requests: list[Request]) -> FirstPlan:
    """Repeated demands share a request, and so whatever is found out about it alone."""
    requests, routed, refusals = allot(network, requests)
    for key, request in {id(each): each for each in requests}.items():
        if request.limits.protection and request.destinations and not request.may_regenerate:
            try:
                routed[key] = Shapes(request)
            except Blocked as blocked:
                refusals[key] = str(blocked)
    shapes = [routed.get(id(request)) for request in requests]
    settled = {*refusals, *routed}  # it is known whether these could be served alone

    places = []
    for request, known in zip(requests, shapes, strict=True):
        place = _fit(request, known) if id(request) in settled else _attempt(request)
        for draft in place:
            network.occupancy.take(draft.arcs(), _run(draft))
        places.append(place)
    for draft in (draft for place in places for draft in place):
        network.occupancy.give_back(draft.arcs(), _run(draft))

    for request, place in zip(requests, places, strict=True):
        if not (place or id(request) in settled):
            refusals[id(request)] = _refusal(request)
            settled.add(id(request))
    hopeless = {at: why for at, each in enumerate(requests) if (why := refusals.get(id(each)))}
    return FirstPlan(shapes, places, hopeless)


def _fit(request: Request, shapes: Shapes | None) -> Place:
    place = [draft.at(0) for draft in shapes.known[0].branches] if shapes else []
    return place if first_fit_legs(request, by_leg(request, place)) else []


def _attempt(request: Request) -> Place:
    try:
        place = solve(request, ALGORITHMS["hslt"]).trees
    except Blocked:
        return []
    for draft in place:
        draft.forget_search()
    return place


def _refusal(request: Request) -> str:
    try:
        if not _attempt(request):
            solve(request, ALGORITHMS["hslt-plus"])
    except Blocked as blocked:
        return str(blocked)
    return ""


def _run(draft: Draft) -> int:
    return run_of(draft.wavelength, draft.signal.slots)
