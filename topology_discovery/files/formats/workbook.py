"""A workbook: a sheet of links or a matrix, and perhaps a sheet of nodes, as GNPy has."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import takewhile

from topology_discovery import values
from topology_discovery.files.builder import TopologyBuilder
from topology_discovery.files.formats import matrix, tabular
from topology_discovery.files.formats.columns import is_header
from topology_discovery.files.tables import Row, heading, is_total, number_reader
from topology_discovery.files.text import FileError, at_line
from topology_discovery.files.topology import Reading

_NODE_SHEETS = ("nodes", "sites", "cities", "switches", "vertices")
_LINK_SHEETS = ("links", "edges", "fibres", "fibers", "matrix")
_NODE_HEADINGS = {
    "id": {"id", "nodeid"},
    "name": {"city", "name", "node", "label", "site"},
    "lon": {"lon", "lng", "longitude"},
    "lat": {"lat", "latitude"},
    "splitter": {"splitter", "mc"},
    "wavelengths": {"wavelengths"},
    "type": {"type"},
}
_GNPY_DEFAULT_KM = 80.0


def read(sheets: dict[str, list[Row]], builder: TopologyBuilder) -> None:
    nodes = next((name for name in sheets if values.fold(name) in _NODE_SHEETS), None)
    links = _choose([name for name in sheets if name != nodes] or list(sheets), sheets, builder)
    sites = []
    if nodes and nodes != links:
        with _in_sheet(nodes):
            sites = _read_sites(sheets[nodes])
    with _in_sheet(links):
        if _is_gnpy(sheets.get(nodes or "", []), sheets[links]):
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
def _in_sheet(name: str) -> Iterator[None]:
    try:
        yield
    except FileError as error:
        if not error.cause.startswith("in sheet "):
            error.cause = f"in sheet {name!r}, {error.cause}"
        raise


Site = tuple[int, dict[str, str]]  # its row, and its cells by meaning


def _read_sites(rows: list[Row]) -> list[Site]:
    for at, header in enumerate(rows[:20]):
        meanings = [heading(cell, _NODE_HEADINGS) for cell in header.cells]
        plain = any(cell.lower() in ("id", *_NODE_HEADINGS["name"]) for cell in header.cells)
        if plain or (len(set(meanings) - {None}) > 1 and {"id", "name"} & set(meanings)):
            body = (row for row in rows[at + 1 :] if not is_total(row.cells[0]))
            pairs = ((row, list(zip(meanings, row.cells, strict=False))) for row in body)
            # Of two columns with one meaning, the first counts.
            sites = [(row.line, {m: cell for m, cell in cells[::-1] if m}) for row, cells in pairs]
            return [(line, site) for line, site in sites if site.get("id") or site.get("name")]
    raise FileError("it needs a heading row such as 'name, lon, lat'", rows[0].line)


def _add_nodes(sites: list[Site], builder: TopologyBuilder, sheet: str) -> None:
    for line, site in sites:
        with _in_sheet(sheet), at_line(line):
            builder.add_node(site.get("id") or site["name"], site)
    builder.nodes_are_listed = bool(sites)


def _is_gnpy(nodes: list[Row], links: list[Row]) -> bool:
    has_cities = any(row.cells[0] == "City" for row in nodes[:20])
    return has_cities and any(row.cells[:2] == ["Node A", "Node Z"] for row in links[:20])


def _read_gnpy(sites: list[Site], rows: list[Row], builder: TopologyBuilder, sheet: str) -> None:
    """A site with two spans is an amplifier or a splice on the way, unless it says ROADM."""
    at = sum(1 for _ in takewhile(lambda row: row.cells[:2] != ["Node A", "Node Z"], rows))
    distances = [n for n, cell in enumerate(rows[at].cells) if cell.startswith("Distance")]
    body = [row for row in rows[at + 1 :] if any(row.cells[:2])]
    respell = number_reader(row.cell(column) for row in body for column in distances)
    spans: defaultdict[str, list[tuple[int, str, float]]] = defaultdict(list)  # row, far site, km
    cities = {site["name"] for _, site in sites}
    unstated = 0
    for row in body:
        with at_line(row.line):
            a, z = (row.cell(column) for column in (0, 1))
            for city in (city for city in (a, z) if city not in cities):
                raise ValueError(f"{city!r} is not in the sheet {sheet!r}")
            given = filter(None, (row.cell(column) for column in distances))
            km = max((values.kilometres(respell(each)) for each in given), default=None)
            unstated += km is None
            for near, far in ((a, z), (z, a)):
                spans[near].append((row.line, far, _GNPY_DEFAULT_KM if km is None else km))
    if unstated:
        builder.notices.append(f"{unstated} links have no distance, and got GNPy's 80 km")

    roadms = [
        (n, s)
        for n, s in sites
        if s.get("type", "").upper() == "ROADM" or len(spans[s["name"]]) != 2
    ]
    _add_nodes(roadms, builder, sheet)
    names, walked = {site["name"] for _, site in roadms}, set()
    for start in (site["name"] for _, site in roadms):
        for line, far, km in (span for span in spans[start] if span[0] not in walked):
            walked.add(line)
            while far not in names:
                line, far, more = next(span for span in spans[far] if span[0] != line)
                walked.add(line)
                km += more
            builder.add_edge(start, far, {"km": round(km, 6)}, directed=False)
    builder.reading = Reading(
        "GNPy's links", "'Node A' and 'Node Z', through to ROADMs", "'Distance (km)'"
    )
