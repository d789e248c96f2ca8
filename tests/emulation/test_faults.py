import signal
import socket
import struct
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from controller_app.client import ApiError
from mininet_scenarios.processes import run, wait_until

pytestmark = pytest.mark.emulation


def wait_for_repair(rig, session, *broken):
    wait_until(lambda: rig.arcs(session).isdisjoint(broken), "the repair")


@contextmanager
def stalled_control_channels(rig):
    rig.lab.relay.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        rig.lab.relay.send_signal(signal.SIGCONT)


def test_light_flows_through_kill_9_and_a_cut_made_meanwhile_is_repaired(rig):
    session = rig.client.create("8", ["7", "5", "11"], idempotency_key="once")
    with rig.undisturbed(session, "7", "5", "11"):
        rig.controller.kill()
        rig.controller.start()
        rig.controller.wait_for(rig.lab.network)
    assert rig.client.create("8", ["7", "5", "11"], idempotency_key="once") == session

    with rig.undisturbed(session, "7", "5"):
        rig.controller.kill()
        rig.lab.cut("10", "11")
        rig.controller.start()
        rig.controller.wait_for(rig.lab.network, cut=1)
        wait_until(lambda: rig.client.trace(session["id"])["ok"], "the repair")
    rig.assert_delivers(session)
    rig.lab.mend("10", "11")


def test_a_lost_control_channel_is_not_a_cut(rig):
    session = rig.client.create("8", ["10", "11"])
    doomed = rig.client.create("8", ["12"])
    with rig.undisturbed(session, "10", "11"):
        rig.unplug("10")
        rig.client.delete(doomed["id"])
        around = rig.client.create("8", ["12"])
        time.sleep(4.5)  # longer than it takes to call a fibre silent
        assert all(link["up"] for link in rig.client.network()["links"])
        rig.assert_delivers(around)
        rig.replug("10")
    assert ("8", "10") not in rig.arcs(around)
    assert sum("in_port" in flow for flow in rig.lab.flows("10")) == 1


def test_two_cuts_at_once_and_a_node_cut_off(rig):
    session = rig.client.create("8", ["7", "11", "2"])
    with rig.undisturbed(session, "7"):
        with ThreadPoolExecutor() as pool:
            list(pool.map(rig.lab.cut, ["10", "1"], ["11", "2"]))
        wait_for_repair(rig, session, ("10", "11"), ("1", "2"))
        rig.assert_delivers(session)
        rig.lab.cut("6", "11")
        wait_until(lambda: rig.client.session(session["id"])["unreachable"] == ["11"], "degraded")
        rig.assert_delivers(session, dark=["11"])
        for ends in (("10", "11"), ("1", "2"), ("6", "11")):
            rig.lab.mend(*ends)
        wait_until(lambda: rig.client.session(session["id"])["state"] == "active", "its return")
    rig.assert_delivers(session)


def test_a_cut_during_an_install(rig):
    with ThreadPoolExecutor() as pool, stalled_control_channels(rig):
        creating = pool.submit(rig.client.create, "4", ["12"])
        time.sleep(0.2)
        rig.lab.cut("4", "9")
        assert not creating.done()
    wait_for_repair(rig, creating.result(), ("4", "9"))
    rig.assert_delivers(creating.result())
    rig.lab.mend("4", "9")


def test_a_flapping_fibre_moves_the_light_once(rig):
    session = rig.client.create("12", ["13", "9"])
    with rig.undisturbed(session, "9"):
        for _ in range(6):
            rig.lab.cut("12", "13")
            time.sleep(0.1)
            rig.lab.mend("12", "13")
            time.sleep(0.1)
    assert rig.controller.log.read_text().count(f"{session['id']} repaired") == 1
    assert not rig.is_up("12", "13")
    rig.assert_delivers(session)


def test_a_fibre_that_goes_silent_with_its_ports_up(rig):
    session = rig.client.create("3", ["1", "6"])
    (interface,) = rig.lab.interfaces("3", "6")
    with rig.undisturbed(session, "1"), rig.lab.inside():
        run("tc", "qdisc", "add", "dev", interface, "root", "pfifo", "limit", "0")
    with rig.undisturbed(session, "1"):
        wait_for_repair(rig, session, ("3", "6"))
    rig.assert_delivers(session)
    with rig.lab.inside():
        run("tc", "qdisc", "del", "dev", interface, "root")


def test_a_dead_switch_whose_neighbours_see_no_port_go_down(rig):
    session = rig.client.create("8", ["5", "10"])
    with rig.undisturbed(session, "10"):
        rig.unplug("7")
        rig.ofctl("del-flows", "7")
        wait_for_repair(rig, session, ("7", "5"))
    rig.assert_delivers(session)
    rig.replug("7")


def test_a_splitter_withdrawn_while_in_use(rig):
    rig.client.change_node("10", splitter=True)
    session = rig.client.create("8", ["10", "11", "12", "14"])
    assert sum(tail == "10" for tail, _ in rig.arcs(session)) == 3
    with rig.undisturbed(session, "10", "11"):
        rig.client.change_node("10", splitter=None)
    assert all(flow.count("output") <= 2 for flow in rig.lab.flows("10"))
    rig.assert_delivers(session)


def test_a_switch_error_rolls_the_request_back(rig):
    before = rig.tables()
    limit = ["--id=@t", "create", "Flow_Table", "flow_limit=3", "overflow_policy=refuse"]
    run("ovs-vsctl", "--", *limit, "--", "set", "Bridge", "s11", "flow_tables:0=@t")
    with pytest.raises(ApiError, match=r"switch 11 .*TABLE_FULL") as refusal:
        rig.client.create("8", ["10", "11"])
    run("ovs-vsctl", "clear", "Bridge", "s11", "flow_tables")
    assert (refusal.value.status, rig.tables(), rig.client.sessions()) == (503, before, [])


def test_a_time_out_rolls_the_request_back_and_cuts_nothing(rig):
    session = rig.client.create("8", ["10", "11"])
    before = rig.tables()
    with rig.undisturbed(session, "10", "11"):
        with stalled_control_channels(rig), pytest.raises(ApiError, match="did not confirm"):
            rig.client.create("8", ["11"])
        rig.controller.wait_for(rig.lab.network)
    assert (rig.tables(), rig.client.sessions()) == (before, [session])


def test_two_switches_with_one_dpid_are_logged_once(rig):
    session = rig.client.create("8", ["11"])
    twin = ["other-config:datapath-id=000000000000000a", "fail_mode=secure"]
    kind = "netdev" if rig.lab.datapath == "user" else "system"
    with rig.undisturbed(session, "11"):
        run(
            "ovs-vsctl",
            "add-br",
            "twin",
            "--",
            "set",
            "Bridge",
            "twin",
            f"datapath_type={kind}",
            *twin,
        )
        run("ovs-vsctl", "set-controller", "twin", "tcp:127.0.0.1:6653")
        wait_until(lambda: "same dpid" in rig.controller.log.read_text(), "the log line")
        rig.assert_delivers(rig.client.create("8", ["12"]))
        time.sleep(1.5)
        run("ovs-vsctl", "del-br", "twin")
    assert rig.controller.log.read_text().count("same dpid") == 1


def test_a_switch_that_reconnects_past_its_dead_channel_is_taken_back(rig):
    session = rig.client.create("8", ["11"])
    with rig.undisturbed(session, "11"):
        rig.unplug("10")
        # A connection that claims the dpid and then says nothing, as a half-open one would.
        with socket.create_connection(("127.0.0.1", rig.controller.openflow_port)) as dead:
            dead.sendall(struct.pack("!BBHI", 4, 0, 8, 0))
            time.sleep(0.2)
            dead.sendall(struct.pack("!BBHIQ16x", 4, 6, 32, 0, 10))
            rig.replug("10")
    assert rig.client.trace(session["id"])["ok"]
