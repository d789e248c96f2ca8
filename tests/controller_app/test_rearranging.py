"""Moving sessions to make room for a request or a join."""

import os
from contextlib import closing, nullcontext

import networkx as nx
import pytest

from controller_app.core.errors import Conflict, NotFound, Unconfirmed
from controller_app.core.rearranging import search_here
from controller_app.core.telemetry.announcements import Purpose
from controller_app.rest import models
from controller_app.runtime.solver import Solvers
from optical_model import Blocked, OpticalNetwork, load_plugins
from tests.support.crowded import assert_nothing_is_held, fragment, light, line, on, wavelength
from tests.support.fakes import Crash, FakeNetwork, call, request_for
from tests.support.plugins import unicast

ACROSS = {"source": "1", "destinations": ["3"]}


def test_a_blocked_request_is_lit_and_the_moved_session_is_never_dark():
    net = line()
    moving, api, seen = fragment(net), net.api(), []
    assert call(api, "POST", "/v1/sessions", ACROSS).status_code == 409
    net.after_flow_mod = lambda _: seen.append(net.lit(moving))
    reply = call(api, "POST", "/v1/sessions", ACROSS | {"rearrange": True})
    new = net.sessions[models.Session.model_validate_json(reply.body).id]
    assert (net.lit(new), wavelength(net, new), wavelength(net, moving)) == (["3"], 1, 2)
    assert seen and seen == [["2"]] * len(seen)
    moved, created = net.controller.events.after(0, 0)[-2:]
    assert (moved["type"], created["type"]) == ("session.moved", "session.created")
    assert (moved["session"], moved["room_for"]) == (moving.id, new.id)
    metrics = call(api, "GET", "/metrics").text
    assert "lightforest_rearranged_sessions_total 1.0" in metrics
    assert "lightforest_regroomed_sessions_total 0.0" in metrics
    assert "lightforest_blocked_requests_total 1.0" in metrics
    assert_nothing_is_held(net)


def test_the_setting_is_a_default_that_a_request_may_set_aside():
    net = line(rearrange=True)
    fragment(net)
    with pytest.raises(Blocked):
        net.create("1", "3", rearrange=False)
    assert net.lit(net.create("1", "3")) == ["3"]


def test_a_pinned_session_stays_even_after_a_restart(tmp_path):
    net = line(state=str(tmp_path / "state.db"))
    pinned = fragment(net, pinned=True)
    net.restart()
    sent = net.flow_mods
    with pytest.raises(Blocked) as refusal:
        net.create("1", "3", rearrange=True)
    assert (refusal.value.causes, net.flow_mods) == ({"3": "spectrum"}, sent)
    assert call(net.api(), "GET", f"/v1/sessions/{pinned.id}").json["pinned"] is True
    net.store.close()


def test_a_session_that_passes_an_absent_switch_stays():
    net = line("24")
    light(net, "23", 2, pinned=True)
    light(net, "124", 1)
    net.disconnect("4")
    with pytest.raises(Blocked):
        net.create("1", "3", rearrange=True)
    net.connect("4")
    assert net.lit(net.create("1", "3", rearrange=True)) == ["3"]


def test_a_plan_shows_its_moves_changes_nothing_and_can_be_sent_back():
    net = line()
    moving, api, sent = fragment(net), net.api(), net.flow_mods
    asked = ACROSS | {"rearrange": True}
    assert call(api, "POST", "/v1/plans", ACROSS).status_code == 409
    reply = call(api, "POST", "/v1/plans", asked)
    (move,) = models.Plan.model_validate_json(reply.body).moves
    wavelengths = [forest.trees[0].wavelength for forest in (move.old, move.new)]
    assert (move.session, wavelengths, net.flow_mods) == (moving.id, [1, 2], sent)
    fitting = {"source": "1", "destinations": ["2"]}
    assert call(api, "POST", "/v1/plans", fitting | {"rearrange": True}).json["moves"] == []
    assert "moves" not in call(api, "POST", "/v1/plans", fitting).json
    lit = call(api, "POST", "/v1/sessions", asked | {"forest": reply.json})
    assert lit.json["forest"]["trees"] == reply.json["trees"]


@pytest.mark.parametrize(("query", "body"), [("?rearrange=true", None), ("", {"rearrange": True})])
def test_a_join_makes_room_if_it_asks(query, body):
    net = line()
    moving, session, api = fragment(net), net.create("1"), net.api()
    path = f"/v1/sessions/{session.id}/destinations/3"
    assert call(api, "PUT", path).status_code == 409
    assert call(api, "PUT", path, ["a stray body"]).status_code == 409
    assert call(api, "PUT", f"{path}?rearrange=perhaps").status_code == 422
    assert call(api, "PUT", path, {"rearrange": "true"}).status_code == 422
    assert call(api, "PUT", path + query, body).json["destinations"] == ["3"]
    assert (net.lit(session), net.lit(moving)) == (["3"], ["2"])
    assert_nothing_is_held(net)


def test_a_join_leaves_its_own_sessions_light_where_it_is():
    net = line(rearrange=True)
    session, other = light(net, "12", 1), light(net, "23", 1)
    light(net, "12", 2, pinned=True)
    net.controller.join(session.id, "3")
    assert (net.lit(session), wavelength(net, session)) == (["2", "3"], 1)
    assert wavelength(net, other) == 2


def test_a_protected_session_moves_with_both_legs_on_a_flexible_grid():
    graph = nx.cycle_graph("1234")
    nx.set_edge_attributes(graph, 100, "km")
    net = FakeNetwork(OpticalNetwork.from_graph(graph, slots=8, transceivers="deeprmsa"))
    options = {"algorithm": "hslt-plus", "gbps": 25}
    first, moving = (net.create("1", "3", protection="1+1", **options) for _ in range(2))
    net.controller.delete(first.id)
    net.advance(1)
    wide, seen = options | {"gbps": 200}, []
    with pytest.raises(Blocked):
        net.create("1", "2", **wide)
    net.after_flow_mod = lambda _: seen.append([net.lit(moving, g) for g in moving.groups])
    assert net.lit(net.create("1", "2", rearrange=True, **wide)) == ["2"]
    assert seen == [[["3"], ["3"]]] * len(seen)


def test_moves_that_do_not_depend_on_each_other_run_together():
    net = line()
    moving, start = [light(net, "12", 1), light(net, "23", 1)], net.now
    light(net, "123", 1, rearrange=True)
    assert ([wavelength(net, each) for each in moving], net.now - start) == ([2, 2], 1.0)


def chain(**settings):
    """Wavelength 1 from 1 to 2 is free once the second session has moved, and then the first."""
    net = line(wavelengths=3, **settings)
    light(net, "12", 3, pinned=True)
    return net, light(net, "123", 1), light(net, "23", 2)


def test_a_move_waits_until_the_channels_of_an_earlier_one_have_rested():
    net, last, first = chain()
    start, times = net.now, set()
    net.after_flow_mod = lambda _: times.add(net.now - start)
    light(net, "12", 1, rearrange=True)
    assert (wavelength(net, first), wavelength(net, last)) == (3, 2)
    assert sorted(times) == [0, 0.25, 0.5, 1, 1.25, 1.5, 2]


@pytest.mark.parametrize("moment", range(6))
@pytest.mark.parametrize("rival", ["request", "join", "member"])
def test_the_room_is_held_against_a_rival(moment, rival):
    net, last, first = chain()
    idle, refused = net.create("1"), []
    grab = {
        "request": lambda: net.create("1", "2"),
        "join": lambda: net.controller.join(idle.id, "2"),
        "member": lambda: net.controller.join(first.id, "1"),
    }[rival]

    def try_to_grab():
        with pytest.raises(Blocked) as refusal:
            grab()
        refused.append(refusal)

    net.at_sleep(moment, try_to_grab)
    start = net.now
    assert net.lit(light(net, "12", 1, rearrange=True)) == ["2"]
    assert net.now - start == 2  # no move gave way
    assert refused and net.lit(last) == net.lit(first) == ["3"]
    assert_nothing_is_held(net)


def test_a_session_does_not_take_back_the_channels_that_it_was_moved_off():
    net = line("24")
    light(net, "23", 2, pinned=True)
    light(net, "24", 2, pinned=True)
    moving = light(net, "12", 1)

    def join():  # only its old wavelength leads to 4
        net.react()
        assert net.controller.provisioning.hold_down.of(moving.id)
        with pytest.raises(Blocked):
            net.controller.join(moving.id, "4")

    net.at_sleep(1, join)
    assert net.lit(net.create("1", "3", rearrange=True)) == ["3"]
    assert net.during_sleep is None


def test_a_rival_that_may_rearrange_too_waits_its_turn():
    net = line(wavelengths=3)
    light(net, "23", 3, pinned=True)
    light(net, "12", 1), light(net, "23", 2, pinned=True)
    rivals = []

    def rival():
        rivals.append(light(net, "12", 2, rearrange=True))

    net.at_sleep(0, rival)
    assert net.lit(light(net, "123", 1, rearrange=True)) == ["3"]
    assert net.lit(*rivals) == ["2"]
    assert_nothing_is_held(net)


@pytest.mark.parametrize("moment", range(6))
@pytest.mark.parametrize("which", [1, 2])
def test_a_session_that_is_deleted_in_the_middle_makes_the_same_room(moment, which):
    net, *_ = parts = chain()
    net.at_sleep(moment, lambda: net.controller.delete(parts[which].id))
    assert net.lit(light(net, "12", 1, rearrange=True)) == ["2"]
    assert net.lit(parts[3 - which]) == ["3"]
    assert_nothing_is_held(net)


@pytest.mark.parametrize("moment", range(3))
def test_a_join_whose_session_is_deleted_lets_the_room_go(moment):
    net = line(rearrange=True)
    moving, session = fragment(net), net.create("1")
    net.at_sleep(moment, lambda: net.controller.delete(session.id))
    with pytest.raises(NotFound):
        net.controller.join(session.id, "3")
    assert net.lit(moving) == ["2"]
    assert_nothing_is_held(net)


@pytest.mark.parametrize("moment", range(3))
def test_a_cut_in_the_middle_refuses_the_request_cleanly(moment):
    net = line()
    moving = fragment(net)
    net.at_sleep(moment, lambda: net.cut("2", "3"))
    with pytest.raises(Blocked) as refusal:
        net.create("1", "3", rearrange=True)
    assert (refusal.value.causes, net.lit(moving)) == ({"3": "disconnected"}, ["2"])
    assert_nothing_is_held(net)


@pytest.mark.parametrize("moment", range(3))
def test_a_repair_takes_the_room_that_is_held(moment):
    net = line("24", "43")
    moving, broken = fragment(net), light(net, "243", 1)
    light(net, "243", 2, pinned=True, max_hops=2)
    lit_at_once = []

    def cut():
        net.cut("2", "4", settle=False)
        net.controller.tidy()  # the repair, and no step of a move
        lit_at_once.extend(net.lit(broken))

    net.at_sleep(moment, cut)
    with pytest.raises(Blocked):
        light(net, "123", 1, rearrange=True)
    assert (lit_at_once, net.lit(moving)) == (["3"], ["2"])
    assert_nothing_is_held(net)


@pytest.mark.parametrize("dark_before", [False, True])
def test_the_freed_channel_goes_to_a_receiver_only_if_it_lost_its_light_meanwhile(dark_before):
    """The one that is in the way moves to 1-5-2, which is too long for the repair."""
    net = line("13", "15", "52", wavelengths=1)
    light(net, "12", 1)
    broken = light(net, "13", 1, max_hops=2)
    net.cut("1", "3") if dark_before else net.at_sleep(0, lambda: net.cut("1", "3"))
    with nullcontext() if dark_before else pytest.raises(Blocked):
        light(net, "12", 1, rearrange=True)
    assert_nothing_is_held(net)
    assert net.lit(broken) == ([] if dark_before else ["3"])


def test_a_switch_that_refuses_a_move_refuses_the_request():
    net = line()
    moving = fragment(net)
    net.refusing.add(net.dpids["2"])
    with pytest.raises(Unconfirmed):
        net.create("1", "3", rearrange=True)
    assert net.lit(moving) == ["2"]
    assert_nothing_is_held(net)


def test_nobody_moves_for_a_request_that_is_refused_for_another_reason():
    net = line(rearrange=True)
    moving, sent = fragment(net), net.flow_mods
    with pytest.raises(Conflict):
        net.create("1", "3", group=moving.group)
    with pytest.raises(Blocked, match="reach"):
        net.create("1", "3", max_hops=1, algorithm="hslt-plus")
    assert net.flow_mods == sent


def test_a_crash_at_any_switch_of_any_step_leaves_every_session_lit(tmp_path):
    for switches in range(40):
        net, *moving = chain(state=str(tmp_path / f"{switches}.db"))
        seen = []
        net.after_flow_mod = lambda _: seen.extend(map(net.lit, moving))  # noqa: B023
        net.crash_after = switches
        try:
            light(net, "12", 1, rearrange=True, key="once")
        except Crash:
            net.restart()
        else:
            break
        assert net.lit(light(net, "12", 1, rearrange=True, key="once")) == ["2"]
        assert_nothing_is_held(net)
        assert (seen, len(net.sessions)) == ([["3"]] * len(seen), 4)
        net.store.close()
    net.store.close()
    assert switches == 10  # three for the first move, five for the second, and the request's two


def test_regrooming_waits_with_a_session_whose_move_is_yet_to_come():
    net = line("13", wavelengths=3)
    net.cut("1", "3")
    light(net, "12", 3, pinned=True)
    last, _ = light(net, "123", 1, algorithm="hslt-plus", regroom=True), light(net, "23", 2)
    net.at_sleep(0, lambda: net.mend("1", "3"))
    new = light(net, "12", 1, rearrange=True)
    assert_nothing_is_held(net)
    events = net.controller.events.after(0, 0)
    own = [(e["type"], e.get("room_for")) for e in events if e.get("session") == last.id]
    assert own[1:] == [("session.moved", new.id), ("session.regroomed", None)]


def test_a_room_that_is_gone_when_the_search_ends_is_sought_again():
    net = line(wavelengths=3)
    searches = []

    def overtaken(*arguments):
        searches.append(room := search_here(*arguments))
        if len(searches) == 1:
            light(net, "12", room.moves[0].new.trees[0].wavelength, pinned=True)
        return room

    net.controller.rearranging._search_slowly = overtaken
    moving = light(net, "12", 1)
    light(net, "123", 1, rearrange=True)
    assert (len(searches), wavelength(net, moving)) == (2, 3)


def test_a_session_can_be_moved_for_its_own_sake_with_others_making_way():
    net = line(wavelengths=3)
    light(net, "12", 3, pinned=True)
    session, other = light(net, "123", 1), light(net, "23", 2)
    purpose = Purpose("for a test", {})
    with pytest.raises(Blocked):
        net.controller.rearranging.move(session.id, purpose, max_moves=0)
    net.controller.rearranging.move(session.id, purpose)
    assert (wavelength(net, session), wavelength(net, other)) == (2, 3)
    assert "moved for a test" in net.controller.events.after(0, 0)[-1]["message"]
    assert_nothing_is_held(net)


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["hslt", "mine"])
def test_the_search_and_a_moved_sessions_plug_in_run_in_another_process(
    tmp_path, plugin, algorithm
):
    note = f"import os; open({str(tmp_path / 'pid')!r}, 'a').write(f'{{os.getpid()}} ')"
    load_plugins([plugin(unicast(first=note))])
    net = line(state=str(tmp_path / "state.db"))
    moving = fragment(net, algorithm=algorithm)
    with closing(Solvers()) as solvers:
        solvers.warm_up()
        net.restart(search_slowly=solvers.search)
        assert net.lit(net.create("1", "3", rearrange=True)) == ["3"]
        with pytest.raises(Blocked):
            net.create("1", "3", rearrange=True)
    net.store.close()
    assert net.current(moving).forest.algorithm == algorithm
    if algorithm == "mine":
        assert str(os.getpid()) not in (tmp_path / "pid").read_text().split()


def test_the_new_fields_count_in_a_digest_only_when_they_are_used():
    digests = [
        request_for("1", "3", **options).digest()
        for options in ({}, {"pinned": False}, {"pinned": True}, {"rearrange": True})
    ]
    assert digests[0] == digests[1] and len(set(digests)) == 3


def test_an_explicit_route_is_refused_if_a_pinned_session_has_its_channels():
    net = line()
    fragment(net)
    with pytest.raises(Blocked, match="taken"):
        net.create("1", "3", forest=on("123", 2), rearrange=True)
