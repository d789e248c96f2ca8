"""The shared risks that a link names, such as a duct or a bridge."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache

from topology_discovery import values

_FIELD = re.compile(r"((shared)?risks?((link)?groups?)?|srl?gs?)(ids?|names?|[0-9]+)?")
_MOST_NOTICES = 10


@lru_cache(maxsize=1024)
def names_risks(field: str) -> bool:
    """Whether a key or heading does, as `risks`, `SRLG` and `SRLG 2` do."""
    return _FIELD.fullmatch(values.fold(field.partition("(")[0]).replace(" ", "")) is not None


def stated_risks(given: Mapping[str, object]) -> tuple[str, ...]:
    """Of a link's attributes. Each is a list of names, or text that holds several."""
    return pooled(*(_names(value) for field, value in given.items() if names_risks(field)))


def pooled(*risks: Iterable[str]) -> tuple[str, ...]:
    return tuple(sorted({name for each in risks for name in each}))


def doubts(risks: Iterable[str]) -> list[str]:
    """Notices of names that may hide a risk which two links share."""
    known = dict.fromkeys(risks)
    spellings: dict[str, str] = {}
    notices = []
    for name in known:
        alike = spellings.setdefault(values.fold(name).replace(" ", ""), name)
        gaps = re.finditer(r"[ ./+&]+", name)
        sides = (side for gap in gaps for side in (name[: gap.start()], name[gap.end() :]))
        if alike != name:
            notices.append(f"{alike!r} and {name!r} were read as two risks")
        elif any(side in known for side in sides):
            notices.append(f"{name!r} was read as one risk; put commas between several")
    return notices[:_MOST_NOTICES]


def _names(value: object) -> list[str]:
    items = value if isinstance(value, list | tuple) else _split(value)
    if any(isinstance(item, bool | list | dict) for item in items):
        raise ValueError("risks must be a name or a list of names")
    try:
        return [values.name(_as_text(item)) for item in items if not values.absent(item)]
    except ValueError as error:
        raise ValueError(str(error).replace("a node's name", "a risk's name")) from None


def _split(value: object) -> list[object]:
    """A space parts only numbers, since `duct 7` is one name."""
    if not isinstance(value, str):
        return [value]
    text = value.strip()
    if re.fullmatch(r"\[.*\]|\(.*\)|\{.*\}", text):  # a list, as Python prints it into a cell
        text = re.sub("['\"]", "", text[1:-1])
    return [*re.split(r"[\s,;|]" if re.fullmatch(r"[0-9\s,;|]+", text) else r"[\n,;|]", text)]


def _as_text(item: object) -> object:
    """pandas writes risk 7 as 7.0 in a column that has blanks."""
    return re.sub(r"^([0-9]+)\.0$", r"\1", str(item).strip())
