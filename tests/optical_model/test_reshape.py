import random

import networkx as nx
import pytest

from optical_model import ALGORITHMS, InvalidForest, OpticalNetwork, reshape, route, validate
from tests.support.oracle import check_forest, random_case
from topology_discovery import load_topology


def paths(forest):
    """For each destination, its wavelength and the fibres that bring it."""
    found = {}
    for tree in forest.trees:
        so_far = {None: ()}
        for link in tree.links:
            so_far[link.fibre] = (*so_far[link.feed], link.fibre)
            if link.tap:
                found[link.head] = (tree.wavelength, so_far[link.fibre])
    return found


def test_a_join_taps_then_grafts_then_opens_a_tree():
    network = OpticalNetwork.from_graph(nx.Graph(["sa", "ab", "bc", "ax"]))
    forest = route(network, "s", ["b"])
    sizes = []
    for name in "acx":
        network.hold("session", forest)
        forest, unserved = reshape(network, forest, [*forest.destinations, name])
        assert not unserved
        sizes.append((forest.link_stress, forest.cost))
    assert sizes == [(1, 2), (1, 3), (2, 5)]


def test_a_withdrawn_splitter_keeps_its_busiest_branch():
    graph = nx.Graph(["sm", "ma", "mb", "bc"])
    forest = route(OpticalNetwork.from_graph(graph, ["m"]), "s", ["a", "b", "c"])
    repaired, _ = reshape(OpticalNetwork.from_graph(graph), forest, forest.destinations)
    assert [tree.destinations for tree in repaired.trees] == [["b", "c"], ["a"]]


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_joins_leaves_and_cuts_never_move_working_light(algorithm):
    rng = random.Random(7)
    for _ in range(25):
        graph, splitters, source, members = random_case(rng, (5, 11))
        network = OpticalNetwork.from_graph(graph, splitters)
        limit = nx.eccentricity(graph, source) + 1 if ALGORITHMS[algorithm].reach_limit else None
        forest = route(network, source, members, algorithm, max_hops=limit)
        for _ in range(8):
            network.hold("session", forest)
            cut = rng.sample(sorted(network.fibres), rng.randint(0, 2))
            network.set_faults(cut)
            members = sorted(set(members) ^ {rng.choice(sorted(set(graph) - {source}))})
            before = paths(forest)
            forest, unserved = reshape(network, forest, members, max_hops=limit)

            whole = nx.restricted_view(graph, [], [tuple(fibre.split("-")) for fibre in cut])
            in_reach = nx.single_source_shortest_path_length(whole, source, limit)
            assert set(unserved) == set(members) - set(in_reach)
            validate(network, forest)
            check_forest(whole, splitters, source, set(members) - set(unserved), forest.to_dict())
            assert all(reach.hops <= (limit or 99) for reach in forest.reach().values())
            for name, (wavelength, fibres) in before.items():
                if name in members and not set(fibres) & set(cut):
                    assert paths(forest)[name] == (wavelength, fibres)


@pytest.mark.parametrize(("km", "way", "far"), [(150, 1, 150), (500, 2, 300), (None, 2, 300)])
def test_a_limit_is_checked_against_the_lengths_as_they_are_now(km, way, far):
    def triangle(direct):
        lengths = {"sd": direct, "sx": 150, "xd": 150}
        return OpticalNetwork.from_graph(nx.Graph([(*e, {"km": n}) for e, n in lengths.items()]))

    forest = route(triangle(100), "s", ["d"], max_km=400)
    fitted, _ = reshape(triangle(km), forest, ["d"], max_km=400)
    assert fitted.reach() == {"d": (way, far)}
    if way == 2:
        with pytest.raises(InvalidForest, match="d is beyond the reach limit"):
            validate(triangle(km), forest, max_km=400)
        assert reshape(triangle(km), forest, ["d"], max_km=200)[1] == {
            "d": "it is beyond the reach limit"
        }


def test_a_forest_keeps_its_threshold_unless_it_is_given_another():
    network = load_topology("sndlib/nobel-eu").network()
    forest = route(network, "Paris", ["Brussels"], mode="200G")
    kept, refused = reshape(network, forest, ["Brussels", "Athens"])
    assert (kept.destinations, kept.min_gsnr_db) == (("Brussels",), 22.5)
    assert "too noisy" in refused["Athens"]
    eased, refused = reshape(network, forest, ["Brussels", "Athens"], mode="100G")
    assert (eased.min_gsnr_db, refused) == (14, {})


@pytest.mark.parametrize(("metric", "way"), [("km", ("b-x", "d-x")), ("hops", ("a-d",))])
def test_a_join_takes_the_graft_that_is_shortest_in_its_metric(metric, way):
    lengths = {"sm": 10, "ma": 10, "mb": 10, "ad": 2000, "bx": 10, "xd": 10}
    network = OpticalNetwork.from_graph(nx.Graph([(*e, {"km": n}) for e, n in lengths.items()]))
    forest = route(network, "s", ["a", "b"], "member-only", metric="km")
    assert forest.link_stress == 2
    joined, _ = reshape(network, forest, ["a", "b", "d"], metric=metric)
    assert paths(joined)["d"][1][2:] == way
