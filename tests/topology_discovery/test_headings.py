"""The one rule for all tables: an unknown word above a column that is used is refused by name."""

import json

import openpyxl
import pytest

from tests.support.demand_files import TOWNS, ends, loader, said
from topology_discovery import FileError, load_demands, load_topology, load_transceivers
from topology_discovery.live.inventory import load_inventory


def demands(path):
    return load_demands(path, TOWNS.network(slots=40), TOWNS)


def transceivers(path):
    return load_transceivers(path, [])


# A reader, and a table of which every column is used.
TABLES = {
    "links": (
        load_topology,
        {"source": "Ulm", "target": "Zug", "km": 70, "wavelengths": 8, "gsnr_db": 20, "SRLG": "x"},
    ),
    "demands": (
        demands,
        {"source": "Ulm", "destination": "Zug", "gbps": 9, "count": 2, "max_km": 500}
        | {"max_hops": 3, "min_gsnr_db": 5},
    ),
    "transceivers": (
        transceivers,
        {"name": "far", "gbps": 100, "slots": 4, "osnr": 12, "reach": 900, "guard": 1},
    ),
    "inventory": (
        load_inventory,
        {"name": "Ulm", "dpid": 7, "splitter": "yes", "wavelengths": 8, "lon": 9, "lat": 48},
    ),
}
COLUMNS = [(kind, title) for kind, (_, row) in TABLES.items() for title in row]


def as_csv(row):
    return f"{','.join(row)}\n{','.join(map(str, row.values()))}\n"


def retitled(row, old, new):
    return {new if title == old else title: cell for title, cell in row.items()}


@pytest.mark.parametrize(("kind", "title"), COLUMNS)
@pytest.mark.parametrize("word", ["furlongs", "x100", "%"])
def test_an_unknown_word_is_named_in_every_column_of_every_table(write, kind, title, word):
    read, row = TABLES[kind]
    read(write(as_csv(row)))
    with pytest.raises(FileError, match=f"line 1: '{word[:1]}.*' in '{title} .*not understood"):
        read(write(as_csv(retitled(row, title, f"{title} ({word})"))))


@pytest.mark.parametrize(("kind", "title"), [each for each in COLUMNS if each[0] != "links"])
def test_the_keys_of_json_are_headings_too(write, kind, title):
    read, row = TABLES[kind]
    read(write(json.dumps([row])))
    with pytest.raises(FileError, match=f"'furlongs' in '{title}_furlongs' is not understood"):
        read(write(json.dumps([retitled(row, title, f"{title}_furlongs")])))


@pytest.mark.parametrize(
    ("kind", "spare"),
    [
        ("links", "source port"),
        ("links", "loss (dB/km)"),
        ("links", "cost (EUR)"),
        ("demands", "end time"),
        ("demands", "Traffic class"),
        ("demands", "slots"),
        ("transceivers", "frequency (THz)"),
        ("transceivers", "reach (spans)"),
        ("transceivers", "modulation order"),
        ("inventory", "switch model"),
    ],
)
def test_a_column_that_is_not_used_may_have_any_words(write, caplog, kind, spare):
    read, row = TABLES[kind]
    read = load_transceivers if kind == "transceivers" else read
    plain, wider = read(write(as_csv(row))), read(write(as_csv({spare: 3} | row)))
    for part in ("fibres", "bodies", "modes", "by_dpid"):
        assert getattr(wider, part, None) == getattr(plain, part, None)
    assert repr(spare) in " ".join(getattr(wider, "notices", [caplog.text]))


@pytest.mark.parametrize(
    ("read", "text", "named"),
    [
        (load_topology, "Lähde,Kohde,Pituus\nUlm,Zug,7\n", "'Lähde' or 'Kohde' or 'Pituus'"),
        (load_topology, "from,to,1000 km\nUlm,Zug,7\n", "'1000' in"),
        (load_topology, "from,to,cost/km\nUlm,Zug,7\n", "in 'cost/km'"),
        (load_topology, "from,to,channels in use\nUlm,Zug,7\n", "'use' in"),
        (load_topology, "from,to,SRLG,SRLG (old)\nUlm,Zug,a,b\n", "'old' in"),
        (load_topology, "km x10,Ulm,Zug\nUlm,0,7\nZug,7,0\n", "'x10' in"),
        (load_topology, "Lengths in units of 50 km\nUlm,Zug,7\n", "'units' in"),
        (demands, "Lähde,Kohde,Määrä\nUlm,Zug,7\n", "'Lähde' or 'Kohde' or 'Määrä'"),
        (demands, "from,to,x100 Gb/s\nUlm,Zug,2\n", "'x100' in"),
        (demands, "from,to,traffic (10G)\nUlm,Zug,2\n", "'10G' in"),
        (demands, "from,to,traffic\n,,x10 Gb/s\nUlm,Zug,2\n", "'x10' in"),
        (demands, "Demand,from,to,load (100 Gb/s)\n1,Ulm,Zug,2\n", "'100' in"),
        (demands, "from,end time\nUlm,2\n", "'time' in"),
        (demands, "Load in steps of 40 Gb/s\n,Ulm,Zug\nUlm,0,2\nZug,1,0\n", "'steps' in"),
        (demands, "Traffic in units of 40 Gb/s\nUlm Zug 2\nZug Ulm 1\nUlm Wels 3\n", "'40' in"),
        (demands, "Traffic x10 (Gb/s)\nfrom,to,volume\nUlm,Zug,2\n", "'x10' in"),
        (demands, "Hundreds of Gb/s\nfrom,to,volume\nUlm,Zug,2\n", "'Hundreds' in"),
        (demands, "2.5 Gb/s,Ulm,Zug\nUlm,0,2\nZug,1,0\n", "'2.5' in"),
        (demands, "Source,Destination,TRX type,path bandwidth x10\nUlm,Zug,a,2\n", "'x10' in"),
        (transceivers, "name,gbps,slots (6.25 GHz)\nfar,100,8\n", "'6.25.*' in"),
        (transceivers, "name,gbps,slots,typical reach\nfar,100,4,9\n", "'typical' in"),
        (transceivers, "name,rate,slots,reach\n,Gb/s,,spans\nfar,100,4,9\n", "'spans' in"),
    ],
)
def test_a_scale_or_a_doubtful_word_wherever_it_stands(write, read, text, named):
    with pytest.raises(FileError, match=named):
        read(write(text))


@pytest.mark.parametrize(
    ("nodes", "links", "named"),
    [
        (["Name", "Longitude (rad)"], ["From", "To", "km"], "'Nodes', 'rad' in"),
        (["City", "Type"], ["Node A", "Node Z", "Distance (spans)"], "'Links', 'spans' in"),
    ],
)
def test_the_sheets_of_a_workbook(tmp_path, nodes, links, named):
    book = openpyxl.Workbook(write_only=True)
    for name, rows in (("Nodes", [nodes, ["Ulm"], ["Zug"]]), ("Links", [links, ["Ulm", "Zug", 2]])):
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "net.xlsx")
    with pytest.raises(FileError, match=named):
        load_topology(tmp_path / "net.xlsx")


@pytest.mark.parametrize(
    ("text", "read_as", "expected"),
    [
        ("Lähde,Kohde,Pituus\nUlm,Zug,7\n", "source,target,km", ("Ulm", "Zug", 7)),
        ("Lähde,Kohde\n1,2\n", "source,target", ("1", "2", None)),
        ("from,to,Length (surveyed)\nUlm,Zug,7\n", "km=Length (surveyed)", ("Ulm", "Zug", 7)),
        ("Source node ID,TargetNode,linkLengthInKm\nUlm,Zug,7\n", None, ("Ulm", "Zug", 7)),
        ("a,b,Length / m\nUlm,Zug,7000\n", None, ("Ulm", "Zug", 7)),
        ("Length (m),Ulm,Zug\nUlm,0,7000\nZug,7000,0\n", None, ("Ulm", "Zug", 7)),
    ],
)
def test_links_under_words_that_are_known_or_explained(write, text, read_as, expected):
    (fibre,) = load_topology(write(text), read_as=read_as).fibres
    assert (fibre.a, fibre.b, fibre.km) == expected


@pytest.mark.parametrize(
    "text",
    [
        "Source node,Destination(s),Requested bit rate [Mbit/s]\nUlm,Zug,40000\n",
        "srcNode,dstNode,rateGbps\nUlm,Zug,40\n",
        "Our 4 towns in 2031 (Gb/s)\nfrom,to,traffic\nUlm,Zug,40\n",
        "Traffic of the south in Gb/s\n,Ulm,Zug\nUlm,0,40\nZug,0,0\n",
        "Services up to 400 Gb/s\nfrom,to,gbps\nUlm,Zug,40\n",
        "from/to Gb/s,Ulm,Zug\nUlm,0,40\nZug,0,0\n",
    ],
)
def test_demands_under_words_that_are_known(write, text):
    assert demands(write(text)).bodies == ({"source": "Ulm", "destinations": ["Zug"], "gbps": 40},)


@pytest.mark.parametrize(
    ("text", "both"),
    [
        ("from,target,end\nUlm,Zug,2\n", "'target' and 'end'"),
        ("from,destinations,members\nUlm,Zug,1\n", "'destinations' and 'members'"),
        ("from,to,gbps,traffic\nUlm,Zug,2,3\n", "'gbps' and 'traffic'"),
        ("from,to,rate,lightpaths\nUlm,Zug,2,3\n", "'rate' and 'lightpaths'"),
    ],
)
def test_of_two_columns_with_one_meaning_neither_is_preferred(write, text, both):
    with pytest.raises(FileError, match=f"line 1: both {both} give the"):
        demands(write(text))


def test_a_capacity_needs_volumes_that_are_understood(tmp_path):
    load = loader(tmp_path)
    assert ends(load("from,to,slots\nUlm,Zug,3\n", capacity=1)) == ["Ulm>Zug"] * 3
    assert "ignored 'trunks'" in said(load("from,to,trunks\nUlm,Zug,3\n"))
    with pytest.raises(FileError, match="'trunks' is not understood"):
        load("from,to,trunks\nUlm,Zug,3\n", capacity=1)


def test_a_number_after_the_source_is_not_passed_over_as_a_label(write):
    assert "ignored 'number'" in said(demands(write("from,to,gbps,number\nUlm,Zug,40,3\n")))
    assert "ignored" not in said(demands(write("number,from,to,gbps\n3,Ulm,Zug,40\n")))


def test_a_title_that_speaks_of_miles_gets_a_notice(write):
    assert "speaks of miles" in said(load_topology(write("Distances in miles\nUlm,Zug,7\n")))
