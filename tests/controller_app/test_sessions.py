import pytest

from controller_app.core.cross_connects.flows import Rule
from controller_app.core.errors import Conflict, Unconfirmed
from optical_model import Blocked, InvalidInput, route
from optical_model.routing import route_demand
from tests.support.fakes import FakeNetwork


def test_a_session_gets_the_forest_that_offline_planning_gives(net, nsfnet):
    session = net.create("8", "9", "10", "11")
    offline = route(nsfnet, "8", ["9", "10", "11"])
    assert session.forest.reach() == offline.reach()
    assert net.lit(session) == ["9", "10", "11"]
    net.controller.delete(session.id)
    assert not net.light_flows()


def test_a_blocked_request_reserves_nothing(nsfnet):
    net = FakeNetwork(nsfnet)
    net.controller.override("10", {"wavelengths": 1})
    net.create("8", "10")
    before = net.light_flows(), net.controller.provisioning.network.used()
    with pytest.raises(Blocked, match="no wavelength"):
        net.create("8", "7", "10")
    assert (net.light_flows(), net.controller.provisioning.network.used()) == before


@pytest.mark.parametrize("fault", ["refusing", "hanging"])
def test_a_switch_that_does_not_confirm_rolls_the_request_back(net, fault):
    getattr(net, fault).add(net.dpids["11"])
    with pytest.raises(Unconfirmed, match="switch 11"):
        net.create("8", "10", "11")
    assert not net.light_flows()
    assert not net.sessions
    net.advance(0.5)  # light may have been on, so the channels rest
    assert net.controller.provisioning.network.utilisation() == 0


def test_groups_are_unique_and_multicast(net):
    first = net.create("8")
    assert net.create("8").group != first.group
    with pytest.raises(Conflict):
        net.create("1", group=first.group)
    for group in ("10.0.0.1", "224.0.0.5", "232.01.0.1", ""):
        with pytest.raises(InvalidInput):
            net.create("1", group=group)


def test_join_and_leave_are_idempotent_and_an_empty_session_waits(net):
    session = net.create("8")
    for _ in range(2):
        net.controller.join(session.id, "11")
    sent = net.flow_mods
    net.controller.join(session.id, "10")
    assert net.flow_mods == sent + 1  # a tap
    assert net.lit(session) == ["10", "11"]
    for name in ("11", "11", "10"):
        net.controller.leave(session.id, name)
    assert not net.light_flows()
    assert net.current(session).state == "active"


def test_the_reach_limit_holds_through_joins_and_repairs(net):
    session = net.create("8", "11", max_hops=2)
    with pytest.raises(Blocked, match="reach limit"):
        net.controller.join(session.id, "9")
    net.cut("10", "11")
    assert net.current(session).unreachable == {"11": "it is beyond the reach limit"}


def test_a_degraded_session_returns_when_a_wavelength_does(net):
    net.controller.override("11", {"wavelengths": 1})
    other = net.create("6", "11")
    session = net.create("10", "11")
    net.cut("10", "11")
    assert net.current(session).state == "degraded"
    net.controller.delete(other.id)
    net.advance(0.5)
    assert net.lit(session) == ["11"]


def test_a_cut_during_an_install_is_repaired_before_the_reply(net):
    net.during_apply = lambda: net.cut("10", "11", settle=False)
    session = net.create("8", "11")
    assert "10:3-11:3" not in session.fibres()
    assert net.lit(session) == ["11"]


def test_a_repair_goes_around_a_switch_that_refuses_it(net):
    session = net.create("8", "10")
    net.refusing.add(net.dpids["7"])
    net.cut("8", "10")
    assert net.lit(session) == ["10"]
    net.refusing.clear()
    net.advance(6)
    assert not net.reports.discovery.away


def test_a_flapping_fibre_is_held_down(net):
    net.cut("6", "11")
    session = net.create("10", "11")
    states = []
    for _ in range(4):
        net.cut("10", "11")
        net.mend("10", "11")
        states.append(net.current(session).state)
    assert states == ["active", "active", "degraded", "degraded"]
    net.advance(4.5)
    assert net.lit(session) == ["11"]


def test_a_fibre_silent_in_one_direction_is_cut_after_three_probes(net):
    session = net.create("8", "10")
    net.advance(2)
    net.silent.add(net.ends("8", "10")[0])
    net.advance(2.5)
    assert not net.reports.discovery.cabling.cut
    net.advance(1.5)
    assert net.lit(session) == ["10"]


def test_a_stalled_control_channel_is_no_cut(net):
    net.connected.remove(net.dpids["10"])  # nothing arrives, and nothing says so
    net.advance(10)
    assert not net.reports.discovery.cabling.cut


def test_a_lost_control_channel_keeps_its_light_and_takes_no_more(net):
    session = net.create("8", "11")
    net.disconnect("10")
    net.advance(10)
    assert net.current(session) == session
    assert net.lit(session) == ["11"]
    assert "10" not in net.create("8", "11").nodes()
    with pytest.raises(Blocked, match="not connected"):
        net.controller.join(session.id, "10")


def test_a_dead_switch_is_told_from_a_lost_control_channel(net):
    session = net.create("8", "11")
    net.disconnect("10")
    net.tables[net.dpids["10"]].clear()
    net.advance(5)
    assert net.lit(session) == ["11"]


def test_flows_on_an_unreachable_switch_leak_nothing_and_go_when_it_returns(net):
    session = net.create("8", "10", "11")
    net.disconnect("10")
    with pytest.raises(Unconfirmed, match="cannot be put out"):
        net.controller.leave(session.id, "10")
    net.controller.delete(session.id)
    assert len(net.light_flows()) == 1
    later = net.create("8", "11")
    assert net.lit(later) == ["11"]
    net.connect("10")
    assert len(net.light_flows()) == later.forest.cost + 1


def test_an_audit_mends_only_the_difference(net):
    session = net.create("8", "11")
    right = net.light_flows()
    table = net.tables[net.dpids["10"]]
    del table[next(rule for dpid, rule in right if dpid == net.dpids["10"])]
    table[Rule(40000, (("in_port", 2), ("vlan_vid", 0x1007)))] = (("output", 3),)
    _, trace = net.controller.trace(session.id)
    assert [(stop["node"], stop["wavelength"]) for stop in trace.stops] == [("10", 1)]
    sent = net.flow_mods
    net.advance(33)
    assert (net.light_flows(), net.flow_mods) == (right, sent + 2)


def test_a_slow_answer_that_no_longer_fits_is_not_installed(net):
    rivals = []

    def overtaken(*arguments):
        forest = route_demand(*arguments)
        rivals.append(net.create("8", "10"))  # the lock is free, or this would hang
        return forest

    net.restart(route_slowly=overtaken)
    session = net.create("8", "10", algorithm="exact")
    assert (session.forest.algorithm, session.forest.proven) == ("exact", False)
    assert [each.forest.trees[0].wavelength for each in (*rivals, session)] == [1, 2, 3, 4]


def test_a_switch_with_a_full_table_still_takes_leaves(net):
    session = net.create("8", "10", "11")
    other = net.create("12", "13")
    net.refusing.add(net.dpids["10"])
    net.reports.querier.add((net.dpids["10"], 1), other.group, net.now)
    net.advance(12)
    assert list(net.current(other).unreachable) == ["10"]
    net.controller.leave(session.id, "10")
    assert net.lit(session) == ["11"]
    net.refusing.clear()
    net.advance(6)
    assert net.lit(other) == ["10", "13"]


def test_an_override_never_renames_a_node(net):
    for name, description in (("3", "name=2"), ("2", "name=two")):
        net.descriptions[net.dpids[name]] = description
        net.connect(name)
    net.controller.override("2#2", {"splitter": True})
    assert net.controller.view.node("2#2")["splitter"]


def test_a_trace_follows_stray_light_beyond_the_session(net):
    session = net.create("8", "10")
    for name, port, actions in (
        ("10", 2, [("output", 3)]),
        ("11", 3, [("pop_vlan", 0), ("output", 1)]),
    ):
        stray = Rule(50000, (("in_port", port), ("vlan_vid", 0x1001)))
        net.tables[net.dpids[name]][stray] = tuple(actions)
    assert net.controller.trace(session.id)[1].reached == ["11"]
