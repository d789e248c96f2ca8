"""Adjacency matrices, bare or with names along the top, the side or both."""

from topology_discovery import values
from topology_discovery.files.tables import Row, looks_numeric, number_reader
from topology_discovery.files.text import FileError, at_line
from topology_discovery.files.topology import TopologyBuilder

_NO_LINK = {"", "-", "-1", "inf", "infinity", "∞"}


def recognises(rows: list[Row]) -> bool:
    names, body = _split(rows)
    size = len(body)
    if size < 2 or not all(_is_entry(cell) for cell in body[0].cells + body[1].cells):
        return False
    widest = max(len(row.cells) for row in body)
    diagonal = [_entry(row, at) for at, row in enumerate(body[:widest])]
    if not all(_is_zero(cell) for cell in diagonal):
        return False
    if widest > 3 or (names and widest == size):
        return len(diagonal) > 3 or widest == size
    # So narrow a table could be an edge list too, but hardly one that is symmetric.
    return widest <= size <= 3 and all(
        _is_zero(_entry(body[i], j)) == _is_zero(_entry(body[j], i))
        for i in range(size)
        for j in range(i)
    )


def read(rows: list[Row], counts: list[tuple[int, int]], builder: TopologyBuilder) -> None:
    names, body = _split(rows)
    size = len(body)
    if counts and counts[0][1] != size:
        raise FileError(f"it announces {counts[0][1]} nodes but has {size} rows", counts[0][0])
    if names and len(names) != size:
        raise FileError(f"it names {len(names)} nodes but has {size} rows", rows[0].line)
    # A row may stop early only where blank cells stand for "no link".
    sparse = any("" in row.cells for row in body)
    for at, row in enumerate(body):
        with at_line(row.line):
            if len(row.cells) > size or (len(row.cells) < size and not sparse):
                raise ValueError(f"a matrix of {size} rows cannot have {len(row.cells)} columns")
            builder.add_node(at + 1, {"name": names[at]} if names else {})

    respell = number_reader(cell for row in body for cell in row.cells)
    links = []
    for at, row in enumerate(body):
        with at_line(row.line):
            for column, cell in enumerate(row.cells):
                if not _is_zero(cell):
                    links.append((at + 1, column + 1, values.kilometres(respell(cell))))
    only_ones = all(km == 1 for _, _, km in links)  # then they are marks, and not lengths
    for a, b, km in links:
        builder.add_edge(a, b, {} if only_ones else {"km": km}, directed=True)


def _split(rows: list[Row]) -> tuple[list[str], list[Row]]:
    """The names, if there are any, and the rows of entries."""
    top, below = rows[0].cells, rows[1:]
    side = [row.cells[0] for row in below]
    # A bare symmetric matrix has equal top and side too, but its corner is a zero.
    has_corner = len(top) > len(side)
    if len(side) > 1 and not (has_corner and top[0] and _is_zero(top[0])):
        columns = {name.casefold(): at for at, name in enumerate(top[has_corner:], 1)}
        if sorted(columns) == sorted(name.casefold() for name in side):
            order = [columns[name.casefold()] for name in side]
            return side, [_in_order(row, order) for row in below]
    if not any(_is_entry(row.cells[0]) for row in rows):
        return [row.cells[0] for row in rows], [Row(row.line, row.cells[1:]) for row in rows]
    if below and (not any(map(_is_entry, top)) or len(top) == len(below) == len(set(top)) > 3):
        return top, below
    return [], rows


def _in_order(row: Row, order: list[int]) -> Row:
    """The row without its name, and with its entries in the order of the rows."""
    return Row(row.line, [_entry(row, at) for at in order] + row.cells[len(order) + 1 :])


def _entry(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def _is_entry(cell: str) -> bool:
    return cell.lower() in _NO_LINK or looks_numeric(cell)


def _is_zero(cell: str) -> bool:
    digits = cell.lower().partition("e")[0]
    return cell.lower() in _NO_LINK or (looks_numeric(cell) and not digits.strip("0.,"))
