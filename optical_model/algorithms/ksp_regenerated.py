"""`ksp-ff` and its variants, for a request that no transparent lightpaths serve."""

import time
from collections.abc import Iterator

from optical_model.algorithms import Solution
from optical_model.algorithms.ksp_ff import DEFAULT_PATHS, farthest_first
from optical_model.errors import Blocked
from optical_model.grafting import Legs
from optical_model.legs import WORKING
from optical_model.refusals import Reason
from optical_model.regeneration import Scope
from optical_model.request import Request
from optical_model.search.k_shortest import k_shortest
from optical_model.unserved import why_not_along


def ksp_regenerated(request: Request) -> Solution:
    """Take the first of the k paths that regenerators make possible, each at the last site."""
    return _lightpaths(request, by_hops=False)


def ksp_hops_regenerated(request: Request) -> Solution:
    return _lightpaths(request, by_hops=True)


def regenerated_candidates(request: Request, by_hops: bool) -> Iterator[Solution | None]:
    """For a unicast request, what regenerators make possible on each of its paths, in order."""
    (node,) = request.destinations
    count = request.limits.paths or DEFAULT_PATHS
    for path in k_shortest(request.network.graph, request.source, node, count, by_hops):
        request.pause()
        legs = Legs(request, request.free)
        is_lit = legs.regenerate(WORKING, {node}, _along(path.arcs, legs))
        yield Solution(legs.drafts[WORKING]) if is_lit else None


def _along(arcs: list[int], legs: Legs) -> Scope:
    return Scope((), legs.sites, arcs=set(arcs), direct=True)


def _lightpaths(request: Request, by_hops: bool) -> Solution:
    legs, refused = Legs(request, request.free), dict[int, Reason]()
    count, deadline = request.limits.paths or DEFAULT_PATHS, time.monotonic() + request.time_limit
    for node in farthest_first(request, by_hops):
        routes: list[Scope] = []
        for path in k_shortest(request.network.graph, request.source, node, count, by_hops):
            if len(routes) >= DEFAULT_PATHS and time.monotonic() > deadline:
                break
            request.pause()
            routes.append(_along(path.arcs, legs))
        if not any(legs.regenerate(WORKING, {node}, each) for each in _in_turn(legs, routes)):
            refused[node] = why_not_along(legs, node, routes, f"on its {count} shortest paths")
    if refused:
        raise Blocked({request.network.graph.names[at]: refused[at] for at in sorted(refused)})
    return Solution(legs.drafts[WORKING])


def _in_turn(legs: Legs, routes: list[Scope]) -> Iterator[Scope]:
    """A tap of an earlier lightpath, then any path without a regenerator, and only then with."""
    if len(legs.request.destinations) > 1:
        yield Scope(legs.drafts[WORKING], (), arcs=frozenset(), from_source=False)
        yield from (each._replace(sites=()) for each in routes)
    yield from routes
