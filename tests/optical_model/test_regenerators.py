import pickle
from dataclasses import replace

import networkx as nx
import pytest

from optical_model import (
    ALGORITHMS,
    Algorithm,
    Blocked,
    Demand,
    InvalidForest,
    InvalidInput,
    Limits,
    OpticalNetwork,
    make_room,
    plan_demands,
    reshape,
    route,
    validate,
)
from optical_model.algorithms import tree_by_tree
from optical_model.explicit_route import read_forest
from optical_model.request import Request
from tests.support.regenerated import judge, line, reaching

FLEXIBLE = [name for name, each in ALGORITHMS.items() if each.flexible_grid]


def roots(forest):
    return [tree.root for tree in forest.trees if tree.parent is not None]


def causes(*arguments, **options):
    with pytest.raises(Blocked) as refusal:
        route(*arguments, **options)
    return refusal.value.causes


def discontinuous(regenerators):
    """Only wavelength 2 is free from a to b, and only 1 from b to c."""
    network = line("abc", regenerators, reach=None, wavelengths=2)
    network.hold_channels("others", [("a-b", 1), ("b-c", 2)])
    return network


def ring(size, regenerators, **options):
    graph = nx.cycle_graph(size)
    nx.set_edge_attributes(graph, 400, "km")
    grid = {"slots": 8, "transceivers": reaching(1000)}
    return OpticalNetwork.from_graph(graph, regenerators=regenerators, **grid | options)


@pytest.mark.parametrize("algorithm", FLEXIBLE)
def test_light_is_regenerated_at_the_last_site_that_it_can_reach(algorithm):
    network = line("abcdef", dict.fromkeys("bcde", 1))
    forest = route(network, "a", ["f"], algorithm)
    judge(network, forest)
    assert len(roots(forest)) == 2
    if algorithm != "hslt-plus":
        assert forest.regenerators == {"c": 1, "e": 1}
    assert forest.reach()["f"] == (5, 2000)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_regenerator_converts_a_wavelength(algorithm):
    assert causes(discontinuous({}), "a", ["c"], algorithm) == {"c": "spectrum"}
    forest = route(discontinuous({"b": 1}), "a", ["c"], algorithm)
    first, second = forest.to_dict()["trees"]
    assert (first["wavelength"], first["destinations"], "root" in first) == (2, [], False)
    assert (second["wavelength"], second["root"], second["parent"]) == (1, "b", 0)
    assert not forest.proven


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_sites_change_nothing_where_transparent_light_will_do(algorithm):
    plain = OpticalNetwork.from_graph(nx.petersen_graph(), splitters=["0"])
    with_sites = plain.with_regenerators(dict.fromkeys(plain.nodes, 4))
    for protection in (None, "1+1"):
        asked = Demand("1", ["7", "8"], Limits(protection=protection))
        assert route(with_sites, asked, algorithm) == route(plain, asked, algorithm)


@pytest.mark.parametrize("algorithm", ["hslt", "hslt-plus", "hierarchy", "exact"])
def test_noise_starts_again_at_a_regenerator(algorithm):
    network = line("abcde", {"c": 1}, reach=None)
    two_fibres = route(network, "a", ["c"]).gsnr_db["c"]
    forest = route(network, "a", ["e"], algorithm, min_gsnr_db=two_fibres - 0.1)
    assert (roots(forest), forest.gsnr_db["e"]) == (["c"], pytest.approx(two_fibres))
    assert causes(network, "a", ["e"], algorithm, min_gsnr_db=two_fibres + 0.1) == {"e": "signal"}


@pytest.mark.parametrize("limit", [{"max_hops": 3}, {"max_km": 1500}])
def test_limits_count_from_the_source(limit):
    network = line("abcde", {"c": 1})
    assert roots(route(network, "a", ["d"], "hslt-plus", **limit)) == ["c"]
    assert causes(network, "a", ["e"], "hslt-plus", **limit) == {"e": "reach"}
    with pytest.raises(InvalidForest, match="e is beyond the reach limit"):
        validate(network, route(network, "a", ["e"]), **limit)


def test_each_tree_takes_the_mode_that_its_own_length_allows():
    graph = nx.Graph([("a", "b", {"km": 2400}), ("b", "c", {"km": 600})])
    options = {"slots": 7, "transceivers": "deeprmsa", "regenerators": {"b": 1}}
    network = OpticalNetwork.from_graph(graph, **options)  # BPSK would take 9 slots
    for algorithm in ("hslt", "hslt-plus", "ksp-ff"):
        assert [tree.mode for tree in route(network, "a", ["c"], algorithm).trees] == [
            "QPSK",
            "16QAM",
        ]


@pytest.mark.parametrize(("splitters", "needed"), [(["m"], 1), ([], 2)])
def test_a_regenerated_tree_branches_at_its_root_only_with_a_splitter(splitters, needed):
    star = nx.Graph([("m", end, {"km": 900}) for end in "sab"])
    options = {"slots": 8, "transceivers": reaching(1000), "regenerators": {"m": 2}}
    network = OpticalNetwork.from_graph(star, splitters=splitters, **options)
    forest = route(network, "s", ["a", "b"], "hslt-plus")
    assert forest.regenerators == {"m": needed}
    if splitters:
        with pytest.raises(InvalidForest, match="m branches but has no splitter"):
            validate(network.with_splitters([]), forest)


def test_a_site_at_a_dead_end_sends_light_back_on_other_slots():
    graph = nx.Graph([("s", "m", {"km": 800}), ("m", "t", {"km": 800}), ("m", "r", {"km": 100})])
    options = {"slots": 2, "transceivers": reaching(1000), "regenerators": {"r": 1}}
    network = OpticalNetwork.from_graph(graph, **options)
    forest = route(network, "s", ["t"], "hslt-plus")
    judge(network, forest)
    assert forest.reach()["t"] == (4, 1800)


@pytest.mark.parametrize("algorithm", FLEXIBLE)
def test_each_lack_has_its_own_cause(algorithm):
    assert causes(line("abcde", {"b": 1}), "a", ["e"], algorithm) == {"e": "reach"}
    network = line("abcde", {"c": 1})
    network.reserve(forest := route(network, "a", ["e"]))
    with pytest.raises(Blocked, match="no regenerator is free at c") as refusal:
        route(network, "e", ["a"], algorithm)
    assert refusal.value.causes == {"a": "regenerator"}
    network.release(forest)
    network.hold_channels("others", [("d-e", slot) for slot in range(1, 9)])
    assert causes(network, "a", ["e"], algorithm) == {"e": "spectrum"}


def test_a_pool_is_held_and_freed_like_channels():
    network = line("abcde", {"c": 2}, fibre_pairs=True)
    east, west = route(network, "a", ["e"]), route(network, "e", ["a"])
    network.reserve(east)
    network.reserve(west)  # though both were routed with the same regenerator in mind
    assert network.regenerators_in_use() == {"c": 2}
    third = replace(east, trees=tuple(tree._replace(wavelength=5) for tree in east.trees))
    with pytest.raises(Blocked, match="no regenerator is free at c"):
        network.reserve(third)
    assert 5 not in network.used("a")["a-b"]
    network.release(west)
    assert pickle.loads(pickle.dumps(network.snapshot())).regenerators_in_use() == {"c": 1}


@pytest.mark.parametrize(
    ("pools", "words"),
    [
        ({"x": 1}, "x"),
        ({"b": -1}, "of b"),
        ({"b": 1.5}, "whole"),
        ({"b": True}, "a number"),
        (["b"], "by name"),
    ],
)
def test_a_pool_that_makes_no_sense_is_refused(pools, words):
    with pytest.raises(InvalidInput, match=words):
        line("abc", pools)


def test_pools_survive_networkx():
    again = OpticalNetwork.from_graph(line("abc", {"b": 3}, reach=None).to_networkx())
    assert [node.regenerators for node in again.nodes.values()] == [0, 3, 0]


def test_a_join_takes_a_regenerator_and_a_leave_frees_it():
    network = line("abcde", {"c": 1})
    network.reserve(near := route(network, "a", ["b"]))
    grown, dark = reshape(network, near, ["b", "e"])
    assert (roots(grown), dark) == (["c"], {})
    assert grown.routes()["b"] == near.routes()["b"]
    assert reshape(network, grown, ["b"])[0] == near


def test_a_cut_before_a_regenerator_takes_all_that_it_feeds():
    network = ring(8, dict.fromkeys("246", 1))
    network.reserve(forest := route(network, "0", ["3"]))
    network.set_faults(cut=["0-1"])
    repaired, dark = reshape(network, forest, ["3"])
    assert (roots(forest), roots(repaired), dark) == (["2"], ["6", "4"], {})


def test_a_lowered_pool_keeps_as_many_sessions_as_it_can():
    network = line("abcde", {"c": 3})
    forests = []
    for _ in range(3):
        forests.append(route(network, "a", ["e"]))
        network.reserve(forests[-1])
    network.release(forests.pop(0))
    network = network.with_regenerators({"c": 1})
    assert causes(network, "a", ["e"]) == {"e": "regenerator"}
    darkness = []
    for forest in forests:
        fitted, dark = reshape(network, forest, ["e"])
        network.release(forest)
        network.reserve(fitted)
        darkness.append([each.cause for each in dark.values()])
    assert (darkness, network.regenerators_in_use()) == ([[], ["regenerator"]], {"c": 1})


@pytest.mark.parametrize("algorithm", ["hslt", "hslt-plus", "ksp-ff"])
def test_each_leg_has_regenerators_of_its_own(algorithm):
    network = ring(8, {"2": 1, "6": 1})
    forest = route(network, "0", ["4"], algorithm, protection="1+1")
    judge(network, forest)
    assert forest.regenerators == {"2": 1, "6": 1}
    network.reserve(route(network, "1", ["4"], algorithm))
    assert causes(network, "0", ["4"], algorithm, protection="1+1") == {"4": "regenerator"}


def test_room_is_made_by_moving_a_session_to_another_site():
    network = line("abcde", {"b": 1, "c": 1})
    network.reserve(old := route(network, "a", ["d"]))
    forest, [(moved, new)] = make_room(network, Demand("a", ["e"]), "hslt-plus")
    assert (moved, roots(old), roots(new), roots(forest)) == (old, ["c"], ["b"], ["c"])
    network.reserve(new)
    network.release(old)
    network.reserve(forest)


def test_a_plan_shares_a_pool_out_in_the_order_of_its_list():
    network = line("abcde", {"c": 2})
    plan = plan_demands(network, [Demand("a", ["e"])] * 3 + [Demand("a", ["b"])], time_limit=5)
    assert plan.unserved == {2: "cannot serve e: no regenerator is free at c"}
    for forest in filter(None, plan.forests):
        network.reserve(forest)
    assert (plan.wavelengths, plan.lower_bound) == (3, 3)


def test_a_plan_converts_wavelengths_where_nothing_else_fits():
    star = OpticalNetwork.from_graph(nx.star_graph("mabc"))
    demands = [Demand(source, [end]) for source, end in ("ab", "bc", "ca")]
    options = {"wavelengths": 2, "time_limit": 0.2}
    assert len(plan_demands(star, demands, **options).unserved) == 1
    plan = plan_demands(star.with_regenerators({"m": 1}), demands, **options)
    assert (plan.unserved, plan.wavelengths, plan.proven) == ({}, 2, True)


def test_a_slot_policy_chooses_for_every_tree(monkeypatch):
    offered = []

    def last_fit(free, tree, network):
        offered.append(tree.parent)
        return free[-1]

    for base in ("hslt", "hslt-plus"):
        monkeypatch.setitem(ALGORITHMS, "mine", ALGORITHMS[base].with_slots(last_fit))
        forest = route(line("abcde", {"c": 1}), "a", ["e"], "mine")
        assert [tree.wavelength for tree in forest.trees] == [8, 8]
    assert offered == [None, 0] * 2


def test_a_plugin_that_finds_no_slots_beyond_reach_is_not_told_that_spectrum_lacks(monkeypatch):
    def refusing(request):
        raise request.blocked()

    monkeypatch.setitem(ALGORITHMS, "mine", Algorithm(refusing))
    with pytest.raises(Blocked, match="gave no route") as refusal:
        route(line("abcde", {"c": 1}), "a", ["b", "e"], "mine")
    assert refusal.value.causes == {"b": "spectrum", "e": "reach"}


def test_slots_that_a_plugin_chose_are_not_replaced(monkeypatch):
    def on_three(tree, wanted):
        tree.grow(wanted)
        tree.wavelength = 3

    monkeypatch.setitem(ALGORITHMS, "mine", Algorithm(lambda asked: tree_by_tree(asked, on_three)))
    with pytest.raises(InvalidInput, match=r"mine chooses its own slots.*regenerated"):
        route(line("abcde", {"c": 1}), "a", ["e"], "mine")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"parent": 1}, "index of an earlier tree"),
        ({"parent": True}, "index of an earlier tree"),
        ({"parent": None}, "needs a `parent`"),
        ({"root": None}, "needs a `root`"),
        ({"root": "d"}, "does not enter d"),
    ],
)
def test_a_given_tree_must_say_what_feeds_it(change, words):
    network = line("abcde", {"c": 1})
    document = route(network, "a", ["e"]).to_dict()
    document["trees"][1] |= change
    with pytest.raises(InvalidInput, match=words):
        read_forest(network, Demand("a", ["e"]), document)


def test_a_given_forest_needs_a_site_within_its_reach():
    document = route(line("abcde", {"c": 1}), "a", ["e"]).to_dict()
    with pytest.raises(InvalidInput, match="takes 1 regenerator at c, which has none"):
        read_forest(line("abcde", {"b": 1}), Demand("a", ["e"]), document)
    document = route(line("abcde", {"d": 1}, reach=1200), "a", ["e"]).to_dict()
    with pytest.raises(InvalidInput, match="e is beyond the reach"):
        read_forest(line("abcde", {"d": 1}), Demand("a", ["e"]), document)


def test_light_that_would_meet_itself_comes_back_from_a_site_on_other_fibres():
    graph = nx.Graph()
    lengths = {"sa": 700, "at": 700, "ar": 100, "ab": 100, "br": 100}
    graph.add_weighted_edges_from([(*ends, km) for ends, km in lengths.items()], "km")
    network = OpticalNetwork.from_graph(
        graph, slots=1, transceivers=reaching(1000), regenerators={"r": 1}
    )
    forest = route(network, "s", ["t"], "hslt-plus")
    judge(network, forest)
    assert (forest.regenerators, forest.cost) == ({"r": 1}, 5)


def test_a_diagnosis_pauses_while_it_searches_through_sites():
    network, pauses = line("1234567", {"3": 1, "5": 1}), []
    request = Request.of(network, Demand("1", ["7"]), pause=lambda: pauses.append(None))
    assert request.diagnosis().reason(6, request.no_room).cause == "spectrum"
    assert len(pauses) == 3  # one for each segment


def test_pools_that_nobody_uses_share_one_mask_however_large():
    pools = line("12345", dict.fromkeys("234", 10**6)).occupancy.pools
    masks = [*pools.spare().values(), *pools.spare().values()]
    assert (len(set(map(id, masks))), masks[0].bit_count()) == (1, 10**6)
