import math
import pickle
import random

import networkx as nx
import pytest

from optical_model import (
    ALGORITHMS,
    Blocked,
    Fibre,
    InvalidForest,
    InvalidInput,
    LineQuality,
    Node,
    OpticalNetwork,
    reshape,
    route,
    validate,
)
from topology_discovery import load_topology

ABLE = [name for name, each in ALGORITHMS.items() if each.reach_limit]


def random_network(rng):
    """Each direction of each fibre has a figure of its own."""
    graph = nx.connected_watts_strogatz_graph(rng.randint(5, 10), 4, 0.5, seed=rng.randrange(999))
    figures = {arc: rng.uniform(18, 28) for arc in graph.to_directed().edges}
    nodes = [Node(str(each), rng.random() < 0.2) for each in graph]
    fibres = [
        Fibre(
            f"{a}-{b}",
            str(a),
            str(b),
            12,
            None,
            *(LineQuality(figures[e]) for e in ((a, b), (b, a))),
        )
        for a, b in graph.edges
    ]
    return OpticalNetwork(nodes, fibres), figures


def gsnr(figures, path):
    """The model, written out apart from the product's."""
    gain = math.prod(1 + 32 / 12.5 / 10 ** (figures[arc] / 10) for arc in path)
    return -10 * math.log10((gain - 1) * 12.5 / 32 + 10**-4 + 10**-3.8)


def delivered(figures, forest):
    found = {}
    for tree in forest.trees:
        paths = {None: []}
        for link in tree.links:
            paths[link.fibre] = [*paths[link.feed], (int(link.tail), int(link.head))]
            if link.tap:
                found[link.head] = gsnr(figures, paths[link.fibre])
    return found


def best(figures, cut, name):
    graph = nx.DiGraph(arc for arc in figures if "{}-{}".format(*sorted(arc)) not in cut)
    graph.add_nodes_from((0, int(name)))
    paths = nx.all_simple_edge_paths(graph, 0, int(name), cutoff=5)
    return max((gsnr(figures, path) for path in paths), default=0)


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ABLE)
def test_no_algorithm_join_or_repair_serves_anyone_below_the_threshold(algorithm):
    rng, refused = random.Random(11), 0
    for _ in range(20):
        network, figures = random_network(rng)
        others, needed = list(network.nodes)[1:], rng.uniform(19, 22)
        members = [name for name in others if best(figures, (), name) > needed + 0.01]
        forest = route(network, "0", members, algorithm, min_gsnr_db=needed)
        for _ in range(4):
            got = delivered(figures, forest)
            assert got == pytest.approx(dict(forest.gsnr_db), abs=0.01)
            assert min(got.values(), default=99) > needed - 0.01
            validate(network, forest)
            network.hold("session", forest)
            cut = rng.sample(sorted(network.fibres), 2)
            network.set_faults(cut)
            members = rng.sample(others, 3)
            forest, reasons = reshape(network, forest, members, min_gsnr_db=needed)
            assert all(best(figures, cut, name) < needed + 0.01 for name in reasons)
            refused += len(reasons)
    assert refused > 10


def test_without_a_threshold_it_only_reports_and_the_validator_can_judge():
    network = load_topology("sndlib/nobel-eu").network()
    forest = route(network, "Paris", ["Athens", "Madrid", "Dublin", "Rome"])
    assert all("margin_db" not in each for each in forest.to_dict()["reach"].values())
    validate(network, forest, mode="100G")
    with pytest.raises(InvalidForest, match=r"Athens.* too noisy"):
        validate(network, forest, min_gsnr_db=18)


def test_a_margin_a_refusal_and_what_still_unpacks(nsfnet):
    forest = pickle.loads(pickle.dumps(route(nsfnet, "8", ["11"], mode="100G", margin_db=3)))
    reach = forest.reach()["11"]
    assert (tuple(reach), len(forest.trees[0].links[0])) == ((2, pytest.approx(1538.9)), 6)
    assert reach.margin_db == pytest.approx(reach.gsnr_db - 15)
    refusal = r"the best GSNR is 18\.\d dB, and 22\.5 dB is needed, including any margin"
    with pytest.raises(Blocked, match=refusal):
        route(nsfnet, "8", ["11"], mode="200G")


@pytest.mark.parametrize("algorithm", ABLE)
def test_a_threshold_above_the_transceivers_own_noise_blocks(nsfnet, algorithm):
    with pytest.raises(Blocked, match="too noisy"):
        route(nsfnet, "8", ["10"], algorithm, min_gsnr_db=50)


def test_a_splitter_costs_light_whether_or_not_it_branches():
    star = OpticalNetwork.from_graph(nx.Graph([("m", leaf, {"km": 400}) for leaf in "sabc"]))
    tapped, alone, joined = (
        route(star.with_splitters(splitters), "s", names).gsnr_db["a"]
        for splitters, names in (((), ["a"]), ("m", ["a"]), ("m", ["a", "b", "c"]))
    )
    assert alone == joined
    assert 0.1 < tapped - alone < 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mode": "400G"}, "unknown mode '400G'; choose from '100G', '200G'"),
        ({"mode": "100G", "min_gsnr_db": 9}, "not both"),
        ({"margin_db": 1}, "takes a mode"),
        ({"min_gsnr_db": float("nan")}, "must be from"),
        ({"mode": "100G", "algorithm": "member-only"}, "cannot honour"),
    ],
)
def test_senseless_thresholds(nsfnet, options, message):
    with pytest.raises(InvalidInput, match=message):
        route(nsfnet, "8", ["9"], **options)


def test_unknown_lengths_give_no_figure_and_take_no_threshold():
    network = OpticalNetwork.from_graph(nx.path_graph(2))
    assert "gsnr_db" not in route(network, "0", ["1"]).to_dict()["reach"]["1"]
    with pytest.raises(InvalidInput, match="no known length or GSNR"):
        route(network, "0", ["1"], mode="100G")


@pytest.mark.parametrize("algorithm", ABLE)
def test_fibres_of_no_length_work(algorithm):
    network = OpticalNetwork.from_graph(nx.Graph([(*ends, {"km": 0}) for ends in ("ab", "bc")]))
    quality = route(network, "a", ["b", "c"], algorithm, mode="200G").gsnr_db
    assert 22.5 < quality["c"] < quality["b"] < 35


def test_under_100g_hslt_plus_needs_at_most_a_twentieth_more_trees_than_the_optimum():
    network, rng = (
        load_topology("sndlib/nobel-eu").network().with_optics(span_km=100),
        random.Random(1),
    )
    trees = {"hslt-plus": 0, "exact": 0}
    for _ in range(6):
        source, *members = rng.sample(list(network.nodes), 9)
        for name in trees:
            trees[name] += route(network, source, members, name, mode="100G").link_stress
    assert trees["hslt-plus"] <= 1.05 * trees["exact"]
