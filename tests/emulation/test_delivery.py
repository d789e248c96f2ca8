import random
import re
import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import pytest
from os_ken.topology.switches import LLDPPacket

from controller_app.client import ApiError
from mininet_scenarios.probes import PORT, send_bursts
from mininet_scenarios.processes import run, wait_until
from optical_model import ALGORITHMS
from tests.support.machine import lightforest
from topology_discovery.live.lldp import Prober

pytestmark = pytest.mark.emulation


def test_sessions_of_every_algorithm_share_fibres_and_stay_apart(rig):
    sessions = [rig.client.create("8", ["9", "10", "11"], algorithm=name) for name in ALGORITHMS]
    sessions.append(rig.client.create("10", ["8", "6", "13"]))
    assert max(len(link["used"]) for link in rig.client.network()["links"]) >= len(sessions)
    rig.assert_delivers(*sessions)


def test_no_mi_switch_splits_unless_it_is_the_source(rig):
    rig.client.change_node("6", splitter=True)
    rng = random.Random(1)
    groups = [rng.sample(list(rig.lab.network.nodes), 8) for _ in range(6)]
    sessions = [rig.client.create(group[0], group[1:]) for group in groups]
    sources = {session["group"]: session["source"] for session in sessions}
    splitting = set()
    for name, flows in rig.tables().items():
        for flow in (flow for flow in flows if "in_port" in flow):
            if group := re.search(r"nw_dst=([0-9.]+)", flow):
                assert sources[group[1]] == name
                continue
            assert re.search(r"priority=\d+,in_port=\d+,dl_vlan=\d+ actions", flow)
            if len(set(re.findall(r"output:(\d+)", flow)) - {"1"}) > 1:
                splitting.add(name)
    assert "6" in splitting
    assert splitting <= {"6", "8"}
    rig.assert_delivers(*sessions)
    rig.client.change_node("6", splitter=None)


def test_joins_and_leaves_disturb_nobody(rig):
    session = rig.client.create("8", ["11", "4"])
    rng = random.Random(2)
    with rig.undisturbed(session, "11", "4") as stream:
        for _ in range(60):
            name = rng.choice(["1", "2", "3", "5", "6", "9", "10", "12", "13"])
            change = rig.client.leave if name in session["destinations"] else rig.client.join
            session = change(session["id"], name)
            time.sleep(0.01)
    assert all(len(set(numbers)) == len(numbers) for numbers in stream.arrivals.values())
    rig.assert_delivers(session)


def test_a_hierarchy_crosses_a_node_twice_through_join_leave_and_cut(rig):
    def crossed_twice():
        heads = [head for _, head in rig.arcs(session)]
        return len(set(heads)) < len(heads)

    session = rig.client.create("8", ["10", "11", "6", "5", "4"], algorithm="hierarchy")
    with rig.undisturbed(session, "10", "11", "6", "5", "4"):
        session = rig.client.join(session["id"], "2")
        for name in ("3", "1", "7", "12", "13", "14"):
            session = rig.client.join(session["id"], name)
    assert crossed_twice()
    rig.assert_delivers(session)
    with rig.undisturbed(session, "10", "11"):
        rig.client.leave(session["id"], "6")
        rig.lab.cut("5", "4")
        wait_until(lambda: not rig.is_up("4", "5"), "the cut")
        rig.client.trace(session["id"])  # waits its turn behind the repair
    rig.assert_delivers(session)
    rig.lab.mend("5", "4")


@pytest.mark.parametrize("version", ["2", "3"])
def test_an_ordinary_multicast_socket_joins_and_leaves(rig, version):
    session = rig.client.create("8", ["11"])

    def members():
        return rig.client.session(session["id"])["destinations"]

    listeners = []
    for name in ("5", "11"):
        with rig.lab.at_host(name):
            Path("/proc/sys/net/ipv4/conf/all/force_igmp_version").write_text(version)
            listeners.append(socket.socket(type=socket.SOCK_DGRAM))
            listeners[-1].bind(("", PORT))
            request = socket.inet_aton(session["group"]) + bytes(4)
            listeners[-1].setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, request)
    with listeners[0] as listener, listeners[1]:
        wait_until(lambda: members() == ["11", "5"], "the join")
        if version == "3":
            time.sleep(4.5)  # past the expiry, so only answered queries keep it
        rig.assert_delivers(session)
        listener.settimeout(1)
        assert [listener.recv(99)[-1] for _ in range(40)] == list(range(40))
    wait_until(lambda: not rig.client.session(session["id"])["igmp"], "the leave")
    assert members() == ["11"]
    rig.assert_delivers(session)


def test_iperf(rig):
    session = rig.client.create("8", group="232.1.1.1")
    with rig.lab.at_host("11"):
        command = ["iperf", "-s", "-u", "-B", "232.1.1.1"]
        server = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
    try:
        wait_until(lambda: rig.client.session(session["id"])["igmp"], "the join")
        time.sleep(0.1)
        with rig.lab.at_host("8"):
            run("iperf", "-c", "232.1.1.1", "-u", "-T", "8", "-t", "1")
        report = next(line for line in server.stdout if "%)" in line)
    finally:
        server.kill()
        server.communicate()
    assert re.search(r" 0/ *[1-9]\d+ +\(0%\)", report), report


def test_forged_lldp_from_hosts_lays_no_fibre(rig):
    for name, claimed in (("1", 14), ("14", 1)):
        with rig.lab.at_host(name), socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as raw:
            raw.bind((f"h{name}-eth0", 0))
            for port in (1, 2):
                raw.send(Prober().frame((claimed, port)))
                raw.send(LLDPPacket.lldp_packet(claimed, port, "02:00:00:00:00:01", 120))
    time.sleep(0.5)
    links = rig.client.network()["links"]
    assert {f"{link['a']}-{link['b']}" for link in links} == rig.lab.network.fibres.keys()


def test_audits_mend_our_flows_and_leave_other_apps_theirs(rig):
    session = rig.client.create("8", ["11"])
    rig.ofctl("add-flow", "10", "cookie=7,priority=9,arp,actions=drop")
    right = rig.lab.flows("10")
    rig.ofctl("del-flows", "10", "in_port=2")
    rig.ofctl("add-flow", "10", "cookie=0x4c46000000000000,table=3,ip,nw_dst=10.0.0.0/8,actions=1")
    wait_until(lambda: rig.lab.flows("10") == right, "the audit")
    rig.assert_delivers(session)
    mended = rig.controller.log.read_text().count("wrong flows")
    time.sleep(3)
    assert rig.controller.log.read_text().count("wrong flows") == mended
    rig.ofctl("del-flows", "10", "arp")


def test_the_session_command_traces_the_real_flows(rig):
    def session(*arguments):
        return lightforest("session", *arguments, "--url", rig.client.url)

    created = session("create", "--source", "8", "--to", "10", "--ports", "10=1").stdout
    session_id = created.split()[1]
    # Those of the test before may still be resting, so neither is always the first.
    lit = rig.client.session(session_id)
    group, wavelength = lit["group"], lit["forest"]["trees"][0]["wavelength"]
    joined = session("join", session_id, "11", "--ports", "1").stdout
    assert "8 -> [10] -> [11]" in joined
    assert "receivers: 10 (port 1), 11 (port 1)" in joined
    assert session("trace", session_id).returncode == 0
    rig.ofctl("add-flow", "11", f"priority=50000,dl_vlan={wavelength},actions=drop")
    broken = session("trace", session_id)
    rig.ofctl("del-flows", "11", "cookie=0/-1")
    assert broken.returncode == 1
    assert "STOPS at 11: a flow drops it" in broken.stdout
    assert "[11]" not in session("leave", session_id, "11").stdout
    assert session_id in session("list").stdout
    assert session("delete", session_id).returncode == 0
    assert session("show", session_id).returncode == 2
    (stream,) = send_bursts(rig.lab, [("8", group)], 10)
    assert not stream.arrivals


def test_fifty_clients_book_nothing_twice_and_leak_no_socket(rig):
    def sockets():
        links = []
        for handle in Path(f"/proc/{rig.controller.process.pid}/fd").iterdir():
            with suppress(OSError):
                links.append(str(handle.readlink()))
        return sum(link.startswith("socket") for link in links)

    def booked():
        channels = [
            (link["fibre"], tree["wavelength"])
            for session in rig.client.sessions()
            for tree in session["forest"]["trees"]
            for link in tree["links"]
        ]
        assert len(set(channels)) == len(channels)
        return channels

    def client(seed):
        rng, mine, done = random.Random(seed), None, 0
        for _ in range(40):
            source, *names = rng.sample(list(rig.lab.network.nodes), 4)
            try:
                if mine is None:
                    algorithm = rng.choice(["hslt", "hierarchy", "member-only", "hslt-plus"])
                    mine = rig.client.create(source, names, algorithm=algorithm)
                elif rng.random() < 0.3:
                    mine = rig.client.delete(mine["id"])
                elif rng.random() < 0.1:
                    booked()
                elif source in (*mine["destinations"], mine["source"]):
                    mine = rig.client.leave(mine["id"], source)
                else:
                    mine = rig.client.join(mine["id"], source)
                done += 1
            except ApiError as error:
                assert error.status == 409
        return done

    before = sockets()
    with ThreadPoolExecutor(50) as pool:
        assert sum(pool.map(client, range(50))) > 1500
    sessions = rig.client.sessions()
    flows = sum("in_port" in flow for table in rig.tables().values() for flow in table)
    assert flows == len(booked()) + sum(bool(each["destinations"]) for each in sessions)
    rig.assert_delivers(*sessions[:8])
    wait_until(lambda: sockets() <= before, "the sockets to close", 5)
