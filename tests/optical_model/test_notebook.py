"""What `_repr_html_` shows."""

import base64
import io
import re
from html import unescape

import networkx as nx
import pytest
from matplotlib.image import imread

from optical_model import Demand, OpticalNetwork, Plan, plan_demands, route
from optical_model.pictures.tree_diagram import tree_diagram
from optical_model.planning.summary import spectrum_chart

AWKWARD = r"<b>&$\nosuch$"


def rows(value):
    """The rows of its tables. It must also have a picture that is not blank, and be small."""
    html = value._repr_html_()
    (png,) = re.findall(r'src="data:image/png;base64,([^"]*)"', html)
    assert imread(io.BytesIO(base64.b64decode(png))).std() > 0
    assert len(html) < 300_000
    assert set(re.findall(r"</?(\w+)", html)) <= {"img", "table", "tr", "th", "td"}
    found = re.findall("<tr>(.*?)</tr>", html)
    return [[unescape(cell) for cell in re.findall("<t[hd].*?>(.*?)</t", row)] for row in found]


def test_a_network():
    line = OpticalNetwork.from_graph(nx.path_graph(["a", "b", AWKWARD]), ["b"], 2)
    line.reserve(route(line, "b", [AWKWARD]))
    line.set_faults(["a-b"])
    assert rows(line) == [
        ["nodes", "MC nodes", "fibres", "cut", "wavelengths", "channels in use"],
        ["3", "1", "2", "1", "2", "25.0%"],
    ]


def test_a_protected_forest():
    ring = OpticalNetwork.from_graph(nx.cycle_graph(["a", "b", AWKWARD]))
    _, facts, *receivers = rows(route(ring, "a", [AWKWARD], protection="1+1"))
    assert facts == ["a", "hslt", "1+1", "2", "3"]
    assert receivers[0] == ["destination", "leg", "tree", "hops"]
    assert [(name, leg, hops) for name, leg, _, hops in receivers[1:]] == [
        (AWKWARD, "working", "1"),
        (AWKWARD, "backup", "2"),
    ]


def test_a_plan_and_why_a_demand_is_unserved():
    line = OpticalNetwork.from_graph(nx.path_graph(["a", AWKWARD]))
    plan = plan_demands(line, [Demand("a", [AWKWARD])] * 3, wavelengths=2)
    ((index, reason),) = plan.unserved.items()
    assert rows(plan)[1::2] == [["3", "2", "2", "3", "2"], [str(index), reason]]


def test_empty_values_show_too(nsfnet):
    assert rows(OpticalNetwork([], []))[1][0] == "0"
    assert rows(route(nsfnet, "8", []))[1] == ["8", "hslt", "0", "0"]
    assert rows(plan_demands(nsfnet, []))[1] == ["0"] * 5


@pytest.mark.slow
def test_large_values_stay_short():
    mesh = OpticalNetwork.from_graph(nx.grid_2d_graph(20, 25))
    source, *others = mesh.nodes
    forest = route(mesh.with_splitters(mesh.nodes), source, others)
    assert rows(mesh)[1][0] == "500"
    assert rows(forest)[13:] == [["and 489 more"]]
    forests = (route(mesh, source, others[:1]), None) * 10_000
    plan = Plan(forests, dict.fromkeys(range(1, 20_000, 2), "no room"), 1, 1, "")
    assert rows(plan)[13:] == [["and 9990 more"]]


def test_a_node_that_light_crosses_twice_is_in_the_diagram_twice():
    links = [("s", "x", None), ("x", "a", "sx"), ("a", "x", "xa"), ("x", "b", "ax")]
    listed = [{"from": a, "to": b, "fibre": a + b, "feed": feed} for a, b, feed in links]
    tree = {"wavelength": 1, "destinations": ["a", "b"], "links": listed}
    (axes,) = tree_diagram("s", [(None, tree)]).axes
    assert [(text.get_text(), text.xy) for text in axes.texts] == [
        (name, (hops, 0)) for hops, name in enumerate("sxaxb")
    ]


def test_the_spectrum_chart_counts_the_directions_that_are_lit():
    line = OpticalNetwork.from_graph(nx.path_graph("abc"), fibre_pairs=True)
    trees = [route(line, a, [b]).trees[0] for a, b in ("ac", "cb")]
    (axes,) = spectrum_chart(trees, "wavelength").axes
    assert [label.get_text() for label in axes.get_yticklabels()] == ["b-c", "a-b"]
    assert axes.images[0].get_array()[:, 1].tolist() == [2, 1]
