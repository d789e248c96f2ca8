"""Why a destination has only one of two paths."""

from collections.abc import Container

from optical_model.diagnosis import drains_on, undrained
from optical_model.errors import Blocked
from optical_model.grafting import Legs
from optical_model.legs import BACKUP, WORKING
from optical_model.plant.graph import arc
from optical_model.refusals import TRAPPED, UNAVAILABLE, Reason, Reasons
from optical_model.regenerated_paths import every_channel
from optical_model.request import Request
from optical_model.spectrum.pools import whole_pools
from optical_model.unserved import unless_already_past, wants_regenerator


def why_unprotected(legs: Legs, but: Container[int] = ()) -> dict[str, Reason]:
    nodes = [node for node in legs.unprotected() if node not in but]
    if not nodes:
        return {}
    names, empty = legs.request.network.graph.names, without_traffic(legs.request)
    return {names[node]: _why(legs, empty, node) for node in nodes}


def require_protection(request: Request, why: Reasons) -> None:
    """Raise Blocked if some are unprotected, and the request will not have that."""
    if why and request.limits.least_legs > 1:
        raise Blocked(
            {n: Reason(each.cause, f"{each}, so it cannot be protected") for n, each in why.items()}
        )


def bottleneck(legs: Legs, empty: Legs, node: int) -> Reason | None:
    """What all paths to a destination that is lit would share, even `without_traffic`."""
    request = legs.request
    risks = request.network.plant.shared_risks
    on_its_way = list(risks.on(legs.either_path(node), request.limits.node_disjoint))
    for group in on_its_way:
        if node not in request.network.graph.reached(request.source, group.fibres):
            return Reason("protection", f"all its paths share {group.name}")
    for group in on_its_way:
        if not empty.offer(BACKUP, node, group.fibres):
            return Reason("protection", f"all its paths within the limits share {group.name}")
    return None


def without_traffic(request: Request) -> Legs:
    """Empty legs that may use every channel, and every regenerator if the request may use any."""
    if request.may_regenerate:
        request = request._replace(pools=whole_pools(request.network.plant))
    return Legs(request, every_channel(request.network))


def _why(legs: Legs, empty: Legs, node: int) -> Reason:
    request, graph = legs.request, legs.request.network.graph
    leg, avoid = BACKUP if legs.path(WORKING, node) else WORKING, legs.near(legs.either_path(node))
    if graph.unavailable & {graph.names[request.source], graph.names[node]}:
        why = request.diagnosis().reason(node, UNAVAILABLE)
        return unless_already_past(why, legs, leg, node, avoid)
    if lack := wants_regenerator(legs, leg, node, legs.scope(leg, avoid)):
        return Reason(lack.cause, f"{lack} for its second path")
    if possible := empty.offer(BACKUP, node, avoid):
        words = f"{request.no_room} that is apart from its other path"
    elif shared := bottleneck(legs, empty, node):
        return unless_already_past(_drained(request, node) or shared, legs, leg, node, avoid)
    elif not (possible := empty.first_of_two(node)):
        words = "no two paths that share nothing were found within the limits"
        why = _drained(request, node) or Reason("protection", words)
        return unless_already_past(why, legs, leg, node, avoid)
    elif Legs(request, legs.offered).first_of_two(node):
        return TRAPPED
    else:
        words = f"{request.no_room} that leaves room for a second"
    arcs = [arc(*step) for step in possible.path]
    return request.diagnosis().crowded(words, arcs, possible.draft.signal.slots)


def _drained(request: Request, node: int) -> Reason | None:
    """If it could have two paths but for a drain."""
    network = request.network
    if not network.graph.drained:
        return None
    empty = without_traffic(request._replace(network=undrained(network)))
    first = empty.first_of_two(node)
    second = first and empty.offer(BACKUP, node, empty.near(first.path))
    if not (first and second):
        return None
    drains = drains_on(network, [arc(*step) for step in first.path + second.path])
    return Reason("drained", f"it has no two paths that share nothing while {drains}")
