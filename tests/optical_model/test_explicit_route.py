import random
from dataclasses import replace

import networkx as nx
import pytest

from optical_model import Demand, Fibre, InvalidInput, Limits, Node, OpticalNetwork, reshape, route
from optical_model.explicit_route import read_forest
from topology_discovery import load_topology


def tree(wavelength, *links, **others):
    return {"wavelength": wavelength, "links": [{"from": a, "to": b} for a, b in links], **others}


def star(**grid):
    graph = nx.Graph(["ab", "bc", "bd", "cd"])
    nx.set_edge_attributes(graph, 500, "km")
    return OpticalNetwork.from_graph(graph, **grid)


def read(network, names, *trees, limits=None, **others):
    return read_forest(network, Demand("a", list(names), limits), {"trees": list(trees), **others})


@pytest.mark.parametrize("algorithm", ["hslt", "hierarchy", "reroute-to-source"])
@pytest.mark.parametrize("grid", [{}, {"slots": 200, "transceivers": "deeprmsa"}])
def test_a_forest_is_read_back_on_fibres_of_other_names(algorithm, grid):
    filed = load_topology("nsfnet").network(["6"], **grid)
    fibres = [replace(each, id=f"live {each.id}") for each in filed.fibres.values()]
    live, draw = filed.rebuilt(filed.nodes.values(), fibres), random.Random(1)
    for _ in range(40):
        source, *names = draw.sample(sorted(filed.nodes), draw.randint(2, 10))
        document = route(filed, source, names, algorithm).to_dict() | {"reach": {}, "cost": 0}
        found = read_forest(live, Demand(source, names), document, algorithm)
        assert found.to_dict() == route(live, source, names, algorithm).to_dict()


def test_links_may_come_in_any_order_and_taps_go_without_saying():
    forest = read(star(), "cd", tree(3, "cd", "bc", "ab"), tree(4, "ab", "bc"))
    assert [each.destinations for each in forest.trees] == [["d"], ["c"]]
    assert forest.reach() == {"c": (2, 1000), "d": (3, 1500)}


@pytest.mark.parametrize(
    ("names", "trees", "cause"),
    [
        ("cd", [tree(1, "ab", "bc", "bd")], "b branches but has no splitter"),
        ("c", [tree(1, "ac")], "no fibre joins a and c"),
        ("c", [tree(1, "ab", "bx")], "unknown node 'x'"),
        ("b", [tree(21, "ab")], "wavelength 21 between a and b, which have 20"),
        ("b", [tree(0, "ab")], "wavelength must be 1 to"),
        ("bc", [tree(1, "ab")], "no tree serves c"),
        ("b", [tree(1, "ab", "bc")], "serves nobody"),
        ("b", [tree(1, "ab", "bc", destinations=["b", "c"])], "does not ask for"),
        ("c", [tree(1, "bc")], "no light feeds"),
        ("bd", [tree(1, "ab", "cd", "dc")], "no light from a reaches"),
        ("b", [tree(1, "ab", "ab")], "twice"),
        ("b", [tree(1, "ab", "ba")], "twice"),
        ("cd", [tree(1, "ab", "bc", "cb", "bd")], "no `feed` says"),
        ("bcd", [tree(1, "ab", "bc"), tree(2, "ab", "bd")], "give b to exactly one"),
        ("cd", [tree(1, "ab", "bc"), tree(1, "ab", "bd")], "share a wavelength"),
        ("b", [tree(1, "ab", slots=2, mode="QPSK")], "for a flexible grid"),
        ("b", [{"wavelength": 1, "links": [{"from": "a", "to": ["b"]}]}], "must be strings"),
        ("b", [{"wavelength": 1}], "`links` must be a list"),
    ],
)
def test_what_cannot_be_lit_is_refused_with_its_cause(names, trees, cause):
    with pytest.raises(InvalidInput, match=cause):
        read(star(), names, *trees)


def test_the_forest_must_be_for_the_demand_and_within_its_limits():
    path = tree(1, "ab", "bc")
    for cause, options in {
        "its source is b": {"source": "b"},
        "differ from the request's in d": {"destinations": ["c", "d"]},
        "beyond the reach": {"limits": Limits(max_km=999), "reach": {"c": {"km": 1}}},
        "too noisy": {"limits": Limits(min_gsnr_db=40)},
    }.items():
        with pytest.raises(InvalidInput, match=cause):
            read(star(), "c", path, **options)


def test_modes_and_slots():
    network = star(slots=10, transceivers="deeprmsa")
    (lit,) = read(network, "c", tree(2, "ab", "bc", mode="8qam")).trees
    assert (lit.run, lit.mode) == (range(2, 6), "8QAM")
    assert read(network, "b", tree(1, "ab"), limits=Limits(mode="QPSK")).trees[0].slots == 5
    for cause, given in {
        "needs a `mode`": {},
        "no mode 'PAM4'": {"mode": "PAM4"},
        "takes 4 slots": {"mode": "8QAM", "slots": 3},
        "beyond the reach": {"mode": "16QAM"},
        "slot 11 between": {"mode": "BPSK", "slots": 11},
    }.items():
        with pytest.raises(InvalidInput, match=cause):
            read(network, "c", tree(1, "ab", "bc", **given))
    with pytest.raises(InvalidInput, match="for 50 Gb/s"):
        read(network, "b", tree(1, "ab", mode="QPSK"), gbps=50)


def test_the_choice_among_parallel_fibres():
    fibres = [Fibre("x", "a", "b", km=900), Fibre("y", "a", "b", km=100), Fibre("z", "b", "a", 1)]
    network = OpticalNetwork([Node("a"), Node("b")], fibres)

    def forest(fibre, wavelength=1, **limits):
        given = {"wavelength": wavelength, "links": [{"from": "a", "to": "b", "fibre": fibre}]}
        return read(network, "b", given, limits=Limits(**limits))

    def chosen(*arguments, **limits):
        return forest(*arguments, **limits).trees[0].links[0].fibre

    assert [chosen(each) for each in ("z", "a-b", "a-b#2", "a-b#3", None)] == list("zxyzy")
    assert chosen("a-b#3", 2) == chosen("a-b", max_km=500) == "y"
    network.reserve(forest("y"))
    assert (chosen("a-b#2"), chosen("y")) == ("x", "y")
    network.set_faults(cut=["x"])
    assert chosen("a-b") == "z"


def test_parallel_fibres_are_chosen_so_that_the_legs_share_no_risk():
    fibres = [
        Fibre("x", "a", "b", km=1, risks=("duct",)),
        Fibre("y", "a", "b", km=2, risks=("duct",)),
        Fibre("z", "a", "b", km=3),
        Fibre("v", "b", "c", km=1, risks=("bridge",)),
        Fibre("w", "b", "c", km=2),
        Fibre("u", "a", "c", km=9, risks=("bridge",)),
    ]
    network = OpticalNetwork(map(Node, "abc"), fibres)

    def chosen(*backup):
        other = {"trees": [tree(2, *backup)]}
        limits = Limits(protection="1+1")
        forest = read(network, "c", tree(1, "ab", "bc"), limits=limits, backup=other)
        return ["".join(link.fibre for link in each.links) for each in forest.all_trees]

    assert chosen("ab", "bc") == ["xv", "zw"]
    assert chosen("ac") == ["xw", "u"]


@pytest.mark.slow
@pytest.mark.parametrize("protection", [None, "best-effort"])
@pytest.mark.parametrize("algorithm", ["hierarchy", "hslt", "hslt-plus", "ksp-ff"])
@pytest.mark.parametrize("pairs", [False, True])
@pytest.mark.parametrize("grid", [{}, {"slots": 80, "transceivers": "deeprmsa"}])
def test_every_forest_of_ours_reads_back_the_same(grid, pairs, algorithm, protection):
    network = load_topology("nobel-eu").network(["Berlin"], fibre_pairs=pairs, **grid)
    draw, limits = random.Random(2), Limits(protection=protection)
    for _ in range(60 if algorithm == "hierarchy" else 6):
        source, *names = draw.sample(sorted(network.nodes), draw.randint(3, 10))
        routed = route(network, source, names[1:], algorithm, protection=protection)
        joined, _ = reshape(network, routed, names[:-1])
        for forest in (routed, joined):
            demand = Demand(source, forest.served, limits)
            assert read_forest(network, demand, forest.to_dict(), algorithm) == forest


def test_a_hierarchy_says_which_of_two_inputs_is_tapped():
    network, names = load_topology("nobel-eu").network(), ["Warsaw", "Milan", "Madrid", "Frankfurt"]
    forest = route(network, "Zurich", names, "hierarchy", protection="1+1")
    demand, document = Demand("Zurich", names, Limits(protection="1+1")), forest.to_dict()
    assert read_forest(network, demand, document, "hierarchy") == forest

    trees = document["trees"] + document["backup"]["trees"]
    links, tapped = next((t["links"], k["to"]) for t in trees for k in t["links"] if "tap" in k)
    for link in links:
        link["tap"] = link["to"] == tapped
    with pytest.raises(InvalidInput, match=f"to {tapped} has a `tap` too many"):
        read_forest(network, demand, document, "hierarchy")
