"""GNPy's services: its JSON of path requests, and the Service sheet of its workbooks."""

import re
from functools import partial
from typing import Any

from topology_discovery import values
from topology_discovery.demands import fields
from topology_discovery.demands.builder import DemandBuilder
from topology_discovery.files.documents import Document, mapping, sequence
from topology_discovery.files.tables import Row, number_reader
from topology_discovery.files.text import at_line

_WRAPPER = "gnpy-path-computation:services"  # around the same content in GNPy's YANG form
# The rest of a request is a constraint, whatever a later GNPy may call it.
_READ = ("request-id", "source", "destination", "src-tp-id", "dst-tp-id", "bidirectional")
_READ_BANDWIDTH = ("technology", "path_bandwidth")
_READ_COLUMNS = ("route id", "source", "destination", "path bandwidth")


def recognises(document: Document) -> bool:
    data = document.data
    return isinstance(data, dict) and ("path-request" in data or _WRAPPER in data)


def read(document: Document, builder: DemandBuilder) -> None:
    builder.unit, builder.states_direction = "b/s", True
    with document.at():
        top = (_WRAPPER,) if _WRAPPER in mapping(document.data, "GNPy's services") else ()
        data = mapping(document.data.get(_WRAPPER, document.data), "GNPy's services")
        requests = sequence(data.get("path-request"), "'path-request'")
        groups = sequence(data.get("synchronization") or [], "'synchronization'")
    if groups:
        builder.notices.append(
            f"not honoured: 'synchronization', the disjointness of {len(groups)} sets of requests"
        )
    for index, listed in enumerate(requests):
        place = partial(document.at, *top, "path-request", index)
        with place():
            request = mapping(listed, "a request")
            constraints = mapping(request.get("path-constraints") or {}, "'path-constraints'")
            bandwidth = mapping(constraints.get("te-bandwidth") or {}, "'te-bandwidth'")
            for part, known in (
                (request, (*_READ, "path-constraints")),
                (constraints, ("te-bandwidth",)),
                (bandwidth, _READ_BANDWIDTH),
            ):
                for key in (key for key in part if key not in known and _is_set(part[key])):
                    builder.not_honoured(repr(key[:60]))
            both_ways = values.flag(request.get("bidirectional") or False, "'bidirectional'")
            if both_ways:
                builder.remark("'bidirectional' gave a session each way")
            source, target = (_node(request.get(end), builder) for end in ("source", "destination"))
            volume = bandwidth.get("path_bandwidth") or None  # GNPy writes 0 for none
            name = request.get("request-id")
            builder.add(place, source, [target], volume, both_ways=both_ways, name=name)


def is_service_header(row: Row) -> bool:
    return {"source", "destination", "trx type"} <= set(map(values.fold, row.cells))


def read_sheet(header: Row, body: list[Row], builder: DemandBuilder) -> None:
    builder.unit = "Gb/s"
    titles = list(map(values.fold, header.cells))
    source, target = titles.index("source"), titles.index("destination")
    bandwidth = next((at for at, title in enumerate(titles) if "bandwidth" in title), None)
    route_id = titles.index("route id") if "route id" in titles else None
    if bandwidth is not None:
        with at_line(header.line):
            builder.unit = fields.HEADINGS.read(header.cells[bandwidth]).understood().unit or "Gb/s"
    others = [at for at, title in enumerate(titles) if title not in _READ_COLUMNS]
    respell = number_reader(row.cell(bandwidth) for row in body)
    for row in body:
        if route_id is not None and not row.cell(route_id):
            builder.remark("skipped, as GNPy skips a row that has no route id")
            continue
        place = partial(at_line, row.line)
        with place():
            for at in (at for at in others if at != bandwidth and row.cell(at)):
                builder.not_honoured(repr(header.cells[at]))
            start, end = (_city(row.cell(at), builder) for at in (source, target))
            volume = respell(row.cell(bandwidth))
            name = row.cell(route_id)
            builder.add(place, start, [end], None if volume in ("", "0") else volume, name=name)


def _city(cell: str, builder: DemandBuilder) -> str:
    """In a sheet, GNPy takes a city for the transceiver `trx CITY`."""
    uid = f"trx {cell}"
    return _node(uid if uid in builder.nodes.transceivers else cell or None, builder)


def _node(uid: object, builder: DemandBuilder) -> str:
    """A request joins transceivers. Only a GNPy network says which ROADM each is connected to."""
    name = builder.nodes.label(uid)
    if (sites := builder.nodes.transceivers.get(name)) is not None:
        if len(sites) != 1:
            raise ValueError(f"the transceiver {name!r} is connected to {len(sites)} ROADMs, not 1")
        return sites[0]
    site = re.sub(r"(?i)^(trx|roadm)[ _]+(?=\S)", "", name)
    if name in builder.nodes.in_order or site == name:
        return name
    if builder.nodes.transceivers and name.lower().startswith("trx"):
        raise ValueError(f"the network has no transceiver {name!r}")
    builder.notices.append("an end such as 'trx NAME' was taken as the node NAME")
    return site


def _is_set(value: Any) -> bool:
    if isinstance(value, dict | list):
        return any(map(_is_set, value.values() if isinstance(value, dict) else value))
    return not values.absent(value)
