"""Tells edge lists from adjacency matrices, below any title and count lines."""

import re
from collections import Counter

from topology_discovery.files.formats import edge_list, matrix
from topology_discovery.files.tables import Row, read_rows
from topology_discovery.files.text import FileError
from topology_discovery.files.topology import TopologyBuilder


def read(text: str, builder: TopologyBuilder) -> None:
    # networkx's write_edgelist puts a dict of attributes after each pair.
    text = re.sub(r"(?m)[ \t]\{[^{}\n]*\}[ \t]*$", _length_in_dict, text)
    rows = read_rows(text)
    widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
    if not widths:
        raise FileError("it is not a topology in any known format", rows[0].line if rows else None)
    width = max(widths, key=lambda each: (widths[each], each))

    counts: list[Row] = []
    header = next((at for at, row in enumerate(rows[:20]) if edge_list.is_header(row)), 0)
    start = 0
    while start < len(rows) - 1:
        row = rows[start]
        if _is_count(rows, start, width):
            counts.append(row)
        elif len(row.cells) == 1 or start < header or _is_prose(row, width):
            builder.notices.append(f"skipped line {row.line} as a title")
        else:
            break
        start += 1
    rows = rows[start:]

    stated = [(row.line, int(cell)) for row in counts for cell in row.cells]
    if len(stated) > 2:
        raise FileError("only a node count and a link count may precede the links", stated[2][0])
    if matrix.recognises(rows):
        matrix.read(rows, stated, builder)
    else:
        edge_list.read(rows, stated, builder)


def _length_in_dict(match: re.Match[str]) -> str:
    length = re.search(r"'(?:km|length|dist|distance|weight)': *([^,} ]+)", match[0])
    return f" {length[1]}" if length else ""


def _is_count(rows: list[Row], at: int, width: int) -> bool:
    """Whether the row is a count, or a node count and a link count side by side."""
    cells = rows[at].cells
    if len(cells) > 2 or not all(re.fullmatch(r"[0-9]{1,9}", cell) for cell in cells):
        return False
    if len(cells) == 1:
        return True
    if width > 2:
        return True
    below = rows[at + 1 :]
    if int(cells[1]) != len(below):
        return False
    names = {cell for row in below for cell in row.cells[:2]}
    if int(cells[0]) == len(names) and names.issuperset(cells):
        raise FileError(
            "this may be a link, or the counts of nodes and links; put the heading "
            "'source target' above the first link",
            rows[at].line,
        )
    return int(cells[0]) == len(names)


def _is_prose(row: Row, width: int) -> bool:
    """A title among rows split at spaces has more words than they have columns."""
    return len(row.cells) > width and not re.fullmatch(r"[0-9.,]+", row.cells[2])
