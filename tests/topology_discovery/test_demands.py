"""The rules that all demand files share, and our own formats."""

import json
import zipfile
from dataclasses import fields

import openpyxl
import pytest

from optical_model import InvalidInput
from optical_model.demand import Demand, Limits
from tests.support.demand_files import FROM_0, FROM_1, TOWNS, ends, loader, said
from topology_discovery import FileError, load_topology
from topology_discovery.demands import MAX_DEMANDS


@pytest.fixture
def load(tmp_path):
    return loader(tmp_path)


BODIES = [
    {"source": "Ulm", "destinations": ["Zug", "Bad Tölz"], "max_km": 250.5, "group": "232.1.0.9"},
    {"source": "Zug", "destinations": ["Ulm"], "max_hops": 3, "regroom": False},
    {"source": "Zug", "destinations": ["Ulm"], "max_hops": 3, "regroom": False},
    {"source": "Ulm", "destinations": ["Zug"], "source_port": 2, "ports": {"Zug": [1, 2]}},
]
YAML = """
# to be lit
- {source: Ulm, destinations: [Zug, Bad Tölz], max_km: 250.5, group: 232.1.0.9}
- &back
  source: Zug
  destinations: Ulm
  max_hops: 3
  regroom: no
  mode: null
- *back
- {source: Ulm, destinations: [Zug], source_port: 2, ports: {Zug: [1, 2]}}
"""
CSV = """source,destinations,max_km,max_hops,group,regroom,source_port,ports
Ulm,"Zug, Bad Tölz",250.5,,232.1.0.9
Zug,Ulm,,3,,no
Zug,Ulm,,3.0,,FALSE
Ulm,Zug,,,,,2,"{Zug: [1, 2]}"
"""
PLAN = {"wavelengths": 2, "sessions": [body | {"forest": {"trees": []}} for body in BODIES]}


@pytest.mark.parametrize("content", [BODIES, YAML, CSV, PLAN], ids=["json", "yaml", "csv", "plan"])
def test_our_own_formats_give_the_bodies_as_rest_takes_them(load, content):
    loaded = load(content)
    assert list(loaded.bodies) == BODIES
    assert type(loaded.bodies[1]["max_hops"]) is int
    assert loaded.demands[0] == Demand("Ulm", ["Zug", "Bad Tölz"], Limits(max_km=250.5))


def test_every_limit_is_a_column(load):
    titles = ",".join(each.name for each in fields(Limits))
    loaded = load(f"source,destinations,{titles}\nUlm,Zug\n")
    assert loaded.bodies == ({"source": "Ulm", "destinations": ["Zug"]},)
    with pytest.raises(FileError, match=r"both .* give the max_km"):
        load(f"source,destinations,{titles},Max km\nUlm,Zug\n")


TABLE = [["Source", "Destinations", "Rate (Gb/s)"], [1, "2 3", 112.125], [4, 1, 1200], [4, 1, 2.5]]


def as_xlsx(path, **sheets):
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path / "book.xlsx")
    return (path / "book.xlsx").read_bytes()


def as_ods(path, rows):
    def cell(value):
        kind = "string" if isinstance(value, str) else f'float" office:value="{float(value)}'
        inner = f"<text:p>{value}</text:p>"
        return f'<table:table-cell office:value-type="{kind}">{inner}</table:table-cell>'

    table = "".join(f"<table:table-row>{''.join(map(cell, r))}</table:table-row>" for r in rows)
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(path / "book.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Sheet1">{table}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return (path / "book.ods").read_bytes()


def test_a_table_gives_the_same_demands_however_it_was_saved(load, tmp_path):
    commas = "".join(",".join(map(str, row)) + "\r\n" for row in TABLE)
    german = commas.replace(",", ";").replace(".", ",").replace("1200", "1.200")
    saved = [
        commas,
        commas.encode("utf-8-sig"),
        commas.replace(",", "\t").encode("utf-16"),
        commas.replace("4,1,", "4.0,1.0,"),
        commas.replace("2 3", '"2,3"'),
        commas.replace("2 3", "2;3"),
        commas.replace("2 3", "\"['2', '3']\""),
        f"Our demands,,\n\n{commas},,\nTotal,,1314.625\n",
        f"# {commas}",
        commas.replace(" (Gb/s)\r\n", "\n,,Gb/s\n"),
        german,
        german.replace("2 3", "2,3"),
        as_xlsx(tmp_path, Sheet1=TABLE),
        as_xlsx(tmp_path, Links=[["From", "To"], [1, 2]], Sheet1=[[None, *r] for r in TABLE]),
        as_ods(tmp_path, TABLE),
    ]
    for content in saved:
        assert load(content, FROM_1, slots=320).bodies == (
            {"source": "1", "destinations": ["2", "3"], "gbps": 112.125},
            {"source": "4", "destinations": ["1"], "gbps": 1200},
            {"source": "4", "destinations": ["1"], "gbps": 2.5},
        ), content


@pytest.mark.parametrize(
    "content",
    [
        "from,to 1,to 2\nUlm,Wels,Zug\n",
        "source,destinations\nUlm,Wels,Zug\n",
        "id,src,dst\n7,Ulm,Wels Zug\n",
        "Demand,Source node,Target nodes\n7,Ulm,Wels|Zug\n",
        "Ulm\tWels;Zug\n",
        "[{source: Ulm, destinations: [Wels, Zug]}]",
        '{"source": "Ulm", "destinations": ["Wels", "Zug", "Wels"]}',
        '{"traffics": [{"ID": 0, "src": 0, "dst": [1, 2]}]}',
    ],
)
def test_several_destinations(load, content):
    assert ends(load(content, capacity=1)) == ["Ulm>Wels>Zug"]


VOLUMES = "source,target,{}\nUlm,Zug,250\nZug,Wels,0\nWels,Ulm,100\n"


def test_a_demand_is_one_session_unless_there_is_a_capacity(load):
    loaded = load(VOLUMES.format("traffic"))
    assert ends(loaded) == ["Ulm>Zug", "Wels>Ulm"]
    assert "350 in no stated unit" in said(loaded)
    assert "the volume is 0 (1 demand)" in said(loaded)
    assert ends(load(VOLUMES.format("traffic"), capacity=100)) == ["Ulm>Zug"] * 3 + ["Wels>Ulm"]
    assert len(load("Ulm Zug 2.1", capacity=0.3).demands) == 7


@pytest.mark.parametrize(
    ("title", "options", "rates"),
    [
        ("gbps", {}, [250, 100]),
        ("gbps", {"defaults": {"gbps": 40}}, [250, 100]),
        ("gbps", {"capacity": 100}, [100, 100, 50, 100]),
        ("Traffic [Mbit/s]", {"capacity": 0.2}, [0.2, 0.05, 0.1]),
        ("traffic", {}, [None, None]),
        ("traffic", {"capacity": 200, "defaults": {"gbps": 40}}, [40, 40, 40]),
        ("traffic", {"read_as": "unit=Gb/s"}, [250, 100]),
    ],
)
def test_on_a_flexible_grid_only_a_known_unit_gives_a_rate(load, title, options, rates):
    loaded = load(VOLUMES.format(title), slots=320, **options)
    assert [each.limits.gbps for each in loaded.demands] == rates
    assert [body.get("gbps") for body in loaded.bodies] == rates


def test_on_a_fixed_grid_a_rate_is_only_a_volume(load):
    loaded = load(VOLUMES.format("gbps"), capacity=200)
    assert [each.limits for each in loaded.demands] == [Limits()] * 3


def test_defaults_hold_where_a_row_is_silent(load):
    content = "source,target,max_km,min_gsnr_db,mode\nUlm,Zug,90\nZug,Ulm,,5\nZug,Ulm,,,none\n"
    loaded = load(content, defaults={"max_km": 500, "mode": "100G", "max_hops": None})
    assert [each.limits for each in loaded.demands] == [
        Limits(max_km=90, mode="100G"),
        Limits(max_km=500, min_gsnr_db=5),
        Limits(max_km=500),
    ]


def test_both_ways_reverses_each_unicast_and_merges_nothing(load):
    loaded = load([BODIES[0], BODIES[1], BODIES[3] | {"group": "232.1.0.1"}], both_ways=True)
    assert ends(loaded) == ["Ulm>Zug>Bad Tölz", "Zug>Ulm", "Ulm>Zug", "Ulm>Zug", "Zug>Ulm"]
    assert loaded.bodies[2]["max_hops"] == 3
    assert loaded.bodies[4] == {"source": "Zug", "destinations": ["Ulm"]}
    assert "each pair both ways" in said(loaded)


@pytest.mark.parametrize(
    ("content", "topology", "read_as", "expected", "notice"),
    [
        ("2\n0 1\n0 3\n", FROM_0, None, ["0>1", "0>3"], "names"),
        ("2\n0 1\n0 3\n", FROM_1, None, ["1>2", "1>4"], "count from 0"),
        ("1\n1 2\n", TOWNS, None, ["Wels>Zug"], "count from 0"),
        ("from,to\n1,4\n", TOWNS, None, ["Ulm>Bad Tölz"], "count from 1"),
        ("from,to\n1,2\n", TOWNS, "first=1", ["Ulm>Wels"], "count from 1"),
        ("from,to\n1,2\n3,4\n", FROM_0, None, ["0>1", "2>3"], "count from 1"),
        ("from,to\n1,2\n", FROM_1, "first=0", ["2>3"], "count from 0"),
    ],
)
def test_how_node_numbers_were_taken_is_told(load, content, topology, read_as, expected, notice):
    loaded = load(content, topology, read_as=read_as)
    assert ends(loaded) == expected
    assert notice in said(loaded)


def test_nodes_may_go_by_the_ids_of_the_topology_file(load, tmp_path):
    nodes = [{"id": "n7", "name": "Ulm"}, {"id": "n3", "name": "Zug"}]
    path = tmp_path / "net.json"
    path.write_text(json.dumps({"nodes": nodes, "links": [["n7", "n3"]]}))
    assert ends(load("from,to\nn3,n7\n", load_topology(path))) == ["Zug>Ulm"]


def test_what_is_ignored_is_named(load):
    assert "was 'max_km' meant?" in said(load([BODIES[1] | {"maximum_km": 5}]))
    with pytest.raises(InvalidInput, match="'max_kms' is no field of a request; write 'max_km'"):
        load([BODIES[1] | {"max_kms": 5}])
    assert "'start time'" in said(load("source,target,start time\nUlm,Zug,5\n"))
    assert "'max_km' beside the list" in said(load({"max_km": 5, "sessions": BODIES}))


@pytest.mark.parametrize(
    ("content", "topology", "line", "cause"),
    [
        ("source,target\nUlm,Zug\nUlm,Wells\n", TOWNS, 3, "'Wells'; nearest names: Wels"),
        ("source,target\nUlm,Zug Wells\n", TOWNS, 2, "'Wells'; nearest names: Wels"),
        ("source,target\nUlm,Bad Tolz\n", TOWNS, 2, "'Bad Tolz'; nearest names: Bad Tölz"),
        (YAML.replace("source: Zug", "source: Zog"), TOWNS, 4, "demand 2, .*'Zog'.*Zug"),
        ("2\n0 1\n1 4\n", FROM_0, 3, "unknown node '4'"),
        ("from,to\n1,4\n", FROM_0, 2, "unknown node '4'"),
        ("2\n0 1\n1 4\n", TOWNS, 3, "unknown node 4; they go from 0 to 3"),
        ("from,to\n1,2\n", TOWNS, None, "first=0 or first=1"),
        ("3\n0 1\n1 2\n", FROM_0, 1, "announces 3 demands but lists 2"),
        ("source,target\nUlm,\n", TOWNS, 2, "at least one destination"),
        ("source,target\nUlm,Zug\n,Zug\n", TOWNS, 3, "needs a source"),
        ("source,target\nUlm,Ulm;Zug\n", TOWNS, 2, "among its own destinations"),
        ("source,target\n", TOWNS, None, "no demands"),
        ("source,target,gbps\nUlm,Zug,-1\n", TOWNS, 2, "negative"),
        ("source,target,gbps\nUlm,Zug,1,5\n", TOWNS, 2, "4 columns"),
        ("source;target;gbps\nUlm;Zug;1,234\n", TOWNS, 2, "ambiguous"),
        ("source,target,max_hops\nUlm,Zug,1.5\n", TOWNS, 2, "whole number"),
        ("source,target,mode\nUlm,Zug,fast\n", TOWNS, 2, "fast"),
        ("source,whither,gbps\nUlm,Zug,1\n", TOWNS, 1, "no column such as 'destinations'"),
        ("Ulm,Zug,Wels\n", TOWNS, 1, "put a heading"),
        ("[5]", TOWNS, None, "no demands"),
        ('{"nodes": []}', TOWNS, None, "no list of demands"),
    ],
)
def test_a_refusal_has_its_row_and_cause(load, content, topology, line, cause):
    with pytest.raises(FileError, match=cause) as refusal:
        load(content, topology)
    assert refusal.value.line == line


def test_a_workbook_names_its_sheet(load, tmp_path):
    book = as_xlsx(tmp_path, Old=TABLE, New=[*TABLE, [1, 9]])
    with pytest.raises(FileError, match="sheet=NAME"):
        load(book, FROM_1)
    with pytest.raises(FileError, match=r"line 5: in sheet 'New', unknown node '9'"):
        load(book, FROM_1, read_as="sheet=new")


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("Ulm Zug\n" * 3 * MAX_DEMANDS, {}),
        ("- {source: Ulm, destinations: [Zug]}\n" * (MAX_DEMANDS + 1) + "- [", {}),
        (f"Ulm Zug {MAX_DEMANDS + 1}", {"capacity": 1}),
        (f"Ulm Zug {MAX_DEMANDS // 2 + 1}", {"capacity": 1, "both_ways": True}),
        ("Ulm Zug 1e300", {"capacity": 1e-300}),
    ],
    ids=["rows", "before parsing", "divided", "reversed", "overflow"],
)
def test_the_limit(load, content, options):
    with pytest.raises(FileError, match="limit of 100,000 demands"):
        load(content, **options)


@pytest.mark.parametrize(
    "options",
    [{"capacity": 0}, {"read_as": "pdf"}, {"defaults": {"max_km": -1}}, {"defaults": {"km": 1}}],
)
def test_a_bad_option_is_not_blamed_on_the_file(load, options):
    with pytest.raises(InvalidInput) as refusal:
        load(BODIES, **options)
    assert not isinstance(refusal.value, FileError)


@pytest.mark.parametrize(
    ("content", "km"),
    [
        ("source,destinations,max_km (m)\nUlm,Zug,150000\n", 150),
        ("source,destinations,max_km\uff08m\uff09\nUlm,Zug,150000\n", 150),
        ("source,destinations,Max km [in miles]\nUlm,Zug,100\n", 160.9344),
        ("source,destinations,max_km (mi)\nUlm,Zug,150 km\n", 150),
        ("source,destinations,max_km\n,,(m)\nUlm,Zug,150000\n", 150),
        ([{"source": "Ulm", "destinations": ["Zug"], "max_km (m)": 150000}], 150),
    ],
)
def test_a_reach_is_in_the_unit_of_its_heading(load, content, km):
    assert load(content).bodies[0]["max_km"] == pytest.approx(km)


def test_a_reach_in_an_unknown_unit_is_refused(load):
    with pytest.raises(FileError, match=r"line 1: 'x100' in .* is not understood"):
        load("source,destinations,max_km (x100 km)\nUlm,Zug,2\n")


@pytest.mark.parametrize(
    ("heading", "cell", "gbps", "in_bytes"),
    [
        ("MB/s", "500", 4, True),
        ("traffic (GB/s)", "5", 40, True),
        ("GBps", "5", 40, True),
        ("traffic (Gbytes/sec)", "5", 40, True),
        ("traffic", "5 GB/s", 40, True),
        ("GBPS", "5", 5, False),
        ("TRAFFIC (GB/S)", "5", 5, False),
        ("traffic (GBit/s)", "5", 5, False),
        ("gbps (Mb/s)", "500", 0.5, False),
    ],
)
def test_bytes_are_not_bits(load, heading, cell, gbps, in_bytes):
    loaded = load(f"source,destinations,{heading}\nUlm,Zug,{cell}\n", slots=40)
    assert loaded.bodies[0]["gbps"] == gbps
    assert ("taken as bytes" in said(loaded)) == in_bytes
    assert ("GB/S was taken as bits" in said(loaded)) == ("GB/S" in heading)


OWN, MARGIN = {"mode": "200G 16QAM"}, {"margin_db": 3}


@pytest.mark.parametrize(
    ("slots", "defaults", "row", "kept"),
    [
        (None, {"mode": "100G"} | MARGIN, {"min_gsnr_db": 15}, {}),
        (None, {"mode": "100G"} | MARGIN, {"mode": "200G"}, MARGIN),
        (40, {"mode": "100G"} | MARGIN, {"min_gsnr_db": 15}, MARGIN),
        (40, {"mode": "100G"} | MARGIN, {"mode": "none"}, MARGIN),
        (40, {"mode": "100G"} | MARGIN, OWN, {"min_gsnr_db": 15} | MARGIN),
        (40, {"min_gsnr_db": 25}, OWN, {"min_gsnr_db": 25}),
        (40, {"min_gsnr_db": 25}, {"mode": "100G"}, {}),
        (40, OWN, {"min_gsnr_db": 25}, OWN),
        (40, {"mode": "none"}, OWN, {}),
    ],
)
def test_which_defaults_hold_beside_a_rows_own_quality(load, slots, defaults, row, kept):
    request = {"source": "Ulm", "destinations": ["Zug"], **row}
    assert load([request], slots=slots, defaults=defaults).bodies == (request | kept,)
