"""The control channels: their handshakes, their liveness, and which one speaks for a dpid."""

import logging
import math
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import eventlet

from controller_app.core.reports import SwitchReports
from controller_app.runtime import messages
from controller_app.runtime.framework import HANDSHAKE_TIME, handler, ofp, parser
from topology_discovery.live.orders import Order
from topology_discovery.live.switch import Identity, Port

log = logging.getLogger("lightforest")

GONE = "is not connected"
_MISSED_ECHOES = 5  # this many in a row, and a channel is lost
_ASK_AGAIN = 1.0  # seconds after which a role that was not granted is asked for again
_OUTBOX_BYTES = 2**20


@dataclass(eq=False)
class Connection:
    datapath: Any
    deadline: float  # for its handshake
    description: str | None = None
    ports: dict[int, Port] = field(default_factory=dict)
    ports_listed: bool = False
    held: bool = False  # in its handshake, where the framework's other apps do not see it
    was_rival: bool = False  # it was connected beside another with its dpid
    reported: bool = False
    missed_echoes: int = 0
    role: tuple[int, int] = (
        ofp.OFPCR_ROLE_EQUAL,
        0,
    )  # as the switch last told it, and its generation
    role_asked_at: float = -math.inf
    on_close: list[Callable[[str], None]] = field(default_factory=list)
    _outbox: bytearray = field(default_factory=bytearray)

    @property
    def is_identified(self) -> bool:
        return self.description is not None and self.ports_listed

    @property
    def identity(self) -> Identity | None:
        if self.description is None or not self.ports_listed:
            return None
        return Identity(self.description, self.ports.copy())

    def next_xid(self) -> int:
        self.datapath.xid = self.datapath.xid % ofp.MAX_XID + 1
        return int(self.datapath.xid)

    def send_soon(self, data: bytes) -> None:
        """The framework's queue blocks when it is full, and a handler must not."""
        if not self._outbox:
            eventlet.spawn_n(self._flush)
        if len(self._outbox) < _OUTBOX_BYTES:
            self._outbox += data

    def ask_for(self, role: int, generation: int, at_once: bool = False) -> None:
        if at_once or time.monotonic() - self.role_asked_at >= _ASK_AGAIN:
            self.role_asked_at = time.monotonic()
            self.send_soon(messages.role_request(role, generation))

    def close(self) -> None:
        self.datapath.close()
        with suppress(OSError):  # the framework would wait for the peer to hang up
            self.datapath.socket.shutdown(socket.SHUT_RDWR)
        self.datapath.send(b"")  # os-ken's sending thread ends only when it is woken

    def _flush(self) -> None:
        while data := bytes(self._outbox):
            self.datapath.send(data)
            del self._outbox[: len(data)]


class Leadership(NamedTuple):
    reports: SwitchReports
    generation: int | None  # with which mastership is claimed; None for a lone controller
    may_act: Callable[[], bool]


class Connections:
    """A connection claims a dpid, and is active once it has shown to be that switch.

    A second claim is held in its handshake. It may be the same switch coming back, or another
    one. Closing either would make two switches take turns for ever, which is what Ryu's own apps
    do if the handshake is let finish.

    On a standby every connection stays a claim, and asks to be a slave. With standbys, the leader
    activates a claim only once the switch has made it master.
    """

    def __init__(self) -> None:
        self.active: dict[int, Connection] = {}
        self._leadership: Leadership | None = None
        self._open: dict[Any, Connection] = {}  # every connection, by its datapath
        self._claims: dict[int, list[Connection]] = {}  # those that are not active, by dpid

    @property
    def reports(self) -> SwitchReports:
        """There are some whenever a connection is active."""
        assert self._leadership
        return self._leadership.reports

    def lead(self, leadership: Leadership | None) -> None:
        """Begin a term, or with None end it."""
        self._leadership = leadership
        while self.active:
            dpid, connection = self.active.popitem()
            for tell in list(connection.on_close):
                tell(GONE)
            self._claims.setdefault(dpid, []).insert(0, connection)
        for connection in self._open.values():
            connection.role_asked_at = -math.inf
        for dpid in list(self._claims):
            self.arbitrate(dpid)

    def role_told(self, datapath: Any, role: int, generation: int) -> None:
        if connection := self._open.get(datapath):
            connection.role = role, generation
            if self._leadership is None and role != ofp.OFPCR_ROLE_SLAVE:
                connection.ask_for(ofp.OFPCR_ROLE_SLAVE, generation, at_once=True)
            self.arbitrate(datapath.id)

    def demoted(self, datapath: Any) -> None:
        """The switch refuses a slave's messages, so another controller has claimed it."""
        if self.is_active(datapath) and self._leadership and self._leadership.generation:
            self.drop(self.active[datapath.id], "has another master")

    def is_active(self, datapath: Any) -> bool:
        connection = self.active.get(datapath.id)
        return connection is not None and connection.datapath is datapath

    def send(self, orders: list[Order]) -> None:
        for order in orders:
            if connection := self.active.get(order.dpid):
                connection.send_soon(messages.order(order))

    def opened(self, datapath: Any) -> None:
        self._open[datapath] = Connection(datapath, time.monotonic() + HANDSHAKE_TIME)

    def introduced(self, datapath: Any) -> None:
        """A new connection has told its dpid."""
        connection, dpid = self._open.get(datapath), datapath.id
        if not connection or self.is_active(datapath) or connection in self._claims.get(dpid, ()):
            return
        holder = self.active.get(dpid)
        if (holder or dpid in self._claims) and datapath.state == handler.CONFIG_DISPATCHER:
            connection.held, datapath.state = True, handler.HANDSHAKE_DISPATCHER
        if holder:  # unless it answers its next echo request, it is dead
            holder.missed_echoes = max(holder.missed_echoes, _MISSED_ECHOES - 1)
        self._claims.setdefault(dpid, []).append(connection)
        datapath.send_msg(parser.OFPDescStatsRequest(datapath, 0))

    def described(self, datapath: Any, description: str) -> None:
        if (connection := self._open.get(datapath)) and connection.description is None:
            connection.description = description
            self.arbitrate(datapath.id)

    def listed(self, datapath: Any, ports: dict[int, Port], more: bool) -> None:
        if (connection := self._open.get(datapath)) and not connection.ports_listed:
            connection.ports |= ports
            connection.ports_listed = not more
            self.arbitrate(datapath.id)

    def port_changed(self, datapath: Any, number: int, port: Port | None) -> None:
        if self.is_active(datapath):
            self.send(self.reports.port_changed(datapath.id, number, port))
        if connection := self._open.get(datapath):
            connection.ports.pop(number, None)
            connection.ports |= {number: port} if port else {}

    def echoed(self, datapath: Any) -> None:
        if connection := self._open.get(datapath):
            connection.missed_echoes = 0
        if self.is_active(datapath):
            self.reports.heard(datapath.id)
            for claim in self._claims.get(datapath.id, ()):
                claim.was_rival = True
                self._report_once(claim, f"using the one at {datapath.address}")

    def closed(self, datapath: Any, cause: str = GONE) -> None:
        connection, dpid = self._open.pop(datapath, None), datapath.id
        if connection is None:
            return
        if self.is_active(datapath):
            del self.active[dpid]
            for tell in list(connection.on_close):
                tell(cause)
            self.reports.disconnected(dpid)
        else:
            self._withdraw(connection)
        self.arbitrate(dpid)

    def drop(self, connection: Connection, cause: str) -> None:
        self.closed(connection.datapath, cause)
        eventlet.spawn_n(connection.close)  # closing queues an event, which may block

    def check_liveness(self, turn: int, turns: int) -> None:
        """Send echo requests to one share of the connections, and drop those that stay silent."""
        now = time.monotonic()
        for connection in list(self._open.values()):
            if connection.datapath.socket.fileno() < 0:  # os-ken says so only after its next send
                self.drop(connection, GONE)
            elif now > connection.deadline and not connection.is_identified:
                log.warning("%s did not finish its handshake", connection.datapath.address)
                self.drop(connection, GONE)
        for connection in [each for each in self._open.values() if each.is_identified][turn::turns]:
            if connection.missed_echoes >= _MISSED_ECHOES:
                self.drop(connection, "stopped answering")
            else:
                connection.missed_echoes += 1
                connection.send_soon(messages.message(ofp.OFPT_ECHO_REQUEST, 0))
        for dpid in list(self._claims):
            self.arbitrate(dpid)

    def arbitrate(self, dpid: int) -> None:
        """Give a dpid to the claim that is most like the switch known by it."""
        found = ((each, each.identity) for each in self._claims.get(dpid, ()))
        claims = {each: identity for each, identity in found if identity}
        if self._leadership is None:
            for claim in (each for each in claims if each.role[0] != ofp.OFPCR_ROLE_SLAVE):
                claim.ask_for(ofp.OFPCR_ROLE_NOCHANGE, 0)  # a slave must name the generation too
            return
        if not self._leadership.may_act():
            return
        discovery, generation = self.reports.discovery, self._leadership.generation
        if holder := self.active.get(dpid):
            if any(discovery.outranks(dpid, identity) for identity in claims.values()):
                self.drop(holder, "gave way to the known switch with its dpid")
            return
        admitted = [c for c, who in claims.items() if self.reports.admits(dpid, who, c.was_rival)]
        if not admitted:
            for claim in claims:
                self._report_once(claim, "waiting for the known one")
            return
        best = max(reversed(admitted), key=lambda each: discovery.likeness(dpid, claims[each]))
        if best.held and best.datapath.state == handler.HANDSHAKE_DISPATCHER:
            # The framework takes up the handshake again when this is answered.
            best.held, best.datapath.state = False, handler.CONFIG_DISPATCHER
            best.datapath.send_msg(parser.OFPPortDescStatsRequest(best.datapath, 0))
        elif generation and best.role != (ofp.OFPCR_ROLE_MASTER, generation):
            best.ask_for(ofp.OFPCR_ROLE_MASTER, generation)
        elif best.datapath.state == handler.MAIN_DISPATCHER:
            self._withdraw(best)
            self.active[dpid] = best
            self.reports.connected(dpid, claims[best])

    def _withdraw(self, connection: Connection) -> None:
        dpid = connection.datapath.id
        if others := [each for each in self._claims.pop(dpid, ()) if each is not connection]:
            self._claims[dpid] = others

    def _report_once(self, claim: Connection, outcome: str) -> None:
        if not claim.reported:
            claim.reported = True
            dpid, address = claim.datapath.id, claim.datapath.address
            log.error(
                "two switches have the same dpid %016x: %s, and not %s", dpid, outcome, address
            )
