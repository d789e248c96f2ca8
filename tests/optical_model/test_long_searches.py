"""A search that may be long can be paused, put off, or ended by its time limit."""

import networkx as nx
import pytest

from optical_model import Blocked, Demand, Limits, OpticalNetwork, route
from optical_model.reshape import reshape_to
from optical_model.routing import route_demand
from optical_model.search import k_shortest
from topology_discovery import load_topology


@pytest.mark.parametrize("protection", [None, "best-effort"])
@pytest.mark.parametrize("grid", [{}, {"slots": 80, "transceivers": "deeprmsa"}])
@pytest.mark.parametrize("algorithm", ["hslt", "hierarchy", "member-only", "hslt-plus"])
def test_a_search_pauses_at_least_once_for_each_path(algorithm, grid, protection):
    network = OpticalNetwork.from_graph(nx.complete_graph(9), **grid)
    demand, pauses = Demand("0", list("12345678"), Limits(protection=protection)), []
    empty = route(network, "0", [], algorithm, protection=protection)
    forest = route_demand(network, demand, algorithm, pause=lambda: pauses.append("route"))
    reshape_to(network, empty, demand, pause=lambda: pauses.append("reshape"))
    assert min(pauses.count("route"), pauses.count("reshape")) >= 8 * len(forest.legs)


def test_second_legs_are_sought_only_for_those_named(nsfnet):
    empty = route(nsfnet, "8", [], protection="1+1")
    forest, dark = reshape_to(
        nsfnet, empty, Demand("8", ["2", "5", "11"], empty.limits), protecting=["5"]
    )
    assert (dark, forest.unprotected) == ({}, ("2", "11"))


def walled_in():
    """A grid with very many paths to its far corner, and no free wavelength at the end."""
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(8, 8))
    network = OpticalNetwork.from_graph(graph, wavelengths=1)
    network.reserve(route(network, "63", ["55", "62"]))
    return network


def test_ksp_ff_stops_at_its_time_limit():
    with pytest.raises(Blocked, match="on the 5 shortest paths that its time limit allowed"):
        route(walled_in(), "0", ["63"], "ksp-ff", paths=1000, time_limit=1e-9)


def test_ksp_ff_starts_on_no_further_destination_after_its_time_limit():
    star = OpticalNetwork.from_graph(nx.star_graph(3))
    with pytest.raises(Blocked) as refusal:
        route(star, "0", ["1", "2", "3"], "ksp-ff", time_limit=1e-9)
    assert refusal.value.causes == {"2": "timeout", "3": "timeout"}


def test_ksp_ff_tries_as_many_paths_as_are_asked_for_and_again_the_same():
    network = walled_in()
    for _ in range(2):
        with pytest.raises(Blocked, match=r"on its 12 shortest paths \("):
            route(network, "0", ["63"], "ksp-ff", paths=12)


def test_ksp_ff_finds_no_more_paths_than_it_needs(monkeypatch):
    k_shortest._known_paths.cache_clear()
    found, real = [], nx.shortest_simple_paths
    monkeypatch.setattr(
        nx, "shortest_simple_paths", lambda *given: (found.append(p) or p for p in real(*given))
    )
    route(load_topology("germany50").network(), "Kiel", ["Passau"], "ksp-ff", paths=1000)
    assert len(found) == 5
