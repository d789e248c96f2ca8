"""Asking for protection: refusals, groups, waiting for channels, and REST."""

import json
import socket
import struct

import networkx as nx
import pytest

from controller_app.core.errors import Conflict, StoreError, Unconfirmed
from controller_app.core.settings import Settings
from controller_app.core.storage.transfer import export_state, import_state
from controller_app.rest import models
from optical_model import Blocked, InvalidInput, OpticalNetwork
from tests.controller_app.test_igmp import v2
from tests.support.fakes import FakeNetwork, call
from tests.support.protected import (
    RING,
    fake,
    gauge,
    leg,
    protected,
    ways,
)

JOIN, LEAVE = 0x16, 0x17


def test_a_request_is_refused_what_igmp_and_best_effort_get_unprotected():
    net = fake([*RING, "35"])
    with pytest.raises(Blocked) as refusal:
        protected(net, "1", "3", "5")
    assert list(refusal.value.reasons) == ["5"]
    session = protected(net, "1", "3")
    with pytest.raises(Blocked) as refusal:
        net.controller.join(session.id, "5")
    assert (list(refusal.value.reasons), net.current(session)) == (["5"], session)
    net.host_says("5", v2(JOIN, session.group))
    assert net.lit(session) == ["3", "5"]
    assert net.current(session).unprotected == refusal.value.reasons

    net.controller.delete(session.id)
    net.advance(3)
    lenient = protected(net, "1", "3", protection="best-effort", group="232.9.9.9")
    assert list(net.controller.join(lenient.id, "5").unprotected) == ["5"]
    assert net.lit(lenient, lenient.backup_group) == ["3"]


def test_a_join_waits_for_the_resting_channel_that_would_protect_it():
    net = fake(RING, wavelengths=1)
    session = protected(net, "1")
    net.controller.delete(net.create("2", "3").id)
    assert not net.controller.join(session.id, "3").unprotected


def test_a_join_of_either_address_makes_a_member_until_both_are_left():
    net = fake(RING)
    session = protected(net, "1")
    group, backup_group = session.groups
    for message, members in (
        (v2(JOIN, backup_group), ["3"]),
        (v2(JOIN, group), ["3"]),
        (v2(LEAVE, backup_group), ["3"]),
        (v2(JOIN, backup_group), ["3"]),
        (v2(LEAVE, group), ["3"]),
        (v2(LEAVE, backup_group), []),
        (v2(JOIN, backup_group), ["3"]),
    ):
        net.host_says("3", message)
        net.advance(3)
        assert net.lit(session) == net.lit(session, backup_group) == members
    net.controller.leave(session.id, "3")
    net.advance(1)
    assert net.copies(session) == []


@pytest.mark.parametrize("leaving", [0, 1])
@pytest.mark.parametrize("has_both", [False, True])
def test_after_a_restart_a_leave_of_either_address_counts(leaving, has_both, tmp_path):
    net = fake(RING, state=str(tmp_path / "state.db"))
    session = protected(net, "1")
    left, other = session.groups[leaving], session.groups[1 - leaving]
    for group in session.groups if has_both else [left]:
        net.host_says("3", v2(JOIN, group))
    net.advance(1)
    net.restart()
    net.advance(1)
    assert net.lit(session) == ["3"]
    net.to_hosts.clear()
    net.host_says("3", v2(LEAVE, left))
    if has_both and any(socket.inet_aton(other) in frame for *_, frame in net.to_hosts):
        net.host_says("3", v2(JOIN, other))  # only because it was asked
    net.advance(3)
    assert net.lit(session) == ["3"] * has_both


def test_a_backup_group_is_a_group_like_any_other(net):
    first = protected(net, "8", "11", backup_group="232.1.0.1")
    assert first.groups == ("232.2.0.0", "232.1.0.1")
    assert protected(net, "8", group="232.3.0.0").backup_group == "232.2.0.1"
    assert protected(net, "8", group="232.4.255.254").backup_group == "232.3.255.255"
    for taken in first.groups:
        for field in ("group", "backup_group"):
            with pytest.raises(Conflict, match=f"group {taken} belongs"):
                protected(net, "8", **{field: taken})
    for options, fault in (
        ({"backup_group": "232.5.5.5", "protection": None}, "needs protection"),
        ({"backup_group": "232.5.5.5", "group": "232.5.5.5"}, "must differ"),
        ({"backup_group": "10.0.0.1"}, "from 224.0.1.0"),
        ({"backup_group": ""}, "from 224.0.1.0"),
    ):
        with pytest.raises(InvalidInput, match=fault):
            protected(net, "8", **options)
    net.controller.delete(first.id)
    assert net.create("8").group == "232.1.0.2"
    net.advance(3)
    assert protected(net, "8").groups == ("232.1.0.1", "232.2.0.0")


def test_a_backup_group_that_the_controller_chooses_has_the_checksum_of_the_group(net):
    named = [{"group": "232.2.0.0"}, {"group": "239.255.255.255"}, {"group": "224.0.1.0"}]
    for options in (*named, {}, {}):
        first, second = protected(net, "8", **options).groups
        halves = (struct.unpack("!2H", socket.inet_aton(each)) for each in (first, second))
        assert first != second
        assert len({sum(each) % 0xFFFF for each in halves}) == 1


def test_a_refused_session_uses_up_no_address():
    net = fake(RING)
    net.refusing.add(1)
    with pytest.raises(Unconfirmed, match="full table"):
        protected(net, "1", "3")
    assert net.create("2").group == "232.1.0.1"


def test_a_freed_channel_goes_to_the_dark_before_the_unprotected():
    net = fake([*RING, "25", "53"], wavelengths=1, algorithm="hslt-plus")
    hog = net.create("1", "2")
    exposed = protected(net, "1", "3", protection="best-effort")
    dark = net.create("1", group="232.9.9.9")
    net.host_says("2", v2(JOIN, dark.group))
    assert (list(exposed.unprotected), net.lit(dark)) == (["3"], [])
    net.controller.delete(hog.id)
    net.advance(3)
    assert (gauge(net), net.lit(dark)) == (1, ["2"])
    net.controller.delete(dark.id)
    net.advance(3)
    assert gauge(net) == 0


def test_a_session_that_cannot_use_a_freed_channel_does_not_stand_for_another():
    def along(path, wavelength, **rest):
        return net.create("1", path[-1], forest=leg(path, wavelength, **rest))

    net, one_leg = fake(RING), {"protection": "best-effort", "unprotected": ["3"]}
    one_leg["backup"] = {"trees": []}
    by_2, by_4, _ = along("12", 2), along("14", 1), along("14", 2)
    older = along("123", 1, **one_leg)
    net.controller.delete(by_4.id)
    net.now += 3
    younger = along("143", 1, **one_leg)
    net.advance(1)
    assert (ways(net, older, "3"), ways(net, younger, "3")) == (("2", ""), ("4", ""))
    net.controller.delete(by_2.id)
    net.advance(3)
    assert (ways(net, older, "3"), ways(net, younger, "3")) == (("2", ""), ("4", "2"))


def test_a_waiting_session_is_refitted_once_however_many_slots_come_free(monkeypatch):
    graph = nx.Graph(RING)
    nx.set_edge_attributes(graph, 100, "km")
    net = FakeNetwork(OpticalNetwork.from_graph(graph, slots=20, transceivers="deeprmsa"))

    def filling(path, first, slots):
        forest = leg(path, first)
        forest["trees"][0] |= {"slots": slots, "mode": "16QAM"}
        return net.create(path[0], path[-1], forest=forest)

    filling("14", 1, 20)
    wide = filling("12", 11, 10)
    session = protected(net, "1", "3", protection="best-effort")
    net.settle()
    refit, asked = net.controller.provisioning.refit, []
    monkeypatch.setattr(
        net.controller.provisioning,
        "refit",
        lambda each, **options: asked.append(each.id) or refit(each, **options),
    )
    net.controller.delete(wide.id)
    net.advance(3)
    assert asked == [session.id]


def test_rest_shows_and_traces_both_legs_and_takes_a_forest_back():
    net = fake([*RING, "35"])
    api, request = net.api(), {"source": "1", "destinations": ["3", "5"]}
    assert call(api, "POST", "/v1/sessions", request | {"protection": "1+1"}).status_int == 409
    assert call(api, "POST", "/v1/sessions", request | {"node_disjoint": True}).status_int == 422
    forest = call(api, "POST", "/v1/plans", request | {"protection": "best-effort"}).json
    made = call(api, "POST", "/v1/sessions", request | {"forest": forest}).json
    assert models.Session.model_validate(made).model_dump(by_alias=True, exclude_unset=True) == made
    assert (made["forest"], made["protection"]) == (forest, "best-effort")
    assert (made["unprotected"], made["why_unprotected"]) == (["5"], forest["why_unprotected"])

    trace = call(api, "GET", f"/v1/sessions/{made['id']}/trace").json
    assert models.Trace.model_validate(trace).model_dump(by_alias=True, exclude_unset=True) == trace
    assert (trace["ok"], trace["reached"]) == (True, ["3", "5"])
    assert trace["backup_receivers"] == {"3": [1]}
    assert sorted(link["leg"] for link in trace["links"]) == ["backup"] * 2 + ["working"] * 3

    flow = next(flow for flow, actions in net.tables[3].items() if "ipv4_dst" in dict(actions))
    net.tables[3][flow] = ()
    trace = call(api, "GET", f"/v1/sessions/{made['id']}/trace").json
    assert (trace["ok"], trace["missing"]) == (False, ["3"])


def test_a_given_forest_gets_no_leg_that_it_leaves_out():
    net = fake(RING, wavelengths=1)
    forest = leg("123", 1, backup={"trees": []}, unprotected=["3"])
    session = protected(net, "1", "3", protection="best-effort", forest=forest)
    net.advance(1)
    assert (ways(net, session, "3"), list(session.unprotected)) == (("2", ""), ["3"])
    next_in_plan = net.create("1", "4", forest=leg("14", 1))
    net.controller.delete(next_in_plan.id)
    net.advance(3)
    net.cut("1", "4")
    net.mend("1", "4")  # from then on it is a session like any other
    assert ways(net, session, "3") == ("2", "4")


def test_an_idempotency_key_covers_protection(net):
    session = protected(net, "8", "11", key="key")
    assert protected(net, "8", "11", key="key") == session
    for other in ({"protection": None}, {"node_disjoint": True}, {"backup_group": "232.5.5.5"}):
        with pytest.raises(InvalidInput, match="different request"):
            protected(net, "8", "11", key="key", **other)


def test_an_import_refuses_a_backup_group_that_is_taken(net, tmp_path):
    session, other = protected(net, "8", "11"), net.create("8")
    state = json.loads(json.dumps(export_state(Settings(state=net.store.path))))
    target = Settings(state=str(tmp_path / "other.db"))
    assert import_state(state, "it", target, replace=False) == 2
    state["sessions"][other.id]["group"] = session.backup_group
    with pytest.raises(StoreError, match="clash"):
        import_state(state, "it", target, replace=True)
