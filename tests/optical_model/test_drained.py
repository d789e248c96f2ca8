"""A drained fibre keeps its light, and takes no more."""

import pickle

import networkx as nx
import pytest

from optical_model import (
    ALGORITHMS,
    Blocked,
    Demand,
    InvalidInput,
    Limits,
    OpticalNetwork,
    plan_demands,
    reshape,
    route,
)
from optical_model.bulk import BulkRouter
from optical_model.explicit_route import read_forest


def network_of(*pairs, **grid):
    return OpticalNetwork.from_graph(nx.MultiGraph((a, b, {"km": 50}) for a, b in pairs), **grid)


def ring(**grid):
    return network_of("ab", "bc", "cd", "de", "ea", **grid)


def fibres(forest):
    return {link.fibre for tree in forest.all_trees for link in tree.links}


def refusal(network, name, algorithm="hslt", **limits):
    with pytest.raises(Blocked) as raised:
        route(network, "a", [name], algorithm, **limits)
    return raised.value.causes[name], raised.value.reasons[name]


@pytest.mark.parametrize("algorithm", list(ALGORITHMS))
def test_every_algorithm_keeps_off_it_and_blames_it_only_when_it_is_to_blame(algorithm):
    network = ring(wavelengths=1)
    network.set_faults(drained=["a-b"])
    round_about = route(network, "a", ["b"], algorithm)
    assert fibres(round_about) == {"a-e", "d-e", "c-d", "b-c"}
    cause, words = refusal(network, "b", algorithm, protection="1+1")
    assert (cause, "fibre a-b is drained" in words) == ("drained", True)

    network.reserve(round_about)
    cause, words = refusal(network, "b", algorithm)
    assert (cause, "while fibre a-b is drained" in words) == ("spectrum", True)
    assert "drained" not in refusal(network, "e", algorithm)[1]

    network.set_faults(cut=["b-c"], drained=["a-b"])
    assert refusal(network, "b", algorithm) == (
        "drained",
        "fibre a-b is drained, and no other fibres lead there",
    )
    network.set_faults(cut=["a-b", "b-c"], drained=["a-b"])
    assert refusal(network, "b", algorithm)[0] == "disconnected"


@pytest.mark.parametrize("grid", [{}, {"slots": 40}])
def test_a_limit_is_blamed_only_if_it_would_refuse_without_the_drain(grid):
    network = ring(**grid)
    network.set_faults(drained=["a-b", "d-e"])
    assert refusal(network, "c", max_hops=1)[0] == "reach"
    network.set_faults(drained=["a-b"])
    assert refusal(network, "b", max_km=100) == (
        "drained",
        "fibre a-b is drained, and no other way keeps within the limits",
    )


def test_a_bridge_is_not_blamed_on_a_drain():
    network = network_of("ab", "bc", "ca", "cd")
    network.set_faults(drained=["a-b"])
    assert refusal(network, "d", protection="1+1")[0] == "protection"


def test_a_way_round_of_unknown_length_is_no_bad_input():
    network = OpticalNetwork.from_graph(nx.Graph([("a", "b", {"km": 5}), "ac", "cb"]))
    network.set_faults(drained=["a-b"])
    assert refusal(network, "b", max_km=100)[0] == "drained"


def test_reshape_leaves_its_light_alone_but_adds_none():
    network = ring()
    lit, other = route(network, "a", ["b"]), route(network, "c", ["b"])
    network.reserve(lit)
    network.set_faults(drained=["a-b"])
    assert reshape(network, lit, ["b"]) == (lit, {})
    assert fibres(reshape(network, other, ["b", "a"])[0]) == {"b-c", "c-d", "d-e", "a-e"}
    second, _ = reshape(network, other, ["b"], protection="1+1")
    assert second.unprotected_reasons["b"].cause == "drained"


def test_a_given_forest_is_refused_or_takes_a_parallel_fibre():
    network = network_of("ab", "ab")
    forest = route(network, "a", ["b"])
    (taken,) = fibres(forest)
    network.set_faults(drained=[taken])
    with pytest.raises(Blocked, match="which is drained") as raised:
        network.require_room(forest)
    assert raised.value.causes == {"b": "drained"}
    given = {"trees": [{"wavelength": 1, "links": [{"from": "a", "to": "b"}]}]}
    assert taken not in fibres(read_forest(network, Demand("a", ["b"]), given, "hslt"))


def test_every_view_of_the_network_keeps_the_drain():
    network = network_of("ab", "ac", "cb", "ad", "de", "eb")
    network.set_faults(drained=["a-b"])
    for view in (network.copy(), network.snapshot(), pickle.loads(pickle.dumps(network))):
        assert route(view, "a", ["b"]).cost == 2
    assert fibres(plan_demands(network, [Demand("a", ["b"])]).forests[0]).isdisjoint(["a-b"])
    router = BulkRouter(network, "ksp-ff", Limits())
    router.set_cuts({"a-c"})
    assert router.admit(router.request([0, 1])).forest.cost == 3


def test_an_unknown_fibre_changes_nothing_and_no_arguments_ends_a_drain():
    network = ring()
    network.set_faults(drained="a-b")
    with pytest.raises(InvalidInput, match="unknown fibre 'b-a'; nearest ids: a-b"):
        network.set_faults(drained=["b-a"])
    assert route(network, "a", ["b"]).cost == 4
    network.set_faults()
    assert route(network, "a", ["b"]).cost == 1
