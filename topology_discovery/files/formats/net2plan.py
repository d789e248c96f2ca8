"""Net2Plan designs (.n2p): the WDM layer, or else the lowest."""

from topology_discovery.files.builder import TopologyBuilder
from topology_discovery.files.formats.xml_tree import Element
from topology_discovery.files.text import FileError, at_line
from topology_discovery.files.topology import Reading


def recognises(root: Element) -> bool:
    """Other programs have a <network> too."""
    link = root.find("link")
    marked = root.find("layer") or root.find("physicaltopology")
    return root.tag == "network" and ("originnodeid" in link.attributes if link else bool(marked))


def read(root: Element, builder: TopologyBuilder) -> None:
    builder.reading = Reading("Net2Plan", "originNodeId and destinationNodeId")
    holder = root.find("physicaltopology") or root  # the first versions have no layers or ids
    for position, node in enumerate(holder.all("node")):
        fields = _fields(node)
        place = {"lon": fields.get("xcoord"), "lat": fields.get("ycoord")}
        with at_line(node.line):
            builder.add_node(node.attributes.get("id", position), fields | place)
    groups = _risk_groups(root, builder.notices)
    for link in (optical_layer(root, builder.notices) or holder).all("link"):
        fields = _fields(link) | {"srg": groups.get(link.attributes.get("id", ""))}
        ends = fields.get("originnodeid"), fields.get("destinationnodeid")
        with at_line(link.line):
            builder.add_edge(*ends, fields, directed=True)


def _risk_groups(root: Element, notices: list[str]) -> dict[str, list[str]]:
    """The names of the shared risk groups of each link, by its id."""
    groups: dict[str, list[str]] = {}
    for position, group in enumerate(root.all("srg")):
        name = f"srg {group.attributes.get('id', position)}"
        for link in group.attributes.get("links", "").split():
            groups.setdefault(link, []).append(name)
    if any(group.attributes.get("nodes", "").strip() for group in root.all("srg")):
        notices.append("ignored the nodes of its shared risk groups; only links have risks")
    return groups


def optical_layer(root: Element, notices: list[str]) -> Element | None:
    layers = root.all("layer")
    if len(layers) <= 1:
        return next(iter(layers), None)
    names = [layer.attributes.get("name", "").strip() for layer in layers]
    named = list(zip((name.upper() for name in names), layers, strict=True))
    optical = [layer for name, layer in named if name == "WDM"] or [
        layer for name, layer in named if "WDM" in name or "OPTICAL" in name
    ]
    if not optical and len(lowest := _carried_by_none(root)) == 1:
        name = lowest[0].attributes.get("name", "")
        notices.append(f"no layer is called WDM, so {name!r} was read, which carries the others")
        return lowest[0]
    if len(optical) != 1:
        cause = f"its layers are {', '.join(map(repr, names))}; name the optical one WDM"
        raise FileError(cause, layers[0].line)
    return optical[0]


def _carried_by_none(root: Element) -> list[Element]:
    """The layers of which no link is a demand of another layer."""
    couplings = (each.attributes for each in root.children if each.tag.startswith("layercoupling"))
    carried = {
        link
        for each in couplings
        for link in each.get("upperlayerlinkid", each.get("upperlayerlinkids", "")).split()
    }
    return [
        layer
        for layer in root.all("layer")
        if carried.isdisjoint(link.attributes.get("id") for link in layer.all("link"))
    ]


def _fields(element: Element) -> dict[str, object]:
    custom = {
        child.attributes.get("key", ""): child.attributes.get("value")
        for child in element.all("attribute")
    }
    return {**custom, **element.attributes}
