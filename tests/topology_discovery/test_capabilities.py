import pytest

from topology_discovery import FileError, load_topology
from topology_discovery.live.capabilities import Capabilities, describe, parse_description
from topology_discovery.live.inventory import load_inventory
from topology_discovery.selection import choose_splitters, split_names


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("s1", Capabilities("s1")),
        ("None", Capabilities()),
        ("Palo Alto", Capabilities("Palo Alto")),
        ("s1 splitter=no", Capabilities("s1", False)),
        (
            "name='St. John'\"'\"'s' splitter=yes wavelengths=8 client=3 lon=-52.7 lat=0 km.2=5",
            Capabilities("St. John's", True, 8, 3, -52.7, 0, {2: 5}),
        ),
    ],
)
def test_descriptions(text, expected):
    assert parse_description(text) == (expected, [])
    assert parse_description(describe(expected)[0]) == (expected, [])


def test_a_bad_setting_is_reported_and_the_rest_counts():
    found, problems = parse_description("name=a wavelengths=0 spliter=yes")
    assert found == Capabilities("a")
    assert len(problems) == 2


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "nodes:\n  Köln: {dpid: 0x1f, splitter: yes, lon: 6.958}\n  s2:\n    wavelengths: 8\n",
        '[{"name": "Köln", "dpid": 31, "splitter": true, "lon": 6.958},'
        '{"name": "s2", "W": 8, "rack": 4}]',
        "Lab\r\nNAME;DPID;Splitter;Wellenlängen;Lon\r\nKöln;000000000000001f;ja;;6,958\r\n\r\ns2;;;8",
    ],
)
def test_an_inventory_overrides_a_switch(write, text, encoding):
    inventory = load_inventory(write(text, encoding=encoding))
    assert inventory.apply(31, Capabilities("s31", False, 4)) == Capabilities(
        "Köln", True, 4, lon=6.958
    )
    assert inventory.unmatched() == ["s2"]
    assert inventory.apply(2, Capabilities("s2", True)) == Capabilities("s2", True, 8)
    assert inventory.apply(3, Capabilities("s3")) == Capabilities("s3")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "nodes:\n  a:\n    spliter: yes\n",
            "line 3: 'spliter' is not a setting; did you mean splitter",
        ),
        ("name,wavelengths\na,8\nb,lots\n", "line 3: wavelengths must be a number"),
        ("name,splitter\na,yes\na,no\n", "line 3: a is listed twice"),
        ("name,dpid\na,010\n", "line 2: a dpid is"),
    ],
)
def test_a_broken_inventory(write, text, message):
    with pytest.raises(FileError, match=message):
        load_inventory(write(text))


@pytest.mark.parametrize("load", [load_inventory, load_topology])
@pytest.mark.parametrize("around", ["```json\n{}\n```\n", "Our lab\n{}\n"])
def test_json_below_other_text_is_not_read_as_a_table(write, load, around):
    json = '{"nodes": [{"id": "a"}, {"name": "b", "dpid": 2, "lon": 8.5}], "links": []}'
    with pytest.raises(FileError, match="line 2: JSON starts here, below other text"):
        load(write(around.format(json)))


def test_an_inventory_of_headings_alone_says_so(write):
    assert load_inventory(write("name,splitter\n")).notices == [
        "no switch is listed under the headings on line 1"
    ]
    assert load_inventory(write("name,splitter\na,yes\n")).notices == []


def test_choosing_nodes(nsfnet):
    assert split_names("Rome, Princeton, NJ,Oslo", {"Princeton, NJ"}) == [
        "Rome",
        "Princeton, NJ",
        "Oslo",
    ]
    assert choose_splitters("8", nsfnet) == ["8"]
    assert choose_splitters("none", nsfnet) == []
    assert len(choose_splitters("ALL", nsfnet)) == 14
    drawn = choose_splitters("8", nsfnet, seed=1)
    assert len(drawn) == 8
    assert drawn == choose_splitters("random:8", nsfnet, seed=1) != choose_splitters("8", nsfnet, 2)
