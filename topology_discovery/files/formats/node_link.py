"""Node-link JSON or YAML, as networkx and `lightforest topology show --json` write it."""

from dataclasses import asdict
from typing import Any

from optical_model import OpticalNetwork, Optics
from topology_discovery import values
from topology_discovery.files.builder import TopologyBuilder
from topology_discovery.files.documents import Document, mapping, sequence
from topology_discovery.files.grid import grid_fields, near_misses, stated_grid
from topology_discovery.files.lengths import stated_unit
from topology_discovery.files.quality import optics_fields, optics_settings, quality_fields
from topology_discovery.files.topology import Reading

_ENDS = (
    ("source", "target"),
    ("a", "b"),
    ("from", "to"),
    ("src", "dst"),
    ("source", "destination"),
    ("src", "dest"),
    ("u", "v"),
    ("node1", "node2"),
    ("node a", "node b"),
    ("node a", "node z"),
)
_NESTS = ("data", "attributes", "attrs", "properties", "annotations", "params")


def read(document: Document, builder: TopologyBuilder) -> None:
    with document.at():
        data = mapping(document.data, "a node-link file")
        # The instances of min-RWA have their edges inside 'graph', beside a count of nodes.
        graph = data.get("graph")
        top = ("graph",) if isinstance(graph, dict) and {"edges", "nodeNum"} == set(graph) else ()
        data = data | data["graph"] if top else data
        keys = {values.fold(key): key for key in data}
        links_key = keys.get("links") or keys.get("edges")
        if links_key is None:
            raise ValueError("a node-link file needs 'links' or 'edges'")
        if "devices" in keys and "nodes" not in keys:
            raise ValueError(
                "ONOS's devices and ports are not read; list the links as source, target"
            )
        nodes_key = keys.get("nodes") or keys.get("vertices")
        directed = False if data.get("multigraph") in (True, "true") else None
        if "directed" in keys:
            directed = values.flag(data[keys["directed"]], "'directed'")
    known = (links_key, nodes_key, "splitters", keys.get("transceivers"))
    for key, value in data.items():
        if isinstance(value, list) and value and key not in known:
            builder.notices.append(f"ignored the list {key!r}")

    general = data.get("graph")
    general = (general if isinstance(general, dict) else {}) | data
    builder.unit = stated_unit(general)
    if "wavelengths" not in general:
        builder.notices += near_misses(general, ["wavelengths"])
    with document.at("wavelengths"):
        builder.wavelengths = values.wavelengths(general.get("wavelengths", builder.wavelengths))
    with document.at("splitters"):
        builder.splitters = set(map(_key, sequence(general.get("splitters", []), "'splitters'")))
    with document.at("regenerators"):
        pools = mapping(general.get("regenerators") or {}, "'regenerators'")
    for key, size in pools.items():
        with document.at("regenerators", key):
            builder.regenerators[_key(key)] = values.regenerators(size)

    builder.grid = stated_grid(general, builder.notices, builder.folder, document.at)
    with document.at("optics"):
        builder.optics = Optics(**optics_settings(general.get("optics", {})))
    with document.at("geographic"):
        builder.geographic = values.flag(general.get("geographic", True), "'geographic'")

    node_keys = _read_nodes(document, nodes_key, builder) if nodes_key else None
    with document.at(*top, links_key):
        links = sequence(data[links_key], f"'{links_key}'")
    for index, link in enumerate(links):
        with document.at(*top, links_key, index):
            if isinstance(link, list):
                link = _listed_link(link)
            given = _flattened(mapping(link, "a link"))
            fields = {values.fold(key): value for key, value in given.items()}
            ends = link_ends(fields)
            a, b = (_end(fields[end], node_keys, builder) for end in ends)
            builder.add_edge(
                a, b, {k: v for k, v in given.items() if values.fold(k) not in ends}, directed
            )
            builder.reading = Reading("node-link JSON or YAML", " and ".join(map(repr, ends)))
    for name, listed in (("splitters", builder.splitters), ("regenerators", builder.regenerators)):
        with document.at(name):
            for key in sorted(key for key in listed if key not in builder):
                raise ValueError(f"{name!r} names node {key!r}, which is not defined")


def _listed_link(items: list[Any]) -> dict[str, Any]:
    """`[a, b]`, `[a, b, km]`, or `[a, b, {...}]` as networkx gives it."""
    if len(items) > 3:
        raise ValueError(f"a link as a list has two nodes and perhaps km, not {len(items)} values")
    link = dict(zip(("source", "target", "km"), items, strict=False))
    return link | {"km": None} | link["km"] if isinstance(link.get("km"), dict) else link


def _flattened(item: dict[str, Any]) -> dict[str, Any]:
    """Many tools keep a node's or link's attributes one level down."""
    nested = (item[key] for key in _NESTS if isinstance(item.get(key), dict))
    return {key: value for each in (*nested, item) for key, value in each.items()}


def link_ends(fields: dict[str, Any]) -> tuple[str, str]:
    """The two keys that name a link's ends."""
    for pair in _ENDS:
        if fields.keys() >= set(pair):
            return pair
    found = ", ".join(map(repr, list(fields)[:6]))
    raise ValueError(f"a link needs both a source and a target, and this has {found or 'nothing'}")


def write(network: OpticalNetwork) -> dict[str, Any]:
    """The network as JSON values that `read` gives back, and that also serve as an inventory."""
    links = [
        {"id": f.id, "a": f.a, "b": f.b, "wavelengths": f.wavelengths, "km": f.km}
        | quality_fields(f)
        | ({"risks": list(f.risks)} if f.risks else {})
        for f in network.fibres.values()
    ]
    if network.grid.flexible:  # `slots` holds for every link
        for link in links:
            del link["wavelengths"]
    nodes = list(map(asdict, network.nodes.values()))
    if not network.plant.sites:
        for node in nodes:
            del node["regenerators"]
    document: dict[str, Any] = {"nodes": nodes, "links": links}
    if network.is_drawn:
        document["geographic"] = False
    if optics := optics_fields(network.optics):
        document["optics"] = optics
    return document | grid_fields(network.grid)


def _read_nodes(document: Document, key: str, builder: TopologyBuilder) -> list[str]:
    """Returns the nodes' keys in order if they have no ids, since D3 links then count them."""
    nodes = document.data[key]
    with document.at(key):
        entries = (
            nodes.items() if isinstance(nodes, dict) else enumerate(sequence(nodes, "'nodes'"))
        )
    by_position = []
    for place, node in entries:
        with document.at(key, place):
            if isinstance(place, str):
                node = {"id": place, **mapping(node or {}, "a node")}
            elif not isinstance(node, dict):
                node = {"id": node}
            fields = {values.fold(field): value for field, value in _flattened(node).items()}
            node_key = _key(fields.get("id", fields.get("name", fields.get("label"))))
            builder.add_node(node_key, fields)
            if "id" not in fields:
                by_position.append(node_key)
    return by_position


def _key(value: object) -> str:
    if isinstance(value, list) and value:  # networkx writes tuple nodes as lists
        return "_".join(map(values.name, value))
    return values.name(value)


def _end(value: object, by_position: list[str] | None, builder: TopologyBuilder) -> str:
    key = _key(value)
    if key not in builder:
        if by_position is None:  # the file lists no nodes
            builder.add_node(key)
        elif isinstance(value, int) and 0 <= value < len(by_position):
            return by_position[value]
    return key
