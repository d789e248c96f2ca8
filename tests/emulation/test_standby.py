"""Two controllers on real etcd and real switches, with clients at work throughout."""

import random
import signal
import socket
import threading
import time
from contextlib import contextmanager, suppress
from http.client import HTTPConnection

import networkx as nx
import pytest
from playwright.sync_api import expect

from controller_app.client import ApiError, Client, Unreachable
from mininet_scenarios.controller_group import ControllerGroup
from mininet_scenarios.lab import controlled_lab
from mininet_scenarios.probes import Probes
from mininet_scenarios.processes import run, wait_until
from optical_model import OpticalNetwork
from tests.support.browser import browser_at
from tests.support.machine import require
from tests.support.rig import Rig

pytestmark = pytest.mark.emulation


@contextmanager
def standby_rig(network, etcd_members=1, etcd_flags=(), **settings):
    require("etcd")
    group = ControllerGroup(2, settings, etcd_members=etcd_members, etcd_flags=etcd_flags)
    with controlled_lab(network, group) as (_, lab):
        yield Rig(group, lab)
        assert not [each for each in group.members if "Traceback" in each.log.read_text()]


def ask(controller, method, path):
    connection = HTTPConnection("127.0.0.1", controller.rest_port, timeout=10)
    connection.request(method, path, b"{}")
    response = connection.getresponse()
    connection.close()
    return response


def await_repair(rig, session, cut):
    """A new leader may have it degraded for a moment, until it has probed the unused fibres."""
    wait_until(lambda: cut not in rig.arcs(session), "the cut to be noticed")
    wait_until(lambda: rig.client.session(session["id"])["state"] == "active", "the repair")


def roles():
    return sorted(run("ovs-vsctl", "--bare", "--columns=role", "list", "Controller").split())


@contextmanager
def busy_clients(rig):
    """They create and delete. Afterwards all that was acknowledged must hold, and nothing leak."""
    urls, names = [each.client.url for each in rig.controller.members], list(rig.lab.network.nodes)
    kept, deleted, streams, stop = {}, set(), [], threading.Event()

    def work(seed):
        rng, client, mine = random.Random(seed), Client(urls), []
        for number in range(1, 2000):
            if stop.wait(0.03):
                return
            with suppress(ApiError, Unreachable):
                if len(mine) > 2:
                    doomed = mine.pop(0)
                    del kept[doomed]
                    client.delete(doomed)
                    deleted.add(doomed)
                source, *members = rng.sample(names, 4)
                group = f"232.{seed}.{number // 256}.{number % 256}"
                session = client.create(source, members, group=group)
                kept[session["id"]] = session
                mine.append(session["id"])
                if number % 8 == 0:  # it goes on sending after the session has gone
                    with starting:
                        streams.append((probes.start(source, group, 150), members))

    starting = threading.Lock()
    threads = [threading.Thread(target=work, args=[seed]) for seed in (11, 12, 13)]
    with Probes(rig.lab, rate=50) as probes:
        for thread in threads:
            thread.start()
        try:
            wait_until(lambda: len(deleted) > 5, "the clients to get going")
            yield
            before = len(deleted)
            wait_until(lambda: len(deleted) > before + 10, "the clients to be served again")
        finally:
            stop.set()
            for thread in threads:
                thread.join()
    rig.controller.wait_for(rig.lab.network)
    sessions = {each["id"]: each for each in rig.client.sessions()}
    assert kept.keys() <= sessions.keys() and deleted.isdisjoint(sessions)
    trees = [tree for each in sessions.values() for tree in each["forest"]["trees"]]
    channels = [(link["fibre"], tree["wavelength"]) for tree in trees for link in tree["links"]]
    assert len(set(channels)) == len(channels)
    for stream, members in streams:
        assert stream.arrivals.keys() <= set(members)
        assert all(len(set(numbers)) == len(numbers) for numbers in stream.arrivals.values())
    flows = sum("in_port" in flow for table in rig.tables().values() for flow in table)
    assert flows == len(channels) + len(sessions)
    rig.assert_delivers(*kept.values())


@pytest.mark.parametrize("framework", ["ryu", "os-ken"])
def test_a_leader_that_is_killed_and_one_that_is_paused_in_the_middle_of_changes(nsfnet, framework):
    with standby_rig(nsfnet, framework=framework) as rig:
        group, watched = rig.controller, rig.client.create("8", ["10", "11"])
        first, second = group.members
        assert [each.client.health()["role"] for each in group.members] == ["leader", "standby"]
        moved = ask(second, "PUT", "/v1/sessions/x/destinations/a%2Fb?ports=1")
        assert moved.status == 307
        assert (
            moved.headers["Location"]
            == f"{first.client.url}/v1/sessions/x/destinations/a%2Fb?ports=1"
        )
        assert second.client.sessions() == [watched]

        with rig.undisturbed(watched, "10", "11", rate=100), busy_clients(rig):
            first.kill()
            assert group.leader() is second
            first.start()
            second.process.send_signal(signal.SIGSTOP)
            try:
                assert group.leader() is first
                time.sleep(1)
            finally:
                second.process.send_signal(signal.SIGCONT)
        assert second.client.health()["role"] == "standby"
        wait_until(lambda: roles() == ["master"] * 14 + ["slave"] * 14, "the roles to show")


def test_the_loss_of_each_etcd_member_and_then_of_the_quorum(nsfnet):
    with standby_rig(nsfnet, etcd_members=3) as rig:
        etcd, watched = rig.controller.etcd, rig.client.create("8", ["10", "11"])
        with rig.undisturbed(watched, "10", "11", rate=100), busy_clients(rig):
            for member in range(3):
                etcd.kill(member)
                rig.client.delete(rig.client.create("1")["id"])
                etcd.start(member)
            etcd.kill(0)
            etcd.kill(1)
            time.sleep(2.5)  # longer than a lease
            for each in rig.controller.members:
                refusal = ask(each, "POST", "/v1/sessions")
                assert (refusal.status, refusal.headers["Retry-After"]) == (503, "1")
            etcd.start(0, 1)


@pytest.mark.parametrize("etcd_leader", [0, 1])
def test_a_lost_machine_takes_the_leader_and_the_first_etcd_member(nsfnet, etcd_leader):
    with standby_rig(nsfnet, etcd_members=3) as rig:
        group, session = rig.controller, rig.client.create("8", ["10", "11"])
        group.etcd.make_leader(etcd_leader)
        leader = group.leader()
        with rig.undisturbed(session, "10", rate=100):
            group.etcd.pause(0)
            leader.kill()
            rig.lab.cut("10", "11")
            await_repair(rig, session, ("10", "11"))
        rig.assert_delivers(session)


def test_a_protected_session_loses_nothing_to_a_cut_as_the_leader_dies():
    """The ring has no free channel, so the standby can only hand `group` to the other leg."""
    ring = OpticalNetwork.from_graph(nx.Graph(["12", "23", "34", "41"]), wavelengths=1)
    with standby_rig(ring) as rig:
        group, session = rig.controller, rig.client.create("1", ["3"], protection="1+1")
        fibre = "1", session["forest"]["trees"][0]["links"][0]["to"]

        def unprotected():
            return rig.client.session(session["id"])["unprotected"]

        rig.await_datapath()
        with Probes(rig.lab, rate=100) as probes:
            stream = probes.start("1", session["group"], backup_group=session["backup_group"])
            wait_until(lambda: stream.sent > 20, "packets")
            dead = group.leader()
            dead.kill()
            rig.lab.cut(*fibre)
            wait_until(unprotected, "the standby to hand over")
            handed_over = stream.sent
            wait_until(lambda: stream.arrivals["3"][-1] > handed_over, "light on the group")
            relit = stream.arrivals["3"][-1]
            rig.lab.mend(*fibre)
            wait_until(lambda: not unprotected(), "protection")

            # The next leader must keep the legs' new roles, which it knows only from the store.
            tables = rig.tables()
            dead.start()
            group.leader().kill()
            group.wait_for(ring)
            assert rig.tables() == tables
            wait_until(lambda: stream.sent > relit + 50, "more packets")
        merged, ordinary = stream.delivery("3"), stream.delivery("3", relit).copies[0]
        assert (merged.lost, merged.duplicated) == (0, 0)
        assert merged.copies[0].lost > 0
        assert (ordinary.lost, ordinary.duplicated) == (0, 0)


@pytest.mark.timeout(600)
def test_4000_sessions_come_and_go_in_4_mb_and_then_a_standby_repairs_a_cut():
    ring = OpticalNetwork.from_graph(nx.cycle_graph(4))
    with standby_rig(ring, etcd_flags=["--quota-backend-bytes=4000000"]) as rig:
        session = rig.client.create("0", ["1"])
        client = Client(rig.controller.leader().client.url)
        for name in ring.nodes:  # so that no request waits for a channel to rest
            client.change_node(name, wavelengths=400)
        for _ in range(4000):
            client.delete(client.create("2", ["3", "0"])["id"])
        rig.controller.kill()
        rig.lab.cut("0", "1")
        await_repair(rig, session, ("0", "1"))
        rig.assert_delivers(session)


def listen(lab, name, group):
    with lab.at_host(name):
        listener = socket.socket(type=socket.SOCK_DGRAM)
    request = socket.inet_aton(group) + socket.inet_aton(lab.host(name).IP())
    listener.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, request)
    return listener


def test_what_happened_while_nobody_led_needs_no_periodic_check():
    """Those checks are made so rare that the test would time out."""
    ring = OpticalNetwork.from_graph(nx.cycle_graph(5))
    rare = {"probe_interval": "60", "igmp_interval": "600", "audit_interval": "600"}
    with standby_rig(ring, **rare) as rig:
        session = rig.client.create("0", ["1"])
        group = session["group"]

        def listeners():
            return sorted(rig.client.session(session["id"])["igmp"])

        with listen(rig.lab, "2", group), listen(rig.lab, "3", group) as leaving:
            wait_until(lambda: listeners() == ["2", "3"], "the joins")
            time.sleep(1.5)  # for the standby to connect, and for the hosts' repeated reports
            rig.controller.kill()
            leaving.close()
            with listen(rig.lab, "4", group):
                rig.lab.silence("0", "1")
                rig.ofctl("del-flows", "2")
                wait_until(lambda: listeners() == ["2", "4"], "the join and the leave")
                wait_until(lambda: not rig.is_up("0", "1"), "the silent cut")
                await_repair(rig, session, ("0", "1"))
                rig.assert_delivers(session)


def test_the_dashboard_follows_the_leader(nsfnet):
    with standby_rig(nsfnet) as rig:
        first, second = rig.controller.members
        rig.client.create("8", ["11"])
        with browser_at(second.client.url) as (page, _, _):
            for leader in (first, second):
                page.wait_for_url(f"{leader.client.url}/")
                expect(page.locator("#sessions")).to_contain_text("8 → 11", timeout=15_000)
                leader.kill()
