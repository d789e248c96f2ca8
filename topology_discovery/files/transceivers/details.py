"""A mode's symbol rate, power and penalties, in our own tables and in GNPy's libraries."""

import re
from typing import Any

from optical_model import Mode
from optical_model.plant.modes import PENALTIES
from topology_discovery import values
from topology_discovery.files.documents import mapping, sequence

_IMPAIRMENTS = dict(zip(("chromatic_dispersion", "pmd", "pdl"), PENALTIES, strict=True))
_UNIT = re.compile(r"(?i)\s*(db|gbd|gbaud)\s*$")
_NOT_USED = ("detailed_rx", "rx-channel-power-min-dbm", "rx-channel-power-max-dbm")


def stated_detail(name: str, value: object) -> Any:
    """Penalties are a list of pairs, or text such as "4000:0 12000:0.5", or a limit alone."""
    if name not in PENALTIES:
        return values.number(_UNIT.sub("", value) if isinstance(value, str) else value, name)
    if isinstance(value, dict):
        points: list[Any] = list(value.items())
    elif isinstance(value, list | tuple):
        points = list(value)
    elif values.is_number(str(value)):
        points = [(value, 0)]
    else:
        text = re.sub(r"\s*:\s*", ":", " ".join(str(value).split()))
        points = [point.split(":") for point in re.split(r"[,;]? |;", text) if point]
    if not all(isinstance(point, list | tuple) and len(point) == 2 for point in points):
        raise ValueError(
            f'{name} are pairs of an amount and its dB, such as "4000:0 12000:0.5", '
            f"not {value!r:.60}"
        )
    return [[values.number(figure, name) for figure in point] for point in points]


def details_as_text(mode: Mode) -> dict[str, Any]:
    """As the cells of a table have them."""
    return {
        name: " ".join(f"{amount:g}:{db:g}" for amount, db in value) if name in PENALTIES else value
        for name, value in mode.details.items()
    }


def library_details(label: str, fields: dict[str, Any], notices: list[str]) -> dict[str, Any]:
    """Those of a GNPy mode, but for its symbol rate."""
    found: dict[str, Any] = {}
    for key, name in (("equalization_offset_db", "power_offset_db"), ("tx_osnr", "tx_osnr_db")):
        if not values.absent(fields.get(key)):
            found[name] = values.number(fields[key], key)
    for entry in sequence(fields.get("penalties") or [], "'penalties'"):
        point = mapping(entry, "a penalty")
        if point.keys().isdisjoint(_IMPAIRMENTS):
            notices.append(f"ignored a penalty of {label!r} for none of {', '.join(_IMPAIRMENTS)}")
        for key in (key for key in _IMPAIRMENTS if key in point):
            pair = [values.number(point.get(each), each) for each in (key, "penalty_value")]
            found.setdefault(_IMPAIRMENTS[key], []).append(pair)
    if unused := [key for key in _NOT_USED if fields.get(key) not in (None, {})]:
        notices.append(
            f"ignored {' and '.join(unused)} of {label!r}, so GNPy may refuse what is lit in it"
        )
    return found
