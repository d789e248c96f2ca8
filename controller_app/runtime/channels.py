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

_TWIN = "holds another app's flow with the same match and priority"


@dataclass
class _Round:
    """One request to each of several switches."""

    waiting: set[int]
    failures: dict[int, str] = field(default_factory=dict)
    barriers: dict[int, int] = field(default_factory=dict)  # how many each has yet to answer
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

        def request(dpid: int, xid: int) -> list[bytes]:
            asking = (messages.flow_request(xid, like=rule) for rule, _ in changes[dpid].additions)
            parts = [
                b"".join(messages.flow_mod(mod, xid) for mod in part)
                for part in changes[dpid]
                if part
            ]
            return [b"".join([*asking, *parts[:1]]), *parts[1:]]

        answers = self._ask(changes, request, drop_late=True)
        for dpid, replies in answers.replies.items():
            added = {rule for rule, _ in changes[dpid].additions}
            entries = messages.flow_entries(replies)
            if undoing := b"".join(messages.put_back(entry, added) for entry in entries):
                self._send_and_wait(dpid, undoing)
                answers.failures.setdefault(dpid, _TWIN)
        return answers.failures

    def read(self, dpids: Collection[int], ours_only: bool = True) -> dict[int, Table]:
        def request(dpid: int, xid: int) -> list[bytes]:
            return [messages.flow_request(xid, ours_only)]

        # A trace must change nothing, however slow a switch is with other apps' flows.
        answers = self._ask(dpids, request, drop_late=ours_only)
        answered = (dpid for dpid in answers.replies if dpid not in answers.failures)
        return {dpid: _table_of(answers.replies[dpid]) for dpid in answered}

    def send(self, orders: Iterable[Order]) -> None:
        if self._may_act():
            self._connections.send(list(orders))

    def take_reply(self, datapath: Any, xid: int, reply: bytes) -> bool:
        """Note a barrier reply, an error or some flows. Returns whether nobody else needs it."""
        pending, dpid = self._rounds.get((datapath, xid)), datapath.id
        if pending is None:
            return False
        pending.last_answer = time.monotonic()
        kind = messages.kind_of(reply)
        if kind == ofp.OFPT_ERROR:
            pending.failures.setdefault(dpid, messages.error_text(messages.error_of(reply)))
            return False  # it may also say that another controller is the master
        if kind == ofp.OFPT_BARRIER_REPLY:
            pending.barriers[dpid] -= 1
            if not pending.barriers[dpid]:
                pending.finish(dpid)
        else:
            pending.replies.setdefault(dpid, []).append(reply)
        return True

    def _send_and_wait(self, dpid: int, data: bytes) -> None:
        self._ask([dpid], lambda *_: [data], drop_late=True)

    def _ask(
        self, dpids: Collection[int], request: Callable[[int, int], list[bytes]], drop_late: bool
    ) -> _Round:
        """Send each switch the parts of its request, and wait until it has done them all.

        A barrier follows each part, since a switch may reorder whatever none keeps apart.
        """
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
                    parts = request(connection.datapath.id, xid)
                    pending.barriers[connection.datapath.id] = len(parts)
                    connection.datapath.send(barrier.join(parts) + barrier)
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
