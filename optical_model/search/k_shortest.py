"""The k shortest paths between two nodes, found once for a graph."""

from itertools import islice
from typing import NamedTuple

from optical_model.plant.graph import Graph, Step, arc

_HOP_KM = 1e-6  # of equally long paths, that with fewer hops comes first


class Path(NamedTuple):
    steps: list[Step]
    arcs: list[int]
    km: float  # infinite if unknown


def k_shortest(graph: Graph, source: int, destination: int, count: int) -> list[Path]:
    """By kilometres. A fibre of unknown length counts as the mean of the others."""
    key = source, destination, count
    if key not in graph.stored:
        graph.stored[key] = _find(graph, source, destination, count)
    paths: list[Path] = graph.stored[key]
    return paths


def _find(graph: Graph, source: int, destination: int, count: int) -> list[Path]:
    import networkx as nx  # it takes a tenth of a second, and nothing else here needs it

    if destination not in graph.shortest_paths(source).distance:
        return []
    mean = sum(graph.km) / max(1, len(graph.fibres) - len(graph.unmeasured)) or 1
    lengths = [mean if fibre.km is None else fibre.km + _HOP_KM for fibre in graph.fibres]
    # networkx's search takes no parallel edges, so each fibre is a node between its ends.
    joints = nx.Graph()
    for node, neighbours in enumerate(graph.adjacent):
        for _, fibre in neighbours:
            joints.add_edge(node, ~fibre, weight=lengths[fibre])
    paths = []
    for way in islice(nx.shortest_simple_paths(joints, source, destination, "weight"), count):
        steps = [(way[at - 1], way[at + 1], ~way[at]) for at in range(1, len(way), 2)]
        arcs = [arc(*step) for step in steps]
        paths.append(Path(steps, arcs, sum(graph.arc_km[each] for each in arcs)))
    return paths
