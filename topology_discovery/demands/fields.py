"""The fields of a request, from the keys of a document or the headings of a table."""

import re
import unicodedata
from collections.abc import Mapping
from difflib import get_close_matches
from functools import lru_cache
from typing import Any, get_args, get_type_hints

from optical_model.demand import Limits
from topology_discovery import values
from topology_discovery.demands.volumes import unit_in
from topology_discovery.files.documents import Document, mapping
from topology_discovery.files.tables import folded_heading, heading

_MAX_PORT = 2**32 - 1
# The type of each, so that a new limit needs nothing here.
FIELDS: dict[str, type] = {
    name: next(iter(get_args(hint)), hint) for name, hint in get_type_hints(Limits).items()
}
FIELDS |= {"group": str, "backup_group": str, "source_port": int, "ports": dict}
FIELDS |= {"algorithm": str, "regroom": bool}
LIMITS = frozenset(get_type_hints(Limits))
_PROTECTIONS = {"1+1": "1+1", "besteffort": "best-effort"}
_PROTECTIONS |= dict.fromkeys(("none", "no", "false", "0", "1+0", "unprotected"), "none")
_BY_LETTERS = {name.replace("_", ""): name for name in FIELDS}
_ENDS = {
    "source": "source src from origin ingress sender root nodea aend start quelle von origen",
    "destinations": (
        "destinations destination dest dests dst to target targets egress sink sinks receiver "
        "receivers members leaves nodeb nodez zend bend end ziel ziele nach destino destinos"
    ),
}
_OTHERS = {
    "volume": (
        "volume traffic demand demandvalue bandwidth bw rate bitrate datarate value load amount "
        "offeredtraffic capacity size weight count quantity lightpaths wavelengths"
    ),
    "label": "id name label no nr number index comment comments note notes description demandid",
}
_VOCABULARY = {key: set(words.split()) for key, words in (_ENDS | _OTHERS).items()}
# What may follow a first word that gives the meaning: "source node", but not "start time".
_QUALIFIER = re.compile(r"(nodes?|sites?|city|cities|names?|ids?|switch(es)?|s|[0-9]+| )*")


@lru_cache(maxsize=1024)
def meaning(key: str) -> str | None:
    """A field of a request, or `source`, `destinations`, `volume`, or `label` for a remark."""
    key = unicodedata.normalize("NFKC", key)  # East Asian keyboards give wide brackets
    folded = folded_heading(key)
    for words in (folded, folded_heading(re.sub(r"[(\[].*", "", key))):
        if field := _BY_LETTERS.get(words.replace(" ", "")):
            return "volume" if field == "gbps" else field
    if unit_in(key):
        return "volume"
    unnumbered = re.sub(r"[ _]*([0-9]+|[(\[].*)$", "", key)
    first, _, rest = folded_heading(unnumbered).partition(" ")
    found = heading(unnumbered, _VOCABULARY)
    if found and (first + rest).replace(" ", "") in _VOCABULARY[found]:
        return found
    if found in _ENDS:
        return found if _QUALIFIER.fullmatch(rest) else None
    return "label" if rest in _VOCABULARY["label"] else found


@lru_cache(maxsize=1024)
def unknown(key: str) -> str:
    """The notice for a key that has no meaning. Raises ValueError if it is a field, misspelt."""
    if misspelt := get_close_matches(key.casefold(), FIELDS, n=1, cutoff=0.85):
        raise ValueError(f"{key!r} is no field of a request; write {misspelt[0]!r}, or remove it")
    near = get_close_matches(key.casefold(), FIELDS, n=1, cutoff=0.7)
    hint = f"; was {near[0]!r} meant?" if near else ""
    return f"ignored {key[:60]!r}, which is no field of a request{hint}"


def unit_beside(key: str) -> str:
    """What a key or heading has in brackets, as `max_km (mi)` has."""
    return "".join(re.findall(r"[(\[](.*)", unicodedata.normalize("NFKC", key)))


def length_unit(text: str) -> str | None:
    """The unit, if any, that stands beside or below `max_km`. Raises ValueError if it is none."""
    unit = values.fold(text).removeprefix("in ")
    if unit and unit not in values.KM_PER_UNIT:
        raise ValueError(f"the unit of max_km must be km, m or mi, not {text.strip('()[] ')!r:.60}")
    return unit or None


def typed(given: Mapping[str, object], km_unit: str | None = None) -> dict[str, Any]:
    """As the REST API takes them. Tables and YAML have only text."""
    return {
        name: _typed(name, given[name], km_unit)
        for name in FIELDS  # so that the order of the columns leaves no trace
        if name in given and _is_given(name, given[name])
    }


def _is_given(name: str, value: object) -> bool:
    """The mode or protection `none` sets a default aside, as it does in a request."""
    if name == "protection" and isinstance(value, str) and values.fold(value) == "none":
        return True
    return not values.absent(value) or (name, value) == ("mode", "none")


def _typed(name: str, value: object, km_unit: str | None) -> object:
    kind = FIELDS[name]
    if name == "protection":
        return _protection(value)
    if kind is bool:
        return values.flag(value, name)
    if kind is int:
        return values.whole(value, name, 1, _MAX_PORT)
    if name.endswith("_km"):
        return values.kilometres(value, km_unit)
    if kind is float:
        return values.number(value, name)
    if kind is dict:
        return _ports(value)
    if not isinstance(value, str):
        raise ValueError(f"{name} must be text, not {value!r:.60}")
    return value.strip()


def _protection(value: object) -> str:
    """People guard `1+1` from a spreadsheet with an apostrophe or as a formula of text."""
    word = re.sub(r"[\s_'\"=-]", "", str(value).casefold())
    if word in _PROTECTIONS:
        return _PROTECTIONS[word]
    was_summed = word in ("2", "2.0") or value == values.UNCALCULATED
    hint = "; if a spreadsheet took 1+1 for a sum, format the cell as text" * was_summed
    raise ValueError(f"protection is 1+1, best-effort or none, not {value!r:.60}{hint}")


def _ports(value: object) -> dict[str, list[int]]:
    if isinstance(value, str):  # a cell, written as in JSON or YAML
        try:
            value = Document(value).data
        except ValueError:
            raise ValueError('ports must be written as {"s3": [1, 2]}') from None
    return {
        node: [
            values.whole(port, "a port", 1, _MAX_PORT)
            for port in (ports if isinstance(ports, list) else [ports])
        ]
        for node, ports in mapping(value, "ports").items()
    }
