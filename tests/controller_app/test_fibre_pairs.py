import json

import networkx as nx
import pytest

from controller_app.core.errors import StoreError
from controller_app.core.settings import Settings, read_settings
from controller_app.core.storage.transfer import export_state, import_state
from controller_app.rest import models
from optical_model import Blocked, OpticalNetwork
from tests.support.fakes import FakeNetwork, call
from topology_discovery.live.inventory import Inventory

LINE = OpticalNetwork.from_graph(nx.Graph(["12", "23"]), wavelengths=1)
RING = OpticalNetwork.from_graph(nx.Graph(["12", "23", "34", "41"]), wavelengths=1)


def test_opposite_sessions_share_links_and_the_api_shows_both():
    net = FakeNetwork(LINE, fibre_pairs=True)
    there = net.create("1", "3")
    assert b"lightforest_wavelength_use_ratio 0.5" in call(net.api(), "GET", "/metrics").body
    back = net.create("3", "1")
    with pytest.raises(Blocked):
        net.create("2", "3")
    assert (net.lit(there), net.lit(back)) == (["3"], ["1"])
    reply = call(net.api(), "GET", "/v1/network")
    link = models.Network.model_validate_json(reply.body).links[0]
    assert (link.fibre_pair, list(link.used)) == (True, ["1"])
    assert (link.used_forward, link.used_backward) == ({"1": there.id}, {"1": back.id})
    net.controller.delete(there.id)
    assert call(net.api(), "GET", "/v1/network").json["links"][0]["used"] == {"1": back.id}


def test_a_cut_takes_both_directions_and_both_are_repaired():
    net = FakeNetwork(RING, fibre_pairs=True)
    there, back = net.create("1", "2"), net.create("2", "1")
    net.cut("1", "2")
    assert [net.current(each).forest.cost for each in (there, back)] == [3, 3]
    assert (net.lit(there), net.lit(back)) == (["2"], ["1"])


def test_a_waiting_session_gets_the_direction_that_comes_free():
    net = FakeNetwork(RING, fibre_pairs=True)
    waiting, same_way, other_way = net.create("1", "2"), net.create("4", "3"), net.create("3", "4")
    net.cut("1", "2")
    net.controller.delete(other_way.id)
    net.advance(2)
    assert net.lit(waiting) == []
    net.controller.delete(same_way.id)
    net.advance(2)
    assert net.lit(waiting) == ["2"]


def test_channels_follow_a_switch_that_is_renamed():
    net = FakeNetwork(LINE, fibre_pairs=True)
    session = net.create("1", "2")
    net.disconnect("1")
    net.descriptions[1] = net.descriptions[1].replace("name=1", "name=first")
    net.connect("1")
    net.advance(5)
    assert net.current(session).forest.source == "first"
    with pytest.raises(Blocked):
        net.create("first", "2")
    net.controller.delete(session.id)
    assert net.create("first", "2").state == "active"


def test_a_state_moves_to_pairs_and_back_unless_it_clashes(tmp_path):
    path = str(tmp_path / "state.db")
    shared = FakeNetwork(LINE, path)
    there = shared.create("1", "3")
    shared.store.close()
    paired = FakeNetwork(LINE, path, fibre_pairs=True)
    assert list(paired.sessions.values()) == [there]
    back = paired.create("3", "1")
    paired.store.close()

    before = export_state(Settings(path))
    with pytest.raises(StoreError, match=f"needs fibre pairs: sessions {there.id} and {back.id}"):
        FakeNetwork(LINE, path)
    assert export_state(Settings(path)) == before

    copy = str(tmp_path / "copy.db")
    assert import_state(json.loads(json.dumps(before)), "it", Settings(copy), replace=False) == 2
    again = FakeNetwork(LINE, copy, fibre_pairs=True)
    again.controller.delete(back.id)
    again.store.close()
    assert FakeNetwork(LINE, copy).lit(there) == ["3"]


@pytest.mark.parametrize(("text", "expected"), [("yes", True), ("no", False), ("", False)])
def test_the_setting(text, expected):
    settings = read_settings({"state": "x"}, {"LIGHTFOREST_FIBRE_PAIRS": text})
    assert settings.over(Inventory()).grid.fibre_pairs is expected
