import random

import pytest
from os_ken.lib.packet import ethernet, igmp, ipv4, packet, packet_utils

from controller_app.core.hosts.igmp import query
from controller_app.core.hosts.querier import MAX_GROUPS_PER_PORT, Querier
from tests.support.fakes import FakeNetwork

GROUP = "232.5.5.5"
PORT = (1, 1)


def frame(message, host="10.0.0.5"):
    built = packet.Packet()
    for layer in (ethernet.ethernet(), ipv4.ipv4(proto=2, src=host), message):
        built.add_protocol(layer)
    built.serialize()
    return bytes(built.data)


def v2(kind, group=GROUP, host="10.0.0.5"):
    return frame(igmp.igmp(kind, address=group), host)


def asked(data):
    """A query's sender, its group, and the seconds that hosts have to answer."""
    parsed = packet.Packet(data)
    body = parsed.get_protocol(igmp.igmpv3_query)
    return parsed.get_protocol(ipv4.ipv4).src, body.address, body.maxresp / 10


def new_querier(interval=30):
    return Querier("10.255.255.254", interval)


def v3(kind, *sources, group=GROUP):
    record = igmp.igmpv3_report_group(type_=kind, address=group, srcs=list(sources))
    return frame(igmp.igmpv3_report(records=[record]))


JOIN, LEAVE = v3(igmp.CHANGE_TO_EXCLUDE_MODE), v3(igmp.CHANGE_TO_INCLUDE_MODE)


@pytest.mark.parametrize(
    ("join", "leave"),
    [
        (JOIN, LEAVE),
        (v3(igmp.ALLOW_NEW_SOURCES, "10.0.0.8"), v3(igmp.BLOCK_OLD_SOURCES, "10.0.0.8")),
        (v2(0x16), v2(0x17)),
    ],
)
def test_hosts_join_and_leave_but_rest_members_stay(net, join, leave):
    net.host_says("3", join)  # before there is a session
    session = net.create("8", "11", group=GROUP)
    for name in ("5", "11", "8"):
        net.host_says(name, join)
    assert net.lit(session) == ["3", "5", "11"]
    for name in ("3", "5", "11"):
        net.host_says(name, leave)
    assert any(
        name == "5" and asked(data)[1] == GROUP for name, _, data in net.to_hosts if data[12] == 8
    )
    net.host_says("5", join)  # another host behind that port answers
    net.advance(2)
    assert net.lit(session) == ["5", "11"]


def test_a_membership_expires_unless_it_is_renewed_and_outlives_a_restart(nsfnet, tmp_path):
    net = FakeNetwork(nsfnet, str(tmp_path / "state.db"), igmp_interval=2.0)
    session = net.create("8", group=GROUP)
    net.host_says("3", JOIN)
    net.host_says("5", JOIN)
    net.restart()
    net.advance(4)
    assert net.lit(session) == ["3", "5"]
    net.host_says("5", JOIN)
    net.advance(4)
    assert net.lit(session) == ["5"]
    net.store.close()


def test_igmp_can_be_switched_off(nsfnet):
    net = FakeNetwork(nsfnet, igmp=False)
    session = net.create("8", group=GROUP)
    net.host_says("3", JOIN)
    net.advance(1)
    assert (net.lit(session), net.to_hosts) == ([], [])


def test_any_host_port_joins_even_beside_the_source(nsfnet):
    net = FakeNetwork(nsfnet, stated=False)
    for name in ("8", "11"):
        net.plug(name, 20)
        net.plug(name, 21)
    session = net.create("8", group=GROUP, source_port=20)
    for name, port in (("8", 1), ("8", 20), ("11", 20), ("11", 21), ("11", 2)):
        net.host_says(name, JOIN, port)  # the last is a fibre's
    assert net.receivers(session) == {("8", 1): 1, ("11", 20): 1, ("11", 21): 1}
    assert net.current(session).forest.cost == 2
    net.host_says("11", LEAVE, 20)
    net.advance(2)
    net.unplug("8", 1)
    assert net.receivers(session) == {("11", 21): 1}
    assert net.current(session).state == "active"


def test_a_flooded_report_makes_no_member_and_silences_no_host(nsfnet):
    net = FakeNetwork(nsfnet, stated=False)
    net.plug("3", 20)
    net.floods = True
    session = net.create("8", group=GROUP)
    net.to_hosts.clear()
    net.host_says("3", v2(0x16))
    assert net.receivers(session) == {("3", 1): 1}
    ((name, port, copy),) = net.to_hosts
    assert (name, port, copy[0] & 1) == ("3", 20, 0)  # no multicast address, so it is ignored


def test_400_groups_on_a_version_2_host_stay():
    querier, rng = new_querier(), random.Random(1)
    groups = [f"232.0.{number // 256}.{number % 256}" for number in range(400)]
    reports = {group: v2(0x16, group) for group in groups}
    due = dict.fromkeys(groups, 0.0)
    for now in (tick / 10 for tick in range(3000)):
        for group in [group for group, at in due.items() if at <= now]:
            del due[group]
            querier.receive(PORT, reports[group], now)
        for each in querier.general_queries([PORT], now):
            due = {group: now + rng.uniform(0, asked(each.frame)[2]) for group in groups}
        querier.run_timers((), now)
        assert querier.take_changed() == (set(groups) if now == 0 else set())


def test_the_timers_are_those_of_the_rfcs():
    querier = new_querier(interval=125)
    querier.receive(PORT, v2(0x16), 0)
    querier.receive(PORT, v2(0x16, "232.6.6.6"), 0)
    queries, changes = [], []
    for now in (tick / 4 for tick in range(1, 1200)):
        sent = querier.general_queries([PORT], now) + querier.run_timers((), now)
        if now in (50, 50.5):  # a repeated leave starts nothing anew
            sent += querier.receive(PORT, v2(0x17), now)
        queries += [(now, *asked(each.frame)[1:]) for each in sent]
        changes += [
            (now, group) for group in querier.take_changed() if not querier.listeners(group)
        ]
    general = [(now, "0.0.0.0", 10) for now in (0.25, 31.5, 156.5, 281.5)]
    assert queries == sorted([*general, (50, GROUP, 1), (51, GROUP, 1)])
    assert changes == [(52, GROUP), (260, "232.6.6.6")]


def test_a_leave_is_ignored_while_a_version_1_host_listens():
    querier = new_querier()
    querier.receive(PORT, v2(0x12), 0)
    assert querier.receive(PORT, v2(0x17), 1) == []
    querier.run_timers((), 10)
    assert querier.listeners(GROUP) == {PORT}


@pytest.mark.parametrize(
    ("host", "senders"),
    [("10.0.0.5", ["10.255.255.254"]), ("192.168.7.2", ["10.255.255.254", "0.0.0.0"])],
)
def test_a_host_on_another_network_is_also_asked_from_no_address(host, senders):
    querier = new_querier()
    querier.receive(PORT, v2(0x16, host=host), 0)
    assert [asked(each.frame)[0] for each in querier.general_queries([PORT], 0)] == senders


def test_joins_and_leaves_are_limited_for_each_port_but_renewals_are_not():
    querier = new_querier()
    groups = [f"232.0.{number // 256}.{number % 256}" for number in range(1100)]
    for group in groups:
        querier.receive(PORT, v2(0x16, group), 0)
    assert len(querier.take_changed()) == MAX_GROUPS_PER_PORT
    join, leave = v2(0x16, groups[0]), v2(0x17, groups[0])
    answered = [querier.receive(PORT, each, 0) for _ in range(1500) for each in (leave, join)]
    assert sum(map(bool, answered)) == 1024
    querier.receive((1, 2), JOIN, 0)
    querier.run_timers((), 5)
    assert querier.take_changed() == {GROUP}


def test_damaged_reports_are_ignored():
    querier = new_querier()
    for size in range(50):
        querier.receive(PORT, JOIN[:size], now=0)
    querier.receive(PORT, JOIN[:49] + b"\x06" + JOIN[50:], now=0)
    assert not querier.changed


@pytest.mark.parametrize(("interval", "code"), [(30, 30), (128, 0x80), (248, 0x8F), (10**6, 0xFF)])
def test_a_query_parses_with_another_library_and_its_checksums_hold(interval, code):
    data = query("10.1.2.3", GROUP, 1, interval)
    parsed = packet.Packet(data)
    assert parsed.get_protocol(ipv4.ipv4).dst == GROUP
    assert asked(data) == ("10.1.2.3", GROUP, 1)
    assert parsed.get_protocol(igmp.igmpv3_query).qqic == code
    assert [packet_utils.checksum(part) for part in (data[14:38], data[38:])] == [0, 0]
