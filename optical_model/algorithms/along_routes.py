"""Regenerators for an algorithm that only chooses routes."""

from optical_model.algorithms import Solution
from optical_model.draft import Draft
from optical_model.errors import Blocked
from optical_model.grafting import Legs
from optical_model.legs import WORKING
from optical_model.regeneration import Scope
from optical_model.request import Request
from optical_model.unserved import why_not_along

_TRIES = 3


def along_routes(request: Request, routes: list[Draft], hierarchy: bool = False) -> Solution:
    """Keep to these trees' fibres, and regenerate at the last site that light can get to.

    The light for one destination may take the only wavelength that would do for another. So those
    that are refused go first in another try.
    """
    first: list[int] = []
    for _ in range(_TRIES):
        legs = Legs(request, request.free, hierarchy=hierarchy)
        refused: dict[int, Scope] = {}
        for route in routes:
            refused |= _follow(legs, route, first)
        if not refused:
            return Solution(legs.drafts[WORKING])
        if len(request.destinations) == 1 or refused.keys() <= set(first):
            break
        first += refused
    names, where = request.network.graph.names, "along its light-tree"
    raise Blocked(
        {names[at]: why_not_along(legs, at, [refused[at]], where) for at in sorted(refused)}
    )


def _follow(legs: Legs, route: Draft, first: list[int]) -> dict[int, Scope]:
    """The farthest go first, so that the nearer ones can tap their light. Returns the refused."""
    arcs, earlier = set(route.arcs()), len(legs.drafts[WORKING])
    hops = {node: len(route.path_to(fibre)) for node, fibre in route.taps.items()}
    refused = {}
    for node in sorted(hops, key=lambda node: (node not in first, -hops[node])):
        trees = legs.drafts[WORKING][earlier:]
        scope = Scope(trees, legs.sites, arcs=arcs, from_source=not trees, direct=True)
        if not legs.regenerate(WORKING, {node}, scope):
            refused[node] = scope
    return refused
