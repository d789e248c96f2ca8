"""Where the nodes of a map go."""

import math
from typing import Any

import networkx as nx
import numpy as np

from optical_model.plant import Plant

Place = tuple[float, float]
_LANDMARKS = 30
_MOST_SPREAD = 150  # nodes
_ROOM = 0.7  # of the distance between nodes that were spread evenly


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


def spread(places: dict[str, Place], plant: Plant) -> dict[str, Place]:
    """Nodes that crowd push each other apart, and step off fibres that only pass them."""
    if not 2 < len(places) <= _MOST_SPREAD or not plant.fibres:
        return places
    index = {name: at for at, name in enumerate(places)}
    a, b = np.transpose(sorted({(index[f.a], index[f.b]) for f in plant.fibres.values()}))
    points = np.array([complex(*place) for place in places.values()])
    width, height = np.ptp(points.real), np.ptp(points.imag)
    side = max(width, height) or 1.0
    room = _ROOM * math.sqrt(side * max(min(width, height), side / 2) / max(len(points), 20))
    nodes = np.arange(len(points))
    points += room * 1e-6 * np.exp(2.4j * nodes)  # so that those in one place have a way to part
    is_end = (nodes[:, None] == a) | (nodes[:, None] == b)
    for _ in range(150):
        apart = _pushes(points[:, None] - points, room)
        offset, fibre = points[:, None] - points[a], points[b] - points[a]
        along = np.clip((offset / fibre).real, 0, 1)
        aside = np.where(is_end, 0, _pushes(offset - along * fibre, room / 2.5))
        points += (apart.sum(axis=1) + aside.sum(axis=1) / 2) / 4
        np.subtract.at(points, a, (aside * (1 - along)).sum(axis=0) / 8)
        np.subtract.at(points, b, (aside * along).sum(axis=0) / 8)
    return {name: (point.real, point.imag) for name, point in zip(places, points, strict=True)}


def _pushes(offsets: Any, room: float) -> Any:
    """Along each offset, by what it lacks of that room."""
    lengths = np.abs(offsets)
    return offsets / np.where(lengths, lengths, 1) * np.clip(room - lengths, 0, None)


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
