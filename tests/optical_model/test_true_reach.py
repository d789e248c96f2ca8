"""A mode's own symbol rate, power and penalties."""

import math
import random
from itertools import pairwise, permutations
from unittest.mock import patch

import networkx as nx
import pytest

from optical_model import (
    Blocked,
    Demand,
    Fibre,
    Grid,
    InvalidForest,
    Limits,
    LineQuality,
    Mode,
    Node,
    OpticalNetwork,
    Optics,
    Transceivers,
    reshape,
    route,
    validate,
)
from optical_model.plant import safe_noise
from optical_model.plant.designed_lines import Carrier, DesignedLine
from optical_model.plant.impairments import Impairments
from optical_model.plant.penalties import worst_penalty_db
from optical_model.request import Request


def line(mode, *fibres, **optics):
    """Nodes 0, 1 and so on. Each fibre is its length, and its GSNR or None."""
    laid = [
        Fibre(str(at), str(at), str(at + 1), 1, km, *[db and LineQuality(db)] * 2)
        for at, (km, db) in enumerate(fibres)
    ]
    transceivers = Transceivers("own", (mode,)) if isinstance(mode, Mode) else mode
    nodes = [Node(str(at)) for at in range(len(fibres) + 1)]
    return OpticalNetwork(nodes, laid, Optics(**optics), Grid(slots=64, transceivers=transceivers))


def reached(network, **limits):
    found = []
    for name in list(network.nodes)[1:]:
        try:
            found += route(network, "0", [name], **limits).destinations
        except Blocked:
            continue
    return "".join(found)


def test_dispersion_ends_the_reach_of_version_5_however_quiet_the_fibres_are():
    fibres = [(400, 45), (12_000 / 16.7 - 400, 45), (1, 45)]
    assert reached(line("openroadm-v5", *fibres), mode="400G 16QAM") == "12"
    assert reached(line("openroadm-v5", *fibres, dispersion_ps_nm_km=22), mode="400G 16QAM") == "1"
    assert reached(line("openroadm", *fibres), mode="400G 16QAM") == "123"


def test_a_regenerator_starts_dispersion_and_noise_again():
    network = line("openroadm-v5", (700, 35), (700, 35)).with_regenerators({"1": 1})
    forest = route(network, "0", ["1", "2"], "hslt-plus", mode="400G 16QAM")
    assert (forest.regenerators, forest.gsnr_db["1"]) == ({"1": 1}, forest.gsnr_db["2"])


@pytest.mark.parametrize(("km", "is_lit"), [(190, True), (210, False)])
def test_a_penalty_is_added_to_what_a_mode_needs(km, is_lit):
    mode = Mode("it", 100, 4, 17, cd_penalties=((16.7 * 1000, 5),))  # 1 dB for 200 km
    assert bool(reached(line(mode, (km, 20), terminal_osnr_db=100))) == is_lit


@pytest.mark.parametrize(
    ("table", "optics"),
    [
        ({"pdl_penalties": ((2, 0),)}, {"node_pdl_db": 1}),  # four nodes
        ({"pdl_penalties": ((2.5, 0),)}, {"amplifier_pdl_db": 1}),  # six amplifiers
        ({"pmd_penalties": ((6.1, 0),)}, {"node_pmd_ps": 3}),
        ({"pmd_penalties": ((7.5, 0),)}, {"amplifier_pmd_ps": 3}),
        ({"pmd_penalties": ((0.65, 0),)}, {}),  # 264 km of fibre
    ],
)
def test_polarisation_adds_in_squares_up_to_its_limit(table, optics):
    assert reached(line(Mode("it", 100, 4, **table), *[(80, None)] * 5, **optics)) == "123"


def test_a_penalty_is_the_worst_in_its_range_and_infinite_beyond_the_table():
    table = ((-100, 2), (0, 0), (100, 1), (200, 0.5))
    ranges = [(0, 50), (-50, 50), (0, 200), (0, 201), (-101, 0)]
    assert [worst_penalty_db(table, *each) for each in ranges] == [0.5, 1, 1, math.inf, math.inf]


def gsnr_db(fibre, slots=7, **details):
    return route(line(Mode("it", 100, slots, **details), fibre), "0", ["1"]).gsnr_db["1"]


def test_the_gsnr_is_that_of_the_modes_own_symbol_rate_power_and_transmitter():
    estimated, stated = (800, None), (800, 20)
    wide = gsnr_db(estimated, baud_gbd=64)
    assert 0.7 < wide - gsnr_db(estimated) < 1.5  # it has less nonlinear noise
    assert 1 < gsnr_db(estimated, baud_gbd=64, power_offset_db=3) - wide < 3
    assert gsnr_db((1, 100), tx_osnr_db=38) == pytest.approx(35, abs=0.02)
    # A stated figure may be all the amplifiers' noise, or all nonlinear.
    assert gsnr_db(stated, baud_gbd=64) == pytest.approx(gsnr_db(stated))
    assert gsnr_db(stated, power_offset_db=-2) < gsnr_db(stated) - 1.9
    assert gsnr_db(stated, 4, power_offset_db=2) < gsnr_db(stated) - 3.9


def test_a_threshold_holds_for_the_modes_own_gsnr():
    network = line(Mode("it", 100, 4, tx_osnr_db=20), (80, 30))
    assert (reached(network, min_gsnr_db=19), reached(network, min_gsnr_db=20)) == ("1", "")


def test_lit_light_is_judged_on_its_own_path_and_not_on_the_networks_worst():
    mode, carrier = Mode("it", 100, 7, 20, baud_gbd=64), Carrier(64, 7, 0)
    lines = [DesignedLine(20, 0, 0, 0, {carrier: LineQuality(25)})]
    forest = route(line(mode, (80, 20), lines=lines), "0", ["1"])
    with_a_poor_fibre = line(mode, (80, 20), (80, 21), lines=lines)
    assert reached(with_a_poor_fibre) == ""
    validate(with_a_poor_fibre, forest)
    with_a_poor_fibre.reserve(forest)
    kept, dark = reshape(with_a_poor_fibre, forest, ["1", "2"])
    assert (kept, list(dark)) == (forest, ["2"])
    with pytest.raises(InvalidForest):
        validate(line(mode, (80, 20)), forest)


def every_path(network, reception):
    graph = nx.Graph([(each.a, each.b, {"id": each.id}) for each in network.fibres.values()])
    for ends in permutations(graph, 2):
        for names in nx.all_simple_paths(graph, *ends):
            arcs = [network.graph.arc_of(a, b, graph[a][b]["id"]) for a, b in pairwise(names)]
            path = Impairments()
            for arc in arcs:
                path = path.and_then(reception.crossing(arc, network.splits))
            costs = network.graph.arc_km, network.noise
            yield *(sum(each[arc] for arc in arcs) for each in costs), path


@pytest.mark.slow
@pytest.mark.parametrize("most_paths", [0, 130, 5000])
def test_every_path_within_a_signals_limits_can_be_decoded(monkeypatch, most_paths):
    monkeypatch.setattr(safe_noise, "_MOST_PATHS", most_paths)
    rng, allowed, decodable = random.Random(1), 0, 0
    for seed in range(8):
        graph = nx.gnm_random_graph(6, 8, seed)
        nx.set_edge_attributes(graph, {ends: rng.uniform(5, 400) for ends in graph.edges}, "km")
        plain = OpticalNetwork.from_graph(graph, slots=64, transceivers="openroadm-v5")
        plain = plain.with_optics(node_pdl_db=rng.choice([0, 1.5]), launch_dbm=rng.uniform(-2, 2))
        network = plain.with_splitters(rng.sample(list(plain.nodes), 3))
        for mode in network.grid.transceivers.modes:
            (signal,) = Limits(mode=mode.name, gbps=100).signals(network.plant)
            reception = network.plant.reception(mode)
            for km, noise, path in every_path(network, reception):
                is_allowed = km <= signal.max_km and noise <= signal.max_noise
                decodes = reception.decodes(path, 2, None)
                assert decodes or not is_allowed
                allowed, decodable = allowed + is_allowed, decodable + decodes
    assert allowed > (0.85 if most_paths == 5000 else 0.7) * decodable


def test_a_request_pauses_before_it_works_out_each_modes_limit_and_only_then():
    network, known = line("openroadm-v5", (80, None)), []
    modes, demand = network.grid.transceivers.modes, Demand("0", ["1"], Limits(gbps=400))
    with patch.object(safe_noise.SafeNoise, "most", return_value=1.0) as most:
        for _ in range(2):
            Request.of(network, demand, pause=lambda: known.append(most.call_count))
    assert known == list(range(len(modes)))
