"""A user's own transceivers: a row, or an entry of JSON or YAML, for each mode."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from typing import Any

from optical_model import Mode, Transceivers
from optical_model.plant.modes import DETAILS, PENALTIES
from topology_discovery import values
from topology_discovery.files.documents import mapping, sequence
from topology_discovery.files.headings import Heading
from topology_discovery.files.tables import Row, is_total, looks_numeric, number_reader
from topology_discovery.files.text import FileError, at_line
from topology_discovery.files.transceivers.details import stated_detail
from topology_discovery.files.transceivers.mode_fields import column, figure, is_unit, used_columns
from topology_discovery.files.workbooks import only_table

MAX_MODES = 1000

_LISTS = ("modes", "transceivers", "modulations", "formats")
_TEXTS = ("name", "format", None)
_EXAMPLE = "name,gbps,slots,max_km"


class _Modes:
    """Collects a table's modes. Bad values raise ValueError, for the reader to place."""

    def __init__(self, notices: list[str]) -> None:
        self._notices = notices
        # By name without case and, for those that go by their format, by rate too.
        self._modes: dict[tuple[str, float | None], Mode] = {}
        self._guard: float | None = None
        self.margin_db: float | None = None

    def add(self, cells: list[tuple[Heading, object]]) -> None:
        given: dict[str, Any] = {}
        for heading, value in cells:
            if heading.meaning is None or values.absent(value):
                continue
            if heading.meaning in given:
                raise ValueError(f"two of a mode's settings both mean {heading.meaning}")
            if heading.meaning in _TEXTS:
                given[heading.meaning] = _text(value)
            elif heading.meaning in DETAILS:
                given |= self._detail(heading, heading.meaning, value)
            else:
                given[heading.meaning] = figure(heading, value)
        name = given.get("name") or given.get("format")
        if name is None:
            raise ValueError("a mode needs a name")
        key = name.casefold(), None if "name" in given else given.get("gbps")
        if key in self._modes:
            raise ValueError(f"the mode {name!r} is listed twice; give each a name of its own")
        if "gbps" not in given:
            raise ValueError(f"the mode {name!r} needs its rate, as gbps")
        if "slots" not in given and "ghz" not in given:
            raise ValueError(f"the mode {name!r} needs its width, as slots or ghz")
        slots = given.get("slots") or given["ghz"]
        if slots < given.get("ghz", 0):
            raise ValueError(f"the mode {name!r} is wider in GHz than its {slots} slots of 12.5")
        if "guard_slots" in given:
            self.set_guard(given["guard_slots"])
        if len(self._modes) >= MAX_MODES:
            raise ValueError(f"there are more than the limit of {MAX_MODES} modes")
        figures = {each: given[each] for each in ("gsnr_db", "max_km", *DETAILS) if each in given}
        self._modes[key] = Mode(name, given["gbps"], slots, **figures)

    def _detail(self, heading: Heading, name: str, value: object) -> dict[str, Any]:
        """Data sheets have remarks such as "60 to 64" in a column of symbol rates."""
        try:
            return {name: stated_detail(name, value)}
        except ValueError:
            if name in PENALTIES:
                raise
            self._notices.append(
                f"ignored {value!r:.60} under {heading.text!r}, as it is no number"
            )
            return {}

    def set_guard(self, slots: float | None) -> None:
        if self._guard not in (None, slots):
            raise ValueError(f"guard_slots is one for all modes, not {self._guard} and {slots}")
        self._guard = slots

    def build(self, name: str) -> Transceivers:
        modes = self._named_apart()
        if not modes:
            raise ValueError("it lists no modes")
        # One such mode is the usual last resort. Of several, the narrowest would always win.
        free = [mode.name for mode in modes if not _is_limited(mode)]
        if len(free) > 1:
            self._notices.append(f"no gsnr_db or max_km limits the modes {', '.join(free[:10])}")
        return Transceivers(name, modes, int(self._guard or 0), self.margin_db)

    def _named_apart(self) -> tuple[Mode, ...]:
        """A format that serves several rates gets the rate before it, as in "200G QPSK"."""
        uses = Counter(name for name, _ in self._modes)
        return tuple(
            replace(mode, name=f"{gbps:g}G {mode.name}") if gbps and uses[name] > 1 else mode
            for (name, gbps), mode in self._modes.items()
        )


def _is_limited(mode: Mode) -> bool:
    return mode.gsnr_db is not None or bool(mode.max_km or mode.cd_penalties)


def _text(value: object) -> str:
    try:
        return values.name(value)
    except ValueError as error:
        raise ValueError(str(error).replace("a node's", "a mode's")) from None


@contextmanager
def _unplaced(*_path: str | int) -> Iterator[None]:
    yield


def read_values(
    data: object,
    name: str,
    notices: list[str],
    at: Callable[..., AbstractContextManager[None]] = _unplaced,
) -> Transceivers:
    """A list of modes or a mapping by name, alone or as `modes` beside `name` and `guard_slots`."""
    modes = _Modes(notices)
    top: list[str] = []
    while isinstance(data, dict) and (keys := [k for k in data if values.fold(k) in _LISTS]):
        for key, value in data.items():
            with at(*top, key):
                if values.fold(key) == "name":
                    name = name if values.absent(value) else _text(value)
                elif key != keys[0]:
                    _read_general(key, value, modes, notices)
        top.append(keys[0])
        data = data[keys[0]]
    with at(*top):
        entries = data.items() if isinstance(data, dict) else enumerate(sequence(data, "the modes"))
    for place, entry in entries:
        with at(*top, place):
            if isinstance(place, str) and not isinstance(entry, dict) and _is_guard(place):
                _read_general(place, entry, modes, notices)
                continue
            if isinstance(place, str) and _holds_modes(entry):
                raise ValueError(
                    f"its modes are grouped, as by rate, under {place[:60]!r}; "
                    "list them one by one, each with its name and gbps"
                )
            fields = mapping(entry, "a mode")
            if isinstance(place, str):
                fields = {"name": place} | fields
            modes.add(list(zip(used_columns(fields, notices), fields.values(), strict=True)))
    return modes.build(name)


def _holds_modes(entry: object) -> bool:
    parts = list(entry.values()) if isinstance(entry, dict) else entry
    return isinstance(parts, list) and bool(parts) and all(isinstance(p, dict) for p in parts)


def _is_guard(key: str) -> bool:
    return column(key).meaning == "guard_slots"


def _read_general(key: str, value: object, modes: _Modes, notices: list[str]) -> None:
    if values.fold(key) == "margin db":
        modes.margin_db = None if values.absent(value) else values.decibels(value, key)
    elif not _is_guard(key):
        known = "name, guard_slots and margin_db"
        notices.append(f"ignored {key!r}; beside its modes, a table has {known}")
    elif not values.absent(value):
        modes.set_guard(figure(column(key).understood(), value))


def read_workbook(sheets: dict[str, list[Row]], name: str, notices: list[str]) -> Transceivers:
    rows, ignored = only_table(sheets, _is_header, "modes")
    notices += ignored
    return read_table(rows, name, notices)


def read_table(rows: list[Row], name: str, notices: list[str]) -> Transceivers:
    header = next(filter(_is_header, rows), None)
    if header is None:
        raise FileError(f"it needs a heading row such as {_EXAMPLE!r}", 1)
    modes = _Modes(notices)
    units = next((row for row in rows if row.line > header.line), Row(0, []))
    if not any(map(is_unit, units.cells)) or any(map(looks_numeric, units.cells)):
        units = Row(0, [])
    with at_line(header.line):
        headings = (f"{cell} {units.cell(at)}".strip() for at, cell in enumerate(header.cells))
        columns = used_columns(headings, notices)
    body = []
    for row in rows:
        filled = [cell for cell in row.cells if cell]
        if len(filled) == 2 and _is_guard(filled[0]) and values.is_number(filled[1]):
            with at_line(row.line):
                _read_general(filled[0], filled[1], modes, notices)
        elif row.line <= header.line or row.cells in (header.cells, units.cells):  # on each page
            continue
        elif is_total(filled[0]):
            notices.append(f"skipped line {row.line} as a total")
        else:
            body.append(row)
    texts = (*_TEXTS, *PENALTIES)
    numeric = [index for index, each in enumerate(columns) if each.meaning not in texts]
    respell = number_reader(row.cell(index) for row in body for index in numeric)
    for row in body:
        with at_line(row.line):
            if len(row.cells) > len(columns):
                raise ValueError(f"it has {len(row.cells)} columns under {len(columns)} headings")
            cells = [respell(cell) if i in numeric else cell for i, cell in enumerate(row.cells)]
            modes.add(list(zip(columns, cells, strict=False)))
    with at_line(header.line):
        return modes.build(name)


def _is_header(row: Row) -> bool:
    meanings = {column(cell).meaning for cell in row.cells} - {None}
    return len(meanings) > 1 and not any(map(values.is_number, row.cells))
