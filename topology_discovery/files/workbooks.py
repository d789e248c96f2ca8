"""The sheets of an .xlsx, .xls or .ods file as rows of text, through python-calamine."""

import io
import re
from bisect import bisect_right
from collections.abc import Callable
from typing import TYPE_CHECKING

from topology_discovery.files.tables import Row, tidied
from topology_discovery.files.text import FileError
from topology_discovery.files.workbook_archives import Merge, prepared

if TYPE_CHECKING:
    from python_calamine import CalamineSheet


def read_sheets(data: bytes) -> dict[str, list[Row]]:
    """Those that hold anything, by name. A row's line is its number in the sheet."""
    from python_calamine import CalamineWorkbook

    try:
        data, merges = prepared(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {
            name: _rows(book.get_sheet_by_name(name), merges.get(name, []))
            for name in book.sheet_names
        }
    except (FileError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in its Rust code is no Exception
        cause = f"it is an archive, or a workbook that cannot be opened ({str(error)[:80]})"
        raise FileError(f"{cause}; unpack it, or save it as CSV") from None
    if not any(sheets.values()):
        raise FileError("it is empty")
    return {name: rows for name, rows in sheets.items() if rows}


def only_table(
    sheets: dict[str, list[Row]], is_header: Callable[[Row], bool], what: str
) -> tuple[list[Row], list[str]]:
    """The rows of the one sheet that has such a heading, and a notice for each other sheet."""
    headed = [name for name, rows in sheets.items() if any(map(is_header, rows))]
    headed = headed or [next(iter(sheets))]  # reading it says what is missing
    if len(headed) > 1:
        raise FileError(f"the sheets {' and '.join(map(repr, headed))} each list {what}; keep one")
    ignored = [f"ignored the sheet {name!r}" for name in sheets if name not in headed]
    return sheets[headed[0]], ignored


def _rows(sheet: "CalamineSheet", merges: list[Merge]) -> list[Row]:
    top, left = sheet.start or (0, 0)
    grid = {}  # the rows that hold anything, by their index in the sheet
    for index, found in enumerate(sheet.to_python(), top):
        if any(cells := list(map(_text, found))):
            grid[index] = cells
    ranges = sheet.merged_cell_ranges or ()
    merges = merges + [Merge(column, first, last) for (first, column), (last, _) in ranges]
    # A cell that is merged downward stands in each of its rows.
    indexes = list(grid)
    for column, first, last in merges:
        if 0 <= column - left < len(grid.get(first, ())):
            for index in indexes[bisect_right(indexes, first) : bisect_right(indexes, last)]:
                grid[index][column - left] = grid[first][column - left]
    for cells in grid.values():
        while cells and not cells[-1]:
            cells.pop()
    rows = (Row(index + 1, cells) for index, cells in grid.items())
    return tidied([row for row in rows if row.cells and not row.cells[0].startswith("# ")])


def _text(cell: object) -> str:
    if not isinstance(cell, float):
        return " ".join(str(cell).split())
    text = f"{cell:.15g}"
    # In text, 1.133 could be a thousand; a fourth decimal says that it is not.
    return f"{text}0" if re.search(r"\.[0-9]{3}$", text) else text
