"""Taking a fibre out of service, on fake switches."""

import json
from itertools import count

import pytest

from controller_app.core import reprotection
from controller_app.core.errors import StoreError
from controller_app.core.settings import Settings
from controller_app.core.storage.transfer import export_state, import_state
from controller_app.rest import models
from optical_model import Blocked
from tests.support.crowded import light, network_of
from tests.support.fakes import Crash, FakeNetwork, call

RING = ["12", "23", "34", "41"]


def small(edges, wavelengths, **settings):
    return FakeNetwork(network_of(*edges, wavelengths=wavelengths), **settings)


def link(net, a, b):
    links = net.controller.view.network()["links"]
    return next(each for each in links if {each["a"], each["b"]} == {a, b})


def drain(net, a, b, wanted=True):
    reply = call(net.api(), "PATCH", f"/v1/fibres/{link(net, a, b)['id']}", {"drain": wanted})
    assert reply.status_code == 200, reply.text
    models.Drain.model_validate_json(reply.body)
    return reply.json


def causes(answer):
    return {each["session"]: each["causes"] for each in answer["stayed"]}


def flows_over(net, a, b):
    ends = net.ends(a, b)
    return [
        rule
        for (dpid, rule), actions in net.light_flows().items()
        if (dpid, dict(rule.match)["in_port"]) in ends
        or any(kind == "output" and (dpid, port) in ends for kind, port in actions)
    ]


def watch(net, *sessions):
    """After every flow-mod, each member must get each of its groups exactly once."""

    def check(_):
        for session in sessions:
            for group in session.groups:
                assert net.lit(session, group) == sorted(session.members, key=int)

    net.after_flow_mod = check


def test_sessions_leave_without_loss_and_the_fibre_can_then_be_cut(net):
    leaving = [
        net.create("8", "7", "10", "11"),
        net.create("10", "1", pinned=True),
        net.create("8", "9", "10", protection="1+1"),
    ]
    bystander = net.create("1", "2")
    watch(net, *leaving, bystander)
    answer = drain(net, "8", "10")
    assert answer["moved"] == [each.id for each in leaving]
    assert (answer["drained"], answer["made_way"], answer["stayed"]) == (True, [], [])
    assert flows_over(net, "8", "10") == []
    assert net.current(bystander) == bystander
    assert not net.current(leaving[2]).unprotected
    assert net.events()[-5:] == ["fibre.drained", *["session.moved"] * 3, "fibre.empty"]

    flow_mods = net.flow_mods
    net.cut("8", "10")
    assert net.flow_mods == flow_mods


def test_many_sessions_move_together():
    net = small(RING, 40)
    for _ in range(40):
        net.create("1", "2")
    began = net.now
    assert len(drain(net, "1", "2")["moved"]) == 40
    assert net.now - began == 0.5  # as for one


def test_no_new_light_takes_it_until_it_is_undrained():
    net = small([*RING, "45"], 2)
    lit = net.create("1")
    drain(net, "1", "2"), drain(net, "4", "5")
    assert net.create("1", "2").forest.cost == 3
    for attempt in (
        lambda: net.create("1", "5"),
        lambda: net.controller.join(lit.id, "5"),
        lambda: net.create("2", "1", protection="1+1"),
        lambda: light(net, "12", 2),
    ):
        with pytest.raises(Blocked, match="drained") as raised:
            attempt()
        assert set(raised.value.causes.values()) == {"drained"}
    assert drain(net, "1", "2", False)["drained"] is False
    assert net.events()[-1] == "fibre.undrained"
    assert net.create("1", "2").forest.cost == 1


def test_whoever_cannot_leave_is_listed_and_keeps_its_light():
    net = small(RING, 4)
    near = net.create("1", "2", max_hops=2)
    first, second = light(net, "12", 3), light(net, "12", 4)
    for wavelength in (1, 2, 3):
        light(net, "34", wavelength)
    watch(net, near, first, second)
    answer = drain(net, "1", "2")
    assert answer["moved"] == [first.id]
    assert causes(answer) == {near.id: {"2": "drained"}, second.id: {"2": "spectrum"}}
    net.advance(3)
    assert (net.current(near), net.current(second)) == (near, second)
    assert "fibre.empty" not in net.events()
    assert drain(net, "1", "2") == answer | {"moved": []}
    metrics = call(net.api(), "GET", "/metrics").text
    assert "lightforest_drained_fibres 1.0" in metrics
    assert "lightforest_sessions_on_drained_fibres 2.0" in metrics


@pytest.mark.parametrize("protection", ["1+1", "best-effort"])
def test_no_session_gives_up_a_leg_to_leave(protection):
    net = small(RING, 4)
    session = net.create("1", "3", protection=protection)
    assert causes(drain(net, "1", "2")) == {session.id: {"3": "drained"}}
    assert net.current(session) == session


def test_one_that_stayed_leaves_by_itself_when_there_is_room():
    net = small(RING, 1)
    session, in_the_way = net.create("1", "2"), net.create("3", "4")
    assert causes(drain(net, "1", "2")) == {session.id: {"2": "spectrum"}}
    watch(net, session)
    net.controller.delete(in_the_way.id)
    net.advance(3)
    assert (link(net, "1", "2")["used"], net.events()[-1]) == ({}, "fibre.empty")


def test_one_that_leaves_frees_the_way_for_an_older_one():
    net = small(["12", "23", "13", "14", "43"], 2)
    older, newer = light(net, "12", 1), light(net, "123", 2)
    light(net, "23", 1)
    assert drain(net, "1", "2")["moved"] == [older.id, newer.id]


@pytest.mark.parametrize(("rearrange", "pinned"), [(True, False), (False, False), (True, True)])
def test_others_make_way_only_if_the_setting_allows_and_they_are_not_pinned(rearrange, pinned):
    net = small(RING, 2, rearrange=rearrange)
    session = net.create("1", "2")
    others = light(net, "14", 1, pinned=pinned), light(net, "32", 2, pinned=pinned)
    watch(net, session, *others)
    answer = drain(net, "1", "2")
    moved = [each.id for each in others if net.current(each) != each]
    assert answer["made_way"] == moved
    if rearrange and not pinned:
        assert (answer["moved"], len(moved), flows_over(net, "1", "2")) == ([session.id], 1, [])
    else:
        assert (causes(answer), moved) == ({session.id: {"2": "spectrum"}}, [])


def test_a_repair_keeps_off_it_even_if_there_is_no_other_way():
    net = small(RING, 4)
    session = net.create("1", "2")
    drain(net, "1", "2")
    protected = net.create("1", "4", protection="best-effort")
    assert protected.unprotected["4"].cause == "drained"
    net.cut("2", "3")
    assert net.current(session).unreachable["2"].cause == "drained"
    drain(net, "1", "2", False)
    net.react()
    assert net.lit(session) == ["2"]
    drain(net, "1", "2")
    net.mend("2", "3")
    drain(net, "1", "2", False)
    net.advance(2)
    assert not net.current(protected).unprotected


def test_a_dark_session_does_not_revert_onto_it():
    net = small(RING, 2)
    session = net.create("1", "2")
    net.cut("2", "3"), net.cut("1", "2")
    drain(net, "1", "2")
    net.mend("1", "2")
    assert net.lit(session) == []
    net.mend("2", "3")
    assert (net.lit(session), flows_over(net, "1", "2")) == (["2"], [])


def test_a_move_that_is_under_way_does_not_switch_onto_it():
    net = small(RING, 2)
    session = light(net, "1432", 1)
    answers = []
    net.during_sleep = lambda: answers.append(drain(net, "1", "2"))
    assert net.controller.regroom(session.id) == (session, False)
    assert (answers[0]["stayed"], flows_over(net, "1", "2")) == ([], [])


def test_a_second_leg_that_was_found_before_the_drain_is_not_lit_on_it(monkeypatch):
    net = small(RING, 2)
    net.cut("3", "4")
    session = net.create("1", "2", protection="best-effort")
    net.settle()
    search = reprotection.reshape_to

    def drained_meanwhile(*arguments, **options):
        drain(net, "1", "4")
        return search(*arguments, **options)

    monkeypatch.setattr(reprotection, "reshape_to", drained_meanwhile)
    net.after_flow_mod = lambda _: pytest.fail("light was added")
    net.mend("3", "4")
    assert net.current(session).unprotected["2"].cause == "drained"


def test_a_switch_that_is_away_is_named_and_its_return_lets_the_session_leave():
    net = small(RING, 2)
    session = net.create("1", "2")
    net.disconnect("2")
    assert causes(drain(net, "1", "2")) == {session.id: {"2": "unavailable"}}
    net.connect("2")
    net.advance(2)
    assert (net.lit(session), flows_over(net, "1", "2")) == (["2"], [])


@pytest.mark.parametrize("mishap", ["cut", "delete", "undrain", "disconnect"])
def test_a_mishap_in_the_middle_leaves_a_true_answer(net, mishap):
    session, other = net.create("8", "10"), net.create("10", "8")

    def strike():
        spare = net.current(session).spare.trees[0].links[1]
        if mishap == "cut":
            net.cut(spare.tail, spare.head, settle=False)
        elif mishap == "delete":
            net.controller.delete(session.id)
        elif mishap == "undrain":
            drain(net, "8", "10", False)
        else:
            net.disconnect("8", settle=False)

    net.during_sleep = strike
    watch(net, other)
    answer = drain(net, "8", "10")
    assert answer["drained"] == (mishap != "undrain")
    assert set(causes(answer)) == set(link(net, "8", "10")["used"].values())
    assert bool(answer["stayed"]) == (mishap == "disconnect")
    assert net.lit(session) == ([] if mishap == "delete" else ["10"])


@pytest.mark.slow
def test_a_controller_that_crashed_at_any_point_finishes_the_drain(tmp_path):
    for switches in count():
        net = small(RING, 2, state=str(tmp_path / f"{switches}.db"), rearrange=True)
        sessions = net.create("1", "2"), light(net, "14", 1), light(net, "32", 2)
        watch(net, *sessions)
        net.crash_after = switches
        try:
            net.controller.draining.change(link(net, "1", "2")["id"], True)
        except Crash:
            net.restart()
        else:
            break
        net.advance(6)
        assert (link(net, "1", "2")["drained"], flows_over(net, "1", "2")) == (True, [])
        net.store.close()
    net.store.close()
    assert switches == 8  # the steps of both moves


def test_a_drain_outlasts_a_restart_a_cut_being_forgotten_and_a_new_name(net):
    fibre = drain(net, "8", "10")["id"]
    net.restart()  # with no session, which makes it forget the cabling
    net.cut("8", "10"), net.mend("8", "10")
    (dpid, number), _ = net.ends("8", "10")
    port = net.unplug(net.names[dpid], number)
    assert fibre not in net.controller.provisioning.network.fibres
    net.restart()
    net.plug(net.names[dpid], number, port)
    net.descriptions[8] = net.descriptions[8].replace("name=8", "name=eight")
    net.restart()
    net.advance(2)
    assert (link(net, "eight", "10")["up"], link(net, "eight", "10")["drained"]) == (True, True)
    assert net.create("eight", "10").forest.cost > 1
    drain(net, "eight", "10", False)
    net.restart()
    assert not link(net, "eight", "10")["drained"]


def test_a_drain_is_exported_and_imported(net, nsfnet, tmp_path):
    drain(net, "8", "10")
    exported = json.loads(json.dumps(export_state(Settings(state=str(tmp_path / "state.db")))))
    copy = Settings(state=str(tmp_path / "copy.db"))
    import_state(exported, "the file", copy, replace=False)
    with pytest.raises(StoreError, match="not empty"):
        import_state(exported, "the file", copy, replace=False)
    other = FakeNetwork(nsfnet, copy.state)
    assert link(other, "8", "10")["drained"]
    other.store.close()
    exported["layout"]["drained"] = "8:4-10:2"
    with pytest.raises(StoreError, match="list of fibre ids"):
        import_state(exported, "the file", copy, replace=True)


def test_a_drain_that_cannot_be_stored_changes_nothing(net, monkeypatch):
    session, fibre = net.create("8", "10"), link(net, "8", "10")["id"]

    def fail(*_):
        raise StoreError("the disk is full")

    monkeypatch.setattr(net.store, "write", fail)
    assert call(net.api(), "PATCH", f"/v1/fibres/{fibre}", {"drain": True}).status_code == 503
    assert (link(net, "8", "10")["drained"], net.current(session)) == (False, session)


@pytest.mark.parametrize("body", [{}, {"drain": "yes"}, {"drain": None}, {"drain": True, "km": 1}])
def test_bad_requests_are_refused(net, body):
    fibre = link(net, "8", "10")["id"]
    assert call(net.api(), "PATCH", f"/v1/fibres/{fibre}", body).status_code == 422
    assert call(net.api(), "PATCH", "/v1/fibres/8-10", {"drain": True}).status_code == 404
    assert not link(net, "8", "10")["drained"]


def test_light_that_stays_goes_on_to_a_dark_member_when_a_wavelength_comes_free():
    net = small(["12", "23", "13"], 1)
    other, session = net.create("2", "3"), net.create("1", "2", "3")
    assert list(causes(drain(net, "1", "2"))) == [session.id]
    net.cut("1", "3")
    assert net.current(session).to_dict()["causes"] == {"3": "spectrum"}
    net.controller.delete(other.id)
    net.advance(1)
    assert net.lit(session) == ["2", "3"]


def test_a_leg_that_stays_goes_on_to_protect_a_member_when_a_wavelength_comes_free(tmp_path):
    net = small(["12", "23", "13", "14", "42"], 1, state=str(tmp_path / "state.db"))
    other = net.create("2", "3")

    def leg(*hops):
        return {"trees": [{"wavelength": 1, "links": [{"from": a, "to": b} for a, b in hops]}]}

    forest = leg("14", "42", "13") | {"backup": leg("12")}
    session = net.create("1", "2", "3", protection="best-effort", max_hops=2, forest=forest)
    assert list(causes(drain(net, "1", "2"))) == [session.id]
    net.restart()  # which works out the reasons afresh
    net.advance(1)
    net.controller.delete(other.id)
    net.advance(1)
    assert net.lit(session, session.backup_group) == ["2", "3"]
    net.store.close()


@pytest.mark.parametrize("away", ["1", "2"])
def test_light_past_a_switch_that_is_away_goes_on_when_a_wavelength_comes_free(away):
    net = small(["12", "23", "34", "15", "54"], 1)
    other, session = net.create("3", "4"), net.create("1", "3")
    net.controller.join(session.id, "4")
    net.disconnect(away)
    net.cut("5", "4")
    assert net.current(session).to_dict()["causes"] == {"4": "spectrum"}
    net.controller.delete(other.id)
    net.advance(1)
    assert net.lit(session) == ["3", "4"]
