"""Regenerators in a plan. The search moves light between slots and routes, but not between pools.

So each demand that needs regenerators gets its own beforehand, in the order of the list. Those that
are left over may convert wavelengths for the demands that the search finds no room for.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from optical_model.errors import Blocked
from optical_model.light.forest import LightForest
from optical_model.network import OpticalNetwork
from optical_model.planning.shapes import Shapes
from optical_model.request import Request
from optical_model.routing import answer, route_demand
from optical_model.spectrum.masks import lowest
from optical_model.spectrum.pools import Spare


class Allotment(NamedTuple):
    """The last two are by the `id` of a request, as repeated demands share one."""

    requests: list[Request]
    shapes: dict[int, Shapes]
    refusals: dict[int, str]


def allot(network: OpticalNetwork, requests: list[Request]) -> Allotment:
    """A demand that needs none gets a request that may take none."""
    if not network.plant.sites:
        return Allotment(requests, {}, {})
    distinct = {id(each): each for each in requests}
    transparent = {key: _if_transparent(each) for key, each in distinct.items()}
    left, found = network.occupancy.pools.spare(), Allotment([], {}, {})
    own: dict[Shapes, Spare] = {}
    for given in requests:
        request = transparent[id(given)] or given._replace(pools=left.copy())
        found.requests.append(request)
        if request.may_regenerate:
            try:
                found.shapes[id(request)] = shapes = Shapes(request)
                own[shapes] = _taken_by(shapes, left)
            except Blocked as blocked:
                found.refusals[id(request)] = str(blocked)
    _share_out(left, list(own.values()))
    for shapes, pools in own.items():
        shapes.keep_to(pools)
    return found


def converted(
    network: OpticalNetwork, planned: Sequence[LightForest], waiting: Mapping[int, Request]
) -> Iterator[tuple[int, LightForest]]:
    """Forests beside the planned ones, for any of those waiting that regenerators let in."""
    if not (network.plant.sites and waiting):
        return
    scratch = network.snapshot()
    scratch.occupancy.mark(network.resources(*planned), free=False)
    for at, request in waiting.items():
        with suppress(Blocked):
            forest = route_demand(scratch, request.demand, "hslt-plus")
            scratch.occupancy.mark(network.resources(forest), free=False)
            yield at, forest


def _if_transparent(request: Request) -> Request | None:
    """If it can be served alone without regenerators, on all its legs."""
    for algorithm in ("hslt", "hslt-plus"):
        with suppress(Blocked):
            _, unprotected = answer(transparent := request.transparent(), algorithm)
            if not unprotected:
                return transparent
    return None


def _taken_by(shapes: Shapes, left: Spare) -> Spare:
    """Those of its first shape. They leave `left`."""
    own = dict.fromkeys(left, 0)
    for draft in shapes.known[0].branches:
        if draft.parent:
            own[draft.root] |= 1 << draft.regenerator
            left[draft.root] &= ~(1 << draft.regenerator)
    return own


def _share_out(left: Spare, owners: list[Spare]) -> None:
    """One for each, from every pool that has enough, so that they can take other routes."""
    for site, numbers in left.items():
        for own in owners if numbers.bit_count() >= len(owners) else ():
            own[site] |= 1 << lowest(numbers)
            numbers &= numbers - 1
