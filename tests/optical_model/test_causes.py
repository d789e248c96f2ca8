"""A refusal's code is the true one."""

import pickle
import random
from itertools import pairwise

import networkx as nx
import pytest

from optical_model import (
    ALGORITHMS,
    Algorithm,
    Blocked,
    OpticalNetwork,
    WrongAnswer,
    reshape,
    route,
)
from optical_model.algorithms import Solution

WITH_LIMITS = ["hslt", "hslt-plus", "hierarchy", "exact"]


def network_of(lengths, **grid):
    graph = nx.Graph((a, b, {"km": km}) for (a, b), km in lengths.items())
    return OpticalNetwork.from_graph(graph, **grid)


def refusal(network, source, name, algorithm="hslt", **limits):
    with pytest.raises(Blocked) as raised:
        route(network, source, [name], algorithm, **limits)
    return raised.value.causes[name], raised.value.reasons[name]


@pytest.mark.parametrize("algorithm", WITH_LIMITS)
def test_two_limits_that_no_one_path_meets_are_reach(algorithm):
    triangle = network_of({"ab": 900, "ac": 100, "cb": 100})
    limits = {"max_hops": 1, "max_km": 500}
    assert refusal(triangle, "a", "b", algorithm, **limits)[0] == "reach"
    assert reshape(triangle, route(triangle, "a", []), ["b"], **limits)[1]["b"].cause == "reach"


@pytest.mark.parametrize("algorithm", list(ALGORITHMS))
def test_each_algorithm_tells_a_cut_a_switch_a_bridge_and_the_spectrum_apart(algorithm):
    line = network_of({"ab": 10, "bc": 10}, wavelengths=1)
    assert refusal(line, "a", "c", algorithm, protection="1+1")[0] == "protection"
    line.reserve(route(line, "b", ["c"]))
    cause, words = refusal(line, "a", "c", algorithm)
    assert (cause, "needs 1 wavelength, and fibre b-c is the fullest" in words) == (
        "spectrum",
        True,
    )
    line.set_faults(cut=["a-b"])
    assert refusal(line, "a", "c", algorithm)[0] == "disconnected"
    line.set_faults(frozen=["c"])
    assert refusal(line, "a", "c", algorithm)[0] == "unavailable"


@pytest.mark.parametrize("algorithm", ["hslt", "hslt-plus", "ksp-ff", "member-only"])
def test_a_flexible_grid_names_the_width_that_was_needed(algorithm):
    line = network_of({"ab": 500, "bc": 500}, slots=6, transceivers="deeprmsa")
    line.reserve(route(line, "b", ["c"], gbps=100))
    cause, words = refusal(line, "a", "c", algorithm, gbps=100)
    assert (cause, "needs 4 slots, and fibre b-c is the fullest" in words) == ("spectrum", True)
    assert refusal(line, "a", "c", algorithm, mode="16QAM")[0] == "reach"
    assert refusal(network_of({"ab": 20_000}, slots=8), "a", "b", algorithm)[0] == "signal"


def test_a_second_leg_that_lacks_only_a_channel_is_spectrum():
    ring = network_of({"ab": 1, "bc": 1, "ca": 1}, wavelengths=1)
    ring.reserve(route(ring, "b", ["c"]))
    cause, words = refusal(ring, "a", "b", protection="1+1")
    assert (cause, "fibre b-c is the fullest" in words) == ("spectrum", True)


@pytest.mark.parametrize("seed", range(4))
def test_causes_agree_with_trying_every_path(seed):
    rng, seen = random.Random(seed), set()
    for _ in range(150):
        graph = nx.relabel_nodes(nx.gnm_random_graph(6, 7, seed=rng.randrange(10**6)), str)
        for edge in graph.edges:
            graph.edges[edge]["km"] = rng.choice([100, 400, 1500])
        network = OpticalNetwork.from_graph(graph, wavelengths=1)
        for fibre in rng.sample(list(network.fibres.values()), 2):
            network.reserve(route(network, fibre.a, [fibre.b]))
        limits = {"max_hops": rng.randint(1, 4), "max_km": rng.choice([500, 1700, 5000])}
        paths = list(nx.all_simple_paths(graph, "0", "1"))
        near = [
            path
            for path in paths
            if len(path) - 1 <= limits["max_hops"]
            and nx.path_weight(graph, path, "km") <= limits["max_km"]
        ]
        quiet = [path for path in near if gsnr_db(network, path) >= 20]
        expected = ["disconnected", "reach", "signal", "spectrum"][
            sum(map(bool, (paths, near, quiet)))
        ]
        try:
            route(network, "0", ["1"], "hslt-plus", min_gsnr_db=20, **limits)
        except Blocked as blocked:
            assert blocked.causes == {"1": expected}
            seen.add(expected)
    assert seen == {"disconnected", "reach", "signal", "spectrum"}


def gsnr_db(network, path):
    arcs = (network.graph.arc_of(a, b, "-".join(sorted((a, b)))) for a, b in pairwise(path))
    return network.optics.gsnr_db(sum(network.noise[arc] for arc in arcs))


def test_causes_survive_another_process_and_words_alone_are_other():
    with pytest.raises(Blocked) as raised:
        route(network_of({"ab": 900}), "a", ["b"], max_km=10)
    assert pickle.loads(pickle.dumps(raised.value)).causes == {"b": "reach"}
    assert Blocked({"b": "no wavelength is free on any path there"}).causes == {"b": "other"}


def test_an_algorithm_that_leaves_someone_out_is_not_taken_to_serve_them(monkeypatch):
    monkeypatch.setitem(ALGORITHMS, "idle", Algorithm(lambda request: Solution([])))
    with pytest.raises(WrongAnswer, match="leaves out b"):
        route(network_of({"ab": 1}), "a", ["b"], "idle")
