"""The transceivers of a GNPy equipment library, in its own JSON or its YANG form, without GNPy."""

import re
from collections import Counter
from dataclasses import replace
from typing import Any

from optical_model import Mode, Transceivers
from optical_model.plant import unique_name
from topology_discovery import values
from topology_discovery.files.documents import Document, mapping, sequence
from topology_discovery.files.transceivers.figures import slots_for

_YANG_TOP = "gnpy-eqpt-config:equipment"
_SECTIONS = {_YANG_TOP, "Transceiver", "Edfa", "SI"}
_NEEDED = ("bit_rate", "min_spacing", "OSNR")
_RATE_IN_NAME = re.compile(r"(?<![\w.])([0-9]+) ?G(?:b(?:it)?/?p?s|bit)?\b")


def recognises(document: Document) -> bool:
    return isinstance(document.data, dict) and bool(_SECTIONS & document.data.keys())


def read(document: Document, name: str, notices: list[str]) -> Transceivers:
    """The modes of all its types. One whose name another type has too is called "type: name"."""
    top = [_YANG_TOP] if _YANG_TOP in document.data else []
    with document.at(*top, "Transceiver"):
        library = mapping(document.data[_YANG_TOP], "a library") if top else document.data
        types = sequence(library.get("Transceiver", []), "'Transceiver'")
    found: list[tuple[str, Mode]] = []
    for index, entry in enumerate(types):
        with document.at(*top, "Transceiver", index):
            variety = str(mapping(entry, "a transceiver").get("type_variety", index + 1))
            listed = sequence(entry.get("mode", []), "'mode'")
        if not listed:
            notices.append(f"skipped the transceiver {variety!r}, which has no modes")
        for place, fields in enumerate(listed):
            with document.at(*top, "Transceiver", index, "mode", place):
                label = str(mapping(fields, "a mode").get("format") or f"mode {place + 1}")
                if missing := [key for key in _NEEDED if values.absent(fields.get(key))]:
                    notices.append(f"skipped {label!r} of {variety!r}, which has no {missing[0]}")
                else:
                    found.append((variety, _mode(label, fields, notices)))
    with document.at(*top, "Transceiver"):
        if not found:
            needed = "bit_rate, min_spacing and OSNR"
            raise ValueError(f"this equipment library has no 'Transceiver' mode with {needed}")
        return Transceivers(name, _named_apart(found))


def _mode(label: str, fields: dict[str, Any], notices: list[str]) -> Mode:
    gbps = _giga(fields, "bit_rate", "bit/s")
    ghz = _giga(fields, "min_spacing", "Hz")
    named = _RATE_IN_NAME.search(label)
    if named and int(named[1]) != gbps:
        notices.append(
            f"the mode {label!r} has a bit_rate of {gbps:g} Gb/s, which was used; "
            f"if its name is right, write {named[1]}e9"
        )
    if not values.absent(fields.get("baud_rate")) and _giga(fields, "baud_rate", "baud") > ghz:
        notices.append(f"the mode {label!r} has a baud_rate above its min_spacing, which was used")
    return Mode(label, gbps, slots_for(ghz), values.decibels(fields["OSNR"], "OSNR"))


def _giga(fields: dict[str, Any], key: str, unit: str) -> float:
    figure = values.number(fields[key], key)
    if figure < 1e6:
        raise ValueError(f"{key} is in {unit}, such as 100e9, so it cannot be {figure:g}")
    return figure / 1e9


def _named_apart(found: list[tuple[str, Mode]]) -> tuple[Mode, ...]:
    uses = Counter(mode.name.casefold() for _, mode in found)
    taken: set[str] = set()
    modes = []
    for variety, mode in found:
        name = mode.name if uses[mode.name.casefold()] == 1 else f"{variety}: {mode.name}"
        modes.append(replace(mode, name=unique_name(name, taken)))
    return tuple(modes)
