import os
import random
from collections import Counter
from contextlib import suppress

import pytest

from optical_model import (
    ALGORITHMS,
    Blocked,
    Demand,
    InvalidInput,
    Limits,
    Mode,
    OpticalNetwork,
    Transceivers,
    make_room,
    plan_demands,
    reshape,
    route,
    validate,
)
from optical_model.bulk import BulkRouter
from optical_model.explicit_route import read_forest
from tests.support.regenerated import fewest_regenerators, judge, mesh, reaching

TWO_MODES = Transceivers(
    "two", (Mode("far", 100, 2, max_km=1500), Mode("near", 100, 1, max_km=700))
)
SEEDS = range(int(os.environ.get("SEEDS", 20)))


def random_network(rng):
    graph = mesh(rng, rng.randint(6, 14))
    nodes = sorted(graph)
    return OpticalNetwork.from_graph(
        graph,
        splitters=rng.sample(nodes, rng.choice([0, 3, len(nodes)])),
        regenerators={node: rng.randint(1, 4) for node in rng.sample(nodes, len(nodes) // 2)},
        fibre_pairs=rng.random() < 0.5,
        **rng.choice([{"wavelengths": 3}, {"slots": 7, "transceivers": TWO_MODES}]),
    )


def random_demand(rng, network):
    source, *destinations = rng.sample(sorted(network.nodes), rng.choice([2, 2, 3, 5]))
    limits = rng.choice([{}, {}, {"max_hops": 5}, {"max_km": 2600}, {"metric": "km"}])
    if not network.grid.flexible and rng.random() < 0.6:
        limits["min_gsnr_db"] = 19
    protection = rng.choice([None, None, "1+1", "best-effort"])
    return Demand(source, destinations, Limits(protection=protection, **limits))


def swap(network, lit, old, new):
    validate(network, new)
    judge(network, new)
    if old is not None:
        network.release(old)
        lit.remove(old)
    if new.all_trees:
        network.reserve(new)
        lit.append(new)


def add(rng, network, lit):
    demand, algorithm = random_demand(rng, network), rng.choice(sorted(set(ALGORITHMS) - {"exact"}))
    with suppress(Blocked):
        try:
            forest, moves = make_room(network, demand, algorithm, rng.choice([0, 0, 3]))
        except InvalidInput as error:
            assert str(error).startswith(algorithm)
            return
        for old, new in moves:
            assert network.fits(new) and set(new.served) == set(old.served)
            swap(network, lit, old, new)
        assert network.fits(forest) and set(forest.destinations) == set(demand.destinations)
        again = read_forest(network, demand, forest.to_dict(), algorithm)
        assert [leg.to_dict()["trees"] for leg in again.legs] == [
            leg.to_dict()["trees"] for leg in forest.legs
        ]
        swap(network, lit, None, forest)


def change_members(rng, network, lit):
    old = rng.choice(lit)
    members = set(old.served) ^ {rng.choice(sorted(set(network.nodes) - {old.source}))}
    new, dark = reshape(network, old, sorted(members))
    assert {*new.served, *dark} == members
    for before, after in zip(old.legs, new.legs, strict=True):
        for name in members.intersection(before.destinations):
            fibres = [[link.fibre for link in leg.routes()[name]] for leg in (before, after)]
            assert fibres[0] == fibres[1]
    swap(network, lit, old, new)


def damaged(rng, network):
    node = rng.choice(sorted(network.nodes))
    pools = {name: each.regenerators for name, each in network.nodes.items()}
    network = network.with_regenerators(pools | {node: rng.randint(0, 3)})
    splitters = {name for name, each in network.nodes.items() if each.splitter}
    network = network.with_splitters(splitters ^ {node})
    network.set_faults(cut=rng.sample(sorted(network.fibres), rng.randint(0, 1)))
    return network


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_every_change_keeps_the_rules_and_the_pools(seed):
    rng = random.Random(seed)
    network, lit = random_network(rng), []
    for _ in range(40):
        draw = rng.random()
        if draw < 0.55 or not lit:
            add(rng, network, lit)
        elif draw < 0.8:
            change_members(rng, network, lit)
        elif draw < 0.9:
            network.release(lit.pop(rng.randrange(len(lit))))
        else:
            network = damaged(rng, network)
            for old in lit.copy():
                swap(network, lit, old, reshape(network, old, old.served)[0])
        used = sum((Counter(forest.regenerators) for forest in lit), Counter())
        assert +Counter(network.regenerators_in_use()) == used
        assert all(count <= network.nodes[site].regenerators for site, count in used.items())


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS[:6])
def test_a_plan_can_be_lit_as_a_whole(seed):
    rng = random.Random(seed)
    network = random_network(rng)
    demands = [random_demand(rng, network) for _ in range(8)]
    cap = None if network.grid.flexible else 3
    plan = plan_demands(network, demands, wavelengths=cap, time_limit=0.3)
    assert any(plan.forests)
    for forest in filter(None, plan.forests):
        swap(network, [], None, forest)


@pytest.mark.parametrize("algorithm", ["hslt", "hslt-plus", "ksp-ff"])
def test_a_study_takes_what_route_and_reserve_would(algorithm):
    rng = random.Random(2)
    graph = mesh(rng, 12)
    options = {"slots": 24, "transceivers": TWO_MODES, "regenerators": dict.fromkeys("258", 1)}
    network = OpticalNetwork.from_graph(graph, **options)
    bulk, refused = BulkRouter(network.snapshot(), algorithm, Limits()), set()
    for _ in range(70):
        request = bulk.request(rng.sample(range(12), 2))
        light = bulk.admit(request)
        try:
            network.reserve(forest := route(network, request.demand, algorithm))
            assert light.forest == forest
        except Blocked as blocked:
            assert [light] == list(blocked.causes.values())
            refused.add(light)
    assert "regenerator" in refused
    assert bulk.network.regenerators_in_use() == network.regenerators_in_use()


@pytest.mark.parametrize("seed", [23, 154, 475, 761])  # in each, its own trees block the last
def test_hslt_plus_is_not_refused_where_hslt_is_served(seed):
    rng = random.Random(seed)
    network = random_network(rng)
    for _ in range(6):
        source, *destinations = rng.sample(sorted(network.nodes), 5)
        try:
            forest = route(network, source, destinations)
        except Blocked:
            continue
        judge(network, route(network, source, destinations, "hslt-plus"))
        network.reserve(forest)


@pytest.mark.parametrize("receivers", [1, 5])
def test_hslt_plus_takes_the_fewest_regenerators(receivers):
    rng, taken = random.Random(receivers), 0
    for _ in range(50):
        graph = mesh(rng, 16)
        sites = rng.sample(sorted(graph), 11)
        options = {"slots": 20, "transceivers": reaching(1200), "splitters": list(graph)}
        network = OpticalNetwork.from_graph(graph, regenerators=dict.fromkeys(sites, 9), **options)
        source, *destinations = rng.sample(sorted(graph), receivers + 1)
        fewest = fewest_regenerators(graph, 1200, sites, source, destinations)
        if fewest is None:
            with pytest.raises(Blocked, match="no sites of regenerators bridge"):
                route(network, source, destinations, "hslt-plus")
        else:
            forest = route(network, source, destinations, "hslt-plus")
            judge(network, forest)
            assert sum(forest.regenerators.values()) == fewest
            taken += fewest
    assert taken > 20
