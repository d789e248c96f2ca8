"""k shortest paths with First-Fit, the baselines of flexible-grid studies."""

import time
from collections.abc import Iterable, Iterator

from optical_model.algorithms import Solution
from optical_model.assignment.first_fit import Room
from optical_model.draft import Draft
from optical_model.errors import Blocked
from optical_model.plant.transceivers import Signal
from optical_model.refusals import Reason
from optical_model.request import Request
from optical_model.search.k_shortest import Path, k_shortest

DEFAULT_PATHS = 5

Fit = tuple[int, Path, Signal]  # the first slot of a run that is free on a path, and its signal


def ksp_ff(request: Request) -> Solution:
    """Take the first of the k shortest paths that has a free run, in the narrowest mode it allows.

    It knows only lightpaths. The farthest destination gets the first, which others on its way tap.
    When `time_limit` is over, it finishes the first five paths that it is on, and refuses the rest.

    O(k N (N log N + M)) the first time for a pair of nodes, and then O(k N).

    >>> import networkx as nx
    >>> from optical_model import OpticalNetwork, route
    >>> ring = OpticalNetwork.from_graph(nx.cycle_graph(5), wavelengths=1)
    >>> ring.reserve(route(ring, "0", ["1"], "ksp-ff"))
    >>> route(ring, "0", ["1"], "ksp-ff").cost
    4
    """
    return _lightpaths(request, by_hops=False, lowest_slot=False)


def ksp_ff_hops(request: Request) -> Solution:
    """As `ksp_ff`, on the k paths of fewest hops. Of those with as many, the shorter is first."""
    return _lightpaths(request, by_hops=True, lowest_slot=False)


def ff_ksp(request: Request) -> Solution:
    """As `ksp_ff`, but take the lowest run of all k paths, on the first path that has it."""
    return _lightpaths(request, by_hops=False, lowest_slot=True)


class Unicast:
    """One of those three for one destination. It makes no draft, as that takes longest."""

    def __init__(self, by_hops: bool, lowest_slot: bool) -> None:
        self._by_hops, self._lowest_slot = by_hops, lowest_slot

    def fit(self, request: Request) -> Fit | Reason:
        room, deadline = Room(request, request.free), time.monotonic() + request.time_limit
        node = request.destinations[0]
        return _lightpath(request, room, node, self._by_hops, self._lowest_slot, deadline)


UNICAST: dict[object, Unicast] = {
    ksp_ff: Unicast(by_hops=False, lowest_slot=False),
    ksp_ff_hops: Unicast(by_hops=True, lowest_slot=False),
    ff_ksp: Unicast(by_hops=False, lowest_slot=True),
}


def solution_of(request: Request, fit: Fit) -> Solution:
    return Solution([_draft(request, fit, set(request.destinations))])


def candidates(request: Request, by_hops: bool = False) -> Iterator[Draft | None]:
    """For a unicast request, what First-Fit would light on each of `ksp_ff`'s paths, in its order.

    A path with no room, or beyond every mode's reach, gives None. There are fewer than k entries if
    the network has fewer paths. The first entry that is not None is `ksp_ff`'s answer.

    >>> import networkx as nx
    >>> from optical_model import Demand, OpticalNetwork, route
    >>> ring = OpticalNetwork.from_graph(nx.cycle_graph(5), wavelengths=1)
    >>> ring.reserve(route(ring, "0", ["1"]))
    >>> [each and each.cost() for each in candidates(Request.of(ring, Demand("0", ["1"])))]
    [None, 4]
    """
    (node,) = request.destinations
    room, noise = Room(request, request.free), request.network.plant.noise
    for path in _paths(request, node, by_hops):
        signal = _narrowest(request, path, noise)
        if signal and (first := room.lowest(path.arcs, signal.slots)):
            yield _draft(request, (first, path, signal), {node})
        else:
            yield None


def _lightpaths(request: Request, by_hops: bool, lowest_slot: bool) -> Solution:
    room, wanted = Room(request, request.free), set(request.destinations)
    deadline = time.monotonic() + request.time_limit
    drafts: list[Draft] = []
    refused: dict[int, Reason] = {}
    for node in request.destinations if len(wanted) == 1 else farthest_first(request, by_hops):
        if node not in wanted:
            continue
        if (drafts or refused) and time.monotonic() > deadline:
            refused[node] = Reason("timeout", "no path was found within the time limit")
            continue
        found = _lightpath(request, room, node, by_hops, lowest_slot, deadline)
        if isinstance(found, str):  # a Reason
            refused[node] = found
            continue
        drafts.append(draft := _draft(request, found, wanted))
        if wanted:
            room.take(draft)
    if wanted:
        names = request.network.graph.names
        raise Blocked({names[node]: refused[node] for node in sorted(wanted)})
    return tuple.__new__(Solution, (drafts, None))  # Solution(...) would take three times as long


def farthest_first(request: Request, by_hops: bool) -> list[int]:
    away = request.network.graph.shortest_paths(request.source, by_km=not by_hops).distance
    return [node for _, node in sorted([(-away.get(at, 0), at) for at in request.destinations])]


def _lightpath(
    request: Request, room: Room, node: int, by_hops: bool, lowest_slot: bool, deadline: float
) -> Fit | Reason:
    """Or the reason why there is none."""
    best: Fit | None = None
    crowded: tuple[list[int], int] | None = None  # the arcs and width of the first in reach
    tried, is_late, noise = 0, False, request.network.plant.noise
    for path in _paths(request, node, by_hops):
        if is_late := tried >= DEFAULT_PATHS and time.monotonic() > deadline:
            break
        tried += 1
        signal = _narrowest(request, path, noise)
        if signal is None:
            continue
        first = room.lowest(path.arcs, signal.slots)
        if not first:
            crowded = crowded or (path.arcs, signal.slots)
        elif not lowest_slot or first == 1:
            return first, path, signal
        elif best is None or first < best[0]:
            best = first, path, signal
    if best:
        return best
    lack = request.no_spectrum if crowded else request.no_mode
    if is_late:
        where = f"on the {tried} shortest paths that its time limit allowed"
        return request.diagnosis().reason(node, Reason("timeout", lack(where)))
    where = f"on its {request.limits.paths or DEFAULT_PATHS} shortest paths"
    return request.diagnosis().reason(node, lack(where), *crowded or ())


def _paths(request: Request, node: int, by_hops: bool) -> Iterable[Path]:
    count = request.limits.paths or DEFAULT_PATHS
    return k_shortest(request.network.graph, request.source, node, count, by_hops)


def _narrowest(request: Request, path: Path, noise: list[float]) -> Signal | None:
    total = 0.0  # compiled, this sum is quicker than looking one up
    for arc in path.arcs:
        total += float(noise[arc])
    return request.narrowest(path.km, total)


def _draft(request: Request, fit: Fit, wanted: set[int]) -> Draft:
    """The destinations on its path tap it, and leave `wanted`."""
    first, path, signal = fit
    draft = Draft(request, first)
    draft.attach(path.steps, wanted)
    draft.signal = signal
    return draft
