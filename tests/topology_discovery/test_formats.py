"""One small network, written in every format and in many of the ways that people save files."""

import codecs
import json
from itertools import pairwise

import pytest

from optical_model import InvalidInput
from topology_discovery import FileError, load_topology
from topology_discovery.files.text import MAX_FILE_BYTES

LINKS = [("Köln", "São Paulo", 1200.5), ("São Paulo", "Oslo", 80.0), ("Köln", "Oslo", 950.0)]
NAMES = ["Köln", "São Paulo", "Oslo"]
ARCS = [(NAMES.index(a), NAMES.index(b), km) for x, y, km in LINKS for a, b in ((x, y), (y, x))]


def lines(template, items):
    return "".join(template.format(*item) + "\n" for item in items)


def gnpy():
    elements = [{"uid": f"roadm {name}", "type": "Roadm"} for name in NAMES]
    elements.append({"uid": "trx", "type": "Transceiver"})
    pairs = [("trx", "roadm Oslo"), ("roadm Oslo", "trx")]
    for a, b, km in ARCS:
        chain = [f"roadm {NAMES[a]}", f"one{a}{b}", f"amp{a}{b}", f"two{a}{b}", f"roadm {NAMES[b]}"]
        elements += [
            {"uid": chain[1], "type": "Fiber", "params": {"length": km - 50, "length_units": "km"}},
            {"uid": chain[2], "type": "Edfa"},
            {"uid": chain[3], "type": "Fiber", "params": {"length": 50000, "length_units": "m"}},
        ]
        pairs += pairwise(chain)
    connections = [{"from_node": a, "to_node": b} for a, b in pairs]
    return json.dumps({"elements": elements, "connections": connections}, indent=1)


SAMPLES = {
    "csv": "source,target,km\n" + lines("{},{},{}", LINKS),
    "no header": lines("{},{},{}", LINKS),
    "tsv": lines("{}\t{}\t{}", LINKS),
    "spaces": "# three sites\n3\n3\n" + lines('"{}"  "{}" {}', LINKS),
    "counts side by side": "3 3\n" + lines('"{}" "{}" {}', LINKS),
    "german": "Netz 2024;;\n;;\nVON;NACH;Länge (km)\n"
    "Köln;São Paulo;1.200,5\n\nSão Paulo;Oslo;80\nKöln; Oslo ;950,0\n",
    "spanish": "Nodo origen,Nodo de destino,Longitud en km\n" + lines("{},{},{}", LINKS),
    "other columns": "id,Distance [m],To,From\n"
    + lines("7,{2},{1},{0}", [(a, b, km * 1000) for a, b, km in LINKS]),
    "both directions": lines("{},{},{}", [(NAMES[a], NAMES[b], km) for a, b, km in ARCS]),
    "matrix": ",Köln,São Paulo,Oslo\nKöln,0,1200.5,950\nSão Paulo,1200.5,0,80\nOslo,950,80,0\n",
    "gml": 'Creator "a [test]"\ngraph [\n'
    + lines('node [ id {} label "{}" ]', enumerate(["K&#246;ln", *NAMES[1:]]))
    + lines("edge [ source {} target {} length {} ]", ARCS[::2])
    + "]",
    "graphml": '<?xml version="1.0" encoding="utf-8"?>\n<graphml xmlns="urn:graphml">\n'
    '<key id="n" for="node" attr.name="label"/><key id="k" for="edge" attr.name="Length"/>\n'
    '<graph edgedefault="directed">\n'
    + lines('<node id="{}"><data key="n">{}</data></node>', enumerate(NAMES))
    + lines('<edge source="{}" target="{}"><data key="k">{}</data></edge>', ARCS)
    + "</graph></graphml>",
    "net2plan": "<network>\n"
    + lines('<node id="{}" name="{}"/>', enumerate(NAMES))
    + '<layer name="IP"><link originNodeId="0" destinationNodeId="1"/></layer><layer name="WDM">'
    + lines('<link originNodeId="{}" destinationNodeId="{}" lengthInKm="{}"/>', ARCS)
    + "</layer></network>",
    "node-link": json.dumps(
        {
            "directed": True,
            "nodes": [{"id": at, "name": name} for at, name in enumerate(NAMES)],
            "links": [{"source": a, "target": b, "distance": km} for a, b, km in ARCS],
        },
        ensure_ascii=False,
    ),
    "yaml": "nodes: [Köln, São Paulo, Oslo]\nedges:\n"
    + lines("  - {{source: {}, target: {}, km: {}}}", LINKS),
    "gnpy": gnpy(),
}
SAVINGS = {
    "utf-8": lambda text: text.encode(),
    "bom, crlf": lambda text: codecs.BOM_UTF8 + text.replace("\n", "\r\n").encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "blank rows, cr": lambda text: ("\n" + text + "\n\n").replace("\n", "\r").encode(),
}


def fibres(topology):
    return sorted((fibre.a, fibre.b, fibre.km) for fibre in topology.fibres)


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("sample", SAMPLES)
def test_every_format_gives_the_same_network(write, sample, saving):
    topology = load_topology(write(SAVINGS[saving](SAMPLES[sample])))
    assert sorted(node.name for node in topology.nodes) == sorted(NAMES)
    assert fibres(topology) == sorted((*sorted((a, b)), km) for a, b, km in LINKS)


@pytest.mark.parametrize(
    "text",
    [
        "?SNDlib native format\nNODES (\n A ( 0 0 )\n B ( 1 0 )\n C ( 5 5 )\n)\n"
        "LINKS (\n L1 ( A B ) 0 0 0 0 ( 1 2 )\n L2 ( B A ) 0 0 0 0 ( )\n)\n"
        "DEMANDS (\n D1 ( A C ) 1 5 UNLIMITED\n)\n",
        '<network xmlns="urn:sndlib"><networkStructure><nodes>'
        + lines(
            '<node id="{}"><coordinates><x>{}</x><y>{}</y></coordinates></node>',
            ["A00", "B10", "C55"],
        )
        + "</nodes><links><link><source>A</source><target>B</target></link></links>"
        "</networkStructure><demands><demand><source>A</source><target>C</target></demand>"
        "</demands></network>",
    ],
)
def test_sndlib_lengths_come_from_coordinates_and_demands_are_no_links(write, text):
    topology = load_topology(write(text))
    assert len(topology.nodes) == 3
    assert fibres(topology) == [("A", "B", 111.2)]


def test_oddities_of_the_topology_zoo(write):
    topology = load_topology(
        write("""graph [
        node [ id 0 label "None" splitter 1 wavelengths 8 Longitude 2.5 Latitude 48 ]
        node [ id 1 label "None" ] node [ id 2 label "Alone" ]
        edge [ source 0 target 1 ] edge [ source 1 target 0 wavelengths 4 ]
        edge [ source 1 target 1 ] ]""")
    )
    assert [(node.name, node.splitter, node.lon) for node in topology.nodes] == [
        ("None", True, 2.5),
        ("None#2", False, None),
        ("Alone", False, None),
    ]
    assert [fibre.wavelengths for fibre in topology.fibres] == [8, 4]
    assert "dropped a self-loop at None" in topology.notices


@pytest.mark.parametrize(
    ("text", "nodes", "expected"),
    [
        ("4\n0 5 0 0\n5 0 7 0\n0 7 0 0\n0 0 0 0\n", 4, [("1", "2", 5), ("2", "3", 7)]),
        ("0,1,1\n1,0,0\n1,0,0\n", 3, [("1", "2", None), ("1", "3", None)]),
        ("0 1 5\n1 2 6\n2 0 7\n", 3, [("0", "1", 5), ("0", "2", 7), ("1", "2", 6)]),
        ("4\n2\n1 2 1,5\n2 3 2,25\n", 4, [("1", "2", 1.5), ("2", "3", 2.25)]),
        ("a b {'weight': 3}\nb c {}\n", 3, [("a", "b", 3), ("b", "c", None)]),
        ("a,b,9\nb,a,12\na,b,20\n", 2, [("a", "b", 12), ("a", "b", 20)]),
        ('"x\ny",b,4\n# 19" rack\nb,c,5\n', 3, [("b", "c", 5), ("b", "x y", 4)]),
        ("1.0 2.0 1.250\n2e+00 3 7.125\n", 3, [("1", "2", 1.25), ("2", "3", 7.125)]),
        (";C;A;B\na;0;0;4\nb;6;4;0\nc;0;0;6\n", 3, [("a", "b", 4), ("b", "c", 6)]),
        ("links:\n  - [NO, SE]\n", 2, [("NO", "SE", None)]),
    ],
)
def test_small_tables(write, text, nodes, expected):
    topology = load_topology(write(text))
    assert (len(topology.nodes), fibres(topology)) == (nodes, expected)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("a,b,1\nb,c,far\n", 2, "must be a number"),
        ("a,b,1\nb,c,-4\n", 2, "negative"),
        ("a,b,1\nb\nc,a,1\n", 2, "two node names"),
        ("a;b;5\nb;c;1,234\n", 2, "ambiguous"),
        ("a;b;995\nb;c;1.133\n", 2, "ambiguous"),
        ("a,b\nb,Москва\n".encode("cp1251"), 2, "save it as UTF-8"),
        ("source,target,km\na,b,1,5\n", 2, "4 columns"),
        ("Lähde,Kohde\na,b\nb,c\nc,a\n", 1, "headings or nodes"),
        ("3 5\n1 2 9\n2 3 9\n", 1, "announces 5 links"),
        ("3\n5\n1 2 9\n2 3 9\n", 2, "announces 5 links"),
        ("0 1 0 1\n1 0 1 0\n0 1 0\n1 0 1 0\n", 3, "cannot have 3 columns"),
        ("graph [\n node [ id 0 ]\n edge [ source 0 target 9 ]\n]", 3, "'9', which is not defined"),
        ("graph [\n node [ id 0 \n", 2, "never closed"),
        ("<graphml>\n<graph>\n</graphml>", 3, "not valid XML"),
        ('<!DOCTYPE x [\n<!ENTITY a "b">]>\n<graphml>&a;</graphml>', 2, "entity"),
        ('<network>\n<layer name="A"/><layer name="B"/></network>', 2, "name the optical one"),
        ('{"nodes": [1],\n"links": [\n{"source": 1, "target": 2}]}', 3, "not defined"),
        ('{"nodes": [1\n2]}', 2, "not valid JSON"),
        ('{"links": [],\n"links": []}', 2, "appears twice"),
        ("nodes:\n  - {id: a, splitter: maybe}\nlinks: []", 2, "yes or no"),
        ("NODES (\n A ( 1 2 )\n", 1, "never closed"),
        ("a,b\n\x00\x01\x02" + "x" * 40, 2, "not a text file"),
        ("", None, "empty"),
        pytest.param("[" * 100_000, None, "nested too deeply", id="deep json"),
        pytest.param("nodes: " + "[" * 99 + "]" * 99, None, "nested too deeply", id="deep yaml"),
        pytest.param("nodes: " + "[" * 100_000, 1, "nesting depth", id="deeper yaml"),
        pytest.param("a,b\n" + "1," * 30_000, 2, "limit of 50000 characters", id="long row"),
        pytest.param("a,b" + "\n" * 1_000_001, None, "limit of 1000000 lines", id="many rows"),
        pytest.param(" " * (MAX_FILE_BYTES + 1), None, "larger than the limit", id="large"),
    ],
)
def test_a_broken_file_gets_its_name_line_and_cause(write, text, line, cause):
    path = write(text)
    with pytest.raises(FileError, match=cause) as error:
        load_topology(path)
    assert str(error.value).startswith(f"{path}, line {line}: " if line else f"{path}: ")


@pytest.mark.parametrize("sample", SAMPLES)
@pytest.mark.slow
def test_damage_never_gives_a_traceback(write, sample):
    text = SAMPLES[sample]
    refused = 0
    for at in range(0, len(text), max(1, len(text) // 60)):
        for damaged in (text[:at], text[:at] + text[at + 3 :], text[:at] + '"[,' + text[at:]):
            try:
                load_topology(write(damaged)).network()
            except FileError:
                refused += 1
    assert refused


def test_names_that_differ_only_in_spelling_get_a_notice(write):
    assert load_topology(write("Oslo,Bern\nBern,OSLO\n")).notices == (
        "'Oslo' and 'OSLO' were read as two nodes",
    )


def test_settings_for_a_whole_file_units_and_misspelt_attributes(write):
    topology = load_topology(
        write("""
wavelengths: 40
splitters: [a]
nodes: [a, {id: b, spliter: yes}]
links: [{source: a, target: b, length: 8000, length_units: m}]""")
    )
    assert [node.splitter for node in topology.nodes] == [True, False]
    assert (topology.fibres[0].km, topology.fibres[0].wavelengths) == (8, 40)
    assert topology.notices == ("ignored the attribute 'spliter'; was 'splitter' meant?",)
    assert load_topology(write("from,to,lenght\na,b,5")).notices == (
        "ignored column 'lenght'; if it is the length, say --read-as 'km=lenght'",
    )


def test_named_topologies():
    sizes = [load_topology(key) for key in ("nsfnet", "sndlib/nobel-eu")]
    assert [(len(each.nodes), len(each.fibres)) for each in sizes] == [(14, 21), (28, 41)]
    with pytest.raises(InvalidInput, match="no such file"):
        load_topology("sndlib/../sndlib/nobel-eu")


@pytest.mark.parametrize(
    "text", ["length (mi)\na,b,{}\nb,c,10", "length,unit\na,b,{},mi\nb,c,10,mi"]
)
@pytest.mark.parametrize(("cell", "km"), [("150 km", 150), ("100 mi", 160.9344)])
def test_a_cells_own_unit_counts_alone(write, text, cell, km):
    fibres = load_topology(write("source,target," + text.format(cell))).fibres
    assert [each.km for each in fibres] == pytest.approx([km, 16.09344])
