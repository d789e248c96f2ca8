"""Protected sessions, against fake flow tables."""

import json
import random
import socket
import struct
from contextlib import suppress
from itertools import pairwise

import networkx as nx
import pytest

from controller_app.core.cross_connects.flow_tables import FlowTables
from controller_app.core.cross_connects.flows import multicast_mac, rule
from controller_app.core.errors import Conflict, StoreError, Unconfirmed
from controller_app.core.sessions.legs import NO_HAND_OVER
from controller_app.core.settings import Settings
from controller_app.core.storage.transfer import export_state, import_state
from controller_app.rest import models
from optical_model import Blocked, InvalidInput, OpticalNetwork
from optical_model.given import read_forest
from tests.controller_app.test_igmp import v2
from tests.support.fakes import FakeNetwork, call
from topology_discovery.live.inventory import load_inventory

RING = ["12", "23", "34", "41"]  # two ways from 1 to 3
THREE_WAYS = [*RING, "15", "56", "63"]
JOIN, LEAVE = 0x16, 0x17


def fake(edges, wavelengths=2, **settings):
    network = OpticalNetwork.from_graph(nx.MultiGraph(edges), wavelengths=wavelengths)
    return FakeNetwork(network, **settings)


def protected(net, source, *destinations, **options):
    return net.create(source, *destinations, **{"protection": "1+1", **options})


def leg(path, wavelength, **rest):
    links = [{"from": a, "to": b} for a, b in pairwise(path)]
    return {"trees": [{"wavelength": wavelength, "links": links}], **rest}


def ways(net, session, name):
    """The neighbours from which a node's host gets the group, and the backup group."""
    copies = [copy for copy in net.copies(session) if copy.node == name]
    return tuple(
        "".join(copy.neighbour for copy in copies if copy.group == group)
        for group in session.groups
    )


def watch(net, session, name):
    """Collects `ways` after every flow-mod from now on."""
    seen = set()
    net.after_flow_mod = lambda _: seen.add(ways(net, session, name))
    return seen


def gauge(net):
    lines = net.controller.view.metrics().decode().splitlines()
    (line,) = (each for each in lines if each.startswith("lightforest_unprotected_receivers"))
    return float(line.split()[1])


def session_events(net, after):
    return [kind.removeprefix("session.") for kind in net.events(after) if "session." in kind]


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
    refit, asked = net.controller.provisioning.refit, []
    monkeypatch.setattr(
        net.controller.provisioning, "refit", lambda each: asked.append(each.id) or refit(each)
    )
    net.controller.delete(wide.id)
    net.advance(3)
    assert asked == [session.id]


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
