"""Edge lists: two node names a row, and perhaps a length and a wavelength count."""

import re

from topology_discovery import values
from topology_discovery.files.tables import Row, heading, looks_numeric, number_reader
from topology_discovery.files.text import FileError, at_line
from topology_discovery.files.topology import TopologyBuilder

_HEADINGS = {
    meaning: set(words.split())
    for meaning, words in {
        "a": "source src from node1 nodea start origin tail origem origen origine quelle von "
        "de da desde fonte fuente sorgente depart bron van site1 sitea city1 citya knoten1",
        "b": "target dst dest destination to node2 nodeb nodez end head sink destino ziel nach "
        "vers para hasta cible destinazione arrivee doel naar site2 siteb city2 cityb knoten2",
        "km": "km length len distance dist distancia distanza distanz entfernung lange laenge "
        "longueur longitud lunghezza comprimento afstand lengte linklength fibrelength fiberlength",
        "weight": "weight cost peso gewicht poids",
        "gsnr": "gsnr gsnrdb",
        "gsnr back": "gsnrback gsnrbackdb",
        "wavelengths": "wavelengths w lambdas channels numwavelengths wellenlangen",
    }.items()
}


def is_header(row: Row) -> bool:
    """Whether the row names the two ends in words that are known."""
    return {"a", "b"} <= {heading(cell, _HEADINGS) for cell in row.cells}


def read(rows: list[Row], counts: list[tuple[int, int]], builder: TopologyBuilder) -> None:
    header = rows[0] if _starts_with_header(rows) else None
    body = [row for row in rows if not header or row.cells != header.cells]
    if not body:
        raise FileError("it has a heading but no links", rows[0].line)
    columns = _columns(header, body, builder)
    length = columns.get("km", columns.get("weight"))
    unit = values.fold(header.cells[length]).split()[-1:] if header and length is not None else []
    km_per_unit = values.KM_PER_UNIT.get("".join(unit), 1)
    respell = number_reader(_cell(row, length) for row in body)
    widest = len(header.cells) if header else 3

    links: list[set[str]] = []
    spellings: dict[str, str] = {}
    for row in body:
        with at_line(row.line):
            ends = [_whole(_cell(row, columns[end])) for end in "ab"]
            if not all(ends):
                raise ValueError("a link needs two node names")
            if len(row.cells) > widest:
                raise ValueError(
                    f"it has {len(row.cells)} columns where {widest} are expected; "
                    "put names and numbers that hold the delimiter in quotes"
                )
            links.append(set(map(values.name, ends)))
            for end in map(values.name, ends):
                if end not in builder:
                    builder.add_node(end)
                    alike = spellings.setdefault(values.fold(end), end)
                    if alike != end:
                        builder.notices.append(f"{alike!r} and {end!r} were read as two nodes")
            fields: dict[str, object] = {"wavelengths": _cell(row, columns.get("wavelengths"))}
            fields |= {key: _cell(row, columns[key]) for key in columns if "gsnr" in key}
            if not values.absent(_cell(row, length)):
                fields["km"] = values.kilometres(respell(_cell(row, length))) * km_per_unit
            builder.add_edge(ends[0], ends[1], fields, directed=True)
    _check_counts(counts, links, builder)


def _starts_with_header(rows: list[Row]) -> bool:
    first, below = rows[0], rows[1:]
    if is_header(first):
        return True
    if not below:
        return False
    if any(map(looks_numeric, first.cells)) or _names_recur(first, below):
        return False
    # A heading in any language shows as words above a column of numbers.
    for column, cell in enumerate(first.cells):
        cells = [_cell(row, column) for row in below if not values.absent(_cell(row, column))]
        if cells and all(map(looks_numeric, cells)) and not values.absent(cell):
            return True
    if len(first.cells) == 2 and len(below) > 2:
        raise FileError(
            f"{' and '.join(map(repr, first.cells))} may be headings or nodes; "
            "make the first row 'source,target'",
            first.line,
        )
    return False


def _names_recur(first: Row, below: list[Row]) -> bool:
    return any(not set(first.cells[:2]).isdisjoint(row.cells[:2]) for row in below)


def _columns(header: Row | None, body: list[Row], builder: TopologyBuilder) -> dict[str, int]:
    """Which column holds what."""
    if header is None:
        if len(body[0].cells) > 3:
            raise FileError(
                f"it has {len(body[0].cells)} columns and no heading; name them in a first row "
                "such as 'source,target,km', and put names with spaces in quotes",
                body[0].line,
            )
        return {"a": 0, "b": 1, "km": 2}
    columns: dict[str, int] = {}
    for column, cell in enumerate(header.cells):
        meaning = heading(cell, _HEADINGS) or ("km" if "km" in values.fold(cell).split() else None)
        if meaning in columns:
            raise FileError(f"{cell!r} and an earlier heading mean the same", header.line)
        if meaning:
            columns[meaning] = column
    others = [at for at in range(len(header.cells)) if at not in columns.values()]
    if not is_header(header):
        others = [at for at in range(len(header.cells)) if at not in _numbers_in(columns)]
        if len(others) not in (2, 3):
            raise FileError("name the columns of the two ends 'source' and 'target'", header.line)
        columns |= {"a": others.pop(0), "b": others.pop(0)}
        if others and not _numbers_in(columns):
            columns["weight"] = others.pop()
    if "weight" in columns and "km" not in columns:
        builder.notices.append(f"read column {header.cells[columns['weight']]!r} as kilometres")
    builder.notices += [f"ignored column {header.cells[at]!r}" for at in others]
    return columns


def _numbers_in(columns: dict[str, int]) -> set[int]:
    return {column for meaning, column in columns.items() if meaning not in ("a", "b")}


def _check_counts(
    counts: list[tuple[int, int]], links: list[set[str]], builder: TopologyBuilder
) -> None:
    """Count lines reveal a cut-off file, and nodes that no link names."""
    names = set().union(*links)
    link_counts = (len(links), len(set(map(frozenset, links))), 2 * len(links))
    if not counts or (len(counts) == 1 and counts[0][1] in link_counts):
        return
    if len(counts) == 2 and counts[1][1] not in link_counts:
        raise FileError(f"it announces {counts[1][1]} links but lists {len(links)}", counts[1][0])
    line, stated = counts[0]
    if stated == len(names):
        return
    first = 0 if "0" in names else 1
    numbered = all(
        re.fullmatch(r"[0-9]{1,9}", name) and int(name) < first + stated for name in names
    )
    if not numbered or stated < len(names):
        raise FileError(f"it announces {stated} nodes but names {len(names)}", line)
    with at_line(line):
        for number in range(first, first + stated):
            if str(number) not in builder:
                builder.add_node(number)
    builder.notices.append(f"{stated - len(names)} of the {stated} announced nodes have no link")


def _whole(name: str) -> str:
    """Node 3, as numpy and pandas write it: 3.0 or 3.0e+00."""
    as_float = re.fullmatch(r"[0-9]{1,9}(\.0+|(\.[0-9]+)?[eE]\+0?[0-9])", name)
    return str(int(float(name))) if as_float and float(name).is_integer() else name


def _cell(row: Row, column: int | None) -> str:
    return row.cells[column] if column is not None and column < len(row.cells) else ""
