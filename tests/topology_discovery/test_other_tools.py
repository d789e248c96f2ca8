"""Files as other simulators write them: read right, or refused with the true cause."""

import json
import pickle

import pytest

from optical_model import InvalidInput
from tests.support.machine import lightforest
from topology_discovery import FileError, load_topology, topology_names
from topology_discovery.files.formats import node_link
from topology_discovery.files.text import MAX_LINKS
from topology_discovery.live.inventory import load_inventory
from topology_discovery.values import UNCALCULATED

LINE = [("Ulm", "Wels", 70.0), ("Wels", "Zug", 45.0)]
BARE_LINE = [(a, b, None) for a, b, _ in LINE]
RING = [("1", "2", 10.0), ("1", "4", 40.0), ("2", "3", 20.0), ("3", "4", 30.0)]


def fibres(topology):
    return sorted((each.a, each.b, each.km) for each in topology.fibres)


def as_json(links, **others):
    return json.dumps({**others, "links": links})


def ring_matrix(nothing, between=" ", end="\n"):
    km = {pair: f"{km:g}" for a, b, km in RING for pair in ((a, b), (b, a))}
    rows = ([km.get((a, b), "0" if a == b else nothing) for b in "1234"] for a in "1234")
    return [between.join(row) + end for row in rows]


def gml(attribute):
    nodes = "".join(f'node [ id {n} label "{x}" ]\n' for n, x in enumerate(["Ulm", "Wels", "Zug"]))
    edges = "".join(f"edge [ source {n} target {n + 1} {attribute} ]\n" for n in (0, 1))
    return f"graph [\n{nodes}{edges}]"


BOTH_WAYS = [{"source": a, "target": b, "km": km} for x, y, km in LINE for a, b in ((x, y), (y, x))]
PLACES = [{"id": "Ulm", "lon": 10.0, "lat": 48.4}, {"id": "Wels", "lon": 14.0, "lat": 48.2}]
DRAWN = [{"id": "Ulm", "pos": [0.31, -0.7]}, {"id": "Wels", "pos": [-0.52, 0.4]}]
ONE_LINK = {"source": "Ulm", "target": "Wels"}

# The text, the fibres, and a word of the notice that must come; without one, none may.
READ = {
    "both ways": (as_json(BOTH_WAYS), LINE, "both ways"),
    "both ways, said": (as_json(BOTH_WAYS, directed=True), LINE, ""),
    "both ways, as parallel": (as_json(BOTH_WAYS, directed=False), sorted(LINE * 2), ""),
    "parallel": (as_json(BOTH_WAYS[::2] * 2), sorted(LINE * 2), ""),
    "a length by another name": (
        as_json([ONE_LINK | {"cable_length_m": 70000}], nodes=PLACES),
        LINE[:1],
        "",
    ),
    "an unknown number": (as_json([ONE_LINK | {"reach": 70}]), BARE_LINE[:1], "km=reach"),
    "weight 1": (gml("weight 1"), BARE_LINE, "no length"),
    "a layout": (as_json([ONE_LINK], nodes=DRAWN), BARE_LINE[:1], "drawing"),
    "src and dest": (as_json([{"src": a, "dest": b} for a, b, _ in LINE]), BARE_LINE, ""),
    "w as a weight": ("u,v,w\nUlm,Wels,70\nWels,Zug,45\n", LINE, "'w'"),
    "w beside km": ("from,to,km,W\nUlm,Wels,70,8\nWels,Zug,45,8\n", LINE, ""),
    "numbered, u and v": ("id,u,v,km\n1,Ulm,Wels,70\n2,Wels,Zug,45\n", LINE, "'id'"),
    "labelled": ("L1 Ulm Wels 70\nL2 Wels Zug 45\n", LINE, None),
    "a keyword": ("link Ulm Wels 70\nlink Wels Zug 45\n", LINE, None),
    "arrows": ("Ulm -> Wels\nWels -> Zug\n", BARE_LINE, ""),
    "hyphens": ("Ulm-Wels 70\nWels-Zug 45\n", LINE, None),
    "ports": ("src,src port,dst,dst port,km\nUlm,1,Wels,1,70\nWels,2,Zug,1,45\n", LINE, "port"),
    "east and west": (
        "Node A,Node Z,Distance (km),Distance (km)\nUlm,Wels,70,\nWels,Zug,45,45\n",
        LINE,
        "",
    ),
    "a heading as a comment": ("# km from to\n70 Ulm Wels\n45 Wels Zug\n", LINE, ""),
    "a total": ("from,to,km\nUlm,Wels,70\nWels,Zug,45\nTotal,,115\n", LINE, "4"),
    "a unit for the file": (as_json([ONE_LINK | {"length": 70000}], units="m"), LINE[:1], ""),
    "a unit for a GraphML graph": (
        '<graphml><graph><data key="length_units">m</data><node id="Ulm"/><node id="Wels"/>'
        '<edge source="Ulm" target="Wels"><data key="length">70000</data></edge></graph></graphml>',
        LINE[:1],
        "",
    ),
    "a unit of something else": (as_json([ONE_LINK | {"length": 70}], units="Gbps"), LINE[:1], ""),
    "a unit in the value": (as_json([ONE_LINK | {"length": "70000 m"}]), LINE[:1], ""),
    "a column of units": ("from,to,length,unit\nUlm,Wels,70,km\nWels,Zug,45000,m\n", LINE, ""),
    "miles": ("From,To,Route Miles\nUlm,Wels,1\n", [("Ulm", "Wels", 1.609344)], ""),
    "a unit in a comment": ("# in miles\nUlm Wels 70\nWels Zug 45\n", LINE, "miles"),
    "spans": (as_json([ONE_LINK | {"spans": [{"km": 30}, {"km": 40}]}]), BARE_LINE[:1], "'spans'"),
    "networkx's weight": ("Ulm Wels {'weight': 70}\nWels Zug {'weight': 45}\n", LINE, "'weight'"),
    "A-End": ("A-End Site,A-End Port,Z-End Site,km\nUlm,1,Wels,70\n", LINE[:1], "Port"),
    "a space among tabs": ("Ulm\tWels\t70\nWels\tZug 45\n", LINE, None),
    "spaces before tabs": ("From\tTo\tLength (km)\nUlm Wels 70\nWels\tZug\t45\n", LINE, ""),
    "a first link without its tab": (
        "1 2\n2\t3\n3\t1\n",
        [("1", "2", None), ("1", "3", None), ("2", "3", None)],
        "",
    ),
    "names with spaces among tabs": (
        "Neu Ulm\tWels\t70\nNeu Ulm\tBad Zug\n",
        [("Bad Zug", "Neu Ulm", None), ("Neu Ulm", "Wels", 70.0)],
        "",
    ),
    "thousands among tabs": (
        "Ulm\tWels\t1 070\nWels\tZug\t45\n",
        [("Ulm", "Wels", 1070.0), LINE[1]],
        "",
    ),
    "counts with a space, above commas": ("3 2\nUlm,Wels,70\nWels,Zug,45\n", LINE, ""),
    "Markdown": ("| from | to | km |\n|:-|---|--:|\n|Ulm|Wels|70|\n|Wels|Zug|45|\n", LINE, ""),
    "a code fence": ("```csv\nfrom,to,km\nUlm,Wels,70\n```\n", LINE[:1], ""),
    "an underlined heading": ("from to km\n==== == ==\nUlm Wels 70\nWels Zug 45\n", LINE, ""),
    "a row of units": ("From,To,Length\n,,[m]\nUlm,Wels,70000\nWels,Zug,45000\n", LINE, ""),
    "a second heading": ("From,To,Length\nSite,Site,fibre\nUlm,Wels,70\n", LINE[:1], ""),
    "a span that is the link": ("from,to,Span length (km)\nUlm,Wels,70\n", LINE[:1], ""),
    "one span a link": ("from,to,Span km,Spans\nUlm,Wels,70,1\n", LINE[:1], "Spans"),
    "spans beside the whole": (
        "from,to,Span length (km),Spans,Length (km)\nUlm,Wels,35,2,70\n",
        LINE[:1],
        "ignored column 'Span length (km)'",
    ),
    "a fibre's demand": ("from,to,km,demand\nUlm,Wels,70,3\n", LINE[:1], "'demand'"),
    "matrix, one value": ("0,32,0\n32,0,32\n0,32,0\n", [("1", "2", 32), ("2", "3", 32)], "is 32"),
    "matrix, fibre counts": ("0,2,0\n2,0,1\n0,1,0\n", [("1", "2", 2), ("2", "3", 1)], "1 or 2"),
    "matrix, tabs and spaces": (
        "".join(row.replace(" ", "\t", n) for n, row in enumerate(ring_matrix("Inf"))),
        RING,
        "",
    ),
    "matrix, huge": ("".join(ring_matrix("9999")), RING, "9999 as no link"),
    "matrix, nan": ("".join(ring_matrix("nan", ",")), RING, ""),
    "matrix, MATLAB": (f"D = [{''.join(ring_matrix('Inf', end=';' + chr(10)))}];", RING, ""),
    "matrix, numbered": (
        "0,1,2,3,4\n" + "".join(f"{n},{row}" for n, row in enumerate(ring_matrix("0", ","), 1)),
        RING,
        "",
    ),
}


@pytest.mark.parametrize("case", READ)
def test_the_network_and_what_is_said_of_it(write, case):
    text, expected, notice = READ[case]
    topology = load_topology(write(text))
    assert fibres(topology) == expected
    if notice is not None:
        said = " ".join(topology.notices)
        assert notice in said if notice else not said


ALIASES = "a0: &a0 [x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 8)}]\n" for n in range(1, 12)
)
REFUSED = {
    "numbered, with no heading": ("1,1,2\n2,2,3\n3,3,4\n4,4,1\n5,1,3\n", "name the columns"),
    "an adjacency list": ("1 2 3\n2 3\n3 4\n4 1 2\n", "adjacency list"),
    "ports as ends": (
        as_json([{"src": "of:1/2", "dst": "of:2/1"}, {"src": "of:2/2", "dst": "of:3/1"}]),
        "join ports",
    ),
    "a misspelt row": (",Ulm,Wels,Zug\nUlm,0,7,0\nWells,7,0,4\nZug,0,4,0\n", "row 'Wells'"),
    "a word in a matrix": ("".join(ring_matrix("0")).replace("30", "far", 1), "matrix.*'far'"),
    "a failed formula in a matrix": (",A,B,C\nA,0,1,#REF!\nB,1,0,5\nC,#REF!,5,0\n", "error #REF!"),
    "an uncalculated formula in a matrix": (
        f",A,B,C\nA,0,1,{UNCALCULATED}\nB,1,0,5\nC,{UNCALCULATED},5,0\n",
        "line 2: .*recalculate",
    ),
    "a scale": ("from,to,Length (x100 km)\nUlm,Wels,7\n", "'x100' in .* is not understood"),
    "an unknown unit": ("from,to,Length (li)\nUlm,Wels,70\n", "'li' in .* is not understood"),
    "units under unknown words": ("Mistä,Mihin,Pituus\n-,-,km\nUlm,Wels,70\n", "'Pituus' in"),
    "nodes only": ("City,Latitude,Longitude\nUlm,48.4,10\nWels,48.2,14\n", "table of nodes"),
    "neighbours after a colon": ("1: 2 4\n2: 1 3\n3: 2 4\n4: 1 3\n", "adjacency list"),
    "other XML": ("<network><site/><span/></network>", "not GraphML, SNDlib or Net2Plan"),
    "DOT with a name": ('digraph "a: [b]" {\n graph [rankdir=LR]\n a -> b\n}\n', "Graphviz DOT"),
    "DOT": ("graph {\n a -- b\n}\n", "Graphviz DOT is not read"),
    "Pajek": ('*Vertices 2\n1 "a"\n2 "b"\n*Edges\n1 2 5\n', "Pajek is not read"),
    "STP": ("SECTION Graph\nNodes 2\nEdges 1\nE 1 2 5\nEND\n", "SteinLib"),
    "Python": ("from mininet.topo import Topo\nraise SystemExit\n", "never run"),
    "MATLAB code": ("% ring\nfunction net = ring()\nnet = [0 1; 1 0];\nend\n", "MATLAB function"),
    "MATLAB data": (b"MATLAB 5.0 MAT-file, Platform: posix\0\1", "MATLAB data file"),
    "NumPy": (b"\x93NUMPY\1\0v\0{'descr': '<f8'}", "NumPy array"),
    "a pickle": (pickle.dumps(LINE), "Python pickle"),
    "cut off, with tabs": ("4 5\n1\t2\n2\t3\n3\t4\n", "announces 5 links but lists 3"),
    "cut off, with spaces": ("3 8\n0 1\n1 2\n2 0\n", "announces 8 links but lists 3"),
    "demands": ("source,target,Demand (Gb/s)\nUlm,Zug,100\n", "lists demands"),
    "a failed name": ("from,to\nUlm,Wels\n#REF!,Zug\n", "line 3: .*spreadsheet error #REF!"),
    "once merged": ("from,to,km\nWels,Ulm,70\n,Zug,45\n", "line 3: .*merged"),
    "a row of other units": ("From,To,Length\n,,ms\nUlm,Wels,7\n", "'ms' in .* is not understood"),
    **{
        f"{length} beside {count}": (f"from,to,{length},{count}\nUlm,Wels,35,2\n", "of one span")
        for length, count in [
            ("Span length", "Spans"),
            ("Span length (km)", "No. of spans"),
            ("spanLength", "numSpans"),
            ("km per span", "Span count"),
        ]
    },
    "aliases": (ALIASES + "nodes: [{id: a, label: *a11}]\nlinks: []\n", "aliases"),
    "too many rows": ("1 2\n" * (MAX_LINKS + 200), f"limit of {MAX_LINKS} links"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_refusal_names_the_cause(write, case):
    text, cause = REFUSED[case]
    with pytest.raises(FileError, match=cause):
        load_topology(write(text))


@pytest.mark.parametrize(
    ("text", "read_as", "expected"),
    [
        ("1,Ulm,Wels,x,70000\n2,Wels,Zug,y,45000\n", "skip,source,target,skip,m", LINE),
        (as_json([ONE_LINK | {"reach": 70, "weight": 3}]), "km=reach", LINE[:1]),
        (gml("weight 1"), "km=weight", [(a, b, 1.0) for a, b, _ in LINE]),
        ("0 1 5\n1 0 7\n5 7 0\n", "matrix", [("1", "2", 1.0), ("1", "3", 5.0), ("2", "3", 7.0)]),
        ("from,to,Span length,Spans\nUlm,Wels,70,2\n", "km=Span length", LINE[:1]),
        ("from,to,demand\nUlm,Wels,3\n", "edges", BARE_LINE[:1]),
        ("0 1 5\n1 2 7\n", "edges", [("0", "1", 5.0), ("1", "2", 7.0)]),
    ],
)
def test_the_user_can_say_how_to_read_it(write, text, read_as, expected):
    assert fibres(load_topology(write(text), read_as=read_as)) == expected


@pytest.mark.parametrize(
    ("read_as", "cause"),
    [("pajek", "give one format"), ("source,km", "source and target"), ("km=miles", "'miles'")],
)
def test_a_hint_that_does_not_fit_is_refused(write, read_as, cause):
    with pytest.raises(InvalidInput, match=cause):
        load_topology(write(as_json(BOTH_WAYS)), read_as=read_as)


def test_a_gnpy_line_with_no_way_back_gets_a_notice(write):
    def notices(*lines):
        elements = [{"uid": name, "type": "Roadm"} for name in ("Ulm", "Wels")]
        connections = [{"from_node": a, "to_node": b} for a, b in lines]
        text = json.dumps({"elements": elements, "connections": connections})
        return " ".join(load_topology(write(text)).notices)

    assert "no way back from the line 'Ulm' to 'Wels'" in notices(("Ulm", "Wels"))
    assert not notices(("Ulm", "Wels"), ("Wels", "Ulm"))


def test_our_own_json_keeps_its_parallel_fibres(write):
    network = load_topology(write("Ulm,Wels,70\nUlm,Wels,70\nWels,Zug,45\n")).network()
    again = load_topology(write(json.dumps(node_link.write(network))))
    assert (fibres(again), again.notices) == ([LINE[0], *LINE], ())


def test_a_total_is_no_entry_of_an_inventory(write):
    inventory = load_inventory(write("name,wavelengths\nUlm,8\nZug,16\nTotal,24\n"))
    assert list(inventory.by_name) == ["Ulm", "Zug"]
    inventory = load_inventory(write("name,dpid\nUlm,1\nZug,2\nSoma,9\nTotal,12\n"))
    assert (list(inventory.by_dpid), inventory.notices) == (
        [1, 2, 9],
        ["skipped line 5 as a total"],
    )


def test_show_says_how_it_read_the_file(write):
    shown = lightforest("topology", "show", write("Von;Nach;Länge\nUlm;Wels;70\n")).stdout
    assert shown.splitlines()[1:4] == [
        "format: an edge list",
        "ends: column 'Von' and column 'Nach'",
        "lengths: from column 'Länge'",
    ]


def test_names_can_be_listed_and_shortened():
    assert lightforest("topology", "list", "NOBEL").stdout.split() == topology_names("nobel")
    assert "sndlib/nobel-eu" in topology_names("nobel")
    assert load_topology("nobel-eu") == load_topology("sndlib/nobel-eu")
    with pytest.raises(InvalidInput, match="sndlib/abilene or topozoo/Abilene"):
        load_topology("abilene")
