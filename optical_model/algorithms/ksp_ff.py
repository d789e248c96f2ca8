"""k shortest paths with First-Fit, the baseline of flexible-grid studies."""

from optical_model.algorithms import Solution
from optical_model.assignment.first_fit import Room
from optical_model.draft import Draft
from optical_model.errors import Blocked
from optical_model.refusals import NO_MODE
from optical_model.request import Request
from optical_model.search.k_shortest import k_shortest

DEFAULT_PATHS = 5


def ksp_ff(request: Request) -> Solution:
    """Take the first of the k shortest paths that has a free run, in the narrowest mode it allows.

    It knows only lightpaths. The farthest destination gets the first, which others on its way tap.

    O(k N (N log N + M)) the first time for a pair of nodes, and then O(k N).

    >>> import networkx as nx
    >>> from optical_model import OpticalNetwork, route
    >>> ring = OpticalNetwork.from_graph(nx.cycle_graph(5), wavelengths=1)
    >>> ring.reserve(route(ring, "0", ["1"], "ksp-ff"))
    >>> route(ring, "0", ["1"], "ksp-ff").cost
    4
    """
    room = Room(request, request.free)
    wanted, order = set(request.destinations), list(request.destinations)
    if len(order) > 1:
        km = request.network.graph.shortest_paths(request.source, by_km=True).distance
        order = [node for _, node in sorted([(-km.get(node, 0), node) for node in order])]
    drafts, refused = [], {}
    for node in order:
        found = _lightpath(request, room, node, wanted) if node in wanted else None
        if isinstance(found, str):
            refused[node] = found
        elif found:
            drafts.append(found)
            if wanted:
                room.take(found)
    if wanted:
        reasons: dict[str, str] = {}
        for node in sorted(wanted):
            reasons.update(request.blocked([node], refused[node]).reasons)
        raise Blocked(reasons)
    return Solution(drafts)


def _lightpath(request: Request, room: Room, node: int, wanted: set[int]) -> Draft | str:
    """Or the reason why there is none."""
    network, count = request.network, request.limits.paths or DEFAULT_PATHS
    noise, lack = network.plant.noise, NO_MODE
    for steps, arcs, km in k_shortest(network.graph, request.source, node, count):
        signal = request.narrowest(km, sum([noise[arc] for arc in arcs]))
        if signal is None:
            continue
        if first := room.lowest(arcs, signal.slots):
            draft = Draft(request, first)
            draft.attach(steps, wanted)
            draft.signal = signal
            return draft
        lack = request.lack
    return f"{lack} on its {count} shortest paths"
