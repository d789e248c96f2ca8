import json

import networkx as nx
import openpyxl
import pytest

from lightforest.arguments import build_parser
from lightforest.cli import main
from optical_model import InvalidInput, Node, OpticalNetwork
from topology_discovery import FileError, load_topology
from topology_discovery.selection import choose_regenerators

LINKS = "links: [[a, b], [b, c]]\n"
NET2PLAN = """<network>
<node id="1" name="a"/><node id="2" name="b"><attribute key="regenerators" value="8"/></node>
<layer name="WDM"><link id="4" originNodeId="1" destinationNodeId="2" lengthInKm="9"/>
<route id="5"><attribute key="seqRegenerators" value="0 1"/></route></layer>
</network>"""
ODD = OpticalNetwork(map(Node, ["a", "b", "Washington, DC", "of:1", "7"]), [])


def pools(holder):
    nodes = holder.nodes.values() if isinstance(holder, OpticalNetwork) else holder.nodes
    return {node.name: node.regenerators for node in nodes if node.regenerators}


@pytest.mark.parametrize(
    "text",
    [
        f"nodes: [{{id: a, regenerators: no}}, {{id: b, regenerators: 8}}, c]\n{LINKS}",
        f"nodes: {{a: {{regenerators: }}, b: {{numRegenerators: 8.0}}, c: }}\n{LINKS}",
        f"regenerators: {{b: 8}}\n{LINKS}",
        NET2PLAN,
    ],
)
def test_a_file_states_pools(write, text):
    topology = load_topology(write(text))
    assert (pools(topology), topology.notices) == ({"b": 8}, ())


@pytest.mark.parametrize("writer", [nx.write_gml, nx.write_graphml])
def test_pools_come_back_from_networkx(tmp_path, writer):
    network = load_topology("nsfnet").network(regenerators={"8": 3})
    writer(network.to_networkx(), tmp_path / "graph")
    assert pools(load_topology(tmp_path / "graph")) == {"8": 3}


@pytest.mark.parametrize(
    ("size", "cause"),
    [
        ("true", "how many"),
        ("-1", "from 0"),
        ("2.5", "whole"),
        ("[1]", "a list"),
        ("'1.000'", "separator"),
        ("inf", "a number"),
    ],
)
def test_a_pool_that_is_no_count_is_refused_with_its_line(write, size, cause):
    with pytest.raises(FileError, match=f"line 3: regenerators.*{cause}"):
        load_topology(write(f"nodes:\n- a\n- {{id: b, regenerators: {size}}}\n- c\n{LINKS}"))


@pytest.mark.parametrize(("pool", "cause"), [("{z: 1}", "'z'"), ("[b]", "'regenerators' must")])
def test_pools_that_are_listed_apart_need_nodes_and_sizes(write, pool, cause):
    with pytest.raises(FileError, match=cause):
        load_topology(write(f"regenerators: {pool}\n{LINKS}"))


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        (f"nodes: [a, {{id: b, regenerator: 1}}, c]\n{LINKS}", "was 'regenerators' meant"),
        ("links: [{a: a, b: b, km: 900, regenerators: 2}]", "only a node has a pool"),
    ],
)
def test_other_uses_of_the_word_make_no_pool(write, text, notice):
    topology = load_topology(write(text))
    assert pools(topology) == {}
    assert notice in "".join(topology.notices)


def test_a_sheet_of_nodes_has_a_column_for_them(tmp_path):
    def read(heading):
        book = openpyxl.Workbook(write_only=True)
        sheets = {"Nodes": [["Name", heading], ["a"], ["b", 8]], "Links": [["From", "To"], "ab"]}
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(list(row))
        book.save(tmp_path / "book.xlsx")
        return load_topology(tmp_path / "book.xlsx")

    assert pools(read("No. of regenerators")) == {"b": 8}
    assert "ignored the column 'Regenerator'" in read("Regenerator").notices[0]
    with pytest.raises(FileError, match="'used'"):
        read("Regenerators used")


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("a:8, b : 4,", {"a": 8, "b": 4}),
        ("Washington, DC:2,of:1:3,7:7", {"Washington, DC": 2, "of:1": 3, "7": 7}),
        ("a:0,ALL:4,b:9", {"b": 9, "Washington, DC": 4, "of:1": 4, "7": 4}),
        ("none", {}),
    ],
)
def test_pools_as_they_are_typed(text, meant):
    assert choose_regenerators(text, ODD) == meant


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a", "NODE:COUNT"),
        ("a:,b:1", "NODE:COUNT"),
        ("all", "NODE:COUNT"),
        ("of:1", "NODE:COUNT.*'of:1'"),
        ("Washington, DC", "NODE:COUNT.*'Washington, DC'"),
        ("a:1,a:1", "of a are given twice"),
        ("all:1,all:2", "of all are given twice"),
        ("a:-1", "'a:-1'.*from 0"),
        ("z:1", "unknown node 'z'"),
        (" ", "no node"),
    ],
)
def test_mistyped_pools_are_refused(text, cause):
    with pytest.raises(InvalidInput, match=cause):
        choose_regenerators(text, ODD)


def test_the_flag_replaces_the_files_pools_and_is_written_back(capsys, write):
    def shown(text, *flags):
        assert main(["topology", "show", str(write(text)), "--json", *flags]) == 0
        return capsys.readouterr().out

    written = shown(f"regenerators: {{b: 8}}\n{LINKS}", "--regenerators", "c:2")
    assert pools(load_topology(write(written))) == {"c": 2}
    assert "regenerators" not in json.loads(shown(written, "--regenerators", "none"))["nodes"][0]


@pytest.mark.parametrize(
    "command",
    ["plan x", "lab x", "demo", "simulate x", "place-splitters x --count 1", "topology export x"],
)
def test_every_command_that_builds_a_network_has_the_flag(command):
    args = build_parser().parse_args([*command.split(), "--regenerators", "a:1", "--re", "gml"])
    assert (args.regenerators, args.read_as) == ("a:1", "gml")
