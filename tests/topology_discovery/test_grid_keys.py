import json

import networkx as nx
import pytest

from lightforest.cli import main
from mininet_scenarios.scenario import load_scenario
from optical_model import Grid, Mode, Transceivers
from topology_discovery import FileError, load_topology
from topology_discovery.files.formats import node_link
from topology_discovery.files.grid import grid_fields
from topology_discovery.live.inventory import load_inventory

GRAPH = nx.Graph(["ab"], fibre_pairs="yes")


@pytest.mark.parametrize(
    "text",
    [
        "fibre_pairs: yes\nlinks: [[a, b]]",
        "graph: {fibre_pairs: yes}\nlinks: [[a, b]]",
        'graph [ name "{x}" fibre_pairs 1 node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]',
        '{"graph": {"Fiber-Pairs": true}, "links": [["a", "b"]]}',
        "\n".join(nx.generate_gml(GRAPH)),
        "\n".join(nx.generate_graphml(GRAPH)),
    ],
)
def test_a_topology_states_fibre_pairs_and_an_argument_wins(write, text):
    topology = load_topology(write(text))
    assert topology.network().grid.fibre_pairs
    assert not topology.network(fibre_pairs=False).grid.fibre_pairs


def test_the_flag_survives_as_a_topology_and_as_an_inventory(write, capsys, tmp_path):
    drawing = str(tmp_path / "map.svg")
    assert main(["topology", "show", "nsfnet", "--fibre-pairs", "--json", "--draw", drawing]) == 0
    text = capsys.readouterr().out
    assert json.loads(text)["fibre_pairs"] is True
    assert load_topology(write(text)).grid.fibre_pairs
    assert load_inventory(write(text)).grid.fibre_pairs


def test_an_inventory_and_a_scenario(write):
    assert load_inventory(write("fibre_pairs: yes\n")).grid.fibre_pairs
    scenario = "topology: nsfnet\nfibre_pairs: yes\ntimeline: [{wait: 1}]"
    assert load_scenario(str(write(scenario)))[1].grid.fibre_pairs
    with pytest.raises(FileError, match=r"2: 'fibre_pairs' must be yes or no"):
        load_inventory(write("nodes: {}\nfibre_pairs: maybe\n"))


TABLE = "name,gbps,slots,max_km,guard_slots\nfar,50,2,,1\nnear,100,2,800,1\n"
MODES = (Mode("far", 50, 2), Mode("near", 100, 2, max_km=800))
ELASTIC = nx.Graph(["ab"], slots=40, transceivers="own.csv")
INLINE = """slots: 40
transceivers:
  name: own
  guard_slots: 1
  modes:
    - {name: far, gbps: 50, slots: 2}
    - {name: near, gbps: 100, ghz: 25, max_km: 800}
links: [{a: a, b: b}]
"""


@pytest.mark.parametrize(
    "text",
    [
        "slots: 40\ntransceivers: own.csv\nlinks: [[a, b]]",
        INLINE,
        "\n".join(nx.generate_gml(ELASTIC)),
        "\n".join(nx.generate_graphml(ELASTIC)),
    ],
)
def test_a_flexible_grid_is_read_and_written_back(tmp_path, text):
    (tmp_path / "own.csv").write_text(TABLE)
    (path := tmp_path / "network").write_text(text)
    network = load_topology(path).network()
    assert network.grid == Grid(slots=40, transceivers=Transceivers("own", MODES, 1))
    (tmp_path / "own.csv").unlink()
    path.write_text(json.dumps(node_link.write(network)))
    assert load_topology(path).grid == load_inventory(path).grid == network.grid
    assert load_topology(path).notices == ()


def test_transceivers_as_a_name_a_path_or_a_value(tmp_path):
    (path := tmp_path / "own.csv").write_text(TABLE)
    own = Transceivers("own", MODES, 1)
    nsfnet = load_topology("nsfnet")
    for given in (path, str(path), own):
        assert nsfnet.network(slots=9, transceivers=given).grid.transceivers == own
    grid = nsfnet.network(slots=9, transceivers="DeepRMSA").grid
    assert grid_fields(grid) == {"slots": 9, "transceivers": "deeprmsa"}


@pytest.mark.parametrize("load", [load_topology, load_inventory])
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("slots: 9\nwavelengths: 4\nlinks: [{a: a, b: b}]", "both 'wavelengths' and 'slots'"),
        ("slots: 9\nlinks: [{a: a, b: b, wavelengths: 4}]", "both 'wavelengths' and 'slots'"),
        ("slots: 9\nnodes: {a: {wavelengths: 4}}\nlinks: []", "both 'wavelengths' and 'slots'"),
        ("links: []\nslots: 2.5", "line 2: slots must be a whole number"),
        ("links: []\nslots: 9\ntransceivers: deep", "line 3: unknown transceivers 'deep'"),
        ("links: []\nslots: 9\ntransceivers: [{name: x}]", "line 3: the mode 'x' needs its rate"),
    ],
)
def test_a_senseless_grid_is_refused(write, load, text, cause):
    with pytest.raises(FileError, match=cause):
        load(write(text))


def test_another_tools_transceivers_do_not_stop_a_fixed_grid(write):
    topology = load_topology(write("transceivers: [{uid: t1}]\nlinks: [[a, b]]"))
    assert topology.grid == Grid()
    assert "ignored 'transceivers': a mode needs a name" in topology.notices


@pytest.mark.parametrize(
    ("key", "meant"),
    [
        ("transceiver", "transceivers"),
        ("fibre_pair", "fibre_pairs"),
        ("fiberPair", "fibre_pairs"),
        ("num_slots", "slots"),
    ],
)
def test_a_misspelt_key_of_the_grid_is_named(write, key, meant):
    graph = nx.Graph(["ab"], name="x", **{key: 1})
    yaml = f"links: [{{a: a, b: b}}]\n{key}: 1"
    for text in (yaml, "\n".join(nx.generate_gml(graph)), "\n".join(nx.generate_graphml(graph))):
        (notice,) = load_topology(write(text)).notices
        assert notice.lower() == f"ignored {key.lower()!r}; was {meant!r} meant?"
    with pytest.raises(FileError, match=f"line 2: '{key}' is not a setting; did you mean {meant}"):
        load_inventory(write(yaml))


def test_misspelt_wavelengths_are_named_and_a_switch_may_be_called_slot(write):
    (notice,) = load_topology(write("wavelength: 8\nlinks: [[a, b]]")).notices
    assert notice == "ignored 'wavelength'; was 'wavelengths' meant?"
    assert list(load_inventory(write("slot: {splitter: yes}")).by_name) == ["slot"]


def test_a_links_own_slots_get_a_notice(write):
    topology = load_topology(write("slots: 9\nlinks: [{a: a, b: b, slots: 2}]"))
    (notice,) = topology.notices
    assert notice.startswith("ignored 'slots' on a link or node")


@pytest.mark.parametrize("flags", [[], ["--slots", "20"]])
def test_transceivers_get_a_notice_only_while_they_do_not_count(write, caplog, flags):
    path = write("transceivers: deeprmsa\nlinks: [[a, b, 5]]")
    assert main(["plan", str(path), "--source", "a", "--to", "b", *flags]) == 0
    assert ("'transceivers' count only" in caplog.text) == (not flags)
