"""Tells edge lists from adjacency matrices, below any title and count lines."""

import re
from collections import Counter
from functools import partial

from topology_discovery import values
from topology_discovery.files.builder import TopologyBuilder
from topology_discovery.files.formats import edge_list, matrix
from topology_discovery.files.formats.columns import is_header
from topology_discovery.files.lengths import WEIGHT, length_field, might_be_lengths
from topology_discovery.files.tables import Row, commented_rows, looks_numeric, read_rows
from topology_discovery.files.text import FileError, at_line, first_content
from topology_discovery.files.vocabulary import LINKS

_UNIT_REMARK = re.compile(r"(?im)^\s*(?:#|%|//).*?\b(miles|metres|meters)\b")
_UNIT_IN_TITLE = re.compile(r"(?i)(\bin |[(\[]|\bx ?[0-9]).*\b(km|miles|(kilo)?met(re|er)s)\b")


def read(text: str, builder: TopologyBuilder) -> None:
    # networkx's write_edgelist puts a dict of attributes after each pair.
    text = re.sub(r"(?m)[ \t]\{[^{}\n]*\}[ \t]*$", partial(_length_in_dict, builder), text)
    text = without_brackets(text)
    rows = read_rows(text)
    if rows and not any(map(is_header, rows[:20])):
        hidden = commented_rows(text, before=rows[0].line)
        widest = max(len(row.cells) for row in rows)
        rows[:0] = [row for row in hidden if len(row.cells) == widest and is_header(row)][:1]
    read_rows_as_table(rows, builder)
    if (remark := _UNIT_REMARK.search(text[:5000])) and remark[1] not in builder.reading.lengths:
        builder.notices.append(
            f"a comment speaks of {remark[1]}, but only a heading can set a unit"
        )


def read_rows_as_table(rows: list[Row], builder: TopologyBuilder) -> None:
    widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
    if not widths:
        if rows and all(re.search(r".(->|--?|→).", row.cells[0]) for row in rows):
            edge_list.read(rows, [], builder)
            return
        raise FileError("it is not a topology in any known format", rows[0].line if rows else None)
    width = max(widths, key=lambda each: (widths[each], each))

    counts: list[Row] = []
    header = next((at for at, row in enumerate(rows[:20]) if is_header(row)), 0)
    start = 0
    while start < len(rows) - 1:
        row = rows[start]
        if is_header(row):
            break
        if _is_count(rows, start, width):
            counts.append(row)
        elif len(row.cells) == 1 or start < header or _is_prose(row, width):
            _skip_title(row, builder)
        else:
            break
        start += 1
    rows = rows[start:]

    stated = [(row.line, int(cell)) for row in counts for cell in _words(row)]
    if len(stated) > 2:
        raise FileError("only a node count and a link count may precede the links", stated[2][0])
    wanted = builder.hints.format
    is_matrix = (
        not wanted
        and not is_header(rows[0])
        and (matrix.recognises(rows) or matrix.resembles(rows))
    )
    (matrix if is_matrix or wanted == "matrix" else edge_list).read(rows, stated, builder)


def _skip_title(row: Row, builder: TopologyBuilder) -> None:
    builder.notices.append(f"skipped line {row.line} as a title")
    if phrase := _UNIT_IN_TITLE.search(" ".join(row.cells)):
        with at_line(row.line):
            unit = LINKS.unit_in_title(phrase[0], "km")
        if values.KM_PER_UNIT.get(values.fold(unit), 1) != 1:
            builder.notices.append(f"a title speaks of {unit}, but only a heading can set a unit")


def _length_in_dict(builder: TopologyBuilder, match: re.Match[str]) -> str:
    given = {values.fold(key): each for key, each in re.findall(r"'([^']+)': *([^,} ]+)", match[0])}
    if found := length_field(tuple(given), values.fold(builder.hints.length)):
        name, unit = found
        if name == WEIGHT and not builder.hints.length and given[name] not in ("1", "1.0"):
            _notice_once(builder, "read 'weight' as kilometres")
        is_plain = unit in (None, "km") or not values.is_number(given[name])
        return (
            f" {given[name] if is_plain else format(values.kilometres(given[name], unit), '.4f')}"
        )
    for name in might_be_lengths(given):
        _notice_once(builder, f"ignored the links' {name!r}")
    return ""


def _notice_once(builder: TopologyBuilder, notice: str) -> None:
    if notice not in builder.notices[:10]:
        builder.notices.append(notice)


def without_brackets(text: str) -> str:
    """A literal of MATLAB, Python or C as plain rows, each on the line that it was on."""
    if is_literal(text):
        start = first_content(text)
        body = re.sub(r"^[^=\n\[({]*=|\b(np|numpy)\.(?=inf|nan)|(?<=[\])}]),|\.\.\.", "", start)
        body = re.sub(r"(np\.|numpy\.)?array\(", "", body).replace("'", '"')
        if "\n" not in body.strip():
            body = re.sub(r";|(?<=[\])}])\s*(?=[\[({])", "\n", body)
        return text[: len(text) - len(start)] + re.sub(r"[\[\](){};]", " ", body)
    return text


def is_literal(text: str) -> bool:
    """Whether it is nothing but rows of numbers or quoted names in brackets, perhaps assigned."""
    start = first_content(text)
    opening = re.match(r"(\w[\w. ]*(\[\w*\])*=\s*((np|numpy)\.array)?)?\s*[\[({]", start)
    if not opening or ":" in start or "=" in start[opening.end() :]:
        return False
    return bool(opening[1]) or re.match(r"[\[(][\s\[(]*[-0-9'\"]", start) is not None


def _is_count(rows: list[Row], at: int, width: int) -> bool:
    """Whether the row is a count, or a node count and a link count side by side."""
    cells = _words(rows[at])
    if len(cells) > 2 or not all(re.fullmatch(r"[0-9]{1,9}", cell) for cell in cells):
        return False
    if len(rows[at].cells) == 1 or width > 2:
        return True
    below = rows[at + 1 :]
    names = {cell for row in below for cell in row.cells[:2]}
    if int(cells[1]) != len(below):
        # The file may be cut off: so many nodes are named, and the other number is none of theirs.
        numbering = {str(number) for number in range(len(names) + 1)}
        return int(cells[0]) == len(names) < int(cells[1]) - 1 and names < numbering
    if int(cells[0]) == len(names) and names.issuperset(cells):
        raise FileError(
            "this may be a link, or the counts of nodes and links; put the heading "
            "'source target' above the first link",
            rows[at].line,
        )
    # Some of the nodes may have no link, but all are numbered below the count.
    are_below = all(re.fullmatch(r"[0-9]{1,9}", n) and int(n) < int(cells[0]) for n in names)
    return int(cells[0]) == len(names) or (are_below and len(below) > 9 and cells[1] not in names)


def _words(row: Row) -> list[str]:
    """Counts may have a space between them, whatever is between the cells below."""
    return row.cells[0].split() if len(row.cells) == 1 else row.cells


def _is_prose(row: Row, width: int) -> bool:
    """A title among rows split at spaces has more words than they have columns."""
    ends_like_a_link = width > 2 and looks_numeric(row.cells[-1]) and len(row.cells) <= width + 2
    return len(row.cells) > width and not (looks_numeric(row.cells[2]) or ends_like_a_link)
