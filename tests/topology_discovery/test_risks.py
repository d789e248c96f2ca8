import json

import networkx as nx
import pytest

from lightforest.cli import main
from mininet_scenarios.blueprint import inventory_of
from optical_model import Fibre
from topology_discovery import FileError, load_topology
from topology_discovery.live.inventory import load_inventory

RIGHT = [("bridge", "duct 7"), ("duct 7",), ()]
LINKS = """links:
- {a: x, b: y, risks: [duct 7, bridge]}
- {a: x, b: z, SRLG: duct 7}
- {a: y, b: z, risks: []}
"""
NET2PLAN = """<network>
<node id="1" name="x"/><node id="2" name="y"/><node id="3" name="z"/>
<layer name="WDM">
<link id="4" originNodeId="1" destinationNodeId="2"/>
<link id="5" originNodeId="2" destinationNodeId="1"/>
<link id="6" originNodeId="1" destinationNodeId="3"/>
<link id="7" originNodeId="2" destinationNodeId="3"/>
</layer>
<srg id="8" nodes="" links="4 6"/><srg id="9" nodes="3" links="5"/>
</network>"""


def risks_of(topology):
    return [fibre.risks for fibre in topology.fibres]


def discovered(inventory, *cabling):
    fibres = {Fibre(str(n), *ports): ports for n, ports in enumerate(cabling)}
    return [fibre.risks for fibre in inventory.describe(fibres)]


@pytest.mark.parametrize(
    "text",
    [
        LINKS,
        'source,target,km,risks\nx,y,1,"duct 7, bridge"\nx,z,2,duct 7\ny,z,3,\n',
        "source,target,risks\nx,y,duct 7;bridge\nx,z,duct 7\ny,z,-\n",
        "SRLG IDs;From;To\nduct 7 | bridge;x;y\nduct 7;x;z\n;y;z\n",
        "source,target,SRLG 1,SRLG 2\nx,y,duct 7,bridge\nx,z,,duct 7\ny,z\n",
        "source,target,risks\nx,y,\"['duct 7', 'bridge']\"\nx,z,['duct 7']\ny,z,[]\n",
        "source,target,shared risks\nx,y,duct 7\ny,x,bridge\nx,z,\nz,x,duct 7\ny,z,\n",
    ],
)
def test_links_name_their_risks(write, text):
    topology = load_topology(write(text))
    assert (risks_of(topology), topology.notices) == (RIGHT, ())


@pytest.mark.parametrize(
    ("lines", "form"),
    [
        (nx.generate_gml, list),
        (nx.generate_graphml, ",".join),
        (lambda graph: [json.dumps(nx.node_link_data(graph, edges="links"))], list),
    ],
)
def test_as_networkx_writes_them(write, lines, form):
    pairs = zip(("xy", "xz", "yz"), RIGHT, strict=True)
    graph = nx.Graph([(*ends, {"risks": form(risks)}) for ends, risks in pairs])
    topology = load_topology(write("\n".join(lines(graph))))
    assert (risks_of(topology), topology.notices) == (RIGHT, ())


def test_numbered_risks_are_no_lengths(write):
    topology = load_topology(write("source,target,srlg\nx,y,10 9\nx,z,9.0\n"))
    assert (risks_of(topology), topology.notices) == ([("10", "9"), ("9",)], ())
    assert [fibre.km for fibre in topology.fibres] == [None, None]
    bare = load_topology(write("x y 9\nx z 9\n"), read_as="source,target,risks")
    assert risks_of(bare) == [("9",), ("9",)]


def test_the_directions_of_parallel_fibres_pair_by_their_risks(write):
    text = "source,target,risks\nx,y,north\nx,y,south\ny,x,south\ny,x,north\n"
    assert risks_of(load_topology(write(text))) == [("north",), ("south",)]


def test_net2plans_groups(write):
    topology = load_topology(write(NET2PLAN))
    assert risks_of(topology) == [("srg 8", "srg 9"), ("srg 8",), ()]
    assert "ignored the nodes of its shared risk groups" in topology.notices[0]


@pytest.mark.parametrize("load", [load_topology, load_inventory])
@pytest.mark.parametrize(
    ("other", "notice"),
    [("Duct-1", "'duct 1' and 'Duct-1' were read as two"), ("duct 1 bridge", "read as one risk")],
)
def test_a_name_that_may_hide_a_shared_risk_gets_a_notice(write, load, other, notice):
    text = f"links:\n- {{a: x, b: y, risks: duct 1}}\n- {{a: x, b: z, risks: {other}}}\n"
    (said,) = load(write(text)).notices
    assert notice in said


@pytest.mark.parametrize("load", [load_topology, load_inventory])
@pytest.mark.parametrize(
    ("value", "cause"),
    [("{duct: 7}", "a list of names"), ("[[a]]", "a list of names"), ("'#REF!'", "a risk's name")],
)
def test_bad_risks(write, load, value, cause):
    with pytest.raises(FileError, match=f"line 2: .*{cause}"):
        load(write(f"links:\n- {{a: x, b: y, risks: {value}}}\n"))


def test_they_survive_show_and_the_labs_inventory(write, capsys):
    path = write(LINKS, "links.yaml")
    assert main(["topology", "show", str(path)]) == 0
    assert "bridge, duct 7" in capsys.readouterr().out
    assert main(["topology", "show", str(path), "--json"]) == 0
    shown = capsys.readouterr().out
    assert risks_of(load_topology(write(shown))) == RIGHT
    cabling = {"x": 2, "y": 2}, {"x": 3, "z": 2}, {"y": 3, "z": 3}
    for text in (LINKS, shown, json.dumps(inventory_of(load_topology(path).network()))):
        assert discovered(load_inventory(write(text)), *cabling) == RIGHT


def test_an_inventorys_opposite_entries_pool_their_risks(write):
    text = "links:\n- {a: x, b: y, risks: north}\n- {a: y, b: x, risks: south}\n"
    assert discovered(load_inventory(write(text)), {"x": 2, "y": 2}) == [("north", "south")]


def test_a_parallel_fibre_has_the_risks_of_all_that_it_may_be(write):
    text = "links:\n- {a: x, b: y, risks: north}\n- {a: x, b: y, risks: south}\n"
    inventory = load_inventory(write(text))
    first, second = {"x": 2, "y": 2}, {"x": 3, "y": 3}
    assert discovered(inventory, second) == [("north", "south")]
    assert discovered(inventory, first, second) == [("north",), ("south",)]
