"""A session's figures are true of the fibres that it is on, whichever were discovered first."""

import json

import networkx as nx
import pytest

from mininet_scenarios.blueprint import inventory_of
from optical_model import Blocked, Fibre, LineQuality, Node, OpticalNetwork
from tests.support.fakes import FakeNetwork
from topology_discovery import FileError
from topology_discovery.live.inventory import load_inventory

FIRST, SECOND = [(1, 2), (2, 2)], [(1, 3), (2, 3)]  # the ports of two parallel fibres
TWINS = OpticalNetwork.from_graph(nx.MultiGraph(["12", "12"]))


def started(network, inventory=None, down=()):
    net = FakeNetwork(network, inventory=inventory, connect=False)
    net.down.update(down)
    net.connect(*net.dpids)
    return net


@pytest.fixture
def listing(write):
    return lambda *links: load_inventory(write("links:\n" + "".join(f"- {x}\n" for x in links)))


def lengths(net):
    return [link["km"] for link in net.controller.view.network()["links"]]


@pytest.mark.parametrize(
    ("short", "long"),
    [
        ("a: 1, b: 2", "a: 1, b: 2"),
        ("a: 1, b: 2, port_a: 2", "a: 1, b: 2, port_b: 3"),
        ("a: 1, b: 2, port_a: 2", "a: 1, b: 2"),
        ("a: 1, b: 2, port_a: 2, port_b: 2", "a: 2, b: 1, port_a: 3, port_b: 3"),
    ],
)
def test_a_long_fibre_never_passes_for_the_short_one_that_is_down(listing, short, long):
    net = started(TWINS, listing(f"{{{short}, km: 40}}", f"{{{long}, km: 3000}}"), down=FIRST)
    with pytest.raises(Blocked):
        net.create("1", "2", max_km=100)
    net.set_ports(FIRST, up=True)
    assert lengths(net) == [40, 3000]
    assert net.lit(net.create("1", "2", max_km=100)) == ["2"]


def test_a_named_port_settles_it_in_any_order_and_a_wrong_one_is_reported(listing):
    inventory = listing("{a: 1, b: 2, port_a: 9, km: 3000}", "{a: 1, b: 2, port_a: 2, km: 40}")
    assert lengths(started(TWINS, inventory, down=SECOND)) == [40]
    assert inventory.unmatched() == ["link on port 9 of 1"]


@pytest.mark.parametrize(
    "figures",
    [
        ("km: 80", "km: 81"),  # the longer has two spans, and less noise
        ("km: 40, gsnr_db: 15, gsnr_back_db: 35", "km: 900, wavelengths: 4"),
        ("km: 40, gsnr_db: 20, gsnr_back_db: 30", "km: 50, gsnr_db: 30, gsnr_back_db: 20"),
    ],
)
@pytest.mark.parametrize("splitters", [[], ["1"]])
def test_an_ambiguous_fibre_has_the_worst_of_each_figure(listing, figures, splitters):
    def seen(*entries):
        inventory = listing(*(f"{{a: 1, b: 2, {each}}}" for each in entries))
        net = started(TWINS.with_splitters(splitters), inventory, down=SECOND)
        (link,) = net.controller.view.network()["links"]
        there, back = (net.create(a, b).forest.gsnr_db[b] for a, b in ("12", "21"))
        return -link["km"], link["wavelengths"], there, back

    assert seen(*figures) == pytest.approx(tuple(map(min, *map(seen, figures))))


def test_an_ambiguous_fibre_has_no_length_if_one_entry_has_none(listing):
    net = started(TWINS, listing("{a: 1, b: 2, km: 40}", "{a: 1, b: 2}"), down=FIRST)
    assert (lengths(net), dict(net.create("1", "2").forest.gsnr_db)) == ([None], {})


def test_opposite_entries_are_paired_by_their_ports(listing):
    inventory = listing(
        "{a: 1, b: 2, port_a: 2, gsnr_db: 20}",
        "{a: 1, b: 2, port_b: 3, gsnr_db: 21}",
        "{a: 2, b: 1, port_a: 3, gsnr_db: 22}",
    )
    network, _ = started(TWINS, inventory).reports.discovery.model()
    figures = [(f.forward.gsnr_db, f.backward.gsnr_db) for f in network.fibres.values()]
    assert figures == [(20, 20), (21, 22)]


@pytest.mark.parametrize(
    ("link", "message"),
    [
        ("{a: 3, b: 1, port_b: 2}", "line 3: port 2 of 1 is listed for two fibres"),
        ("{a: 1, b: 2, port_a: eth2}", "line 3: the port at 1"),
        ("{a: 1, b: 2, port: 3}", "line 3: .* it takes a, b, port_a, port_b"),
    ],
)
def test_bad_ports(listing, link, message):
    with pytest.raises(FileError, match=message):
        listing("{a: 1, b: 2, port_a: 2}", link)


def test_the_labs_inventory_names_its_ports(write):
    good, poor = LineQuality(30), LineQuality(15)
    fibres = [Fibre("x", "1", "2", 20, 5, poor, poor), Fibre("y", "2", "1", 20, 5, good, good)]
    network = OpticalNetwork([Node("1"), Node("2")], fibres)
    inventory = load_inventory(write(json.dumps(inventory_of(network))))
    (fibre,) = started(network, inventory, FIRST).reports.discovery.model()[0].fibres.values()
    assert (fibre.forward, fibre.backward) == (good, good)


def test_sessions_that_pass_a_fibre_follow_when_it_stops_being_ambiguous(listing):
    graph = nx.MultiGraph()
    graph.add_edges_from(["12", "12", "13", "24"], km=10)
    inventory = listing("{a: 1, b: 2, km: 40}", "{a: 1, b: 2, km: 3000}")
    net = started(OpticalNetwork.from_graph(graph), inventory, down=SECOND)
    session = net.create("3", "4")
    net.set_ports(SECOND, up=True)
    after = net.current(session).forest
    assert after.gsnr_db == net.create("3", "4", metric="km").forest.gsnr_db
    assert after.gsnr_db["4"] > session.forest.gsnr_db["4"] + 5
    assert sum(link.km for link in after.trees[0].links) == 60


def splitter_with_unseen_fibres(detour):
    """Light from 1 to 3 passes the splitter 2. Also gives the ports of that one's other fibres."""
    graph = nx.Graph()
    graph.add_edges_from(["12", "23", "26", "27", "28", "29"], km=80)
    graph.add_edges_from(["14", "45", "53"] if detour else [], km=10)
    net = FakeNetwork(OpticalNetwork.from_graph(graph, ["2"]), connect=False)
    unseen = [end for name in "6789" for end in net.ends("2", name)]
    net.down.update(unseen)
    net.connect(*net.dpids)
    return net, unseen


def test_a_session_that_passes_a_splitter_follows_its_degree_up_and_down():
    net, unseen = splitter_with_unseen_fibres(detour=False)
    session = net.create("1", "3")
    before = session.forest.gsnr_db["3"]
    net.set_ports(unseen, up=True)
    assert net.current(session).forest.gsnr_db == net.create("1", "3").forest.gsnr_db
    assert net.current(session).forest.gsnr_db["3"] < before - 0.5
    for name in "6789":
        net.unplug(name, 2)
    assert net.current(session).forest.gsnr_db["3"] == before


@pytest.mark.parametrize("detour", [False, True])
def test_a_session_that_a_splitters_new_fibres_make_too_noisy_is_repaired(detour):
    net, unseen = splitter_with_unseen_fibres(detour)
    enough = net.create("1", "3").forest.gsnr_db["3"] - 0.1
    session = net.create("1", "3", min_gsnr_db=enough)
    assert session.forest.cost == 2
    net.set_ports(unseen, up=True)
    after = net.current(session)
    if detour:
        assert (net.lit(session), after.forest.cost) == (["3"], 3)
        assert after.forest.gsnr_db["3"] >= enough
    else:
        assert net.lit(session) == [] and "too noisy" in after.unreachable["3"]
