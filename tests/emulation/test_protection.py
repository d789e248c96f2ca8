"""Both copies of a protected session, as ordinary UDP sockets get them."""

import socket
import struct
import threading
import time
from contextlib import ExitStack, contextmanager, suppress

import networkx as nx
import pytest

from mininet_scenarios.probes import PORT
from mininet_scenarios.processes import run, wait_until
from optical_model import OpticalNetwork
from tests.support.protected import leg, with_ducts
from tests.support.rig import rig_for
from topology_discovery import load_topology

pytestmark = pytest.mark.emulation

_SO_RCVBUFFORCE = 33
_ETH_P_IP = 0x0800
_FULL_FRAME = 1472  # bytes of payload


def waiting_in(receiver):
    found = []
    with suppress(BlockingIOError):
        while True:
            found.append(receiver.recv(2**16, socket.MSG_DONTWAIT))
    return found


class Listener:
    """A program that joins one group. The kernel gives it nothing with a bad checksum."""

    def __init__(self, sockets, lab, name, group):
        with lab.at_host(name):
            self.socket = sockets.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        self.socket.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, 2**26)
        self.socket.bind((group, PORT))
        request = socket.inet_aton(group) + bytes(4)
        self.socket.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, request)
        self._numbers = []

    def numbers(self):
        self._numbers += [int(payload) for payload in waiting_in(self.socket)]
        return sorted(self._numbers)

    def await_more(self, count=50):
        goal = len(self.numbers()) + count
        wait_until(lambda: len(self.numbers()) >= goal, "packets")


@pytest.fixture
def sockets():
    with ExitStack() as stack:
        yield stack


@contextmanager
def sending(rig, session, size=_FULL_FRAME, interval=0.002):
    """Yields the numbers sent so far."""
    sent, done = [], threading.Event()
    with rig.lab.at_host(session["source"]):
        sender = socket.socket(type=socket.SOCK_DGRAM)

    def send():
        while not done.wait(interval):
            sender.sendto(str(len(sent)).zfill(size).encode(), (session["group"], PORT))
            sent.append(len(sent))

    rig.await_datapath()
    thread = threading.Thread(target=send)
    with sender:
        thread.start()
        try:
            yield sent
        finally:
            done.set()
            thread.join()
    time.sleep(0.3)  # for those on their way


def sums_to_ones(data):
    words = struct.unpack(f"!{len(data) // 2}H", data)
    return sum(words) % 0xFFFF == 0


def first_hop(forest):
    link = forest["trees"][0]["links"][0]
    return link["from"], link["to"]


@pytest.mark.parametrize("size", [_FULL_FRAME, 4000], ids=["whole", "in fragments"])
def test_both_copies_reach_ordinary_sockets(rig, sockets, size):
    names = ["2", "5", "11"]
    session = rig.client.create("8", names, protection="1+1", node_disjoint=True)
    groups = session["group"], session["backup_group"]
    listeners = [Listener(sockets, rig.lab, name, group) for name in names for group in groups]
    with sending(rig, session, size) as sent:
        listeners[0].await_more()
    assert [each.numbers() for each in listeners] == [sent] * 6
    trace = rig.client.trace(session["id"])
    assert (trace["ok"], trace["backup_receivers"]) == (True, session["receivers"])


def test_the_second_copy_has_its_own_addresses_and_good_checksums_and_passes_audits(rig, sockets):
    session = rig.client.create("8", ["11"], protection="1+1", backup_group="239.129.2.3")
    events = rig.client.events()
    with rig.lab.at_host("11"):
        wire = sockets.enter_context(socket.socket(socket.AF_PACKET, socket.SOCK_RAW))
        wire.bind((str(rig.lab.host("11").defaultIntf()), _ETH_P_IP))
    with sending(rig, session):
        time.sleep(2.5)  # longer than from one audit to the next
    frames = [each for each in waiting_in(wire) if each[30:34] == bytes([239, 129, 2, 3])]
    assert len(frames) > 20
    for frame in frames:
        assert frame[:6].hex(":") == "01:00:5e:01:02:03"
        assert sums_to_ones(frame[14:34])
        assert frame[40:42] != bytes(2), "it has no UDP checksum"
        assert sums_to_ones(frame[26:34] + b"\0\x11" + frame[38:40] + frame[34:])
    rig.client.delete(session["id"])
    kinds = (event["type"] for event in events)
    assert "switch.mended" not in iter(kinds.__next__, "session.deleted")
    events.close()


def test_a_join_of_the_backup_group_alone_joins_the_session(rig, sockets):
    session = rig.client.create("8", protection="1+1", backup_group="232.7.7.7")
    listener = Listener(sockets, rig.lab, "5", "232.7.7.7")
    wait_until(lambda: rig.client.session(session["id"])["igmp"] == ["5"], "the join")
    with sending(rig, session) as sent:
        listener.await_more()
    assert listener.numbers() == sent
    listener.socket.close()
    wait_until(lambda: not rig.client.session(session["id"])["destinations"], "the leave")


@pytest.mark.parametrize("broken", ["group", "backup_group"])
def test_the_repair_of_one_leg_loses_nothing_on_the_other(rig, sockets, broken):
    session = rig.client.create("6", ["9"], protection="1+1")
    forest = session["forest"]
    fibre = first_hop(forest if broken == "group" else forest["backup"])
    listeners = {k: Listener(sockets, rig.lab, "9", session[k]) for k in ("group", "backup_group")}
    repaired = listeners.pop(broken)
    (bystander,) = listeners.values()
    with sending(rig, session) as sent:
        repaired.await_more()
        rig.lab.cut(*fibre)
        wait_until(lambda: rig.client.session(session["id"])["forest"] != forest, "the repair")
        repaired.await_more()
    rig.lab.mend(*fibre)
    assert rig.client.session(session["id"])["unprotected"] == []
    assert bystander.numbers() == sent
    assert len(set(repaired.numbers())) == len(repaired.numbers())


def test_a_move_loses_and_repeats_neither_copy(rig, sockets):
    rig.lab.cut("8", "10")
    wait_until(lambda: not rig.is_up("8", "10"), "the cut")
    session = rig.client.create("8", ["10"], protection="1+1")
    rig.lab.mend("8", "10")
    wait_until(lambda: rig.is_up("8", "10"), "the fibre")
    listeners = [Listener(sockets, rig.lab, "10", session[k]) for k in ("group", "backup_group")]
    with sending(rig, session) as sent:
        listeners[0].await_more()
        assert rig.client.regroom(session["id"])["moved"]
        listeners[0].await_more()
    assert [each.numbers() for each in listeners] == [sent] * 2


def test_with_no_free_channel_the_other_leg_relights_an_ordinary_listener(sockets):
    ring = OpticalNetwork.from_graph(nx.Graph(["12", "23", "34", "41"]), wavelengths=1)
    with rig_for(ring) as rig:
        session = rig.client.create("1", ["3"], protection="1+1")
        assert all(link["used"] for link in rig.client.network()["links"])
        listener = Listener(sockets, rig.lab, "3", session["group"])

        def unprotected():
            return rig.client.session(session["id"])["unprotected"]

        with sending(rig, session) as sent:
            listener.await_more()
            rig.lab.cut(*first_hop(session["forest"]))
            wait_until(unprotected, "the hand-over")
            listener.await_more()
            relit = len(sent)
            rig.lab.mend(*first_hop(session["forest"]))
            wait_until(lambda: not unprotected(), "protection")
            listener.await_more(200)
        got = listener.numbers()
        assert len(set(got)) == len(got)
        assert [number for number in got if number >= relit] == sent[relit:]
        assert rig.client.trace(session["id"])["backup_receivers"] == {"3": [1]}


def test_the_other_leg_takes_over_from_a_switch_that_loses_its_flow_and_refuses_it(sockets):
    ring = OpticalNetwork.from_graph(nx.cycle_graph("12345"), fibre_pairs=True)
    with rig_for(ring, audit_interval="1") as rig:
        session = rig.client.create("1", ["3", "4"], protection="1+1", algorithm="hslt-plus")
        _, transit = first_hop(session["forest"])
        room = len(rig.lab.flows(transit)) - 1
        limit = ["--id=@t", "create", "Flow_Table", f"flow_limit={room}", "overflow_policy=refuse"]
        run(
            "ovs-vsctl",
            "--",
            *limit,
            "--",
            "set",
            "Bridge",
            rig.lab.bridge(transit),
            "flow_tables:0=@t",
        )
        rig.ofctl("del-flows", transit, "dl_vlan=1")
        wait_until(lambda: len(rig.client.session(session["id"])["unprotected"]) == 2, "the truth")
        listeners = [Listener(sockets, rig.lab, name, session["group"]) for name in "34"]
        with sending(rig, session) as sent:
            listeners[0].await_more()
        assert [each.numbers() for each in listeners] == [sent] * 2


def test_a_cut_relights_and_hands_over_before_second_legs_are_sought(sockets):
    network = with_ducts(load_topology("germany50").network(), 12, seed=1)
    source, *names = network.nodes
    with rig_for(network) as rig:
        large = rig.client.create(source, names, protection="best-effort")
        _, neighbour = first_hop(large["forest"])
        plain = rig.client.create(source, [neighbour])
        events, order = rig.client.events(), []
        rig.lab.cut(source, neighbour)
        for event in events:
            order.append((event.get("session"), event["type"]))
            if event["type"] == "session.protected":
                break
        events.close()
        second_legs = order.index((large["id"], "session.repaired"))
        first = {(plain["id"], "session.repaired"), (large["id"], "session.unprotected")}
        assert first <= set(order[:second_legs])
        for session in (plain, large):
            listener = Listener(sockets, rig.lab, neighbour, session["group"])
            with sending(rig, session, size=8, interval=0.02) as sent:
                listener.await_more()
            wait_until(lambda got=listener, sent=sent: len(got.numbers()) >= len(sent), "the rest")
            assert listener.numbers() == sent


def test_a_trapped_session_moves_by_itself_and_loses_no_packet(sockets):
    network = OpticalNetwork.from_graph(nx.Graph(["12", "23", "34", "13", "24", "14"]))
    with rig_for(network) as rig:
        forest = leg("1234", 1, backup=leg("14", 1))
        session = rig.client.create("1", ["4"], protection="1+1", forest=forest)
        listener, events = Listener(sockets, rig.lab, "4", session["group"]), rig.client.events()
        with sending(rig, session) as sent:
            listener.await_more()
            rig.lab.cut("1", "4")
            next(event for event in events if event["type"] == "session.regroomed")
            listener.await_more(400)
        events.close()
        assert rig.client.session(session["id"])["unprotected"] == []
        assert listener.numbers() == sent
