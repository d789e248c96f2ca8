"""From a table to a Trace. A trace may be long, so what repeats in it is worked out once."""

import math
import re
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import chain, islice
from pathlib import Path

from optical_model import InvalidInput, OpticalNetwork
from topology_discovery import values
from topology_discovery.demands.nodes import Nodes
from topology_discovery.demands.volumes import gbps_per_unit, volume_and_unit
from topology_discovery.files.formats.workbook import in_sheet
from topology_discovery.files.tables import Row, commented_rows, number_reader, stream_rows
from topology_discovery.files.text import FileError, at_line, decode, is_workbook, reading_bytes
from topology_discovery.files.topology import Topology
from topology_discovery.files.workbooks import only_table, read_sheets
from topology_discovery.traces import names
from topology_discovery.traces.columns import Columns, is_header, read_columns
from topology_discovery.traces.trace import COLUMNS, Arrival, Trace, checked

_MAX_BYTES = 2**31 - 2**20  # some twenty million rows, which is past most machines' memory
_TITLES = 20  # the rows that may stand above the heading
_SAMPLE = 1000  # the rows that show whether a point is a decimal mark
# One that means the same in every country, which 1.234 does not.
_PLAIN_NUMBER = re.compile(r"(?![1-9][0-9]{0,2}\.[0-9]{3}$)[0-9]+(?:\.[0-9]+)?(?:e[+-][0-9]+)?")


# A request as its row has it: the line, time, duration, source, cells of destinations, and rate.
# The garbage collector soon passes over plain tuples, which it never does with named ones.
_Written = tuple[int, str, str, str, tuple[str, ...], str]


def load_trace(
    path: str | Path, network: OpticalNetwork, topology: Topology | None = None
) -> Trace:
    """Read requests from a table of ``time,duration,source,destinations,gbps``.

    Parameters
    ----------
    path
        Delimited text or a workbook. The column ``gbps`` may be absent or blank. A request log
        will do, if it has one algorithm, load and run.
    network
        The network whose nodes the requests name.
    topology
        The network's topology. With it, the requests may name nodes by the ids in its file.

    Raises
    ------
    FileError
        If the file cannot be read or understood, or names a node that the network lacks.

    Examples
    --------
    >>> Trace([Arrival(0, 2.5, "Gdansk", ("Krakow", "Lodz"))]).save("trace.csv")
    >>> load_trace("trace.csv", load_topology("polska").network()).arrivals[0].destinations
    ('Krakow', 'Lodz')
    """
    notices: list[str] = []
    with reading_bytes(path, _MAX_BYTES) as data:
        if not is_workbook(data):
            rows = _text_rows(decode(data, notices, most_lines=math.inf))
            return _read(rows, network, topology, notices)
        sheets = read_sheets(data)
        table, ignored = only_table(sheets, is_header, "requests")
        with in_sheet(next(name for name in sheets if sheets[name] is table)):
            return _read(iter(table), network, topology, ignored)


def _text_rows(text: str) -> Iterator[Row]:
    """NumPy's `savetxt` writes the heading as a comment."""
    rows = stream_rows(text)
    top = list(islice(rows, _TITLES))
    if top and not any(map(is_header, top)):
        top[:0] = islice(filter(is_header, commented_rows(text, before=top[0].line)), 1)
    return chain(top, rows)


def _read(
    rows: Iterator[Row], network: OpticalNetwork, topology: Topology | None, notices: list[str]
) -> Trace:
    header = _find_header(rows, notices)
    columns = read_columns(header)
    requests = _requests(rows, header, columns, notices)
    ends = _Ends(
        requests, Nodes(network, topology, cure="name the nodes as the topology does"), notices
    )
    arrivals = _arrivals(requests, columns, ends)
    if columns.duration_scale != 1:
        notices.append("the durations were converted to the unit of the times")
    if any(each.gbps is not None for each in arrivals):
        if not network.grid.flexible:
            notices.append("the rates are not used, as a session on a fixed grid is one wavelength")
        elif not columns.rate_unit:
            notices.append("rates with no unit were taken as Gb/s")
    try:
        return Trace(tuple(arrivals), tuple(notices))
    except InvalidInput:
        for (line, *_), arrival in zip(requests, arrivals, strict=True):  # to find the line
            with at_line(line):
                checked(arrival)
        raise


def _find_header(rows: Iterator[Row], notices: list[str]) -> Row:
    for row in islice(rows, _TITLES):
        if is_header(row):
            return row
        notices.append(f"skipped line {row.line} as a title")
    raise FileError(f"it has no heading; put one such as {','.join(COLUMNS)!r} above the rows")


def _requests(
    rows: Iterator[Row], header: Row, columns: Columns, notices: list[str]
) -> list[_Written]:
    width = len(header.cells)
    requests = []
    replays: dict[tuple[str, ...], int] = {}  # the first line of each
    unused: set[int] = set()
    repeats = []
    for line, cells in rows:
        if cells == header.cells:
            repeats.append(line)
            continue
        if len(cells) > width:
            raise FileError(
                f"it has {len(cells)} columns where the heading has {width}; "
                "put a cell that holds the delimiter in quotes",
                line,
            )
        cells += [""] * (width - len(cells))
        cell = cells.__getitem__
        if columns.replay:
            replays.setdefault(tuple(map(cell, columns.replay.values())), line)
        if columns.ignored:
            unused.update(filter(cell, columns.ignored))
        ends = tuple(map(cell, columns.destinations))
        gbps = "" if columns.gbps is None else cell(columns.gbps)
        time, duration = cell(columns.time), cell(columns.duration)
        requests.append((line, time, duration, cell(columns.source), ends, gbps))
    if not requests:
        raise FileError("it lists no requests")
    _refuse_several_replays(replays, list(columns.replay))
    if repeats:
        notices.append(f"the heading comes again on line {repeats[0]}; all the rows are one trace")
    for at in sorted(unused):
        title = header.cells[at][:60]
        which = f"the column {title!r}" if title else f"column {at + 1}, which has no heading"
        notices.append(f"ignored {which}")
    return requests


def _refuse_several_replays(replays: dict[tuple[str, ...], int], titles: list[str]) -> None:
    if len(replays) < 2:
        return
    found = {
        title: list(dict.fromkeys(replay[at] for replay in replays))
        for at, title in enumerate(titles)
    }
    several = {title: each for title, each in found.items() if len(each) > 1}
    listed = " and ".join(
        f"{len(each)} {title}s ({', '.join(each[:4])}{', ...' * (len(each) > 4)})"
        for title, each in several.items()
    )
    query = " and ".join(
        f"{title} == {each[0] if values.is_number(each[0]) else repr(each[0])}"
        for title, each in several.items()
    )
    raise FileError(
        f"it is a request log of {listed}, whose traffic would be added together; keep the rows "
        f'of one, as pandas does with .query("{query}")',
        list(replays.values())[1],
    )


class _Ends:
    """The nodes that each cell of a source or of destinations means."""

    def __init__(self, requests: list[_Written], nodes: Nodes, notices: list[str]) -> None:
        sources: dict[str, str] = {}
        lists: dict[tuple[str, ...], list[str]] = {}
        lines: dict[str, int] = {}  # where each label first stands
        for line, _, _, source, ends, _ in requests:
            if source in sources and ends in lists:
                continue
            try:
                if not source or not any(ends):
                    raise ValueError("a request needs a source and a destination")
                sources[source] = names.read_one(source, nodes)
                lists[ends] = [each for cell in ends for each in names.read_list(cell, nodes)]
            except ValueError as error:
                raise FileError(str(error), line) from None
            for label in (sources[source], *lists[ends]):
                lines.setdefault(label, line)
        are_names = set(lines) <= set(nodes.in_order)
        if not are_names and (numbering := nodes.settle(lines, None, None)):
            notices.append(numbering)
        named = {}
        for label, line in lines.items():
            with at_line(line):
                named[label] = nodes.name(label)
        self.source = {cell: named[label] for cell, label in sources.items()}
        self.destinations = {
            cells: tuple(map(named.__getitem__, labels)) for cells, labels in lists.items()
        }


def _arrivals(requests: list[_Written], columns: Columns, ends: _Ends) -> list[Arrival]:
    respell = number_reader(_telling_numbers(requests))
    span = cache(partial(_span, respell=respell))
    rate = cache(lambda cell: _rate(respell(cell), columns.rate_unit))
    is_plain, scale = _PLAIN_NUMBER.fullmatch, columns.duration_scale
    arrivals = []
    for line, time, duration, source, destinations, gbps in requests:
        try:
            start = float(time) if is_plain(time) else span(time, "the time")
            held = float(duration) if is_plain(duration) else span(duration, "the duration")
            nodes = ends.source[source], ends.destinations[destinations]
            arrivals.append(Arrival(start, held * scale, *nodes, rate(gbps)))
        except ValueError as error:
            raise FileError(str(error), line) from None
    return arrivals


def _telling_numbers(requests: list[_Written]) -> Iterator[str]:
    """Enough of them to show the decimal mark."""
    for index, (_, time, duration, _, _, gbps) in enumerate(requests):
        if index < _SAMPLE or "," in time or "," in duration or "," in gbps:
            yield from (time, duration, gbps)


def _span(cell: str, what: str, respell: Callable[[str], str]) -> float:
    return math.inf if cell.lower() == "inf" else values.number(respell(cell), what)


def _rate(cell: str, unit: str) -> float | None:
    if values.absent(cell):
        return None
    rate, written = volume_and_unit(cell, "a rate")
    return rate * (gbps_per_unit(written or unit) or 1)
