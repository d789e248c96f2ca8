import subprocess
import sys
from itertools import combinations

import networkx as nx
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

from optical_model import (
    Demand,
    InvalidInput,
    OpticalNetwork,
    draw,
    draw_loads,
    plan_demands,
    route,
)
from optical_model.pictures.network_map import figure_size
from topology_discovery import load_topology

FORMULA = r"$\nosuch$"  # Matplotlib would fail to typeset it

EVERY_PICTURE = """
import io, matplotlib
matplotlib.use("svg")
before = dict(matplotlib.rcParams)

import lightforest.studies.charts, mininet_scenarios.timeline_chart
from lightforest.cli import main
from optical_model import Demand, draw, draw_loads, plan_demands
from topology_discovery import load_topology

network = load_topology("nsfnet").network()
plan = plan_demands(network, [Demand("8", ["9"])])
draw(network, plan.forests[0]), draw_loads(network, plan)
network._repr_html_(), plan._repr_html_(), plan.forests[0]._repr_html_()
assert main(["topology", "show", "nsfnet", "--draw", "map.svg"]) == 0
assert dict(matplotlib.rcParams) == before
"""


@pytest.fixture
def axes():
    return Figure().add_subplot()


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()][2:]


@pytest.mark.slow
def test_no_setting_of_matplotlib_changes(tmp_path):
    done = subprocess.run([sys.executable, "-c", EVERY_PICTURE], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


def test_it_draws_on_the_axes_that_it_is_given_and_on_no_other(nsfnet):
    left, right = Figure().subplots(1, 2)
    left.set_title("mine")
    assert draw(nsfnet, route(nsfnet, "8", ["9", "10", "11"]), ax=left) is left
    assert len(left.patches) == len(nsfnet.fibres) + 6
    assert left.get_title() == "mine"
    assert not right.has_data()
    assert pyplot.get_fignums() == []


def test_without_axes_pyplot_can_show_it(nsfnet):
    figure = draw(nsfnet).figure
    assert pyplot.gcf() is figure
    pyplot.close(figure)


def test_a_cut_fibre_is_dotted(nsfnet, axes):
    nsfnet.set_faults([next(iter(nsfnet.fibres))])
    draw(nsfnet, ax=axes)
    assert [line.get_linestyle() for line in axes.patches].count(":") == 1
    assert legend(axes) == ["cut"]


def test_dollar_signs_in_a_name_stay_text(axes):
    line = OpticalNetwork.from_graph(nx.path_graph(["a", FORMULA]))
    draw(line, route(line, "a", [FORMULA], protection="best-effort"), axes)
    axes.figure.draw_without_rendering()
    assert [FORMULA in text.get_text() for text in axes.texts].count(True) == 2  # and the caption


def test_loads_are_of_a_plan_or_of_any_forests(axes):
    line = OpticalNetwork.from_graph(nx.path_graph("abc"))
    plan = plan_demands(line, [Demand("a", ["b"])] * 3, wavelengths=2)
    assert draw_loads(line, plan, axes) is axes
    assert [text.get_text() for text in axes.texts] == ["2", "0", *"abc"]
    other = draw_loads(line, iter([route(line, "c", ["b"])]), Figure().add_subplot())
    assert [text.get_text() for text in other.texts] == ["0", "1", *"abc"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["germany50", "janos-us-ca"])
def test_no_label_of_the_loads_hides_another_or_a_node(name):
    network = load_topology(f"sndlib/{name}").network(fibre_pairs=True, wavelengths=99)
    demands = [Demand(each.a, [each.b]) for each in network.fibres.values()]
    forests = plan_demands(network, demands * 12, time_limit=0.1).forests
    figure = Figure(figsize=figure_size(network.plant, loads=True))
    axes = draw_loads(network, forests, figure.add_subplot())
    figure.draw_without_rendering()
    boxes = [each.get_window_extent().padded(-1) for each in (*axes.texts, *axes.lines)]
    assert len(boxes) == 2 * len(network.fibres) + 2 * len(network.nodes)
    assert not [pair for pair in combinations(boxes, 2) if pair[0].overlaps(pair[1])]


@pytest.mark.parametrize("lit", [False, True])
def test_the_names_of_near_neighbours_do_not_hide_each_other(axes, lit):
    graph = nx.path_graph(["Seattle", "Newark", "New York"])
    nx.set_node_attributes(graph, dict(zip(graph, (-122, -74.2, -74), strict=True)), "lon")
    nx.set_node_attributes(graph, dict(zip(graph, (47.6, 40.7, 40.7), strict=True)), "lat")
    network = OpticalNetwork.from_graph(graph)
    draw(network, route(network, "Newark", ["Seattle"]) if lit else None, axes)
    axes.figure.draw_without_rendering()
    boxes = {each.get_text(): each.get_window_extent() for each in axes.texts}
    assert not boxes["Newark"].overlaps(boxes["New York"])


@pytest.mark.parametrize("count", [0, 1, 4])
def test_nodes_in_one_place_are_drawn_apart(axes, count):
    graph = nx.path_graph(count)
    graph.add_nodes_from(list(graph), lon=7, lat=51)
    draw_loads(OpticalNetwork.from_graph(graph), [], axes)
    assert len({tuple(each.get_xydata()[0].round(2)) for each in axes.lines}) == count


def test_what_cannot_be_drawn_is_refused_before_any_figure_is_made(nsfnet, axes):
    forest = route(nsfnet, "8", ["9"])
    for attempt, message in (
        (lambda: draw(forest), "must be an OpticalNetwork"),
        (lambda: draw(nsfnet, axes), "must be a LightForest"),
        (lambda: draw(nsfnet, ax=axes.figure), "one Matplotlib axes"),
        (lambda: draw_loads(nsfnet, forest), "a Plan or a list"),
        (lambda: draw(nsfnet.rebuilt(nsfnet.nodes.values(), []), forest), "lacks the forest's"),
        (lambda: draw(nsfnet.rebuilt([], []), forest), "unknown node '8'"),
    ):
        with pytest.raises(InvalidInput, match=message):
            attempt()
    assert pyplot.get_fignums() == []
