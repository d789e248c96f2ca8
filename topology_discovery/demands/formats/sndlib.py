"""The demands of SNDlib's native and XML formats."""

import re
from functools import partial

from topology_discovery import values
from topology_discovery.demands.builder import DemandBuilder, Place
from topology_discovery.files.formats.xml_tree import Element
from topology_discovery.files.text import FileError, at_line

_SECTION = re.compile(r"(?i)(META|NODES|LINKS|DEMANDS|ADMISSIBLE_PATHS) ?\(")
_TOKEN = r"([^\s()]+)"
# Brackets at the end are reserved for later versions, and must be empty.
_DEMAND = re.compile(
    rf"([^()]+)\( ?{_TOKEN} {_TOKEN} ?\) ?{_TOKEN} {_TOKEN}(?: {_TOKEN})?(?: ?\( ?\))*"
)
_PATHS = "not honoured: the admissible paths"


def read_native(text: str, builder: DemandBuilder) -> None:
    section, opened = "", 0
    for number, raw in enumerate(text.split("\n"), 1):
        line = " ".join(raw.partition("#")[0].split())
        if not section and (start := _SECTION.fullmatch(line)):
            section, opened = start[1].upper(), number
        elif line == ")":
            section = ""
        elif section == "META" and (unit := re.fullmatch(r"(?i)unit ?= ?(.*)", line)):
            builder.unit = unit[1]
        elif section == "ADMISSIBLE_PATHS" and line and _PATHS not in builder.notices:
            builder.notices.append(_PATHS)
        elif section == "DEMANDS" and line:
            if not (demand := _DEMAND.fullmatch(line)):
                cause = "a demand must read: id ( source target ) routing_unit value max_length"
                raise FileError(cause, number)
            name, source, target, routing_unit, volume, hops = demand.groups()
            _add(
                partial(at_line, number),
                name,
                (source, target),
                routing_unit,
                volume,
                hops,
                builder,
            )
    if section == "DEMANDS":
        raise FileError("the DEMANDS section is never closed", opened)


def read_xml(root: Element, builder: DemandBuilder) -> None:
    meta, demands = root.find("meta"), root.find("demands")
    builder.unit = (meta.text_of("unit") if meta else "") or ""
    for demand in demands.all("demand") if demands else ():
        if demand.find("admissiblepath") and _PATHS not in builder.notices:
            builder.notices.append(_PATHS)
        _add(
            partial(at_line, demand.line),
            demand.attributes.get("id"),
            (demand.text_of("source"), demand.text_of("target")),
            demand.text_of("routingunit"),
            demand.text_of("demandvalue"),
            demand.text_of("maxpathlength"),
            builder,
        )


def _add(
    place: Place,
    name: str | None,
    ends: tuple[str | None, str | None],
    routing_unit: str | None,
    volume: str | None,
    hops: str | None,
    builder: DemandBuilder,
) -> None:
    with place():
        amount: object = volume
        factor = values.number(routing_unit or 1, "a routing unit")
        if factor <= 0:
            raise ValueError(f"a routing unit must be above 0, not {factor:g}")
        if volume and factor != 1:
            amount = values.number(volume, "a volume") * factor
            builder.remark("the volume is the demand's value times its routing unit")
        limits = {}
        if hops and hops.upper() != "UNLIMITED":
            limits["max_hops"] = hops
            builder.remark("the maximum path length was taken as max_hops")
        builder.add(place, ends[0], [ends[1]], amount, limits, name=name)
