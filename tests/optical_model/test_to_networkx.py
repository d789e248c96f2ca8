import networkx as nx
import pytest

from optical_model import Fibre, Grid, Mode, Node, OpticalNetwork, Transceivers, route
from topology_discovery import load_topology

NODES = [Node("a", True, 2.5, 48.0), Node("b", lon=0.0, lat=0.0), Node("c"), Node("alone")]
OWN = Transceivers("openroadm", (Mode("only", 100, 3),))  # not the built-in one of that name


def parallel_graph():
    graph = nx.MultiGraph()
    graph.add_nodes_from((node.name, vars(node)) for node in NODES)
    graph.add_edge("a", "b", km=10.5, wavelengths=4, risks=["duct", "bridge"])
    graph.add_edge("a", "b", km=0, wavelengths=8)
    graph.add_edge("b", "c")
    return graph


@pytest.mark.parametrize(
    "grid",
    [
        {},
        {"fibre_pairs": True},
        {"slots": 40, "transceivers": "deeprmsa"},
        {"slots": 40, "transceivers": OWN},
    ],
)
def test_a_network_comes_back_from_its_graph(grid):
    network = OpticalNetwork.from_graph(parallel_graph(), **grid)
    graph = network.to_networkx()
    again = OpticalNetwork.from_graph(graph, **graph.graph)
    assert set(again.nodes.values()) == set(NODES)
    assert (again.fibres, again.grid) == (network.fibres, Grid(**grid))
    assert [(fibre.km, fibre.risks) for fibre in again.fibres.values()] == [
        (10.5, ("bridge", "duct")),
        (0, ()),
        (None, ()),
    ]


def test_an_edges_key_is_its_fibres_id():
    network = OpticalNetwork(NODES, [Fibre("north", "a", "b"), Fibre("south", "b", "a")])
    assert set(network.to_networkx()["a"]["b"]) == {"north", "south"}


def test_a_topology_can_be_searched_and_written_by_networkx(tmp_path):
    graph = load_topology("nobel-eu").to_networkx()
    assert nx.shortest_path(graph, "Paris", "Madrid", "km") == ["Paris", "Bordeaux", "Madrid"]
    nx.write_graphml(graph, tmp_path / "net.graphml")
    assert len(load_topology(tmp_path / "net.graphml").fibres) == 41


def test_a_forest_has_an_edge_for_each_link_of_each_leg(nsfnet):
    forest = route(nsfnet, "8", ["9", "10", "11"], protection="1+1")
    graph = forest.to_networkx()
    edges = [data for _, _, data in graph.edges(data=True)]
    assert graph.graph == {"source": "8"}
    assert {name for name, wanted in graph.nodes(data="destination") if wanted} == {"9", "10", "11"}
    assert len(edges) == forest.total_cost
    assert [edge["leg"] for edge in edges].count("backup") == forest.backup.cost
    assert {(edge["fibre"], edge["wavelength"]) for edge in edges} == forest.channels()
    assert all(nx.is_arborescence(tree.to_networkx()) for tree in forest.all_trees)


def test_a_tree_has_its_signal_on_every_edge():
    line = OpticalNetwork.from_graph(parallel_graph(), slots=10, transceivers=OWN)
    graph = route(line, "b", ["c"]).trees[0].to_networkx()
    assert graph["b"]["c"]["b-c"] == {"fibre": "b-c", "wavelength": 1, "slots": 3, "mode": "only"}
    assert dict(graph.nodes(data="destination")) == {"b": False, "c": True}


def test_a_forest_without_trees_is_its_source(nsfnet):
    assert list(route(nsfnet, "8", []).to_networkx()) == ["8"]
