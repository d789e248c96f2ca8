"""Tells lists from matrices, in text or in the sheet of a workbook that holds the demands."""

import re

from topology_discovery import values
from topology_discovery.demands import fields
from topology_discovery.demands.builder import DemandBuilder
from topology_discovery.demands.formats import gnpy, matrix, table
from topology_discovery.demands.nodes import is_node_number
from topology_discovery.files.formats.tabular import without_brackets
from topology_discovery.files.tables import Row, commented_rows, looks_numeric, read_rows
from topology_discovery.files.text import FileError, at_line

_TITLES = 20  # the rows that may stand above a heading
_DEMAND_SHEET = re.compile(r"demand|service|session|request|traffic")
_TOPOLOGY_SHEETS = ("nodes", "sites", "links", "edges", "fibres", "fibers", "eqpt", "roadms")


def read(text: str, builder: DemandBuilder) -> None:
    builder.expect(len(re.findall(r"(?m)^[^\w\n#%/]*\w", text)) - _TITLES)
    rows = read_rows(without_brackets(text), spaces_may_be_tabs=False)
    if rows and not any(map(table.is_header, rows[:_TITLES])):
        rows = read_rows(without_brackets(text)) if "\t" in text else rows
        hidden = commented_rows(text, before=rows[0].line)
        widest = max(len(row.cells) for row in rows)
        rows[:0] = [row for row in hidden if len(row.cells) == widest and table.is_header(row)][:1]
    read_rows_as_table(rows, builder)


def read_rows_as_table(rows: list[Row], builder: DemandBuilder) -> None:
    wanted = builder.hints.format
    for at, row in enumerate(rows[:_TITLES] if wanted != "matrix" else ()):
        if gnpy.is_service_header(row) and wanted != "table":
            gnpy.read_sheet(row, rows[at + 1 :], builder)
            return
        if table.is_header(row) and wanted != "gnpy":
            headings = map(fields.HEADINGS.read, row.cells)
            has_unit = any(each.meaning == "volume" and each.unit for each in headings)
            _note_titles(rows[:at], builder, may_give_unit=not has_unit)
            table.read(row, rows[at + 1 :], builder)
            return
    if wanted == "gnpy":
        raise FileError("it has no heading of a Service sheet, with 'Source' and 'TRX type'")
    if rows and wanted != "matrix":
        table.refuse_another_table(rows, builder)
        table.refuse_half_a_heading(rows[0], builder)
    start = next((at for at, row in enumerate(rows) if not _is_title(row, builder)), len(rows))
    above, rows = rows[:start], rows[start:]
    count = above.pop() if above and _is_count(above[-1]) else None
    if not rows:
        raise FileError("it lists no demands in any known format", above[0].line if above else None)
    is_matrix = wanted == "matrix" or (not wanted and matrix.recognises(rows, builder.nodes))
    if above and not is_matrix and len(above[-1].cells) == len(rows[0].cells) > 1:
        table.refuse_heading(above[-1], "source")
    _note_titles(above, builder, may_give_unit=True)
    if is_matrix:
        matrix.read(rows, builder)
    else:
        table.read_bare(rows, count, builder)


def choose_sheet(sheets: dict[str, list[Row]], builder: DemandBuilder) -> str:
    listed = ", ".join(map(repr, sheets))
    if wanted := builder.hints.sheet:
        for name in (name for name in sheets if name.casefold() == wanted.casefold()):
            return name
        raise FileError(f"it has no sheet {wanted!r}, only {listed}")
    others = [name for name in sheets if values.fold(name) not in _TOPOLOGY_SHEETS]
    by_name = [name for name in others if _DEMAND_SHEET.search(values.fold(name))]
    by_look = [
        name
        for name in others
        if any(map(table.is_header, sheets[name][:_TITLES]))
        or matrix.recognises(sheets[name], builder.nodes)
    ]
    for candidates in (others, by_name, by_look):
        if len(candidates) == 1:
            if len(sheets) > 1:
                builder.notices.append(f"read the demands in sheet {candidates[0]!r}")
            return candidates[0]
    raise FileError(f"its sheets are {listed}; read it as sheet=NAME to say which has the demands")


def _is_count(row: Row) -> bool:
    return len(row.cells) == 1 and is_node_number(row.cells[0])


def _is_title(row: Row, builder: DemandBuilder) -> bool:
    """One cell, or words that were split at their spaces and hold no node and start no row."""
    if len(row.cells) == 1:
        return row.cells[0] not in builder.nodes or _is_count(row)
    if "in" in row.cells[1:-1] and row.cells[0].isalpha() and row.cells[0] not in builder.nodes:
        return True  # it may have a number, as in "Traffic in units of 10 Gb/s"
    has_data = any(cell in builder.nodes or looks_numeric(cell) for cell in row.cells)
    return len(row.cells) > 2 and bool(row.cells[0]) and not has_data


def _note_titles(rows: list[Row], builder: DemandBuilder, may_give_unit: bool) -> None:
    for row in rows[:_TITLES]:
        builder.notices.append(f"skipped line {row.line} as a title")
        if may_give_unit:
            with at_line(row.line):
                unit = fields.HEADINGS.unit_in_title(" ".join(row.cells), "volume")
            builder.unit = builder.unit or unit
