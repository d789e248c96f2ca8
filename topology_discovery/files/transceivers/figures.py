"""The columns of a transceiver table: what each heading means, and its cells in our units."""

import math
import re
from difflib import get_close_matches
from typing import NamedTuple

from optical_model.plant import MAX_WAVELENGTHS
from topology_discovery import values
from topology_discovery.files.tables import folded_heading

SLOT_GHZ = 12.5
SETTINGS = "name, gbps, slots or ghz, gsnr_db, max_km and guard_slots"

_GBPS_PER_UNIT = {
    prefix + rest: gbps
    for prefix, gbps in (("m", 1e-3), ("g", 1.0), ("t", 1e3))
    for rest in ("b", "bs", "bps", "bit", "bits", "bitps")
} | {"g": 1.0, "t": 1e3}
_GHZ_PER_UNIT = {"hz": 1e-9, "mhz": 1e-3, "ghz": 1.0, "thz": 1e3}
_UNITS = {
    "gbps": _GBPS_PER_UNIT,
    "ghz": _GHZ_PER_UNIT,
    "max_km": values.KM_PER_UNIT,
    "guard_slots": _GHZ_PER_UNIT,
}
# The first meaning that one of a heading's words has. So "baud rate" is no rate of bits,
# "guard slots" are not the mode's, and "slot width (GHz)" is no count.
_WORDS = {
    meaning: set(words.split())
    for meaning, words in {
        "note": "baud baudrate gbd gbaud symbol symbols cost price tx margin penalty frequency "
        "efficiency power note notes comment comments remarks description",
        "guard_slots": "guard guardband guardslots",
        "gsnr_db": "gsnr osnr snr rosnr gsnrdb",
        "max_km": "reach km maxkm distance length range",
        "gbps": "gbps gb gbit gbits tbps tb tbit mbps mb mbit rate bitrate datarate capacity",
        "ghz": "ghz thz mhz hz",
        "slots": "slots fs fsu fsus",
        "width": "width spacing bandwidth spectrum",
        "name": "name mode",
        "format": "format modulation",
    }.items()
}
_UNLIMITED = {"inf", "infinity", ".inf", "∞", "unlimited", "any"}


class Column(NamedTuple):
    meaning: str  # a setting, "format" for what names a mode that has no name, or "note"
    unit: str | None = None


def column(heading: str) -> Column | None:
    words = {*folded_heading(heading).split(), *values.fold(heading).split()}
    if words & {"slot", "slots"}:
        words.discard("frequency")  # the field's "frequency slots"
    meaning = next((meaning for meaning, known in _WORDS.items() if known & words), None)
    if meaning is None:
        return Column("slots") if words == {"slot"} else None
    meaning = "ghz" if meaning == "width" else meaning
    units = sorted(words & _UNITS.get(meaning, {}).keys(), key=len)
    return Column(meaning, units[-1] if units else None)


def is_unit(cell: str) -> bool:
    units = (*_GBPS_PER_UNIT, *_GHZ_PER_UNIT, *values.KM_PER_UNIT, "db", "db01nm", "slots", "gbd")
    return values.fold(cell).replace(" ", "") in units


def column_or_note(heading: str, notices: list[str]) -> Column:
    """A misspelt limit is an error, since without it the mode would reach everywhere."""
    found = column(heading)
    if found is None:
        settings = ("name", "gbps", "slots", "gsnr_db", "max_km", "reach", "guard_slots")
        for near in get_close_matches(values.fold(heading), settings, n=1, cutoff=0.72):
            raise ValueError(f"{heading!r} is not a setting of a mode; did you mean {near}?")
    if found is None or found.meaning == "note":
        notice = f"ignored {heading!r}; a mode has {SETTINGS}"
        if heading and notice not in notices:
            notices.append(notice)
    return found or Column("note")


def figure(column: Column, value: object) -> float | None:
    """In Gb/s, slots, dB or km. A width in GHz is rounded up to slots."""
    if column.meaning == "gbps":
        return _in_units(value, column.unit or "gbps", _GBPS_PER_UNIT, "a mode's rate")
    if column.meaning == "ghz":
        return slots_for(_in_units(value, column.unit or "ghz", _GHZ_PER_UNIT, "a mode's width"))
    if column.meaning == "slots":
        return values.whole(value, "a mode's slots", 1, MAX_WAVELENGTHS)
    if column.meaning == "gsnr_db":
        return values.decibels(value, "a mode's GSNR")
    if column.meaning == "max_km":
        is_unlimited = str(value).strip().lower() in _UNLIMITED
        return None if is_unlimited else values.kilometres(value, column.unit)
    if column.unit:
        ghz = _in_units(value, column.unit, _GHZ_PER_UNIT, "a guard band")
        return slots_for(ghz) if ghz else 0
    return values.whole(value, "guard_slots", 0, MAX_WAVELENGTHS)


def slots_for(ghz: float) -> int:
    # A bare 4 under "width" is likelier a count of slots than a signal of 4 GHz.
    if not SLOT_GHZ / 2 <= ghz <= SLOT_GHZ * MAX_WAVELENGTHS or ghz in range(13):
        raise ValueError(
            f"a width is in GHz, and cannot be {ghz:g}; a count goes under the heading 'slots'"
        )
    return math.ceil(ghz / SLOT_GHZ - 1e-9)


def _in_units(value: object, unit: str, factors: dict[str, float], what: str) -> float:
    """A unit in the cell, as in "400G" or "1.2 Tb/s", comes before the heading's."""
    written = re.fullmatch(r"(.*[0-9.])\s*([A-Za-z/]+)\s*", value if isinstance(value, str) else "")
    if written and (own := written[2].lower().replace("/", "")) in factors:
        value, unit = written[1], own
    return values.number(value, what) * factors[unit]
