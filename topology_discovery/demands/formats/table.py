"""A row a demand: our own columns under a heading, or bare rows as in min-RWA's .trf."""

from functools import partial
from typing import NoReturn

from topology_discovery import values
from topology_discovery.demands import fields
from topology_discovery.demands.builder import DemandBuilder
from topology_discovery.demands.nodes import is_node_number
from topology_discovery.files.headings import Heading, not_understood
from topology_discovery.files.tables import Row, is_total, looks_numeric, number_reader
from topology_discovery.files.text import FileError, at_line

_NEEDS_HEADING = "put a heading such as 'source,destinations,volume' above the rows"


def is_header(row: Row) -> bool:
    words = [cell for cell in row.cells if not looks_numeric(cell)]
    return len(row.cells) < 200 and {"source", "destinations"} <= set(map(fields.meaning, words))


def refuse_another_table(rows: list[Row], builder: DemandBuilder) -> None:
    """Among rows that should hold no heading."""
    for row in rows:
        has_data = any(cell in builder.nodes or looks_numeric(cell) for cell in row.cells)
        if not has_data and is_header(row):
            raise FileError(
                "it holds more than one table, as another starts here; "
                "put the demands in a file or sheet of their own",
                row.line,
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
        refuse_heading(row, missing.pop())


def refuse_heading(row: Row, missing: str) -> NoReturn:
    unknown = not_understood([cell for cell in row.cells if cell and not fields.meaning(cell)])
    raise FileError(f"its heading has no column such as {missing!r}{unknown}", row.line)


def read(header: Row, body: list[Row], builder: DemandBuilder) -> None:
    body = [row for row in body if row.cells != header.cells]  # as on each printed page
    refuse_another_table(body, builder)
    headings = [fields.HEADINGS.read(cell) for cell in header.cells]
    if body and _holds_units(body[0], headings):
        below = body.pop(0)
        builder.notices.append(f"took line {below.line} as the columns' units")
        headings = [_with_unit(each, below.cell(at)) for at, each in enumerate(headings)]
    with at_line(header.line):
        headings = fields.used_columns(_with_labels(headings, body, builder))
        _note_unused(headings, body, builder)
    meanings = [each.meaning for each in headings]
    ends = [at for at, meaning in enumerate(meanings) if meaning == "destinations"]
    columns = {m: at for at, m in enumerate(meanings) if m and m not in ("label", "destinations")}
    units = {name: headings[at].unit for name, at in columns.items()}
    numeric = [name for name in columns if fields.FIELDS.get(name) in (int, float)]
    figures = {name: columns[name] for name in (*numeric, "volume", "count") if name in columns}
    body = _without_footer(body, columns["source"], ends, builder)
    respell = number_reader(row.cell(at) for row in body for at in figures.values())
    if "volume" in columns:
        _note_missing_volumes(body, columns["volume"], builder)
    naming = fields.name_columns(headings)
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
            source, volume, count = (given.pop(key, None) for key in ("source", "volume", "count"))
            label = fields.name_text(*map(row.cell, naming))
            builder.add(
                place, source or None, targets, volume, given, units=units, count=count, name=label
            )


def _holds_units(row: Row, headings: list[Heading]) -> bool:
    clear = [None if each.strange else each.meaning for each in headings]
    nodes = [row.cell(at) for at, each in enumerate(clear) if each in ("source", "destinations")]
    return bool(nodes) and all(map(values.absent, nodes)) and not any(map(looks_numeric, row.cells))


def _with_unit(heading: Heading, unit: str) -> Heading:
    return heading if values.absent(unit) else fields.HEADINGS.read(f"{heading.text} {unit}")


def _with_labels(headings: list[Heading], body: list[Row], builder: DemandBuilder) -> list[Heading]:
    """A column called only `demand` holds labels if it comes before the source, or has words.

    After the source, a `number` is as likely to count the demands as to label them.
    """
    source = [each.meaning for each in headings].index("source")
    headings = list(headings)
    for at, title in enumerate(each.text for each in headings):
        if values.fold(title) == "demand" and (
            at < source or not any(row.cell(at)[:1].isdigit() for row in body)
        ):
            builder.notices.append(f"took the column {title!r} as labels, and not as volumes")
            headings[at] = Heading(title, "label")
        elif values.fold(title) in ("number", "no", "nr") and at > source:
            headings[at] = Heading(title)
    return headings


def _note_unused(headings: list[Heading], body: list[Row], builder: DemandBuilder) -> None:
    lacks_volume = builder.capacity is not None and all(h.meaning != "volume" for h in headings)
    for at, each in enumerate(headings):
        if each.meaning or all(values.absent(row.cell(at)) for row in body):
            continue
        if not each.text:
            builder.notices.append(f"ignored column {at + 1}, which has no heading")
        elif lacks_volume and looks_numeric(body[0].cell(at)):
            raise ValueError(
                f"a capacity needs volumes, and {each.text[:60]!r} is not understood; "
                "if that column holds them, head it 'volume'"
            )
        else:
            builder.notices.append(fields.unknown(each.text))


def _note_missing_volumes(body: list[Row], column: int, builder: DemandBuilder) -> None:
    lines = [f"line {row.line}" for row in body if values.absent(row.cell(column))]
    if 0 < len(lines) < len(body):
        more = f" and {len(lines) - 5:,} more" * (len(lines) > 5)
        builder.notices.append(
            f"there is no volume on {', '.join(lines[:5])}{more}; "
            "such a demand is one session, at the default rate"
        )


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
    if not count:
        rows = _without_counts(rows, builder)
    elif int(count.cells[0]) != len(rows):
        raise FileError(f"it announces {count.cells[0]} demands but lists {len(rows)}", count.line)
    builder.expect(len(rows))
    if count or builder.hints.format == "trf":
        builder.first = 0
    if any(len(row.cells) == 3 for row in rows):
        builder.notices.append("it has no heading, so it was read as source, destinations, volume")
    _note_missing_volumes(rows, 2, builder)
    respell = number_reader(row.cell(2) for row in rows)
    for row in rows:
        place = partial(at_line, row.line)
        with place():
            if len(row.cells) < 2:
                raise ValueError("a demand needs a source and a destination")
            if len(row.cells) > 3 or not looks_numeric(row.cell(2) or "0"):
                raise ValueError(
                    f"these {len(row.cells)} columns are not a source, destinations and volume; "
                    + _NEEDS_HEADING
                )
            targets = builder.nodes.split(row.cells[1])
            builder.add(place, row.cells[0] or None, targets, respell(row.cell(2)) or None)


def _without_counts(rows: list[Row], builder: DemandBuilder) -> list[Row]:
    """A first row of two numbers may count the nodes and the demands."""
    first, *below = rows
    if len(first.cells) != 2 or not all(map(is_node_number, first.cells)) or not below:
        return rows
    are_counts = sorted(map(int, first.cells)) == sorted((len(builder.nodes.in_order), len(below)))
    stands_out = all(len(row.cells) > 2 for row in below)
    if are_counts and stands_out:
        builder.notices.append(f"took line {first.line} as the counts of nodes and demands")
        return below
    if are_counts or stands_out:
        cause = "this may be a demand, or counts such as those of the nodes and demands"
        raise FileError(f"{cause}; remove any counts, and {_NEEDS_HEADING}", first.line)
    return rows
