import inspect
from dataclasses import replace

import networkx as nx
import pytest

from optical_model import (
    Blocked,
    InvalidForest,
    LightForest,
    LightTree,
    Limits,
    Link,
    OpticalNetwork,
    reshape,
    route,
    validate,
)


def test_first_fit_takes_a_wavelength_for_both_directions():
    network = OpticalNetwork.from_graph(nx.path_graph(3))
    first = route(network, "0", ["2"])
    network.reserve(first)
    back = route(network, "2", ["1"])
    assert back.trees[0].wavelength == 2
    network.release(first)
    assert route(network, "2", ["1"]).trees[0].wavelength == 1


def test_reserve_is_all_or_nothing():
    network = OpticalNetwork.from_graph(nx.path_graph(4))
    long, short = route(network, "0", ["3"]), route(network, "2", ["3"])
    network.reserve(short)
    for forest in (long, short):
        with pytest.raises(Blocked):
            network.reserve(forest)
    with pytest.raises(InvalidForest):
        network.release(long)
    assert network.used() == {"0-1": {}, "1-2": {}, "2-3": {1: short}}
    assert network.utilisation() == 1 / 60


def test_parallel_fibres_are_separate_and_opposite_arcs_are_one():
    network = OpticalNetwork.from_graph(nx.MultiGraph(["ab", "ab", "aa"]), wavelengths=1)
    for _ in range(2):
        network.reserve(route(network, "a", ["b"], "hslt-plus"))
    assert network.utilisation() == 1
    assert len(OpticalNetwork.from_graph(nx.DiGraph(["ab", "ba"])).fibres) == 1


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("order", [1, -1])
def test_opposite_arcs_give_the_worse_of_their_figures(kind, order):
    arcs = [
        ("a", "b", {"km": 900, "wavelengths": 8, "risks": "duct"}),
        ("b", "a", {"length": 10, "wavelengths": 2, "risks": [7]}),
        ("b", "c", {"km": 5, "wavelengths": 40}),
        ("c", "b", {}),
        ("d", "c", {}),
    ]
    fibres = OpticalNetwork.from_graph(kind(arcs[::order])).fibres.values()
    found = [(each.km, each.wavelengths, each.risks) for each in fibres]
    assert found == [(900, 2, ("7", "duct")), (5, 40, ()), (None, 20, ())]


def test_a_forest_as_json(nsfnet):
    document = route(nsfnet, "8", ["10", "11"]).to_dict()
    assert document.pop("reach").keys() == {"10", "11"}
    links = [
        {"from": "8", "to": "10", "fibre": "8-10"},
        {"from": "10", "to": "11", "fibre": "10-11"},
    ]
    assert document == {
        "source": "8",
        "destinations": ["10", "11"],
        "algorithm": "hslt",
        "link_stress": 1,
        "cost": 2,
        "trees": [{"wavelength": 1, "destinations": ["10", "11"], "links": links}],
    }


def tree(wavelength, *links):
    """Links as "sa", or as "sa ab" where the first feeds the second. Capitals tap."""
    made = []
    for text in links:
        *feed, (tail, head) = text.split()
        fibres = ["-".join(sorted(pair.lower())) for pair in (*feed, tail + head)]
        fed_by = fibres[0] if feed else None
        made.append(Link(tail, head.lower(), fibres[-1], fed_by, head.isupper(), None))
    return LightTree(wavelength, tuple(made))


@pytest.mark.parametrize(
    ("destinations", "trees", "fault"),
    [
        ("bc", [tree(1, "sa", "sa aB", "sa aC")], "a branches but has no splitter"),
        ("ab", [tree(1, "sA"), tree(1, "sB")], "share a wavelength"),
        ("a", [tree(1, "sA"), tree(2, "sA")], "exactly one for each"),
        ("ab", [tree(1, "sA")], "exactly one for each"),
        ("a", [tree(21, "sA")], "no fibre"),
        ("c", [tree(1, "sC")], "no fibre"),
        ("b", [tree(1, "aB")], "no light feeds"),
        ("a", [tree(1, "sA", "sb")], "serves nobody"),
        ("b", [tree(1, "sa", "sa aB", "sb")], "enters b twice"),
        ("b", [tree(1, "sa", "sa aB", "ab ba")], "used twice"),
    ],
)
def test_the_validator_refuses(destinations, trees, fault):
    network = OpticalNetwork.from_graph(nx.Graph(["sa", "ab", "ac", "sb"]))
    with pytest.raises(InvalidForest, match=fault):
        network.reserve(LightForest("s", tuple(destinations), "test", tuple(trees)))


def test_only_a_hierarchy_may_cross_a_node_twice():
    network = OpticalNetwork.from_graph(nx.Graph(["sm", "ma", "mb", "sx", "xm"]))
    forest = route(network, "s", ["a", "b"], "hierarchy")
    validate(network, forest)
    with pytest.raises(InvalidForest, match="enters m twice"):
        validate(network, replace(forest, hierarchy=False))


def test_holdings_outlast_a_change_of_plant():
    first = OpticalNetwork.from_graph(nx.path_graph(3))
    first.hold("session", route(first, "0", ["2"]))
    shorter, longer = (OpticalNetwork.from_graph(nx.path_graph(size)) for size in (2, 4))
    shorter.take_over(first)
    assert shorter.used() == {"0-1": {1: "session"}}
    longer.take_over(shorter)
    assert route(longer, "1", ["2"]).trees[0].wavelength == 2
    assert route(longer.snapshot([("1-2", 1)]), "1", ["2"]).trees[0].wavelength == 1
    longer.hold("session")
    assert longer.utilisation() == 0


def test_limits_are_one_value_that_every_edge_can_build():
    flags = {"max_km": 900, "mode": "100G", "max_hops": None, "seed": 3}
    limits = Limits.among(flags)
    assert limits == Limits(max_km=900, mode="100G")
    assert limits.options() == {"max_km": 900, "mode": "100G"}
    assert vars(limits).keys() <= inspect.signature(route).parameters.keys()
    for function in (reshape, validate):  # they run no algorithm
        assert vars(limits).keys() - {"paths"} <= inspect.signature(function).parameters.keys()
