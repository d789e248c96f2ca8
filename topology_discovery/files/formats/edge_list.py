"""Edge lists: a row a link, with two names and perhaps a length."""

import re

from topology_discovery import values
from topology_discovery.files.builder import TopologyBuilder
from topology_discovery.files.formats.columns import (
    Columns,
    as_hinted,
    by_content,
    by_heading,
    is_header,
    with_one_heading,
)
from topology_discovery.files.tables import Row, is_total, looks_numeric, number_reader
from topology_discovery.files.text import FileError, at_line
from topology_discovery.files.topology import Reading

_ARROW = r"<?[-=\u2013\u2014]{1,3}>?|[→↔⇒]"
_JOINED = re.compile(rf"(.+?)\s*(?:{_ARROW})\s*(.+)")


def read(rows: list[Row], counts: list[tuple[int, int]], builder: TopologyBuilder) -> None:
    rows = with_one_heading(_without_arrows(rows))
    header = rows[0] if _has_header(rows, builder) else None
    body = [row for row in rows if not header or row.cells != header.cells]
    if len(body) > 1 and is_total(body[-1].cells[0]) and _is_sparse(body[-1], body[0]):
        builder.notices.append(f"skipped line {body.pop().line} as a total")
    if not body:
        raise FileError("it has a heading but no links", rows[0].line)
    if builder.hints.columns:
        columns = as_hinted(builder.hints.columns)
        if (least := min(len(row.cells) for row in body)) > columns.width:
            cause = (
                f"it has {least} columns, and --read-as names {columns.width}; add skip for each"
            )
            raise FileError(f"{cause} of the others", body[0].line)
    else:
        columns = by_heading(header, body, builder) if header else by_content(body)
    _describe(columns, header, builder)

    length_columns = [columns.length, *columns.other_lengths]
    respell = number_reader(row.cell(column) for row in body for column in length_columns)
    length_field = builder.hints.length or ("length" if "km" in columns.at else "weight")
    extras = {name: at for name, at in columns.at.items() if name not in ("a", "b", "km", "weight")}
    links: list[tuple[str, ...]] = []
    spellings: dict[str, str] = {}
    for row in body:
        with at_line(row.line):
            links.append(_ends(row, columns))
            for end in (end for end in links[-1] if end not in builder):
                if builder.nodes_are_listed:
                    raise ValueError(f"{end!r} is not among the nodes that are listed")
                builder.add_node(end)
                if (alike := spellings.setdefault(values.fold(end), end)) != end:
                    builder.notices.append(f"{alike!r} and {end!r} were read as two nodes")
            fields: dict[str, object] = {name: row.cell(at) for name, at in extras.items()}
            given = [each for at in length_columns if not values.absent(each := row.cell(at))]
            stated = fields.pop("unit", None)
            unit = columns.unit if values.absent(stated) else stated
            if given:
                longest = max(values.kilometres(respell(each), unit) for each in given)
                fields[length_field] = longest
            builder.add_edge(links[-1][0], links[-1][1], fields, directed=True)
    _check_counts(counts, links, builder)


def _ends(row: Row, columns: Columns) -> tuple[str, ...]:
    ends = [whole_name(row.cell(columns.at[end])) for end in "ab"]
    if not all(ends):
        cure = "; where cells were merged, repeat the name in each row" if ends[1] else ""
        raise ValueError(f"a link needs two node names{cure}")
    if len(row.cells) > columns.width:
        raise ValueError(
            f"it has {len(row.cells)} columns where {columns.width} are expected; "
            "put names and numbers that hold the delimiter in quotes"
        )
    for end in (end for end in ends if not end[0].isalnum() and re.fullmatch(_ARROW, end)):
        raise ValueError(f"{end!r} is no node's name; write every row in the same way")
    return tuple(map(values.name, ends))


def _describe(columns: Columns, header: Row | None, builder: TopologyBuilder) -> None:
    def named(column: int) -> str:
        return f"column {header.cell(column)!r}" if header else f"column {column + 1}"

    length = "" if columns.length is None else named(columns.length)
    ends = f"{named(columns.at['a'])} and {named(columns.at['b'])}"
    builder.reading = Reading("an edge list", ends, length)


def _without_arrows(rows: list[Row]) -> list[Row]:
    """Rows such as `a -> b 5`, `a->b 5` or `a-b 5`, if they are all written so."""
    top = rows[:1] if len(rows) > 1 and not re.search(_ARROW, " ".join(rows[0].cells)) else []
    body = rows[len(top) :]
    if all(len(row.cells) > 2 and re.fullmatch(_ARROW, row.cells[1]) for row in body):
        return top + [
            Row(row.line, [row.cells[0].rstrip(":"), row.cells[2].rstrip(":;"), *row.cells[3:]])
            for row in body
        ]
    if not all(len(row.cells) <= 2 and all(map(looks_numeric, row.cells[1:])) for row in body):
        return rows
    pairs = [_JOINED.fullmatch(row.cells[0].rstrip(":;")) for row in body]
    split = [
        Row(row.line, [*pair.groups(), *row.cells[1:]])
        for row, pair in zip(body, pairs, strict=True)
        if pair
    ]
    # Hyphenated names such as s-1 have the same first half, and then no name is on both sides.
    firsts, seconds = ({row.cells[side] for row in split} for side in (0, 1))
    plain = all(">" in row.cells[0] or len(row.cells) == 1 for row in body)
    if len(split) < len(body) or not (plain or firsts & seconds or all(map(str.isdecimal, firsts))):
        return rows
    if top and len(top[0].cells) <= 2 and not is_header(top[0]):
        top = [Row(top[0].line, ["source", "target", *top[0].cells[1:]])]
    return top + split


def _has_header(rows: list[Row], builder: TopologyBuilder) -> bool:
    if not builder.hints.columns:
        return _starts_with_header(rows)
    numbers = [
        n for n, name in enumerate(builder.hints.columns) if name not in ("source", "target")
    ]
    above_numbers = len(rows) > 1 and any(
        looks_numeric(rows[1].cell(n)) and not looks_numeric(rows[0].cell(n) or "0")
        for n in numbers
    )
    ends = [builder.hints.columns.index(end) for end in ("source", "target")]
    above_numbered_nodes = len(rows) > 1 and all(
        looks_numeric(rows[1].cell(n)) and not looks_numeric(rows[0].cell(n)) for n in ends
    )
    return is_header(rows[0]) or above_numbers or above_numbered_nodes


def _is_sparse(row: Row, usual: Row) -> bool:
    return sum(map(bool, row.cells)) < sum(map(bool, usual.cells))


def _starts_with_header(rows: list[Row]) -> bool:
    first, below = rows[0], rows[1:]
    if is_header(first):
        return True
    if not below:
        return False
    if any(map(looks_numeric, first.cells)) or _names_recur(first, below):
        return False
    # A heading in any language shows as words above a column of numbers.
    for column, top in enumerate(first.cells):
        cells = [row.cell(column) for row in below if not values.absent(row.cell(column))]
        if cells and all(map(looks_numeric, cells)) and not values.absent(top):
            return True
    if len(first.cells) == 2 and len(below) > 2:
        raise FileError(
            f"{' and '.join(map(repr, first.cells))} may be headings or nodes; "
            "make the first row 'source,target', or say --read-as source,target",
            first.line,
        )
    return False


def _names_recur(first: Row, below: list[Row]) -> bool:
    return any(not set(first.cells[:2]).isdisjoint(row.cells[:2]) for row in below)


def _check_counts(
    counts: list[tuple[int, int]], links: list[tuple[str, ...]], builder: TopologyBuilder
) -> None:
    """Count lines reveal a cut-off file, and nodes that no link names."""
    if not counts:
        return
    names = {name for link in links for name in link}
    link_counts = (len(links), len(set(map(frozenset, links))), 2 * len(links))
    if len(counts) == 1 and counts[0][1] in link_counts:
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


def whole_name(name: str) -> str:
    """Node 3, as numpy and pandas write it: 3.0 or 3.0e+00."""
    as_float = re.fullmatch(r"[0-9]{1,9}(\.0+|(\.[0-9]+)?[eE]\+0?[0-9])", name)
    return str(int(float(name))) if as_float and float(name).is_integer() else name
