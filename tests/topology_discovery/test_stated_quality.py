import json

import pytest

from mininet_scenarios.blueprint import Blueprint
from optical_model import Fibre, LineQuality
from topology_discovery import FileError, load_topology
from topology_discovery.files.formats import node_link
from topology_discovery.live.inventory import load_inventory

LINKS = [
    "links:\n- {a: y, b: x, gsnr_db: 21, gsnr_back_db: 24.5}\n- {a: y, b: z, GSNR: 19 dB}\n",
    "links:\n- {a: x, b: y, gsnr_db: 24.5}\n- {a: y, b: x, gsnr_db: 21}\n"
    "- {a: z, b: y, gsnr: 19}\n",
]
RIGHT = [(LineQuality(24.5), LineQuality(21)), (LineQuality(19), LineQuality(19))]


@pytest.mark.parametrize(
    "text",
    [
        LINKS[0],
        f"directed: yes\n{LINKS[1]}",
        "source;target;GSNR (dB)\nx;y;24,5\ny;x;21\nz;y;19\n",
        "source,target,gsnr_db,gsnr_back_db\ny,x,21,24.5\nz,y,19,\n",
    ],
)
def test_a_topology_states_each_direction(write, text):
    network = load_topology(write(text)).network()
    assert [(each.forward, each.backward) for each in network.fibres.values()] == RIGHT
    again = load_topology(write(json.dumps(node_link.write(network)))).network()
    assert again.fibres == network.fibres


@pytest.mark.parametrize("text", LINKS)
def test_an_inventory_states_each_direction(write, text):
    inventory = load_inventory(write(f"optics: {{span_km: 100}}\n{text}"))
    fibres = inventory.describe({Fibre("", a, b): {a: 2, b: 3} for a, b in ("xy", "yz")})
    assert [(each.forward, each.backward) for each in fibres] == RIGHT
    assert (inventory.optics.span_km, inventory.unmatched()) == (100, [])


@pytest.mark.parametrize("load", [load_topology, load_inventory])
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("links:\n- {a: x, b: y, gsnr_db: 250}\n", "line 2: gsnr_db is in dB"),
        ("links:\n- {a: x, b: y}\noptics: {span: 3}\n", "line 3: 'optics' has no 'span'"),
        ("links:\n- {a: x, b: y}\noptics: {span_km: 0}\n", "line 3: span_km must be from"),
    ],
)
def test_bad_figures(write, load, text, message):
    with pytest.raises(FileError, match=message):
        load(write(text))


@pytest.mark.parametrize("name", ["france", "ta2", "india35"])
def test_a_drawing_gives_no_lengths_by_any_road(write, name):
    topology = load_topology(f"sndlib/{name}")
    assert topology.notices == ("its coordinates are a drawing's, so they give no lengths",)
    network = topology.network()
    again = load_topology(write(json.dumps(node_link.write(network))))
    assert {fibre.km for fibre in (*topology.fibres, *again.fibres)} == {None}
    assert not (network.is_drawn and "lon=" in "".join(Blueprint(network).descriptions))


@pytest.mark.parametrize("key", ["sndlib/pdh", "gabriel/25/0", "topozoo/Abilene"])
def test_real_lengths_stay(key):
    assert all(fibre.km for fibre in load_topology(key).fibres)


@pytest.mark.parametrize("order", [1, -1])
def test_an_inventory_joins_two_directions_as_a_topology_does(write, order):
    links = [
        "- {a: x, b: y, km: 100, wavelengths: 8}\n",
        "- {a: y, b: x, km: 120, wavelengths: 2, gsnr_db: 25, gsnr_back_db: 21}\n",
    ][::order]
    inventory = load_inventory(write("links:\n" + "".join(links)))
    (fibre,) = inventory.describe({Fibre("x-y", "x", "y"): {"x": 2, "y": 3}})
    assert (fibre.km, fibre.wavelengths) == (120, 2)
    assert (fibre,) == load_topology(write("directed: yes\nlinks:\n" + "".join(links))).fibres
