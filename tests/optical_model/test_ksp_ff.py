"""The baselines on k shortest paths, against a plain search of every path."""

import math
import random

import networkx as nx
import pytest

from optical_model import Blocked, Demand, InvalidInput, Limits, OpticalNetwork, route
from optical_model.algorithms.ksp_ff import candidates
from optical_model.request import Request
from tests.support import oracle

SLOTS, PATHS = 16, 7


def mesh(seed):
    """No two of its paths are equally long."""
    rng, graph = random.Random(seed), nx.relabel_nodes(nx.wheel_graph(7), str)
    for _, _, fibre in graph.edges(data=True):
        fibre["km"] = rng.uniform(100, 1200)
    return graph


def first_fits(graph, taken, source, target, gbps, by_hops):
    """The first slot, nodes and mode on each path, or None."""

    def order(path):
        return len(path) * by_hops, nx.path_weight(graph, path, "km")

    for path in sorted(nx.all_simple_paths(graph, source, target), key=order)[:PATHS]:
        km = nx.path_weight(graph, path, "km")
        width, _, mode = min(  # of equally narrow modes, the one that reaches farthest
            (math.ceil(gbps / rate) + 1, -reach, name)
            for name, (rate, reach) in oracle.DEEPRMSA.items()
            if km <= reach
        )
        used = {slot for link, slot in taken if link in nx.utils.pairwise(path)}
        free = [n for n in range(1, SLOTS - width + 2) if used.isdisjoint(range(n, n + width))]
        yield (free[0], path, mode) if free else None


def described(tree):
    return tree.wavelength, [tree.links[0].tail] + [link.head for link in tree.links], tree.mode


@pytest.mark.parametrize(
    ("algorithm", "by_hops", "lowest_slot"),
    [("ksp-ff", False, False), ("ksp-ff-hops", True, False), ("ff-ksp", False, True)],
)
def test_each_baseline_chooses_as_its_definition_says(algorithm, by_hops, lowest_slot):
    rng, graph, taken, outcomes = random.Random(1), mesh(1), set(), set()
    network = OpticalNetwork.from_graph(
        graph, slots=SLOTS, transceivers="deeprmsa", fibre_pairs=True
    )
    for _ in range(90):
        (source, target), gbps = rng.sample(sorted(graph), 2), rng.randint(25, 100)
        demand = Demand(source, [target], Limits(gbps=gbps, paths=PATHS))
        expected = list(first_fits(graph, taken, source, target, gbps, by_hops))
        offered = candidates(Request.of(network, demand), by_hops)
        assert [each and described(each.finish()) for each in offered] == expected
        fits = [each for each in expected if each]
        if not fits:
            with pytest.raises(Blocked, match="on its 7 shortest paths"):
                route(network, demand, algorithm)
            outcomes.add("blocked")
            continue
        best = min(fits, key=lambda fit: fit[0]) if lowest_slot else fits[0]
        network.reserve(forest := route(network, demand, algorithm))
        (tree,) = forest.trees
        assert described(tree) == best
        slots = range(tree.wavelength, tree.wavelength + tree.slots)
        taken |= {((link.tail, link.head), slot) for link in tree.links for slot in slots}
        outcomes.add("first" if best is expected[0] else "later")
    assert outcomes == {"first", "later", "blocked"}


def test_paths_by_hops_cannot_minimise_kilometres():
    with pytest.raises(InvalidInput, match="cannot route by kilometres"):
        route(OpticalNetwork.from_graph(mesh(1)), "1", ["4"], "ksp-ff-hops", metric="km")


def test_ff_ksp_takes_the_lowest_that_it_has_found_when_its_time_is_over():
    network = OpticalNetwork.from_graph(nx.lollipop_graph(6, 1))
    network.reserve(route(network, "5", ["6"]))
    forest = route(network, "0", ["6"], "ff-ksp", paths=1000, time_limit=1e-9)
    assert (forest.cost, forest.trees[0].wavelength) == (2, 2)
