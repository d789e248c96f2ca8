"""GraphML. networkx's reader expands entities and cannot name the line of a mistake."""

from topology_discovery.files.builder import TopologyBuilder
from topology_discovery.files.formats.xml_tree import Element
from topology_discovery.files.grid import stated_grid
from topology_discovery.files.lengths import stated_unit
from topology_discovery.files.text import FileError, at_line
from topology_discovery.files.topology import Reading


def read(root: Element, builder: TopologyBuilder) -> None:
    graphs = root.all("graph")
    if len(graphs) != 1:
        raise FileError(f"it must hold one graph, not {len(graphs)}", root.line)
    (graph,) = graphs
    keys = {key.attributes.get("id"): key for key in root.all("key")}

    def attributes(element: Element) -> dict[str, object]:
        found: dict[str, object] = {
            _name(key): key.text_of("default")
            for key in keys.values()
            if key.attributes.get("for", "all") in (element.tag, "all") and key.children
        }
        for data in element.all("data"):
            key = data.attributes.get("key", "")
            found[_name(keys[key]) if key in keys else key] = data.text
        if drawn_label := element.text_of("nodelabel"):  # where yEd keeps names
            found.setdefault("label", drawn_label)
        return found

    for node in graph.all("node"):
        with at_line(node.line):
            if node.all("graph"):
                raise ValueError("nested graphs are not supported")
            builder.add_node(node.attributes.get("id"), attributes(node))
    builder.reading = Reading("GraphML", "'source' and 'target'")
    builder.unit = stated_unit(attributes(graph))
    builder.grid = stated_grid(attributes(graph), builder.notices, builder.folder)
    default = str(graph.attributes.get("edgedefault", "").lower() == "directed")
    for edge in graph.all("edge"):
        ends = edge.attributes.get("source"), edge.attributes.get("target")
        directed = edge.attributes.get("directed", default).lower() == "true"
        with at_line(edge.line):
            builder.add_edge(*ends, attributes(edge), directed)


def _name(key: Element) -> str:
    return key.attributes.get("attr.name", key.attributes.get("id", ""))
