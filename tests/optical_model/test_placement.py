import json
import random
from itertools import combinations, permutations

import networkx as nx
import pytest

from lightforest.cli import main
from optical_model import (
    Blocked,
    InvalidInput,
    Limits,
    OpticalNetwork,
    place_regenerators,
    route,
)
from optical_model.placement import hitting_set
from optical_model.placement.reachability import Reachability
from optical_model.spectrum.masks import mask_of, members
from tests.support.regenerated import line, mesh, reaching


def joined(graph, sites):
    """The ordered pairs with a path on which only sites are passed."""
    found = set()
    for source in graph:
        onward = nx.DiGraph([(a, b) for a, b in graph.edges if a == source or a in sites])
        onward.add_node(source)
        found |= {(source, each) for each in nx.descendants(onward, source)}
    return found


@pytest.mark.slow
def test_the_sites_are_the_fewest_even_where_reach_is_not_mutual():
    rng = random.Random(1)
    for _ in range(25):
        graph = nx.gnp_random_graph(9, 0.3, rng, directed=True)
        reach = [mask_of([node, *graph[node]]) for node in graph]
        sites, bound, _ = hitting_set.fewest(Reachability(reach), float("inf"))
        possible = joined(graph, graph)
        assert joined(graph, set(members(sites))) == possible
        assert bound == sites.bit_count()
        assert all(joined(graph, fewer) != possible for fewer in combinations(graph, bound - 1))


@pytest.mark.parametrize("has_solver", [True, False])
def test_with_its_sites_every_pair_is_routed_but_those_that_it_lists(has_solver, monkeypatch):
    if not has_solver:
        monkeypatch.setattr(hitting_set, "find_spec", lambda name: None)
    graph = mesh(random.Random(4), 14)
    graph.add_edge("13", "island", km=1200)
    network = OpticalNetwork.from_graph(graph, slots=8, transceivers=reaching(1000))
    placement = place_regenerators(network)
    network = network.with_regenerators(dict.fromkeys(placement.sites, 1))
    refused = set()
    for source, destination in permutations(graph, 2):
        try:
            route(network, source, [destination], "hslt-plus")
        except Blocked:
            refused.add((source, destination))
    assert (
        refused == set(placement.unserved) == {p for p in permutations(graph, 2) if "island" in p}
    )
    assert placement.uncrossable == ("13-island",)
    assert 1 < placement.lower_bound <= len(placement.sites)


def test_a_signal_that_is_wider_than_the_grid_reaches_nowhere():
    network = line("abc", {}, reach=None, slots=3, transceivers="deeprmsa")  # only 16QAM fits
    assert place_regenerators(network).sites == ("b",)
    assert place_regenerators(network, Limits(gbps=400)).uncrossable == ("a-b", "b-c")


@pytest.mark.parametrize("limits", [{"max_km": 500}, {"max_hops": 2}, {"protection": "1+1"}])
def test_limits_that_it_would_ignore_are_refused(limits):
    with pytest.raises(InvalidInput, match=next(iter(limits))):
        place_regenerators(line("abc", {}), Limits(**limits))


def test_the_command_names_the_sites_and_the_links_that_are_too_long(write, capsys, tmp_path):
    table = write("a,b,300\nb,c,300\nc,d,300\nd,e,300\ne,f,700\n")
    command = ["place-regenerators", str(table), "--slots", "40", "--transceivers", "deeprmsa"]
    assert main(command) == 0
    assert "No regenerator helps. Light joins 30 of 30" in capsys.readouterr().out
    assert main([*command, "--mode", "16QAM", "--draw", str(tmp_path / "sites.svg")]) == 0
    text = capsys.readouterr().out
    assert "With 1 site, light joins 20 of 30" in text and "e-f" in text
    assert main([*command, "--mode", "16QAM", "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == {
        "sites": ["c"],
        "lower_bound": 1,
        "proven": True,
        "uncrossable": [{"id": "e-f", "a": "e", "b": "f", "km": 700}],
        "unserved_pairs": 10,
    }


def test_ctrl_c_leaves_the_best_sites_so_far(write, capsys, caplog, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(hitting_set, "_disjoint", lambda cuts: 0)  # so that it seeks a proof
    monkeypatch.setattr(hitting_set, "find_spec", lambda name: True)
    monkeypatch.setattr(hitting_set, "_solved", interrupted)
    table = write("a,b,300\nb,c,300\nc,d,300\nd,e,300\n")
    flags = ["--slots", "40", "--transceivers", "deeprmsa", "--mode", "16QAM", "--json"]
    assert main(["place-regenerators", str(table), *flags]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert (answer["sites"], answer["proven"]) == (["c"], False)
    assert "interrupted; these are the best sites so far" in caplog.text


@pytest.mark.parametrize("name", ["sites.jpg", "absent/sites.svg"])
def test_a_drawing_that_cannot_be_saved_is_refused_before_the_search(name, tmp_path, monkeypatch):
    monkeypatch.setattr(hitting_set, "_completed", lambda *_: pytest.fail("it searched"))
    assert main(["place-regenerators", "nsfnet", "--draw", str(tmp_path / name)]) == 2


@pytest.mark.parametrize(
    "flags", [[], ["--mode", "100G"], ["--min-gsnr-db", "0"], ["--slots", "40"]]
)
def test_the_command_says_if_nothing_limits_the_light(flags, write, caplog):
    assert main(["place-regenerators", str(write("a,b,3000\nb,c,3000\n")), *flags]) == 0
    assert ("nothing limits how far light goes" in caplog.text) == (not flags)
