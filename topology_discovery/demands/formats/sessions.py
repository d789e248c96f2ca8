"""Our own JSON and YAML: a list of `POST /v1/sessions` bodies, bare or as a plan's `sessions`."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from topology_discovery import values
from topology_discovery.demands import fields
from topology_discovery.demands.builder import DemandBuilder, Place
from topology_discovery.demands.volumes import unit_in
from topology_discovery.files.documents import Document, mapping, sequence
from topology_discovery.files.text import FileError

LIST_KEYS = ("sessions", "demands", "requests", "traffics", "traffic")


def read(document: Document, builder: DemandBuilder) -> None:
    builder.states_direction = True
    data = document.data
    top = [key for key in LIST_KEYS if key in data][:1] if isinstance(data, dict) else []
    if isinstance(data, dict) and not top:
        if "source" not in data:
            raise FileError("it holds no list of demands, bare or as 'sessions' or 'demands'")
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
        given: dict[str, Any] = {}
        unit, length_unit = "", None
        for key, value in mapping(request, "a demand").items():
            meaning = fields.meaning(key)
            if meaning == "label" or value is None:
                continue
            if key == "forest":
                builder.remark("ignored the 'forest' that it has already")
            elif meaning is None:
                builder.remark(fields.unknown(key))
            elif meaning in given:
                raise ValueError(f"{key!r} gives the {meaning} a second time")
            else:
                given[meaning] = value
                unit = unit or unit_in(key)
                if meaning == "max_km":
                    length_unit = fields.length_unit(fields.unit_beside(key))
        source, ends = given.pop("source", None), given.pop("destinations", None)
        if not isinstance(ends, list):
            ends = builder.nodes.split(ends) if isinstance(ends, str) else [ends]
        volume = given.pop("volume", None)
        amount = None if values.absent(volume) else volume
        builder.add(place, source, ends, amount, given, unit=unit, length_unit=length_unit)
