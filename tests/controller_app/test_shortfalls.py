"""Sessions that were lit before a library's penalties counted.

Release 0.3.0 wrote `schema_3_library.sql`, with `LIBRARY` on the network of `LENGTHS`.
"""

import json
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import networkx as nx
import pytest

from controller_app.core.errors import StoreError
from controller_app.rest import models
from lightforest.plans.existing import read_existing
from optical_model import Blocked, OpticalNetwork, plan_demands
from optical_model.plant.transceivers import OPENROADM_V5
from tests.support.fakes import FakeNetwork, call
from topology_discovery import load_transceivers
from topology_discovery.live.inventory import Inventory


def mode(name, gbps, gsnr_db, most_ps_nm):
    limit = {"chromatic_dispersion": most_ps_nm, "penalty_value": 0}
    rates = {"bit_rate": gbps * 1e9, "baud_rate": 32e9, "min_spacing": 50e9}
    return {"format": name, "OSNR": gsnr_db, "penalties": [limit], **rates}


MODES = [mode("fast", 400, 13, 12e3), mode("slow", 200, 12, 48e3), mode("tight", 100, 21.5, 48e3)]
LIBRARY = {"Transceiver": [{"type_variety": "own", "mode": MODES}], "SI": [{"sys_margins": 3}]}
LENGTHS = {"12": 400, "23": 500, "36": 100, "14": 100, "15": 100, "54": 100}
LENGTHS |= {"47": 450, "78": 450, "83": 100}


def network_with(transceivers, lengths=LENGTHS):
    graph = nx.Graph([(*ends, {"km": km}) for ends, km in lengths.items()])
    return OpticalNetwork.from_graph(graph, slots=40, transceivers=transceivers)


@pytest.fixture
def net(tmp_path, write):
    """Its sessions from node 1: to 6 and 4, to 2, protected to 3, and to 2 in the mode `tight`."""
    path = tmp_path / "old.db"
    with closing(sqlite3.connect(path)) as database:
        database.executescript(Path(__file__).with_name("schema_3_library.sql").read_text())
    transceivers = load_transceivers(write(json.dumps(LIBRARY), "library.json"))
    net = FakeNetwork(network_with(transceivers), str(path), connect=False)
    yield net
    net.store.close()


def shortfalls(net):
    shown = models.Sessions.model_validate_json(call(net.api(), "GET", "/v1/sessions").body)
    return [each.falls_short for each in shown.sessions]


def test_they_keep_their_light_through_restarts_and_those_that_fall_short_are_reported(net):
    stored = list(net.sessions.values())
    for _ in range(2):
        net.connect(*net.dpids)
        net.advance(5)
        assert [each.forest for each in net.sessions.values()] == [each.forest for each in stored]
        assert [net.lit(each) for each in stored] == [["4", "6"], ["2"], ["3"], ["2"]]
        assert shortfalls(net) == [["6"], [], ["3"], ["2"]]
        assert "light to 6 is kept" in net.current(stored[0]).to_dict()["notices"][0]
        events = net.controller.events.after(0, timeout=0)
        reported = [each["session"] for each in events if each["type"] == "session.falls_short"]
        assert reported == [stored[0].id, stored[2].id, stored[3].id]
        net.restart(connect=False)


def test_a_plan_that_grows_keeps_them_too(net, write):
    net.connect(*net.dpids)
    listed = write(call(net.api(), "GET", "/v1/sessions").text, "live.json")
    network = network_with(net.inventory.grid.transceivers)
    existing = read_existing(str(listed), network, None)
    forests = [each.kept for each in existing.entries]
    assert [list(each.falls_short) for each in forests] == shortfalls(net)
    assert "keeps light to 6 that falls short" in existing.notices[0]
    assert plan_demands(network, [], existing=forests).forests == tuple(forests)


def modes_at(net, session):
    return {name: t.mode for t in net.current(session).forest.trees for name in t.destinations}


def test_a_repair_moves_only_the_light_that_was_cut_and_lights_nothing_that_falls_short(net):
    net.connect(*net.dpids)
    session, _, protected, _ = net.sessions.values()
    net.cut("1", "4")
    net.advance(5)
    assert (net.lit(session), modes_at(net, session)["6"]) == (["4", "6"], "fast")
    assert [tree.mode for tree in net.current(protected).forest.all_trees] == ["fast", "slow"]
    assert shortfalls(net) == [["6"], [], ["3"], ["2"]]
    net.cut("2", "3")
    net.advance(5)
    assert (net.lit(session), modes_at(net, session)["6"]) == (["4", "6"], "slow")
    assert shortfalls(net) == [[], [], [], ["2"]]


def test_a_new_member_taps_such_light_only_where_it_can_be_decoded(net):
    net.connect(*net.dpids)
    session = next(iter(net.sessions.values()))
    for name in "23":
        assert call(net.api(), "PUT", f"/v1/sessions/{session.id}/destinations/{name}").json
    assert modes_at(net, session) == {"2": "fast", "3": "slow", "4": "fast", "6": "fast"}
    assert shortfalls(net)[0] == ["6"]
    with pytest.raises(Blocked, match="no mode reaches"):
        net.create("1", "6", mode="fast")


def test_a_state_may_gain_the_limits_of_version_5_but_not_lose_or_change_them(tmp_path):
    net = FakeNetwork(network_with("openroadm", {"12": 3000}), str(tmp_path / "state.db"))
    old = net.create("1", "2", margin_db=0)
    net.inventory = Inventory(grid=network_with("openroadm-v5").grid)
    net.restart()
    assert (net.lit(old), shortfalls(net)) == (["2"], [["2"]])

    net.store.close()
    net = FakeNetwork(network_with("openroadm-v5"), str(tmp_path / "new.db"))
    net.create("1", "2")
    louder = tuple(replace(each, power_offset_db=1) for each in OPENROADM_V5.modes)
    for other in ("openroadm", replace(OPENROADM_V5, modes=louder)):
        net.inventory = Inventory(grid=network_with(other).grid)
        with pytest.raises(StoreError, match="stored with the transceivers 'openroadm-v5'"):
            net.restart()
    net.store.close()
