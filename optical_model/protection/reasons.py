"""Why a destination has only one path."""

from optical_model.demand import ONE_PLUS_ONE
from optical_model.errors import Blocked
from optical_model.protection.legs import BACKUP, Legs
from optical_model.request import Request


def why_unprotected(legs: Legs) -> dict[str, str]:
    nodes = legs.with_paths(1)
    if not nodes:
        return {}
    names, empty = legs.request.network.graph.names, without_traffic(legs.request)
    return {names[node]: _why(legs, empty, node) for node in nodes}


def require_protection(request: Request, why: dict[str, str]) -> None:
    """Raise Blocked if some are unprotected, and the request will not have that."""
    if why and request.limits.protection == ONE_PLUS_ONE:
        raise Blocked({name: f"{each}, so it cannot be protected" for name, each in why.items()})


def bottleneck(legs: Legs, empty: Legs, node: int) -> str | None:
    """What all paths to a destination that is lit would share, even `without_traffic`."""
    request = legs.request
    hazards = request.network.plant.hazards
    on_its_way = list(hazards.on(legs.either_path(node), request.limits.node_disjoint))
    for hazard in on_its_way:
        if node not in request.network.graph.reached(request.source, hazard.fibres):
            return f"all its paths share {hazard.name}"
    for hazard in on_its_way:
        if not empty.offer(BACKUP, node, set(hazard.fibres)):
            return f"all its paths within the limits share {hazard.name}"
    return None


def _why(legs: Legs, empty: Legs, node: int) -> str:
    request, graph = legs.request, legs.request.network.graph
    if graph.frozen & {graph.names[request.source], graph.names[node]}:
        return request.blocked([node], "").reasons[graph.names[node]]
    if empty.offer(BACKUP, node, legs.near(legs.either_path(node))):
        return f"{request.no_room} that is apart from its other path"
    if shared := bottleneck(legs, empty, node):
        return shared
    if not empty.first_of_two(node):
        return "no two paths that share nothing were found within the limits"
    if Legs(request, legs.offered).first_of_two(node):
        return "the path that it has leaves no second one, though another pair of paths would do"
    return f"{request.no_room} that leaves room for a second"


def without_traffic(request: Request) -> Legs:
    """Empty legs that may use every channel."""
    fibres = request.network.graph.fibres
    return Legs(request, [(2 << each.wavelengths) - 2 for each in fibres for _direction in (0, 1)])
