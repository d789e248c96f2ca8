"""Our own JSON and YAML: a list of `POST /v1/sessions` bodies, bare or as a plan's `sessions`."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from typing import Any

from topology_discovery import values
from topology_discovery.demands import fields
from topology_discovery.demands.builder import DemandBuilder, Place
from topology_discovery.files.documents import Document, mapping, sequence
from topology_discovery.files.headings import Heading
from topology_discovery.files.text import FileError

LIST_KEYS = ("sessions", "demands", "requests", "traffics", "traffic", "flows")


def read(document: Document, builder: DemandBuilder) -> None:
    builder.states_direction = True
    data = document.data
    top = [key for key in LIST_KEYS if key in data][:1] if isinstance(data, dict) else []
    if isinstance(data, dict) and not top:
        if "source" not in data:
            raise FileError(_no_list(data))
        _read_request(data, document.at, builder)
        return
    with document.at(*top):
        listed = sequence(data[top[0]] if top else data, "the demands")
    builder.expect(len(listed))
    for key in data if top else ():
        if key in fields.FIELDS and not values.absent(data[key]):
            builder.notices.append(f"not honoured: {key!r} beside the list; give it in each demand")
    for index, request in enumerate(listed):
        _read_request(request, partial(_in_demand, document, top, index), builder)


def _no_list(data: dict[str, Any]) -> str:
    lists = [repr(key[:60]) for key, each in data.items() if each and isinstance(each, list)]
    cure = f"; if {' or '.join(lists[:5])} is one, rename it" if lists else ""
    return f"it holds no list of demands, bare or as 'sessions' or 'demands'{cure}"


@contextmanager
def _in_demand(document: Document, top: list[str], index: int) -> Iterator[None]:
    """A program may well write the whole list on one line, so the demand's number is told too."""
    with document.at(*top, index):
        try:
            yield
        except ValueError as error:
            raise ValueError(f"in demand {index + 1}, {error}") from None


def _read_request(request: object, place: Place, builder: DemandBuilder) -> None:
    with place():
        items = mapping(request, "a demand").items()
        stated = {key: value for key, value in items if value is not None}
        given: dict[str, Any] = {}
        units: dict[str, str] = {}
        ends: list[object] = []
        for key, meaning, unit, _ in _headings(tuple(stated)):
            value = stated[key]
            if key == "forest":
                builder.remark("ignored the 'forest' that it has already")
            elif meaning is None:
                builder.remark(fields.unknown(key))
            elif meaning == "destinations":
                ends += _ends(value, builder)
            elif meaning != "label":
                given[meaning], units[meaning] = value, unit
        source, volume, count = (given.pop(key, None) for key in ("source", "volume", "count"))
        name = fields.name_text(*map(stated.get, _naming(tuple(stated))))
        builder.add(place, source, ends, volume, given, units=units, count=count, name=name)


def _ends(value: object, builder: DemandBuilder) -> list[Any]:
    if isinstance(value, str):
        return builder.nodes.split(value)
    return value if isinstance(value, list) else [value]


@lru_cache(maxsize=256)  # the same keys come with every demand
def _headings(keys: tuple[str, ...]) -> list[Heading]:
    return fields.used_columns([fields.HEADINGS.read(key) for key in keys])


@lru_cache(maxsize=256)
def _naming(keys: tuple[str, ...]) -> list[str]:
    return [keys[at] for at in fields.name_columns(_headings(keys))]
