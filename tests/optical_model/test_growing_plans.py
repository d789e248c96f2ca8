import random

import networkx as nx
import pytest

from optical_model import Demand, InvalidInput, Limits, OpticalNetwork, plan_demands, route
from tests.optical_model.test_planning import check_plan, random_list
from tests.support import oracle
from tests.support.plan_oracle import fewest
from tests.support.regenerated import line


@pytest.mark.slow
@pytest.mark.parametrize("pairs", [False, True])
def test_growing_moves_nothing_and_agrees_with_an_exact_solver(pairs):
    rng, proofs = random.Random(3), 0
    for _ in range(15):
        graph, splitters, *_ = oracle.random_case(rng, (4, 7))
        old, new = (random_list(rng, graph, rng.randint(2, 4), 3) for _ in range(2))
        network = OpticalNetwork.from_graph(graph, splitters, fibre_pairs=pairs)
        scratch, kept = network.copy(), []
        for source, members in old * 2:
            kept.append(route(scratch, source, members))
            scratch.reserve(kept[-1])
        kept = kept[len(old) :]  # which leaves gaps below them
        plan = plan_demands(network, [Demand(*each) for each in new], existing=kept, time_limit=100)
        assert list(plan.forests[: len(old)]) == kept
        check_plan(graph, splitters, old + new, plan, pairs)
        trees = [tree for forest in kept for tree in forest.trees]
        lit = {(link.tail, link.head, tree.wavelength) for tree in trees for link in tree.links}
        wavelengths, channels = fewest(graph, splitters, new, pairs, lit)
        assert (plan.wavelengths, plan.channels) == (wavelengths, channels + len(lit))
        assert plan.lower_bound <= wavelengths
        proofs += plan.proven
    assert proofs >= 12


def test_what_is_lit_counts_in_the_figures_and_the_bound():
    network = OpticalNetwork.from_graph(nx.path_graph("abc"), slots=100, transceivers="deeprmsa")
    network.hold_channels("others", [("b-c", 66)])
    plan = plan_demands(network, [Demand("a", ["b"], Limits(mode="BPSK", gbps=25))])
    assert plan.forests[0].trees[0].wavelength == 1
    assert (plan.wavelengths, plan.lower_bound) == (66, 66)
    assert plan.bound_reason == "slot 66 is lit already"


@pytest.mark.parametrize("is_reserved", [False, True])
def test_the_bound_adds_the_new_to_the_old(is_reserved):
    graph = nx.cycle_graph(6)
    nx.add_path(graph, [5, 6, 7, 8])  # so that only a cut shows the bound
    network = OpticalNetwork.from_graph(graph)
    old = plan_demands(network, [Demand("0", ["3"])] * 4)
    for forest in old.forests if is_reserved else ():
        network.reserve(forest)
    plan = plan_demands(network, [Demand("1", ["4"])] * 3, existing=old.forests)
    assert (plan.wavelengths, plan.lower_bound) == (4, 4)
    assert "7 sessions" in plan.bound_reason


def test_an_unserved_demand_is_numbered_after_the_existing_and_their_regenerators_stay_taken():
    network = line("abcde", {"c": 1})
    old = plan_demands(network, [Demand("a", ["e"])])
    plan = plan_demands(network, [Demand("a", ["b"]), Demand("e", ["a"])], existing=old.forests)
    assert plan.unserved == {2: "cannot serve a: no regenerator is free at c"}


def test_an_existing_forest_that_does_not_fit_is_refused_by_name():
    ring = OpticalNetwork.from_graph(nx.cycle_graph(4))
    forest, demands = route(ring, "0", ["1"]), [Demand("2", ["3"])]
    with pytest.raises(InvalidInput, match=r"existing forest 2, from 1 to 0, .* taken"):
        plan_demands(ring, demands, existing=[forest, route(ring, "1", ["0"])])
    with pytest.raises(InvalidInput, match="existing forest 1 must be a LightForest"):
        plan_demands(ring, demands, existing=[forest.to_dict()])
    ring.set_faults(cut=["0-1"])
    with pytest.raises(InvalidInput, match=r"existing forest 1, .* cut"):
        plan_demands(ring, demands, existing=[forest])
