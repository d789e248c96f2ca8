"""What must be seen to in a zipped workbook before the library opens it.

The library makes room for every empty cell, and gives a failed or uncalculated formula as a blank,
which would drop a link or a length in silence.
"""

import io
import re
import zipfile
from typing import NamedTuple
from xml.parsers import expat

from topology_discovery.files.text import MAX_FILE_BYTES, MAX_VALUES, FileError
from topology_discovery.values import UNCALCULATED

_MAX_UNPACKED = 8 * MAX_FILE_BYTES
_MAX_AREA = 3 * MAX_VALUES
_SETTINGS = "xl/workbook.xml"
_FORMULA = re.compile(
    rb'<c (?P<place>r="\w+")[^<>]*(?<!/)>\s*<f\b(?:[^<>]*/>|[^<>]*>[^<]*</f>)\s*'
    rb"(?:<v ?/>|<v>(?P<value>[^<]*)</v>)?\s*</c>"
)
_ODS_ERROR = re.compile(rb' office:string-value=""(?=[^<>]*"error")| calcext:value-type="error"')
_ODS_UNCALCULATED = re.compile(
    rb"<table:table-cell (?![^<>]*value-type=)[^<>]*table:formula=[^<>]*"
    rb"(?:/>|>\s*</table:table-cell>)"
)


class Merge(NamedTuple):
    """A column's cells that are merged. All count from 0."""

    column: int
    first_row: int
    last_row: int


def prepared(data: bytes) -> tuple[bytes, dict[str, list[Merge]]]:
    """The workbook with such formulas as text, and by sheet the merges that the library misses."""
    if not data.startswith(b"PK"):
        return data, {}
    copy, survey = io.BytesIO(), _OdsSurvey()
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(copy, "w") as marked:
        _check_size(sum(each.file_size for each in archive.infolist()))
        # Some libraries save 0 for every formula, and ask whoever opens the file to calculate.
        settings = archive.read(_SETTINGS) if _SETTINGS in archive.namelist() else b""
        zeros_are_stale = re.search(rb'fullCalcOnLoad="(1|true)"', settings) is not None
        for name in archive.namelist():
            part = archive.read(name)
            if "worksheets/" in name:
                _check_xlsx_area(part)
                part = _marked_xlsx(part, zeros_are_stale)
            elif name == "content.xml":
                part = _marked_ods(part)
                survey.read(part)
            marked.writestr(name, part)
    return copy.getvalue(), survey.merges


def _check_size(size: int) -> None:
    if size > _MAX_UNPACKED:
        raise FileError(f"unpacked, it is larger than the limit of {_MAX_UNPACKED >> 20} MiB")


def _check_area(rows: int, columns: int) -> None:
    if rows * columns > _MAX_AREA:
        raise FileError(
            f"a sheet reaches row {rows} and column {columns}, which is over the limit of "
            f"{_MAX_AREA} cells; if a cell lies far from all the others, delete it"
        )


def _check_xlsx_area(sheet: bytes) -> None:
    cells = re.findall(rb'<(?:\w+:)?c [^>]*?r="([A-Z]{1,3})([0-9]+)"[^>]*(?<!/)>', sheet)
    width = max((_column_number(letters) for letters in {each for each, _ in cells}), default=0)
    _check_area(max((int(row) for _, row in cells), default=0), width)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**at for at, letter in enumerate(reversed(letters)))


def _marked_xlsx(sheet: bytes, zeros_are_stale: bool) -> bytes:
    def mark(cell: re.Match[bytes]) -> bytes:
        is_empty_text = b't="str"' in cell[0] and b"<v" in cell[0] and not zeros_are_stale
        is_stale = zeros_are_stale and cell["value"] == b"0"
        if is_empty_text or (cell["value"] and not is_stale):
            return cell[0]
        return b'<c %b t="str"><v>%b</v></c>' % (cell["place"], UNCALCULATED.encode())

    return re.sub(rb'(<(?:\w+:)?c [^<>]*\bt=)"e"', rb'\1"str"', _FORMULA.sub(mark, sheet))


def _marked_ods(content: bytes) -> bytes:
    mark = f'<table:table-cell office:value-type="string" office:string-value="{UNCALCULATED}"/>'
    return _ODS_UNCALCULATED.sub(mark.encode(), _ODS_ERROR.sub(b"", content))


class _OdsSurvey:
    """Walks the cells of an .ods file, in which one element may stand for millions."""

    def __init__(self) -> None:
        self.merges: dict[str, list[Merge]] = {}
        self._sheet = ""
        self._row = self._next_row = self._next_column = self._width = 0
        self._copies = 1  # of the cell at hand
        self._size = 0  # of all the text, with its copies

    def read(self, content: bytes) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        parser.CharacterDataHandler = lambda text: self._grow(len(text.strip()))
        parser.Parse(content, True)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        def count(name: str) -> int:
            return max(1, int(attributes.get(name, 1)))

        if tag == "table:table":
            self._sheet = attributes.get("table:name", "")
            self._next_row = self._width = 0
        elif tag == "table:table-row":
            self._row, self._next_column = self._next_row, 0
            self._next_row += count("table:number-rows-repeated")
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            column = self._next_column
            self._next_column += count("table:number-columns-repeated")
            self._copies = (self._next_column - column) * (self._next_row - self._row)
            if any(name.startswith("office:") or name == "table:formula" for name in attributes):
                self._width = max(self._width, self._next_column)
                _check_area(self._next_row, self._width)
                self._grow(len(attributes.get("office:string-value", "")))
            if (height := count("table:number-rows-spanned")) > 1:
                merge = Merge(column, self._row, self._row + height - 1)
                self.merges.setdefault(self._sheet, []).append(merge)
        elif tag == "text:s":  # so many spaces
            self._grow(count("text:c"))

    def _grow(self, characters: int) -> None:
        self._size += characters * self._copies
        _check_size(self._size)
