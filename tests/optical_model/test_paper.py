import random

import pytest

from optical_model import OpticalNetwork, route
from tests.support.oracle import check_theorem_1, random_case


def test_example_1_is_one_light_tree(nsfnet):
    forest = route(nsfnet, "8", ["4", "6"])
    assert forest.link_stress == 1
    assert forest.cost in (5, 6)


def test_example_2_is_one_tree_under_hslt_and_two_under_member_only(nsfnet):
    forest = route(nsfnet, "8", ["9", "10", "11"])
    assert (forest.link_stress, forest.cost) == (1, 6)
    baseline = route(nsfnet, "8", ["9", "10", "11"], "member-only")
    assert [tree.destinations for tree in baseline.trees] == [["10", "11"], ["9"]]


@pytest.mark.parametrize("nodes", [(5, 16), (40, 60)])
def test_theorems_1_and_3(nodes):
    rng = random.Random(1)
    for _ in range(2000 // nodes[1]):
        graph, splitters, source, destinations = case = random_case(rng, nodes)
        network = OpticalNetwork.from_graph(graph, splitters, wavelengths=64)
        forest = route(network, source, destinations).to_dict()
        check_theorem_1(*case, forest)
        assert len(destinations) <= forest["cost"] <= len(graph) * (len(graph) - 1) // 2
