"""Where the nodes of a map go."""

import math

import networkx as nx
import numpy as np

from optical_model.plant import Plant

Place = tuple[float, float]
_LANDMARKS = 30


def node_places(plant: Plant, rough: bool = False) -> dict[str, Place]:
    """At their coordinates if half or more have some. Otherwise a `rough` layout is far quicker."""
    given = {
        name: (node.lon, node.lat)
        for name, node in plant.nodes.items()
        if node.lon is not None and node.lat is not None
    }
    graph = nx.Graph((fibre.a, fibre.b) for fibre in plant.fibres.values())
    graph.add_nodes_from(plant.nodes)
    if not graph:
        return {}
    if 2 * len(given) >= len(graph):
        return _around(given, graph, list(plant.nodes))
    return _by_landmarks(graph) if rough else _by_springs(graph)


def _around(given: dict[str, Place], graph: nx.Graph, names: list[str]) -> dict[str, Place]:
    """A node without coordinates settles between its neighbours."""
    xs, ys = zip(*given.values(), strict=True)
    middle = (sum(xs) / len(xs), sum(ys) / len(ys))
    nudge = (max(xs) - min(xs) or 1) / 60  # keeps a leaf from sitting on its neighbour
    places = {name: given.get(name, middle) for name in names}
    for _ in range(30):
        for turn, name in enumerate(name for name in places if name not in given):
            near = [places[other] for other in graph[name]] or [middle]
            x, y = (sum(axis) / len(near) for axis in zip(*near, strict=True))
            places[name] = (x + nudge * math.cos(2.4 * turn), y + nudge * math.sin(2.4 * turn))
    squeeze = max(0.3, math.cos(math.radians(middle[1]))) if max(map(abs, ys)) <= 90 else 1
    return {name: (x * squeeze, y) for name, (x, y) in places.items()}


def _by_springs(graph: nx.Graph) -> dict[str, Place]:
    # networkx's default method for large graphs needs SciPy.
    layout = nx.spring_layout if len(graph) < 500 else nx.forceatlas2_layout
    options = {"iterations": 300} if len(graph) < 500 else {}
    return {name: (x, y) for name, (x, y) in layout(graph, seed=1, **options).items()}


def _by_landmarks(graph: nx.Graph) -> dict[str, Place]:
    """The two principal components of each node's hops to a few others, in linear time."""
    names = list(graph)
    landmarks = names[:: max(1, len(names) // _LANDMARKS)]
    hops = []
    for landmark in landmarks:
        found = nx.single_source_shortest_path_length(graph, landmark)
        beyond = max(found.values()) + 1  # for a node that no path reaches
        hops.append([found.get(name, beyond) for name in names])
    centred = np.transpose(hops) - np.mean(hops, axis=1)
    components = np.linalg.svd(centred, full_matrices=False).U
    return {name: (row[0], row[1]) for name, row in zip(names, components, strict=True)}
