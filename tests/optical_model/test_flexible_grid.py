import pickle
import random
from dataclasses import replace

import networkx as nx
import pytest

from optical_model import (
    ALGORITHMS,
    Algorithm,
    Blocked,
    InvalidForest,
    InvalidInput,
    LightTree,
    Mode,
    OpticalNetwork,
    Transceivers,
    reshape,
    route,
    validate,
)
from optical_model.algorithms import Solution
from optical_model.draft import Draft
from tests.support import oracle

ABLE = [name for name, each in ALGORITHMS.items() if each.flexible_grid]


def elastic(lengths, slots=20, transceivers="deeprmsa", **options):
    graph = nx.Graph([(*ends, {"km": km}) for ends, km in lengths.items()])
    return OpticalNetwork.from_graph(graph, slots=slots, transceivers=transceivers, **options)


def runs(forest):
    return sorted((tree.destinations, tree.mode, tree.slots) for tree in forest.trees)


@pytest.mark.parametrize("algorithm", ABLE)
@pytest.mark.parametrize(
    ("km", "mode", "slots"),
    [(625, "16QAM", 3), (626, "8QAM", 4), (2500, "QPSK", 5), (2501, "BPSK", 9)],
)
def test_the_narrowest_mode_that_reaches(algorithm, km, mode, slots):
    forest = route(elastic({"sd": km}), "s", ["d"], algorithm, gbps=100)
    assert runs(forest) == [(["d"], mode, slots)]


@pytest.mark.parametrize(
    ("km", "gbps", "mode", "slots"),
    [
        (80, 400, "400G 16QAM", 7),
        (600, 400, "200G 16QAM", 8),
        (1200, 400, "200G QPSK", 14),
        (3000, 400, "100G QPSK", 16),
        (80, None, "100G QPSK", 4),
    ],
)
def test_openroadm_modes_go_by_gsnr_and_take_several_carriers(km, gbps, mode, slots):
    forest = route(elastic({"sd": km}, transceivers=None), "s", ["d"], gbps=gbps)
    assert runs(forest) == [(["d"], mode, slots)]


def test_a_mode_may_be_named_and_a_margin_stays_with_the_forest():
    network = elastic({"sd": 850}, transceivers="openroadm")
    assert route(network, "s", ["d"], gbps=200).trees[0].mode == "200G QPSK"
    bold = route(network, "s", ["d"], gbps=200, margin_db=0)
    assert bold.trees[0].mode == "200G 16QAM"
    validate(network, bold)
    assert reshape(network, bold, ["d"]) == (bold, {})
    with pytest.raises(InvalidForest, match="too noisy"):
        validate(network, bold, margin_db=2)
    assert route(network, "s", ["d"], gbps=200, mode="100g qpsk").trees[0].slots == 8


def test_a_tree_as_json_and_as_the_pair_that_it_was():
    network = elastic({"sd": 100})
    network.reserve(route(network, "s", ["d"], gbps=50))
    forest = pickle.loads(pickle.dumps(route(network, "s", ["d"], gbps=100)))
    document = forest.to_dict()
    assert (document["gbps"], document["cost"], document["spectrum"]) == (100, 1, 3)
    (tree,) = document["trees"]
    assert [tree[key] for key in ("wavelength", "slots", "mode", "m")] == [3, 3, "16QAM", 3]
    assert 193_100 + 6.25 * tree["n"] == 191_300 + 12.5 * (2 + 1.5)
    first, links = lit = forest.trees[0]
    assert lit == lit._replace(wavelength=3) != LightTree(first, links) == (first, links)


def test_a_refusal_says_whether_reach_or_room_is_lacking():
    network = elastic({"sa": 80, "sb": 9000}, slots=7, transceivers="openroadm")
    network.reserve(route(network, "s", ["a"]))
    for algorithm in ABLE:
        with pytest.raises(Blocked, match="no run of free slots is wide enough"):
            route(network, "s", ["a"], algorithm)
        with pytest.raises(
            Blocked, match=r"no mode reaches that far at 100 Gb/s \(at best 9000 km"
        ):
            route(network, "s", ["b"], algorithm)


@pytest.mark.parametrize(("margin", "said"), [(None, 2), (1.5, 1.5)])
def test_a_refusal_above_a_modes_own_figure_names_the_margin(margin, said):
    network = elastic({"sa": 950}, transceivers="openroadm")
    asked = {"gbps": 200, "mode": "200G 16QAM"}
    assert 20.5 < route(network, "s", ["a"], margin_db=0, **asked).gsnr_db["a"] < 22
    with pytest.raises(Blocked, match=f"200G 16QAM needs 20.5 dB and a margin of {said} dB"):
        route(network, "s", ["a"], margin_db=margin, **asked)


def test_a_refusal_for_length_alone_does_not_blame_the_margin():
    short = Transceivers("short", (Mode("only", 100, 2, gsnr_db=10, max_km=500),))
    with pytest.raises(Blocked, match=r"at best 900 km and [\d.]+ dB\)$"):
        route(elastic({"sa": 900}, transceivers=short), "s", ["a"])


def test_hslt_routes_again_when_its_first_route_is_beyond_every_mode():
    short = Transceivers("short", (Mode("only", 100, 2, max_km=500),))
    network = elastic({"sd": 900, "sx": 100, "xd": 100}, transceivers=short)
    assert route(network, "s", ["d"]).cost == 2
    with pytest.raises(Blocked, match="no mode reaches that far along its light-tree"):
        route(network, "s", ["d"], "member-only")


@pytest.mark.parametrize("gbps", [0, -1, float("nan"), float("inf"), 10**400, "100"])
def test_a_senseless_rate(gbps):
    with pytest.raises(InvalidInput, match="gbps must be"):
        route(elastic({"sd": 1}), "s", ["d"], gbps=gbps)


def test_options_that_do_not_go_together_are_refused_by_name(nsfnet):
    for options, message in (
        ({"slots": 8, "wavelengths": 8}, "wavelengths or slots, not both"),
        ({"transceivers": "deeprmsa"}, "give its slots"),
        ({"slots": 8, "transceivers": "best"}, "choose from openroadm, openroadm-v5, deeprmsa"),
        ({"slots": 0}, "slots must be"),
    ):
        with pytest.raises(InvalidInput, match=message):
            OpticalNetwork.from_graph(nx.path_graph(2), **options)
    with pytest.raises(InvalidInput, match="gbps needs a flexible grid"):
        route(nsfnet, "8", ["9"], gbps=100)
    with pytest.raises(InvalidInput, match="hslt stores no paths"):
        route(nsfnet, "8", ["9"], paths=3)
    with pytest.raises(InvalidInput, match="exact cannot route on a flexible grid"):
        route(elastic({"sd": 1}), "s", ["d"], "exact")
    with pytest.raises(InvalidInput, match="no known length or GSNR"):
        route(elastic({"sd": None}, transceivers="openroadm"), "s", ["d"])


def test_the_validator_refuses_narrow_overlapping_and_foreign_trees():
    network = elastic({"sm": 100, "ma": 100, "mb": 100})
    forest = route(network, "s", ["a", "b"])
    first, second = forest.trees
    for tree, fault in (
        (second._replace(slots=2), "takes 3 slots"),
        (second._replace(wavelength=3), "overlap on fibre m-s"),
        (second._replace(wavelength=19), "no fibre"),
        (second._replace(mode="64QAM"), "one of deeprmsa's modes"),
    ):
        with pytest.raises(InvalidForest, match=fault):
            network.reserve(replace(forest, trees=(first, tree)))
    with pytest.raises(InvalidForest, match="beyond the reach"):
        validate(elastic({"sm": 100, "ma": 100, "mb": 600}), forest)
    with pytest.raises(InvalidForest, match="for a flexible grid"):
        validate(OpticalNetwork.from_graph(nx.Graph(["sm", "ma", "mb"])), forest)


def test_a_far_receiver_gets_a_tree_of_its_own_where_that_takes_less():
    network = elastic({"sa": 200, "ab": 200, "bc": 200, "sz": 3000})
    assert runs(route(network, "s", list("abcz"))) == [(list("azbc"), "BPSK", 9)]
    forest = route(network, "s", list("abcz"), "hslt-plus")
    assert runs(forest) == [(list("abc"), "16QAM", 3), (["z"], "BPSK", 9)]
    assert [tree.wavelength for tree in forest.trees] == [1, 1]


def test_a_join_never_retunes_a_lit_tree():
    network = elastic({"sa": 400, "ab": 200, "bc": 200})
    forest = route(network, "s", ["a"], gbps=100)
    for name in "bc":
        network.hold("session", forest)
        forest, _ = reshape(network, forest, [*forest.destinations, name])
    assert runs(forest) == [(["a", "b"], "16QAM", 3), (["c"], "8QAM", 4)]
    assert forest.trees[0].wavelength == 1


def test_ksp_ff_tries_so_many_paths_by_kilometres():
    network = elastic({"sd": 500, "sx": 100, "xd": 100}, slots=3)
    network.reserve(first := route(network, "s", ["d"], "ksp-ff"))
    assert (first.cost, route(network, "s", ["d"], "ksp-ff").cost) == (2, 1)
    with pytest.raises(Blocked, match="wide enough on its 1 shortest"):
        route(network, "s", ["d"], "ksp-ff", paths=1)


def test_an_algorithm_that_knows_nothing_of_slots_gets_a_whole_run(monkeypatch):
    def on_wavelength_two(request):
        draft = Draft(request, 2)
        draft.grow(set(request.destinations))
        return Solution([draft])

    monkeypatch.setitem(ALGORITHMS, "own", Algorithm(on_wavelength_two))
    assert runs(route(elastic({"sd": 100}), "s", ["d"], "own")) == [(["d"], "16QAM", 3)]


@pytest.mark.slow
@pytest.mark.parametrize("pairs", [False, True])
@pytest.mark.parametrize("algorithm", ABLE)
def test_no_slot_is_used_twice_and_no_tree_is_too_narrow_under_churn(algorithm, pairs):
    rng, refusals, changes = random.Random(3), 0, 0
    for _ in range(6):
        graph, splitters, *_ = oracle.random_case(rng, (6, 12))
        options = {"slots": 24, "transceivers": "deeprmsa", "fibre_pairs": pairs}
        network, lit = OpticalNetwork.from_graph(graph, splitters, **options), {}
        for session in range(60):
            source, *members = rng.sample(sorted(graph), rng.randint(2, 5))
            if lit and rng.random() < 0.5:
                session = rng.choice(sorted(lit))
                old = lit[session]
                network.set_faults(rng.sample(sorted(network.fibres), rng.randint(0, 1)))
                members = {*old.destinations, *members} - {old.source, source}
                lit[session], refused = reshape(network, old, sorted(members))
                assert set(lit[session].destinations) == members - set(refused)
                changes += 1
            else:
                try:
                    forest = route(network, source, members, algorithm, gbps=rng.randint(25, 100))
                except Blocked:
                    refusals += 1
                    for each in rng.sample(sorted(lit), min(2, len(lit))):
                        network.hold(each)
                        del lit[each]
                    continue
                lit[session] = forest
                for tree in forest.to_dict()["trees"]:
                    km = oracle.farthest_km(graph, tree)
                    modes = [name for name, (_, reach) in oracle.DEEPRMSA.items() if km <= reach]
                    assert tree["slots"] == oracle.needed_slots(forest.gbps, modes[-1])
            oracle.check_spectrum(graph, [each.to_dict() for each in lit.values()], 24, pairs)
            validate(network, lit[session])
            network.hold(session, lit[session])
    assert min(refusals, changes) > 15


@pytest.mark.parametrize("options", [{"max_hops": 2}, {"max_km": 900}, {"min_gsnr_db": 19}])
def test_hslt_plus_keeps_to_the_other_limits_and_serves_whoever_hslt_can(options):
    rng, served = random.Random(4), 0
    for _ in range(40):
        graph, splitters, source, members = oracle.random_case(rng, (4, 7))
        network = OpticalNetwork.from_graph(graph, splitters, slots=60)
        try:
            route(network, source, members[:3], gbps=200, **options)
        except Blocked:
            continue
        forest = route(network, source, members[:3], "hslt-plus", gbps=200, metric="km", **options)
        validate(network, forest, **options)
        served += 1
    assert served > 10


def test_a_forest_keeps_its_mode_unless_it_is_given_another():
    network = elastic({"sa": 100, "ab": 900})
    network.reserve(forest := route(network, "s", ["a"], mode="16QAM"))
    joined, unserved = reshape(network, forest, ["a", "b"])
    assert (joined.mode, list(unserved)) == ("16QAM", ["b"])
    assert unserved["b"].startswith("no mode reaches that far")
    assert runs(reshape(network, forest, ["a", "b"], mode="QPSK")[0]) == [(["a", "b"], "QPSK", 5)]


@pytest.mark.parametrize("again", [{}, {"mode": "QPSK"}, {"min_gsnr_db": 25}])
def test_a_mode_and_a_threshold_do_not_set_each_other_aside(again):
    network = elastic({"sa": 100, "ab": 2000})
    network.reserve(forest := route(network, "s", ["a"], mode="QPSK", min_gsnr_db=25))
    joined, unserved = reshape(network, forest, ["a", "b"], **again)
    assert (joined.mode, joined.min_gsnr_db, joined.trees) == ("QPSK", 25, forest.trees)
    assert "too noisy" in unserved["b"]


@pytest.mark.parametrize(
    ("asked", "what"),
    [({"gbps": 800}, "800 Gb/s in that mode"), ({"mode": "BPSK"}, "100 Gb/s in BPSK")],
)
def test_validation_names_a_tree_that_is_not_the_signal_asked_for(asked, what):
    network = elastic({"sa": 100})
    with pytest.raises(InvalidForest, match=f"3 slots of 16QAM do not carry {what}"):
        validate(network, route(network, "s", ["a"]), **asked)


def test_light_that_passes_a_receiver_serves_it():
    """`n` is the nearest and spends the MI hub, so no shared branch is found for `a` and `b`."""
    network = elastic({"sh": 1000, "hn": 200, "ha": 600, "ab": 100}, slots=12)
    fresh = route(network, "s", list("nab"), "hslt-plus")
    joined, unserved = reshape(network, route(network, "s", []), list("nab"))
    assert runs(fresh) == runs(joined) == [(["a", "b"], "QPSK", 5), (["n"], "8QAM", 4)]
    assert unserved == {}


@pytest.mark.parametrize("algorithm", ABLE)
@pytest.mark.parametrize(("transceivers", "mode"), [("openroadm", None), ("deeprmsa", "16QAM")])
def test_light_goes_around_a_fibre_that_no_mode_is_known_to_cross(algorithm, transceivers, mode):
    network = elastic({"sd": None, "sa": 50, "ad": 50}, transceivers=transceivers)
    assert route(network, "s", ["d"], algorithm, mode=mode).reach()["d"] == (2, 100)


def test_a_dead_end_of_unknown_length_does_not_reorder_the_shortest_paths():
    network = elastic({"sd": 900, "sa": 50, "ad": 50, "az": None})
    assert route(network, "s", ["d"], "ksp-ff", paths=1).reach()["d"] == (2, 100)


@pytest.mark.parametrize(("slots", "dark"), [(3, ["4", "5", "6"]), (4, ["4"]), (7, ["4"])])
def test_a_reshape_grafts_onto_its_new_trees_as_far_as_their_modes_reach(slots, dark):
    lengths = dict.fromkeys(["31", "12", "14", "25", "26", "37"], 400)
    network = elastic(lengths, slots, splitters=["2"])
    forest, reasons = reshape(network, route(network, "3", [], gbps=100), list("4567"))
    validate(network, forest)
    assert list(reasons) == dark
    assert reshape(network, forest, list("4567")) == (forest, reasons)
