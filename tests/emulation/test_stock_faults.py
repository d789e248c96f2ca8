"""Faults and changes on networks that the lab did not build. None may leave a session dark."""

import socket
import struct
import subprocess
import time
from contextlib import contextmanager

import pytest
from mininet.link import TCLink
from mininet.topo import LinearTopo
from mininet.topolib import TreeTopo

from mininet_scenarios.probes import Probes
from mininet_scenarios.processes import run, wait_until
from tests.support.stock import (
    PATIENCE,
    RingTopo,
    eventually,
    stock_controller,
    stock_rig,
    throughout,
)
from topology_discovery.live.fibre_watch import MOST_MISSED_PROBES

pytestmark = pytest.mark.emulation


def sides(rig, session):
    """On a ring of four, the switch that light from s1 to s3 crosses, and the other one."""
    return ("s2", "s4") if ("s1", "s2") in rig.arcs(session) else ("s4", "s2")


def by_way_of(transit):
    return {("s1", transit), (transit, "s3")}


def lose_and_refuse_the_cross_connect(rig, switch):
    room = len(rig.flows(switch)) - 1
    limit = ["--id=@t", "create", "Flow_Table", f"flow_limit={room}", "overflow_policy=refuse"]
    run("ovs-vsctl", "--", *limit, "--", "set", "Bridge", switch, "flow_tables:0=@t")
    rig.ofctl("del-flows", switch, f"in_port={rig.port(switch, 's1')},dl_vlan=1")
    assert len(rig.flows(switch)) == room


def test_light_goes_around_a_switch_that_refuses_a_lost_cross_connect():
    with stock_rig(RingTopo(4), audit_interval=1) as rig:
        session = rig.client.create("s1", ["s3"])
        transit, other = sides(rig, session)
        lose_and_refuse_the_cross_connect(rig, transit)
        eventually(lambda: rig.arcs(session), by_way_of(other))
        assert rig.state(session) == "active"
        rig.assert_delivers("h1", session, ["h3"])


def test_with_no_way_around_such_a_switch_the_session_is_degraded_until_it_has_room():
    with stock_rig(LinearTopo(3), audit_interval=1) as rig:
        session = rig.client.create("s1", ["s3"])
        lose_and_refuse_the_cross_connect(rig, "s2")
        eventually(lambda: rig.state(session), "degraded")
        throughout(2, lambda: rig.now(session)["unreachable"], ["s3"])
        run("ovs-vsctl", "clear", "Bridge", "s2", "flow_tables")
        eventually(lambda: rig.state(session), "active")
        rig.assert_delivers("h1", session, ["h3"])


def test_one_controller_serves_a_tree_and_then_a_line():
    with stock_controller() as rig:
        with rig.running(TreeTopo(depth=2, fanout=3)):
            rig.client.delete(rig.client.create("s2", ["s3", "s4"])["id"])
        # The same dpids return with other cables: port 1 of s1 was a fibre, and s4 is gone.
        with rig.running(LinearTopo(3), discovered=False):
            eventually(rig.map, rig.true_map())
            rig.assert_delivers("h1", rig.client.create("s1", ["s2", "s3"]), ["h2", "h3"])
            assert rig.client.change_node("s1", client=1)["client"] == 1


def test_a_fibre_is_gone_once_the_inventory_calls_its_port_the_client(write):
    inventory = write("nodes:\n  s1: {splitter: no}\n", "inventory.yaml")
    with stock_rig(RingTopo(4), inventory=inventory) as rig:
        session = rig.client.create("s1", ["s3"])
        transit, other = sides(rig, session)
        rig.controller.kill()
        inventory.write_text(f"nodes:\n  {transit}: {{client: {rig.port(transit, 's1')}}}\n")
        rig.controller.start()
        switches, fibres = rig.true_map()
        fibres.remove(("s1", transit, True))
        eventually(rig.map, (switches, fibres))
        eventually(lambda: rig.arcs(session), by_way_of(other))
        rig.assert_delivers("h1", session, ["h3"])


@contextmanager
def four_megabits(rig, host, session):
    command = ["iperf", "-c", session["group"], "-u", "-b", "4M", "-T", "8", "-t", "100"]
    with rig.at_host(host):
        iperf = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    try:
        yield
        assert iperf.poll() is None
    finally:
        iperf.kill()
        iperf.wait()


def drop_on_sending(rig):
    interface = rig.interface("s1", "s2").name
    run("tc", "qdisc", "replace", "dev", interface, "root", "pfifo", "limit", "0")


def drop_on_receiving(rig):
    # The port's counters go on rising, though nothing gets through.
    rig.ofctl("add-flow", "s2", f"priority=65535,in_port={rig.port('s2', 's1')},actions=drop")


@pytest.mark.parametrize("silence", [drop_on_sending, drop_on_receiving])
def test_an_overloaded_fibre_is_not_cut_but_is_noticed_when_it_goes_silent(silence):
    topo = RingTopo(3)
    topo.linkInfo("s1", "s2")["bw"] = 2
    with stock_rig(topo, link=TCLink) as rig:
        busy, idle = rig.client.create("s1", ["s2"]), rig.client.create("s3", ["s2"])
        assert rig.arcs(busy) == {("s1", "s2")}
        events = rig.record_events()
        with four_megabits(rig, "h1", busy):
            throughout(12, lambda: [e["message"] for e in events if e["type"] == "fibre.down"], [])
            queue = run("tc", "-s", "qdisc", "show", "dev", rig.interface("s1", "s2").name)
            assert "htb" in queue and "overlimits 0 " not in queue
            silence(rig)
            latest = MOST_MISSED_PROBES + PATIENCE  # at one probe a second
            eventually(lambda: rig.arcs(busy), {("s1", "s3"), ("s3", "s2")}, latest)
        assert rig.map()[1] == [("s1", "s2", False), ("s1", "s3", True), ("s2", "s3", True)]
        assert not [event for event in events if event.get("session") == idle["id"]]
        rig.assert_delivers("h1", busy, ["h2"], within=PATIENCE)  # once the queue has drained


@contextmanager
def two_streams_that_never_cross(rig):
    """h1 sends to a group for s2 and one for s3 throughout. Yields a function that lights one."""
    groups = {"s2": "232.1.1.2", "s3": "232.1.1.3"}
    with Probes(rig, rate=1000) as probes:
        streams = {node: probes.start("h1", group) for node, group in groups.items()}

        def light(node):
            session = rig.client.create("s1", [node], group=groups[node])
            arrivals = streams[node].arrivals[node.replace("s", "h")]
            before = len(arrivals)
            wait_until(lambda: len(arrivals) > before + 20, "the light", PATIENCE)
            return session

        yield light
    assert {node: set(stream.arrivals) for node, stream in streams.items()} == {
        "s2": {"h2"},
        "s3": {"h3"},
    }


def test_a_freed_wavelength_is_not_reused_at_once():
    # The rest is long, so that it is not over however slow the machine is.
    with stock_rig(LinearTopo(3), channel_rest=10) as rig:
        with two_streams_that_never_cross(rig) as light:
            old = light("s2")
            rig.client.delete(old["id"])
            new = light("s3")
        (old_tree,), (new_tree,) = old["forest"]["trees"], new["forest"]["trees"]
        assert new_tree["wavelength"] != old_tree["wavelength"]


def test_a_request_for_the_only_wavelength_waits_until_that_has_rested():
    rest = 1
    with (
        stock_rig(LinearTopo(3), capabilities="wavelengths=1", channel_rest=rest) as rig,
        two_streams_that_never_cross(rig) as light,
    ):
        session = light("s2")
        for node in ("s3", "s2"):
            still_lit_at = time.monotonic()
            rig.client.delete(session["id"])
            session = light(node)
            assert time.monotonic() - still_lit_at >= rest
            assert session["state"] == "active"


def test_the_known_switch_wins_its_dpid_back_from_a_stray_bridge():
    with stock_rig(LinearTopo(3)) as rig:
        session = rig.client.create("s1", ["s2", "s3"])
        kind = run("ovs-vsctl", "get", "Bridge", "s2", "datapath_type").strip()
        twin = [f"datapath_type={kind}", f"other-config:datapath-id={rig.net['s2'].dpid}"]
        run("ovs-vsctl", "add-br", "stray", "--", "set", "Bridge", "stray", *twin)
        rig.point("stray")
        wait_until(lambda: "same dpid" in rig.controller.log.read_text(), "the stray", PATIENCE)
        rig.point("s2", port=9)  # nothing listens there
        time.sleep(2)  # in which the stray has the dpid to itself
        rig.point("s2")
        eventually(rig.map, rig.true_map())
        eventually(lambda: rig.state(session), "active")
        assert rig.now(session)["destinations"] == ["s2", "s3"]
        rig.assert_delivers("h1", session, ["h2", "h3"])
        # Old flows would pass that too; new ones show which switch the controller drives.
        rig.assert_delivers("h3", rig.client.create("s3", ["s2", "s1"]), ["h2", "h1"])


def test_a_reach_limit_still_holds_when_fibres_grow_longer():
    with stock_rig(RingTopo(4)) as rig:
        corners = {"s1": (0, 0), "s2": (1, 0), "s3": (1, 1), "s4": (0, 1)}  # 111 km apart
        for name, (lon, lat) in corners.items():
            rig.client.change_node(name, lon=lon, lat=lat)
        session = rig.client.create("s1", ["s3"], max_km=300)
        transit, other = sides(rig, session)

        rig.client.change_node(transit, lon=20)
        eventually(lambda: rig.arcs(session), by_way_of(other))
        assert rig.now(session)["forest"]["reach"]["s3"]["km"] <= 300
        rig.assert_delivers("h1", session, ["h3"])

        rig.client.change_node(other, lon=20)
        eventually(lambda: rig.now(session)["unreachable"], ["s3"])
        rig.assert_delivers("h1", session, [])

        rig.client.change_node(transit, lon=corners[transit][0])
        eventually(lambda: rig.state(session), "active")
        rig.assert_delivers("h1", session, ["h3"])


def test_the_event_stream_accounts_for_each_of_600_repairs():
    with stock_rig(RingTopo(3), capabilities="wavelengths=1000") as rig:
        # With the way round shut, every session takes the fibre that will be cut.
        rig.net.configLinkStatus("s1", "s3", "down")
        wait_until(lambda: ("s1", "s3", False) in rig.map()[1], "the cut", PATIENCE)
        sessions = [rig.client.create("s1", ["s2"]) for _ in range(600)]
        rig.net.configLinkStatus("s1", "s3", "up")
        eventually(rig.map, rig.true_map())
        events = rig.record_events()

        def unaccounted():
            repaired = {e["session"] for e in events if e["type"] == "session.repaired"}
            skipped = sum(e["count"] for e in events if e["type"] == "stream.skipped")
            return max(0, len(sessions) - len(repaired) - skipped)

        rig.net.configLinkStatus("s1", "s2", "down")
        eventually(unaccounted, 0)
        for session in (sessions[0], sessions[-1]):
            rig.assert_delivers("h1", session, ["h2"])


def test_connections_that_stall_in_the_handshake_are_closed():
    def is_closed(connection):
        try:
            return not connection.recv(4096, socket.MSG_DONTWAIT)
        except BlockingIOError:
            return False
        except ConnectionResetError:
            return True

    with stock_controller() as rig:
        address = ("127.0.0.1", rig.controller.openflow_port)
        with socket.create_connection(address) as mute, socket.create_connection(address) as curt:
            curt.sendall(struct.pack("!BBHI", 4, 0, 8, 0))  # a hello, but never its features
            eventually(lambda: (is_closed(mute), is_closed(curt)), (True, True), timeout=20)


def test_sessions_come_back_as_they_were_when_the_same_topology_is_started_again():
    with stock_controller() as rig:
        with rig.running(RingTopo(6)):
            for source, *members in (("s1", "s2", "s3"), ("s4", "s3", "s5"), ("s6", "s1")):
                session = rig.client.create(source, members)
            rig.client.join(session["id"], "s4")
            before = rig.client.sessions()
        eventually(lambda: {each["state"] for each in rig.client.sessions()}, {"degraded"})
        with rig.running(RingTopo(6)):
            eventually(rig.client.sessions, before)
            rig.assert_delivers("h6", session, ["h1", "h4"])


@pytest.mark.parametrize("watch", ["bfd", "cfm"])
def test_switching_a_watch_on_loses_nothing_and_its_faults_are_repaired(watch):
    # Probes are so rare that only the switches' own watch can find the fault.
    with stock_rig(RingTopo(4), probe_interval=30) as rig:
        session = rig.client.create("s1", ["s3"])
        transit, other = sides(rig, session)
        ends = [rig.interface(a, b).name for a, b in (("s1", transit), (transit, "s1"))]

        def is_live(switch, interface):
            ports = rig.ofctl("dump-ports-desc", switch)
            return "LIVE" in ports.split(f"({interface})")[1].split("speed")[0]

        events = rig.record_events()
        rig.assert_delivers("h1", session, ["h3"])
        with Probes(rig, rate=500) as probes:
            stream = probes.start("h1", session["group"])
            for number, interface in enumerate(ends, 1):
                settings = {
                    "bfd": ["bfd:enable=true", "bfd:min_tx=300", "bfd:min_rx=300"],
                    "cfm": [f"cfm_mpid={number}", "other_config:cfm_interval=300"],
                }
                run("ovs-vsctl", "set", "Interface", interface, *settings[watch])
                eventually(lambda: is_live("s1", ends[0]), interface == ends[1])
                time.sleep(1.5)
        assert stream.sent > 500 and stream.delivery("h3").lost == 0
        assert not [event for event in events if event["type"] == "fibre.down"]

        run("tc", "qdisc", "replace", "dev", ends[0], "root", "pfifo", "limit", "0")
        eventually(lambda: rig.arcs(session), by_way_of(other))
        rig.assert_delivers("h1", session, ["h3"])
