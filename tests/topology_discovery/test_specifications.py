"""Net2Plan, SNDlib, GNPy and TopoHub, where their own programs or manuals say what a file means."""

import json

import pytest
import topohub

from tests.support.demand_files import ends, loader, said
from topology_discovery import FileError, load_demands, load_topology


@pytest.fixture
def load(tmp_path):
    return loader(tmp_path)


NODES = '<node id="0" name="Ulm"/><node id="1" name="Wels"/><node id="2" name="Zug"/>'
LINKS = (
    '<link id="5" originNodeId="0" destinationNodeId="1"/>'
    '<link id="6" originNodeId="1" destinationNodeId="2"/>'
    '<link id="7" originNodeId="0" destinationNodeId="2"/>'
)
LAYERS = f'{NODES}<layer id="1" name="IP">{LINKS}</layer><layer id="2" name="WDM">{LINKS}</layer>'
WITHOUT_IDS = LINKS.replace("<link id", "<link other")
DUCTS = {
    1: f"<physicalTopology>{NODES}{WITHOUT_IDS}</physicalTopology><srgInfo><srg>"
    '<linkEntry id="0"/><nodeEntry id="1"/><linkEntry id="2"/></srg></srgInfo>',
    3: f'{LAYERS}<srg id="0"><link layerId="2" linkId="5"/><link layerId="1" linkId="6"/>'
    '<link layerId="2" linkId="7"/><node id="1"/></srg>',
    4: f'{LAYERS}<srg id="0"><link linkId="5"/><link linkId="7"/><node id="1"/></srg>',
    5: f'{LAYERS}<srg id="0" links="5 7" nodes="1"><attribute key="a" value="b"/></srg>',
}


@pytest.mark.parametrize("version", DUCTS)
def test_net2plans_shared_risks_in_every_file_version(write, version):
    topology = load_topology(write(f"<network>{DUCTS[version]}</network>"))
    risks = {fibre.id: fibre.risks for fibre in topology.fibres}
    assert risks == {"Ulm-Wels": ("srg 0",), "Ulm-Zug": ("srg 0",), "Wels-Zug": ()}
    assert "ignored the nodes of its shared risk groups" in said(topology)


def test_net2plans_risks_are_never_lost_in_silence(write):
    dynamic = write(f'<network>{LAYERS}<srg id="0" isDynamic="true"/></network>')
    assert "dynamic shared risk groups" in said(load_topology(dynamic))
    with pytest.raises(FileError, match="<cable> in a shared risk group is not understood"):
        load_topology(write(f'<network>{LAYERS}<srg id="0"><cable id="5"/></srg></network>'))


def test_net2plans_old_layers_number_their_links_apart(write):
    coupling = '<layerCoupling upperLayerId="1" upperLayerLinkId="5" lowerLayerId="2"/>'
    design = f"<network>{LAYERS.replace('WDM', 'Light')}{coupling}</network>"
    assert "'Light' was read" in said(load_topology(write(design)))


def design(inside="", nodes=NODES):
    demand = f'<demand ingressNodeId="0" egressNodeId="2" offeredTraffic="1">{inside}</demand>'
    return f"<network>{nodes}<layer>{demand}</layer></network>"


@pytest.mark.parametrize("prefix", ["$$$", ""])
@pytest.mark.parametrize(("value", "protection"), [("true", "1+1"), ("false", None)])
def test_a_net2plan_request_may_ask_for_protection(load, prefix, value, protection):
    wish = f'<attribute key="{prefix}LightpathRequest_isToBe11Protected" value="{value}"/>'
    assert load(design(wish)).bodies[0].get("protection") == protection


def test_net2plans_nameless_nodes_go_by_their_order_on_request(load):
    content = design(nodes="".join(f'<node id="{n}" name="Node {n}"/>' for n in range(3)))
    assert ends(load(content, read_as="first=0")) == ["Ulm>Zug"]
    with pytest.raises(FileError, match=r"'Node 0'.*first=0"):
        load(content)


def sndlib(node="", demand="1 4 UNLIMITED"):
    return (
        "?SNDlib native format\nMETA (\n unit = GBITPERSEC\n)\n"
        f"NODES (\n Ulm ( 10 48.4 ) {node}\n Zug ( 8.5 47.2 )\n)\n"
        f"LINKS (\n L ( Ulm Zug ) 0 0 0 0 ( )\n)\nDEMANDS (\n D ( Ulm Zug ) {demand}\n)\n"
    )


@pytest.mark.parametrize("brackets", ["()", "() ()", "( ) ( )"])
def test_sndlibs_reserved_brackets(load, write, brackets):
    content = sndlib(brackets, f"1 4 3 {brackets}")
    topology = load_topology(write(content))
    assert topology.nodes[0].lat == 48.4
    assert load(content, topology).bodies[0]["max_hops"] == 3


def test_sndlibs_reserved_brackets_must_be_empty(load, write):
    with pytest.raises(FileError, match="line 6: a node must read"):
        load_topology(write(sndlib("( big ) ()")))
    with pytest.raises(FileError, match="line 13: a demand must read"):
        load(sndlib(demand="1 4 3 ( urgent )"))


def test_sndlibs_value_counts_routing_units(load):
    assert load(sndlib(demand="2.5 16 UNLIMITED"), slots=40).bodies[0]["gbps"] == 40
    with pytest.raises(FileError, match="routing unit must be above 0"):
        load(sndlib(demand="0 16 UNLIMITED"))


@pytest.fixture
def crossed(write):
    """Each transceiver is named after the ROADM that it is not connected to."""
    kinds = {"roadm 1": "Roadm", "roadm 2": "Roadm", "amp": "Edfa"}
    kinds |= dict.fromkeys(("trx 1", "trx 2", "west", "spare"), "Transceiver")
    pairs = [("roadm 1", "roadm 2"), ("roadm 2", "roadm 1"), ("trx 1", "roadm 2")]
    pairs += [("roadm 1", "trx 2"), ("roadm 1", "amp"), ("amp", "west")]
    network = {
        "elements": [{"uid": uid, "type": kind} for uid, kind in kinds.items()],
        "connections": [{"from_node": a, "to_node": b} for a, b in pairs],
    }
    return load_topology(write(json.dumps(network)))


def services(source, destination):
    return {"path-request": [{"source": source, "destination": destination}]}


SHEET = "route id,Source,Destination,TRX type\n"


@pytest.mark.parametrize(
    "content", [services("trx 1", "trx 2"), services("trx 1", "west"), f"{SHEET}0,1,2,Acme\n"]
)
def test_a_gnpy_transceiver_is_at_the_roadm_that_it_is_connected_to(load, crossed, content):
    assert ends(load(content, crossed)) == ["2>1"]


@pytest.mark.parametrize(
    ("uid", "cause"), [("spare", "connected to 0 ROADMs"), ("trx_2", "no transceiver 'trx_2'")]
)
def test_a_gnpy_transceiver_that_is_at_no_roadm(load, crossed, uid, cause):
    with pytest.raises(FileError, match=cause):
        load(services("trx 1", uid), crossed)


def test_a_gnpy_service_row_without_a_route_id_is_skipped(load):
    loaded = load(f"{SHEET}0,Ulm,Zug,Acme\n,Zug,Wels,Acme\n,see above\n")
    assert ends(loaded) == ["Ulm>Zug"]
    assert "no route id (2 demands)" in said(loaded)


@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.parametrize("name", ["ta1", "ta2", "zib54", "polska"])
def test_topohubs_incomplete_demands_are_told_of(load, name):
    key = f"sndlib/{name}"
    topology = load_topology(key)
    by_key = load_demands(key, topology.network())
    for loaded in (by_key, load(json.dumps(topohub.get(key)), topology)):
        assert ("lacks about half" in said(loaded)) == (name != "polska")
