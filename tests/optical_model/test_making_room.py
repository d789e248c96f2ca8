import pickle
import random
from contextlib import suppress
from dataclasses import replace

import networkx as nx
import pytest

from optical_model import (
    ALGORITHMS,
    Blocked,
    Demand,
    InvalidInput,
    Limits,
    OpticalNetwork,
    make_room,
    reshape,
    route,
    validate,
)
from optical_model.rearranging import room_for_members, room_to_move
from tests.support.move_checker import Fibres
from topology_discovery import load_topology

FIXED, FLEXIBLE = {"wavelengths": 5}, {"slots": 24, "transceivers": "deeprmsa"}


def lit(network, path, wavelength):
    """A lightpath on exactly this wavelength."""
    forest = route(network.snapshot(freeing=network.occupancy.owners()), path[0], [path[-1]])
    forest = replace(forest, trees=(forest.trees[0]._replace(wavelength=wavelength),))
    network.reserve(forest)
    return forest


def line(nodes, wavelengths):
    return OpticalNetwork.from_graph(nx.path_graph(nodes), wavelengths=wavelengths)


def test_a_demand_that_fits_needs_no_move(nsfnet):
    demand = Demand("8", ["9", "10"], Limits(max_hops=4))
    assert make_room(nsfnet, demand, "hslt-plus") == (route(nsfnet, demand, "hslt-plus"), [])


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_one_retuned_session_makes_room_for_every_algorithm(algorithm):
    network = line("abc", 2)
    lights = lit(network, "ab", 1), lit(network, "bc", 2)
    forest, ((old, new),) = make_room(network, Demand("a", ["c"]), algorithm)
    assert old in lights and forest.algorithm == algorithm
    assert forest.trees[0].wavelength == old.trees[0].wavelength != new.trees[0].wavelength


def test_a_pinned_session_stays_and_so_does_one_that_is_only_held():
    network = line("abc", 2)
    first, second = lit(network, "ab", 1), lit(network, "bc", 2)
    for staying, moving in ((first, second), (second, first)):
        assert make_room(network, Demand("a", ["c"]), pinned=[staying]).moves[0].old == moving
    network.release(second)
    network.hold("video", second)
    with pytest.raises(Blocked, match="no way was found to make room") as raised:
        make_room(network, Demand("a", ["c"]), pinned=[first])
    assert raised.value.causes == {"c": "spectrum"}


def test_a_holder_makes_room_in_its_turn_within_the_most_moves():
    network = line("abcd", 2)
    staying, long, short = lit(network, "ab", 1), lit(network, "bd", 2), lit(network, "cd", 1)
    with pytest.raises(Blocked):  # the two would have to swap, and neither can go first
        make_room(network, Demand("a", ["c"]), pinned=[staying])

    network = line("abcd", 3)
    pinned = [lit(network, "ab", 1), lit(network, "ab", 3), lit(network, "bc", 3)]
    long, short = lit(network, "bd", 2), lit(network, "cd", 1)
    _, moves = make_room(network, Demand("a", ["c"]), pinned=pinned)
    assert [(old, new.trees[0].wavelength) for old, new in moves] == [(short, 3), (long, 1)]
    for most in (0, 1):
        with pytest.raises(Blocked):
            make_room(network, Demand("a", ["c"]), max_moves=most, pinned=pinned)


def test_a_session_moves_only_within_its_limits():
    def moves_of(limits):
        ring = OpticalNetwork.from_graph(nx.cycle_graph(5), wavelengths=1)
        ring.reserve(route(ring, Demand("0", ["1"], limits)))
        return make_room(ring, Demand("1", ["0"], Limits(max_hops=1))).moves

    ((_, new),) = moves_of(Limits(max_hops=4))
    assert (new.cost, new.max_hops) == (4, 4)
    with pytest.raises(Blocked):
        moves_of(Limits(max_hops=3))


def test_what_no_move_can_mend_is_refused_as_route_refuses_it():
    with pytest.raises(Blocked, match=r"beyond the reach limit$"):
        make_room(line("abc", 1), Demand("a", ["c"], Limits(max_hops=1)))


@pytest.mark.parametrize("given", [{"max_moves": -1}, {"max_moves": 1.5}, {"algorithm": "no"}])
def test_bad_arguments(given):
    with pytest.raises(InvalidInput):
        make_room(line("abc", 1), Demand("a", ["c"]), **given)


def test_a_plug_in_places_the_sessions_that_it_lit(monkeypatch):
    monkeypatch.setitem(ALGORITHMS, "last", ALGORITHMS["hslt"].with_slots(lambda f, *_: f[-1]))
    network = line("abc", 4)
    pinned = [lit(network, "bc", wavelength) for wavelength in (1, 2, 3)]
    network.reserve(route(network, "a", ["b"], "last"))
    _, ((_, new),) = make_room(network, Demand("a", ["c"]), pinned=pinned)
    assert (new.algorithm, new.trees[0].wavelength) == ("last", 3)


def random_demand(rng, network, protection):
    source, *others = rng.sample(list(network.nodes), rng.choice([2, 2, 4]))
    gbps = rng.choice([25, 50, 100]) if network.grid.flexible else None
    return Demand(source, others, Limits(gbps=gbps, protection=rng.choice([None, protection])))


class Replay:
    """Makes moves on the network and on the independent checker alike."""

    def __init__(self, network):
        self.network, self.forests, self.moves = network, [], 0
        slots = next(iter(network.fibres.values())).wavelengths
        self.fibres = Fibres(slots, network.grid.fibre_pairs)

    def light(self, forest):
        validate(self.network, forest)
        self.network.reserve(forest)
        self.fibres.light(forest.to_dict())
        self.forests.append(forest)

    def darken(self, forest):
        self.network.release(forest)
        self.fibres.darken(forest.to_dict())
        self.forests.remove(forest)

    def move(self, moves):
        assert len(moves) <= 8 and {old for old, _ in moves}.isdisjoint(new for _, new in moves)
        for old, new in pickle.loads(pickle.dumps(moves)):
            assert (new.limits, new.algorithm) == (old.limits, old.algorithm)
            self.fibres.move(old.to_dict(), new.to_dict())
            validate(self.network, new)
            self.network.reserve(new)
            self.network.release(old)
            self.forests[self.forests.index(old)] = new
        self.moves += len(moves)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("algorithm", "grid", "pairs", "protection"),
    [
        ("hslt-plus", FLEXIBLE, True, None),
        ("hslt-plus", FLEXIBLE, False, "1+1"),
        ("hslt-plus", FIXED, False, None),
        ("hslt", FIXED, True, "1+1"),
        ("hierarchy", FIXED, False, "best-effort"),
        ("ksp-ff", FLEXIBLE, False, None),
    ],
)
def test_no_slot_is_used_twice_at_any_moment(algorithm, grid, pairs, protection):
    network = load_topology("sndlib/polska").network(["Warsaw"], fibre_pairs=pairs, **grid)
    rng, replay, rescued = random.Random(2), Replay(network), 0
    for _ in range(120):
        demand, before = random_demand(rng, network, protection), network.used()
        try:
            forest, moves = make_room(network, demand, algorithm)
        except Blocked:
            for each in rng.sample(replay.forests, 3):
                replay.darken(each)
            continue
        assert network.used() == before and forest.demand.destinations == demand.destinations
        replay.move(moves)
        validate(network, forest, demand.limits)
        replay.light(forest)
        rescued += bool(moves)
    assert rescued > 3


@pytest.mark.slow
@pytest.mark.parametrize("grid", [FIXED, FLEXIBLE])
@pytest.mark.parametrize("protection", [None, "1+1"])
def test_room_for_a_join_and_for_a_sessions_own_move(grid, protection):
    network = load_topology("sndlib/polska").network(["Warsaw"], **grid)
    rng, replay, joins, leaps = random.Random(3), Replay(network), 0, 0
    for _ in range(100):
        try:
            replay.light(route(network, random_demand(rng, network, protection), "hslt-plus"))
        except Blocked:
            replay.darken(rng.choice(replay.forests))
            replay.darken(rng.choice(replay.forests))
        old = rng.choice(replay.forests)
        name = rng.choice([each for each in network.nodes if each not in (old.source, *old.served)])
        with suppress(Blocked):
            wanted = Demand(old.source, [*old.served, name], old.limits)
            grown, moves = room_for_members(network.snapshot(), old, wanted, [name], replay.forests)
            replay.move(moves)
            assert name in grown.served and name not in grown.unmet
            assert network.channels(old) <= network.channels(grown)
            assert network.snapshot(freeing=network.channels(old)).fits(grown)
            assert name in reshape(network, old, wanted.destinations)[0].served
            joins += bool(moves)
        with suppress(Blocked):
            fresh, moves = room_to_move(network.snapshot(), old, replay.forests)
            replay.move(moves)
            replay.move([(old, fresh)])
            leaps += bool(moves)
    assert joins and leaps


def test_the_checker_notices_a_move_that_breaks_before_it_makes():
    network, fibres = line("ab", 2), Fibres(2, False)
    fibres.light(document := lit(network, "ab", 1).to_dict())
    with pytest.raises(AssertionError, match="used twice"):
        fibres.move(document, document)
