"""Our figures beside GNPy's own propagation from transceiver to transceiver."""

import copy
import json
import math
import random
from itertools import cycle, pairwise

import networkx as nx
import pytest

from benchmarks.true_reach import trials
from optical_model import InvalidInput, OpticalNetwork, route
from tests.support.machine import gnpy_examples, lightforest
from topology_discovery import load_topology

EXAMPLES = {
    "CORONET_CONUS_Topology.json": "eqpt_config.json",
    "Sweden_OpenROADMv5_example_network.json": "eqpt_config_openroadm_ver5.json",
}


@pytest.fixture
def data():
    return gnpy_examples()


class Gnpy:
    def __init__(self, document, library):
        from gnpy.tools.json_io import load_equipment, network_from_json
        from gnpy.tools.worker_utils import designed_network

        self.equipment = load_equipment(library)
        graph = network_from_json(copy.deepcopy(document), self.equipment)
        self.graph, self.request, _ = designed_network(self.equipment, graph)
        self.roadms = {n.uid[6:]: n for n in self.graph if type(n).__name__ == "Roadm"}

    def gsnr_db(self, names):
        from gnpy.topology.request import propagate

        roadms = [self.roadms[name] for name in names]
        path = [roadms[0]]
        for a, b in pairwise(roadms):
            line = nx.restricted_view(self.graph, set(self.roadms.values()) - {a, b}, [])
            path += nx.shortest_path(line, a, b)[1:]
        first, last = (
            next(n for n in self.graph[each] if type(n).__name__ == "Transceiver")
            for each in (roadms[0], roadms[-1])
        )
        path = copy.deepcopy([first, *path, last])  # a saturated amplifier would remember
        propagate(path, self.request, self.equipment)
        return min(path[-1].snr_01nm)


def with_splitters(document, network):
    """The equaliser of an MC node gets what a splitter with 1 dB of excess loss leaves."""
    document = copy.deepcopy(document)
    for element in (each for each in document["elements"] if each["type"] == "Roadm"):
        name = element["uid"][6:]
        if network.nodes[name].splitter:
            degree = sum(name in (fibre.a, fibre.b) for fibre in network.fibres.values())
            target = min(-20, -16.5 - 10 * math.log10(degree) - 1)
            params = element.setdefault("params", {})
            params["target_pch_out_db"] = target
            params.pop("per_degree_pch_out_db", None)
    return document


@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.slow
def test_every_destination_is_within_a_tenth_of_a_db(data, name):
    topology = load_topology(data / name, equipment=data / EXAMPLES[name])
    document, rng = json.loads((data / name).read_text(encoding="utf-8")), random.Random(1)
    names = [node.name for node in topology.nodes]
    for splitters in ([], rng.sample(names, len(names) // 2)):
        network = topology.network(splitters)
        gnpy = Gnpy(with_splitters(document, network), data / EXAMPLES[name])
        source, *destinations = rng.sample(names, 9)
        forest = route(network, source, destinations)
        for tree in forest.trees:
            lit = nx.DiGraph(link[:2] for link in tree.links)
            for each in tree.destinations:
                theirs = gnpy.gsnr_db(nx.shortest_path(lit, source, each))
                assert forest.gsnr_db[each] == pytest.approx(theirs, abs=0.1)


def line_document(lengths, span_km, loss, amplifier):
    elements = [{"uid": "from", "type": "Transceiver"}, {"uid": "roadm 0", "type": "Roadm"}]
    for hop, km in enumerate(lengths, 1):
        spans = math.ceil(km / span_km)
        params = {"length": km / spans, "length_units": "km", "loss_coef": loss}
        for span in range(spans + 1):
            if amplifier:
                elements.append({"uid": f"amplifier {hop}.{span}", **amplifier})
            if span < spans:
                fibre = {"type": "Fiber", "type_variety": "SSMF", "params": params}
                elements.append({"uid": f"fibre {hop}.{span}", **fibre})
        elements.append({"uid": f"roadm {hop}", "type": "Roadm"})
    elements.append({"uid": "to", "type": "Transceiver"})
    ends = [*pairwise(each["uid"] for each in elements), ("roadm 0", "from")]
    return {"elements": elements, "connections": [{"from_node": a, "to_node": b} for a, b in ends]}


@pytest.mark.parametrize("lengths", [[20], [80], [130, 45], [560], [700, 750], [410] * 6])
@pytest.mark.parametrize(
    "design",
    [
        {},  # GNPy chooses amplifiers and powers
        {"span_km": 100, "loss_db_per_km": 0.22, "noise_figure_db": 5.5, "launch_dbm": 1},
        {"span_km": 60, "loss_db_per_km": 0.18, "noise_figure_db": 7, "launch_dbm": 0},
    ],
)
@pytest.mark.slow
def test_the_estimate_is_within_half_a_db(data, write, lengths, design):
    library = json.loads((data / "eqpt_config.json").read_text())
    amplifier = None
    if design:
        fixed = {"type_def": "fixed_gain", "gain_flatmax": 30, "gain_min": 0, "p_max": 25}
        fixed |= {"nf0": design["noise_figure_db"], "allowed_for_design": False}
        library["Edfa"].append({"type_variety": "ours", **fixed})
        library["SI"][0]["power_dbm"] = design["launch_dbm"]
        library["Span"][0]["delta_power_range_db"] = [0, 0, 0.5]
        amplifier = {"type": "Edfa", "type_variety": "ours"}
    graph = nx.Graph((hop, hop + 1, {"km": km}) for hop, km in enumerate(lengths))
    network = OpticalNetwork.from_graph(graph).with_optics(**design)
    optics, end = network.optics, str(len(lengths))
    document = line_document(lengths, optics.span_km, optics.loss_db_per_km, amplifier)
    theirs = Gnpy(document, write(json.dumps(library), "library.json")).gsnr_db(network.nodes)
    assert route(network, "0", [end]).gsnr_db[end] == pytest.approx(theirs, abs=0.5)


@pytest.mark.slow
def test_the_json_form_keeps_the_result_and_the_librarys_modes(data, write):
    name, library = list(EXAMPLES.items())[1]
    shown = lightforest("topology", "show", data / name, "--equipment", data / library, "--json")
    assert shown.stderr == ""
    direct, kept = load_topology(data / name, data / library), load_topology(write(shown.stdout))
    assert (set(kept.fibres), kept.optics) == (set(direct.fibres), direct.optics)
    assert kept.optics.threshold("200 Gbit/s, DP-QPSK") == 19


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[:900], "line .*not valid JSON"),
        (lambda text: "{}", "no GNPy equipment library"),
        (lambda text: text.replace('"Span"', '"Spam"'), "GNPy cannot read it"),
        (lambda text: text.replace('"SSMF"', '"other"'), "GNPy cannot design it.*SSMF"),
    ],
)
def test_a_bad_library_gets_one_line(data, write, spoil, message):
    library = write(spoil((data / "eqpt_config.json").read_text()), "library.json")
    with pytest.raises(InvalidInput, match=f"^[^\n]*{message}[^\n]*$"):
        load_topology(data / "meshTopologyExampleV2.json", equipment=library)


def test_a_mode_that_two_transceivers_have_needs_its_owner(data):
    optics = load_topology(data / "meshTopologyExampleV2.json", data / "eqpt_config.json").optics
    assert optics.threshold("Voyager: mode 1") == 14
    with pytest.raises(InvalidInput, match=r"could be .*'Voyager: mode 1'"):
        optics.threshold("mode 1")
    with pytest.raises(InvalidInput, match="goes with a GNPy network"):
        load_topology("nsfnet", data / "eqpt_config.json")


@pytest.mark.slow
def test_gnpy_accepts_what_we_light_with_its_openroadm_library(data):
    name, library = list(EXAMPLES.items())[1]
    found = list(trials(data / name, data / library, segments=25))
    assert sum(each.is_lit for each in found) == 25
    assert all(each.is_accepted for each in found if each.is_lit)
    assert {each.is_accepted for each in found} == {True, False}
    assert [each.is_valid for each in found] == [each.is_accepted for each in found]
    assert max(abs(each.error_db) for each in found) < 0.05


@pytest.mark.slow
def test_a_mode_follows_the_equalisers_its_offset_and_each_kind_of_fibre(data, write):
    library = json.loads((data / "eqpt_config.json").read_text())
    del library["Roadm"][0]["target_pch_out_db"]
    library["Roadm"][0] |= {"target_psd_out_mWperGHz": 3.125e-4, "pdl": 1}
    limits = [{"chromatic_dispersion": 9000, "penalty_value": 3}, {"pdl": 2, "penalty_value": 1}]
    for mode in library["Transceiver"][1]["mode"]:
        mode |= {"equalization_offset_db": -1.5, "penalties": limits}
    del library["Transceiver"][0]
    document = json.loads((data / "meshTopologyExampleV2.json").read_text(encoding="utf-8"))
    fibres = (each for each in document["elements"] if each["type"] == "Fiber")
    for fibre, kind in zip(fibres, cycle(["SSMF", "NZDF", "LOF"])):
        fibre["type_variety"] = kind
    files = write(json.dumps(document), "network.json"), write(json.dumps(library), "library.json")
    found = list(trials(*files, segments=80))
    assert {each.is_accepted for each in found} == {True, False}
    assert all(each.is_accepted for each in found if each.is_valid)
    assert all(-0.15 < each.error_db < 0.01 for each in found)


def test_a_fixed_grid_warns_that_it_ignores_a_modes_penalties(data):
    network = load_topology(
        data / "meshTopologyExampleV2.json", data / "eqpt_config.json"
    ).network()
    source, destination, *_ = network.nodes
    with pytest.warns(UserWarning, match="only asks for a GSNR of 14 dB"):
        route(network, source, [destination], mode="Voyager: mode 1")


def test_a_roadms_noise_that_is_left_out_gets_a_notice(data, write):
    library = json.loads((data / "eqpt_config.json").read_text())
    detailed = library["Roadm"].pop()
    detailed["roadm-path-impairments"][1]["roadm-add-path"][0]["roadm-osnr"] = 30
    del detailed["type_variety"]
    library["Roadm"][0] = detailed
    topology = load_topology(
        data / "meshTopologyExampleV2.json", write(json.dumps(library), "l.json")
    )
    assert any("roadm-osnr" in each for each in topology.notices)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("[{gsnr_db: 20, cd_ps_nm: 1, pmd_ps: 0}]", "a line's pdl_db must be a number"),
        ("[{gsnr_db: 20, cd: 1}]", "a line has no 'cd'"),
        ("[{gsnr_db: 20, cd_ps_nm: 1, pmd_ps: -1, pdl_db: 0}]", "pmd_ps must be from 0"),
        ("[{gsnr_db: 2, cd_ps_nm: 1, pmd_ps: 0, pdl_db: 0, carriers: [{}]}]", "baud_gbd must be"),
    ],
)
def test_bad_lines_in_a_file_are_refused(write, lines, message):
    with pytest.raises(InvalidInput, match=message):
        load_topology(write(f"optics: {{lines: {lines}}}\nlinks: [{{a: x, b: y}}]\n", "it.yaml"))
