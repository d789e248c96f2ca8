"""The transceivers of a GNPy equipment library, in its own JSON or its YANG form, without GNPy."""

import re
from collections import Counter
from dataclasses import replace
from typing import Any

from optical_model import Mode, Transceivers
from optical_model.plant import unique_name
from optical_model.plant.modes import SLOT_GHZ
from topology_discovery import values
from topology_discovery.files.documents import Document, mapping, sequence
from topology_discovery.files.transceivers.details import library_details
from topology_discovery.files.transceivers.mode_fields import slots_for

_YANG_TOP = "gnpy-eqpt-config:equipment"
_SECTIONS = {_YANG_TOP, "Transceiver", "Edfa", "SI"}
_NEEDED = ("bit_rate", "min_spacing", "OSNR")
_RATE_IN_NAME = re.compile(r"(?<![\w.])([0-9]{1,9}) ?G(?:b(?:it)?/?p?s|bit)?\b")
_FIRST_GHZ = 191_300  # where slot 1 begins
FIRST_CHANNEL_GHZ = 191_400  # a range is of centres, so it may start a little above that
_C_BAND_SLOTS = 384  # up to 196.1 THz


def recognises(document: Document) -> bool:
    return isinstance(document.data, dict) and bool(_SECTIONS & document.data.keys())


def read(document: Document, name: str, notices: list[str]) -> Transceivers:
    """The modes of all its types. One whose name another type has too is called "type: name"."""
    top = [_YANG_TOP] if _YANG_TOP in document.data else []
    with document.at(*top, "Transceiver"):
        library = mapping(document.data[_YANG_TOP], "a library") if top else document.data
        types = sequence(library.get("Transceiver", []), "'Transceiver'")
    found: list[tuple[list[str], Mode]] = []  # each with the names of its type
    out_of_band: list[str] = []
    unusable: list[bool] = []  # for each of `found`
    plain: list[tuple[list[str], Mode]] = []  # as `found`, but without other names
    for index, entry in enumerate(types):
        with document.at(*top, "Transceiver", index):
            variety = str(mapping(entry, "a transceiver").get("type_variety", index + 1))
            listed = sequence(entry.get("mode", []), "'mode'")
            varieties = [variety, *_other_names(entry)]
            if reason := _why_out_of_band(variety, entry, notices):
                out_of_band.append(reason)
                notices.append(f"skipped a type, as {reason}")
        if not listed:
            notices.append(f"skipped the transceiver {variety!r}, which has no modes")
        for place, fields in enumerate(listed):
            with document.at(*top, "Transceiver", index, "mode", place):
                label = str(mapping(fields, "a mode").get("format") or f"mode {place + 1}")
                if missing := [key for key in _NEEDED if values.absent(fields.get(key))]:
                    notices.append(f"skipped {label!r} of {variety!r}, which has no {missing[0]}")
                else:
                    mode = _mode(label, fields, notices)
                    names = dict.fromkeys((label, *_other_names(fields)))
                    found += [(varieties, replace(mode, name=each)) for each in names]
                    unusable += [bool(reason)] * len(names)
                    plain.append(([variety], mode))
    with document.at(*top, "SI"):
        margin_db = _system_margin(library)
    with document.at(*top, "Transceiver"):
        # Skipped types count in the naming, so that no mode's name depends on which are skipped.
        named = zip(_named_apart(found), unusable, strict=True)
        modes = tuple(mode for each, is_skipped in named if not is_skipped for mode in each)
        if not modes and out_of_band:
            raise ValueError(f"none of its transceivers can be used, as {out_of_band[0]}")
        if not modes:
            needed = "bit_rate, min_spacing and OSNR"
            raise ValueError(f"this equipment library has no 'Transceiver' mode with {needed}")
        former = tuple(mode for each in _named_apart(plain) for mode in each)
        return Transceivers(name, modes, margin_db=margin_db, former_modes=former)


def _other_names(entry: dict[str, Any]) -> list[str]:
    return [str(name) for name in sequence(entry.get("other_name") or [], "'other_name'")]


def _why_out_of_band(variety: str, entry: dict[str, Any], notices: list[str]) -> str:
    """Any mode may be lit from slot 1 upward, so a type must be able to tune there."""
    if not entry.get("frequency"):
        return ""
    band = mapping(entry["frequency"], "'frequency'")
    lowest, highest = (_giga(band, end, "Hz") for end in ("min", "max"))
    tunes = f"{variety!r} tunes from {lowest / 1000:g} to {highest / 1000:g} THz"
    if not lowest <= FIRST_CHANNEL_GHZ <= highest:
        return f"{tunes}, and the grid starts at {_FIRST_GHZ / 1000:g} THz"
    if (slots := int((highest - _FIRST_GHZ) / SLOT_GHZ)) < _C_BAND_SLOTS:
        notices.append(f"{tunes}, so give the grid at most {slots} slots")
    return ""


def _system_margin(library: dict[str, Any]) -> float | None:
    """As in GNPy, that of the default spectrum, or else of the first."""
    spectra = [mapping(each, "a spectrum") for each in sequence(library.get("SI", []), "'SI'")]
    defaults = [each for each in spectra if each.get("type_variety", "default") == "default"]
    margin = (defaults or spectra[:1] or [{}])[-1].get("sys_margins")
    return None if values.absent(margin) else values.decibels(margin, "sys_margins")


def _mode(label: str, fields: dict[str, Any], notices: list[str]) -> Mode:
    gbps = _giga(fields, "bit_rate", "bit/s")
    ghz = _giga(fields, "min_spacing", "Hz")
    named = _RATE_IN_NAME.search(label)
    if named and int(named[1]) != gbps:
        notices.append(
            f"the mode {label!r} has a bit_rate of {gbps:g} Gb/s, which was used; "
            f"if its name is right, write {named[1]}e9"
        )
    baud_gbd = (
        None if values.absent(fields.get("baud_rate")) else _giga(fields, "baud_rate", "baud")
    )
    if baud_gbd and baud_gbd > ghz:
        notices.append(f"the mode {label!r} has a baud_rate above its min_spacing, which was used")
    gsnr_db = values.decibels(fields["OSNR"], "OSNR")
    details = library_details(label, fields, notices)
    return Mode(label, gbps, slots_for(ghz), gsnr_db, baud_gbd=baud_gbd, **details)


def _giga(fields: dict[str, Any], key: str, unit: str) -> float:
    figure = values.number(fields.get(key), key)
    if figure < 1e6:
        raise ValueError(f"{key} is in {unit}, such as 100e9, so it cannot be {figure:g}")
    return figure / 1e9


def _named_apart(found: list[tuple[list[str], Mode]]) -> list[list[Mode]]:
    """Each mode, under every name that it needs."""
    uses = Counter(mode.name.casefold() for _, mode in found)
    taken: set[str] = set()
    modes = []
    for varieties, mode in found:
        is_alone = uses[mode.name.casefold()] == 1
        names = [mode.name] if is_alone else [f"{each}: {mode.name}" for each in varieties]
        modes.append([replace(mode, name=unique_name(name, taken)) for name in names])
    return modes
