"""SNDlib's native and XML formats. Some instances list each fibre once in each direction."""

import re

from topology_discovery.files.builder import TopologyBuilder
from topology_discovery.files.formats.xml_tree import Element
from topology_discovery.files.text import FileError, at_line
from topology_discovery.files.topology import Reading

# Up to two more pairs of brackets are reserved for later versions, and must be empty.
_NODE = re.compile(r"([^()]+?) ?(?:\( ?(?:([^\s()]+) ([^\s()]+) ?)?\)(?: ?\( ?\)){0,2})?")
_LINK = re.compile(r"[^()]+\(\s*([^\s()]+)\s+([^\s()]+)\s*\).*")


def read_native(text: str, builder: TopologyBuilder) -> None:
    builder.reading = Reading("SNDlib", "the LINKS section")
    section, opened = "", 0
    seen = set()
    for number, raw in enumerate(text.split("\n"), 1):
        line = " ".join(raw.partition("#")[0].split())
        if not section and (start := re.fullmatch(r"(?i)(NODES|LINKS) ?\(", line)):
            section, opened = start[1].upper(), number
            seen.add(section)
        elif line == ")":
            section = ""
        elif line and section:
            with at_line(number):
                _read_entry(section, line, builder)
    if section:
        raise FileError(f"the {section} section is never closed", opened)
    if "LINKS" not in seen:
        raise FileError("it ends without a LINKS section", text.rstrip().count("\n") + 1)
    builder.geographic = not builder.is_drawn_on_a_grid()


def _read_entry(section: str, line: str, builder: TopologyBuilder) -> None:
    if section == "NODES":
        if not (node := _NODE.fullmatch(line)):
            raise ValueError("a node must read: name ( longitude latitude )")
        builder.add_node(node[1], {"lon": node[2], "lat": node[3]})
    else:
        if not (link := _LINK.fullmatch(line)):
            raise ValueError("a link must start: id ( source target )")
        builder.add_edge(link[1], link[2], {}, directed=True)


def read_xml(root: Element, builder: TopologyBuilder) -> None:
    builder.reading = Reading("SNDlib XML", "<source> and <target>")
    nodes, links = root.find("nodes"), root.find("links")
    if nodes is None or links is None:
        raise FileError("<networkStructure> needs <nodes> and <links>", root.line)
    builder.geographic = nodes.attributes.get("coordinatestype") != "pixel"
    for node in nodes.all("node"):
        with at_line(node.line):
            place = {"lon": node.text_of("x"), "lat": node.text_of("y")}
            builder.add_node(node.attributes.get("id"), place)
    builder.geographic &= not builder.is_drawn_on_a_grid()
    for link in links.all("link"):
        with at_line(link.line):
            builder.add_edge(link.text_of("source"), link.text_of("target"), {}, directed=True)
