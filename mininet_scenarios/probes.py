"""Numbered UDP packets, and a count of where they arrive."""

from __future__ import annotations

import secrets
import selectors
import socket
import struct
import threading
import time
from collections import defaultdict
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from itertools import groupby

from controller_app.client import Session
from mininet_scenarios.lab import Lab
from mininet_scenarios.processes import wait_until

PORT = 5004
_PAYLOAD = struct.Struct("!8sI")  # the stream's mark, and the packet's number
_DESTINATION = slice(14 + 16, 14 + 20)
_PAYLOAD_AT = 14 + 20 + 8
_ETH_P_IP = 0x0800
_SO_RCVBUFFORCE = 33
_SETTLE = 0.2  # seconds for packets on their way to arrive

Addresses = tuple[str, str] | tuple[str, str, str | None]  # source, group and backup group


@dataclass(frozen=True)
class Delivery:
    """What one host got of some packets. Of a protected session, either copy will do.

    Attributes
    ----------
    expected
        The packets that were sent.
    received
        The distinct packets that arrived.
    duplicated
        How often the same copy of a packet arrived again.
    outage
        The longest run of lost packets, in seconds.
    copies
        Of a protected session, two more deliveries: what came addressed to its ``group``, and to
        its ``backup_group``.
    """

    expected: int
    received: int
    duplicated: int
    outage: float
    copies: tuple[Delivery, ...] = ()

    @property
    def lost(self) -> int:
        """The packets that did not arrive."""
        return self.expected - self.received


@dataclass
class Stream:
    """Packets sent to `group`. What arrives addressed to `backup_group` is kept apart."""

    source: str
    group: str
    limit: float
    sent_at: list[float] = field(default_factory=list)  # by packet number
    arrivals: defaultdict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    backup_group: str | None = None
    backup_arrivals: defaultdict[str, list[int]] = field(default_factory=lambda: defaultdict(list))

    @property
    def sent(self) -> int:
        return len(self.sent_at)

    def stop(self) -> None:
        self.limit = 0

    def copies(self, host: str) -> list[list[int]]:
        """The numbers that reached a host, for each group that the session has."""
        both = (self.arrivals, self.backup_arrivals) if self.backup_group else (self.arrivals,)
        return [each.get(host, []) for each in both]

    def reached(self, host: str) -> bool:
        return any(self.copies(host))

    def delivery(self, host: str, first: int = 0, end: int | None = None) -> Delivery:
        """What a host got of the packets numbered from `first` up to `end`."""
        numbers = range(self.sent)[first:end]
        copies = [[number for number in copy if number in numbers] for copy in self.copies(host)]
        merged = self._merged(numbers, *copies)
        if not self.backup_group:
            return merged
        return replace(merged, copies=tuple(self._merged(numbers, copy) for copy in copies))

    def _merged(self, numbers: range, *copies: list[int]) -> Delivery:
        got = {number for copy in copies for number in copy}
        gaps = (list(run) for arrived, run in groupby(numbers, got.__contains__) if not arrived)
        outage = max(
            (self.sent_at[min(gap[-1] + 1, self.sent - 1)] - self.sent_at[gap[0]] for gap in gaps),
            default=0.0,
        )
        duplicated = sum(len(copy) - len(set(copy)) for copy in copies)
        return Delivery(len(numbers), len(got), duplicated, outage)


class Probes:
    """A context manager that sends streams and listens on every host of a lab.

    It listens with packet sockets, which join no group. So it sees any leak, and IGMP does
    not make members of the listeners.
    """

    def __init__(self, lab: Lab, rate: float = 200) -> None:
        self._lab = lab
        self._interval = 1 / rate
        self._streams: dict[bytes, tuple[Stream, socket.socket]] = {}
        self._selector = selectors.DefaultSelector()
        self._running = True
        self._failure: OSError | None = None
        self._thread = threading.Thread(target=self._work, daemon=True)

    def __enter__(self) -> Probes:
        with ExitStack() as stack:
            stack.enter_context(self._selector)
            for name in self._lab.network.nodes:
                with self._lab.at_host(name):
                    listener = stack.enter_context(socket.socket(socket.AF_PACKET, socket.SOCK_RAW))
                    listener.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, 2**22)
                    listener.bind((str(self._lab.host(name).defaultIntf()), _ETH_P_IP))
                self._selector.register(listener, selectors.EVENT_READ, (name, listener))
            self._sockets = stack.pop_all()
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        with self._sockets:
            for stream, _sender in self._streams.values():
                stream.stop()
            time.sleep(_SETTLE)
            self._running = False
            self._thread.join()
        if self._failure:
            raise self._failure

    def start(
        self, source: str, group: str, packets: int | None = None, backup_group: str | None = None
    ) -> Stream:
        """Send from a node's host to a group: so many packets, or until stopped."""
        with self._lab.at_host(source):
            sender = self._sockets.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_LOOP, 0)
        limit = float("inf") if packets is None else packets
        stream = Stream(source, group, limit, backup_group=backup_group)
        self._streams = self._streams | {secrets.token_bytes(8): (stream, sender)}
        return stream

    def _work(self) -> None:
        due = time.monotonic()
        try:
            while self._running:
                if time.monotonic() >= due:
                    due = max(due + self._interval, time.monotonic())
                    self._send()
                for key, _ in self._selector.select(min(0.05, max(0, due - time.monotonic()))):
                    self._receive(*key.data)
        except OSError as error:
            self._failure = error

    def _send(self) -> None:
        for mark, (stream, sender) in self._streams.items():
            if stream.sent < stream.limit:
                sender.sendto(_PAYLOAD.pack(mark, stream.sent), (stream.group, PORT))
                stream.sent_at.append(time.monotonic())

    def _receive(self, host: str, listener: socket.socket) -> None:
        with suppress(BlockingIOError):
            while True:
                frame = listener.recv(2048, socket.MSG_DONTWAIT)
                if len(frame) >= _PAYLOAD_AT + _PAYLOAD.size:
                    mark, number = _PAYLOAD.unpack_from(frame, _PAYLOAD_AT)
                    if mark in self._streams:
                        stream = self._streams[mark][0]
                        is_backup = socket.inet_ntoa(frame[_DESTINATION]) == stream.backup_group
                        arrivals = stream.backup_arrivals if is_backup else stream.arrivals
                        arrivals[host].append(number)


def addresses_of(session: Session) -> tuple[str, str, str | None]:
    return session["source"], session["group"], session.get("backup_group")


def send_bursts(lab: Lab, sessions: Iterable[Addresses], packets: int = 100) -> list[Stream]:
    """Send so many packets for each session, all at once, and wait for them."""
    with Probes(lab) as probes:
        streams = [
            probes.start(source, group, packets, *backup) for source, group, *backup in sessions
        ]
        wait_until(lambda: all(s.sent == packets for s in streams), "the probes", 30 + packets / 50)
    return streams
