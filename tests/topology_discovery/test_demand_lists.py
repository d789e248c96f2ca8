"""Lists of demands with counts, gaps, or other things in the same file."""

import pytest

from tests.support.demand_files import FROM_1, ends, loader, said
from topology_discovery import FileError

ULM_ZUG = {"source": "Ulm", "destinations": ["Zug"]}


@pytest.fixture
def load(tmp_path):
    return loader(tmp_path)


@pytest.mark.parametrize(
    "content",
    [
        "from,to,gbps,count\nUlm,Zug,40,3\nZug,Ulm,10,0\n",
        "Qty,From,To,Rate\n3,Ulm,Zug,40G\n",
        "from,to,No. of requests,Bandwidth (Gb/s)\nUlm,Zug,3,40\n",
        [ULM_ZUG | {"count": 3, "gbps": 40}],
    ],
)
def test_a_count_beside_a_rate_repeats_the_demand(load, content):
    loaded = load(content, slots=40)
    assert loaded.bodies == (ULM_ZUG | {"gbps": 40},) * 3
    assert "come to 120 Gb/s" in said(loaded)
    divided = load(content, slots=40, capacity=30)
    assert [body["gbps"] for body in divided.bodies] == [30, 10] * 3


def test_a_count_alone_is_the_volume(load):
    assert len(load("from,to,count\nUlm,Zug,6\n", capacity=2).demands) == 3


@pytest.mark.parametrize(
    ("count", "cause"), [("1.5", "a count must be a whole number"), ("60000", "limit of 100,000")]
)
def test_a_bad_count(load, count, cause):
    with pytest.raises(FileError, match=cause):
        load(f"from,to,gbps,count\nUlm,Zug,40,{count}\n", both_ways=True)


@pytest.mark.parametrize("heading", ["from,to,gbps\n", "# no heading\n"])
def test_a_gap_among_the_volumes_is_told_with_its_line(load, heading):
    assert "no volume on line 3;" in said(load(f"{heading}Ulm,Zug,40\nZug,Ulm,\nUlm,Wels,10\n"))
    assert "no volume" not in said(load(f"{heading}Ulm,Zug,40\nZug,Ulm,10\n"))


@pytest.mark.parametrize("counts", ["4 2", "2 4"])
def test_counts_of_nodes_and_demands_are_no_demand(load, counts):
    loaded = load(f"{counts}\n1 3 7\n2 1 9\n", FROM_1)
    assert ends(loaded) == ["1>3", "2>1"]
    assert "took line 1 as the counts" in said(loaded)


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        ("4 3\n1 3 7\n2 1 9\n", 1, "may be a demand, or counts"),
        ("4 2\n1 3\n2 1\n", 1, "may be a demand, or counts"),
        ("1 1 3 40\n2 4 2 10\n3 2 1 10\n", 1, "a list with 4 columns"),
        ("from,to\n0,2\n", 2, "from 0, read it as first=0"),
        ("a,b,x,y\n" + "1,2,fibre,7\n" * 30 + "from,to\n1,3\n", 32, "more than one table"),
        ("from,to,km\n1,2,70\nsource,target,gbps\n1,3,40\n", 3, "more than one table"),
        ('{"jobs": [{"source": "1", "destination": "2"}]}', None, "if 'jobs' is one"),
    ],
)
def test_a_doubtful_layout_is_refused_with_its_cause(load, content, line, cause):
    with pytest.raises(FileError, match=cause) as refusal:
        load(content, FROM_1)
    assert refusal.value.line == line


def test_a_list_may_be_called_flows(load):
    assert load({"flows": [ULM_ZUG]}).bodies == (ULM_ZUG,)


def test_a_failed_formula_in_a_matrix_is_named(load):
    with pytest.raises(FileError, match=r"line 3: .*spreadsheet error #REF!"):
        load(",Ulm,Zug\nUlm,0,1\nZug,#REF!,0\n")
