"""From a file or a TopoHub key to a DemandList. The format is told by the content."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from optical_model import InvalidInput, OpticalNetwork
from optical_model.demand import Limits
from optical_model.quantities import above_zero, plain
from topology_discovery.demands import fields
from topology_discovery.demands.builder import DemandBuilder, DemandList
from topology_discovery.demands.formats import gnpy, net2plan, sessions, sndlib, tabular, topohub
from topology_discovery.demands.hints import parse_hints
from topology_discovery.demands.nodes import Nodes
from topology_discovery.files.documents import Document
from topology_discovery.files.formats.tabular import is_literal
from topology_discovery.files.formats.workbook import in_sheet
from topology_discovery.files.formats.xml_tree import parse_xml
from topology_discovery.files.loading import is_file
from topology_discovery.files.text import (
    FileError,
    decode,
    first_content,
    is_workbook,
    reading_bytes,
)
from topology_discovery.files.topology import Topology
from topology_discovery.files.workbooks import read_sheets

_TABLES = ("table", "matrix", "trf")
_YAML_KEYS = "|".join((*sessions.LIST_KEYS, "source", "graph", "path-request"))
_YAML = re.compile(rf"""(?m)\A-(\s+(\{{|["']?[\w-]+["']? *:)| *$)|^["']?({_YAML_KEYS})["']? *:""")
_YAML_DEMAND = re.compile(r"(?m)^[^#\n]*?\bdestinations *:")


def load_demands(
    source: str | Path,
    network: OpticalNetwork,
    topology: Topology | None = None,
    *,
    capacity: float | None = None,
    both_ways: bool = False,
    read_as: str | None = None,
    defaults: Mapping[str, Any] | None = None,
) -> DemandList:
    """Read a network's demands from a file in any known format, or from TopoHub.

    Parameters
    ----------
    source
        A file, or a TopoHub key such as "sndlib/polska".
    network
        The network whose nodes the demands name.
    topology
        The network's topology. With it, the demands may name nodes by the ids in its file.
    capacity
        What one session carries, so that a larger demand becomes several. It is in Gb/s if the
        volumes are bit rates, and otherwise in their unit. By default a demand is one session.
    both_ways
        Whether to add the reverse of each unicast demand.
    read_as
        For a file that does not show how to read it: one of `DEMAND_FORMATS`, ``sheet=NAME``,
        ``first=0`` or ``unit=Gbps``, with commas between them.
    defaults
        Fields of a request, such as ``max_km``, for each demand that does not give them.

    Raises
    ------
    FileError
        If the file cannot be read or understood, or names a node that the network lacks.
    InvalidInput
        If there is no such file or key, or another argument is not valid.

    Examples
    --------
    >>> network = load_topology("polska").network()
    >>> len(load_demands("sndlib/polska", network).demands)
    66
    """
    if capacity is not None and above_zero(capacity, "the capacity") == math.inf:
        raise InvalidInput("the capacity must be a finite number")
    given = {name: plain(value) for name, value in (defaults or {}).items() if value is not None}
    for name in (name for name in given if name not in fields.FIELDS):
        raise InvalidInput(f"{name!r} is no field of a request, so it can have no default")
    Limits.among(given)  # so that a bad default is not blamed on a row
    nodes = Nodes(network, topology)
    builder = DemandBuilder(network, nodes, parse_hints(read_as), plain(capacity), both_ways, given)
    if not is_file(Path(source)):
        return _load_named(str(source), builder)
    with reading_bytes(source) as data:
        if is_workbook(data):
            return _load_workbook(data, builder)
        _read_text(decode(data, builder.notices), builder)
        return builder.build()


def _load_named(name: str, builder: DemandBuilder) -> DemandList:
    if builder.hints.format not in ("", "topohub"):
        raise InvalidInput(f"{name}: no such file to read as {builder.hints.format}")
    try:
        topohub.read_key(name, builder)
        return builder.build()
    except FileError as error:
        error.path = name
        raise


def _load_workbook(data: bytes, builder: DemandBuilder) -> DemandList:
    if builder.hints.format not in ("", "gnpy", *_TABLES):
        raise FileError(f"it is a workbook, so it cannot be read as {builder.hints.format}")
    sheets = read_sheets(data)
    name = tabular.choose_sheet(sheets, builder)
    with in_sheet(name):
        tabular.read_rows_as_table(sheets[name], builder)
        return builder.build()


def _read_text(text: str, builder: DemandBuilder) -> None:
    kind = builder.hints.format
    start = first_content(text)
    is_document = start.startswith(("{", "[", "---")) or _YAML.search(start)
    if kind in _TABLES:
        tabular.read(text, builder)
    elif kind == "net2plan" or (kind in ("", "sndlib") and start.startswith("<")):
        _read_xml(text, kind, builder)
    elif kind == "sndlib" or (not kind and re.search(r"(?im)^\s?\?SNDlib|^ *DEMANDS *\( *$", text)):
        sndlib.read_native(text, builder)
    elif kind in ("sessions", "topohub") or (is_document and not is_literal(text)):
        builder.expect(len(_YAML_DEMAND.findall(text)))  # YAML is slow to parse
        _read_document(Document(text), kind, builder)
    else:
        tabular.read(text, builder)


def _read_document(document: Document, kind: str, builder: DemandBuilder) -> None:
    if kind == "gnpy" or (not kind and gnpy.recognises(document)):
        gnpy.read(document, builder)
    elif kind == "topohub" or (not kind and topohub.recognises(document)):
        topohub.read(document, builder)
    else:
        sessions.read(document, builder)


def _read_xml(text: str, kind: str, builder: DemandBuilder) -> None:
    root = parse_xml(text)
    if kind == "sndlib" or (not kind and (root.find("networkstructure") or root.find("demands"))):
        sndlib.read_xml(root, builder)
    elif kind or root.tag == "network":
        net2plan.read(root, builder)
    else:
        cause = f"this XML, with <{root.tag}> at its top, is neither SNDlib nor Net2Plan"
        raise FileError(cause, root.line)
