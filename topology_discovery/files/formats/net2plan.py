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
        fields = attributes_of(node)
        place = {"lon": fields.get("xcoord"), "lat": fields.get("ycoord")}
        with at_line(node.line):
            builder.add_node(node.attributes.get("id", position), fields | place)
    layer = optical_layer(root, builder.notices) or holder
    groups = _risk_groups(root, layer, builder.notices)
    for position, link in enumerate(layer.all("link")):
        fields = attributes_of(link) | {"srg": groups.get(link.attributes.get("id", str(position)))}
        ends = fields.get("originnodeid"), fields.get("destinationnodeid")
        with at_line(link.line):
            builder.add_edge(*ends, fields, directed=True)


def _risk_groups(root: Element, layer: Element, notices: list[str]) -> dict[str, list[str]]:
    """The names of the shared risk groups of each link of the layer, by its id."""
    listed = (root.find("srginfo") or root).all("srg")
    groups: dict[str, list[str]] = {}
    for position, group in enumerate(listed):
        name = f"srg {group.attributes.get('id', position)}"
        for link in _links_of(group, layer):
            groups.setdefault(link, []).append(name)
    if any(_has_nodes(group) for group in listed):
        notices.append("ignored the nodes of its shared risk groups; only links have risks")
    if any(group.attributes.get("isdynamic") == "true" for group in listed):
        notices.append("ignored its dynamic shared risk groups, whose links only Net2Plan can tell")
    return groups


def _links_of(group: Element, layer: Element) -> list[str]:
    links = group.attributes.get("links", "").split()  # from file version 5
    for child in group.children:
        given = child.attributes
        if child.tag == "linkentry":  # version 1, by position
            links.append(given.get("id", ""))
        elif child.tag == "link":  # versions 2 to 4, in which each layer may number its own
            if given.get("layerid") in (None, layer.attributes.get("id")):
                links.append(given.get("linkid", given.get("id", "")))
        elif child.tag not in ("node", "nodeentry", "attribute", "tag"):
            raise FileError(f"<{child.tag}> in a shared risk group is not understood", child.line)
    return links


def _has_nodes(group: Element) -> bool:
    named = group.attributes.get("nodes", "").strip()
    return bool(named or group.all("node") or group.all("nodeentry"))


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
        (each.get("upperlayerid"), link)  # before file version 5, a link's id is within its layer
        for each in couplings
        for link in each.get("upperlayerlinkid", each.get("upperlayerlinkids", "")).split()
    }
    return [
        layer
        for layer in root.all("layer")
        if carried.isdisjoint(
            (owner, link.attributes.get("id"))
            for link in layer.all("link")
            for owner in (None, layer.attributes.get("id"))
        )
    ]


def attributes_of(element: Element) -> dict[str, object]:
    """Its own, and those that a user or a library has added."""
    custom = {
        child.attributes.get("key", ""): child.attributes.get("value")
        for child in element.all("attribute")
    }
    return {**custom, **element.attributes}
