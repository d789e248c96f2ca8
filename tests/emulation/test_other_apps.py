"""The controller beside other apps, and among their flows."""

import signal
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from mininet.topo import LinearTopo

from controller_app.client import ApiError
from mininet_scenarios.probes import PORT
from mininet_scenarios.processes import run, spawn, stop, wait_until
from tests.support.stock import (
    PATIENCE,
    RingTopo,
    eventually,
    stock_controller,
    stock_rig,
    throughout,
)

pytestmark = pytest.mark.emulation

LEARNING_SWITCH = "ryu.app.example_switch_13"  # it floods whatever reaches the controller


def assert_unicast_arrives(rig, sender, receiver):
    address = (rig.host(receiver).IP(), PORT)
    with rig.at_host(receiver), socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(address)
        listener.settimeout(PATIENCE)
        with rig.at_host(sender), socket.socket(type=socket.SOCK_DGRAM) as talker:
            # The userspace datapath forwards packets whose checksums are not yet filled in.
            run("ethtool", "-K", rig.host(sender).defaultIntf().name, "tx", "off")
            talker.sendto(b"hello", address)
            assert listener.recv(99) == b"hello"


def test_the_map_stays_true_beside_a_learning_switch():
    with stock_controller(LEARNING_SWITCH) as rig:
        events = rig.record_events()
        with rig.running(LinearTopo(3), discovered=False):
            eventually(rig.map, rig.true_map())
            throughout(5, rig.map, rig.true_map())
            # A false fibre could come and go between two looks, but not without an event.
            told = [(e["fibre"], e["type"]) for e in events if e["type"].startswith("fibre.")]
            true = [(link["id"], "fibre.up") for link in rig.client.network()["links"]]
            assert sorted(told) == sorted(true)
            rig.assert_delivers("h1", rig.client.create("s1", ["s3"]), ["h3"])
            assert_unicast_arrives(rig, "h1", "h3")  # the other app still does its own job


def test_igmpv2_hosts_of_one_group_both_stay_members_beside_a_learning_switch():
    with (
        stock_controller(LEARNING_SWITCH, igmp_interval=1) as rig,
        rig.running(LinearTopo(3), discovered=False),
    ):
        eventually(lambda: rig.map()[0], rig.true_map()[0])
        for host in ("h2", "h3"):
            rig.configure(host, force_igmp_version=2)
        # A version 2 host that hears another's report withholds its own. Which of them speaks
        # first is chance, so it takes several groups to be sure that one would lapse.
        sessions = [rig.client.create("s1") for _ in range(10)]

        def members():
            return [session["igmp"] for session in rig.client.sessions()]

        with rig.listen("h2", *sessions), rig.listen("h3", *sessions):
            eventually(members, [["s2", "s3"]] * len(sessions))
            throughout(7, members, [["s2", "s3"]] * len(sessions))
            rig.assert_delivers("h1", sessions[0], ["h2", "h3"])


def test_a_trace_honours_the_masks_of_other_flows():
    with stock_rig(LinearTopo(3)) as rig:
        session = rig.client.create("s1", ["s3"], group="232.1.1.1")
        rig.ofctl("add-flow", "s2", "cookie=7,priority=50000,ip,nw_dst=239.0.0.0/8,actions=drop")
        rig.assert_delivers("h1", session, ["h3"])
        assert rig.client.trace(session["id"])["ok"]

        rig.ofctl("add-flow", "s2", "cookie=7,priority=50000,ip,nw_dst=224.0.0.0/4,actions=drop")
        rig.assert_delivers("h1", session, [])
        trace = rig.client.trace(session["id"])
        assert (trace["ok"], trace["missing"]) == (False, ["s3"])
        assert [each["node"] for each in trace["stops"]] == ["s2"]


def test_a_create_does_not_replace_a_flow_of_the_same_match_and_priority():
    with stock_rig(LinearTopo(2)) as rig:
        match = f"priority=40000,in_port={rig.port('s2', 's1')},dl_vlan=1"
        rig.ofctl("add-flow", "s2", f"cookie=7,{match},actions=drop")
        before = rig.flows("s1"), rig.flows("s2")
        with pytest.raises(ApiError) as refusal:
            rig.client.create("s1", ["s2"])
        assert (refusal.value.status, list(refusal.value.problem["switches"])) == (503, ["s2"])
        assert (rig.flows("s1"), rig.flows("s2")) == before
        assert rig.client.sessions() == []


@contextmanager
def relayed(rig, switch):
    """Pass one switch's control channel through a process, which can then be paused."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        handle, port = listener.fileno(), listener.getsockname()[1]
        command = [sys.executable, "-m", "mininet_scenarios.relay", str(handle)]
        command += ["127.0.0.1", str(rig.controller.openflow_port)]
        relay = spawn(command, rig.folder / "relay.log", pass_fds=[handle])
    try:
        rig.point(switch, port=9)  # nothing listens there
        wait_until(lambda: not rig.node(switch)["connected"], "the channel to drop", PATIENCE)
        rig.point(switch, port)
        eventually(rig.map, rig.true_map())
        yield relay
    finally:
        stop(relay)


@contextmanager
def paused(process):
    process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        process.send_signal(signal.SIGCONT)


def test_a_repair_does_not_wait_for_a_trace_through_crowded_tables(write):
    topo = RingTopo(3)
    topo.addLink(topo.addSwitch("s4"), "s1", port1=2)
    topo.addLink(topo.addHost("h4"), "s4", port2=1)
    crowd = write(
        "".join(
            f"cookie=7,priority=9,ip,nw_dst=10.1.{n // 256}.{n % 256},actions=drop\n"
            for n in range(8000)
        )
    )
    # The repair does not touch s4. Holding back its answer keeps the trace running however
    # fast the machine is, and these settings keep the controller from giving up on it.
    patient = {"confirm_timeout": 60, "probe_interval": 6, "audit_interval": 600}
    with stock_rig(topo, **patient) as rig, relayed(rig, "s4") as relay:
        session = rig.client.create("s1", ["s2", "s4"])
        assert rig.arcs(session) == {("s1", "s2"), ("s1", "s4")}
        for switch in topo.switches():
            rig.ofctl("add-flows", switch, str(crowd))
        with ThreadPoolExecutor() as pool, paused(relay):
            tracing = pool.submit(rig.client.trace, session["id"])
            time.sleep(0.5)  # for the trace to begin
            rig.net.configLinkStatus("s1", "s2", "down")
            eventually(lambda: rig.arcs(session), {("s1", "s3"), ("s3", "s2"), ("s1", "s4")})
            assert not tracing.done()
        tracing.result()  # whatever it saw of a session that changed under it, it must answer
        rig.assert_delivers("h1", session, ["h2", "h4"], within=PATIENCE)
