"""The legs of protected sessions through faults and moves, against fake flow tables."""

import random
from contextlib import suppress

import networkx as nx
import pytest

from controller_app.core.cross_connects.flow_tables import FlowTables
from controller_app.core.cross_connects.flows import multicast_mac, rule
from controller_app.core.sessions.hand_over import NO_HAND_OVER
from optical_model import Blocked, InvalidInput, OpticalNetwork
from optical_model.explicit_route import read_forest
from tests.support.fakes import FakeNetwork, call
from tests.support.protected import (
    RING,
    THREE_WAYS,
    fake,
    gauge,
    leg,
    protected,
    session_events,
    watch,
    ways,
)
from topology_discovery.live.inventory import load_inventory


def test_both_copies_arrive_and_one_survives_any_fault_that_nobody_sees(net):
    names = ["2", "5", "11", "13", "14"]
    session = protected(net, "8", *names)
    assert session.groups == ("232.1.0.1", "232.2.0.0")
    assert net.lit(session) == net.lit(session, session.backup_group) == names
    for end, far in net.peers.items():
        net.silent = {end, far}
        assert {copy.node for copy in net.copies(session)} == set(names)


def test_the_second_copy_has_the_mac_address_of_its_group():
    assert multicast_mac("239.129.2.3") == "01:00:5e:01:02:03"
    net = fake(RING)
    protected(net, "1", "3", backup_group="239.129.2.3")
    readdressing = (("ipv4_dst", "239.129.2.3"), ("eth_dst", "01:00:5e:01:02:03"))
    assert sorted(each for (dpid, _), each in net.light_flows().items() if dpid == 3) == [
        (("pop_vlan", 0), *readdressing, ("output", 1)),
        (("pop_vlan", 0), ("output", 1)),
    ]


@pytest.mark.parametrize("remote", [[], ["3"]])
def test_a_host_beside_the_sender_gets_both_addresses(remote):
    net = fake(RING, stated=False)
    net.plug("1", 9)
    net.advance(1)
    session = protected(net, "1", "1", *remote, ports={"1": (9,)})
    assert net.lit(session) == net.lit(session, session.backup_group) == ["1", *remote]
    assert not session.unprotected


def test_a_leg_is_repaired_without_touching_the_other():
    for broken, surviving in ((0, 1), (1, 0)):
        net = fake(THREE_WAYS)
        session = protected(net, "1", "3")
        before, last = ways(net, session, "3"), net.controller.events.last_id
        seen = watch(net, session, "3")
        net.cut("1", before[broken])
        assert {each[surviving] for each in seen} == {before[surviving]}
        assert ways(net, session, "3")[broken] == "6"
        assert session_events(net, last) == ["repaired"]


def test_a_lost_flow_costs_only_its_own_leg():
    net = fake(THREE_WAYS, audit_interval=1.0)
    session = protected(net, "1", "3")
    working, backup = ways(net, session, "3")
    dpid, flow = next(key for key in net.light_flows() if key[0] == net.dpids[working])
    del net.tables[dpid][flow]
    net.refusing = {dpid}
    seen = watch(net, session, "3")
    net.advance(6)
    assert ways(net, session, "3") == ("6", backup)
    assert {each[1] for each in seen} == {backup}


def test_the_other_leg_takes_over_and_keeps_the_group_through_a_restart(tmp_path):
    net = fake(RING, wavelengths=1, state=str(tmp_path / "state.db"))
    session = protected(net, "1", "3")
    first, second = ways(net, session, "3")
    for _ in range(3):
        last = net.controller.events.last_id
        net.cut("1", first)
        assert ways(net, session, "3") == (second, second)
        assert (net.current(session).state, gauge(net)) == ("active", 1)
        assert session_events(net, last) == ["changed", "unprotected"]

        net.restart()
        seen, last = watch(net, session, "3"), net.controller.events.last_id
        net.mend("1", first)
        net.advance(1)
        assert {each[0] for each in seen} == {second}
        assert (ways(net, session, "3"), gauge(net)) == ((second, first), 0)
        assert session_events(net, last) == ["repaired", "protected"]

        net.after_flow_mod = None
        net.restart()
        assert ways(net, session, "3") == (second, first)
        first, second = second, first
    net.store.close()


@pytest.mark.parametrize("swapped", [False, True])
def test_a_hand_over_that_its_switch_cannot_be_told_of_degrades_the_session(swapped, tmp_path):
    net = fake(RING, state=str(tmp_path / "state.db"))
    session = protected(net, "1", "3")
    if swapped:
        net.cut("1", "2")
        net.mend("1", "2")
    first, second = ways(net, session, "3")
    net.disconnect("3")
    net.cut("1", first)
    for happening in (net.settle, net.restart, lambda: net.mend("1", first)):
        happening()
        net.advance(5)
        assert ways(net, session, "3") == ("", second)
        assert net.current(session).unreachable == {"3": NO_HAND_OVER}
    net.connect("3")
    net.advance(5)
    assert (net.current(session).state, ways(net, session, "3")) == ("active", (second, first))


def test_a_switch_that_is_away_may_lose_the_second_copy_and_still_be_reached():
    net = fake(RING)
    session = protected(net, "1", "3")
    first, second = ways(net, session, "3")
    net.disconnect("3")
    net.cut("1", second)
    assert (net.current(session).state, ways(net, session, "3")) == ("active", (first, ""))


def test_the_loss_of_the_second_copy_leaves_the_first_alone():
    net = fake(RING)
    session = protected(net, "1", "3")
    working, backup = ways(net, session, "3")
    seen = watch(net, session, "3")
    net.cut("3", backup)
    assert ways(net, session, "3") == (working, "")
    net.mend("3", backup)
    assert seen == {(working, ""), (working, backup)}


@pytest.mark.parametrize("first_port", range(2, 12))  # the rules come from a set, in any order
def test_a_tap_gives_up_a_copy_before_another_takes_it_on(first_port):
    second_copy = ("ipv4_dst", "232.1.0.2"), ("output", 1)
    giving, taking = (rule(1, in_port=port) for port in (first_port, 20))
    before = {giving: (("pop_vlan", 0), ("output", 1), *second_copy), taking: (("output", 30),)}
    after = {giving: before[giving][:2], taking: (("output", 30), ("pop_vlan", 0), *second_copy)}
    net, order = fake(RING), []
    tables = FlowTables(net, {})
    for table in (before, after):
        tables.want({"session": {1: table}})
        tables.push(away=())
        net.after_flow_mod = lambda _: order.append(net.tables[1][giving])
    assert order == [after[giving]] * 2


def test_a_move_keeps_both_copies_at_every_step():
    net = fake(THREE_WAYS)
    session = protected(net, "1", "3")
    working, backup = ways(net, session, "3")
    net.cut("1", "5")
    net.cut("1", working)
    net.mend("1", "5")  # the legs have changed roles, and one goes the long way
    net.mend("1", working)
    net.advance(3)
    assert ways(net, session, "3") == (backup, "6")
    seen = watch(net, session, "3")
    assert net.controller.regroom(session.id)[1]
    assert {tuple(map(len, each)) for each in seen} == {(1, 1)}
    assert sorted(ways(net, session, "3")) == ["2", "4"]


def test_a_cheaper_forest_that_takes_someones_protection_is_not_even_connected():
    def cheaper(network, demand, algorithm, _):
        document = leg("124", 3, backup=leg("134", 3), unprotected=["2"])
        return read_forest(network, demand, document, algorithm)

    net = fake(["12", "23", "34", "13", "24"], wavelengths=3)
    net.restart(route_slowly=cheaper)
    trap = leg("1234", 1, backup=leg("132", 2), unprotected=["4"], protection="best-effort")
    session = net.create("1", "2", "4", forest=trap, algorithm="hslt-plus")
    flow_mods = net.flow_mods
    assert net.controller.regroom(session.id) == (session, False)
    assert (list(session.unprotected), net.flow_mods) == (["4"], flow_mods)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_no_flow_mod_repeats_a_packet_or_takes_the_group_from_one_who_has_it(nsfnet, seed):
    rng, names = random.Random(seed), list(nsfnet.nodes)
    net = fake([(each.a, each.b) for each in nsfnet.fibres.values()], wavelengths=5)
    for _ in range(3):
        options = {"node_disjoint": rng.random() < 0.5, "regroom": True, "algorithm": "hslt"}
        protected(net, rng.choice(names), protection="best-effort", **options)
    lit = {}

    def check(_):
        for session in net.sessions.values():
            for group in session.groups:
                assert set(net.receivers(session, group=group).values()) <= {1}
            assert set(net.lit(session)) >= lit[session.id]

    net.after_flow_mod = check
    for _ in range(60):
        session, name = rng.choice(list(net.sessions.values())), rng.choice(names)
        end = rng.choice(list(net.down) if len(net.down) > 4 else list(net.peers))
        if rng.random() < 0.5:
            net.set_ports([end, net.peers[end]], up=end in net.down, settle=False)
        lit |= {each.id: set(net.lit(each)) for each in net.sessions.values()}
        lit[session.id].discard(name)
        change = net.controller.leave if name in session.members else net.controller.join
        with suppress(Blocked, InvalidInput):
            change(session.id, name)
        net.advance(2)
    assert "session.regroomed" in net.events()


def test_a_dark_session_comes_home_to_both_legs(net):
    session = protected(net, "8", "11")
    for name in ("5", "2"):  # so that it is not the forest that a repair would make
        session = net.controller.join(session.id, name)
    net.set_ports(list(net.peers), up=False)
    assert net.current(session).state == "degraded"
    net.set_ports(list(net.peers), up=True)
    net.advance(10)
    assert net.current(session).forest == session.forest


def test_both_legs_and_their_roles_follow_a_renamed_switch():
    net = fake(RING)
    session = protected(net, "1", "3")
    working, backup = ways(net, session, "3")
    net.cut("1", working)
    net.mend("1", working)
    flows = net.light_flows()
    for name in ("3", backup):
        net.descriptions[int(name)] = net.descriptions[int(name)].replace("name=", "name=x")
        net.connect(name)
    now = net.current(session)
    assert (now.swapped, now.forest.backup.destinations) == ({"x3"}, ("x3",))
    assert net.light_flows() == flows


def test_legs_part_when_their_fibres_turn_out_to_share_a_risk(write, tmp_path):
    net = fake(THREE_WAYS, state=str(tmp_path / "state.db"))
    session = protected(net, "1", "3")
    working, _ = ways(net, session, "3")
    listed = "links: [{a: 1, b: 2, risks: [duct]}, {a: 3, b: 4, risks: [duct]}]"
    net.inventory = load_inventory(write(listed))
    net.restart()
    assert ways(net, session, "3") == (working, "6")
    links = call(net.api(), "GET", "/v1/network").json["links"]
    assert [link["risks"] for link in links if "risks" in link] == [["duct"]] * 2
    net.store.close()


def rivals_for_one_detour():
    """An older session's backup and a younger one's only path share 1-4. 1-5-3 has one channel."""
    graph = nx.Graph()
    graph.add_edges_from(["12", "23", "15", "53"], wavelengths=1)
    graph.add_edges_from(["14", "43", "16"], wavelengths=2)
    net = FakeNetwork(OpticalNetwork.from_graph(graph))
    older = protected(
        net, "1", "3", protection="best-effort", forest=leg("123", 1, backup=leg("143", 1))
    )
    net.controller.join(older.id, "6")
    return net, older, net.create("1", "3", forest=leg("143", 2))


@pytest.mark.parametrize("older_has_a_dark_member", [False, True])
@pytest.mark.parametrize("detour_returns_later", [False, True])
def test_the_last_channel_goes_to_a_dark_receiver_and_not_to_a_second_leg(
    older_has_a_dark_member, detour_returns_later
):
    net, older, younger = rivals_for_one_detour()
    if older_has_a_dark_member:
        net.cut("1", "6")
    if detour_returns_later:
        net.cut("1", "5")
    net.cut("1", "4")
    if detour_returns_later:
        net.mend("1", "5")
    net.advance(3)
    assert net.lit(younger) == ["3"]
    assert "3" in net.lit(older) and "3" in net.current(older).unprotected


def test_a_second_leg_that_was_put_off_is_lit_if_a_channel_is_left():
    net = fake([*THREE_WAYS, "17"])
    older = protected(
        net, "1", "3", protection="best-effort", forest=leg("123", 1, backup=leg("143", 1))
    )
    net.controller.join(older.id, "7")
    younger = net.create("1", "3", forest=leg("143", 2))
    net.cut("1", "7")
    net.cut("1", "4")
    assert net.lit(younger) == net.lit(older) == net.lit(older, older.backup_group) == ["3"]


def test_sessions_that_lack_only_a_leg_are_all_repaired_with_no_hand_over():
    net = fake(THREE_WAYS)
    both = [protected(net, "1", "3", forest=leg("123", n, backup=leg("143", n))) for n in (1, 2)]
    net.cut("1", "2")
    assert [ways(net, session, "3") for session in both] == [("6", "4")] * 2
