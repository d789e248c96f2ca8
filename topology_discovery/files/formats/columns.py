"""Which column of an edge list holds what: as the user says, by its heading, or by its content."""

import re
from dataclasses import dataclass, field

from topology_discovery import values
from topology_discovery.files.builder import TopologyBuilder
from topology_discovery.files.hints import NAME_THE_COLUMNS
from topology_discovery.files.lengths import UNIT_FIELDS, length_field, might_be_lengths
from topology_discovery.files.risks import names_risks
from topology_discovery.files.tables import Row, folded_heading, heading, looks_numeric
from topology_discovery.files.text import FileError

_HEADINGS = {
    meaning: set(words.split())
    for meaning, words in {
        "a": "source src from node1 nodea start origin tail origem origen origine quelle von "
        "de da desde fonte fuente sorgente depart bron van site1 sitea city1 citya knoten1 "
        "fromnode startnode nodei nodeu enda aend",
        "b": "target dst dest destination to node2 nodeb nodez end head sink destino ziel nach "
        "vers para hasta cible destinazione arrivee doel naar site2 siteb city2 cityb knoten2 "
        "tonode endnode nodej nodev endb zend sitez",
        "km": "km length len distance dist distancia distanza distanz entfernung lange laenge "
        "longueur longitud lunghezza comprimento afstand lengte linklength fibrelength fiberlength",
        "weight": "weight cost peso gewicht poids",
        "gsnr": "gsnr gsnrdb",
        "gsnr back": "gsnrback gsnrbackdb",
        "wavelengths": "wavelengths lambdas channels numwavelengths wellenlangen",
    }.items()
}
_LETTERS = (("u", "v"), ("i", "j"), ("a", "b"), ("a", "z"), ("s", "t"), ("s", "d"), ("n1", "n2"))
_BESIDE_AN_END = re.compile(
    r"(?i)port|interface|\b(if|intf|iface|lat|lon|latitude|longitude|ip|x|y)\b"
)
_SERIAL = {"id", "no", "nr", "number", "index", "idx", "link", "edge", "link id", "edge id", ""}
_UNDER_AN_END = ("", "name", "node", "site", "city", "id")
_OF_A_NODE = {"lat", "latitude", "lon", "longitude", "x", "dpid", "splitter"}
_OF_A_DEMAND = re.compile(
    r"demands?( .*)?|(request|service) id|trx type|path bandwidth|(arrival|holding) time"
)
_SPAN_LENGTH = re.compile(r"\bspans? (length|len|distance|km)|\b(length|km|distance) .*\bspan\b")
_SPAN_COUNT = re.compile(r"((n|no|nr|nb|num|number|count)( of)? ?)?spans|spans? (count|number)")
_KEYWORDS = {"link", "edge", "e", "arc", "fibre", "fiber", "span", "add link", "addlink"}


@dataclass
class Columns:
    at: dict[str, int]  # by meaning
    width: int
    unit: str = "km"  # of the lengths that state none
    other_lengths: list[int] = field(default_factory=list)  # for the way back

    @property
    def length(self) -> int | None:
        return self.at.get("km", self.at.get("weight"))


def is_header(row: Row) -> bool:
    """Whether the row names the two ends in words that are known."""
    return {"a", "b"} <= set(_meanings(row))


def as_hinted(names: tuple[str, ...]) -> Columns:
    meanings = {"source": "a", "target": "b", "m": "km", "mi": "km", "gsnr_db": "gsnr"}
    at = {meanings.get(name, name): column for column, name in enumerate(names) if name != "skip"}
    return Columns(at, len(names), names[at["km"]] if "km" in at else "km")


def by_heading(header: Row, body: list[Row], builder: TopologyBuilder) -> Columns:
    columns = Columns({}, len(header.cells))
    at, wanted = columns.at, values.fold(builder.hints.length)
    folded = [values.fold(cell) for cell in header.cells]
    meanings = _meanings(header)
    if not wanted:
        _set_aside_span_lengths(header, body, meanings)
    for column, meaning in enumerate(meanings):
        if wanted and (folded[column] == wanted or meaning in ("km", "weight")):
            meaning = "km" if folded[column] == wanted else None
        if meaning == "km" and "km" in at and _is_way_back(folded[at["km"]], folded[column]):
            columns.other_lengths.append(column)
        elif meaning == "risks":  # there may be a column for each
            at[f"risks {column}"] = column
        elif meaning in at:
            cause = f"{header.cells[column]!r} and an earlier heading mean the same"
            raise FileError(f"{cause}; {NAME_THE_COLUMNS}", header.line)
        elif meaning:
            at[meaning] = column
    if "w" in folded:
        _settle_w(folded.index("w"), header, body, columns, builder)
    if "km" not in at and not builder.hints.format:
        _check_not_demands(header)
    others = [n for n in range(columns.width) if n not in (*at.values(), *columns.other_lengths)]
    if not is_header(header):
        others = _guess_ends(header, columns)
        names = " and ".join(repr(header.cells[at[end]]) for end in "ab")
        builder.notices.append(f"read the columns {names} as the two ends")
    if columns.length is not None:
        columns.unit = _unit(header, columns, builder)
        if units := [n for n in others if folded[n] in UNIT_FIELDS and _holds_units(body, n)]:
            at["unit"], columns.unit = units[0], "km"
            others.remove(units[0])
    for name, column in {header.cells[n]: n for n in others if folded[n]}.items():
        sample = {folded[column]: body[0].cell(column)}
        is_candidate = columns.length is None and might_be_lengths(sample)
        cure = f"; if it is the length, say --read-as 'km={name}'" if is_candidate else ""
        builder.notices.append(f"ignored column {name!r}{cure}")
    return columns


def _set_aside_span_lengths(header: Row, body: list[Row], meanings: list[str | None]) -> None:
    """Some call a whole link a span, but not those who count several spans to a link."""
    folded = list(map(folded_heading, header.cells))
    lengths = [n for n, text in enumerate(folded) if _SPAN_LENGTH.search(text)]
    counts = [n for n, text in enumerate(folded) if _SPAN_COUNT.fullmatch(text)]
    if not lengths or not counts:
        return
    if any(meaning == "km" for n, meaning in enumerate(meanings) if n not in lengths):
        for column in lengths:
            meanings[column] = None
    elif any(row.cell(counts[0]) not in ("", "1") for row in body):
        length, count = header.cells[lengths[0]], header.cells[counts[0]]
        raise FileError(
            f"beside {count!r}, {length!r} may be of one span or of the whole link; add a column "
            f"'km' with each link's length, or say --read-as 'km={length}'",
            header.line,
        )


def _check_not_demands(header: Row) -> None:
    for cell in header.cells:
        if _OF_A_DEMAND.fullmatch(folded_heading(cell)):
            cause = f"by the heading {cell!r} it lists demands, and not fibres"
            raise FileError(f"{cause}; if they are fibres, say --read-as edges", header.line)


def with_one_heading(rows: list[Row]) -> list[Row]:
    """A heading may go on in a second row, as with units. Its words join those above numbers."""
    if len(rows) < 3 or any(map(looks_numeric, rows[0].cells + rows[1].cells)):
        return rows
    top, second, *body = rows
    numeric = {n for row in body[:50] for n, cell in enumerate(row.cells) if looks_numeric(cell)}
    words = [values.fold(second.cell(n)) for n in range(max(len(top.cells), len(second.cells)))]
    has_unit = any(
        word.removeprefix("in ") in values.KM_PER_UNIT
        for n, word in enumerate(words)
        if n in numeric
    )
    ends = [n for n, meaning in enumerate(_meanings(top)) if meaning in ("a", "b")]
    names_no_node = len(ends) > 1 and all(
        words[n] in (*_UNDER_AN_END, values.fold(top.cell(n))) for n in ends
    )
    if not (has_unit or names_no_node):
        return rows
    cells = [top.cell(n) for n in range(len(words))]
    for n, word in enumerate(words):
        if n in numeric and n not in ends and word not in ("", values.fold(cells[n])):
            cells[n] = f"{cells[n]} {second.cell(n)}".strip()
    # Both may be printed again on each page.
    return [Row(top.line, cells), *(r for r in body if r.cells not in (top.cells, second.cells))]


def _unit(header: Row, columns: Columns, builder: TopologyBuilder) -> str:
    """The unit in the length's heading. Words left over are not passed over."""
    text = header.cell(columns.length)
    words = folded_heading(text).split()
    if builder.hints.length:
        return words[-1] if words and words[-1] in values.KM_PER_UNIT else "km"
    if any(re.fullmatch(r"x?10+(km|m|mi)?|hops?|ms", word) for word in words):
        raise FileError(
            f"the lengths under {text!r} are in no unit such as km, m or mi", header.line
        )
    unit = next((word for word in reversed(words) if word in values.KM_PER_UNIT), "km")
    is_plain = length_field((" ".join(words),), "") or _HEADINGS["km"] >= set(words) - {unit}
    if "km" not in columns.at or not is_plain:
        builder.notices.append(f"read column {text!r} as {'kilometres' if unit == 'km' else unit}")
    return unit


def _holds_units(body: list[Row], column: int) -> bool:
    return all(row.cell(column).lower() in ("", *values.KM_PER_UNIT) for row in body)


def by_content(body: list[Row]) -> Columns:
    """Two names and perhaps a length, unless the first column is plainly something else."""
    width = len(body[0].cells)
    first, second, third = ([row.cells[n] for row in body if len(row.cells) > n] for n in range(3))
    is_keyword = len(set(first)) == 1 and values.fold(first[0]) in _KEYWORDS
    is_label = len(set(first)) == len(first) > 1 and set(first).isdisjoint({*second, *third})
    named_ends = width > 2 and not any(map(looks_numeric, second + third))
    if width in (3, 4) and ((is_keyword and len(body) > 1) or (is_label and named_ends)):
        return Columns({"a": 1, "b": 2, "weight": 3}, 4)
    doubt = ""
    if all(cell.endswith(":") for cell in first):
        raise FileError("an adjacency list is not read; write one link a row", body[0].line)
    if width > 3:
        doubt = f"it has {width} columns and no heading (put names with spaces in quotes)"
    elif len(third) > 1 and set(third) != {"1"} and all(each.isdecimal() for each in third):
        known = len({*second} & {*third}) / len({*third})
        if len(third) == len(body) and (is_label or _counts_up(first)) and known >= 0.5:
            doubt = "the first column may number the links, or be one of their ends"
        elif len(third) < len(body) and {*first, *second}.issuperset(third):
            doubt = (
                "the third column may be a length, or a further neighbour as in an adjacency list"
            )
    if doubt:
        raise FileError(f"{doubt}; {NAME_THE_COLUMNS}", body[0].line)
    return Columns({"a": 0, "b": 1, "weight": 2}, 3)


def _meanings(row: Row) -> list[str | None]:
    folded = [values.fold(cell) for cell in row.cells]
    meanings = [_meaning(cell) for cell in row.cells]
    # Single letters are also the names of nodes, so they count only beside another heading.
    telling = any(meanings) or any(each in {*_SERIAL, "w"} - {""} for each in folded)
    if not {"a", "b"} & set(meanings) and (telling or folded == ["u", "v"]):
        for a, b in (pair for pair in _LETTERS if set(pair) <= set(folded)):
            meanings[folded.index(a)], meanings[folded.index(b)] = "a", "b"
            break
    return meanings


def _meaning(cell: str) -> str | None:
    meaning, folded = heading(cell, _HEADINGS), values.fold(cell)
    if meaning in ("a", "b") and _BESIDE_AN_END.search(folded):
        return None
    if folded in UNIT_FIELDS:
        return None
    if names_risks(cell):
        return "risks"
    meaning = meaning or heading(re.sub(r" (site|node|name|city)$", "", folded), _HEADINGS)
    return meaning or ("km" if "km" in folded.split() or length_field((folded,), "") else None)


def _is_way_back(one: str, other: str) -> bool:
    return set(one.split()) ^ set(other.split()) <= {"east", "west", "ab", "ba", "az", "za", "back"}


def _settle_w(
    column: int, header: Row, body: list[Row], columns: Columns, builder: TopologyBuilder
) -> None:
    """It is a weight to a graph theorist, and a number of wavelengths to an optical engineer."""
    if builder.hints.length.lower() == "w" or "wavelengths" in columns.at:
        return
    figures = {row.cell(column) for row in body}
    if (
        columns.length is None
        and header.cells[column] == "w"
        and (len(figures) > 1 or figures == {"1"})
    ):
        columns.at["weight"] = column
        return
    columns.at["wavelengths"] = column
    if columns.length is None:
        builder.notices.append(f"read column {header.cells[column]!r} as a number of wavelengths")


def _guess_ends(header: Row, columns: Columns) -> list[int]:
    """In a heading of unknown words, the ends come first. Returns the columns left over."""
    at = columns.at
    at.pop("a", None)
    at.pop("b", None)
    free = [n for n in range(columns.width) if n not in (*at.values(), *columns.other_lengths)]
    serial = [n for n in free[:1] if len(free) > 2 and values.fold(header.cells[n]) in _SERIAL]
    free = free[len(serial) :]
    if any(values.fold(cell) in _OF_A_NODE for cell in header.cells[1:3]):
        raise FileError("by its headings it is a table of nodes, and has no links", header.line)
    has_length = columns.length is not None
    if len(free) != 2 and (len(free) != 3 or has_length):
        raise FileError(
            f"no heading says which columns are the ends; {NAME_THE_COLUMNS}", header.line
        )
    at["a"], at["b"] = free[:2]
    if free[2:]:
        at["weight"] = free[2]
    return serial


def _counts_up(cells: list[str]) -> bool:
    return cells[0] in ("0", "1") and cells == [str(int(cells[0]) + n) for n in range(len(cells))]
