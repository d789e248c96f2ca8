import itertools
import random
import sys
import time

import networkx as nx
import pytest

from optical_model import (
    Demand,
    InvalidInput,
    Limits,
    OpticalNetwork,
    Plan,
    plan_demands,
    route,
    validate,
)
from optical_model.planning.bounds import Bound
from optical_model.routing import route_demand
from tests.support import oracle
from tests.support.plan_oracle import fewest
from topology_discovery import load_topology

RING = OpticalNetwork.from_graph(nx.cycle_graph(4))


def random_list(rng, graph, count, largest):
    groups = (rng.sample(sorted(graph), rng.randint(2, largest)) for _ in range(count))
    return [(source, members) for source, *members in groups]


def check_plan(graph, splitters, listed, plan, pairs):
    taken = []
    for (source, members), forest in zip(listed, plan.forests, strict=True):
        if forest:
            oracle.check_forest(graph, splitters, source, members, forest.to_dict(), taken, pairs)
            taken += oracle.channels(forest.to_dict(), pairs)
    assert (max(each for _, each in taken), len(taken)) == (plan.wavelengths, plan.channels)


@pytest.mark.slow
@pytest.mark.parametrize("pairs", [False, True])
def test_small_plans_agree_with_an_exact_solver(pairs):
    rng = random.Random(1)
    for _ in range(15):
        graph, splitters, *_ = oracle.random_case(rng, (4, 7))
        listed = random_list(rng, graph, rng.randint(2, 6), 4)
        network = OpticalNetwork.from_graph(graph, splitters, fibre_pairs=pairs)
        plan = plan_demands(network, [Demand(*each) for each in listed], time_limit=100)
        check_plan(graph, splitters, listed, plan, pairs)
        assert (plan.wavelengths, plan.channels) == fewest(graph, splitters, listed, pairs)
        assert plan.lower_bound <= plan.wavelengths


def crowded_ring(rng):
    """All the demands lie among a few neighbours, so some must go the long way round."""
    graph = nx.cycle_graph(map(str, range(rng.randint(10, 24))))
    for _ in range(rng.randint(0, 2)):
        graph.add_edge(*rng.sample(sorted(graph), 2))
    nx.set_edge_attributes(graph, 100, "km")
    near = [str(node) for node in range(rng.randint(3, 4))]
    return graph, rng.sample(near, rng.randint(0, 1)), random_list(rng, near, rng.randint(3, 6), 3)


@pytest.mark.slow
@pytest.mark.parametrize("pairs", [False, True])
def test_plans_on_long_rings_have_as_few_wavelengths_as_an_exact_solver_s(pairs):
    rng = random.Random(1)
    for _ in range(12):
        graph, splitters, listed = crowded_ring(rng)
        network = OpticalNetwork.from_graph(graph, splitters, fibre_pairs=pairs)
        plan = plan_demands(network, [Demand(*each) for each in listed], time_limit=100)
        check_plan(graph, splitters, listed, plan, pairs)
        assert plan.lower_bound <= plan.wavelengths == fewest(graph, splitters, listed, pairs)[0]


@pytest.mark.parametrize(("nodes", "demands"), [(10, 4), (100, 4), (30, 40)])
def test_half_of_the_demands_go_the_long_way_round_a_ring(nodes, demands):
    ring = OpticalNetwork.from_graph(nx.cycle_graph(nodes))
    plan = plan_demands(ring, [Demand("0", ["1"])] * demands, time_limit=100)
    half = demands // 2
    assert (plan.wavelengths, plan.channels, plan.proven) == (half, half * nodes, True)


@pytest.mark.parametrize(("demands", "unserved"), [(4, 0), (5, 1)])
def test_under_a_cap_the_long_way_round_serves_more(demands, unserved):
    ring = OpticalNetwork.from_graph(nx.cycle_graph(30))
    plan = plan_demands(ring, [Demand("0", ["1"])] * demands, wavelengths=2, time_limit=100)
    assert len(plan.unserved) == unserved


@pytest.mark.slow
def test_a_detour_is_taken_even_in_a_wider_mode():
    graph = nx.cycle_graph(12)
    nx.set_edge_attributes(graph, 300, "km")
    ring = OpticalNetwork.from_graph(graph, slots=40, transceivers="deeprmsa")
    plan = plan_demands(ring, [Demand("0", ["1"])] * 4, time_limit=100)
    assert sorted(forest.trees[0].slots for forest in plan.forests) == [3, 3, 3, 9]
    assert plan.wavelengths == 9


def test_it_stops_at_the_bound_and_gives_the_same_plan_again():
    graph = nx.Graph((f.a, f.b, {"km": 1}) for f in load_topology("nsfnet").fibres)
    network = OpticalNetwork.from_graph(graph, fibre_pairs=True)
    listed = [(a, [b]) for a in graph for b in graph if a != b]
    demands = [Demand(*each) for each in listed]
    plan = plan_demands(network, demands, time_limit=200)
    assert (plan.wavelengths, plan.proven) == (13, True)
    check_plan(graph, [], listed, plan, pairs=True)
    assert plan == plan_demands(network, demands, time_limit=200)
    assert network.utilisation() == 0


def crossing_demands():
    """Okamura and Seymour's example, in which no cut is full. The idle tail hides the total."""
    graph = nx.Graph(["ax", "ay", "az", "bx", "by", "bz", "ap", "pq", "qr"])
    return graph, [(source, [end]) for source, end in ["ab", "xy", "yz", "zx"] * 2]


def test_the_solver_proves_what_no_cut_can():
    graph, listed = crossing_demands()
    plan = plan_demands(OpticalNetwork.from_graph(graph), [Demand(*each) for each in listed])
    assert (plan.wavelengths, plan.channels) == fewest(graph, [], listed, pairs=False) == (3, 16)
    assert (plan.lower_bound, plan.proven) == (3, True)
    why, _, fibres = plan.bound_reason.partition("; the tightest include ")
    assert why.startswith("some fibre must carry 3 sessions")
    assert set(fibres.split(", ")) <= {"a-x", "a-y", "a-z", "b-x", "b-y", "b-z"}


def test_without_the_solver_the_plan_is_the_same_but_not_proven(monkeypatch):
    monkeypatch.setitem(sys.modules, "ortools", None)
    graph, listed = crossing_demands()
    plan = plan_demands(OpticalNetwork.from_graph(graph), [Demand(*each) for each in listed])
    assert (plan.wavelengths, plan.lower_bound, plan.proven) == (3, 2, False)


def test_the_fibres_count_is_no_cap_but_one_that_is_given_is():
    demands = [Demand("0", ["1"])] * 50
    assert plan_demands(RING, demands).wavelengths == 25
    capped = plan_demands(RING, demands, wavelengths=3, time_limit=0.3)
    assert (capped.wavelengths, len(capped.unserved), capped.proven) == (3, 44, False)
    assert set(capped.unserved.values()) == {"no room was found in 3 wavelengths"}
    assert [at for at, forest in enumerate(capped.forests) if not forest] == list(capped.unserved)


def test_under_a_cap_one_long_demand_gives_way_to_several_short_ones():
    line = OpticalNetwork.from_graph(nx.path_graph(5))
    demands = [Demand("0", ["4"]), *(Demand(str(n), [str(n + 1)]) for n in range(4))]
    assert list(plan_demands(line, demands, wavelengths=1).unserved) == [0]


def test_it_keeps_off_what_is_reserved_or_cut_and_says_who_is_out_of_reach():
    network = RING.copy()
    network.reserve(route(network, "0", ["1"]))
    network.set_faults(cut=["0-3"])
    demands = [Demand("0", ["3"]), Demand("0", ["2"], Limits(max_hops=1)), Demand("0", [])]
    plan = plan_demands(network, demands)
    assert (plan.forests[0].cost, plan.wavelengths, plan.forests[2].trees) == (3, 2, ())
    assert plan.unserved == {1: "cannot serve 2: it is beyond the reach limit"}
    network.reserve(plan.forests[0])


@pytest.mark.slow
@pytest.mark.parametrize("pairs", [False, True])
def test_limits_and_modes_hold_on_a_flexible_grid(pairs):
    rng = random.Random(2)
    graph, splitters, *_ = oracle.random_case(rng, (10, 10))
    options = {"slots": 300, "transceivers": "deeprmsa", "fibre_pairs": pairs}
    network = OpticalNetwork.from_graph(graph, splitters, **options)
    demands = [
        Demand(*each, Limits(gbps=rng.randint(25, 100), max_hops=rng.choice([None, 5])))
        for each in random_list(rng, graph, 30, 4)
    ]
    plan = plan_demands(network, demands, time_limit=2)
    assert not plan.unserved
    oracle.check_spectrum(graph, [each.to_dict() for each in plan.forests], plan.wavelengths, pairs)
    for demand, forest in zip(demands, plan.forests, strict=True):
        validate(network, forest, **demand.limits.options())
    assert (
        plan.lower_bound
        <= plan.wavelengths
        < plan_demands(network, demands, time_limit=1e-9).wavelengths
    )


def test_an_interrupt_keeps_the_best_plan_so_far():
    def interrupt(*_):
        raise KeyboardInterrupt

    plan = plan_demands(RING, [Demand("0", ["1"])] * 50, progress=interrupt)
    assert (plan.interrupted, plan.unserved) == (True, {})
    network = OpticalNetwork.from_graph(nx.cycle_graph(4), wavelengths=plan.wavelengths)
    for forest in plan.forests:
        network.reserve(forest)


@pytest.mark.slow
def test_a_dense_torus_comes_within_one_of_its_bound():
    torus = nx.convert_node_labels_to_integers(nx.grid_2d_graph(4, 9, periodic=True))
    demands = [Demand(str(a), [str(b)]) for a, b in itertools.permutations(torus, 2)]
    random.Random(1).shuffle(demands)
    seen = []

    def stop_near_the_bound(wavelengths, bound, unserved):
        seen.append(wavelengths)
        if wavelengths <= bound + 1:
            raise KeyboardInterrupt

    network = OpticalNetwork.from_graph(torus, fibre_pairs=True)
    plan = plan_demands(network, demands, time_limit=200, progress=stop_near_the_bound)
    assert plan.lower_bound == 40 and plan.wavelengths <= 41 < seen[0]


@pytest.mark.slow
@pytest.mark.parametrize("protection", [None, "1+1"])
@pytest.mark.parametrize("grid", [{}, {"slots": 200, "transceivers": "deeprmsa"}])
def test_negotiating_alone_saves_slots_and_ends_with_none_shared(grid, protection, monkeypatch):
    def negotiate_only(search, *_):
        for _ in itertools.islice(search.negotiate(), 300):
            pass

    rng, network = random.Random(5), load_topology("nsfnet").network(["6"], **grid)
    network.reserve(route(network, "1", ["2", "3"]))
    limits = Limits(protection=protection)
    demands = [Demand(*each, limits) for each in random_list(rng, network.nodes, 10, 3)]
    first = plan_demands(network, demands, time_limit=1e-9)
    monkeypatch.setattr("optical_model.planning.planner.improve", negotiate_only)
    plan = plan_demands(network, demands, time_limit=100)
    assert plan.wavelengths < first.wavelengths
    for forest in plan.forests:
        network.reserve(forest)


def test_nothing_and_nonsense():
    assert (plan_demands(RING, []).wavelengths, plan_demands(RING, []).proven) == (0, True)
    with pytest.raises(InvalidInput, match="demand 2: unknown node '9'"):
        plan_demands(RING, [Demand("0", ["1"]), Demand("0", ["9"])])
    with pytest.raises(InvalidInput, match="demand 1: it must be a Demand"):
        plan_demands(RING, [("0", ["1"])])
    with pytest.raises(InvalidInput, match="its slots are the cap"):
        plan_demands(OpticalNetwork.from_graph(nx.path_graph(2), slots=8), [], wavelengths=4)


@pytest.mark.slow
def test_a_protected_demand_counts_twice_and_one_that_cannot_be_is_named():
    graph = nx.Graph(["ab", "bc", "cd", "da", "dx"])
    network, safe = OpticalNetwork.from_graph(graph), Limits(protection="1+1")
    demands = [Demand("a", ["b"], safe)] * 3 + [Demand("a", ["x"], safe)]
    demands.append(Demand("a", ["c", "x"], Limits(protection="best-effort")))
    plan = plan_demands(network, demands, time_limit=1)
    assert list(plan.unserved) == [3]
    assert "all its paths share the fibre d-x" in plan.unserved[3]
    assert "a protected session counts twice" in plan.bound_reason
    assert (plan.lower_bound, plan.forests[0].total_cost) == (4, 4)
    assert "d-x" in plan.forests[4].to_dict()["why_unprotected"]["x"]


@pytest.mark.slow
@pytest.mark.parametrize("grid", [{}, {"slots": 400, "transceivers": "deeprmsa"}])
@pytest.mark.parametrize("pairs", [False, True])
def test_protected_and_plain_demands_share_a_plan(grid, pairs):
    rng, topology = random.Random(3), load_topology("nsfnet")
    network = topology.network(["8"], fibre_pairs=pairs, **(grid or {"wavelengths": 200}))
    demands = [
        Demand(*each, Limits(protection=rng.choice([None, "1+1", "1+1"])))
        for each in random_list(rng, network.nodes, 40, 4)
    ]
    first, plan = (plan_demands(network, demands, time_limit=limit) for limit in (1e-9, 3))
    assert plan.lower_bound <= plan.wavelengths < first.wavelengths
    for demand, forest in zip(demands, plan.forests, strict=True):
        validate(network, forest, **demand.limits.options())
        network.reserve(forest)
    assert max(slot for _, slot in network.channels(*plan.forests)) == plan.wavelengths


@pytest.mark.slow
def test_a_leg_is_spread_over_wavelengths_where_that_saves_one():
    graph = nx.Graph(["hb", "hw", "wc", "cl", "lg", "gs", "sd", "db", "hl", "ct"])
    graph.add_edges_from(["hg", "hs"], risks="duct")
    safe, best_effort = Limits(protection="1+1"), Limits(protection="best-effort")
    demands = [
        Demand("h", list("gsc"), safe),
        Demand("c", list("bdt"), best_effort),
        Demand("h", ["c"]),
        Demand("b", ["l"], safe),
        Demand("g", ["w"]),
        Demand("d", list("hltw")),
    ]
    network = OpticalNetwork.from_graph(graph, ["h"], wavelengths=4)
    plan = plan_demands(network, demands, time_limit=100)
    assert (plan.wavelengths, plan.proven) == (4, True)
    # Alone, each leg of the protected demands fits one tree. In the plan, some leg has two.
    alone = [route_demand(network, demand, "hslt-plus") for demand in demands]
    most_trees = [
        max(len(leg.trees) for forest in forests if forest.backup for leg in forest.legs)
        for forests in (alone, plan.forests)
    ]
    assert most_trees == [1, 2]
    for forest in plan.forests:
        network.reserve(forest)


@pytest.mark.parametrize("protection", ["1+1", "best-effort"])
def test_a_protected_demand_that_just_fits_a_cap_is_served_and_bounded(protection):
    triangle = OpticalNetwork.from_graph(nx.cycle_graph("abc"))
    demands = [Demand("a", ["b", "c"], Limits(protection=protection))]
    plan = plan_demands(triangle, demands, wavelengths=2)
    assert (plan.unserved, plan.forests[0].unprotected) == ({}, ())
    assert (plan.wavelengths, plan.proven) == (2, True)


@pytest.mark.parametrize("protection", [None, "1+1"])
def test_the_time_limit_holds_in_the_first_plan_too(protection, monkeypatch):
    readings = itertools.count()
    monkeypatch.setattr(time, "monotonic", lambda: next(readings) / 100)
    demands = [Demand("0", ["1"], Limits(protection=protection))] * 1000
    plan = plan_demands(RING, demands, time_limit=2)
    assert next(readings) < 210
    served = len(demands) - len(plan.unserved)
    assert 0 < served < 200 and all(plan.forests[:served]) and not plan.proven
    assert 0 < plan.lower_bound <= plan.wavelengths
    assert set(plan.unserved.values()) == {"the time ran out before it was routed"}


def test_a_short_list_gets_its_first_plan_and_bound_under_any_limit():
    line = OpticalNetwork.from_graph(nx.path_graph(4))
    plan = plan_demands(line, [Demand("0", ["3"]), Demand("1", ["2"])], time_limit=1e-9)
    assert (plan.wavelengths, plan.lower_bound) == (2, 2)


@pytest.mark.slow
def test_an_interrupt_at_any_moment_leaves_a_plan_that_can_be_lit(monkeypatch):
    protected = Demand("1", ["3"], Limits(protection="1+1"))
    demands, clock, kinds = [Demand("0", ["1", "2"]), protected] * 4, time.monotonic, set()
    for moment in range(1, 400, 7):
        readings = itertools.count()

        def interrupting(readings=readings, moment=moment):
            if next(readings) == moment:
                raise KeyboardInterrupt
            return clock()

        with monkeypatch.context() as patched:
            patched.setattr(time, "monotonic", interrupting)
            plan = plan_demands(RING, demands)
        network = RING.copy()
        for forest in filter(None, plan.forests):
            network.reserve(forest)
        kinds.add((plan.interrupted, *set(plan.unserved.values())))
    assert kinds >= {(True,), (True, "the search was interrupted before it was routed")}


def test_a_bound_above_a_plan_is_a_fault_and_no_proof(monkeypatch):
    wrong = Bound(7, "a wrong reason")
    monkeypatch.setattr("optical_model.planning.schedule.lower_bounds", lambda *_: iter([wrong]))
    with pytest.warns(RuntimeWarning, match="a bound of 7 was set aside"):
        plan = plan_demands(RING, [Demand("0", ["1"])] * 4)
    assert (plan.lower_bound, plan.proven, plan.unserved) == (0, False, {})
    assert "a fault in lightforest" in plan.bound_reason
    assert not Plan(plan.forests, {}, 4, 7, wrong.reason).proven
