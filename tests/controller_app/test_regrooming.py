import networkx as nx
import pytest

from controller_app.rest import models
from optical_model import Blocked, OpticalNetwork
from optical_model.routing import route_demand
from tests.support.fakes import Crash, FakeNetwork, call, request_for

MEMBERS = ["7", "10", "11"]


def detoured(net, **options):
    """A session whose light to 10 and 11 stayed on a detour after a mend."""
    session = net.create("8", *MEMBERS, **options)
    net.cut("8", "10")
    net.advance(1)
    net.mend("8", "10")
    return net.current(session)


def test_a_move_gives_everyone_each_packet_once_after_every_flow_mod(net):
    session, seen = detoured(net), []
    net.advance(5)
    assert net.current(session) == session  # without the option, light stays
    net.after_flow_mod = lambda _: seen.append(net.lit(session))
    api, path = net.api(), f"/v1/sessions/{session.id}/regroom"
    reply = models.Regroomed.model_validate_json(call(api, "POST", path).body)
    assert (reply.moved, reply.forest.cost) == (True, 3)
    assert seen == [MEMBERS] * (3 + 1 + session.forest.cost)
    assert len(net.light_flows()) == 4
    assert net.events()[-1] == "session.regroomed"
    assert call(api, "POST", path).json["moved"] is False
    assert "lightforest_regroomed_sessions_total 1.0" in call(api, "GET", "/metrics").text
    assert call(api, "POST", "/v1/sessions/none/regroom").status_code == 404


def test_the_new_forest_settles_and_the_old_one_drains(net):
    session, times = detoured(net), []
    net.after_flow_mod = lambda _: times.append(net.now)
    start = net.now
    net.controller.regroom(session.id)
    assert sorted(set(times)) == [start, start + 0.25, start + 0.5]
    assert times.count(start + 0.25) == 1


@pytest.mark.parametrize("by_default", [False, True])
def test_a_session_moves_by_itself_after_a_mend_a_join_or_a_leave(nsfnet, by_default):
    net = FakeNetwork(nsfnet, regroom=by_default, algorithm="hslt-plus")
    session = detoured(net, regroom=None if by_default else True)
    net.advance(1)
    assert net.current(session).forest.cost == 3
    for change, name, cost in (("join", "12", 6), ("leave", "11", 3)):
        getattr(net.controller, change)(session.id, name)
        net.react()
        net.advance(1)
        assert (net.current(session).forest.link_stress, net.current(session).forest.cost) == (
            1,
            cost,
        )
    assert not net.create("8", regroom=False).regroom


def test_a_crash_at_any_switch_of_any_step_loses_nothing(nsfnet, tmp_path):
    for switches in range(20):
        net = FakeNetwork(nsfnet, str(tmp_path / f"{switches}.db"))
        session = detoured(net)
        net.crash_after = switches
        try:
            net.controller.regroom(session.id)
        except Crash:
            net.restart(connect=False)
        else:
            break
        seen = [net.lit(session)]
        net.after_flow_mod = lambda _: seen.append(net.lit(session))  # noqa: B023
        for name in sorted(net.dpids, key=lambda name: name == "8"):
            net.connect(name)
            net.advance(0.5)
        net.advance(1)
        assert seen == [MEMBERS] * len(seen)
        assert len(net.light_flows()) == net.current(session).forest.cost + 1
        net.store.close()
    net.store.close()
    assert 5 < switches < 19


@pytest.mark.parametrize(
    ("mishap", "moves"),
    [
        (lambda net, _: net.cut("8", "10", settle=False), False),
        (lambda net, _: net.disconnect("10", settle=False), False),
        (lambda net, session: net.controller.join(session.id, "1"), False),
        (lambda net, session: net.controller.leave(session.id, "11"), True),
        (lambda net, _: net.cut("7", "5", settle=False), True),
    ],
)
def test_what_happens_while_the_new_forest_settles(net, mishap, moves):
    session = detoured(net)
    net.during_sleep = lambda: mishap(net, session)
    after, moved = net.controller.regroom(session.id)
    assert (moved, after.spare, after.state) == (moves, None, "active")
    assert net.lit(session) == sorted(after.members, key=int)


@pytest.mark.parametrize("regroom", [False, True])
def test_a_join_that_cannot_be_grafted_tries_a_fresh_forest(regroom):
    """Node 4 lies behind the MI node 2, whose one output is taken."""
    graph = nx.Graph(["12", "23", "24", "15", "52", "16", "67", "73"])
    net = FakeNetwork(OpticalNetwork.from_graph(graph, wavelengths=1))
    session = net.create("1", "3", algorithm="hslt-plus", regroom=regroom)
    if regroom:
        assert net.controller.join(session.id, "4").members == ["3", "4"]
        assert net.lit(session) == ["3", "4"]
    else:
        with pytest.raises(Blocked):
            net.controller.join(session.id, "4")


def one_wavelength(*links):
    return FakeNetwork(OpticalNetwork.from_graph(nx.Graph(links), wavelengths=1))


def test_a_starved_member_neither_spoils_a_move_nor_stays_dark_after_it():
    net = one_wavelength("14", "12", "23", "34", "45", "16", "67")
    session = net.create("1", "4", "5", "7", max_hops=3, regroom=True)
    net.cut("1", "6")
    net.advance(2)
    net.create("6", "7")  # from now on, nothing can reach 7
    net.mend("1", "6")
    net.cut("1", "4")
    net.advance(2)
    net.mend("1", "4")
    net.advance(5)
    sent = net.flow_mods
    net.advance(20)
    assert (net.lit(session), net.flow_mods) == (["4", "5"], sent)


@pytest.mark.parametrize("stage", ["settling", "draining"])
def test_a_repair_takes_the_channels_of_its_own_sessions_move(stage):
    net, session, _ = about_to_move(stage)
    reach(net, session, stage)
    net.cut(*("14" if stage == "draining" else "23"))
    assert net.lit(session) == ["4"]
    net.advance(2)
    assert (net.lit(session), net.current(session).spare) == (["4"], None)


def while_the_solver_works(net, happening):
    def slowly(*arguments):
        forest = route_demand(*arguments)
        net.controller._paths._route_slowly = route_demand
        happening()
        return forest

    net.controller._paths._route_slowly = slowly


def test_a_member_that_left_meanwhile_does_not_make_a_forest_better():
    net = one_wavelength("12", "24", "13", "32", "25", "54")
    session = net.create("1", "2", "4", algorithm="hslt-plus")
    while_the_solver_works(net, lambda: net.controller.leave(session.id, "4"))
    after, moved = net.controller.regroom(session.id)
    assert (moved, after.forest.cost) == (False, 1)


def test_a_join_that_no_forest_could_serve_builds_none(net):
    session = net.create("8", "10", regroom=True)
    net.unplug("3", 1)
    sent = net.flow_mods
    with pytest.raises(Blocked, match="host port"):
        net.controller.join(session.id, "3")
    assert net.flow_mods == sent


def about_to_move(stage, *more_links):
    """A session from 1 to 4 that will move from 1-2-3-4 to 1-4, and two ends of its spare then."""
    net = one_wavelength("14", "12", "23", "34", *more_links)
    session = net.create("1", "4", regroom=True, max_hops=3)
    net.cut("1", "4")
    net.advance(2)
    return net, session, ("4", "1") if stage == "settling" else ("2", "3")


def reach(net, session, stage):
    net.mend("1", "4")
    while not net.current(session).spare or (
        stage == "draining" and net.current(session).forest.cost > 1
    ):
        net.now += 0.05
        net.react()


@pytest.mark.parametrize("stage", ["settling", "draining"])
@pytest.mark.parametrize("how", ["hslt", "hslt-plus", "join"])
def test_a_request_gets_the_channels_that_a_move_holds_as_spare(stage, how):
    net, moving, (source, member) = about_to_move(stage)
    session = net.create(source)
    reach(net, moving, stage)
    seen, start = [], net.now
    net.after_flow_mod = lambda _: seen.append(net.lit(moving))
    if how == "join":
        net.controller.join(session.id, member)
    else:
        session = net.create(source, member, algorithm=how)
    assert 0.5 <= net.now - start <= 1  # they have rested
    net.advance(3)
    assert (net.lit(session), net.current(moving).spare) == ([member], None)
    assert seen == [["4"]] * len(seen)


@pytest.mark.parametrize("stage", ["settling", "draining"])
def test_another_sessions_repair_gets_them_too(stage):
    a, b = ("4", "1") if stage == "settling" else ("2", "3")
    net, moving, _ = about_to_move(stage, a + "5", "56", "67", "7" + b)
    session = net.create(a, b, algorithm="hslt-plus")
    reach(net, moving, stage)
    net.cut("5", "6")
    for _ in range(20):
        net.now += 0.05
        net.react()
    assert (net.lit(session), net.lit(moving)) == ([b], ["4"])


def test_a_plan_counts_on_a_moves_channels_but_does_not_stop_it():
    net, moving, (source, member) = about_to_move("settling")
    reach(net, moving, "settling")
    assert net.controller.plan(request_for(source, member)).cost == 1
    net.advance(1)
    assert net.current(moving).forest.cost == 1


def test_a_move_does_not_give_way_to_a_request_that_would_be_blocked_anyway():
    net, moving, _ = about_to_move("settling", "45")
    net.create("4", "5")
    reach(net, moving, "settling")
    with pytest.raises(Blocked):
        net.create("1", "5")
    net.advance(1)
    assert net.current(moving).forest.cost == 1


def test_a_move_keeps_off_resting_channels_that_a_request_waits_for():
    net, _, _ = about_to_move("settling")
    net.set_ports(net.ends("1", "4"), up=True, settle=False)
    net.carry_frames()
    net.controller.delete(net.create("4", "1").id)
    net.during_sleep = net.react  # the move is first to see that they have rested
    sent = net.flow_mods
    assert net.lit(net.create("4", "1")) == ["1"]
    assert net.flow_mods == sent + 2
