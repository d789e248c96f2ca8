"""The nodes and fibres of a networkx graph, as `OpticalNetwork.from_graph` describes them."""

from collections.abc import Mapping
from typing import Any

from optical_model.plant.hardware import DEFAULT_WAVELENGTHS, Fibre, Node, checked_fibre
from optical_model.plant.names import natural_order, unique_name


def nodes_of(graph: Any) -> list[Node]:
    return [_node(str(name), data) for name, data in graph.nodes(data=True)]


def fibres_of(graph: Any, wavelengths: int | None) -> list[Fibre]:
    ids: set[str] = set()
    fibres = []
    for u, v, *key in graph.to_undirected(as_view=not graph.is_directed()).edges:
        a, b = sorted((str(u), str(v)), key=natural_order)
        if a != b:
            ways = ((u, v), (v, u)) if graph.is_directed() else ((u, v),)
            arcs = [graph.get_edge_data(*way, *key) for way in ways if graph.has_edge(*way, *key)]
            fibres.append(_fibre(unique_name(f"{a}-{b}", ids), a, b, arcs, wavelengths))
    return fibres


def _node(name: str, data: Mapping[str, Any]) -> Node:
    splitter, regenerators = bool(data.get("splitter")), data.get("regenerators") or 0
    return Node(name, splitter, data.get("lon"), data.get("lat"), regenerators)


def _fibre(
    name: str, a: str, b: str, arcs: list[Mapping[str, Any]], wavelengths: int | None
) -> Fibre:
    """From the attributes of a networkx edge, or of two opposite arcs."""
    lengths, counts, risks = [], [], set[str]()
    for data in arcs:
        km = next((data[key] for key in ("km", "dist", "length") if key in data), None)
        count = data.get("wavelengths", DEFAULT_WAVELENGTHS) if wavelengths is None else wavelengths
        arc = checked_fibre(Fibre(name, a, b, count, km, risks=data.get("risks", ())))
        if arc.km is not None:
            lengths.append(arc.km)
        if "wavelengths" in data:
            counts.append(arc.wavelengths)
        risks.update(arc.risks)
    fewest, longest = min(counts, default=arc.wavelengths), max(lengths, default=None)
    return Fibre(name, a, b, fewest, longest, risks=tuple(sorted(risks)))
