import itertools
import pickle
import random

import networkx as nx
import pytest

from optical_model import OpticalNetwork
from optical_model.search import k_shortest as module
from optical_model.search.k_shortest import k_shortest


@pytest.fixture(autouse=True)
def nothing_known():
    module._known_paths.cache_clear()


def graph_of(edges):
    return OpticalNetwork.from_graph(nx.MultiGraph([(*e, {"km": km}) for e, km in edges])).graph


@pytest.mark.parametrize("by_hops", [False, True])
def test_every_simple_path_comes_once_and_in_order(by_hops):
    rng, compared = random.Random(1), 0
    for _ in range(20):  # with ties, parallel fibres, and nodes that no path joins
        edges = [(rng.sample("abcdef", 2), rng.choice([100, 200, 900])) for _ in range(9)]
        graph = graph_of(edges)
        plain = nx.MultiGraph()
        for index, fibre in enumerate(graph.fibres):
            plain.add_edge(graph.node_index[fibre.a], graph.node_index[fibre.b], index)
        for ends in itertools.combinations(plain, 2):
            paths = list(k_shortest(graph, *ends, 1000, by_hops))
            expected = nx.all_simple_edge_paths(plain, *ends)
            assert sorted(path.steps for path in paths) == sorted(expected)
            ranks = [(len(p.steps), p.km) if by_hops else (p.km, len(p.steps)) for p in paths]
            assert ranks == sorted(ranks)
            compared += len(paths)
    assert compared > 1000


@pytest.mark.parametrize("by_hops", [False, True])
def test_a_cut_fibre_is_on_no_path_though_the_whole_graphs_are_known(by_hops):
    network = OpticalNetwork.from_graph(nx.cycle_graph(4))
    assert len(k_shortest(network.graph, 0, 1, 5, by_hops)) == 2
    network.set_faults(["0-1"])
    assert [len(path.steps) for path in k_shortest(network.graph, 0, 1, 5, by_hops)] == [3]


def test_graphs_that_differ_only_in_lengths_share_no_paths():
    for direct, hops in ((100, 1), (900, 2)):
        graph = graph_of([("ab", direct), ("ac", 200), ("bc", 200)])
        assert len(k_shortest(graph, 0, 1, 1)[0].steps) == hops


def test_a_copy_of_a_graph_searches_only_beyond_the_paths_that_are_known(monkeypatch):
    graph = OpticalNetwork.from_graph(nx.complete_graph(6)).graph
    copy = pickle.loads(pickle.dumps(graph))
    eight = list(itertools.islice(k_shortest(graph, 0, 1, 50), 8))
    with monkeypatch.context() as patch:
        patch.delattr(nx, "shortest_simple_paths")
        assert list(k_shortest(copy, 0, 1, 8)) == eight
    fifty = list(k_shortest(copy, 0, 1, 50))
    assert (fifty[:8], len({tuple(path.arcs) for path in fifty})) == (eight, 50)
