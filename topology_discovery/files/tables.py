"""Delimited text as rows of cells, however a spreadsheet or a person laid it out."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from itertools import chain, islice
from typing import NamedTuple

from topology_discovery import values
from topology_discovery.files.text import MAX_LINKS, MAX_VALUES, FileError, line_at

MAX_ROW_LENGTH = 50_000
MAX_ROWS = MAX_LINKS + 100  # with room for titles
_DELIMITERS = "\t;|, "
_SAMPLE_LINES = 50
_COMMENT = re.compile(rf"\s*(?!{values.CELL_ERROR})(#|%|//)")
_RULE = re.compile(r"(?=.*(--|==|:-))[-=+:|\s]+|```\w*\s*")  # as Markdown has them
_RECORD = re.compile(r'[ \t]*(?:#|%|//).*\n?|(?:(?<![^\n\t;|, ])"(?:[^"]|""){0,999}"|.)*\n?')
_JSON_START = re.compile(r'(?m)^[ \t]*(\[\s*)?\{\s*"[^"\n]*"\s*:')
_NUMERIC = re.compile(
    r"(?i)[+\-\u2212]?(?=[.,]?[0-9])[0-9.,' \xa0\u202f\u2019]+(e[+-]?[0-9]+)?( ?km)?"
)
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_TOTAL = re.compile(
    r"((grand|sub) ?)?(totals?|totale|totaal|totaux|sum|summe|somme|suma|soma|gesamt|insgesamt"
    r"|\u03c3|average|mean|count)( (of|all|[a-z]{3,}))*"
)


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int | None) -> str:
        """Blank where the row has ended, or there is no such column."""
        return self.cells[column] if column is not None and column < len(self.cells) else ""


def read_rows(text: str, spaces_may_be_tabs: bool = True) -> list[Row]:
    """The rows that hold anything, without comment lines and without empty outer columns."""
    _refuse_json(text)
    lines = list(islice(_records(text), MAX_ROWS + 1))
    if len(lines) > MAX_ROWS:
        raise FileError(f"it has more rows than the limit of {MAX_LINKS} links allows")
    delimiter, split = _split_lines(iter(lines))
    rows = list(split)
    return tidied(_with_spaces_as_tabs(rows) if delimiter == "\t" and spaces_may_be_tabs else rows)


def stream_rows(text: str) -> Iterator[Row]:
    """The rows one at a time, for a table of any length. Empty columns at the left stay."""
    _refuse_json(text)
    _, rows = _split_lines(_records(text))
    return (row for row in rows if row.cells)


def _split_lines(lines: Iterator[tuple[int, str]]) -> tuple[str, Iterator[Row]]:
    """The delimiter that the first lines declare or show, and the rows that it gives."""
    first = list(islice(lines, _SAMPLE_LINES))
    if first and (declared := re.fullmatch(r'(?i)"?sep=(.)"?', first[0][1].strip(" "))):
        delimiter, first = declared[1], first[1:]
    else:
        delimiter = _delimiter(first)
    rows = (Row(number, _split(number, line, delimiter)) for number, line in chain(first, lines))
    return delimiter, rows


def _refuse_json(text: str) -> None:
    """Under a title or in a code fence it is taken for a table, and its keys pass for headings."""
    if text.rstrip("` \t\n").endswith(("}", "]")) and (start := _JSON_START.search(text)):
        raise FileError(
            "JSON starts here, below other text; remove what stands around it",
            line_at(text, start.start()),
        )


def _with_spaces_as_tabs(rows: list[Row]) -> list[Row]:
    """Where tabs alone leave the rows uneven, and tabs and spaces together make them all alike."""
    rows = [row for row in rows if row.cells]
    split = [Row(row.line, " ".join(row.cells).split()) for row in rows]
    shapes = [(len(row.cells), _is_figure(row.cells[-1])) for row in split]
    start = shapes.index(shapes[-1]) if rows else 0  # below any titles, counts and heading
    if len(rows) > start + 1 and _may_be_counts(rows[start], split[start + 1 :]):
        start += 1
    body = rows[start:]
    are_uneven = len({len(row.cells) for row in body}) > 1
    has_blank_cells = any("" in row.cells for row in body)
    if are_uneven and len(set(shapes[start:])) == 1 and not has_blank_cells:
        return rows[:start] + split[start:]
    return rows


def _is_figure(cell: str) -> bool:
    return looks_numeric(cell) or values.absent(cell) or cell.lower() == "inf"


def _may_be_counts(row: Row, below: list[Row]) -> bool:
    """Two numbers that are set apart otherwise than the links below, and are not their nodes."""
    if len(row.cells) > 1 or not re.fullmatch(r"[0-9]+ +[0-9]+", row.cells[0]):
        return False
    return not {cell for each in below for cell in each.cells}.issuperset(row.cells[0].split())


def tidied(rows: list[Row]) -> list[Row]:
    """Without empty rows, and without empty columns at the left."""
    rows = [row for row in rows if row.cells]
    if sum(len(row.cells) for row in rows) > MAX_VALUES:
        raise FileError(f"it has more than the limit of {MAX_VALUES} cells")
    indent = min((next(i for i, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    return [Row(row.line, row.cells[indent:]) for row in rows] if indent else rows


def commented_rows(text: str, before: int) -> Iterator[Row]:
    """Each way to split the comment lines above a line, nearest first: one may be the heading."""
    for number, line in reversed(list(enumerate(text.split("\n", before)[: before - 1], 1))[-5:]):
        if mark := _COMMENT.match(line):
            for delimiter in (r"\t", "[;|,]", r"\s{2,}", r"\s+"):
                cells = re.split(delimiter, line[mark.end() :].strip("#% "))
                yield Row(number, [cell.strip(" <>[]") for cell in cells])


def is_total(cell: str) -> bool:
    """Whether a cell labels the row in which a spreadsheet sums up the others."""
    return _TOTAL.fullmatch(values.fold(cell.partition("(")[0])) is not None


def _records(text: str) -> Iterator[tuple[int, str]]:
    """The numbered lines, but for comments and rules. A line break in quotes becomes a space."""
    lines = text.split("\n")
    if max(map(len, lines)) > MAX_ROW_LENGTH:
        number = next(n for n, line in enumerate(lines, 1) if len(line) > MAX_ROW_LENGTH)
        raise FileError(f"it is longer than the limit of {MAX_ROW_LENGTH} characters", number)
    number, quoted = 1, '"' in text
    for record in (match[0] for match in _RECORD.finditer(text)) if quoted else lines:
        if record[:1].isalnum() or not _is_decoration(record):  # the first is quicker to tell
            yield number, record.rstrip("\n").replace("\n", " ")
        number += record.count("\n") if quoted else 1


def _is_decoration(record: str) -> bool:
    return not record.strip() or bool(_COMMENT.match(record) or _RULE.fullmatch(record))


@lru_cache(maxsize=4096)
def looks_numeric(cell: str) -> bool:
    return _NUMERIC.fullmatch(cell) is not None


def number_reader(cells: Iterable[str]) -> Callable[[str], str]:
    """A function that respells these cells' numbers with a decimal point and no grouping.

    Whether "1,234" is about one or about a thousand shows only in the other cells.
    """
    numbers = [cell for cell in set(cells) if looks_numeric(cell)]
    marks = set(map(_decimal_mark, numbers)) - {""}
    # Beside 995, 1.133 may well be a thousand; where all have three decimals it is not.
    some_whole = any(re.fullmatch(r"[1-9][0-9]{0,2}", cell) for cell in numbers)

    def respell(cell: str) -> str:
        if cell.isdecimal() or not looks_numeric(cell):
            return cell
        text = _digits(cell)
        unit = " km" if cell.lower().endswith("km") else ""  # it outranks the heading's
        mark = _decimal_mark(cell)
        if not mark and _GROUPED.fullmatch(text):
            if len(marks) > 1 or (not marks and ("," in text or some_whole)):
                digits = re.sub("[.,]", "", text)
                raise ValueError(
                    f"{cell!r} is ambiguous; write {digits} or {text.replace(',', '.')}0"
                )
            mark = next(iter(marks), ".")
        if mark == ",":
            return text.replace(".", "").replace(",", ".") + unit
        return text.replace(",", "") + unit

    return respell


def _digits(cell: str) -> str:
    return re.sub(r"(?i)[' \xa0\u202f\u2019]|km", "", cell).replace("\u2212", "-")


def _decimal_mark(cell: str) -> str:
    """The decimal mark that this number proves to be in use, if any."""
    text = _digits(cell)
    found = re.findall("[.,]", text)
    if not found or _GROUPED.fullmatch(text):
        return ""
    if len(found) > 1 and len(set(found)) == 1:  # 1,234,567
        return "." if found[0] == "," else ","
    return str(found[-1])


def _delimiter(lines: list[tuple[int, str]]) -> str:
    """The delimiter that splits the most lines into equally many cells."""

    def fit(delimiter: str) -> float:
        if delimiter not in " \t" and not any(delimiter in line for _, line in lines):
            return 0
        try:
            rows = [_split(number, line, delimiter) for number, line in lines]
        except FileError:
            return 0
        if delimiter == "," and any(_decimal_comma_row(line) for _, line in lines):
            return 0
        split = sum(len(row) > 1 for row in rows)
        if delimiter == " ":  # names and titles hold spaces too, so spaces must do clearly better
            widths = Counter(len(row) for row in rows if len(row) > 1)
            return max(widths.values(), default=0) * 0.7
        return split + 0.5 * bool(split) * (delimiter != ",")

    return max(_DELIMITERS, key=fit)


def _decimal_comma_row(line: str) -> bool:
    return re.fullmatch(r"\s*([^\s,]+ +){2,}[0-9]+,[0-9]+\s*", line) is not None


def _split(number: int, line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = line.replace("\t", " ").partition(" # ")[0].strip()
    if delimiter != " " and '"' not in line:
        cells = line.split(delimiter)  # as below, and several times as fast
    else:
        try:
            (cells,) = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
        except csv.Error as error:
            raise FileError(str(error), number) from None
    cells = list(map(str.strip, cells))
    while cells and not cells[-1]:
        cells.pop()
    return cells


def folded_heading(cell: str) -> str:
    """As `values.fold` gives it, and with camel case split into words."""
    return values.fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell))
