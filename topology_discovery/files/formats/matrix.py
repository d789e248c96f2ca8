"""Adjacency matrices, bare or with names along the top, the side or both."""

from functools import lru_cache

from topology_discovery import values
from topology_discovery.files.builder import TopologyBuilder
from topology_discovery.files.hints import NAME_THE_COLUMNS
from topology_discovery.files.tables import Row, looks_numeric, number_reader
from topology_discovery.files.text import FileError, at_line
from topology_discovery.files.topology import Reading
from topology_discovery.files.vocabulary import LINKS

_NO_LINK = {"", "-", "-1", "inf", "infinity", "∞", "nan", "na", "n/a", "#n/a", "none", "null"}


def recognises(rows: list[Row]) -> bool:
    names, body = _split(rows)
    size = len(body)
    if size < 2 or not all(_is_entry(cell) for cell in body[0].cells + body[1].cells):
        return False
    widest = max(len(row.cells) for row in body)
    diagonal = [row.cell(at) for at, row in enumerate(body[:widest])]
    if not all(_is_zero(cell) for cell in diagonal):
        return False
    if widest > 3 or (names and widest == size):
        return len(diagonal) > 3 or widest == size
    # So narrow a table could be an edge list too, but hardly one that is symmetric.
    return 0 < widest <= size <= 3 and all(
        _is_zero(body[i].cell(j)) == _is_zero(body[j].cell(i))
        for i in range(size)
        for j in range(i)
    )


def resembles(rows: list[Row]) -> bool:
    """Whether it is square and numeric enough that its faults should be told as a matrix's."""
    width = max(len(row.cells) for row in rows)
    inner = [cell for row in rows[1:20] for cell in row.cells[1:]]
    square = width > 3 and len(rows) > 2 and abs(len(rows) - width) <= max(1, width // 4)
    return square and sum(map(_is_entry, inner)) >= 0.8 * len(inner)


def read(rows: list[Row], counts: list[tuple[int, int]], builder: TopologyBuilder) -> None:
    names, body = _split(rows)
    size = len(body)
    _check_labels(rows, names)
    if counts and counts[0][1] != size:
        raise FileError(f"it announces {counts[0][1]} nodes but has {size} rows", counts[0][0])
    if names and len(names) != size:
        raise FileError(f"it names {len(names)} nodes but has {size} rows", rows[0].line)
    # A row may stop early only where blank cells stand for "no link".
    sparse = any("" in row.cells for row in body)
    keys = []
    for at, row in enumerate(body):
        with at_line(row.line):
            if len(row.cells) > size or (len(row.cells) < size and not sparse):
                raise ValueError(f"a matrix of {size} rows cannot have {len(row.cells)} columns")
            keys.append(values.name(names[at] if builder.nodes_are_listed and names else at + 1))
            if keys[-1] not in builder:
                builder.add_node(keys[-1], {"name": names[at]} if names else {})
    _check_diagonal(body)
    has_corner = bool(names) and len(rows) > size and len(rows[0].cells) > size
    with at_line(rows[0].line):
        unit = LINKS.unit_in_title(rows[0].cells[0], "km") if has_corner else ""

    respell = number_reader(cell for row in body for cell in row.cells)
    links = []
    for at, row in enumerate(body):
        with at_line(row.line):
            for column, cell in enumerate(row.cells):
                if column == at or _is_zero(cell):
                    continue
                if not _is_entry(cell):
                    raise ValueError(f"a matrix holds lengths, or 0 for no link, and not {cell!r}")
                km = values.kilometres(respell(cell), unit or None)
                links.append((keys[at], keys[column], km))
    builder.every_pair = len(links) == size * (size - 1)
    builder.reading = Reading("an adjacency matrix", "its rows and columns", "its entries")
    only_ones = all(km == 1 for _, _, km in links)  # then they are marks, and not lengths
    if not only_ones:
        _doubt_lengths([km for _, _, km in links], builder)
    with at_line(None):
        for a, b, km in links:
            builder.add_edge(a, b, {} if only_ones else {"km": km}, directed=True)


def _doubt_lengths(entries: list[float], builder: TopologyBuilder) -> None:
    """One value throughout, or a few small ones, may mark links or count their fibres."""
    distinct = sorted(set(entries))
    if len(entries) > 2 and (len(distinct) == 1 or set(distinct) <= {1, 2, 3, 4}):
        listed = " or ".join(f"{each:g}" for each in distinct)
        builder.notices.append(
            f"every link in the matrix is {listed}, which was read as kilometres; "
            "if that only marks a link or counts something, write 1"
        )


def _check_labels(rows: list[Row], names: list[str]) -> None:
    """Names along the top and the side that do not agree."""
    top, side = rows[0].cells[1:], rows[1:]
    labelled = not any(_is_entry(row.cells[0]) for row in side) and not any(map(_is_entry, top))
    if labelled and side and sorted(map(str.casefold, names)) != sorted(map(str.casefold, top)):
        known = {name.casefold() for name in rows[0].cells}
        for row in (row for row in side if row.cells[0].casefold() not in known):
            raise FileError(f"this matrix has a row {row.cells[0]!r}, but no such column", row.line)
        rowed = {row.cells[0].casefold() for row in side}
        for name in (name for name in top if name.casefold() not in rowed):
            raise FileError(f"this matrix has a column {name!r}, but no such row", rows[0].line)


def _check_diagonal(body: list[Row]) -> None:
    """It may hold one mark throughout, such as 1 or 99999, but no lengths."""
    diagonal = [row.cell(at) for at, row in enumerate(body)]
    for row, cell in zip(body, diagonal, strict=True):
        if not _is_zero(cell) and len(set(diagonal)) > 1:
            cause = f"as a matrix it has {cell} on its diagonal, where a node meets itself"
            raise FileError(f"{cause}; if it is an edge list, {NAME_THE_COLUMNS}", row.line)


def _split(rows: list[Row]) -> tuple[list[str], list[Row]]:
    """The names, if there are any, and the rows of entries."""
    top, below = rows[0].cells, rows[1:]
    side = [row.cells[0] for row in below]
    # A bare symmetric matrix has equal top and side too, but its corner is a zero, and they do
    # not count up.
    has_corner = len(top) > len(side)
    numbered = len(side) > 2 and any(
        side == [str(n + at) for at in range(len(side))] for n in (0, 1)
    )
    numbered = numbered and all(_is_zero(row.cell(at)) for at, row in enumerate(below, 1))
    if len(side) > 1 and (numbered or not (has_corner and top[0] and _is_zero(top[0]))):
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
    return Row(row.line, [row.cell(at) for at in order] + row.cells[len(order) + 1 :])


def _is_entry(cell: str) -> bool:
    """A failed formula is one too, so that the refusal is of that cell and not of the layout."""
    return cell.lower() in _NO_LINK or looks_numeric(cell) or values.is_failed_formula(cell)


@lru_cache(maxsize=4096)
def _is_zero(cell: str) -> bool:
    digits = cell.lower().partition("e")[0]
    return cell.lower() in _NO_LINK or (looks_numeric(cell) and not digits.strip("0.,"))
