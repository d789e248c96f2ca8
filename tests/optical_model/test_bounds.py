import math
import random

import networkx as nx
import pytest

from optical_model import OpticalNetwork
from optical_model.planning.bounds import lower_bounds, solver_bounds
from optical_model.plant.transceivers import Signal
from optical_model.request import Request
from tests.support.plan_oracle import fewest, last_slot


def requests_for(graph, splitters, demands, pairs):
    network = OpticalNetwork.from_graph(graph, splitters, fibre_pairs=pairs)
    return [Request.checked(network, str(source), map(str, ends)) for source, ends in demands]


def best(requests):
    bounds = list(lower_bounds(requests, math.inf))
    values = [bound.value for bound in bounds]
    assert values == sorted(set(values))
    return bounds[-1]


def by_solver(requests):
    return max(bound.value for bound in solver_bounds(requests, 1, math.inf))


def small_case(seed, most_demands):
    """Some have parallel fibres, and half are unicast only."""
    rng = random.Random(seed)
    count = rng.randint(4, 6)
    graph = nx.MultiGraph((node, rng.randrange(node)) for node in range(1, count))
    for _ in range(rng.randint(0, 3)):
        graph.add_edge(*rng.sample(range(count), 2))
    for _, _, data in graph.edges(data=True):
        data["km"] = rng.randint(1, 4) * 100
    splitters = rng.sample(range(count), rng.choice([0, 1, 2]))
    demands = []
    for _ in range(rng.randint(2, most_demands)):
        source, *ends = rng.sample(range(count), rng.randint(2, 4) if seed % 2 else 2)
        demands.append((source, ends))
    return graph, splitters, demands


def test_the_oracle_knows_a_star():
    demands = [(1, [2, 3]), (2, [1])]
    assert fewest(nx.star_graph(3), [], demands, pairs=False) == (3, 6)
    assert fewest(nx.star_graph(3), [], demands, pairs=True) == (2, 6)
    assert fewest(nx.star_graph(3), [0], demands, pairs=True) == (1, 5)


@pytest.mark.slow
@pytest.mark.parametrize("pairs", [False, True])
def test_the_bound_never_exceeds_the_fewest_wavelengths(pairs):
    gaps = []
    for seed in range(40):
        case = small_case(seed, most_demands=6)
        optimum, requests = fewest(*case, pairs)[0], requests_for(*case, pairs)
        gaps.append(optimum - best(requests).value)
        assert by_solver(requests) <= optimum
    assert min(gaps) == 0
    assert gaps.count(0) >= 30


@pytest.mark.parametrize("pairs", [False, True])
def test_the_bound_never_exceeds_the_lowest_last_slot(pairs):
    reaches = [(2, 400), (3, 9000)]
    signals = tuple(Signal("any", slots, km) for slots, km in reaches)
    gaps = []
    for seed in range(12):
        graph, splitters, demands = small_case(seed, most_demands=3)
        network = OpticalNetwork.from_graph(graph, splitters, fibre_pairs=pairs, slots=100)
        requests = [
            Request.checked(network, str(source), map(str, ends))._replace(signals=signals)
            for source, ends in demands
        ]
        optimum = last_slot(graph, splitters, [(*each, reaches) for each in demands], pairs)
        assert by_solver(requests) <= optimum
        gaps.append(optimum - best(requests).value)
    assert min(gaps) == 0


@pytest.mark.parametrize("pairs", [False, True])
def test_the_solver_finds_every_cut_of_a_unicast_list(pairs):
    for seed in range(0, 40, 2):
        graph, splitters, demands = small_case(seed, most_demands=60)
        requests = requests_for(graph, splitters, demands, pairs)
        assert by_solver(requests) >= best(requests).value


def test_the_solver_stops_at_once_when_its_time_is_up():
    requests = requests_for(nx.cycle_graph(4), [], [(0, [2])], pairs=False)
    assert list(solver_bounds(requests, 1, deadline=0)) == []
