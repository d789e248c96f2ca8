"""The k shortest paths between two nodes, found once for a graph."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from heapq import heappop, heappush
from itertools import islice
from typing import NamedTuple

from optical_model.plant.graph import Graph, Step, arc
from optical_model.search.paths import PathSearch

_HOP_KM = 1e-6  # of equally long paths, that with fewer hops comes first
_FEW = 5


class Path(NamedTuple):
    steps: list[Step]
    arcs: list[int]
    km: float  # infinite if unknown


def k_shortest(
    graph: Graph, source: int, destination: int, count: int, by_hops: bool = False
) -> Iterable[Path]:
    """By kilometres and then by hops, or `by_hops` and then by kilometres.

    A fibre of unknown length counts as the mean of the others. The first few paths are found
    together, and the rest only as far as a caller goes.
    """
    paths: list[Path] | None = graph.stored.get((source, destination, count, by_hops))
    if paths is not None:
        return paths
    if count <= _FEW:
        return list(_found_and_kept(graph, source, destination, count, by_hops))
    return _few_then_the_rest(graph, source, destination, count, by_hops)


def _few_then_the_rest(
    graph: Graph, source: int, destination: int, count: int, by_hops: bool
) -> Iterator[Path]:
    yield from k_shortest(graph, source, destination, _FEW, by_hops)
    yield from islice(_found_and_kept(graph, source, destination, count, by_hops), _FEW, None)


def _found_and_kept(
    graph: Graph, source: int, destination: int, count: int, by_hops: bool
) -> Iterator[Path]:
    paths = []
    for path in islice(_every_path(graph, source, destination, by_hops), count):
        paths.append(path)
        yield path
    graph.stored[source, destination, count, by_hops] = paths


def _every_path(graph: Graph, source: int, destination: int, by_hops: bool) -> Iterator[Path]:
    """It searches only once the paths that this process knows have run out."""
    known = _known_paths(tuple(map(tuple, graph.adjacent)), tuple(graph.arc_km), by_hops)
    paths = known.get((source, destination), ())
    yield from paths
    search = _by_hops if by_hops else _by_km
    for steps in islice(search(graph, source, destination), len(paths), None):
        arcs = [arc(*step) for step in steps]
        path = Path(steps, arcs, sum(graph.arc_km[each] for each in arcs))
        known[source, destination] = paths = (*paths, path)
        yield path


@lru_cache(maxsize=16)
def _known_paths(*shape: Hashable) -> dict[tuple[int, int], tuple[Path, ...]]:
    """Equal graphs share their paths, since each run of a study brings a worker its own copy."""
    return {}


def _lengths(graph: Graph) -> list[float]:
    mean = sum(graph.km) / max(1, len(graph.fibres) - len(graph.unmeasured)) or 1
    return [mean if fibre.km is None else fibre.km + _HOP_KM for fibre in graph.fibres]


def _by_km(graph: Graph, source: int, destination: int) -> Iterator[list[Step]]:
    """`_yen` would be quicker, but would put tied paths in another order, and so change forests."""
    import networkx as nx  # it takes a tenth of a second, and nothing else here needs it

    if destination not in graph.shortest_paths(source).distance:
        return
    # networkx's search takes no parallel edges, so each fibre is a node between its ends.
    joints, lengths = nx.Graph(), _lengths(graph)
    for node, neighbours in enumerate(graph.adjacent):
        for _, fibre in neighbours:
            joints.add_edge(node, ~fibre, weight=lengths[fibre])
    for way in nx.shortest_simple_paths(joints, source, destination, "weight"):
        yield [(way[at - 1], way[at + 1], ~way[at]) for at in range(1, len(way), 2)]


def _by_hops(graph: Graph, source: int, destination: int) -> Iterator[list[Step]]:
    """The shortest paths of a twin in which one more fibre outweighs any difference in length."""
    if "by hops" not in graph.stored:
        lengths = _lengths(graph)
        hop = sum(lengths)
        fibres = [replace(fibre, km=hop + lengths[at]) for at, fibre in enumerate(graph.fibres)]
        graph.stored["by hops"] = Graph(graph.names, fibres, graph.closed, graph.unavailable)
    return _yen(graph.stored["by hops"], source, destination)


def _yen(graph: Graph, source: int, destination: int) -> Iterator[list[Step]]:
    """Yen's algorithm, with Lawler's rule: a path forks only from where it left its parent on."""
    search = PathSearch(graph, True, ())
    waiting: list[tuple[float, list[Step], int, set[int]]] = []

    def fork(stem: list[Step], node: int, barred: set[int]) -> None:
        """Queue the shortest path that follows `stem` to `node`, and then no barred fibre."""
        search.restrict(None, barred)
        if rest := search.cheapest({node: 0}, {}, [destination], {step[0] for step in stem}):
            km = sum([graph.km[fibre] for _, _, fibre in stem + rest])
            heappush(waiting, (km, stem + rest, len(stem), barred))

    fork([], source, set())
    while waiting:
        _, steps, forked_at, barred = heappop(waiting)
        yield steps
        for at in range(forked_at, len(steps)):
            node, _, fibre = steps[at]
            fork(steps[:at], node, barred | {fibre} if at == forked_at else {fibre})
