"""Requests to switches that wait for their answers."""

import time
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import eventlet
from eventlet.event import Event

from controller_app.core.cross_connects.flows import Difference, Table
from controller_app.core.pacing import paced
from controller_app.runtime import messages
from controller_app.runtime.connections import GONE, Connection, Connections
from controller_app.runtime.framework import ofp
from topology_discovery.live.orders import Order

_BARRIER = messages.message(ofp.OFPT_BARRIER_REQUEST, 0)  # whose reply nobody awaits
_TWIN = "holds another app's flow with the same match and priority"


@dataclass
class _Round:
    """One request to each of several switches."""

    waiting: set[int]
    failures: dict[int, str] = field(default_factory=dict)
    replies: dict[int, list[bytes]] = field(default_factory=dict)  # with flows, unparsed
    done: Any = field(default_factory=Event)
    last_answer: float = field(default_factory=time.monotonic)

    def finish(self, dpid: int, failure: str = "") -> None:
        if dpid in self.waiting:
            self.waiting.remove(dpid)
            if failure:
                self.failures[dpid] = failure
            if not self.waiting:
                self.done.send()


class Channels:
    """The `Switches` that the session logic drives, for as long as `may_act` says so."""

    def __init__(
        self, connections: Connections, timeout: float, may_act: Callable[[], bool]
    ) -> None:
        self._may_act = may_act
        self._connections = connections
        self._timeout = timeout
        self._rounds: dict[tuple[Any, int], _Round] = {}  # by datapath and xid

    def apply(self, changes: Mapping[int, Difference]) -> dict[int, str]:
        """An ADD replaces any flow of the same match and priority, and no flag forbids that.

        Asking first would double the time, so the question goes out with the ADD, and another
        app's flow is put back.
        """

        def request(dpid: int, xid: int) -> bytes:
            asking = (messages.flow_request(xid, like=rule) for rule, _ in changes[dpid].additions)
            parts = (
                b"".join(messages.flow_mod(mod, xid) for mod in part) for part in changes[dpid]
            )
            # A switch may reorder whatever no barrier keeps apart.
            return b"".join(asking) + _BARRIER.join(filter(None, parts))

        answers = self._ask(changes, request, drop_late=True)
        for dpid, replies in answers.replies.items():
            added = {rule for rule, _ in changes[dpid].additions}
            entries = messages.flow_entries(replies)
            if undoing := b"".join(messages.put_back(entry, added) for entry in entries):
                self._send_and_wait(dpid, undoing)
                answers.failures.setdefault(dpid, _TWIN)
        return answers.failures

    def read(self, dpids: Collection[int], ours_only: bool = True) -> dict[int, Table]:
        def request(dpid: int, xid: int) -> bytes:
            return messages.flow_request(xid, ours_only)

        # A trace must change nothing, however slow a switch is with other apps' flows.
        answers = self._ask(dpids, request, drop_late=ours_only)
        answered = (dpid for dpid in answers.replies if dpid not in answers.failures)
        return {dpid: _table_of(answers.replies[dpid]) for dpid in answered}

    def send(self, orders: Iterable[Order]) -> None:
        if self._may_act():
            self._connections.send(list(orders))

    def take_flows(self, datapath: Any, xid: int, reply: bytes) -> bool:
        """Keep a reply with flows if it is to one of our requests."""
        pending = self._rounds.get((datapath, xid))
        if pending:
            pending.last_answer = time.monotonic()
            pending.replies.setdefault(datapath.id, []).append(reply)
        return pending is not None

    def answered(self, reply: Any) -> None:
        """Take a barrier reply or an error."""
        if pending := self._rounds.get((reply.datapath, reply.xid)):
            pending.last_answer = time.monotonic()
            if reply.msg_type == ofp.OFPT_BARRIER_REPLY:
                pending.finish(reply.datapath.id)
            else:
                pending.failures.setdefault(reply.datapath.id, messages.error_text(reply))

    def _send_and_wait(self, dpid: int, data: bytes) -> None:
        self._ask([dpid], lambda *_: data, drop_late=True)

    def _ask(
        self, dpids: Collection[int], request: Callable[[int, int], bytes], drop_late: bool
    ) -> _Round:
        """Send each switch its request and a barrier, and wait for the barriers."""
        active = self._connections.active if self._may_act() else {}
        connections = {dpid: active[dpid] for dpid in dpids if dpid in active}
        pending = _Round(set(connections), {dpid: GONE for dpid in dpids if dpid not in active})
        asked = [
            (c, c.next_xid(), partial(pending.finish, dpid)) for dpid, c in connections.items()
        ]
        for connection, xid, on_close in asked:
            self._rounds[connection.datapath, xid] = pending
            connection.on_close.append(on_close)
        # Those with a full queue go last, so that only they run out of time.
        asked.sort(key=lambda each: _is_full(each[0]))
        try:
            with eventlet.Timeout(self._timeout, False):
                for connection, xid, _ in asked:
                    barrier = messages.message(ofp.OFPT_BARRIER_REQUEST, xid)
                    connection.datapath.send(request(connection.datapath.id, xid) + barrier)
            # The time counts from the latest answer, as a large one is our own delay.
            while (
                pending.waiting
                and (left := pending.last_answer + self._timeout - time.monotonic()) > 0
            ):
                pending.done.wait(left)
            # A switch that is late may still act at any time. Only a new connection, on which
            # its flows are read afresh, tells what it holds.
            for dpid in list(pending.waiting):
                pending.finish(dpid, f"did not confirm within {self._timeout:g} s")
                if drop_late:
                    self._connections.drop(connections[dpid], GONE)
        finally:
            for connection, xid, on_close in asked:
                del self._rounds[connection.datapath, xid]
                connection.on_close.remove(on_close)
        return pending


def _is_full(connection: Connection) -> bool:
    return bool(connection.datapath.send_q and connection.datapath.send_q.full())


def _table_of(replies: list[bytes]) -> Table:
    return dict(map(messages.flow_of, paced(messages.flow_entries(replies))))
