"""Regenerators in a plan. The search moves light between slots and routes, but not between pools.

So each demand that needs regenerators gets its own beforehand, in the order of the list. Those that
are left over may convert wavelengths for the demands that the search finds no room for.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

from optical_model.errors import Blocked
from optical_model.light.forest import LightForest
from optical_model.network import OpticalNetwork
from optical_model.planning.shapes import Shapes
from optical_model.request import Request
from optical_model.routing import answer, route_demand
from optical_model.spectrum.masks import lowest
from optical_model.spectrum.pools import Spare


class Allotment:
    def __init__(self, network: OpticalNetwork) -> None:
        self._left = network.occupancy.pools.spare()
        self._transparent: dict[int, Request | None] = {}  # by the id of a request
        self._own: dict[Shapes, Spare] = {}

    def take(self, request: Request) -> tuple[Request, Shapes | None]:
        """A request that may take no regenerator, or else shapes that have their own.

        Raises Blocked if those that are left would not serve it either.
        """
        if not self._left:
            return request, None
        if id(request) not in self._transparent:
            self._transparent[id(request)] = _if_transparent(request)
        if transparent := self._transparent[id(request)]:
            return transparent, None
        shapes = Shapes(request._replace(pools=self._left.copy()))
        own = self._own[shapes] = dict.fromkeys(self._left, 0)
        for draft in shapes.known[0].branches:
            if draft.parent:
                own[draft.root] |= 1 << draft.regenerator
                self._left[draft.root] &= ~(1 << draft.regenerator)
        return request, shapes

    def share_out(self) -> None:
        """One more for each, from every pool that has enough, to allow other routes."""
        for site, numbers in self._left.items():
            for own in self._own.values() if numbers.bit_count() >= len(self._own) else ():
                own[site] |= 1 << lowest(numbers)
                numbers &= numbers - 1
        for shapes, own in self._own.items():
            shapes.keep_to(own)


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
            forest = route_demand(scratch, request.demand, "hslt-plus", pause=request.pause)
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
