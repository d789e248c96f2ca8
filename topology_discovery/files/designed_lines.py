"""The `lines` of a network's `optics`, in which a file keeps what GNPy found for each mode."""

from typing import Any

from optical_model import LineQuality
from optical_model.plant import MAX_WAVELENGTHS
from optical_model.plant.designed_lines import Carrier, DesignedLine
from topology_discovery import values
from topology_discovery.files.documents import mapping, sequence

_FIGURES = ("gsnr_db", "cd_ps_nm", "pmd_ps", "pdl_db")
_OF_A_CARRIER = (*Carrier._fields, *LineQuality._fields)


def stated_lines(given: object) -> tuple[DesignedLine, ...]:
    return tuple(_line(mapping(each, "a line")) for each in sequence(given, "'lines'"))


def line_field(line: DesignedLine) -> dict[str, Any]:
    """One of what `stated_lines` reads."""
    carriers = [carrier._asdict() | quality._asdict() for carrier, quality in line.carriers.items()]
    return {name: getattr(line, name) for name in _FIGURES} | {"carriers": carriers}


def _line(given: dict[str, Any]) -> DesignedLine:
    _require_only(given, (*_FIGURES, "carriers"), "a line")
    gsnr_db, cd, pmd, pdl = (values.number(given.get(key), f"a line's {key}") for key in _FIGURES)
    listed = sequence(given.get("carriers", []), "a line's 'carriers'")
    carriers = dict(_carrier(mapping(each, "a carrier")) for each in listed)
    return DesignedLine(gsnr_db, cd, pmd, pdl, carriers)


def _carrier(given: dict[str, Any]) -> tuple[Carrier, LineQuality]:
    _require_only(given, _OF_A_CARRIER, "a carrier")
    carrier = Carrier(
        values.number(given.get("baud_gbd"), "a carrier's baud_gbd"),
        values.whole(given.get("slots"), "a carrier's slots", 1, MAX_WAVELENGTHS),
        values.decibels(given.get("power_offset_db", 0), "a carrier's power_offset_db"),
    )
    gsnr_db = values.decibels(given.get("gsnr_db"), "a carrier's gsnr_db")
    split = values.decibels(given.get("split_gsnr_db", gsnr_db), "a carrier's split_gsnr_db")
    return carrier, LineQuality(gsnr_db, split)


def _require_only(given: dict[str, Any], known: tuple[str, ...], what: str) -> None:
    if unknown := [key for key in given if key not in known]:
        raise ValueError(f"{what} has no {unknown[0]!r}; it takes {', '.join(known)}")
