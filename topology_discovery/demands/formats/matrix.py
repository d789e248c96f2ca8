"""Traffic matrices, bare or with names along the top, the side or both. Rows are sources."""

from functools import partial

from topology_discovery import values
from topology_discovery.demands import fields
from topology_discovery.demands.builder import DemandBuilder
from topology_discovery.demands.nodes import Nodes, is_node_number
from topology_discovery.files.tables import Row, is_total, looks_numeric, number_reader
from topology_discovery.files.text import FileError, at_line

_MARKS = ("x", "\u2013", "\u2014")  # of the diagonal


def recognises(rows: list[Row], nodes: Nodes) -> bool:
    """A list without a heading has three columns at most, and a node in the second."""
    inner = [cell for row in rows[1:20] for cell in row.cells[1:]]
    if len(rows) < 2 or sum(map(_is_entry, inner)) < 0.7 * len(inner):  # a few may be mistyped
        return False
    width = max(len(row.cells) for row in rows)
    top = rows[0].cells
    if width > 3 or not top[0] or any(each in nodes and not _is_entry(each) for each in top[1:]):
        return True
    is_square = len(rows) == width == len(nodes.in_order)
    return is_square and all(_is_empty(row.cell(at)) for at, row in enumerate(rows))


def read(rows: list[Row], builder: DemandBuilder) -> None:
    with at_line(rows[0].line):
        top, side = _has_labels(rows, builder.nodes)
    body = rows[top:]
    columns = _column_labels(rows, side) if top else []
    if side:
        sources = [row.cells[0] for row in body]
        body = [Row(row.line, row.cells[1:]) for row in body]
        columns = columns or sources
    else:
        sources = columns = columns or _every_node(rows, builder)
        if len(body) != len(sources):
            raise FileError(f"it names {len(sources)} nodes but has {len(body)} rows", rows[0].line)
    if top and side:
        with at_line(rows[0].line):
            builder.unit = fields.HEADINGS.unit_in_title(rows[0].cell(0), "volume") or builder.unit
    builder.notices.append("it was read as a traffic matrix, from each row to each column")
    totals = {name for name in (*sources, *columns) if is_total(name) and name not in builder.nodes}
    builder.notices += [f"skipped {name!r} as a total" for name in sorted(totals)]

    # A row may stop early only where blank cells stand for "no demand", as they can in a table
    # with a corner. Without names at the side, an empty first column would leave no trace.
    is_sparse = any("" in row.cells or not row.cells for row in body)
    is_sparse &= side or any(len(row.cells) == len(columns) for row in body)
    is_sparse |= top and len(rows[0].cells) > len(columns)
    respell = number_reader(cell for row in body for cell in row.cells)
    for source, row in zip(sources, body, strict=True):
        place = partial(at_line, row.line)
        with place():
            missing = len(columns) - len(row.cells)
            if source not in totals and (missing < 0 or (missing and not is_sparse)):
                raise ValueError(f"it has {len(row.cells)} entries for {len(columns)} columns")
            for target, cell in zip(columns, row.cells, strict=False):
                is_mark = source == target and cell.lower() in _MARKS
                if not (is_mark or _is_empty(cell) or source in totals or target in totals):
                    builder.add(place, source, [target], respell(cell))


def _has_labels(rows: list[Row], nodes: Nodes) -> tuple[bool, bool]:
    """Along the top, and along the side. Numbers are labels if there is one row too many."""
    first, size = rows[0].cells, len(nodes.in_order)
    width = max(len(row.cells) for row in rows)
    side = not all(_is_entry(row.cells[0]) for row in rows[1:])
    if not all(map(_is_entry, first[1:])):
        return True, side or width > len(first) or not first[0] or len(first) == len(rows)
    are_numbers = all(is_node_number(nodes.label(cell)) for cell in first[1:] if cell)
    may_be_labels = are_numbers and all(first[1:]) and len(set(first[1:])) == len(first) - 1
    has_corner = not looks_numeric(first[0]) and first[0] not in nodes
    if may_be_labels and not side and (len(rows) == size + 1 or (has_corner and len(rows) != size)):
        return True, has_corner or width > size
    return False, side or (width == size + 1 and len(rows) == size)


def _column_labels(rows: list[Row], side: bool) -> list[str]:
    """With spaces between the cells, an empty corner leaves no trace."""
    first = rows[0].cells
    has_corner = side and (not first[0] or max(len(row.cells) for row in rows[1:]) <= len(first))
    labels = first[has_corner:]
    if not all(labels) or len(set(labels)) < len(labels):
        raise FileError("each column of a matrix needs a name of its own", rows[0].line)
    return labels


def _every_node(rows: list[Row], builder: DemandBuilder) -> list[str]:
    names = builder.nodes.in_order
    if len(rows) != len(names):
        raise FileError(
            f"as a matrix without names it has {len(rows)} rows, and the topology has {len(names)} "
            f"nodes; name the rows and columns or, if it is a list with {len(rows[0].cells)} "
            "columns, give it a heading such as 'id,source,target,volume'",
            rows[0].line,
        )
    shown = ", ".join(names[:3]) + ", ..." * (len(names) > 3)
    builder.notices.append(f"its rows and columns were taken in {builder.nodes.order}: {shown}")
    return names


def _is_entry(cell: str) -> bool:
    is_figure = looks_numeric(cell) or values.is_failed_formula(cell)
    return is_figure or values.absent(cell) or cell in _MARKS


def _is_empty(cell: str) -> bool:
    is_zero = looks_numeric(cell) and not cell.lower().partition("e")[0].strip("0.,")
    return is_zero or values.absent(cell) or cell in _MARKS[1:]
