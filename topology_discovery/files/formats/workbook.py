"""A workbook: a sheet of links or a matrix, and perhaps a sheet of nodes, as GNPy has."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import dropwhile
from typing import NamedTuple

from topology_discovery import values
from topology_discovery.files.builder import TopologyBuilder
from topology_discovery.files.formats import matrix, tabular
from topology_discovery.files.formats.columns import is_header
from topology_discovery.files.tables import Row, is_total, number_reader
from topology_discovery.files.text import FileError, at_line
from topology_discovery.files.topology import Reading
from topology_discovery.files.vocabulary import LINKS, SITES

_NODE_SHEETS = ("nodes", "sites", "cities", "switches", "vertices")
_LINK_SHEETS = ("links", "edges", "fibres", "fibers", "matrix")
_GNPY_ENDS = ("node a", "node z")
_GNPY_TYPES = ("ROADM", "ILA", "FUSED")
_GNPY_DEFAULT_KM = 80.0


def read(sheets: dict[str, list[Row]], builder: TopologyBuilder) -> None:
    nodes = next((name for name in sheets if values.fold(name) in _NODE_SHEETS), None)
    links = _choose([name for name in sheets if name != nodes] or list(sheets), sheets, builder)
    sites = []
    if nodes and nodes != links:
        with in_sheet(nodes):
            sites = _read_sites(sheets[nodes], builder.notices)
    with in_sheet(links):
        if _is_gnpy(sites, sheets.get(nodes or "", []), sheets[links]):
            _read_gnpy(sites, sheets[links], builder, nodes or "")
        else:
            _add_nodes(sites, builder, nodes or "")
            tabular.read_rows_as_table(sheets[links], builder)
    builder.reading = builder.reading._replace(
        format=f"{builder.reading.format} in sheet {links!r}"
    )
    if others := [repr(name) for name in sheets if name not in (nodes, links)]:
        builder.notices.append(f"ignored the sheet{'s' * (len(others) > 1)} {', '.join(others)}")


def _choose(names: list[str], sheets: dict[str, list[Row]], builder: TopologyBuilder) -> str:
    listed = ", ".join(map(repr, sheets))
    if wanted := builder.hints.sheet:
        for name in (name for name in sheets if name.casefold() == wanted.casefold()):
            return name
        raise FileError(f"it has no sheet {wanted!r}, only {listed}")
    by_name = [name for name in names if values.fold(name) in _LINK_SHEETS]
    by_look = [
        n for n in names if any(map(is_header, sheets[n][:20])) or matrix.recognises(sheets[n])
    ]
    for candidates in (names, by_name, by_look):
        if len(candidates) == 1:
            return candidates[0]
    raise FileError(f"its sheets are {listed}; say which has the links with --read-as sheet=NAME")


@contextmanager
def in_sheet(name: str) -> Iterator[None]:
    try:
        yield
    except FileError as error:
        if not error.cause.startswith("in sheet "):
            error.cause = f"in sheet {name!r}, {error.cause}"
        raise


Site = tuple[int, dict[str, str]]  # its row, and its cells by meaning


def _read_sites(rows: list[Row], notices: list[str]) -> list[Site]:
    for at, header in enumerate(rows[:20]):
        found = [SITES.read(cell) for cell in header.cells]
        naming = [each for each in found if each.meaning in ("id", "name")]
        is_plain = any(each.text.isalpha() for each in naming)
        if is_plain or (naming and len({each.meaning for each in found} - {None}) > 1):
            with at_line(header.line):
                meanings = [each.meaning for each in SITES.settle(found)]
            if "regenerators" not in meanings:
                notices += [
                    f"ignored the column {cell!r}; if it counts them, head it regenerators"
                    for cell in header.cells
                    if "regen" in values.fold(cell)
                ]
            body = (row for row in rows[at + 1 :] if not is_total(row.cells[0]))
            pairs = ((row, list(zip(meanings, row.cells, strict=False))) for row in body)
            # Of two columns with one meaning, the first counts.
            sites = [(row.line, {m: cell for m, cell in cells[::-1] if m}) for row, cells in pairs]
            return [(line, site) for line, site in sites if site.get("id") or site.get("name")]
    raise FileError("it needs a heading row such as 'name, lon, lat'", rows[0].line)


def _add_nodes(sites: list[Site], builder: TopologyBuilder, sheet: str) -> None:
    for line, site in sites:
        with in_sheet(sheet), at_line(line):
            builder.add_node(site.get("id") or site["name"], site)
    builder.nodes_are_listed = bool(sites)


def _is_gnpy(sites: list[Site], nodes: list[Row], links: list[Row]) -> bool:
    """Laid out as in GNPy's examples, or in any order and case but with its types of site."""
    if any(row.cells[0] == "City" for row in nodes[:20]) and any(
        row.cells[:2] == ["Node A", "Node Z"] for row in links[:20]
    ):
        return True
    has_types = any(site.get("type", "").upper() in _GNPY_TYPES for _, site in sites)
    has_cities = any("city" in map(values.fold, row.cells) for row in nodes[:20])
    has_ids = any("id" in site for _, site in sites)  # then the links may name those
    return has_types and has_cities and not has_ids and any(map(_is_gnpy_heading, links[:20]))


def _is_gnpy_heading(row: Row) -> bool:
    return set(_GNPY_ENDS) <= set(map(values.fold, row.cells))


def _read_gnpy(sites: list[Site], rows: list[Row], builder: TopologyBuilder, sheet: str) -> None:
    """A site with two spans is an amplifier or a splice on the way, unless it says ROADM."""
    spans = _gnpy_spans(rows, {site.get("name", "") for _, site in sites}, builder, sheet)
    roadms = []
    for line, site in sites:
        name, kind = site.get("name", ""), site.get("type", "")
        if kind == "ROADM" or len(spans[name]) != 2:
            roadms.append((line, site))
        elif kind.upper() == "ROADM":
            builder.notices.append(
                f"{name!r} has the type {kind!r}, so to GNPy it is an amplifier and no node; "
                "write ROADM in capitals"
            )
    _add_nodes(roadms, builder, sheet)
    names = dict.fromkeys(site.get("name", "") for _, site in roadms)
    for start in names:
        for line, far, km in spans[start]:
            while far not in names:
                line, far, more = next(span for span in spans[far] if span.line != line)
                km += more
            with at_line(line):
                builder.add_edge(start, far, {"km": round(km, 6)}, directed=True)
    builder.reading = Reading(
        "GNPy's links", "'Node A' and 'Node Z', through to ROADMs", "'Distance (km)'"
    )


class _Span(NamedTuple):
    line: int
    far: str
    km: float


def _gnpy_spans(
    rows: list[Row], cities: set[str], builder: TopologyBuilder, sheet: str
) -> defaultdict[str, list[_Span]]:
    """Those that leave each site. A row's first distance is from A to Z, and its second back."""
    header, *below = dropwhile(lambda row: not _is_gnpy_heading(row), rows)
    headings = list(map(values.fold, header.cells))
    ends = [headings.index(end) for end in _GNPY_ENDS]
    distances = [n for n, text in enumerate(headings) if text.startswith("distance")]
    with at_line(header.line):
        units = [LINKS.read(header.cells[n]).understood().unit or None for n in distances[:2]]
    body = [row for row in below if any(map(row.cell, ends))]
    respell = number_reader(row.cell(column) for row in body for column in distances)

    def km(row: Row, way: int, default: float) -> float:
        if way >= len(distances) or not (cell := row.cell(distances[way])):
            return default
        return values.kilometres(respell(cell), units[way])

    spans: defaultdict[str, list[_Span]] = defaultdict(list)
    for row in body:
        with at_line(row.line):
            a, z = map(row.cell, ends)
            for city in (city for city in (a, z) if city not in cities):
                raise ValueError(f"{city!r} is not in the sheet {sheet!r}")
            east = km(row, 0, _GNPY_DEFAULT_KM)
            spans[a].append(_Span(row.line, z, east))
            spans[z].append(_Span(row.line, a, km(row, 1, east)))
    if unstated := sum(not any(map(row.cell, distances[:1])) for row in body):
        builder.notices.append(f"{unstated} links have no distance, and got GNPy's 80 km")
    return spans
