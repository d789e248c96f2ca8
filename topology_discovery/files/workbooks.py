"""The sheets of an .xlsx, .xls or .ods file as rows of text, through python-calamine."""

import io
import re
import zipfile
from collections.abc import Sequence

from topology_discovery.files.tables import Row, tidied
from topology_discovery.files.text import MAX_FILE_BYTES, MAX_VALUES, FileError

_MAX_UNPACKED = 8 * MAX_FILE_BYTES
_MAX_AREA = 10 * MAX_VALUES  # the library makes room for every empty cell too
# A formula that no spreadsheet has calculated, as libraries write them.
_UNCALCULATED = re.compile(rb'<c (r="\w+")(?: s="\d+")?><f[^<>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
_MARKED = rb'<c \1 t="inlineStr"><is><t>a formula with no saved value</t></is></c>'


def read_sheets(data: bytes) -> dict[str, list[Row]]:
    """Those that hold anything, by name. A row's line is its number in the sheet."""
    from python_calamine import CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(_prepared(data)))
        grids = {name: book.get_sheet_by_name(name) for name in book.sheet_names}
        sheets = {name: _rows(grid.to_python(), grid.start) for name, grid in grids.items()}
    except (FileError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in its Rust code is no Exception
        cause = f"it is an archive, or a workbook that cannot be opened ({str(error)[:80]})"
        raise FileError(f"{cause}; unpack it, or save it as CSV") from None
    if not any(sheets.values()):
        raise FileError("it is empty")
    return {name: rows for name, rows in sheets.items() if rows}


def _prepared(data: bytes) -> bytes:
    """A ZIP workbook within the limits, with its uncalculated formulas marked.

    The library would give such cells as blank, and so drop a link or a length in silence.
    """
    if not data.startswith(b"PK"):
        return data
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(copy, "w") as marked:
        if sum(each.file_size for each in archive.infolist()) > _MAX_UNPACKED:
            raise FileError(f"unpacked, it is larger than the limit of {_MAX_UNPACKED >> 20} MiB")
        for name in archive.namelist():
            part = archive.read(name)
            if "worksheets/" in name:
                _check_area(part)
            marked.writestr(name, _UNCALCULATED.sub(_MARKED, part))
    return copy.getvalue()


def _check_area(sheet: bytes) -> None:
    cells = re.findall(rb'<(?:\w+:)?c [^>]*?r="([A-Z]{1,3})([0-9]+)"[^>]*(?<!/)>', sheet)
    width = max((_column_number(letters) for letters in {each for each, _ in cells}), default=0)
    if width * max((int(row) for _, row in cells), default=0) > _MAX_AREA:
        raise FileError("a sheet has a cell far from all the others; delete it")


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**at for at, letter in enumerate(reversed(letters)))


def _rows(grid: Sequence[Sequence[object]], start: tuple[int, int] | None) -> list[Row]:
    rows = []
    for number, found in enumerate(grid, start[0] + 1 if start else 1):
        cells = list(map(_text, found))
        while cells and not cells[-1]:
            cells.pop()
        rows.append(Row(number, cells))
    return tidied([row for row in rows if row.cells and not row.cells[0].startswith("# ")])


def _text(cell: object) -> str:
    if not isinstance(cell, float):
        return " ".join(str(cell).split())
    text = f"{cell:.15g}"
    # In text, 1.133 could be a thousand; a fourth decimal says that it is not.
    return f"{text}0" if re.search(r"\.[0-9]{3}$", text) else text
