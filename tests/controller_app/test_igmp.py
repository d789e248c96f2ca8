import pytest
from os_ken.lib.packet import ethernet, igmp, ipv4, packet

from controller_app.core.hosts.igmp import query
from controller_app.core.hosts.memberships import Memberships
from tests.support.fakes import FakeNetwork

GROUP = "232.5.5.5"


def frame(message):
    built = packet.Packet()
    for layer in (ethernet.ethernet(), ipv4.ipv4(proto=2), message):
        built.add_protocol(layer)
    built.serialize()
    return bytes(built.data)


def v3(kind, *sources, group=GROUP):
    record = igmp.igmpv3_report_group(type_=kind, address=group, srcs=list(sources))
    return frame(igmp.igmpv3_report(records=[record]))


JOIN, LEAVE = v3(igmp.CHANGE_TO_EXCLUDE_MODE), v3(igmp.CHANGE_TO_INCLUDE_MODE)


def host_says(net, name, data):
    net.emit(net.dpids[name], net.reports.packet_in(net.dpids[name], 1, data))
    net.settle()


@pytest.mark.parametrize(
    ("join", "leave"),
    [
        (JOIN, LEAVE),
        (v3(igmp.ALLOW_NEW_SOURCES, "10.0.0.8"), v3(igmp.BLOCK_OLD_SOURCES, "10.0.0.8")),
        tuple(frame(igmp.igmp(kind, address=GROUP)) for kind in (0x16, 0x17)),
    ],
)
def test_hosts_join_and_leave_but_rest_members_stay(net, join, leave):
    host_says(net, "3", join)  # before there is a session
    session = net.create("8", "11", group=GROUP)
    for name in ("5", "11", "8"):
        host_says(net, name, join)
    assert net.lit(session) == ["3", "5", "11"]
    for name in ("3", "5", "11"):
        host_says(net, name, leave)
    assert ("5", query(GROUP)) in net.to_hosts
    host_says(net, "5", join)  # another host behind that port answers
    net.advance(2)
    assert net.lit(session) == ["5", "11"]


def test_a_membership_expires_unless_it_is_renewed_and_outlives_a_restart(nsfnet, tmp_path):
    net = FakeNetwork(nsfnet, str(tmp_path / "state.db"), igmp_interval=2.0)
    session = net.create("8", group=GROUP)
    host_says(net, "3", JOIN)
    host_says(net, "5", JOIN)
    net.restart()
    net.advance(4)
    assert net.lit(session) == ["3", "5"]
    host_says(net, "5", JOIN)
    net.advance(4)
    assert net.lit(session) == ["5"]
    net.store.close()


def test_igmp_can_be_switched_off(nsfnet):
    net = FakeNetwork(nsfnet, igmp=False)
    session = net.create("8", group=GROUP)
    host_says(net, "3", JOIN)
    net.advance(1)
    assert (net.lit(session), net.to_hosts) == ([], [])


def test_reports_are_rate_limited_for_each_switch():
    memberships = Memberships(30)
    for number in range(250):
        memberships.receive(1, v3(igmp.MODE_IS_EXCLUDE, group=f"232.0.0.{number}"), now=0)
    assert memberships.version == 200
    memberships.receive(2, JOIN, now=0)
    memberships.receive(1, JOIN, now=1)
    assert sorted(memberships.listeners(GROUP)) == [1, 2]


def test_damaged_reports_are_ignored():
    memberships = Memberships(30)
    for size in range(50):
        memberships.receive(1, JOIN[:size], now=0)
    memberships.receive(1, JOIN[:49] + b"\x06" + JOIN[50:], now=0)
    assert memberships.version == 0


def test_a_query_parses_with_another_library():
    parsed = packet.Packet(query(GROUP))
    assert parsed.get_protocol(ipv4.ipv4).dst == GROUP
    assert parsed.get_protocol(igmp.igmpv3_query).address == GROUP
