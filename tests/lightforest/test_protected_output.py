import re
from dataclasses import replace

import networkx as nx
import pytest

from lightforest.cli import main
from lightforest.output import forest_text
from optical_model import OpticalNetwork, route
from topology_discovery import load_topology

RING_WITH_A_TAIL = "source,target,km\ns,a,10\na,b,10\nb,c,10\nc,s,10\na,tail,10\n"


@pytest.fixture
def plan(write, capsys):
    def printed(*flags):
        ring = str(write(RING_WITH_A_TAIL, "ring.csv"))
        request = ["--source", "s", "--to", "a,tail", "--protection", "best-effort"]
        assert main(["plan", ring, *request, *flags]) == 0
        return capsys.readouterr().out

    return printed


@pytest.mark.parametrize("grid", [[], ["--slots", "20"]])
def test_the_text_has_both_legs_and_the_unprotected(plan, grid):
    text = plan(*grid)
    title, working, backup = re.split(r"\n(?:working|backup) leg: ", text)
    assert "with best-effort protection: 2 trees, 5 channels" in title
    assert "s -> [a] -> [tail]" in working
    assert "s -> c -> b -> [a]" in backup
    rows = re.findall(r"(?m)^(\w+) +(working|backup) ", backup)
    assert rows == [("a", "working"), ("tail", "working"), ("a", "backup")]
    assert re.search(r"(?m)^tail is unprotected: .*a.tail", text)


def test_a_receiver_that_only_the_backup_serves_is_listed(write):
    network = load_topology(write(RING_WITH_A_TAIL)).network()
    broken = replace(route(network, "s", ["a"], protection="1+1"), trees=(), destinations=())
    text = forest_text(broken.to_dict())
    assert "working leg: 0 trees" in text
    assert re.search(r"(?ms)^a +backup .*^a is unprotected", text)


@pytest.mark.slow
def test_the_drawing_dashes_the_backup_and_names_the_unprotected(plan, tmp_path):
    plan("--draw", str(tmp_path / "legs.svg"))
    drawing = (tmp_path / "legs.svg").read_text()
    for text in ("working, wavelength 1", "backup, wavelength", "tail is unprotected: "):
        assert text in drawing
    network, _, legend = drawing.partition('id="legend_1"')
    dashed = [part for part in network.split('<g id="patch') if "stroke-dasharray" in part]
    assert (len(dashed), legend.count("stroke-dasharray")) == (3, 1)


def test_each_receiver_with_two_legs_has_their_skew():
    graph = nx.Graph()
    graph.add_weighted_edges_from([(1, 2, 100), (2, 3, 2000), (3, 1, 2100), (2, 4, 50)], "km")
    forest = route(OpticalNetwork.from_graph(graph), "1", ["2", "4"], protection="best-effort")
    document = forest.to_dict()
    assert {name: each.get("skew_ms") for name, each in document["reach"].items()} == {
        "2": 19.6,
        "4": None,
    }
    assert "skew_ms is how long" in forest_text(document)
