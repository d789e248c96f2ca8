"""A plant as a networkx graph, with the attributes that `OpticalNetwork.from_graph` reads."""

from typing import Any

import networkx as nx

from optical_model.plant.plant import Plant
from optical_model.plant.transceivers import BUILT_IN


def to_multigraph(plant: Plant) -> nx.MultiGraph:
    grid = plant.grid
    graph = nx.MultiGraph(fibre_pairs=grid.fibre_pairs)
    if grid.flexible:
        name = grid.transceivers.name
        transceivers = name if BUILT_IN.get(name) == grid.transceivers else grid.transceivers
        graph.graph.update(slots=grid.slots, transceivers=transceivers)
    for node in plant.nodes.values():
        abilities = _known(splitter=node.splitter, regenerators=node.regenerators or None)
        graph.add_node(node.name, **abilities, **_known(lon=node.lon, lat=node.lat))
    for fibre in plant.fibres.values():
        data = _known(wavelengths=fibre.wavelengths, km=fibre.km, risks=list(fibre.risks) or None)
        graph.add_edge(fibre.a, fibre.b, fibre.id, **data)
    return graph


def _known(**attributes: Any) -> dict[str, Any]:
    """networkx's writers and weighted searches cannot take None."""
    return {name: value for name, value in attributes.items() if value is not None}
