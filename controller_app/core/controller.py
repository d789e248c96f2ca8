"""What clients can ask of the controller. Changes take turns under one lock; reads need none."""

import hashlib
import itertools
import secrets
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import asdict, replace
from typing import Any

from controller_app.core.errors import Conflict, NotFound, StoreError
from controller_app.core.events import EventLog
from controller_app.core.fabric import Fabric, Switches
from controller_app.core.flows import Table, control_flows
from controller_app.core.ledger import Ledger
from controller_app.core.metrics import Metrics
from controller_app.core.monitor import Monitor
from controller_app.core.sessions import (
    NO_CLIENT_PORT,
    Session,
    SessionRequest,
    checked_group,
    free_group,
    refit,
)
from controller_app.core.settings import Settings
from controller_app.core.store import Store
from controller_app.core.tracing import Trace, trace
from controller_app.core.upkeep import Upkeep
from optical_model import Blocked, InvalidInput, LightForest, OpticalNetwork, route
from optical_model.routing import find_algorithm
from topology_discovery.live.inventory import Inventory

MAX_SESSIONS = 10_000
_SOLVES = 3  # for one request, if the network changes each time before the answer comes


class Controller:
    """`route_slowly` is `route` run somewhere that does not hold up the caller's event loop."""

    def __init__(
        self,
        switches: Switches,
        store: Store,
        settings: Settings,
        inventory: Inventory | None = None,
        clock: Callable[[], float] = time.monotonic,
        route_slowly: Callable[..., LightForest] = route,
    ) -> None:
        self.settings = settings
        self.events = EventLog()
        self.metrics = Metrics()
        self.monitor = Monitor(switches, settings, inventory, clock)
        fabric = Fabric(switches, control_flows(settings.igmp))
        self.ledger = Ledger(self.monitor.discovery, fabric, store, self.events)
        self.upkeep = Upkeep(
            self.ledger,
            fabric,
            self.monitor,
            self.events,
            self.metrics,
            settings.audit_interval,
            clock,
        )
        self.monitor.in_use = self._switches_in_use
        self._switches = switches
        self._clock = clock
        self._route_slowly = route_slowly
        self._writer = threading.Lock()
        self._turns: defaultdict[str, threading.Lock] = defaultdict(threading.Lock)
        if settings.igmp:
            for session in self.ledger.sessions.values():
                for name in session.listeners:
                    self.monitor.memberships.add(
                        self.ledger.wiring.dpids[name], session.group, clock()
                    )

    def maintain(self) -> None:
        """Act on what the monitor has learnt. To be called when it has, and about once a second."""
        with self._writing():
            self.upkeep.audit()

    def session(self, session_id: str) -> Session:
        if session_id not in self.ledger.sessions:
            raise NotFound(f"there is no session {session_id!r}")
        return self.ledger.sessions[session_id]

    def plan(self, request: SessionRequest) -> LightForest:
        """The forest that this request would get now."""
        request = self._with_algorithm(request)
        with self._writing():
            self._check(request)
            if not find_algorithm(request.algorithm).slow:
                return self._route(route, self.ledger.network, request)
            snapshot = self.ledger.network.copy()
        return self._route(self._route_slowly, snapshot, request)

    def create(self, request: SessionRequest, idempotency_key: str | None = None) -> Session:
        """Light a new session, or return the one that this key has made already."""
        started = self._clock()
        digest = (
            hashlib.sha256(repr(asdict(request)).encode()).hexdigest() if idempotency_key else None
        )
        request = self._with_algorithm(request)
        slow = find_algorithm(request.algorithm).slow
        forest = None
        # Slow requests queue among themselves, or they would all pick the same channels.
        with self._counting_blocks(), self._turns[request.algorithm] if slow else nullcontext():
            for attempt in itertools.count():
                with self._writing():
                    if earlier := self._made_by(idempotency_key, digest):
                        return earlier
                    self._check(request)
                    network = self.ledger.network
                    if not slow:
                        forest = self._route(route, network, request)
                    elif forest and not network.fits(forest):
                        forest = self._hurry(request, forest) if attempt == _SOLVES else None
                    if forest:
                        session = self._open(request, forest, idempotency_key, digest)
                        self.metrics.setup.observe(self._clock() - started)
                        break
                    snapshot = network.copy()
                # The lock is free meanwhile, so the answer must be checked when it comes.
                forest = self._route(self._route_slowly, snapshot, request)
        return session

    def join(self, session_id: str, name: str) -> Session:
        with self._counting_blocks(), self._writing():
            session = self.session(session_id)
            if name not in session.requested:
                self.ledger.network.require(name)
                grown = self._refit(replace(session, requested=(*session.requested, name)))
                if name in grown.unreachable and name not in session.members:
                    raise Blocked({name: grown.unreachable[name]})
                self._commit(session_id, grown)
            return self.session(session_id)

    def leave(self, session_id: str, name: str) -> Session:
        """Ends both kinds of membership. A host that still listens returns with its next report."""
        with self._writing():
            session = self.session(session_id)
            self.ledger.network.require(name)
            if name in session.members:
                requested, listeners = (
                    tuple(each for each in names if each != name)
                    for names in (session.requested, session.listeners)
                )
                shrunk = self._refit(replace(session, requested=requested, listeners=listeners))
                self.ledger.stage(shrunk)
                self.ledger.commit({session_id: shrunk}, requested=True)
                self.monitor.memberships.remove(self.ledger.wiring.dpids[name], session.group)
                self.upkeep.settle(sessions_changed=True)
            return self.session(session_id)

    def delete(self, session_id: str) -> None:
        with self._writing():
            self._commit(self.session(session_id).id, None)

    def override(self, name: str, changes: Mapping[str, Any]) -> None:
        """Set some of a node's capabilities. None gives the say back to the switch."""
        with self._writing():
            ledger, discovery = self.ledger, self.monitor.discovery
            ledger.network.require(name)
            dpid = ledger.wiring.dpids[name]
            if (dpid, changes.get("client")) in ledger.wiring.peers:
                raise Conflict(f"port {changes['client']} of {name} is a fibre")
            if changes.get("client") not in (None, *discovery.switches[dpid].ports):
                raise Conflict(f"{name} has no port {changes['client']}")
            before = discovery.switches[dpid].overrides
            discovery.override(dpid, replace(before, **changes))
            try:
                ledger.save(layout=discovery.layout())
            except StoreError:
                discovery.override(dpid, before)
                raise
            self.upkeep.settle()
            self.events.publish("node.changed", f"node {name} changed: {dict(changes)}", node=name)

    def trace(self, session_id: str) -> tuple[Session, Trace]:
        """Follow a session's light through the flows that the switches report now."""
        with self._writing():
            session, wiring = self.session(session_id), self.ledger.wiring
            if not session.members:
                return session, Trace()
            tables: dict[int, Table] = {}
            asked: set[str] = set()
            unread = session.nodes()
            while unread:  # stray light may lead to switches that the session does not know
                tables |= self._switches.read([wiring.dpids[n] for n in unread], ours_only=False)
                asked |= unread
                cut = self.ledger.network.graph.cut
                found = trace(session.forest.source, session.group, tables, wiring, cut)
                unread = {stop["node"] for stop in found.stops} - asked
            return session, found

    @contextmanager
    def _writing(self) -> Iterator[None]:
        # Settling first gives restoration the right of way over any queue of requests.
        with self._writer:
            self.upkeep.settle()
            try:
                yield
            finally:
                self.upkeep.settle()

    @contextmanager
    def _counting_blocks(self) -> Iterator[None]:
        try:
            yield
        except Blocked:
            self.metrics.blocked.inc()
            raise

    def _with_algorithm(self, request: SessionRequest) -> SessionRequest:
        return request if request.algorithm else replace(request, algorithm=self.settings.algorithm)

    def _hurry(self, request: SessionRequest, stale: LightForest) -> LightForest:
        """Route under the lock, within a step budget, when slower answers keep coming too late."""
        forest = self._route(route, self.ledger.network, replace(request, algorithm="hslt-plus"))
        return replace(
            forest, algorithm=stale.algorithm, proven=None if stale.proven is None else False
        )

    def _check(self, request: SessionRequest) -> None:
        self.ledger.network.require(request.source, *request.destinations)
        clients = self.ledger.wiring.clients
        if clients[request.source] is None:
            raise InvalidInput(f"{request.source} cannot be a source: {NO_CLIENT_PORT}")
        if portless := [name for name in request.destinations if clients[name] is None]:
            raise Blocked(dict.fromkeys(portless, NO_CLIENT_PORT))
        if request.group is not None:
            group = checked_group(request.group)
            for session in self.ledger.sessions.values():
                if session.group == group:
                    raise Conflict(f"group {group} belongs to session {session.id}")

    def _route(
        self, router: Callable[..., LightForest], network: OpticalNetwork, request: SessionRequest
    ) -> LightForest:
        return router(
            network,
            request.source,
            request.destinations,
            request.algorithm,
            time_limit=self.settings.exact_time_limit,
            **request.limits,
        )

    def _made_by(self, key: str | None, digest: str | None) -> Session | None:
        for session in self.ledger.sessions.values() if key else ():
            if session.idempotency_key == key:
                if session.request_digest != digest:
                    raise InvalidInput("this Idempotency-Key was used for a different request")
                return session
        return None

    def _open(
        self, request: SessionRequest, forest: LightForest, key: str | None, digest: str | None
    ) -> Session:
        sessions = self.ledger.sessions
        if len(sessions) >= MAX_SESSIONS:
            raise Conflict(f"there are {MAX_SESSIONS} sessions already, which is the limit")
        group = request.group or free_group({session.group for session in sessions.values()})
        session = Session(
            secrets.token_hex(6),
            group,
            forest,
            request.limits,
            forest.destinations,
            idempotency_key=key,
            request_digest=digest,
        )
        if listeners := self.upkeep.listeners(session):
            session = self._refit(replace(session, listeners=listeners))
        self._commit(session.id, session)
        return self.session(session.id)

    def _refit(self, session: Session) -> Session:
        return refit(session, self.ledger.network, self.ledger.wiring.clients)

    def _commit(self, session_id: str, session: Session | None) -> None:
        if session:
            self.ledger.stage(session)
        self.ledger.commit({session_id: session}, requested=True)
        self.upkeep.settle(sessions_changed=session is None)

    def _switches_in_use(self) -> set[int]:
        """The switches that sessions name, and those that a change under way may be using."""
        wiring = self.ledger.wiring
        named = set().union(*(session.nodes() for session in self.ledger.sessions.values()))
        return {wiring.dpids[name] for name in named} | (wiring.names.keys() - self.ledger.frozen)
