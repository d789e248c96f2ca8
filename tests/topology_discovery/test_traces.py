"""Traces: what is written reads back exactly, and what is wrong is refused with its line."""

import math
import random
from itertools import permutations

import numpy as np
import openpyxl
import pytest

from optical_model import InvalidInput
from tests.support.demand_files import line_of
from topology_discovery import Arrival, FileError, Trace, load_demands, load_topology, load_trace
from topology_discovery.files.tables import MAX_ROWS
from topology_discovery.traces import cells

HEADING = "time,duration,source,destinations,gbps\n"
LOG = "time,duration,source,destinations,gbps,algorithm,blocked,cause,load,run\n"
CITIES = line_of("Köln", "New York", "Ulm", "Zug").network(slots=40)
TWO = (Arrival(0.5, 1200.25, "Köln", ("Ulm", "New York"), 400), Arrival(2, 1, "Zug", ("Ulm",)))
ODD_NAMES = [
    *("New", "York", "New York", "a,b", "a;b", "a|b", "a", "b", "=1+1", "-x", "'q'", 'say "hi"'),
    *(" padded ", "two  spaces", "line\nbreak", "Zu\u0308rich", "Łódź", "#N/A", "[x]", "3.0", "3"),
    *("back\\slash", "nan", "a/b", "tab\t", '"a"', "# c", "%"),
]


def test_any_name_reads_back(tmp_path):
    ends = [(a, (b,)) for a, b in permutations(ODD_NAMES, 2)]
    ends += [("%", pair) for pair in permutations(ODD_NAMES[:-1], 2)]
    trace = Trace([Arrival(at / 7, 1.125, *each) for at, each in enumerate(ends)])
    trace.save(tmp_path / "trace.csv")
    assert load_trace(tmp_path / "trace.csv", line_of(*ODD_NAMES).network()) == trace


def test_floats_read_back_to_the_last_bit(tmp_path):
    rng = random.Random(1)
    spans = [rng.random() * 10 ** rng.randint(-30, 30) for _ in range(300)]
    spans += [0, 5e-324, 1e16, 1.234, 999.125, 1e308]
    arrivals = [Arrival(each, each, "Ulm", ["Zug"], 1 + rng.random()) for each in spans]
    trace = Trace([*arrivals, Arrival(1, math.inf, "Ulm", ["Zug"], 1.125)])
    trace.save(tmp_path / "trace.csv")
    assert load_trace(tmp_path / "trace.csv", CITIES) == trace


def test_cells_split_at_spaces_and_start_no_formula():
    assert cells(Arrival(np.float64(1), 2, "a", ("b", "c"))) == [1.0, 2.0, "a", "b c", None]
    assert cells(Arrival(1, 2, "=a", ("@b", "c d"), 9))[2:] == ['"=a"', '"@b" "c d"', 9.0]


@pytest.mark.parametrize(
    "text",
    [
        HEADING + "2,1,Zug,Ulm\n0.5,1200.25,Köln,Ulm;New York,400\n",
        HEADING + "0.5,1200.25,Köln,\"['Ulm', 'New York']\",400G\n2,1,Zug,\"('Ulm',)\",NaN\n",
        f"# {HEADING}" + '5e-01,1200.25,Köln,"Ulm, New York",400\n2,1,Zug,Ulm,\n',
        "Monday\nFrom;To;Arrival time;Holding time;Rate (Mb/s)\r\n"
        "Köln;Ulm, New York;0,5;1.200,25;400000\r\nZug;Ulm;2;1;\r\n",
        "t (s)\tduration (ms)\tsrc\tdst 1\tdst 2\tbandwidth\n"
        "0.5\t1200250\tKöln\tUlm\tNew York\t400\n2\t1000\tZug\tUlm\n",
        LOG + "0.5,1200.25,Köln,Ulm|New York,400,hslt,1,reach,5,0\n2,1,Zug,Ulm,,hslt,0,,5,0\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_the_ways_to_write_one_trace(text, encoding, write):
    assert load_trace(write(text, encoding=encoding), CITIES).arrivals == TWO


def test_a_workbook(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "trace.xlsx"
    book.active.append(["Read me"])
    sheet = book.create_sheet("Calls")
    for row in (HEADING.split(","), [0.5, 1200.25, "Köln", "Ulm; New York", 400], cells(TWO[1])):
        sheet.append(row)
    book.save(path)
    assert load_trace(path, CITIES) == Trace(TWO, ("ignored the sheet 'Sheet'",))
    sheet.append([3, -1, "Ulm", "Zug"])
    book.save(path)
    with pytest.raises(FileError, match="line 4: in sheet 'Calls', the duration"):
        load_trace(path, CITIES)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("soon,1,Ulm,Zug", "the time must be a number"),
        ("1_0,1,Ulm,Zug", "the time must be a number"),
        ("-1,1,Ulm,Zug", "the time must be a finite number from 0"),
        ("inf,1,Ulm,Zug", "the time must be a finite number from 0"),
        ("1,nan,Ulm,Zug", "the duration must be a number"),
        ("1,-2,Ulm,Zug", "the duration must be 0 or more"),
        ('"1,234",1,Ulm,Zug', "'1,234' is ambiguous"),
        ("1,1,Ulm", "needs a source and a destination"),
        ("1,1,Ulm,;", "needs a source and a destination"),
        ("1,1,Ulm,Zugg", "unknown node 'Zugg'"),
        ("1,1,Ulm,Zug Ulm", "among its own destinations"),
        ("1,1,Ulm,Zug Zug", "'Zug' is named twice"),
        ("1,1,Ulm,Zug,0", "gbps must be from"),
        ("1,1,Ulm,Zug,Köln", "a rate must be a number"),
        ("1,1,Ulm,Zug,Köln,100", "6 columns where the heading has 5"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(row, cause, write):
    with pytest.raises(FileError, match=f"input.txt, line 4: .*{cause}"):
        load_trace(write(f"{HEADING}9,1,Ulm,Zug\n\n{row}\n0,1,Ulm,Zug\n"), CITIES)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,1,Ulm,Zug\n", "it has no heading"),
        (HEADING, "it lists no requests"),
        ("time,stay,source,to\n0,1,Ulm,Zug\n", "no column such as 'duration'.*'stay'"),
        ("time,t,duration,source,to\n0,0,1,Ulm,Zug\n", "both 'time' and 't'"),
        ("time,duration,source,to,rate x10\n0,1,Ulm,Zug,4\n", "'x10' .* is not understood"),
        (HEADING + "0,1,1,2\n", "count from 0 or from 1.*name the nodes as the topology does"),
        (
            LOG + "0,1,Ulm,Zug,,hslt,0,,5,0\n0,1,Ulm,Zug,,mine,0,,5,1\n",
            r"line 3: .*2 algorithms \(hslt, mine\) and 2 runs.*algorithm == 'hslt' and run == 0",
        ),
        (LOG + "0,1,Ulm,Zug,,hslt,0,,5,0\n0,1,Ulm,Zug,,hslt,0,,7,0\n", r"2 loads \(5, 7\)"),
    ],
)
def test_a_table_that_is_no_trace_is_refused(text, cause, write):
    with pytest.raises(FileError, match=cause):
        load_trace(write(text), CITIES)


def test_what_is_not_used_is_noticed(write):
    text = "time,duration,source,destinations,gbps,max_km\n0,1,1,2,400,900\n"
    trace = load_trace(write(text), load_topology("nsfnet").network())
    assert trace.arrivals == (Arrival(0, 1, "1", ("2",), 400),)
    assert trace.notices == (
        "ignored the column 'max_km'",
        "the rates are not used, as a session on a fixed grid is one wavelength",
    )


def test_nodes_may_be_named_by_the_topologys_ids(write):
    topology = load_topology("polska")
    trace = load_trace(write(HEADING + "0,1,0,1 2\n"), topology.network(), topology)
    assert trace.arrivals == (Arrival(0, 1, "Gdansk", ("Bydgoszcz", "Kolobrzeg")),)
    assert "by the topology's ids" in trace.notices[0]


@pytest.mark.slow
def test_a_trace_may_be_longer_than_other_tables(write):
    row = f"0,1,Ulm,Zug{' ' * 80}\n"  # so that it is also past their 16 MiB
    assert len(load_trace(write(HEADING + row * (MAX_ROWS + 1)), CITIES).arrivals) == MAX_ROWS + 1


def test_a_trace_by_hand_is_made_plain_and_sorted_stably():
    trace = Trace([(1, 9, "b", "far"), (np.int64(0), 1, 8, np.array([9, 10])), (1, 2, "a", ["c"])])
    assert trace.arrivals == (
        Arrival(0, 1, "8", ("9", "10")),
        Arrival(1, 9, "b", ("far",)),
        Arrival(1, 2, "a", ("c",)),
    )
    assert type(trace.arrivals[0].time) is float


@pytest.mark.parametrize(
    "arrival",
    [
        (0, 1, "a"),
        ("0", 1, "a", ["b"]),
        (math.nan, 1, "a", ["b"]),
        (0, math.nan, "a", ["b"]),
        (0, 1, None, ["b"]),
        (0, 1, ["a"], ["b"]),
        (0, 1, "a", []),
        (0, 1, "a", ["b"], math.nan),
    ],
)
def test_a_trace_by_hand_is_checked(arrival):
    with pytest.raises(InvalidInput, match=r"arrivals\[1\]: "):
        Trace([Arrival(0, 1, "a", ("b",)), arrival])


def test_each_demand_has_its_share_of_its_rows_volume(write):
    path = write("source,destinations,Mbps,count\na,b,250000,\nb,a c,50000,2\nc,a,,\n")
    network = line_of(*"abc").network()
    assert load_demands(path, network).volumes == (250, 50, 50, 1)
    listed = load_demands(path, network, capacity=100, both_ways=True)
    assert listed.volumes == (100, 100, 100, 100, 50, 50, 50, 50, 1, 1)
    assert "".join(demand.source for demand in listed.demands) == "abababbbca"
