"""The fields of a request, from the keys of a document or the headings of a table."""

import re
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from functools import lru_cache
from typing import Any, get_args, get_type_hints

from optical_model.demand import Limits
from topology_discovery import values
from topology_discovery.files.documents import Document, mapping
from topology_discovery.files.headings import LENGTH_UNITS, NUMBER_OF, Heading, Term, Vocabulary
from topology_discovery.files.vocabulary import BESIDE_A_NODE

_MAX_PORT = 2**32 - 1
# The type of each, so that a new limit needs nothing here.
FIELDS: dict[str, type] = {
    name: next(iter(get_args(hint)), hint) for name, hint in get_type_hints(Limits).items()
}
FIELDS |= {"group": str, "backup_group": str, "source_port": int, "ports": dict}
FIELDS |= {"algorithm": str, "regroom": bool, "rearrange": bool, "pinned": bool}
LIMITS = frozenset(get_type_hints(Limits))
_PROTECTIONS = {"1+1": "1+1", "besteffort": "best-effort"}
_PROTECTIONS |= dict.fromkeys(("none", "no", "false", "0", "1+0", "unprotected"), "none")
RATES = "[kmgt]?bps [kmgt]?b(its?|ytes?)?(/|per)s(ec(ond)?)?"
_DEMANDS = "demands? requests? sessions? services? connections? circuits? flows?"
_BESIDE_A_FIELD = {
    "protection": "type scheme",
    "group": "multicast address ip",
    "max_km": "/",
    "min_gsnr_db": "db",
    "margin_db": "db",
}
# Beside the fields of a request, there are `source`, `destinations`, `volume`, a `count` of equal
# demands, a `size` that is the volume if nothing else is, and a `label` for a name or remark.
TERMS = {
    "source": Term(
        "(source|src)(node|id)? from origin ingress sender root node[a1] aend start quelle von "
        "origen",
        f"{BESIDE_A_NODE} a s",
    ),
    "destinations": Term(
        "(destination|dest|dst|target)(s|nodes?|ids?)? to egress sinks? receivers? members "
        "leaves node[bz2] [bz]end end ziele? nach destinos?",
        f"{BESIDE_A_NODE} b z s list set [0-9]+",
    ),
    **{
        name: Term(
            name.replace("_", ""),
            _BESIDE_A_FIELD.get(name, ""),
            LENGTH_UNITS if name.endswith("_km") else "",
        )
        for name in FIELDS
        if name != "gbps"
    },
    "count": Term(
        f"count quantity qty (number|num|no|nr|nb|n)(of)?({'|'.join(_DEMANDS.split())})",
        _DEMANDS,
    ),
    "volume": Term(
        f"{RATES} volume (offered)?traffic demand(value)? bandwidth bw (bit|data)?rate value "
        "load amount capacity size lightpaths wavelengths lambdas channels",
        f"{NUMBER_OF} {_DEMANDS} requested required offered line client path speed throughput "
        "matrix volumes values rates units? erlangs? slots peak mean average "
        "verkehr bandbreite datenrate trafic debit trafico",
        RATES,
    ),
    "size": Term("slots weight", f"{NUMBER_OF} frequency required", second_to="volume"),
    "label": Term(
        "(demand)?id name label no nr number index comments? notes? description", _DEMANDS
    ),
}
HEADINGS = Vocabulary(TERMS)
# The labels that may name a demand, best first. The others are remarks.
_NAMING = ("name", "label", r"id\b", r"^demand$", r"\b(no|nr|number|index)\b")


def meaning(key: str) -> str | None:
    return HEADINGS.meaning(key)


def used_columns(headings: Sequence[Heading]) -> list[Heading]:
    """At most one has each meaning, but for labels and for numbered columns of destinations."""
    # A label is only passed on, so its words do not matter; but "number of hops" is no label.
    headings = [Heading(h.text) if h.meaning == "label" and h.strange else h for h in headings]
    headings = HEADINGS.settle(headings)
    meanings = [each.meaning for each in headings]
    volume = next((each for each in ("volume", "size", "count") if each in meanings), "volume")
    renamed = {"size": None} | {volume: "volume"}
    headings = [h._replace(meaning=renamed.get(h.meaning or "", h.meaning)) for h in headings]
    refuse_repeats(headings)
    return headings


def name_columns(headings: Sequence[Heading]) -> list[int]:
    """The indices of those that may name a demand, best first."""
    labels = {at: values.fold(h.text) for at, h in enumerate(headings) if h.meaning == "label"}
    return [at for word in _NAMING for at, text in labels.items() if re.search(word, text)]


def name_text(*labels: object) -> str | None:
    """The first that is a number, or text that is not blank."""
    for label in labels:
        if isinstance(label, str | int | float) and (text := str(label).strip()):
            return text
    return None


def refuse_repeats(headings: Sequence[Heading]) -> None:
    first: dict[str, Heading] = {}
    for each in headings:
        if each.meaning in (None, "label"):
            continue
        earlier = first.setdefault(str(each.meaning), each)
        is_numbered = each.meaning == "destinations" and _stem(each) == _stem(earlier)
        if earlier is not each and not is_numbered:
            raise ValueError(
                f"both {earlier.text!r} and {each.text!r} give the {each.meaning}; "
                "rename or remove the one that does not"
            )


def _stem(heading: Heading) -> str:
    return re.sub(r"[0-9 ]", "", values.fold(heading.text))


@lru_cache(maxsize=1024)
def unknown(key: str) -> str:
    """The notice for a key that has no meaning. Raises ValueError if it is a field, misspelt."""
    if misspelt := get_close_matches(key.casefold(), FIELDS, n=1, cutoff=0.85):
        raise ValueError(f"{key!r} is no field of a request; write {misspelt[0]!r}, or remove it")
    near = get_close_matches(key.casefold(), FIELDS, n=1, cutoff=0.7)
    hint = f"; was {near[0]!r} meant?" if near else ""
    return f"ignored {key[:60]!r}, which is no field of a request{hint}"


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
