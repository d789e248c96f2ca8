"""The field's formats of demands."""

import json

import pytest
import topohub

from optical_model import InvalidInput
from tests.support.demand_files import FROM_0, FROM_1, TOWNS, ends, line_of, loader, said
from topology_discovery import FileError, load_demands, load_topology


@pytest.fixture
def load(tmp_path):
    return loader(tmp_path)


BARE = "0 2 0 1\n0 0 0 0\n1 0 0 0\n0 0 3 0\n"
IN_MATRIX = [(0, 1), (0, 1), (0, 3), (2, 0), (3, 2), (3, 2), (3, 2)]
TOP = "Ulm,Wels,Zug,Bad Tölz\n"


@pytest.mark.parametrize(
    ("content", "topology"),
    [
        (BARE, TOWNS),
        (BARE, FROM_0),
        (f"4\n{BARE}", FROM_1),
        ("[[0,2,0,1],[0,0,0,0],[1,0,0,0],[0,0,3,0]]", TOWNS),
        (",2,,1\n0,,,\n1,,,\n,,3,\n", TOWNS),
        (TOP + BARE.replace(" ", ","), TOWNS),
        (f"from/to,{TOP}Ulm,-,2,,1\nWels,,-\nZug,1,,x\nBad Tölz,,,3,-\n", TOWNS),
        (f",{TOP}Ulm,0,2,0,1\nWels\nZug,1\nBad Tölz,0,0,3\n", TOWNS),
        ("Ulm,0,2,0,1\nWels,0,0,0,0\nZug,1,0,0,0\nBad Tölz,0,0,3,0\n", TOWNS),
        (
            f",{TOP.strip()},Total\nUlm,9,2,0,1,12\nZug,1,0,0,0,1\nBad Tölz,0,0,3,0,3\n"
            "Total,10,2,3,1,16\n",
            TOWNS,
        ),
        (",0,1,2,3\n0,0,2,0,1\n1,0,0,0,0\n2,1,0,0,0\n3,0,0,3,0\n", TOWNS),
        ("  1 2 3 4\n1 0 2 0 1\n2 0 0 0 0\n3 1 0 0 0\n4 0 0 3 0\n", FROM_1),
        ("0 1 2 3 4\n1 0 2 0 1\n2 0 0 0 0\n3 1 0 0 0\n4 0 0 3 0\n", FROM_1),
        (f"0 1 2 3\n{BARE}", FROM_0),
        ("1 0 2 0 1\n2 0 0 0 0\n3 1 0 0 0\n4 0 0 3 0\n", FROM_1),
    ],
)
def test_a_traffic_matrix_goes_from_rows_to_columns(load, content, topology):
    names = [node.name for node in topology.nodes]
    names = names if topology is TOWNS else sorted(names)
    loaded = load(content, topology, capacity=1)
    assert ends(loaded) == [f"{names[a]}>{names[b]}" for a, b in IN_MATRIX]


def test_three_columns_are_a_matrix_only_on_three_nodes_and_with_an_empty_diagonal(load):
    three = line_of("0", "1", "2")
    assert ends(load("0 1 0\n0 0 2\n0 0 0\n", three)) == ["0>1", "1>2"]
    assert ends(load("0 1 5\n1 2 5\n2 0 5\n", three)) == ["0>1", "1>2", "2>0"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (BARE + "0 0 0 0\n0 0 0 0\n", "6 rows, and the topology has 4"),
        (BARE.replace("1 0 0 0", "1 0 0"), "line 3: it has 3 entries for 4 columns"),
        (",Ulm,Zog\nUlm,0,1\nZog,1,0\n", "'Zog'; nearest names: Zug"),
        (f",{TOP}Ulm,0,2,0,1\nZug,1,many,0,0\n", "line 3: .*'many'"),
    ],
)
def test_a_faulty_matrix_is_refused(load, content, cause):
    with pytest.raises(FileError, match=cause):
        load(content)


SNDLIB = """?SNDlib native format; type: network; version: 1.0
META (
  unit = MBITPERSEC
)
DEMANDS (
  D1 ( Ulm Zug ) 1 40000.00 UNLIMITED # a remark
  D2 ( Wels Ulm ) 4 2500.00 3
)
ADMISSIBLE_PATHS (
  D1 (
    P_0 ( L1 L2 )
  )
)
"""
SNDLIB_XML = """<network xmlns="http://sndlib.zib.de/network">
<meta><unit>MBITPERSEC</unit></meta><demands>
<demand id="D1"><source>Ulm</source><target>Zug</target><demandValue> 40000.0 </demandValue>
<admissiblePaths><admissiblePath id="P"/></admissiblePaths></demand>
<demand id="D2"><source>Wels</source><target>Ulm</target><routingUnit>4</routingUnit>
<demandValue>2500</demandValue><maxPathLength>3</maxPathLength></demand>
</demands></network>"""


@pytest.mark.parametrize("content", [SNDLIB, SNDLIB_XML], ids=["native", "xml"])
def test_sndlib(load, content):
    loaded = load(content, slots=320)
    assert loaded.bodies == (
        {"source": "Ulm", "destinations": ["Zug"], "gbps": 40},
        {"source": "Wels", "destinations": ["Ulm"], "gbps": 10, "max_hops": 3},
    )
    for words in ("admissible paths", "routing unit", "one-way", "in one direction only"):
        assert words in said(loaded)


def test_an_sndlib_file_that_is_cut_off(load):
    with pytest.raises(FileError, match="line 5: the DEMANDS section is never closed"):
        load(SNDLIB.partition("  D2")[0])


NET2PLAN = """<network>
<node id="7" name="Ulm"/><node id="8" name="Zug"/><node id="9" name="Zug"/>
<layer id="1" name="Packets"><link id="20" originNodeId="7" destinationNodeId="9"/>
<demand id="21" ingressNodeId="9" egressNodeId="7" offeredTraffic="1"/></layer>
<layer id="2" name="Light" demandTrafficUnitsName="Gbps">
<link id="10" originNodeId="7" destinationNodeId="8"/>
<link id="11" originNodeId="8" destinationNodeId="9"/>
<demand id="12" ingressNodeId="7" egressNodeId="9" offeredTraffic="150"
 maximumAcceptableE2EWorstCaseLatencyInMs="5"/>
<multicastDemand id="13" ingressNodeId="8" egressNodeIds="7 9" offeredTraffic="10"/></layer>
<layerCouplingDemand lowerLayerDemandId="12" upperLayerLinkId="20"/></network>"""


def test_net2plan_is_read_at_the_layer_that_carries_the_others(load, tmp_path):
    (tmp_path / "design.n2p").write_text(NET2PLAN)
    topology = load_topology(tmp_path / "design.n2p")
    assert [each.id for each in topology.fibres] == ["Ulm-Zug", "Zug-Zug#2"]
    loaded = load(NET2PLAN, topology, capacity=100)
    assert ends(loaded) == ["Ulm>Zug#2", "Ulm>Zug#2", "Zug>Ulm>Zug#2"]
    assert "latency" in said(loaded)
    assert "layer 'Packets'" in said(loaded)


def test_gnpy_services(load):
    def request(source, target, rate, **more):
        bandwidth = {"path_bandwidth": rate, "trx_mode": None, "spacing": 5e10}
        places = {"source": f"trx {source}", "destination": f"trx {target}"}
        return places | {"path-constraints": {"te-bandwidth": bandwidth}} | more

    requests = [request("Ulm", "Bad Tölz", 2e11), request("Zug", "Ulm", 4e10, bidirectional=True)]
    loaded = load({"path-request": requests, "synchronization": [{}]}, slots=320)
    assert ends(loaded) == ["Ulm>Bad Tölz", "Zug>Ulm", "Ulm>Zug"]
    assert [body["gbps"] for body in loaded.bodies] == [200, 40, 40]
    assert "'spacing' (2 demands)" in said(loaded)
    assert "disjointness" in said(loaded)
    assert "trx_mode" not in said(loaded)
    assert len(load({"path-request": requests}, both_ways=True).demands) == 4


def test_in_a_gnpy_service_sheet_the_mode_and_channels_are_not_ours(load):
    sheet = (
        "route id,Source,Destination,TRX type,Mode,System: nb of channels,path bandwidth\n"
        "0,Ulm,Zug,Acme,mode 1,80,200\n"
    )
    loaded = load(sheet, capacity=100)
    assert loaded.bodies == ({"source": "Ulm", "destinations": ["Zug"]},) * 2
    assert "not honoured: 'Mode'" in said(loaded)


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_topohub_by_name_and_as_a_file(load):
    topology = load_topology("sndlib/polska")
    named = load_demands("sndlib/polska", topology.network())
    assert len(named.demands) == 66
    assert named.bodies[0] == {"source": "Gdansk", "destinations": ["Bydgoszcz"]}
    assert load(json.dumps(topohub.get("sndlib/polska")), topology) == named
    with pytest.raises(InvalidInput, match="nsfnet has no demands"):
        load_demands("nsfnet", topology.network())
    with pytest.raises(InvalidInput, match="sndlib/polska: unknown node 'Gdansk'"):
        load_demands("sndlib/polska", TOWNS.network())


def test_a_min_rwa_instance_with_a_node_that_has_no_link(load, tmp_path):
    arcs = "".join(f"{n}\t{n + 1}\r\n{n + 1}\t{n}\r\n" for n in range(5))
    (tmp_path / "line.net").write_text(f"7 10 \r\n{arcs}")
    topology = load_topology(tmp_path / "line.net")
    assert (len(topology.nodes), len(topology.fibres)) == (7, 5)
    assert ends(load("3\r\n0 5\r\n0 5\r\n5 0", topology)) == ["0>5", "0>5", "5>0"]


def test_a_min_rwa_instance_as_json(load, tmp_path):
    instance = {
        "graph": {"edges": [{"source": 0, "target": 2}, {"source": 1, "target": 2}], "nodeNum": 3},
        "traffics": [{"ID": 0, "src": 1, "dst": 0}],
    }
    (tmp_path / "instance.json").write_text(json.dumps(instance))
    assert ends(load(instance, load_topology(tmp_path / "instance.json"))) == ["1>0"]
