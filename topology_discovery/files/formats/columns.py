"""Which column of an edge list holds what: as the user says, by its heading, or by its content."""

import re
from dataclasses import dataclass, field

from topology_discovery import values
from topology_discovery.files.builder import TopologyBuilder
from topology_discovery.files.headings import Heading, not_understood
from topology_discovery.files.hints import NAME_THE_COLUMNS
from topology_discovery.files.lengths import might_be_lengths
from topology_discovery.files.tables import Row, folded_heading, looks_numeric
from topology_discovery.files.text import FileError, at_line
from topology_discovery.files.vocabulary import LINKS

_LETTERS = (("u", "v"), ("i", "j"), ("a", "b"), ("a", "z"), ("s", "t"), ("s", "d"), ("n1", "n2"))
_SERIAL = {"id", "no", "nr", "number", "index", "idx", "link", "edge", "link id", "edge id"}
_UNDER_AN_END = ("", "name", "node", "site", "city", "id")
_OF_A_NODE = {"lat", "latitude", "lon", "longitude", "x", "dpid", "splitter", "regenerators"}
_OF_A_DEMAND = re.compile(
    r"demands?( .*)?|(request|service) id|trx type|path bandwidth|(arrival|holding) time"
)
_SPAN_LENGTH = re.compile(r"\bspans? (length|len|distance|km)|\b(length|km|distance) .*\bspan\b")
_SPAN_COUNT = re.compile(r"((n|no|nr|nb|num|number|count)( of)? ?)?spans|spans? (count|number)")
_KEYWORDS = {"link", "edge", "e", "arc", "fibre", "fiber", "span", "add link", "addlink"}


@dataclass
class Columns:
    at: dict[str, int]  # by meaning
    width: int
    unit: str = "km"  # of the lengths that state none
    other_lengths: list[int] = field(default_factory=list)  # for the way back

    @property
    def length(self) -> int | None:
        return self.at.get("km", self.at.get("weight"))


def is_header(row: Row) -> bool:
    """Whether the row names the two ends in words that are known."""
    return {"a", "b"} <= set(_meanings(row))


def as_hinted(names: tuple[str, ...]) -> Columns:
    meanings = {"source": "a", "target": "b", "m": "km", "mi": "km", "gsnr_db": "gsnr"}
    at = {meanings.get(name, name): column for column, name in enumerate(names) if name != "skip"}
    return Columns(at, len(names), names[at["km"]] if "km" in at else "km")


def by_heading(header: Row, body: list[Row], builder: TopologyBuilder) -> Columns:
    columns = Columns({}, len(header.cells))
    at = columns.at
    folded = [values.fold(cell) for cell in header.cells]
    headings = _used_headings(header, body, values.fold(builder.hints.length))
    for column, meaning in enumerate(each.meaning for each in headings):
        if meaning == "km" and "km" in at and _is_way_back(folded[at["km"]], folded[column]):
            columns.other_lengths.append(column)
        elif meaning == "risks":  # there may be a column for each
            at[f"risks {column}"] = column
        elif meaning in at:
            cause = f"{header.cells[at[meaning]]!r} and {header.cells[column]!r} mean the same"
            raise FileError(f"{cause}; {NAME_THE_COLUMNS}", header.line)
        elif meaning:
            at[meaning] = column
    if "w" in folded:
        _settle_w(folded.index("w"), header, body, columns, builder)
    if "km" not in at and not builder.hints.format:
        _check_not_demands(header)
    _check_ends(header, columns)
    if columns.length is not None:
        columns.unit = headings[columns.length].unit or "km"
        if "km" not in at:
            unit = "kilometres" if columns.unit == "km" else columns.unit
            builder.notices.append(f"read column {header.cells[columns.length]!r} as {unit}")
    others = [n for n in range(columns.width) if n not in (*at.values(), *columns.other_lengths)]
    for name, column in {header.cells[n]: n for n in others if folded[n]}.items():
        sample = {folded[column]: body[0].cell(column)}
        is_candidate = columns.length is None and might_be_lengths(sample)
        cure = f"; if it is the length, say --read-as 'km={name}'" if is_candidate else ""
        builder.notices.append(f"ignored column {name!r}{cure}")
    return columns


def _used_headings(header: Row, body: list[Row], length: str) -> list[Heading]:
    """`length` is the heading that the user has named as the length, if any."""
    headings = _headings(header, is_heading=True)
    for column, each in enumerate(headings):
        if length and values.fold(each.text) == length:
            last = folded_heading(each.text).rpartition(" ")[2]
            headings[column] = Heading(each.text, "km", last if last in values.KM_PER_UNIT else "")
        elif length and each.meaning in ("km", "weight"):
            headings[column] = Heading(each.text)
        elif each.meaning == "unit" and (each.strange or not _holds_units(body, column)):
            headings[column] = Heading(each.text)  # of something else, such as a capacity
    if not length:
        _set_aside_span_lengths(header, body, headings)
    with at_line(header.line):
        return LINKS.settle(headings)


def _check_ends(header: Row, columns: Columns) -> None:
    if {"a", "b"} <= columns.at.keys():
        return
    if any(values.fold(cell) in _OF_A_NODE for cell in header.cells[1:3]):
        raise FileError("by its headings it is a table of nodes, and has no links", header.line)
    unknown = [cell for n, cell in enumerate(header.cells) if cell and n not in columns.at.values()]
    raise FileError(
        f"no heading says which columns are the ends{not_understood(unknown)}; "
        f"head them source and target, or {NAME_THE_COLUMNS}",
        header.line,
    )


def _set_aside_span_lengths(header: Row, body: list[Row], headings: list[Heading]) -> None:
    """Some call a whole link a span, but not those who count several spans to a link."""
    folded = list(map(folded_heading, header.cells))
    lengths = [n for n, text in enumerate(folded) if _SPAN_LENGTH.search(text)]
    counts = [n for n, text in enumerate(folded) if _SPAN_COUNT.fullmatch(text)]
    if not lengths or not counts:
        return
    if any(each.meaning == "km" for n, each in enumerate(headings) if n not in lengths):
        for column in lengths:
            headings[column] = Heading(header.cells[column])
    elif any(row.cell(counts[0]) not in ("", "1") for row in body):
        length, count = header.cells[lengths[0]], header.cells[counts[0]]
        raise FileError(
            f"beside {count!r}, {length!r} may be of one span or of the whole link; add a column "
            f"'km' with each link's length, or say --read-as 'km={length}'",
            header.line,
        )


def _check_not_demands(header: Row) -> None:
    for cell in header.cells:
        if _OF_A_DEMAND.fullmatch(folded_heading(cell)):
            cause = f"by the heading {cell!r} it lists demands, and not fibres"
            raise FileError(f"{cause}; if they are fibres, say --read-as edges", header.line)


def with_one_heading(rows: list[Row]) -> list[Row]:
    """A heading may go on in a second row, as with units. Its words join those above numbers."""
    if len(rows) < 3 or any(map(looks_numeric, rows[0].cells + rows[1].cells)):
        return rows
    top, second, *body = rows
    numeric = {n for row in body[:50] for n, cell in enumerate(row.cells) if looks_numeric(cell)}
    words = [values.fold(second.cell(n)) for n in range(max(len(top.cells), len(second.cells)))]
    has_unit = any(
        word.removeprefix("in ") in values.KM_PER_UNIT
        for n, word in enumerate(words)
        if n in numeric
    )
    ends = [n for n, meaning in enumerate(_meanings(top)) if meaning in ("a", "b")]
    names_no_node = len(ends) > 1 and all(
        words[n] in (*_UNDER_AN_END, values.fold(top.cell(n))) for n in ends
    )
    if not (has_unit or names_no_node):
        return rows
    cells = [top.cell(n) for n in range(len(words))]
    for n, word in enumerate(words):
        if n in numeric and n not in ends and word not in ("", values.fold(cells[n])):
            cells[n] = f"{cells[n]} {second.cell(n)}".strip()
    # Both may be printed again on each page.
    return [Row(top.line, cells), *(r for r in body if r.cells not in (top.cells, second.cells))]


def _holds_units(body: list[Row], column: int) -> bool:
    return all(row.cell(column).lower() in ("", *values.KM_PER_UNIT) for row in body)


def by_content(body: list[Row]) -> Columns:
    """Two names and perhaps a length, unless the first column is plainly something else."""
    width = len(body[0].cells)
    first, second, third = ([row.cells[n] for row in body if len(row.cells) > n] for n in range(3))
    is_keyword = len(set(first)) == 1 and values.fold(first[0]) in _KEYWORDS
    is_label = len(set(first)) == len(first) > 1 and set(first).isdisjoint({*second, *third})
    named_ends = width > 2 and not any(map(looks_numeric, second + third))
    if width in (3, 4) and ((is_keyword and len(body) > 1) or (is_label and named_ends)):
        return Columns({"a": 1, "b": 2, "weight": 3}, 4)
    doubt = ""
    if all(cell.endswith(":") for cell in first):
        raise FileError("an adjacency list is not read; write one link a row", body[0].line)
    if width > 3:
        doubt = f"it has {width} columns and no heading (put names with spaces in quotes)"
    elif len(third) > 1 and set(third) != {"1"} and all(each.isdecimal() for each in third):
        known = len({*second} & {*third}) / len({*third})
        if len(third) == len(body) and (is_label or _counts_up(first)) and known >= 0.5:
            doubt = "the first column may number the links, or be one of their ends"
        elif len(third) < len(body) and {*first, *second}.issuperset(third):
            doubt = (
                "the third column may be a length, or a further neighbour as in an adjacency list"
            )
    if doubt:
        raise FileError(f"{doubt}; {NAME_THE_COLUMNS}", body[0].line)
    return Columns({"a": 0, "b": 1, "weight": 2}, 3)


def _meanings(row: Row) -> list[str | None]:
    return [each.meaning for each in _headings(row, is_heading=False)]


def _headings(row: Row, is_heading: bool) -> list[Heading]:
    folded = [values.fold(cell) for cell in row.cells]
    headings = [
        LINKS.read(cell) if is_heading or not looks_numeric(cell) else Heading(cell)
        for cell in row.cells
    ]
    # Single letters are also the names of nodes, so they count only beside another heading.
    is_heading |= any(each.meaning for each in headings) or folded == ["u", "v"]
    is_heading |= any(each in (*_SERIAL, "w") for each in folded)
    has_ends = any(each.meaning in ("a", "b") and not each.strange for each in headings)
    if is_heading and not has_ends:
        pair = next((pair for pair in _LETTERS if set(pair) <= set(folded)), ())
        for letter, end in zip(pair, "ab", strict=False):
            headings[folded.index(letter)] = Heading(letter, end)
    return headings


def _is_way_back(one: str, other: str) -> bool:
    return set(one.split()) ^ set(other.split()) <= {"east", "west", "ab", "ba", "az", "za", "back"}


def _settle_w(
    column: int, header: Row, body: list[Row], columns: Columns, builder: TopologyBuilder
) -> None:
    """It is a weight to a graph theorist, and a number of wavelengths to an optical engineer."""
    if builder.hints.length.lower() == "w" or "wavelengths" in columns.at:
        return
    figures = {row.cell(column) for row in body}
    if (
        columns.length is None
        and header.cells[column] == "w"
        and (len(figures) > 1 or figures == {"1"})
    ):
        columns.at["weight"] = column
        return
    columns.at["wavelengths"] = column
    if columns.length is None:
        builder.notices.append(f"read column {header.cells[column]!r} as a number of wavelengths")


def _counts_up(cells: list[str]) -> bool:
    return cells[0] in ("0", "1") and cells == [str(int(cells[0]) + n) for n in range(len(cells))]
