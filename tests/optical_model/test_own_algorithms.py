"""Users' own routes and slots: what they may choose, and the check of every answer."""

import random
from contextlib import suppress

import networkx as nx
import numpy as np
import pytest

from optical_model import (
    ALGORITHMS,
    Algorithm,
    Blocked,
    Fibre,
    InvalidInput,
    Limits,
    Node,
    OpticalNetwork,
    WrongAnswer,
    route,
    validate,
)
from optical_model.algorithms import Solution
from optical_model.bulk import BulkRouter
from optical_model.draft import Draft
from topology_discovery import load_topology

GRIDS = [{"wavelengths": 6}, {"slots": 30, "transceivers": "deeprmsa"}]


@pytest.fixture
def plug(monkeypatch):
    def add(algorithm, **abilities):
        added = algorithm if isinstance(algorithm, Algorithm) else Algorithm(algorithm, **abilities)
        monkeypatch.setitem(ALGORITHMS, "mine", added)

    return add


def fork(**grid):
    """a to b, and on to c and to d. Only c is too far for the narrowest mode."""
    lengths = {"ab": 100, "bc": 900, "bd": 100}
    graph = nx.Graph([(*ends, {"km": km}) for ends, km in lengths.items()])
    return OpticalNetwork.from_graph(graph, **grid)


def fixed(*paths, slot=0, mode=None):
    def solve(request):
        tree = Draft.along(request, *paths)
        tree.wavelength = slot
        if mode:
            tree.signal = next(each for each in request.signals if each.mode == mode)
        return Solution([tree])

    return solve


def altered(**fields):
    def solve(request):
        tree = Draft.along(request, "abd")
        for name, value in fields.items():
            setattr(tree, name, value)
        return Solution([tree])

    return solve


def last_fit(free, tree, network):
    return free[-1]


def places_of(network, forest, tree):
    """Where a tree would fit beside the others, by trying each place."""
    others = [each for each in forest.all_trees if each is not tree]
    taken = {channel for each in others for channel in each.channels(network.grid)}
    leg = next(leg.trees for leg in forest.legs if any(each is tree for each in leg.trees))
    barred = [] if network.grid.flexible else [each.wavelength for each in leg if each is not tree]
    occupancy = network.occupancy
    return [
        first
        for first in range(1, 31)
        if first not in barred
        and all(
            occupancy.has(channel) and occupancy.is_free(channel) and channel not in taken
            for channel in tree._replace(wavelength=first).channels(network.grid)
        )
    ]


@pytest.mark.parametrize("base", ["hslt", "hslt-plus", "ksp-ff", "hierarchy"])
@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize(("pairs", "protection"), [(False, "best-effort"), (True, None)])
def test_a_policy_is_offered_exactly_what_is_free_for_every_leg(
    plug, base, grid, pairs, protection
):
    network = load_topology("deeprmsa/nsfnet").network(["6"], fibre_pairs=pairs, **grid)
    rng, offers, lit = random.Random(1), [], 0

    def at_random(free, tree, _):
        offers.append((free, rng.choice(free)))
        return np.int64(offers[-1][1])

    plug(ALGORITHMS[base].with_slots(at_random))
    for _ in range(12):
        source, *others = rng.sample(list(network.nodes), 3)
        offers.clear()
        with suppress(Blocked):
            forest = route(network, source, others, "mine", protection=protection)
            assert [tree.wavelength for tree in forest.all_trees] == [slot for _, slot in offers]
            assert offers[-1][0] == places_of(network, forest, forest.all_trees[-1])
            validate(network, forest)
            network.reserve(forest)
            lit += 1
    assert lit > 3


def test_last_fit_holds_for_both_legs(plug):
    plug(ALGORITHMS["hslt-plus"].with_slots(last_fit))
    ring = OpticalNetwork.from_graph(nx.cycle_graph(5), wavelengths=8)
    forest = route(ring, "0", ["2"], "mine", protection="1+1")
    assert [tree.wavelength for tree in forest.all_trees] == [8, 8]


@pytest.mark.parametrize("choice", [1, 0, 99, None, "2", 2.5, True])
def test_a_policy_must_take_what_it_is_offered(plug, choice):
    network = fork()
    network.reserve(route(network, "a", ["b"]))
    plug(ALGORITHMS["hslt"].with_slots(lambda *_: choice))
    with pytest.raises(WrongAnswer, match="must choose a free wavelength"):
        route(network, "a", ["b"], "mine")


def test_a_policy_sees_what_is_in_use_even_without_its_owners(plug):
    seen, network = [], fork()
    plug(ALGORITHMS["hslt"].with_slots(lambda free, _, at: seen.append(at.used()) or free[0]))
    router = BulkRouter(network, "mine", Limits())
    for _ in range(2):
        router.admit(router.request([0, 1]))
    assert seen[1] == {"a-b": {1: None}, "b-c": {}, "b-d": {}}


@pytest.mark.parametrize("grid", GRIDS)
def test_a_chosen_slot_is_kept(plug, grid):
    plug(fixed("abc", slot=np.int64(5)))
    (tree,) = route(fork(**grid), "a", ["c"], "mine").trees
    assert (tree.wavelength, tree.slots) == (5, 4 if "slots" in grid else 1)


def test_protection_does_not_replace_a_chosen_slot(plug):
    trap = OpticalNetwork.from_graph(nx.Graph(["sa", "ab", "bd", "sx", "xb", "ay", "yd"]))
    plug(fixed("sabd"))
    assert route(trap, "s", ["d"], "mine", protection="1+1").protected == {"d"}
    plug(fixed("sabd", slot=7))
    forest = route(trap, "s", ["d"], "mine", protection="best-effort")
    assert (forest.trees[0].wavelength, forest.unprotected_reasons["d"].cause) == (7, "trapped")


@pytest.mark.parametrize(
    ("solve", "to", "limits", "rule"),
    [
        (fixed("abd", slot=1), "d", {}, "only free channels, but slot 1 is taken on fibre a-b"),
        (fixed("abd", slot=29), "d", {}, "no fibre a-b carries it"),
        (fixed("abd", slot=10**30), "d", {}, "no fibre has slot"),
        (fixed("abd", slot=-1), "d", {}, "whole number from 1"),
        (fixed("abd"), "cd", {}, "leaves out c"),
        (fixed("ab", "bd"), "d", {}, "also serves b"),
        (fixed("abc", "bd"), "cd", {}, "b branches but has no splitter"),
        (fixed("abd"), "d", {"max_hops": 1}, "d is beyond the reach limit"),
        (fixed("abc", slot=9, mode="16QAM"), "c", {}, "c is beyond the reach limit"),
        (fixed("ad"), "d", {}, "no fibre joins a and d"),
        (fixed("bd"), "d", {}, "is no path from the source"),
        (altered(signal="QPSK"), "d", {}, "one of request.signals, not 'QPSK'"),
        (altered(leg=2), "d", {}, "has no leg 2"),
        (lambda request: None, "d", {}, "must return a Solution"),
        (lambda request: Solution([Draft(request)]), "d", {}, "serves no destination"),
    ],
)
@pytest.mark.parametrize("protection", [None, "best-effort"])
def test_a_wrong_answer_names_the_algorithm_the_request_and_the_rule(
    plug, solve, to, limits, rule, protection
):
    network = fork(**GRIDS[1])
    network.reserve(route(network, "a", ["b"]))
    plug(solve, reach_limit=True)
    limits = Limits(protection=protection, **limits)
    words = f"'mine' answered the request from a to {', '.join(to)} at 100 Gb/s wrongly: .*{rule}"
    with pytest.raises(WrongAnswer, match=words):
        route(network, "a", list(to), "mine", **limits.options())
    router = BulkRouter(network, "mine", limits)
    with pytest.raises(WrongAnswer, match=words):
        router.admit(router.request([0, *map("abcd".index, to)]))


def test_a_cut_fibre_is_no_answer(plug):
    network = fork()
    network.set_faults(cut=["b-d"])
    plug(fixed("abd"))
    with pytest.raises(WrongAnswer, match="cut fibre"):
        route(network, "a", ["d"], "mine")


def test_a_route_has_no_free_slot_if_it_could_not_be_lit(plug):
    def careful(request):
        tree = Draft.along(request, "abd")
        if not tree.free_slots():
            raise request.blocked()
        return Solution([tree])

    network = fork(wavelengths=1)
    plug(careful, reach_limit=True)

    def cause(**limits):
        with pytest.raises(Blocked) as raised:
            route(network, "a", ["d"], "mine", **limits)
        return raised.value.causes["d"]

    assert cause(max_km=150) == "reach"
    network.set_faults(cut=["b-d"])
    assert cause() == "disconnected"
    network.set_faults()
    network.reserve(route(network, "a", ["d"], "mine"))
    assert cause() == "spectrum"


def test_of_parallel_fibres_a_route_takes_the_emptiest_that_works(plug):
    network = OpticalNetwork([Node("a"), Node("b")], [Fibre(name, "a", "b") for name in "xyz"])
    network.reserve(route(network, "a", ["b"]))
    network.set_faults(cut=["y"])
    plug(fixed("ab"))
    assert route(network, "a", ["b"], "mine").trees[0].links[0].fibre == "z"


def test_an_error_in_a_plug_in_stops_a_study_with_its_line(plug):
    plug(ALGORITHMS["hslt"].with_slots(lambda free, *_: free[999]))
    router = BulkRouter(fork(), "mine", Limits())
    words = r"'mine' failed on the request from a to b: IndexError.*test_own_algorithms.py, line"
    with pytest.raises(WrongAnswer, match=words):
        router.admit(router.request([0, 1]))
    with pytest.raises(IndexError):
        route(fork(), "a", ["b"], "mine")


@pytest.mark.parametrize("refuses", [False, True])
@pytest.mark.parametrize("reserves", [False, True])
def test_a_plug_in_may_not_change_what_is_free(plug, reserves, refuses):
    def careless(request):
        if reserves:
            request.network.reserve(route(request.network, request.demand))
        else:
            request.free[0] &= ~2
        if refuses:
            raise request.blocked()
        return fixed("ab")(request)

    plug(careless)
    with pytest.raises(WrongAnswer, match=r"'mine' .* must leave the network as it is"):
        route(fork(), "a", ["b"], "mine")


def test_a_plug_in_may_try_a_forest_and_release_it(plug):
    def trying(request):
        request.network.reserve(trial := route(request.network, request.demand))
        request.network.release(trial)
        return fixed("ab")(request)

    plug(trying)
    assert route(fork(), "a", ["b"], "mine").trees[0].wavelength == 1


def test_a_bare_function_is_no_algorithm(monkeypatch):
    monkeypatch.setitem(ALGORITHMS, "mine", last_fit)
    with pytest.raises(InvalidInput, match=r"wrap a routing function in Algorithm"):
        route(fork(), "a", ["b"], "mine")
