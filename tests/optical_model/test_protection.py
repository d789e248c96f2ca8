import pickle
import random
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import combinations, permutations, product

import networkx as nx
import pytest

from optical_model import (
    ALGORITHMS,
    Blocked,
    Demand,
    InvalidForest,
    InvalidInput,
    Limits,
    OpticalNetwork,
    reshape,
    route,
    validate,
)
from optical_model.bulk import BulkRouter, Light
from optical_model.explicit_route import read_forest
from optical_model.protection import protect
from optical_model.solving import solve
from tests.support import oracle

# The shortest path, s-a-b-t, leaves no other.
TRAP = ["sa", "ab", "bt", "sc", "cd", "db", "ae", "ef", "ft"]
BOWTIE = ["sa", "sb", "am", "bm", "mc", "md", "ct", "dt"]


def ring(size=6, **options):
    return OpticalNetwork.from_graph(nx.cycle_graph(size), **options)


def risky_case(rng, nodes=(5, 12)):
    graph, splitters, source, destinations = oracle.random_case(rng, nodes)
    for _ in range(len(graph) // 2):
        graph.add_edge(*rng.sample(sorted(graph), 2), km=rng.randint(1, 9) * 100)
    for risk in range(rng.choice([0, 1, 3])):
        for edge in rng.sample(list(graph.edges), 2):
            graph.edges[edge].setdefault("risks", []).append(f"duct {risk}")
    return graph, splitters, source, destinations[:6]


def failures(graph, nodes):
    """Each as the node that fails, if any, and the links that go with it."""
    links = {frozenset(edge): graph.edges[edge].get("risks", ()) for edge in graph.edges}
    yield from ((None, {link}) for link in links)
    for risk in sorted({risk for risks in links.values() for risk in risks}):
        yield None, {link for link, risks in links.items() if risk in risks}
    yield from ((node, {link for link in links if node in link}) for node in graph if nodes)


def lit_without(leg, broken):
    """Who still gets light from a leg's JSON."""
    found = set()
    for tree in leg["trees"]:
        lit, first = {None, leg["source"]}, {}
        for link in tree["links"]:
            feed = link.get("feed", link["from"])
            works = feed in lit and {link["from"], link["to"]} not in broken
            first[link["to"]] = first.get(link["to"], False) or works
            if works:
                lit.add(link["fibre"] if "feed" in link else link["to"])
        found.update(name for name in tree["destinations"] if first[name])
    return found


def check_survives(graph, forest, nodes):
    document = forest.to_dict()
    protected = set(forest.served) - set(document["unprotected"])
    for node, broken in failures(graph, nodes):
        lit = lit_without(document, broken) | lit_without(document["backup"], broken)
        assert node == forest.source or protected - {node} <= lit


def can_be_protected(graph, source, name, nodes, max_hops=None):
    paths = nx.all_simple_edge_paths(graph, source, name, cutoff=max_hops)
    kinds = [broken for node, broken in failures(graph, nodes) if node not in (source, name)]
    exposed = [
        {at for at, broken in enumerate(kinds) if broken.intersection(map(frozenset, path))}
        for path in paths
    ]
    return any(one.isdisjoint(other) for one, other in combinations(exposed, 2))


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_no_fibre_or_risk_darkens_anyone_who_could_be_protected(algorithm):
    rng, protected = random.Random(algorithm), 0
    for _ in range(12 if algorithm == "exact" else 80):
        graph, splitters, source, destinations = risky_case(
            rng, (5, 7 if algorithm == "exact" else 9)
        )
        pairs, nodes = rng.random() < 0.5, rng.random() < 0.3
        hops = nx.eccentricity(graph, source) + 1
        hops = hops if ALGORITHMS[algorithm].reach_limit and rng.random() < 0.4 else None
        network = OpticalNetwork.from_graph(graph, splitters, fibre_pairs=pairs)
        options = {"protection": "best-effort", "node_disjoint": nodes, "max_hops": hops}
        forest = route(network, source, destinations, algorithm, **options)
        able = [n for n in destinations if can_be_protected(graph, source, n, nodes, hops)]
        document = forest.to_dict()
        oracle.check_forest(graph, splitters, source, destinations, document, (), pairs)
        taken = oracle.channels(document, pairs)
        oracle.check_forest(graph, splitters, source, able, document["backup"], taken, pairs)
        check_survives(graph, forest, nodes)
        assert all(far.hops <= (hops or 99) for leg in forest.legs for far in leg.reach().values())
        assert all(
            why.startswith(("all its paths", "no two paths"))
            for why in forest.why_unprotected.values()
        )
        protected += len(able)
    assert protected > 20


@pytest.mark.slow
@pytest.mark.parametrize("flexible", [False, True])
@pytest.mark.parametrize("pairs", [False, True])
def test_joins_leaves_and_repairs_keep_the_legs_apart_and_move_no_light(flexible, pairs):
    rng, lost = random.Random(1), 0
    grid = {"slots": 40, "transceivers": "deeprmsa"} if flexible else {"wavelengths": 4}
    for _ in range(25):
        graph, splitters, *_ = risky_case(rng, (7, 12))
        network = OpticalNetwork.from_graph(graph, splitters, fibre_pairs=pairs, **grid)
        names, nodes, forests = sorted(graph), rng.random() < 0.3, []
        for algorithm in ("hslt", "hslt-plus", "hierarchy", "hslt-plus"):
            source, *members = rng.sample(names, rng.randint(2, 5))
            options = {"protection": "best-effort", "node_disjoint": nodes, "max_km": 4000}
            try:
                forests.append(route(network, source, members, algorithm, **options))
            except Blocked:
                continue
            network.hold(len(forests) - 1, forests[-1])
        for _ in range(10):
            cut = rng.sample(sorted(network.fibres), rng.randint(0, 1))
            network.set_faults(cut)
            for at, old in enumerate(forests):
                members = set(old.served) ^ {rng.choice(names)}
                new, dark = reshape(network, old, sorted(members - {old.source}), max_km=4000)
                validate(network, new, max_km=4000, protection="best-effort", node_disjoint=nodes)
                network.hold(at, new)
                forests[at] = new
                check_survives(graph, new, nodes)
                assert {*new.served, *dark} == members - {old.source}
                assert not {fibre for fibre, _ in new.channels()} & set(cut)
                assert new.why_unprotected.keys() == set(new.unprotected)
                lost += len(new.unprotected)
                for before, after in zip(old.legs, new.legs, strict=True):
                    for name, way in ways(before).items():
                        if name in members and not set(way[1]) & set(cut):
                            assert ways(after)[name] == way
            if flexible:
                legs = [leg.to_dict() for forest in forests for leg in forest.legs]
                oracle.check_spectrum(graph, legs, 40, pairs)
    assert lost


def ways(leg):
    return {
        name: (tree.run, [link.fibre for link in path])
        for tree in leg.trees
        for name, path in tree.paths().items()
    }


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("wavelengths", [1, 20])
def test_the_shortest_path_is_given_up_if_it_leaves_no_second(algorithm, wavelengths):
    network = OpticalNetwork.from_graph(nx.Graph(TRAP), wavelengths=wavelengths)
    assert route(network, "s", ["t"], algorithm).cost == 3
    forest = route(network, "s", ["t"], algorithm, protection="1+1")
    assert [leg.cost for leg in forest.legs] == [4, 4]
    network.reserve(forest)
    assert network.utilisation() == 8 / (9 * wavelengths)
    network.release(forest)
    assert network.utilisation() == 0


def test_a_join_avoids_that_trap_too_but_lit_light_stays_in_it():
    network = OpticalNetwork.from_graph(nx.Graph(TRAP))
    joined, _ = reshape(network, route(network, "s", [], protection="1+1"), ["t"])
    assert (joined.served, joined.unprotected) == (("t",), ())
    upgraded, _ = reshape(network, route(network, "s", ["t"]), ["t"], protection="1+1")
    assert (upgraded.cost, upgraded.unprotected) == (3, ("t",))
    assert "another pair of paths would do" in upgraded.why_unprotected["t"]
    assert joined.improves_on(upgraded)


@pytest.mark.parametrize("algorithm", ["hslt", "hslt-plus", "exact"])
def test_a_refusal_names_the_destination_and_what_all_its_paths_share(algorithm):
    graph = nx.Graph([*BOWTIE, "tx"])
    graph.add_edges_from(["sy", "ya"], risks="bridge")
    network = OpticalNetwork.from_graph(graph)
    shared = {"x": "the fibre t-x", "y": "the risk 'bridge'"}
    with pytest.raises(Blocked) as refusal:
        route(network, "s", ["t", "x", "y"], algorithm, protection="1+1")
    assert refusal.value.reasons == {
        name: f"all its paths share {what}, so it cannot be protected"
        for name, what in shared.items()
    }
    forest = route(network, "s", ["t", "x", "y"], algorithm, protection="best-effort")
    assert (forest.to_dict()["unprotected"], forest.backup.destinations) == (["x", "y"], ("t",))
    with pytest.raises(Blocked, match=r"cannot serve t: .* share the node m,"):
        route(network, "s", ["t"], algorithm, protection="1+1", node_disjoint=True)
    with pytest.raises(Blocked, match="all its paths within the limits share the fibre 0-1"):
        route(ring(), "0", ["1"], algorithm, protection="1+1", max_hops=4)


@pytest.mark.parametrize("algorithm", ["hslt", "hslt-plus", "exact"])
def test_a_lack_of_spectrum_is_told_from_a_lack_of_paths(algorithm):
    network = ring(wavelengths=1)
    network.reserve(route(network, "3", ["4"]))
    with pytest.raises(Blocked) as refusal:
        route(network, "0", ["1"], algorithm, protection="1+1")
    assert refusal.value.causes == {"1": "spectrum"}


def test_a_cut_with_no_way_round_leaves_the_backup_serving():
    network = ring(wavelengths=1)
    forest = route(network, "0", ["1"], protection="1+1")
    network.reserve(forest)
    network.set_faults(["0-1"])
    left, dark = reshape(network, forest, ["1"])
    assert (left.destinations, left.served, left.unprotected, dark) == ((), ("1",), ("1",), {})
    assert left.backup == forest.backup
    with pytest.raises(InvalidForest, match="only one leg serves 1"):
        validate(network, left, protection="1+1")
    network.release(forest)
    network.reserve(left)
    network.set_faults()
    assert reshape(network, left, ["1"]) == (forest, {})


def test_a_risk_that_is_named_later_moves_only_the_backup():
    graph = nx.Graph(["st", "sa", "at", "sb", "bc", "ct"])
    forest = route(OpticalNetwork.from_graph(graph), "s", ["t"], protection="1+1")
    graph.add_edges_from(["st", "at"], risks=[7])
    network = OpticalNetwork.from_graph(graph)
    with pytest.raises(InvalidForest, match="both paths to t depend on the risk '7'"):
        validate(network, forest)
    moved, _ = reshape(network, forest, ["t"])
    assert (moved.trees, moved.backup.cost) == (forest.trees, 3)


def test_legs_that_share_a_fibre_or_a_channel_are_invalid():
    network = ring()
    forest = route(network, "0", ["2", "4"], protection="1+1")
    twin = tuple(tree._replace(wavelength=9) for tree in forest.trees)
    with pytest.raises(InvalidForest, match=r"both paths to \d depend on the fibre"):
        network.reserve(replace(forest, backup=replace(forest.backup, trees=twin)))
    one, other = (route(network, "0", [name]) for name in "12")
    with pytest.raises(InvalidForest, match="two trees overlap on fibre 0-1"):
        network.reserve(replace(one, backup=other))


def test_a_protected_forest_is_read_back_and_pickled():
    network = OpticalNetwork.from_graph(nx.Graph([*BOWTIE, "tx"]))
    forest = route(network, "s", ["m", "t", "x"], protection="best-effort")
    assert pickle.loads(pickle.dumps(forest)).to_dict() == forest.to_dict()

    def read(document, protection):
        return read_forest(
            network, Demand("s", list("mtx"), Limits(protection=protection)), document
        )

    assert read(forest.to_dict(), "best-effort") == forest
    bare = {
        "trees": forest.to_dict()["trees"],
        "backup": {"trees": forest.backup.to_dict()["trees"]},
    }
    assert read(bare, "best-effort") == forest
    with pytest.raises(InvalidInput, match="only one leg serves x"):
        read(forest.to_dict(), "1+1")
    with pytest.raises(InvalidInput, match="`backup` if, and only if"):
        read(forest.to_dict(), None)


@pytest.mark.parametrize(
    "options", [{"protection": "1:1"}, {"protection": True}, {"node_disjoint": True}]
)
def test_senseless_protection_is_refused(options):
    with pytest.raises(InvalidInput, match="'1\\+1' or 'best-effort'"):
        route(ring(), "0", ["1"], **options)


def fewest_by_trying_all(graph, splitters, source, destinations):
    """Trees and then channels, over every choice of two paths each and of their trees."""

    def leg_cost(paths):
        costs = []
        for labels in product(range(len(paths)), repeat=len(paths)):
            trees = [
                nx.DiGraph(
                    [
                        arc
                        for path, at in zip(paths, labels, strict=True)
                        if at == label
                        for arc in path
                    ]
                )
                for label in set(labels)
            ]
            degrees = [(n, t.in_degree(n), t.out_degree(n)) for t in trees for n in t]
            if all(i <= 1 and (o <= 1 or n in (source, *splitters)) for n, i, o in degrees):
                costs.append((len(trees), sum(tree.size() for tree in trees)))
        return min(costs)

    leg_cost = cache(leg_cost)
    choices = []
    for name in destinations:
        paths = [tuple(path) for path in nx.all_simple_edge_paths(graph, source, name)]
        apart = (
            pair
            for pair in permutations(paths, 2)
            if len({*map(frozenset, sum(pair, ()))}) == sum(map(len, pair))
        )
        choices.append(list(apart))
    legs = (map(leg_cost, zip(*choice, strict=True)) for choice in product(*choices))
    return min(tuple(map(sum, zip(*both, strict=True))) for both in legs)


@pytest.mark.slow
def test_exact_and_hslt_plus_find_the_fewest_trees_and_then_channels():
    rng, beaten = random.Random(3), 0
    for _ in range(15):
        graph = nx.relabel_nodes(nx.cycle_graph(7), str)
        graph.add_edges_from(rng.sample(sorted(graph), 2) for _ in range(2))
        splitters = rng.sample(sorted(graph), rng.randint(0, 1))
        source, *destinations = rng.sample(sorted(graph), 4)
        network = OpticalNetwork.from_graph(graph, splitters)
        found = {
            name: route(network, source, destinations, name, protection="1+1")
            for name in ("hslt", "hslt-plus", "exact")
        }
        score = {name: (len(each.all_trees), each.total_cost) for name, each in found.items()}
        least = fewest_by_trying_all(graph, splitters, source, destinations)
        assert (score["exact"], score["hslt-plus"], found["exact"].proven) == (least, least, True)
        beaten += score["hslt"] > least
    assert beaten


@pytest.mark.slow
@pytest.mark.parametrize("pairs", [False, True])
def test_exact_improves_on_a_poor_start_when_wavelengths_are_few(pairs, monkeypatch):
    def poor_start(request):
        one_leg = request._replace(limits=Limits())
        return protect(request, solve(one_leg, ALGORITHMS["hslt"]).trees), None

    rng, improved = random.Random(4), 0
    for _ in range(15):
        graph, splitters, source, destinations = risky_case(rng, (5, 7))
        network = OpticalNetwork.from_graph(graph, splitters, 3, fibre_pairs=pairs)
        network.reserve(route(network, destinations[0], [source]))
        options = {"protection": "best-effort", "node_disjoint": rng.random() < 0.3}
        asked = (network, source, destinations[:3])
        poor, good = (route(*asked, name, **options) for name in ("hslt", "hslt-plus"))
        monkeypatch.setattr(
            "optical_model.algorithms.exact.protected.hslt_plus_protected", poor_start
        )
        best = route(*asked, "exact", **options)
        network.reserve(best)
        check_survives(graph, best, options["node_disjoint"])
        assert not (best.proven and good.improves_on(best))
        improved += best.improves_on(poor)
    assert improved


@pytest.mark.parametrize("algorithm", ["hslt", "hslt-plus"])
def test_a_study_takes_the_channels_that_route_would(algorithm, nsfnet):
    rng, twin, names = random.Random(5), nsfnet.copy(), list(nsfnet.nodes)
    router, admitted = BulkRouter(twin, algorithm, Limits(protection="1+1")), []
    for _ in range(30):
        members = rng.sample(range(14), 4)
        admitted.append(isinstance(router.admit(router.request(members)), Light))
        with suppress(Blocked):
            source, *others = (names[at] for at in members)
            nsfnet.reserve(route(nsfnet, source, others, algorithm, protection="1+1"))
        assert twin.occupancy.free == nsfnet.occupancy.free
    assert 10 < sum(admitted) < 30
