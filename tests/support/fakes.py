"""Switches as flow tables in memory, with a clock, faults and a packet walk of their own."""

import io
import itertools
import json
import math
from collections import Counter, deque, namedtuple
from functools import partial

from webob import Request

from controller_app.core.controller import Controller
from controller_app.core.reports import SwitchReports
from controller_app.core.role import Role
from controller_app.core.sessions.session import SessionRequest
from controller_app.core.settings import Settings
from controller_app.core.storage.sqlite import SqliteStore
from controller_app.rest.api import Api
from mininet_scenarios.blueprint import Blueprint
from topology_discovery.live.inventory import Inventory
from topology_discovery.live.orders import Count, Emit, Inject
from topology_discovery.live.switch import Identity, Port

_CONTROLLER, _IN_PORT = 0xFFFFFFFD, 0xFFFFFFF8

Copy = namedtuple("Copy", "node port group neighbour")  # the last is the node that it came from


class Crash(BaseException):
    """The controller's process dies here."""


def request_for(source, *destinations, **options):
    return SessionRequest.among({"source": source, "destinations": destinations, **options})


class FakeNetwork:
    """Each switch starts with a host on port 1, which it states unless `stated` is false."""

    def __init__(
        self, network, state=":memory:", inventory=None, stated=True, connect=True, **settings
    ):
        self._serials = itertools.count(1)
        self._stated = stated
        self.crash_after = None  # switches
        self.during_apply = self.during_read = self.during_sleep = self.after_flow_mod = None
        self.flow_mods = 0
        self.floods = False  # whether another app floods whatever reaches the controller
        self.to_hosts = []
        self.now = 1000.0
        self.store = None
        self.inventory = inventory or Inventory(grid=network.grid)
        self._settings = Settings(state=state, **settings)
        self._build(network)
        self.restart(connect)

    def _build(self, network):
        blueprint = Blueprint(network)
        self.dpids = blueprint.numbers
        self.names = {dpid: name for name, dpid in self.dpids.items()}
        self.descriptions = {
            dpid: text if self._stated else text.replace(" client=1", "")
            for dpid, text in enumerate(blueprint.descriptions, 1)
        }
        self.peers = {}
        for a, port_a, b, port_b in blueprint.fibres:
            self.peers[a, port_a], self.peers[b, port_b] = (b, port_b), (a, port_a)
        self.ports = {dpid: {} for dpid in self.names}
        for dpid, number in (*((dpid, 1) for dpid in self.names), *self.peers):
            self.ports[dpid][number] = self._new_port(dpid, number)
        self.tables = {dpid: {} for dpid in self.names}
        self.down, self.silent = set(), set()  # ports
        self.overloaded = set()  # ports that send much, but never a probe
        self.starved = set()  # ports that send nothing, for want of buffers
        self.refusing, self.hanging = set(), set()  # dpids
        self.room = {}  # for flows, by dpid
        self.unplugged = set()  # dpids whose control channel is broken

    def _new_port(self, dpid, number):
        return Port(True, f"s{dpid}-eth{number}", f"mac-{next(self._serials)}")

    def restart(self, connect=True, **options):
        if self.store:
            self.store.close()
        self.connected, self._orders = set(), deque()
        self.crash_after = None
        self.store = SqliteStore(self._settings.state)
        self.reports = SwitchReports(self._settings, self.inventory, self.clock)
        self.controller = Controller(
            self, self.reports, self.store, self._settings, self.clock, self.sleep, **options
        )
        self.sessions = self.controller.provisioning.sessions
        if connect:
            self.connect(*(name for dpid, name in self.names.items() if dpid not in self.unplugged))

    def create(self, source, *destinations, key=None, **options):
        return self.controller.create(request_for(source, *destinations, **options), key)

    def api(self):
        return Api(lambda: Role(self.controller), self._settings.token)

    def current(self, session):
        return self.sessions[session.id]

    def events(self, after=0):
        return [event["type"] for event in self.controller.events.after(after, 0)]

    # What the controller calls.

    def clock(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds
        if seconds and (hook := self.during_sleep):
            self.during_sleep = None
            hook()

    def apply(self, changes):
        failures = {}
        if hook := self.during_apply:
            self.during_apply = None
            hook()
        for dpid, difference in changes.items():
            if self.crash_after is not None:
                self.crash_after -= 1
                if self.crash_after < 0:
                    self.store.close()
                    raise Crash
            if dpid not in self.connected:
                failures[dpid] = "is not connected"
            elif dpid in self.hanging:
                self.disconnect(self.names[dpid], settle=False)
                failures[dpid] = "did not confirm"
            else:
                for rule, actions in itertools.chain(*difference):
                    self.flow_mods += 1
                    if actions is None:
                        self.tables[dpid].pop(rule, None)
                    elif rule not in self.tables[dpid] and self._is_full(dpid):
                        failures[dpid] = "has a full table"
                    else:
                        self.tables[dpid][rule] = actions
                    if self.after_flow_mod:
                        self.after_flow_mod(dpid)
        return failures

    def read(self, dpids, ours_only=True):
        tables = {dpid: dict(self.tables[dpid]) for dpid in dpids if dpid in self.connected}
        if hook := self.during_read:
            self.during_read = None
            hook()
        return tables

    def send(self, orders):
        self._orders.extend(order for order in orders if order.dpid in self.connected)

    # What happens to the network.

    def identity(self, dpid):
        ports = {number: self._port(dpid, number) for number in self.ports[dpid]}
        return Identity(self.descriptions[dpid], ports)

    def connect(self, *names):
        for dpid in (self.dpids[name] for name in names):
            self.unplugged.discard(dpid)
            self.hanging.discard(dpid)
            self.connected.add(dpid)
            self.reports.connected(dpid, self.identity(dpid))
        self.react()

    def disconnect(self, name, settle=True):
        dpid = self.dpids[name]
        self.unplugged.add(dpid)
        if dpid in self.connected:
            self.connected.remove(dpid)
            self.reports.disconnected(dpid)
        if settle:
            self.settle()

    def swap(self, network):
        """End this network without a word, and start another."""
        for name in self.dpids:
            self.disconnect(name, settle=False)
        self._orders.clear()
        self._build(network)
        self.connect(*self.dpids)

    def ends(self, a, b):
        pair = {self.dpids[a], self.dpids[b]}
        return [end for end, far in self.peers.items() if {end[0], far[0]} == pair]

    def set_ports(self, ends, up, settle=True):
        for end in ends:
            (self.down.discard if up else self.down.add)(end)
        for end in ends:
            self._report(*end)
        if settle:
            self.settle()

    def cut(self, a, b, settle=True):
        self.set_ports(self.ends(a, b), False, settle)

    def mend(self, a, b):
        self.set_ports(self.ends(a, b), True)

    def host_ports(self, name):
        dpid = self.dpids[name]
        return [number for number in self.ports[dpid] if (dpid, number) not in self.peers]

    def plug(self, name, number, port=None):
        """Add a host port: a new one, or one that `unplug` returned."""
        dpid = self.dpids[name]
        self.ports[dpid][number] = port or self._new_port(dpid, number)
        self._report(dpid, number)
        self.settle()

    def unplug(self, name, number):
        dpid = self.dpids[name]
        port = self.ports[dpid].pop(number)
        self.down.discard((dpid, number))
        self._report(dpid, number)
        self.settle()
        return port

    def at_sleep(self, number, happening):
        """Have something happen while the controller sleeps for that time, counted from 0."""
        later = partial(self.at_sleep, number - 1, happening)
        self.during_sleep = later if number else happening

    def host_says(self, name, frame, port=1):
        self._arrive((self.dpids[name], port), frame)
        self.react()

    def advance(self, seconds):
        for _ in range(round(seconds * 2)):
            self.now += 0.25
            for dpid in self.connected:
                self.reports.heard(dpid)
            self.now += 0.25
            self.send(self.reports.tick())
            self.settle()

    def react(self):
        """What the controller does at once."""
        while True:
            self.controller.reconciliation.adopt()
            self.controller.restore()
            self.controller.room_for_repairs.begin()
            self.controller.reprotection.protect()
            self.controller.regrooming.begin_wished()
            self.controller.draining.go_on()
            if not self._orders:
                return
            self.carry_frames()

    def carry_frames(self):
        for _ in range(100_000):
            if not self._orders:
                return
            self._obey(self._orders.popleft())
        raise AssertionError("frames go round in a loop")

    def settle(self):
        """That, and what it does once a second."""
        self.react()
        self.controller.reconciliation.audit()
        self.controller.tidy()
        self.react()

    # The data plane.

    def receivers(self, session, port=None, group=None):
        """How many copies of one packet each host gets at the group, by node and port."""
        copies = self.copies(session, port)
        return Counter(copy[:2] for copy in copies if copy.group == (group or session.group))

    def copies(self, session, port=None):
        """What hosts get of one packet."""
        got = []
        source = self.dpids[session.forest.source]
        port = port or self.sessions.get(session.id, session).ingress
        sends = port in self.host_ports(session.forest.source) and (source, port) not in self.down
        travelling = [((source, port), 0, session.group)] if sends else []
        for (dpid, in_port), vlan, group in travelling:
            assert len(travelling) < 1000, "the light goes round in a loop"
            packet = {"in_port": in_port, "vlan_vid": vlan, "eth_type": 0x800}
            for kind, value in self._actions(dpid, packet | {"ipv4_dst": group}):
                if kind == "vlan_vid":
                    vlan = value
                elif kind == "ipv4_dst":
                    group = value
                elif kind == "pop_vlan":
                    vlan = 0
                elif kind != "output" or value == in_port:  # only IN_PORT sends a packet back
                    continue
                elif value == _IN_PORT:
                    if far := self._across((dpid, in_port)):
                        travelling.append((far, vlan, group))
                elif value not in self.ports[dpid] or (dpid, value) in self.down:
                    continue
                elif (dpid, value) not in self.peers:
                    assert not vlan, "a host gets a tagged packet"
                    assert group in session.groups
                    sender = self.peers.get((dpid, in_port), (dpid,))[0]
                    got.append(Copy(self.names[dpid], value, group, self.names[sender]))
                elif far := self._across((dpid, value)):
                    travelling.append((far, vlan, group))
        return got

    def lit(self, session, group=None):
        got = self.receivers(session, group=group)
        return sorted((name for name, _ in got.elements()), key=int)

    def light_flows(self):
        return {
            (dpid, rule): actions
            for dpid, table in self.tables.items()
            for rule, actions in table.items()
            if "in_port" in dict(rule.match)
        }

    def _is_full(self, dpid):
        return dpid in self.refusing or len(self.tables[dpid]) >= self.room.get(dpid, math.inf)

    def _port(self, dpid, number):
        port = self.ports[dpid].get(number)
        return port and port._replace(up=(dpid, number) not in self.down)

    def _report(self, dpid, number):
        if dpid in self.connected:
            self.send(self.reports.port_changed(dpid, number, self._port(dpid, number)))

    def _across(self, end):
        return None if end in self.down or end in self.silent else self.peers.get(end)

    def _actions(self, dpid, packet):
        rules = [rule for rule in self.tables[dpid] if packet.items() >= set(rule.match)]
        return self.tables[dpid][max(rules)] if rules else ()

    def _obey(self, order):
        end = order[:2]
        if isinstance(order, Count):
            busy = self.peers.get(end) in self.overloaded - self.silent
            self.reports.counted(*end, int(100 * self.now) if busy else 0)
        elif isinstance(order, Inject):
            self._arrive(end, order.frame)
        else:
            self._emit(end, order.frame)

    def _emit(self, sender, frame):
        if sender not in self.peers:
            self.to_hosts.append((self.names[sender[0]], sender[1], frame))
        elif sender not in self.overloaded | self.starved and (receiver := self._across(sender)):
            self._arrive(receiver, frame)

    def _arrive(self, end, frame):
        dpid, in_port = end
        packet = {
            "in_port": in_port,
            "eth_dst": frame[:6].hex(":"),
            "eth_type": int.from_bytes(frame[12:14], "big"),
            "vlan_vid": 0,
            "ip_proto": frame[23],
        }
        for kind, value in self._actions(dpid, packet):
            if kind == "eth_dst":
                frame = bytes.fromhex(value.replace(":", "")) + frame[6:]
            elif value == _IN_PORT:
                self._emit(end, frame)
            elif value == _CONTROLLER and dpid in self.connected:
                self.send(self.reports.packet_in(*end, frame))
                if self.floods:
                    self.send(Emit(dpid, n, frame) for n in self.ports[dpid] if n != in_port)


def call(api, method, path, body=None, headers=None, peer="127.0.0.1"):
    """A WSGI request without a server."""
    data = body if isinstance(body, bytes) else b"" if body is None else json.dumps(body).encode()
    environ = {
        "REMOTE_ADDR": peer,
        "wsgi.input": io.BytesIO(data),
        "CONTENT_LENGTH": str(len(data)),
    }
    return Request.blank(path, environ, method=method, headers=headers).get_response(api)
