"""A row a demand: our own columns under a heading, or bare rows as in min-RWA's .trf."""

from functools import partial

from topology_discovery import values
from topology_discovery.demands import fields
from topology_discovery.demands.builder import DemandBuilder
from topology_discovery.demands.volumes import unit_in
from topology_discovery.files.tables import Row, is_total, looks_numeric, number_reader
from topology_discovery.files.text import FileError, at_line

_NEEDS_HEADING = "put a heading such as 'source,destinations,volume' above the rows"


def is_header(row: Row) -> bool:
    return len(row.cells) < 200 and {"source", "destinations"} <= set(
        map(fields.meaning, row.cells)
    )


def refuse_half_a_heading(row: Row, builder: DemandBuilder) -> None:
    """The corner of a matrix may say `source` too, but has nodes beside it. A title is longer."""
    if not 1 < len(row.cells) < 200 or any(
        c in builder.nodes or looks_numeric(c) for c in row.cells
    ):
        return
    meanings = list(map(fields.meaning, row.cells))
    missing = {"source", "destinations"}.difference(meanings)
    if len(missing) == 1 and 2 * meanings.count(None) <= len(meanings):
        raise FileError(f"its heading has no column such as {missing.pop()!r}", row.line)


def read(header: Row, body: list[Row], builder: DemandBuilder) -> None:
    meanings = list(map(fields.meaning, header.cells))
    columns = _columns(header, meanings, body, builder)
    ends = [at for at, meaning in enumerate(meanings) if meaning == "destinations"]
    numeric = [name for name in columns if fields.FIELDS.get(name) in (int, float)]
    figures = {name: columns[name] for name in (*numeric, "volume") if name in columns}
    body = [row for row in body if row.cells != header.cells]  # as on each printed page
    body = _without_footer(body, columns["source"], ends, builder)
    respell = number_reader(row.cell(at) for row in body for at in figures.values())
    unit = unit_in(header.cell(columns.get("volume")))
    with at_line(header.line):
        length_unit = fields.length_unit(fields.unit_beside(header.cell(columns.get("max_km"))))
    if body and _holds_units(body[0], [columns["source"], *ends]):
        unit = unit_in(body[0].cell(columns.get("volume"))) or unit
        with at_line(body[0].line):
            length_unit = fields.length_unit(body[0].cell(columns.get("max_km"))) or length_unit
        builder.notices.append(f"took line {body.pop(0).line} as the columns' units")
    width = len(header.cells)
    runs_on = ends == [width - 1] and header.cells[-1].lower().endswith("s")
    builder.expect(len(body))
    for row in body:
        place = partial(at_line, row.line)
        with place():
            if len(row.cells) > width and not runs_on:
                raise ValueError(
                    f"it has {len(row.cells)} columns where the heading has {width}; "
                    "put a cell that holds the delimiter in quotes"
                )
            if len(row.cells) > width:
                builder.remark("the cells after the last column were taken as more destinations")
            given = {name: row.cell(at) for name, at in columns.items()}
            given |= {name: respell(given[name]) for name in figures}
            cells = [*(row.cell(at) for at in ends), *row.cells[width:]]
            targets = [node for cell in cells if cell for node in builder.nodes.split(cell)]
            source, volume = given.pop("source"), given.pop("volume", None)
            amount = None if values.absent(volume) else volume
            builder.add(
                place, source or None, targets, amount, given, unit=unit, length_unit=length_unit
            )


def _columns(
    header: Row, meanings: list[str | None], body: list[Row], builder: DemandBuilder
) -> dict[str, int]:
    """Of each meaning but the destinations, which may have several columns."""
    columns: dict[str, int] = {}
    # Where several could be the volume, one with a unit is.
    for at in sorted(range(len(meanings)), key=lambda at: not unit_in(header.cells[at])):
        title, meaning = header.cells[at], meanings[at]
        cells = [row.cell(at) for row in body if not values.absent(row.cell(at))]
        if meaning in ("label", "destinations") or (meaning is None and not cells):
            continue
        if meaning is None:
            with at_line(header.line):
                untitled = f"ignored column {at + 1}, which has no heading"
                builder.notices.append(fields.unknown(title) if title else untitled)
        elif values.fold(title) == "demand" and _are_labels(cells, at, meanings):
            builder.notices.append(f"took the column {title!r} as labels, and not as volumes")
        elif meaning not in columns:
            columns[meaning] = at
        elif meaning == "volume":
            taken = header.cells[columns[meaning]]
            builder.notices.append(f"ignored the column {title!r}, as {taken!r} is the volume")
        else:
            cause = f"both {header.cells[columns[meaning]]!r} and {title!r} give the {meaning}"
            raise FileError(f"{cause}; rename one", header.line)
    return columns


def _holds_units(row: Row, nodes: list[int]) -> bool:
    has_nodes = not all(values.absent(row.cell(at)) for at in nodes)
    return not has_nodes and not any(map(looks_numeric, row.cells))


def _are_labels(cells: list[str], at: int, meanings: list[str | None]) -> bool:
    return at < meanings.index("source") or not any(cell[0].isdigit() for cell in cells)


def _without_footer(
    body: list[Row], source: int, ends: list[int], builder: DemandBuilder
) -> list[Row]:
    """Without totals, and without remarks below the last demand."""
    rows = list(body)
    while rows and len(rows[-1].cells) == 1 and " " in rows[-1].cells[0]:
        if any(node in builder.nodes for node in builder.nodes.split(rows[-1].cells[0])):
            break
        builder.notices.append(f"skipped line {rows.pop().line} as a remark")
    kept = []
    for row in rows:
        start = row.cell(source)
        is_demand = (start in builder.nodes or looks_numeric(start)) and any(map(row.cell, ends))
        if not is_demand and any(map(is_total, row.cells[: source + 1])):
            builder.notices.append(f"skipped line {row.line} as a total")
        else:
            kept.append(row)
    return kept


def read_bare(rows: list[Row], count: Row | None, builder: DemandBuilder) -> None:
    """Source, destinations and perhaps a volume. Below a count, as in .trf, nodes count from 0."""
    if count and int(count.cells[0]) != len(rows):
        raise FileError(f"it announces {count.cells[0]} demands but lists {len(rows)}", count.line)
    builder.expect(len(rows))
    if count or builder.hints.format == "trf":
        builder.first = 0
    if any(len(row.cells) == 3 for row in rows):
        builder.notices.append("it has no heading, so it was read as source, destinations, volume")
    respell = number_reader(row.cell(2) for row in rows)
    for row in rows:
        place = partial(at_line, row.line)
        with place():
            if len(row.cells) < 2:
                raise ValueError("a demand needs a source and a destination")
            if len(row.cells) > 3 or not looks_numeric(row.cell(2) or "0"):
                raise ValueError(f"this is not a source, destinations and volume; {_NEEDS_HEADING}")
            targets = builder.nodes.split(row.cells[1])
            builder.add(place, row.cells[0] or None, targets, respell(row.cell(2)) or None)
