"""Why a destination has only one path."""

from optical_model.protection.legs import BACKUP, WORKING, Legs

_CANNOT = "it cannot be protected"


def why_unprotected(legs: Legs) -> dict[str, str]:
    request, nodes = legs.request, legs.with_paths(1)
    if not nodes:
        return {}
    fibres = request.network.graph.fibres
    everything = [(2 << fibre.wavelengths) - 2 for fibre in fibres for _direction in range(2)]
    empty = Legs(request, everything)
    return {request.network.graph.names[node]: _why(legs, empty, node) for node in nodes}


def _why(legs: Legs, empty: Legs, node: int) -> str:
    """`empty` is the same request on a network without traffic."""
    request, graph = legs.request, legs.request.network.graph
    path = legs.path(WORKING, node) or legs.path(BACKUP, node)
    if graph.frozen & {graph.names[request.source], graph.names[node]}:
        return request.blocked([node], "").reasons[graph.names[node]]
    if empty.offer(BACKUP, node, legs.near(path)):
        return f"{request.no_room} that is apart from its other path"
    hazards = list(request.network.plant.hazards.on(path, request.limits.node_disjoint))
    for hazard in hazards:
        if node not in graph.reached(request.source, hazard.fibres):
            return f"{_CANNOT}: all its paths share {hazard.name}"
    for hazard in hazards:
        if not empty.offer(BACKUP, node, set(hazard.fibres)):
            return f"{_CANNOT}: all its paths within the limits share {hazard.name}"
    if not empty.first_of_two(node):
        return f"{_CANNOT}: no two paths that share nothing were found within the limits"
    if Legs(request, legs.offered).first_of_two(node):
        return "the path that it has leaves no second one, though another pair of paths would do"
    return f"{request.no_room} that leaves room for a second"
