import json

import networkx as nx
import pytest

from lightforest.cli import main
from mininet_scenarios.scenario import load_scenario
from topology_discovery import FileError, load_topology
from topology_discovery.live.inventory import load_inventory

GRAPH = nx.Graph(["ab"], fibre_pairs="yes")


@pytest.mark.parametrize(
    "text",
    [
        "fibre_pairs: yes\nlinks: [[a, b]]",
        '{"graph": {"Fiber-Pairs": true}, "links": [["a", "b"]]}',
        "\n".join(nx.generate_gml(GRAPH)),
        "\n".join(nx.generate_graphml(GRAPH)),
    ],
)
def test_a_topology_states_fibre_pairs_and_an_argument_wins(write, text):
    topology = load_topology(write(text))
    assert topology.network().grid.fibre_pairs
    assert not topology.network(fibre_pairs=False).grid.fibre_pairs


def test_the_flag_survives_as_a_topology_and_as_an_inventory(write, capsys, tmp_path):
    drawing = str(tmp_path / "map.svg")
    assert main(["topology", "show", "nsfnet", "--fibre-pairs", "--json", "--draw", drawing]) == 0
    text = capsys.readouterr().out
    assert json.loads(text)["fibre_pairs"] is True
    assert load_topology(write(text)).grid.fibre_pairs
    assert load_inventory(write(text)).grid.fibre_pairs


def test_an_inventory_and_a_scenario(write):
    assert load_inventory(write("fibre_pairs: yes\n")).grid.fibre_pairs
    scenario = "topology: nsfnet\nfibre_pairs: yes\ntimeline: [{wait: 1}]"
    assert load_scenario(str(write(scenario)))[1].grid.fibre_pairs
    with pytest.raises(FileError, match=r"2: 'fibre_pairs' must be yes or no"):
        load_inventory(write("nodes: {}\nfibre_pairs: maybe\n"))
