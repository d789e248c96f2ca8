"""Figures that are unknown, or that come in other types than Python's own."""

import json

import networkx as nx
import numpy as np
import pytest

from optical_model import ALGORITHMS, Blocked, InvalidInput, OpticalNetwork, reshape, route
from topology_discovery import load_topology

NEEDING = [{"metric": "km"}, {"max_km": 900}, {"mode": "100G"}]


@pytest.fixture
def partly_measured():
    lengths = {"sd": None, "sx": 100, "xd": 100, "dz": None}
    return OpticalNetwork.from_graph(nx.Graph([(*e, {"km": n}) for e, n in lengths.items()]))


@pytest.mark.parametrize("options", NEEDING)
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_light_goes_around_a_fibre_of_unknown_length(partly_measured, algorithm, options):
    chosen = ALGORITHMS[algorithm]
    if not (chosen.km_metric if "metric" in options else chosen.reach_limit):
        algorithm = "hslt"
    forest = route(partly_measured, "s", ["d"], algorithm, **options)
    assert forest.reach() == {"d": (2, 200)}
    with pytest.raises(InvalidInput, match=r"from d to z has no known length.* no way to z"):
        route(partly_measured, "s", ["d", "z"], algorithm, **options)
    assert route(partly_measured, "s", ["d"], algorithm).cost == 1


@pytest.mark.parametrize("options", NEEDING)
def test_so_does_a_join(partly_measured, options):
    forest = route(partly_measured, "s", [], **options)
    joined, refused = reshape(partly_measured, forest, ["d", "z"], **options)
    assert joined.reach() == {"d": (2, 200)}
    assert "known" in refused["z"]


def test_a_measured_way_that_is_too_long_is_blocked(partly_measured):
    with pytest.raises(Blocked, match="beyond the reach limit"):
        route(partly_measured, "s", ["d"], max_km=150)


@pytest.mark.parametrize("eight", [np.int64(8), np.uint8(8), 8.0, np.float32(8)])
@pytest.mark.parametrize("algorithm", ["hslt", "hslt-plus", "exact"])
def test_a_count_may_be_of_any_type_of_number(eight, algorithm):
    graph = nx.Graph([("a", "b", {"km": eight, "wavelengths": eight})])
    for network in (
        OpticalNetwork.from_graph(graph),
        OpticalNetwork.from_graph(graph, wavelengths=eight),
        load_topology("nsfnet").network(wavelengths=eight).with_optics(noise_figure_db=eight),
    ):
        assert network.free[0] == 0b111111110
        source, other, *_ = network.nodes
        options = {"max_hops": eight, "min_gsnr_db": eight, "time_limit": eight}
        forest = route(network, source, [other], algorithm, **options)
        assert json.loads(json.dumps(forest.to_dict()))["cost"] == 1


@pytest.mark.parametrize("name", ["max_hops", "max_km", "time_limit"])
@pytest.mark.parametrize("algorithm", ["hslt", "hslt-plus", "exact"])
def test_a_limit_beyond_any_float_is_no_limit(nsfnet, name, algorithm):
    assert route(nsfnet, "8", ["10"], algorithm, **{name: 10**400}).cost == 1


@pytest.mark.parametrize("value", ["8", [8], 1j, float("nan"), -(10**400)])
def test_what_is_no_figure_is_refused(nsfnet, value):
    for name in ("max_hops", "max_km", "time_limit", "min_gsnr_db"):
        with pytest.raises(InvalidInput, match=name):
            route(nsfnet, "8", ["10"], **{name: value})
    with pytest.raises(InvalidInput, match="span_km"):
        nsfnet.with_optics(span_km=value)
    with pytest.raises(InvalidInput, match="fibre a-b"):
        OpticalNetwork.from_graph(nx.Graph([("a", "b", {"km": value})]))


@pytest.mark.parametrize("value", [8.5, "8", 0, 10**400, float("nan")])
def test_what_is_no_count_is_refused(value):
    with pytest.raises(InvalidInput, match="wavelengths must be"):
        OpticalNetwork.from_graph(nx.path_graph(2), wavelengths=value)
