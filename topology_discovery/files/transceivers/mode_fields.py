"""The columns of a transceiver table: what each heading means, and its cells in our units."""

import math
import re
from collections.abc import Iterable
from difflib import get_close_matches

from optical_model.plant import MAX_WAVELENGTHS
from optical_model.plant.modes import DETAILS, SLOT_GHZ
from topology_discovery import values
from topology_discovery.files.headings import LENGTH_UNITS, NUMBER_OF, Heading, Term, Vocabulary
from topology_discovery.files.tables import folded_heading

SETTINGS = f"name, gbps, slots or ghz, gsnr_db, max_km, {', '.join(DETAILS)} and guard_slots"

_GBPS_PER_UNIT = {
    prefix + rest: gbps
    for prefix, gbps in (("m", 1e-3), ("g", 1.0), ("t", 1e3))
    for rest in ("b", "bs", "bps", "bit", "bits", "bitps")
} | {"g": 1.0, "t": 1e3}
_GHZ_PER_UNIT = {"hz": 1e-9, "mhz": 1e-3, "ghz": 1.0, "thz": 1e3}
_RATES = "[mgt]b(it)?(/?s|ps)?"
_HERTZ = " ".join(_GHZ_PER_UNIT)
_SLOTS = "slots? fs fsus?"
_OF_12_5_GHZ = "x?12[.,]5(ghz)? each"
# A limit that is passed over would let a mode reach everywhere, so a name counts anywhere.
_COLUMNS = Vocabulary(
    {
        "guard_slots": Term(
            "guard(band|slots)?", f"{NUMBER_OF} {_SLOTS} width", _HERTZ, anywhere=True
        ),
        "gsnr_db": Term(
            "(g|o|ro)?snr(db)?",
            "db /?0[.,]1nm 12[.,]5ghz at required req min(imum)? threshold tolerance rx limit",
            anywhere=True,
        ),
        "max_km": Term(
            "reach km maxkm distance length range",
            "max(imum|imal)? optical transparent transmission path limit /",
            LENGTH_UNITS,
            anywhere=True,
        ),
        "gbps": Term(
            f"{_RATES} (bit|data)?rate capacity",
            "line net client bandwidth speed throughput (per|/)(carrier|channel)",
            f"{_RATES} g t",
            anywhere=True,
        ),
        "ghz": Term(
            f"{_HERTZ} slotsghz width spacing bandwidth spectrum",
            "slot channel spectral occupied required grid min(imum)?",
            _HERTZ,
            anywhere=True,
            second_to="slots",
        ),
        "slots": Term(
            _SLOTS,
            f"{NUMBER_OF} {_OF_12_5_GHZ} frequency width spacing bandwidth spectrum spectral "
            "required needed occupied (per|/)carrier",
            anywhere=True,
            second_to="ghz",
        ),
        "name": Term("name mode", "id transceiver transponder transmission operational"),
        "format": Term("format modulation", "name scheme type", second_to="name"),
    }
)
# With one of these a heading is of another figure, as "baud rate" and "Tx OSNR" are.
_OTHER_FIGURES = {"baud", "baudrate", "gbd", "gbaud", "symbol", "tx", "cost", "price", "efficiency"}
# Only by these names, so that a data sheet's further columns do not change what it means.
_DETAILS = {values.fold(name): name for name in DETAILS}
_UNLIMITED = {"inf", "infinity", ".inf", "∞", "unlimited", "any"}


def column(text: str) -> Heading:
    """Its meaning is a setting, or "format" for what names a mode that has no name."""
    if detail := _DETAILS.get(values.fold(text)):
        return Heading(text, detail)
    words = {*folded_heading(text).split(), *values.fold(text).split()}
    return Heading(text) if words & _OTHER_FIGURES else _COLUMNS.read(text)


def is_unit(cell: str) -> bool:
    units = (*_GBPS_PER_UNIT, *_GHZ_PER_UNIT, *values.KM_PER_UNIT, "db", "db01nm", "slots", "gbd")
    return values.fold(cell).replace(" ", "") in units


def used_columns(texts: Iterable[str], notices: list[str]) -> list[Heading]:
    """A misspelt limit is an error, since without it the mode would reach everywhere."""
    headings = _COLUMNS.settle([column(text) for text in texts])
    settings = ("name", "gbps", "slots", "gsnr_db", "max_km", "reach", "guard_slots")
    for text in (each.text for each in headings if each.text and not each.meaning):
        near = get_close_matches(values.fold(text), settings, n=1, cutoff=0.72)
        if near and not _COLUMNS.meaning(text):
            raise ValueError(f"{text!r} is not a setting of a mode; did you mean {near[0]}?")
        if (notice := f"ignored {text!r}; a mode has {SETTINGS}") not in notices:
            notices.append(notice)
    return headings


def figure(column: Heading, value: object) -> float | None:
    """In Gb/s, slots, dB or km. A width in GHz is rounded up to slots."""
    unit = values.fold(column.unit).replace(" ", "")
    if column.meaning == "gbps":
        return _in_units(value, unit or "gbps", _GBPS_PER_UNIT, "a mode's rate")
    if column.meaning == "ghz":
        return slots_for(_in_units(value, unit or "ghz", _GHZ_PER_UNIT, "a mode's width"))
    if column.meaning == "slots":
        return values.whole(value, "a mode's slots", 1, MAX_WAVELENGTHS)
    if column.meaning == "gsnr_db":
        return values.decibels(value, "a mode's GSNR")
    if column.meaning == "max_km":
        is_unlimited = str(value).strip().lower() in _UNLIMITED
        return None if is_unlimited else values.kilometres(value, unit or None)
    if unit:
        ghz = _in_units(value, unit, _GHZ_PER_UNIT, "a guard band")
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
