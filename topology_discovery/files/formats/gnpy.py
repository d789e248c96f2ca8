"""GNPy network files: ROADMs are the nodes, and chains of fibres and amplifiers the links."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

from optical_model import LineQuality
from topology_discovery import values
from topology_discovery.files.builder import TopologyBuilder
from topology_discovery.files.documents import Document, mapping, sequence
from topology_discovery.files.topology import Reading

_WRAPPER = "gnpy-network-topology:topology"  # around the same content in GNPy's YANG form
Line = tuple[str, str]  # the uids of a ROADM and of the element that follows it


def recognises(document: Document) -> bool:
    return isinstance(document.data, dict) and not {"elements", _WRAPPER}.isdisjoint(document.data)


def read(
    document: Document,
    builder: TopologyBuilder,
    qualities: Mapping[Line, LineQuality] | None = None,
) -> None:
    builder.reading = Reading("a GNPy network", "the ROADMs of each line", "the sum of its fibres")
    top = (_WRAPPER,) if _WRAPPER in document.data else ()
    with document.at(*top):
        data = mapping(document.data.get(_WRAPPER, document.data), "the topology")
        listed = sequence(data.get("elements"), "'elements'")
        connections = sequence(data.get("connections"), "'connections'")

    kinds: dict[str, str] = {}
    lengths: dict[str, float] = {}
    for index, element in enumerate(listed):
        with document.at(*top, "elements", index):
            uid = values.name(mapping(element, "an element").get("uid"))
            if uid in kinds:
                raise ValueError(f"element {uid!r} is defined twice")
            kinds[uid] = values.fold(values.name(element.get("type", "fiber")))
            if kinds[uid] == "roadm":
                builder.add_node(uid, _roadm(uid, element))
            elif kinds[uid].endswith("fiber"):
                lengths[uid] = _km(element)
            elif kinds[uid] == "transceiver":
                builder.transceivers[uid] = set()

    onward: defaultdict[str, list[tuple[str, int]]] = defaultdict(list)
    for index, connection in enumerate(connections):
        with document.at(*top, "connections", index):
            fields = mapping(connection, "a connection")
            tail, head = (values.name(fields.get(end)) for end in ("from_node", "to_node"))
            for uid in (tail, head):
                if uid not in kinds:
                    raise ValueError(f"the connection names {uid!r}, which is not an element")
            if head not in (known for known, _ in onward[tail]):
                onward[tail].append((head, index))
            if (kinds[tail], kinds[head]) == ("transceiver", "roadm"):
                builder.transceivers[tail].add(head)

    if "roadm" not in kinds.values():
        with document.at(*top, "elements"):
            raise ValueError("it has no ROADM, and ROADMs are the nodes")
    lines: Counter[tuple[str, str]] = Counter()
    for roadm in (uid for uid, kind in kinds.items() if kind == "roadm"):
        for uid, index in onward[roadm]:
            with document.at(*top, "connections", index):
                chain: set[str] = set()
                km = 0.0
                quality = (qualities or {}).get((roadm, uid))
                while kinds[uid] not in ("roadm", "transceiver"):
                    if uid in chain or len(onward[uid]) != 1:
                        raise ValueError(f"the line through {uid!r} must go on to one element")
                    chain.add(uid)
                    km += lengths.get(uid, 0.0)
                    uid = onward[uid][0][0]
                if kinds[uid] == "roadm":
                    figures = quality._asdict() if quality else {}
                    builder.add_edge(roadm, uid, {"km": round(km, 6), **figures}, directed=True)
                    lines[roadm, uid] += 1
                else:
                    builder.transceivers[uid].add(roadm)
    if lone := [(a, b) for a, b in lines if lines[a, b] > lines[b, a]]:
        more = f", nor from {len(lone) - 1} more" if len(lone) > 1 else ""
        builder.notices.append(
            f"there is no way back from the line {lone[0][0]!r} to {lone[0][1]!r}{more}; "
            "each was read as a fibre that carries light both ways"
        )


def _roadm(uid: str, element: dict[str, Any]) -> dict[str, object]:
    metadata = mapping(element.get("metadata") or {}, "'metadata'")
    location = mapping(metadata.get("location") or {}, "'location'")
    name = re.sub(r"(?i)^roadm[ _]+(?=\S)", "", uid)
    return {**element, **metadata, **location, "name": name}


def _km(element: dict[str, Any]) -> float:
    params = mapping(element.get("params") or {}, "'params'")
    return values.kilometres(params.get("length"), params.get("length_units"))
