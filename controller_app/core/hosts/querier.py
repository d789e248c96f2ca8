"""An IGMP querier for each host port, with the timers of RFC 2236 and RFC 3376, section 8."""

import heapq
import math
from collections.abc import Container, Iterable
from dataclasses import dataclass, field
from ipaddress import IPv4Address

from controller_app.core.hosts import igmp
from controller_app.core.hosts.igmp import ROBUSTNESS
from topology_discovery.live.lldp import End
from topology_discovery.live.orders import Emit

MAX_GROUPS_PER_PORT = 1024
CHANGES_PER_SECOND = 50  # joins and leaves on a port; a report that only renews is never limited
_BURST = 2 * MAX_GROUPS_PER_PORT
_RESPONSE_TIME = 10.0
_LAST_MEMBER_INTERVAL = 1.0


@dataclass
class _Membership:
    expires_at: float
    timer_at: float = 0.0  # of its one valid entry in the heap
    queries_left: int = 0  # after a leave
    leaving: bool = False
    version_1_until: float = 0.0
    heard_at: float = -math.inf  # its last report
    presumed_with: tuple[str, ...] = ()  # after a restart, the groups of which it had one or more


@dataclass
class _Port:
    groups: dict[str, _Membership] = field(default_factory=dict)
    query_at: float = 0.0
    queries_sent: int = 0
    tokens: float = _BURST
    counted_at: float = 0.0
    on_our_network: bool | None = None  # whether all the hosts heard here are


class Querier:
    """Knows which ports listen to which groups."""

    def __init__(self, address: str, interval: float) -> None:
        self.changed: set[str] = set()  # groups, until `take_changed`
        self._address = address
        self._interval = interval
        self._response_time = min(_RESPONSE_TIME, interval / 2)
        self._lifetime = ROBUSTNESS * interval + self._response_time
        self._ports: dict[int, dict[int, _Port]] = {}  # by dpid and number
        self._listeners: dict[str, set[End]] = {}
        self._timers: list[tuple[float, End, str]] = []  # a heap

    def listeners(self, group: str) -> set[End]:
        return self._listeners.get(group, set())

    def take_changed(self) -> set[str]:
        changed, self.changed = self.changed, set()
        return changed

    def add(self, end: End, group: str, now: float) -> None:
        groups = self._port(end).groups
        if group in groups:
            membership = groups[group]
            membership.expires_at = now + self._lifetime
            membership.queries_left, membership.leaving = 0, False
        else:
            groups[group] = _Membership(now + self._lifetime)
            self._set_timer(end, group, now + self._lifetime)
            self._listeners.setdefault(group, set()).add(end)
            self.changed.add(group)

    def presume(self, end: End, groups: tuple[str, ...], now: float) -> None:
        """A port listened to some of these groups before a restart. Which ones is not stored."""
        for group in groups:
            self.add(end, group, now)
            self._port(end).groups[group].presumed_with = groups

    def remove(self, end: End, group: str) -> None:
        del self._port(end).groups[group]
        self._listeners[group].remove(end)
        if not self._listeners[group]:
            del self._listeners[group]
        self.changed.add(group)

    def ports(self, dpid: int) -> list[int]:
        return list(self._ports.get(dpid, ()))

    def forget(self, end: End) -> None:
        """A port is gone, or is no host's after all."""
        for group in list(self._port(end).groups):
            self.remove(end, group)
        del self._ports[end[0]][end[1]]

    def start_over(self, dpid: int, now: float) -> None:
        """Ask a switch's hosts afresh, after a spell in which they could not be heard."""
        for number, port in self._ports.get(dpid, {}).items():
            port.query_at, port.queries_sent = now, 0
            for group in port.groups:
                self.add((dpid, number), group, now)

    def greet(self, end: End, now: float) -> list[Emit]:
        """A port has come up. Its host may be listening already, so ask for a quick answer."""
        port = self._port(end)
        port.query_at, port.queries_sent = now + self._interval / 4, 1
        return self._queries(end, None, min(_LAST_MEMBER_INTERVAL, self._response_time))

    def ask_quickly(self, end: End, response_time: float) -> list[Emit]:
        """A general query beside the periodic ones."""
        return self._queries(end, None, min(response_time, self._response_time))

    def drop_unheard(self, end: End, since: float, now: float) -> None:
        """End the memberships that no report has renewed. A version 1 host cannot be hurried."""
        for group, membership in list(self._port(end).groups.items()):
            if membership.heard_at < since and now >= membership.version_1_until:
                self.remove(end, group)

    def general_queries(self, ends: Iterable[End], now: float) -> list[Emit]:
        queries = []
        for end in ends:
            port = self._port(end)
            if now >= port.query_at:
                port.queries_sent += 1
                starting = port.queries_sent < ROBUSTNESS
                port.query_at = now + self._interval / (4 if starting else 1)
                queries += self._queries(end, None, self._response_time)
        return queries

    def receive(self, end: End, frame: bytes, now: float) -> list[Emit]:
        """Take a frame from a host port. Returns the queries to send back."""
        report = igmp.parse(frame)
        if report is None or not report.groups:
            return []
        port = self._port(end)
        if port.on_our_network is not False:
            port.on_our_network = report.host.packed[0] == IPv4Address(self._address).packed[0]
        queries = []
        for group, listening in report.groups:
            known = port.groups.get(group)
            if listening:
                if known or (len(port.groups) < MAX_GROUPS_PER_PORT and _admit(port, now)):
                    self.add(end, group, now)
                    port.groups[group].heard_at = now
                    if report.version_1:
                        port.groups[group].version_1_until = now + self._lifetime
            elif known and not known.leaving and now >= known.version_1_until and _admit(port, now):
                queries += self._begin_leave(end, group, now)
                for other in known.presumed_with:
                    presumed = port.groups.get(other)
                    if presumed and presumed.heard_at == -math.inf and not presumed.leaving:
                        queries += self._begin_leave(end, other, now)
        return queries

    def run_timers(self, unheard: Container[int], now: float) -> list[Emit]:
        """Repeat the queries after leaves, and end memberships, but not on unheard switches."""
        queries = []
        while self._timers and self._timers[0][0] <= now:
            at, end, group = heapq.heappop(self._timers)
            if end not in self.listeners(group):
                continue
            membership = self._port(end).groups[group]
            if membership.timer_at != at:
                continue
            if end[0] in unheard:
                self._set_timer(end, group, now + self._lifetime)
            elif membership.queries_left:
                queries += self._ask_after(end, group, now)
            elif membership.expires_at > now:
                self._set_timer(end, group, membership.expires_at)
            else:
                self.remove(end, group)
        return queries

    def _begin_leave(self, end: End, group: str, now: float) -> list[Emit]:
        """Another host behind the port may still be listening, so ask before leaving."""
        membership = self._port(end).groups[group]
        membership.leaving, membership.queries_left = True, ROBUSTNESS
        membership.expires_at = now + ROBUSTNESS * _LAST_MEMBER_INTERVAL
        return self._ask_after(end, group, now)

    def _ask_after(self, end: End, group: str, now: float) -> list[Emit]:
        self._port(end).groups[group].queries_left -= 1
        self._set_timer(end, group, now + _LAST_MEMBER_INTERVAL)
        return self._queries(end, group, _LAST_MEMBER_INTERVAL)

    def _queries(self, end: End, group: str | None, response_time: float) -> list[Emit]:
        """A snooping switch sends no report towards 0.0.0.0 (RFC 4541, 2.1.1).

        Yet that is the only sender that a host with a reverse-path filter takes from outside its
        own network, so such a host is asked from both.
        """
        senders = [self._address] if self._port(end).on_our_network else [self._address, "0.0.0.0"]
        return [
            Emit(*end, igmp.query(each, group, response_time, self._interval)) for each in senders
        ]

    def _set_timer(self, end: End, group: str, at: float) -> None:
        self._port(end).groups[group].timer_at = at
        heapq.heappush(self._timers, (at, end, group))

    def _port(self, end: End) -> _Port:
        ports = self._ports.setdefault(end[0], {})
        if end[1] not in ports:
            ports[end[1]] = _Port()
        return ports[end[1]]


def _admit(port: _Port, now: float) -> bool:
    port.tokens = min(_BURST, port.tokens + (now - port.counted_at) * CHANGES_PER_SECOND)
    port.counted_at = now
    if port.tokens < 1:
        return False
    port.tokens -= 1
    return True
