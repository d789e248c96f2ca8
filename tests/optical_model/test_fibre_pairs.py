import random

import networkx as nx
import pytest

from optical_model import ALGORITHMS, Blocked, InvalidInput, OpticalNetwork, reshape, route
from optical_model.draft import Draft
from optical_model.request import Request
from tests.support.oracle import channels, check_forest, random_case
from topology_discovery import load_topology


def attempt(*arguments, **options):
    try:
        return route(*arguments, **options)
    except Blocked:
        return None


def pairs_of(graph, splitters=(), wavelengths=1):
    return OpticalNetwork.from_graph(graph, splitters, wavelengths, fibre_pairs=True)


def loaded_case(rng):
    graph, splitters, *_ = case = random_case(rng, (5, 12))
    network, taken = pairs_of(graph, splitters, 3), []
    for _ in range(rng.randint(2, 12)):
        a, b = rng.sample(sorted(graph), 2)
        if other := attempt(network, a, [b]):
            network.reserve(other)
            taken += channels(other.to_dict(), pairs=True)
    return case, network, taken


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_each_direction_has_its_own_wavelengths(algorithm):
    network = pairs_of(nx.path_graph(3))
    there = route(network, "0", ["2"], algorithm)
    network.reserve(there)
    assert (network.free, network.utilisation()) == ([0, 0], 0.5)
    back = route(network, "2", ["0"], algorithm)
    network.reserve(back)
    assert network.used("1") == {"0-1": {1: back}, "1-2": {1: there}}
    assert attempt(network, "1", ["2"], algorithm) is None
    with pytest.raises(Blocked, match="wavelength 1 is taken on fibre 0-1 from 0"):
        network.hold("another", there)
    network.release(there)
    network.set_faults(cut=["1-2"])
    assert attempt(network, "1", ["2"], algorithm) is None


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_forests_and_joins_use_only_what_is_free_in_their_direction(algorithm):
    rng, opposed = random.Random(1), 0
    for _ in range(60):
        (graph, splitters, source, members), network, taken = loaded_case(rng)
        if forest := attempt(network, source, members[::2], algorithm):
            check_forest(graph, splitters, source, members[::2], forest.to_dict(), taken, True)
            network.reserve(forest)
            grown, _ = reshape(network, forest, members)
            document = grown.to_dict()
            check_forest(graph, splitters, source, grown.destinations, document, taken, True)
            opposed += any((arc[::-1], each) in taken for arc, each in channels(document, True))
    assert opposed > 15


def test_a_search_from_the_far_side_follows_the_direction_of_the_light():
    """With many connectors and few wanted nodes, `nearest` searches upstream."""
    graph = nx.star_graph(12)
    nx.add_path(graph, [1, "d"])
    nx.add_path(graph, [2, "x", "d"])
    network = pairs_of(graph)
    network.reserve(route(network, "1", ["d"]))
    network.reserve(route(network, "d", ["x"]))
    forest = route(network, "0", map(str, range(1, 13)))
    network.reserve(forest)
    grown, refused = reshape(network, forest, [*forest.destinations, "d"])
    assert (grown.reach()["d"].hops, refused) == (3, {})


def test_hslt_plus_has_as_few_trees_as_exact():
    rng, compared = random.Random(2), 0
    for _ in range(60):
        (_, _, source, members), network, _ = loaded_case(rng)
        if best := attempt(network, source, members, "exact"):
            assert route(network, source, members, "hslt-plus").link_stress == best.link_stress
            compared += 1
    assert compared > 25


def test_hslt_plus_rewires_over_channels_that_are_free_one_way_only():
    graph = nx.Graph(["sa", "ab", "ac", "bc", "bd"])
    network = pairs_of(graph)
    for tail, head in ("as", "ca", "bc", "db"):
        network.reserve(route(network, tail, [head]))
    (tree,) = route(network, "s", list("abcd"), "hslt-plus").trees
    assert [link.head for link in tree.links] == list("acbd")


def test_the_default_is_a_shared_fibre_and_nonsense_is_refused():
    topology = load_topology("nsfnet")
    assert not topology.network().grid.fibre_pairs
    assert topology.network(fibre_pairs=True).with_splitters("8").copy().grid.fibre_pairs
    with pytest.raises(InvalidInput, match="fibre_pairs"):
        topology.network(fibre_pairs="no")


def test_usable_arcs_from_an_algorithm_of_ones_own_are_checked(nsfnet):
    with pytest.raises(IndexError, match="42 arcs"):
        Draft(Request.checked(nsfnet, "8", []), usable=b"\1").nearest({1})
