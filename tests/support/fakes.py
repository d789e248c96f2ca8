"""Switches as flow tables in memory, with a clock, faults and a packet walk of their own."""

import io
import json
from collections import Counter, deque

from webob import Request

from controller_app.core.controller import Controller
from controller_app.core.reports import SwitchReports
from controller_app.core.sessions.session import SessionRequest
from controller_app.core.settings import Settings
from controller_app.core.storage.sqlite import Store
from mininet_scenarios.blueprint import Blueprint

_CONTROLLER, _IN_PORT = 0xFFFFFFFD, 0xFFFFFFF8


class Crash(BaseException):
    """The controller's process dies here."""


class FakeNetwork:
    def __init__(self, network, state=":memory:", inventory=None, **settings):
        blueprint = Blueprint(network)
        self.dpids = blueprint.numbers
        self.names = {dpid: name for name, dpid in self.dpids.items()}
        self.descriptions = dict(enumerate(blueprint.descriptions, 1))
        self.peers = {}
        for a, port_a, b, port_b in blueprint.fibres:
            self.peers[a, port_a], self.peers[b, port_b] = (b, port_b), (a, port_a)
        self.tables = {dpid: {} for dpid in self.names}
        self.down, self.silent = set(), set()  # ports
        self.refusing, self.hanging = set(), set()  # dpids
        self.unplugged = set()  # dpids whose control channel is broken
        self.crash_after = None  # switches
        self.during_apply = None
        self.flow_mods = 0
        self.to_hosts = []
        self.now = 1000.0
        self.store = None
        self.inventory = inventory
        self._settings = Settings(state=state, **settings)
        self.restart()

    def restart(self, connect=True, **options):
        if self.store:
            self.store.close()
        self.connected, self._frames = set(), deque()
        self.crash_after = None
        self.store = Store(self._settings.state)
        self.reports = SwitchReports(self._settings, self.inventory, lambda: self.now)
        self.controller = Controller(
            self, self.reports, self.store, self._settings, lambda: self.now, **options
        )
        if connect:
            self.connect(*(name for dpid, name in self.names.items() if dpid not in self.unplugged))

    def create(self, source, *destinations, key=None, **options):
        return self.controller.create(SessionRequest(source, destinations, **options), key)

    # What the controller calls.

    def apply(self, changes):
        failures = {}
        if hook := self.during_apply:
            self.during_apply = None
            hook()
        for dpid, mods in changes.items():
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
                for rule, actions in mods:
                    self.flow_mods += 1
                    if actions is None:
                        self.tables[dpid].pop(rule, None)
                    elif dpid in self.refusing and rule not in self.tables[dpid]:
                        failures[dpid] = "has a full table"
                    else:
                        self.tables[dpid][rule] = actions
        return failures

    def read(self, dpids, ours_only=True):
        return {dpid: dict(self.tables[dpid]) for dpid in dpids if dpid in self.connected}

    def emit(self, dpid, frames):
        if dpid in self.connected:
            self._frames.extend(((dpid, port), frame) for port, frame in frames)

    # What happens to the network.

    def connect(self, *names):
        for dpid in (self.dpids[name] for name in names):
            ports = {port: (d, port) not in self.down for d, port in self.peers if d == dpid}
            self.unplugged.discard(dpid)
            self.hanging.discard(dpid)
            self.connected.add(dpid)
            self.reports.connected(dpid, self.descriptions[dpid], {1: True, **ports})
        self.settle()

    def disconnect(self, name, settle=True):
        dpid = self.dpids[name]
        self.unplugged.add(dpid)
        if dpid in self.connected:
            self.connected.remove(dpid)
            self.reports.disconnected(dpid)
        if settle:
            self.settle()

    def ends(self, a, b):
        pair = {self.dpids[a], self.dpids[b]}
        return [end for end, far in self.peers.items() if {end[0], far[0]} == pair]

    def set_fibre(self, a, b, up, settle=True):
        for end in self.ends(a, b):
            (self.down.discard if up else self.down.add)(end)
        for end in self.ends(a, b):
            if end[0] in self.connected:
                self.emit(end[0], self.reports.port_changed(*end, up))
        if settle:
            self.settle()

    def cut(self, a, b, settle=True):
        self.set_fibre(a, b, False, settle)

    def mend(self, a, b):
        self.set_fibre(a, b, True)

    def advance(self, seconds):
        for _ in range(round(seconds * 2)):
            self.now += 0.25
            for dpid in self.connected:
                self.reports.heard(dpid)
            self.now += 0.25
            for dpid, frames in self.reports.tick().items():
                self.emit(dpid, frames)
            self.settle()

    def settle(self):
        self.controller.maintain()
        while self._frames:
            while self._frames:
                self._carry(*self._frames.popleft())
            self.controller.maintain()

    # The data plane.

    def receivers(self, source, group):
        """How many copies of one packet each host gets."""
        got = Counter()
        travelling = [((self.dpids[source], 1), 0)]
        for (dpid, in_port), vlan in travelling:
            assert len(travelling) < 1000, "the light goes round in a loop"
            packet = {"in_port": in_port, "vlan_vid": vlan, "eth_type": 0x800, "ipv4_dst": group}
            for kind, value in self._actions(dpid, packet):
                if kind == "vlan_vid":
                    vlan = value
                elif kind == "pop_vlan":
                    vlan = 0
                elif kind == "output" and value == 1:
                    assert not vlan, "a host gets a tagged packet"
                    got[self.names[dpid]] += 1
                elif kind == "output" and (far := self._across((dpid, value))):
                    travelling.append((far, vlan))
        return got

    def lit(self, session):
        got = self.receivers(session.forest.source, session.group)
        return sorted(got.elements(), key=int)

    def light_flows(self):
        return {
            (dpid, rule): actions
            for dpid, table in self.tables.items()
            for rule, actions in table.items()
            if "in_port" in dict(rule.match)
        }

    def _across(self, end):
        return None if end in self.down or end in self.silent else self.peers.get(end)

    def _actions(self, dpid, packet):
        rules = [rule for rule in self.tables[dpid] if packet.items() >= set(rule.match)]
        return self.tables[dpid][max(rules)] if rules else ()

    def _carry(self, sender, frame):
        if sender not in self.peers:
            self.to_hosts.append((self.names[sender[0]], frame))
        elif receiver := self._across(sender):
            packet = {
                "eth_dst": frame[:6].hex(":"),
                "eth_type": int.from_bytes(frame[12:14], "big"),
            }
            for kind, value in self._actions(receiver[0], packet):
                if kind == "eth_dst":
                    frame = bytes.fromhex(value.replace(":", "")) + frame[6:]
                elif value == _IN_PORT:
                    self._frames.append((receiver, frame))
                elif value == _CONTROLLER and receiver[0] in self.connected:
                    self.emit(receiver[0], self.reports.packet_in(*receiver, frame))


def call(api, method, path, body=None, headers=None, peer="127.0.0.1"):
    """A WSGI request without a server."""
    data = body if isinstance(body, bytes) else b"" if body is None else json.dumps(body).encode()
    environ = {
        "REMOTE_ADDR": peer,
        "wsgi.input": io.BytesIO(data),
        "CONTENT_LENGTH": str(len(data)),
    }
    return Request.blank(path, environ, method=method, headers=headers).get_response(api)
