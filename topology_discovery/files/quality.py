"""Signal quality as files state it: a fibre's GSNR each way, and a network's `optics`."""

from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Any

from optical_model import Fibre, LineQuality, Optics
from topology_discovery import values
from topology_discovery.files.designed_lines import line_field, stated_lines
from topology_discovery.files.documents import mapping

_THERE = ("gsnr_db", "split_gsnr_db")
_BACK = ("gsnr_back_db", "split_gsnr_back_db")
QUALITY_FIELDS = (*map(values.fold, _THERE + _BACK), "gsnr", "gsnr back")


def line_qualities(given: Mapping[str, object]) -> tuple[LineQuality | None, LineQuality | None]:
    """From a link's folded attributes. One figure alone holds both ways."""
    if given.keys().isdisjoint(QUALITY_FIELDS):
        return None, None
    there, back = _quality(given, _THERE), _quality(given, _BACK)
    unknown_back = given.get(values.fold(_BACK[0]), "") is None  # JSON's null
    return there, back if unknown_back else back or there


def quality_fields(fibre: Fibre) -> dict[str, float | None]:
    """What `line_qualities` reads."""
    if not (fibre.forward or fibre.backward):
        return {}
    found: dict[str, float | None] = {}
    for (plain, split), quality in ((_THERE, fibre.forward), (_BACK, fibre.backward)):
        found[plain] = quality.gsnr_db if quality else None
        if quality and quality.split_gsnr_db is not None:
            found[split] = quality.split_gsnr_db
    return found


def optics_settings(given: object) -> dict[str, Any]:
    """Fields of `Optics`."""
    names = {values.fold(each.name): each.name for each in fields(Optics)}
    settings: dict[str, Any] = {}
    for key, value in mapping(given, "'optics'").items():
        name = names.get(values.fold(key))
        if name is None:
            raise ValueError(f"'optics' has no {key!r}; it takes {', '.join(names.values())}")
        if name == "modes":
            modes = mapping(value, "'modes'").items()
            settings[name] = {mode: values.decibels(needs, mode) for mode, needs in modes}
        elif name == "lines":
            settings[name] = stated_lines(value)
        else:
            settings[name] = values.number(value, name)
    return settings


def optics_fields(optics: Optics) -> dict[str, Any]:
    """What `optics_settings` reads: those that differ from the defaults."""
    defaults = asdict(Optics())
    stated = {
        name: value for name in defaults if (value := getattr(optics, name)) != defaults[name]
    }
    return stated | {"lines": list(map(line_field, optics.lines))} if optics.lines else stated


def _quality(given: Mapping[str, object], names: tuple[str, str]) -> LineQuality | None:
    plain, split = (
        given.get(values.fold(name), given.get(values.fold(name.removesuffix("_db"))))
        for name in names
    )
    if values.absent(plain):
        return None
    return LineQuality(
        values.decibels(plain, names[0]),
        None if values.absent(split) else values.decibels(split, names[1]),
    )
