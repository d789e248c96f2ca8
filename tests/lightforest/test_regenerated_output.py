import json
import pickle

import pytest
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from lightforest.cli import main
from optical_model import Demand, Limits, draw, draw_loads, plan_demands, route
from optical_model.pictures.network_map import sketch
from optical_model.pictures.tree_diagram import tree_diagram
from tests.support.regenerated import line

LINE = line("abcde", {"c": 2, "d": 1})
FILE = """regenerators: {c: 2, d: 1}
slots: 8
transceivers: [{name: only, gbps: 100, slots: 1, max_km: 1000}]
links: [[a, b, 400], [b, c, 400], [c, d, 400], [d, e, 400]]
"""


def keys(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def squares(axes):
    """How many nodes are in a hollow one, and how many in a filled one."""
    marks = [each for each in axes.lines if each.get_marker() == "s"]
    return [
        sum(len(each.get_xdata()) for each in marks if (each.get_mfc() == "none") == is_hollow)
        for is_hollow in (True, False)
    ]


def test_plan_prints_roots_carriers_and_sites(capsys, write):
    assert main(["plan", str(write(FILE)), "--source", "a", "--to", "e", "--gbps", "350"]) == 0
    assert capsys.readouterr().out.splitlines()[:4] == [
        "hslt from a at 350 Gb/s: 2 trees, 4 channels, 16 slots in all, 1 regenerator",
        "  slots 1-4, 4 × only: a -> b -> c",
        "  slots 1-4, 4 × only, from c: c -> d -> [e]",
        "regenerators: 1 at c",
    ]


@pytest.mark.parametrize(("pools", "advice"), [("b:1", "mends that"), ("c:1", "would refuse")])
def test_the_advice_on_noise_counts_on_regenerators(capsys, write, pools, advice):
    links = write("links: [{a: a, b: b, gsnr_db: 16}, {a: b, b: c, gsnr_db: 16}]")
    assert main(["plan", str(links), "--source", "a", "--to", "c", "--regenerators", pools]) == 0
    assert advice in capsys.readouterr().out


def test_a_list_and_a_topology_print_their_sites(capsys, write, tmp_path):
    (demands := tmp_path / "demands.csv").write_text("source,destinations\na,e\ne,a\na,b\n")
    plan = ["plan", str(write(FILE)), "--demands", str(demands), "--time-limit", "0.1"]
    assert main(plan) == 0
    text = capsys.readouterr().out
    assert text.count("1 at c") == 2 and "Regenerators: 2 at c." in text
    assert main([*plan, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["regenerators"] == {"c": 2}
    assert main(["topology", "show", plan[1]]) == 0
    assert ", 3 regenerators at 2 sites\n" in capsys.readouterr().out


def test_maps_mark_the_sites_and_those_in_use():
    forest = route(LINE, "a", ["e"], gbps=200)
    axes = draw(LINE, forest, Figure().add_subplot())
    assert squares(axes) == [1, 1]
    assert keys(axes)[-2:] == ["slots 1-2, 2 × only", "slots 1-2, 2 × only, from c"]
    loads = draw_loads(LINE, [forest], Figure().add_subplot())
    assert squares(loads) == [1, 1] and "c\n1 of 2" in [text.get_text() for text in loads.texts]
    sketch(LINE.plant, (), axes := Figure().add_subplot())
    assert squares(axes) == [2, 0]
    assert "regenerators" not in keys(draw(line("ab", {}), ax=Figure().add_subplot()))


def test_in_a_diagram_a_regenerated_tree_goes_on_from_its_site():
    short, long = (route(LINE, "a", [to]).to_dict()["trees"] for to in "be")
    (axes,) = tree_diagram("a", [("working", *short), *(("backup", each) for each in long)]).axes
    assert {text.get_text(): text.xy for text in axes.texts[2:]} == {
        name: (hops, 1) for hops, name in enumerate("abcde")
    }
    trees = [each.get_segments() for each in axes.collections if isinstance(each, LineCollection)]
    assert [[segment[0][0] for segment in tree] for tree in trees] == [[0], [0, 1], [2, 3]]
    assert squares(axes) == [0, 1]


def test_notebooks_list_sites_and_carriers():
    plan = plan_demands(LINE, [Demand("a", ["e"], Limits(gbps=200))], time_limit=0.1)
    forest = pickle.loads(pickle.dumps(plan.forests[0]))
    assert "2 at c, 1 at d" in LINE._repr_html_() and "1 at c" in plan._repr_html_()
    assert "2 × only, from c" in forest._repr_html_()
