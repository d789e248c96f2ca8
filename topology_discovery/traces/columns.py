"""What the columns of a trace's table mean."""

from dataclasses import dataclass

from topology_discovery.demands import fields
from topology_discovery.demands.volumes import gbps_per_unit
from topology_discovery.files.headings import Heading, Term, Vocabulary, not_understood
from topology_discovery.files.tables import Row
from topology_discovery.files.text import at_line

# The columns that a request log adds to a trace's. These first three tell its replays apart.
REPLAY = ("algorithm", "load", "run")
VERDICT_COLUMNS = ("algorithm", "blocked", "cause")
PACKET_COLUMNS = ("received", "lost", "duplicated", "leaked")
_OF_A_LOG = (*REPLAY, *VERDICT_COLUMNS, *PACKET_COLUMNS)
_NEEDED = ("time", "duration", "source", "destinations")
_SECONDS_PER_UNIT = {
    unit: seconds
    for units, seconds in (
        ("ms msec milliseconds", 0.001),
        ("s sec secs second seconds", 1),
        ("min mins minute minutes", 60),
        ("h hr hrs hour hours", 3600),
        ("d day days", 86400),
    )
    for unit in units.split()
}
_TIME_UNITS = " ".join(_SECONDS_PER_UNIT)
_REQUEST = "request session connection call service"
_HEADINGS = Vocabulary(
    {
        "duration": Term(
            "duration (holding|hold|service|life)time holding", f"time {_REQUEST}", _TIME_UNITS
        ),
        "time": Term(
            "time t timestamp arrival (arrival|start|setup|request)time",
            f"arrival {_REQUEST}",
            _TIME_UNITS,
        ),
        "source": fields.TERMS["source"],
        "destinations": fields.TERMS["destinations"],
        "gbps": Term(
            f"{fields.RATES} (bit|data)?rate bandwidth bw",
            f"requested required line client {_REQUEST}",
            fields.RATES,
        ),
        **{name: Term(name) for name in _OF_A_LOG},
    }
)


@dataclass(frozen=True)
class Columns:
    """Where each value stands in a row, counted from 0."""

    time: int
    duration: int
    source: int
    destinations: list[int]
    gbps: int | None
    rate_unit: str
    duration_scale: float  # to the unit of the times
    replay: dict[str, int]
    ignored: list[int]


def is_header(row: Row) -> bool:
    """One that lacks a column counts too, so that its refusal can say which."""
    return len(row.cells) < 200 and len(set(map(_HEADINGS.meaning, row.cells)) & {*_NEEDED}) > 1


def read_columns(header: Row) -> Columns:
    with at_line(header.line):
        headings = _HEADINGS.settle([_heading(cell) for cell in header.cells])
        fields.refuse_repeats(headings)
        at = {each.meaning: index for index, each in enumerate(headings)}
        for missing in (name for name in _NEEDED if name not in at):
            unknown = not_understood([h.text for h in headings if h.text and not h.meaning])
            raise ValueError(f"its heading has no column such as {missing!r}{unknown}")
        scale = _duration_scale(headings[at["time"]], headings[at["duration"]])
    unit = headings[at["gbps"]].unit if "gbps" in at else ""
    return Columns(
        time=at["time"],
        duration=at["duration"],
        source=at["source"],
        destinations=[i for i, each in enumerate(headings) if each.meaning == "destinations"],
        gbps=at.get("gbps"),
        rate_unit=unit if gbps_per_unit(unit) else "",
        duration_scale=scale,
        replay={name: at[name] for name in REPLAY if name in at},
        ignored=[index for index, each in enumerate(headings) if not each.meaning],
    )


def _heading(cell: str) -> Heading:
    """A column such as `run name` is not a log's own, and only ignored."""
    heading = _HEADINGS.read(cell)
    return Heading(cell) if heading.strange and heading.meaning in _OF_A_LOG else heading


def _duration_scale(time: Heading, duration: Heading) -> float:
    if not time.unit or not duration.unit:
        return 1
    return _SECONDS_PER_UNIT[duration.unit.lower()] / _SECONDS_PER_UNIT[time.unit.lower()]
