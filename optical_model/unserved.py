"""Why a graft left a destination dark."""

from collections.abc import Sequence, Set

from optical_model.grafting import Legs
from optical_model.legs import WORKING
from optical_model.plant.graph import arc
from optical_model.refusals import TRAFFIC, Reason, no_regenerator
from optical_model.regenerated_paths import every_channel
from optical_model.regeneration import Regeneration, Scope, Way
from optical_model.spectrum.pools import whole_pools


def why_dark(legs: Legs) -> dict[str, Reason]:
    """For all who have no leg, where any route would have done."""
    request, dark = legs.request, sorted(legs.with_paths(0))
    if not dark:
        return {}
    names, diagnosis, scope = request.network.graph.names, request.diagnosis(), legs.scope(WORKING)
    reasons = {}
    for node in dark:
        request.pause()
        lack = wants_regenerator(legs, WORKING, node, scope)
        why = lack or diagnosis.reason(node, request.no_room)
        for leg in range(len(legs.drafts)):
            why = unless_already_past(why, legs, leg, node)
        reasons[names[node]] = why
    return reasons


def unless_already_past(
    why: Reason, legs: Legs, leg: int, node: int, avoid: Set[int] = frozenset()
) -> Reason:
    """Light that is past a drain or an unavailable switch may go on, if others leave it room."""
    request, graph = legs.request, legs.request.network.graph
    if why.cause in TRAFFIC or not legs.drafts[leg] or not (graph.drained or graph.unavailable):
        return why
    if request.may_regenerate:
        request = request._replace(pools=whole_pools(request.network.plant))
    idle = Legs(request, every_channel(request.network), legs.trees(), legs.hierarchy)
    if not (possible := idle.offer(leg, node, avoid)):
        return why
    arcs = [arc(*step) for step in possible.new or possible.path]
    return request.diagnosis().crowded(request.no_room, arcs, possible.draft.signal.slots)


def why_not_along(legs: Legs, node: int, routes: Sequence[Scope], where: str) -> Reason:
    """For one that had to keep to one of these routes."""
    request = legs.request
    for scope in routes:
        if lack := wants_regenerator(legs, WORKING, node, scope):
            return lack
    empty = Legs(request, every_channel(request.network))
    from_scratch = (each._replace(trees=(), from_source=True) for each in routes)
    is_in_reach = any(_with_every_site(empty, WORKING, node, each) for each in from_scratch)
    lack = request.no_spectrum(where) if is_in_reach else request.no_mode(where)
    return request.diagnosis().reason(node, lack)


def wants_regenerator(legs: Legs, leg: int, node: int, scope: Scope) -> Reason | None:
    """If the channels that are free would do, but for pools that are used up."""
    way = _with_every_site(legs, leg, node, scope) if legs.request.may_regenerate else None
    names = legs.request.network.graph.names
    used_up = [names[site] for site in way.sites if site not in legs.sites] if way else []
    return no_regenerator(used_up) if used_up else None


def _with_every_site(legs: Legs, leg: int, node: int, scope: Scope) -> Way | None:
    scope = scope._replace(sites=legs.request.network.plant.sites)
    return Regeneration(legs.request, legs.free, legs.drafts[leg], scope).way_to([node])
