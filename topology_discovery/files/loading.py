"""From a name, a TopoHub key or a file to a Topology."""

import re
import warnings
from pathlib import Path

import topohub

from optical_model import InvalidInput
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
from topology_discovery.files.propagation import propagate_lines
from topology_discovery.files.text import FileError, first_content, reading
from topology_discovery.files.topology import Topology, TopologyBuilder

# The numbering is that of the paper's examples. The places are the NSFNET T1 backbone's sites.
_NSFNET_LINKS = (
    "1-2 1-3 1-8 2-3 2-4 3-6 4-5 4-9 5-6 5-7 6-11 6-13 7-8 8-10 9-12 9-14 10-11 10-12 10-14 "
    "12-13 13-14"
)
_NSFNET_PLACES = (
    (-122.33, 47.61),  # Seattle
    (-122.14, 37.44),  # Palo Alto
    (-117.16, 32.72),  # San Diego
    (-111.89, 40.76),  # Salt Lake City
    (-105.27, 40.01),  # Boulder
    (-95.37, 29.76),  # Houston
    (-96.70, 40.81),  # Lincoln
    (-88.24, 40.12),  # Champaign
    (-83.74, 42.28),  # Ann Arbor
    (-80.00, 40.44),  # Pittsburgh
    (-84.39, 33.75),  # Atlanta
    (-76.50, 42.44),  # Ithaca
    (-76.94, 38.98),  # College Park
    (-74.66, 40.35),  # Princeton
)


def load_topology(source: str | Path, equipment: str | Path | None = None) -> Topology:
    """Load `nsfnet`, a TopoHub key such as `sndlib/nobel-eu`, or a file in any known format.

    With GNPy's `equipment` library, GNPy works out the noise of each fibre of a GNPy network.
    """
    builder = TopologyBuilder()
    path = Path(source)
    if equipment is not None:
        return _through_gnpy(path, Path(equipment))
    if source in ("nsfnet", "NSFNET"):
        _nsfnet(builder)
    elif _is_file(path):
        with reading(path, builder.notices) as text:
            _read(text, builder)
            return builder.build(path.stem)
    else:
        _topohub(str(source), builder)
    return builder.build(str(source))


def _through_gnpy(path: Path, equipment: Path) -> Topology:
    builder = TopologyBuilder()
    not_gnpy = InvalidInput(f"{path}: an equipment library goes with a GNPy network file in JSON")
    if not _is_file(path):
        raise not_gnpy
    with reading(path, builder.notices) as text:
        if not first_content(text).startswith("{") or not gnpy.recognises(
            document := Document(text)
        ):
            raise not_gnpy
        gnpy.read(document, TopologyBuilder())  # its errors have lines, and GNPy's do not
        builder.optics, qualities = propagate_lines(document.data, equipment, builder.notices)
        gnpy.read(document, builder, qualities)
        return builder.build(path.stem)


def _is_file(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:
        return True  # reading it gives the cause


def _nsfnet(builder: TopologyBuilder) -> None:
    for number, (lon, lat) in enumerate(_NSFNET_PLACES, 1):
        builder.add_node(number, {"lon": lon, "lat": lat})
    for link in _NSFNET_LINKS.split():
        a, b = link.split("-")
        builder.add_edge(a, b, {}, directed=False)


def _topohub(key: str, builder: TopologyBuilder) -> None:
    try:
        if not re.fullmatch(r"\w+(/[\w-]+)+", key):
            raise KeyError(key)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ResourceWarning)  # TopoHub leaves its file open
            data = topohub.get(key)
    except KeyError:
        raise InvalidInput(
            f"{key}: no such file, and neither nsfnet nor a TopoHub key such as sndlib/nobel-eu"
        ) from None
    for node in data["nodes"]:
        builder.add_node(node["id"], node)
    # TopoHub takes SNDlib's pixels for degrees, and gives the distances that follow from that.
    builder.geographic = not builder.is_drawn_on_a_grid()
    for edge in data["edges"]:
        attributes = edge if builder.geographic else {}
        builder.add_edge(edge["source"], edge["target"], attributes, directed=False)


def _read(text: str, builder: TopologyBuilder) -> None:
    """Recognise the format by content, since file endings say little."""
    start = first_content(text)
    if start.startswith("<"):
        root = parse_xml(text)
        if root.tag == "graphml":
            graphml.read(root, builder)
        elif root.find("networkstructure"):
            sndlib.read_xml(root, builder)
        elif root.tag == "network":
            net2plan.read(root, builder)
        else:
            raise FileError(f"<{root.tag}> is not GraphML, SNDlib or Net2Plan XML", root.line)
    elif re.search(r"(?im)^[ \t]*(\?SNDlib|NODES[ \t]*\([ \t]*$)", text):
        sndlib.read_native(text, builder)
    elif re.search(r"(?im)^[ \t]*graph\s*\[", text):
        gml.read(text, builder)
    elif start.startswith(("{", "[", "---")) or re.search(
        r"(?im)^[ \t]*[\"']?(nodes|links|edges|elements)[\"']?[ \t]*:[ \t]*([\[{#&].*)?$", text
    ):
        document = Document(text)
        if gnpy.recognises(document):
            gnpy.read(document, builder)
        else:
            node_link.read(document, builder)
    elif re.match(r"(?i)(strict )?(di)?graph\b.*\{", start):
        raise FileError("Graphviz DOT is not read; save it as GML or as an edge list", 1)
    else:
        tabular.read(text, builder)
