"""The demands inside a TopoHub topology: `graph.demands`, by the ids of source and target."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from typing import Any

from optical_model import InvalidInput
from topology_discovery.demands.builder import DemandBuilder
from topology_discovery.demands.nodes import names_by_id
from topology_discovery.files.builder import TopologyBuilder
from topology_discovery.files.catalogue import read_named, topohub_document
from topology_discovery.files.documents import Document, mapping
from topology_discovery.files.formats import node_link
from topology_discovery.files.text import FileError, at_line

# These list a pair of nodes several times, and TopoHub's mapping keeps only the last of each.
_INCOMPLETE = ("ta1", "ta2", "zib54")


def recognises(document: Document) -> bool:
    graph = document.data.get("graph") if isinstance(document.data, dict) else None
    return isinstance(graph, dict) and "demands" in graph


def read(document: Document, builder: DemandBuilder) -> None:
    if not recognises(document):
        raise FileError("it has no 'demands' in its 'graph', as TopoHub's files do")
    topology = TopologyBuilder()
    node_link.read(document, topology)
    _note_losses(document.data["graph"].get("name"), builder)
    at = partial(document.at, "graph", "demands")
    _read(document.data["graph"]["demands"], names_by_id(topology.build("")), at, builder)


def read_key(name: str, builder: DemandBuilder) -> None:
    topology = TopologyBuilder()
    key = read_named(name, topology)
    demands = topohub_document(key).get("graph", {}).get("demands")
    if not demands:
        raise InvalidInput(f"{key} has no demands; TopoHub has them for the sndlib networks")
    _note_losses(key.removeprefix("sndlib/"), builder)
    _read(demands, names_by_id(topology.build(key)), lambda *_: at_line(None), builder)


def _note_losses(name: object, builder: DemandBuilder) -> None:
    if name in _INCOMPLETE:
        builder.notices.append(
            f"TopoHub's {name} lacks about half of SNDlib's volume, since it keeps only the last "
            "demand of a repeated pair; give SNDlib's own file to plan them all"
        )


def _read(
    demands: Any,
    names: dict[str, str],
    at: Callable[..., AbstractContextManager[None]],
    builder: DemandBuilder,
) -> None:
    with at():
        sources = mapping(demands, "'demands'")
    for source, targets in sources.items():
        with at(source):
            volumes = mapping(targets, "a node's demands")
        for target, volume in volumes.items():
            place = partial(at, source, target)
            with place():
                start, end = (names.get(str(key), key) for key in (source, target))
                builder.add(place, start, [end], volume)
