"""What clients can ask of the controller. Changes take turns under one lock; reads need none."""

import secrets
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any
from weakref import WeakValueDictionary

from controller_app.core.cross_connects.flow_tables import FlowTables, Switches
from controller_app.core.cross_connects.flows import Table, control_flows
from controller_app.core.cross_connects.tracing import Trace, trace
from controller_app.core.errors import Conflict, NotFound, StoreError
from controller_app.core.path_computation import PathComputation, Router
from controller_app.core.provisioning import Provisioning
from controller_app.core.reconciliation import Reconciliation
from controller_app.core.reports import SwitchReports
from controller_app.core.restoration import Restoration
from controller_app.core.sessions.groups import checked_group, free_group
from controller_app.core.sessions.session import (
    NO_CLIENT_PORT,
    Session,
    SessionRequest,
    refit,
)
from controller_app.core.settings import Settings
from controller_app.core.storage.sqlite import Store
from controller_app.core.telemetry.events import EventLog
from controller_app.core.telemetry.metrics import Metrics
from controller_app.core.view import View
from optical_model import Blocked, InvalidInput, LightForest, route

MAX_SESSIONS = 10_000


class Controller:
    """`route_slowly` is `route` run somewhere that does not hold up the caller's event loop."""

    def __init__(
        self,
        switches: Switches,
        reports: SwitchReports,
        store: Store,
        settings: Settings,
        clock: Callable[[], float] = time.monotonic,
        route_slowly: Router = route,
    ) -> None:
        self.settings = settings
        self.events = events = EventLog()
        self.metrics = metrics = Metrics()
        self.reports = reports
        flow_tables = FlowTables(switches, control_flows(settings.igmp))
        self.provisioning = provisioning = Provisioning(
            reports.discovery, flow_tables, store, events
        )
        self.view = View(provisioning, reports.discovery, metrics)
        self._reconciliation = Reconciliation(
            switches,
            provisioning,
            flow_tables,
            reports,
            events,
            metrics,
            settings.audit_interval,
            clock,
        )
        self.restoration = Restoration(
            provisioning, self._reconciliation, reports, events, metrics, clock
        )
        self._paths = PathComputation(
            provisioning, self._writing, self._check, route_slowly, settings.exact_time_limit
        )
        self._switches = switches
        self._clock = clock
        self._writer = threading.Lock()
        self._keys_in_use: WeakValueDictionary[str, threading.Lock] = WeakValueDictionary()
        if settings.igmp:
            for session in self.provisioning.sessions.values():
                for name in session.listeners:
                    self.reports.memberships.add(
                        self.provisioning.wiring.dpids[name], session.group, clock()
                    )

    def maintain(self) -> None:
        """Act on what the reports has learnt. To be called when it has, and about once a second."""
        with self._writing():
            self._reconciliation.audit()

    def session(self, session_id: str) -> Session:
        if session_id not in self.provisioning.sessions:
            raise NotFound(f"there is no session {session_id!r}")
        return self.provisioning.sessions[session_id]

    def plan(self, request: SessionRequest) -> LightForest:
        """The forest that this request would get now."""
        return self._paths.plan(self._with_algorithm(request))

    def create(self, request: SessionRequest, idempotency_key: str | None = None) -> Session:
        """Light a new session, or return the one that this key has made already."""
        if not idempotency_key:
            return self._create(request)
        digest = request.digest()
        # A retry that overtakes the first try waits for its outcome.
        with self._keys_in_use.setdefault(idempotency_key, threading.Lock()):
            earlier = self._made_by(idempotency_key, digest)
            return earlier or self._create(request, idempotency_key, digest)

    def join(self, session_id: str, name: str) -> Session:
        with self._counting_blocks(), self._writing():
            session = self.session(session_id)
            if name not in session.requested:
                self.provisioning.network.require(name)
                grown = self._refit(replace(session, requested=(*session.requested, name)))
                if name in grown.unreachable and name not in session.members:
                    raise Blocked({name: grown.unreachable[name]})
                self._commit(session_id, grown)
        return self.session(session_id)

    def leave(self, session_id: str, name: str) -> Session:
        """Ends both kinds of membership. A host that still listens returns with its next report."""
        with self._writing():
            session = self.session(session_id)
            self.provisioning.network.require(name)
            if name in session.members:
                requested, listeners = (
                    tuple(each for each in names if each != name)
                    for names in (session.requested, session.listeners)
                )
                shrunk = self._refit(replace(session, requested=requested, listeners=listeners))
                self._commit(session_id, shrunk)
                self.reports.memberships.remove(self.provisioning.wiring.dpids[name], session.group)
        return self.session(session_id)

    def delete(self, session_id: str) -> None:
        with self._writing():
            self._commit(self.session(session_id).id, None)

    def override(self, name: str, changes: Mapping[str, Any]) -> None:
        """Set some of a node's capabilities. None gives the say back to the switch."""
        with self._writing():
            provisioning, discovery = self.provisioning, self.reports.discovery
            provisioning.network.require(name)
            dpid = provisioning.wiring.dpids[name]
            if (dpid, changes.get("client")) in provisioning.wiring.peers:
                raise Conflict(f"port {changes['client']} of {name} is a fibre")
            if changes.get("client") not in (None, *discovery.switches[dpid].ports):
                raise Conflict(f"{name} has no port {changes['client']}")
            before = discovery.switches[dpid].overrides
            discovery.override(dpid, replace(before, **changes))
            try:
                provisioning.save(layout=discovery.layout())
            except StoreError:
                discovery.override(dpid, before)
                raise
            self.restoration.settle()
            self.events.publish("node.changed", f"node {name} changed: {dict(changes)}", node=name)

    def trace(self, session_id: str) -> tuple[Session, Trace]:
        """Follow a session's light through the flows that the switches report now."""
        with self._writing():
            session, wiring = self.session(session_id), self.provisioning.wiring
            if not session.members:
                return session, Trace()
            tables: dict[int, Table] = {}
            asked: set[str] = set()
            unread = session.nodes()
            while unread:  # stray light may lead to switches that the session does not know
                tables |= self._switches.read([wiring.dpids[n] for n in unread], ours_only=False)
                asked |= unread
                cut = self.provisioning.network.graph.cut
                found = trace(session.forest.source, session.group, tables, wiring, cut)
                unread = {stop["node"] for stop in found.stops} - asked
            return session, found

    @contextmanager
    def _writing(self) -> Iterator[None]:
        # Settling first gives restoration the right of way over any queue of requests.
        with self._writer:
            self.restoration.settle()
            try:
                yield
            finally:
                self.restoration.settle(sessions_changed=True)

    @contextmanager
    def _counting_blocks(self) -> Iterator[None]:
        try:
            yield
        except Blocked:
            self.metrics.blocked.inc()
            raise

    def _create(
        self, request: SessionRequest, key: str | None = None, digest: str | None = None
    ) -> Session:
        started = self._clock()
        request = self._with_algorithm(request)
        with self._counting_blocks(), self._paths.forest_for(request) as forest:
            session = self._open(request, forest, key, digest)
            self.metrics.setup.observe(self._clock() - started)
        return self.session(session.id)

    def _with_algorithm(self, request: SessionRequest) -> SessionRequest:
        return request if request.algorithm else replace(request, algorithm=self.settings.algorithm)

    def _check(self, request: SessionRequest) -> None:
        self.provisioning.network.require(request.source, *request.destinations)
        clients = self.provisioning.wiring.clients
        if clients[request.source] is None:
            raise InvalidInput(f"{request.source} cannot be a source: {NO_CLIENT_PORT}")
        if portless := [name for name in request.destinations if clients[name] is None]:
            raise Blocked(dict.fromkeys(portless, NO_CLIENT_PORT))
        if request.group is not None:
            group = checked_group(request.group)
            for session in self.provisioning.sessions.values():
                if session.group == group:
                    raise Conflict(f"group {group} belongs to session {session.id}")

    def _made_by(self, key: str | None, digest: str | None) -> Session | None:
        for session in self.provisioning.sessions.values() if key else ():
            if session.idempotency_key == key:
                if session.request_digest != digest:
                    raise InvalidInput("this Idempotency-Key was used for a different request")
                return session
        return None

    def _open(
        self, request: SessionRequest, forest: LightForest, key: str | None, digest: str | None
    ) -> Session:
        sessions = self.provisioning.sessions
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
        if listeners := self.restoration.listeners(session):
            session = self._refit(replace(session, listeners=listeners))
        self._commit(session.id, session)
        return self.session(session.id)

    def _refit(self, session: Session) -> Session:
        return refit(session, self.provisioning.network, self.provisioning.wiring.clients)

    def _commit(self, session_id: str, session: Session | None) -> None:
        if session:
            self.provisioning.stage(session)
        self.provisioning.commit({session_id: session}, requested=True)
