import hashlib
import itertools
import os
import random
import shutil
import subprocess
import sys

import networkx as nx
import pytest

from optical_model import ALGORITHMS, Blocked, InvalidInput, OpticalNetwork, UnknownNode, route
from optical_model.draft import Draft
from optical_model.request import Request
from tests.support.machine import ROOT, unavailable
from tests.support.oracle import channels, check_forest, random_case
from topology_discovery import load_topology

WITH_REACH = ["hslt", "hslt-plus", "hierarchy", "exact"]


def attempt(*arguments, **options):
    try:
        return route(*arguments, **options)
    except Blocked:
        return None


def size(forest):
    return (forest.link_stress, forest.cost) if forest else (float("inf"), 0)


def loaded_case(rng, nodes=(5, 12), wavelengths=4):
    graph, splitters, source, destinations = random_case(rng, nodes)
    network = OpticalNetwork.from_graph(graph, splitters, wavelengths)
    taken = []
    for _ in range(rng.randint(0, 5)):
        a, b = rng.sample(sorted(graph), 2)
        if other := attempt(network, a, [b]):
            network.reserve(other)
            taken += channels(other.to_dict())
    return (graph, splitters, source, destinations), network, taken


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_forests_obey_the_optical_constraints_under_load(algorithm):
    rng = random.Random(2)
    routed = 0
    for _ in range(80):
        case, network, taken = loaded_case(rng)
        before = network.used()
        if forest := attempt(network, *case[2:], algorithm):
            check_forest(*case, forest.to_dict(), taken)
            routed += 1
        assert network.used() == before
    assert routed > 40


@pytest.mark.slow
def test_exact_is_no_worse_than_hslt_plus_which_is_no_worse_than_hslt():
    rng = random.Random(3)
    gains = 0
    for _ in range(100):
        case, network, _ = loaded_case(rng)
        exact, plus, hslt = (attempt(network, *case[2:], a) for a in ("exact", "hslt-plus", "hslt"))
        assert size(exact) <= size(plus) <= size(hslt)
        assert exact is None or exact.proven
        gains += size(plus) < size(hslt)
    assert gains > 10


def brute_force(graph, splitters, source, destinations, taken, wavelengths, max_hops):
    """The least (trees, channels), from every edge set on every wavelength."""
    best = {frozenset(): (0, 0)}
    for wavelength in range(1, wavelengths + 1):
        free = [edge for edge in graph.edges if (frozenset(edge), wavelength) not in taken]
        before = list(best.items())
        for count in range(1, len(graph)):
            for edges in itertools.combinations(free, count):
                tree = nx.Graph(edges)
                if source not in tree or not nx.is_tree(tree):
                    continue
                if any(d > 2 for node, d in tree.degree if node not in (source, *splitters)):
                    continue
                near = nx.single_source_shortest_path_length(tree, source, max_hops)
                for served, (trees, cost) in before:
                    more = served | near.keys() & set(destinations)
                    best[frozenset(more)] = min(
                        best.get(frozenset(more), (99, 0)), (trees + 1, cost + count)
                    )
    return best.get(frozenset(destinations), (float("inf"), 0))


def test_exact_equals_brute_force_even_without_a_good_start(monkeypatch):
    def no_start(request):
        raise Blocked({})

    monkeypatch.setattr("optical_model.algorithms.exact.hslt_plus", no_start)
    rng = random.Random(4)
    for _ in range(40):
        case, network, taken = loaded_case(rng, nodes=(4, 6), wavelengths=3)
        max_hops = rng.choice([None, 2, 3])
        forest = attempt(network, *case[2:], "exact", max_hops=max_hops)
        assert size(forest) == brute_force(*case, taken, 3, max_hops)


def test_exact_says_when_time_ran_out():
    network = load_topology("sndlib/nobel-eu").network()
    source, *destinations = list(network.nodes)[::2]
    assert route(network, source, destinations, "exact", time_limit=1e-6).proven is False


@pytest.mark.parametrize("algorithm", WITH_REACH)
@pytest.mark.slow
def test_reach_limits_hold_and_block_only_what_is_out_of_reach(algorithm):
    rng = random.Random(5)
    for _ in range(40):
        graph, splitters, source, destinations = case = random_case(rng, (5, 11))
        network = OpticalNetwork.from_graph(graph, splitters)
        for key, weight in (("hops", None), ("km", "km")):
            far = nx.shortest_path_length(graph, source, weight=weight)
            limit = max(far[name] for name in destinations)
            forest = route(network, source, destinations, algorithm, **{f"max_{key}": limit})
            check_forest(*case, forest.to_dict())
            assert max(each[key] for each in forest.to_dict()["reach"].values()) == limit
        with pytest.raises(Blocked, match="beyond the reach limit"):
            route(network, source, destinations, algorithm, max_km=limit - 1)


@pytest.mark.parametrize("algorithm", sorted(ALGORITHMS.keys() - WITH_REACH))
def test_an_algorithm_that_cannot_honour_a_limit_says_so(nsfnet, algorithm):
    with pytest.raises(InvalidInput, match="cannot honour a reach limit"):
        route(nsfnet, "8", ["9"], algorithm, max_hops=5)


@pytest.mark.parametrize("algorithm", sorted(ALGORITHMS.keys() - {"ksp-ff-hops"}))
def test_kilometres_as_the_metric(algorithm):
    graph = nx.Graph([("s", "d", {"km": 900}), ("s", "x", {"km": 100}), ("x", "d", {"km": 100})])
    network = OpticalNetwork.from_graph(graph)
    always_by_km = algorithm in ("ksp-ff", "ff-ksp")
    assert route(network, "s", ["d"], algorithm).cost == (2 if always_by_km else 1)
    reach = route(network, "s", ["d"], algorithm, metric="km").to_dict()["reach"]
    assert reach == {"d": {"hops": 2, "km": 200, "delay_ms": 0.98, "gsnr_db": 25.52}}


def test_reroute_to_source_uses_only_shortest_paths():
    rng = random.Random(6)
    for _ in range(50):
        graph, splitters, source, destinations = random_case(rng)
        network = OpticalNetwork.from_graph(graph, splitters)
        for name, reach in (
            route(network, source, destinations, "reroute-to-source").reach().items()
        ):
            assert reach.hops == nx.shortest_path_length(graph, source, name)


def test_hslt_is_blind_and_hslt_plus_is_not():
    network = OpticalNetwork.from_graph(nx.cycle_graph(4), wavelengths=1)
    network.reserve(route(network, "0", ["1"]))
    with pytest.raises(Blocked) as refusal:
        route(network, "0", ["1"])
    assert refusal.value.destinations == ["1"]
    assert route(network, "0", ["1"], "hslt-plus").cost == 3


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_blocking_names_the_unreachable(algorithm):
    network = OpticalNetwork.from_graph(nx.Graph(["ab", "cd"]))
    with pytest.raises(Blocked) as refusal:
        route(network, "a", ["b", "d"], algorithm)
    assert refusal.value.reasons == {"d": "no working fibres lead there"}


def test_senseless_requests(nsfnet):
    with pytest.raises(UnknownNode, match="nearest names: 11"):
        route(nsfnet, "8", ["111"])
    for destinations, options in (
        (["8"], {}),
        ("9", {}),
        (["9"], {"algorithm": "best"}),
        (["9"], {"max_km": float("nan")}),
        (["9"], {"metric": "miles"}),
    ):
        with pytest.raises(InvalidInput):
            route(nsfnet, "8", destinations, **options)
    with pytest.raises(InvalidInput, match="no known length"):
        route(OpticalNetwork.from_graph(nx.path_graph(2)), "0", ["1"], max_km=5)


@pytest.mark.slow
def test_forests_do_not_depend_on_the_hash_seed_or_the_order_of_the_file():
    program = """
import random, sys
from optical_model import ALGORITHMS, OpticalNetwork, route
from topology_discovery import load_topology
topology = load_topology("sndlib/nobel-eu")
mixed = lambda items: random.Random(sys.argv[1]).sample(items, len(items))
network = OpticalNetwork(mixed(topology.nodes), mixed(topology.fibres))
source, *destinations = list(network.nodes)[::2]
print([route(network, source, destinations, name).to_dict() for name in ALGORITHMS])
"""
    first, second = (
        subprocess.check_output(
            [sys.executable, "-c", program, seed], env=os.environ | {"PYTHONHASHSEED": seed}
        )
        for seed in "12"
    )
    assert first == second


def test_the_papers_algorithms_give_the_forests_that_were_released():
    """The digest is of version 0.1.0's answers to the same requests."""
    rng, digest = random.Random(8), hashlib.sha256()
    for key in ("nsfnet", "sndlib/germany50", "gabriel/100/0"):
        network = load_topology(key).network(wavelengths=99)
        names = list(network.nodes)
        for _ in range(20):
            some = network.with_splitters(rng.sample(names, rng.randint(0, 9)))
            source, *destinations = rng.sample(names, rng.randint(2, len(names)))
            for algorithm in ("hslt", "member-only", "reroute-to-source"):
                for metric in ("hops", "km"):
                    forest = route(some, source, destinations, algorithm, metric=metric)
                    digest.update(repr(forest.to_dict()["trees"]).encode())
    assert digest.hexdigest()[:16] == "0461222d3bccee53"


@pytest.mark.slow
def test_with_every_node_mc_the_least_kilometres_are_a_steiner_tree():
    rng = random.Random(9)
    for _ in range(25):
        graph, _, source, destinations = random_case(rng, (5, 9))
        terminals = {source, *destinations}
        others = sorted(set(graph) - terminals)
        extras = (
            c for size in range(len(others) + 1) for c in itertools.combinations(others, size)
        )
        parts = filter(nx.is_connected, (graph.subgraph({*terminals, *each}) for each in extras))
        least = min(nx.minimum_spanning_tree(part, "km").size("km") for part in parts)
        network = OpticalNetwork.from_graph(graph, graph)
        for algorithm in ("hslt-plus", "exact"):
            (tree,) = route(network, source, destinations, algorithm, metric="km").trees
            assert sum(link.km for link in tree.links) == least


@pytest.mark.slow
def test_plain_python_gives_the_same_forests_as_the_compiled_searches(tmp_path):
    program = """
import random, networkx, optical_model.search.heap
from optical_model import Blocked, OpticalNetwork, route
print(optical_model.search.heap.__file__.endswith(".py"))
rng, graph = random.Random(1), networkx.connected_watts_strogatz_graph(14, 4, 0.4, seed=1)
networkx.set_edge_attributes(graph, {edge: rng.uniform(0, 900) for edge in graph.edges}, "km")
network = OpticalNetwork.from_graph(graph, [3], wavelengths=3)
for options in ({}, {"max_hops": 3}, {"mode": "100G", "max_km": 1500}, {"metric": "km"}, {}, {}):
    try:
        forest = route(network, 0, rng.sample(range(1, 14), 5), "hslt-plus", **options)
        network.reserve(forest)
        print(forest)
    except Blocked as blocked:
        print(blocked)
from topology_discovery import load_topology
network = load_topology("sndlib/nobel-eu").network()
for _ in range(20):  # without splitters, groups this large have trees to be rid of
    source, *members = rng.sample(list(network.nodes), 15)
    print(route(network, source, members, "hslt-plus"))
for options in ({}, {"metric": "km"}, {"node_disjoint": True, "max_hops": 9}):
    source, *members = rng.sample(list(network.nodes), 5)
    print(route(network, source, members, "hslt-plus", protection="best-effort", **options))
"""
    ignore = shutil.ignore_patterns("*.so", "__pycache__")
    shutil.copytree(ROOT / "optical_model", tmp_path / "optical_model", ignore=ignore)
    plain, compiled = (
        subprocess.check_output([sys.executable, "-c", program], cwd=cwd, text=True).split("\n", 1)
        for cwd in (tmp_path, ROOT)
    )
    if compiled[0] == "True":
        unavailable("the searches are not compiled")
    assert plain == ["True", compiled[1]]


def test_an_index_from_an_algorithm_of_ones_own_is_checked(nsfnet):
    with pytest.raises(IndexError, match="index 99"):
        Draft(Request.checked(nsfnet, "8", [])).nearest({99})
