"""Tells a file's format by its content, since file endings say little."""

import re

from topology_discovery.files.builder import TopologyBuilder
from topology_discovery.files.documents import Document
from topology_discovery.files.formats import (
    gml,
    gnpy,
    graphml,
    net2plan,
    node_link,
    sndlib,
    tabular,
)
from topology_discovery.files.formats.xml_tree import parse_xml
from topology_discovery.files.text import FileError, first_content

_NOT_READ = {
    "Graphviz DOT": r'\A(?i:(strict )?(di)?graph\b("[^"\n]*"|[^":\[\n])*\{)',  # no YAML key, no GML
    "Pajek": r"^(?i:\*(vertices|network)\b)",
    "SteinLib STP": r"\A33D32945|^(?i:section +graph *$)",
    "DIMACS": r"^p +(edge|sp|max|min|col|tw) +[0-9]+ +[0-9]+",
    "Matrix Market": r"\A%%MatrixMarket",
    "BRITE": r"\ATopology: *\(",
    "TSPLIB": r"^(NODE_COORD|EDGE_WEIGHT)_SECTION",
    "OMNeT++ NED": r"^ *(submodules|connections( allowunconnected)?): *\n[\s\S]*?(<-->|-->)",
    "UCINET DL": r"\A(?i:dl +n *=)",
    "AMPL data": r"^ *(param|set) +\w+[^\n]*:=",
    "ns-2 Tcl": r"^ *(set +ns +\[new|\$ns +(duplex|simplex)-link)",
    "a MATLAB function is never run, and so": r"^ *function +([\w, \[\]]+= *\w+|\w+ *\()",
    "a Python script, such as Mininet's, is never run, and so": (
        r"^(from +[\w.]+ +import |import +[\w.]+( as \w+)?$|class \w+.*:$|def \w+\()"
    ),
}
_ADVICE = "is not read; save it as GML, GraphML or an edge list"


def read_text(text: str, builder: TopologyBuilder) -> None:
    kind = builder.hints.format or _format(text)
    if kind in ("edges", "matrix", "table"):
        tabular.read(text, builder)
    elif kind == "gml":
        gml.read(text, builder)
    elif kind in ("node-link", "gnpy", "document"):
        document = Document(text)
        if kind == "gnpy" and not gnpy.recognises(document):
            raise FileError("it is no GNPy network, which would have 'elements'")
        is_gnpy = kind != "node-link" and gnpy.recognises(document)
        (gnpy if is_gnpy else node_link).read(document, builder)
    elif kind == "sndlib" and not first_content(text).startswith("<"):
        sndlib.read_native(text, builder)
    else:
        _read_xml(text, kind, builder)


def _format(text: str) -> str:
    start = first_content(text)
    if start.startswith("<"):
        return "xml"
    if re.search(r"(?im)^[ \t]*(\?SNDlib|NODES[ \t]*\([ \t]*$)", text):
        return "sndlib"
    if re.search(r"(?im)^[ \t]*graph\s*\[", text) and not re.match(
        _NOT_READ["Graphviz DOT"], start
    ):
        return "gml"
    if tabular.is_literal(text):
        return "table"
    if start.startswith(("{", "[", "---")):
        return "document"
    for name, signature in _NOT_READ.items():
        if re.search(signature, start[:20_000], re.MULTILINE):
            raise FileError(f"{name} {_ADVICE}", 1)
    listing = r"(?im)^[ \t]*[\"']?(nodes|links|edges|elements)[\"']?[ \t]*:[ \t]*([\[{#&].*)?$"
    return "document" if re.search(listing, text) else "table"


def _read_xml(text: str, kind: str, builder: TopologyBuilder) -> None:
    root = parse_xml(text)
    if kind == "graphml" or (kind == "xml" and root.tag == "graphml"):
        graphml.read(root, builder)
    elif kind == "sndlib" or (kind == "xml" and root.find("networkstructure")):
        sndlib.read_xml(root, builder)
    elif kind == "net2plan" or net2plan.recognises(root):
        net2plan.read(root, builder)
    else:
        cause = f"this XML, with <{root.tag}> at its top, is not GraphML, SNDlib or Net2Plan"
        raise FileError(f"{cause}; save it as one of those, or as an edge list", root.line)
