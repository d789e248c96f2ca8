"""The control channels: who is connected, and requests that wait for their answers."""

import logging
import time
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import eventlet
from eventlet.event import Event

from controller_app.core.cross_connects.flows import FlowMod, Table
from controller_app.core.reports import SwitchReports
from controller_app.runtime import messages
from controller_app.runtime.framework import handler, ofp, parser
from topology_discovery.live.discovery import Frames

log = logging.getLogger("lightforest")

_MISSED_ECHOES = 5  # this many in a row, and a channel is lost
_GONE = "is not connected"


@dataclass
class _Round:
    """One request to each of several switches."""

    waiting: set[int]
    failures: dict[int, str] = field(default_factory=dict)
    entries: dict[int, list[Any]] = field(default_factory=dict)
    done: Any = field(default_factory=Event)
    last_answer: float = field(default_factory=time.monotonic)

    def finish(self, dpid: int) -> None:
        if dpid in self.waiting:
            self.waiting.remove(dpid)
            if not self.waiting:
                self.done.send()


@dataclass(eq=False)
class _Channel:
    datapath: Any
    described: bool = False  # the handshake is over, and the reports knows the switch
    missed_echoes: int = 0
    rounds: dict[int, _Round] = field(default_factory=dict)  # by xid
    suspected: bool = False  # of being a second switch with a dpid in use

    def next_xid(self) -> int:
        self.datapath.xid = self.datapath.xid % ofp.MAX_XID + 1
        return int(self.datapath.xid)

    def send_if_free(self, data: bytes) -> None:
        """The framework's queue blocks when it is full, and a handler must not."""
        queue = self.datapath.send_q
        if queue is not None and not queue.full():
            self.datapath.send(data)

    def close(self) -> None:
        self.datapath.close()
        self.send_if_free(b"")  # os-ken's sending thread ends only when it is woken


class Channels:
    """The `Switches` that the session logic drives.

    A second connection with a dpid in use is held in its handshake until the first is gone. It
    may be the same switch coming back, or another one. Closing either would make two switches
    take turns for ever, which is what Ryu's own apps do if the handshake is let finish.
    """

    def __init__(self, reports: SwitchReports, timeout: float) -> None:
        self._reports = reports
        self._timeout = timeout
        self._active: dict[int, _Channel] = {}
        self._waiting: list[_Channel] = []
        self._open: dict[Any, _Channel] = {}  # every connection, by its datapath

    def apply(self, changes: Mapping[int, list[FlowMod]]) -> dict[int, str]:
        def request(channel: _Channel, xid: int) -> bytes:
            mods = (messages.flow_mod(mod, xid) for mod in changes[channel.datapath.id])
            return b"".join(mods) + messages.message(ofp.OFPT_BARRIER_REQUEST, xid)

        return self._ask(changes, request).failures

    def read(self, dpids: Collection[int], ours_only: bool = True) -> dict[int, Table]:
        def request(channel: _Channel, xid: int) -> bytes:
            asking = messages.flow_request(channel.datapath, xid, ours_only)
            return asking + messages.message(ofp.OFPT_BARRIER_REQUEST, xid)

        answers = self._ask(dpids, request)
        return {
            dpid: messages.table_of(entries)
            for dpid, entries in answers.entries.items()
            if dpid not in answers.failures
        }

    def emit(self, dpid: int, frames: Frames) -> None:
        if frames and dpid in self._active:
            data = b"".join(messages.packet_out(port, frame) for port, frame in frames)
            self._active[dpid].send_if_free(data)

    def is_active(self, datapath: Any) -> bool:
        channel = self._channel_of(datapath)
        return channel is not None and channel.described

    def opened(self, datapath: Any) -> None:
        self._open[datapath] = _Channel(datapath)

    def introduced(self, datapath: Any) -> None:
        """A new connection has told its dpid."""
        rival = self._active.get(datapath.id)
        channel = self._open.get(datapath)
        if channel is None or channel is rival or channel in self._waiting:
            return
        if rival is None:
            self._active[datapath.id] = channel
            return
        self._waiting.append(channel)
        if datapath.state == handler.CONFIG_DISPATCHER:
            datapath.state = handler.HANDSHAKE_DISPATCHER
        # Unless the old channel answers its next echo request, it is dead.
        rival.missed_echoes = max(rival.missed_echoes, _MISSED_ECHOES - 1)

    def described(self, datapath: Any, description: str) -> None:
        channel = self._channel_of(datapath)
        if channel and not channel.described and datapath.state == handler.MAIN_DISPATCHER:
            channel.described = True
            ports = datapath.ports.values()
            up = {p.port_no: messages.is_up(p) for p in ports if p.port_no <= ofp.OFPP_MAX}
            self._reports.connected(datapath.id, description, up)

    def closed(self, datapath: Any, cause: str = _GONE) -> None:
        self._open.pop(datapath, None)
        self._waiting = [each for each in self._waiting if each.datapath is not datapath]
        if channel := self._channel_of(datapath):
            del self._active[datapath.id]
            for pending in channel.rounds.values():
                if datapath.id in pending.waiting:
                    pending.failures[datapath.id] = cause
                    pending.finish(datapath.id)
            if channel.described:
                self._reports.disconnected(datapath.id)
            self._promote(datapath.id)

    def answered(self, reply: Any) -> None:
        """Take a barrier reply, flow statistics or an error."""
        dpid = reply.datapath.id
        pending = self._active[dpid].rounds.get(reply.xid)
        if pending is None:
            return
        pending.last_answer = time.monotonic()
        if reply.msg_type == ofp.OFPT_BARRIER_REPLY:
            pending.finish(dpid)
        elif reply.msg_type == ofp.OFPT_ERROR:
            pending.failures.setdefault(dpid, messages.error_text(reply))
        else:
            pending.entries.setdefault(dpid, []).extend(reply.body)

    def echoed(self, dpid: int) -> None:
        self._active[dpid].missed_echoes = 0
        self._reports.heard(dpid)

    def check_liveness(self, turn: int, turns: int) -> None:
        """Send echo requests to one share of the switches, and drop those that stay silent."""
        for channel in list(self._active.values())[turn::turns]:
            if channel.missed_echoes >= _MISSED_ECHOES:
                self._drop(channel, "stopped answering")
            else:
                channel.missed_echoes += 1
                channel.send_if_free(messages.message(ofp.OFPT_ECHO_REQUEST, 0))
        for channel in list(self._open.values()):
            if channel.datapath.socket.fileno() < 0:  # os-ken says so only after its next send
                self._drop(channel, _GONE)
        for channel in self._waiting:
            rival = self._active[channel.datapath.id]
            if not channel.suspected and not rival.missed_echoes:
                channel.suspected = True
                log.error(
                    "two switches have the same dpid %016x: using the one at %s, and not %s",
                    *(channel.datapath.id, rival.datapath.address, channel.datapath.address),
                )

    def _channel_of(self, datapath: Any) -> _Channel | None:
        channel = self._active.get(datapath.id)
        return channel if channel and channel.datapath is datapath else None

    def _ask(self, dpids: Collection[int], request: Callable[[_Channel, int], bytes]) -> _Round:
        known = {dpid: self._active.get(dpid) for dpid in dpids}
        channels = {dpid: each for dpid, each in known.items() if each and each.described}
        pending = _Round(set(channels), {dpid: _GONE for dpid in dpids if dpid not in channels})
        asked = [(channel, channel.next_xid()) for channel in channels.values()]
        for channel, xid in asked:
            channel.rounds[xid] = pending
        # Those with a full queue go last, so that only they run out of time.
        asked.sort(
            key=lambda each: bool(each[0].datapath.send_q and each[0].datapath.send_q.full())
        )
        try:
            with eventlet.Timeout(self._timeout, False):
                for channel, xid in asked:
                    channel.datapath.send(request(channel, xid))
            # The time counts from the latest answer, as parsing large ones is our own delay.
            while (
                pending.waiting
                and (left := pending.last_answer + self._timeout - time.monotonic()) > 0
            ):
                pending.done.wait(left)
            # A switch that is late may still act at any time. Only a new connection, on which
            # its flows are read afresh, tells what it holds.
            for dpid in list(pending.waiting):
                self._drop(channels[dpid], f"did not confirm within {self._timeout:g} s")
        finally:
            for channel, xid in asked:
                del channel.rounds[xid]
        return pending

    def _promote(self, dpid: int) -> None:
        """Let a waiting connection take up its handshake again."""
        if channel := next((each for each in self._waiting if each.datapath.id == dpid), None):
            self._waiting.remove(channel)
            self._active[dpid] = channel
            if channel.datapath.state != handler.DEAD_DISPATCHER:
                channel.datapath.state = handler.CONFIG_DISPATCHER
                channel.datapath.send_msg(parser.OFPPortDescStatsRequest(channel.datapath, 0))

    def _drop(self, channel: _Channel, cause: str) -> None:
        self.closed(channel.datapath, cause)
        eventlet.spawn_n(channel.close)  # closing queues an event, which may block
