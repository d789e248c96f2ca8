"""What clients can ask of the controller. Changes take turns under one lock; reads need none."""

import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any
from weakref import WeakValueDictionary

from controller_app.core.admission import Admission
from controller_app.core.cross_connects.flow_tables import FlowTables, Switches
from controller_app.core.cross_connects.flows import Table, control_flows
from controller_app.core.cross_connects.tracing import Trace, trace
from controller_app.core.draining import Draining
from controller_app.core.errors import Conflict, StillHeldDown, StoreError
from controller_app.core.lighting import Lighting
from controller_app.core.path_computation import PathComputation, Router
from controller_app.core.provisioning import Provisioning
from controller_app.core.rearranging import Rearranging, Searcher, search_here
from controller_app.core.reconciliation import Reconciliation
from controller_app.core.regrooming import Regrooming
from controller_app.core.reports import SwitchReports
from controller_app.core.reprotection import Reprotection
from controller_app.core.restoration import Restoration
from controller_app.core.room_for_repairs import RoomForRepairs
from controller_app.core.sessions.groups import Groups
from controller_app.core.sessions.session import (
    Session,
    SessionRequest,
    without_member,
)
from controller_app.core.settings import Settings
from controller_app.core.storage.store import Store
from controller_app.core.telemetry.announcements import announce_session, announce_shortfalls
from controller_app.core.telemetry.events import EventLog
from controller_app.core.telemetry.metrics import Metrics
from controller_app.core.view import View
from optical_model import Blocked, InvalidInput, LightForest
from optical_model.routing import route_demand

_WAITS = 20  # for channels in hold-down, if others keep taking them first
_TRACES = 3  # for one request, if the session changes each time meanwhile


class Controller:
    """`route_slowly` and `search_slowly` work where they do not hold up the event loop."""

    def __init__(
        self,
        switches: Switches,
        reports: SwitchReports,
        store: Store,
        settings: Settings,
        clock: Callable[[], float] = time.monotonic,
        sleep: Callable[[float], None] = time.sleep,
        route_slowly: Router = route_demand,
        search_slowly: Searcher = search_here,
    ) -> None:
        self.settings = settings
        self.events = events = EventLog()
        self._metrics = metrics = Metrics()
        self._switches, self._reports = switches, reports
        self._clock, self._sleep = clock, sleep
        self._writer = threading.Lock()
        self._keys_in_use: WeakValueDictionary[str, threading.Lock] = WeakValueDictionary()

        discovery, rest = reports.discovery, settings.channel_rest
        tables = FlowTables(switches, control_flows(settings.igmp))
        self.provisioning = provisioning = Provisioning(discovery, tables, store, rest, clock)
        announce_shortfalls(events, provisioning.sessions.values())
        self.view = View(provisioning, discovery, metrics)
        self.restoration = Restoration(provisioning, tables, reports, events, metrics, clock, sleep)
        self.reconciliation = Reconciliation(
            switches,
            provisioning,
            self.restoration,
            tables,
            reports,
            events,
            metrics,
            self._turn,
            settings.audit_interval,
            clock,
        )
        self.reprotection = Reprotection(provisioning, self.restoration, self._writing, sleep)
        self._groups = Groups(provisioning.sessions.by_group, rest)
        self._admission = Admission(provisioning, discovery, self._groups, settings, clock)
        self._paths = PathComputation(
            provisioning, self._writing, route_slowly, settings.exact_time_limit
        )
        self.regrooming = Regrooming(
            provisioning,
            self._paths,
            events,
            metrics,
            self._writing,
            provisioning.hold_down.pause,
            clock,
            sleep,
        )
        self.rearranging = Rearranging(
            provisioning,
            self.regrooming,
            self._writing,
            search_slowly,
            settings.exact_time_limit,
            clock,
            sleep,
        )
        self.room_for_repairs = RoomForRepairs(
            provisioning, self.restoration, self.rearranging, settings.rearrange, clock
        )
        self.draining = Draining(
            provisioning,
            discovery,
            self.rearranging,
            events,
            self._writing,
            settings.rearrange,
            clock,
            sleep,
        )
        self.lighting = Lighting(
            provisioning,
            reports,
            self.view,
            self._admission,
            self._paths,
            self.regrooming,
            self.rearranging,
            self._writing,
            self._commit,
            clock,
        )
        for session in provisioning.sessions.values() if settings.igmp else ():
            for name, ports in session.listeners.items():
                for port in ports:
                    end = provisioning.wiring.dpids[name], port
                    reports.querier.presume(end, session.groups, clock())

    @property
    def due(self) -> bool:
        return self.restoration.due or self.regrooming.due or self.rearranging.due

    def restore(self) -> None:
        """Act on the switches' reports and go on with moves, taking turns with requests."""
        while self.due:
            if self.regrooming.due:
                self.regrooming.take_step()
            elif self.rearranging.due:
                self.rearranging.take_step()
            with self._writer:
                self.provisioning.pause.restart()
                self.restoration.take_turn()
            self._sleep(0)

    def tidy(self) -> None:
        """Forget what is gone, and store what is unsaved. To be called about once a second."""
        with self._turn(), suppress(StoreError):
            self._reports.discovery.forget_the_gone(self._clock())
            self.provisioning.refresh()
            self.provisioning.unsaved.save()

    def plan(self, request: SessionRequest) -> LightForest:
        """The forest that this request would get now."""
        forest, _ = self.lighting.plan(request)
        return forest

    def create(self, request: SessionRequest, idempotency_key: str | None = None) -> Session:
        """Light a new session, or return the one that this key has made already."""
        if not idempotency_key:
            return self._create(request)
        # A retry that overtakes the first try waits for its outcome.
        with self._keys_in_use.setdefault(idempotency_key, threading.Lock()):
            earlier = self.provisioning.sessions.by_key.get(idempotency_key)
            if earlier and earlier.request_digest != request.digest():
                raise InvalidInput("this Idempotency-Key was used for a different request")
            return earlier or self._create(request, idempotency_key)

    def join(
        self,
        session_id: str,
        name: str,
        ports: Sequence[int] | None = None,
        rearrange: bool | None = None,
    ) -> Session:
        """`ports` replace any that were named for this member before."""
        may_move = self.settings.rearrange if rearrange is None else rearrange
        return self._patiently(partial(self.lighting.join, session_id, name, ports, may_move))

    def regroom(self, session_id: str) -> tuple[Session, bool]:
        """Route a session afresh, and move it if that is better. Also returns whether it moved."""
        for _ in range(_WAITS):
            try:
                moved = self.regrooming.move(session_id)
                return self.view.session(session_id), moved
            except StillHeldDown as held:
                self._wait(held)
        return self.view.session(session_id), False

    def leave(self, session_id: str, name: str) -> Session:
        """Ends both kinds of membership. A host that still listens returns with its next report."""
        with self._writing():
            session = self.view.session(session_id)
            self.provisioning.network.require(name)
            if name not in session.members:
                return session
            shrunk = without_member(session, name)
            self._commit(session_id, self.provisioning.refit(shrunk, protecting=()))
            querier, dpid = self._reports.querier, self.provisioning.wiring.dpids[name]
            for group in session.groups:
                for end in [end for end in querier.listeners(group) if end[0] == dpid]:
                    querier.remove(end, group)
        return self._latest(shrunk)

    def delete(self, session_id: str) -> None:
        with self._writing():
            session = self.view.session(session_id)
            self._commit(session_id, None)
            was_lit = bool(session.receivers or self.provisioning.hold_down.of(session_id))
            for group in session.groups:
                self._groups.release(group, session.forest.source, was_lit, self._clock())

    def override(self, name: str, changes: Mapping[str, Any]) -> None:
        """Set some of a node's capabilities. None gives the say back to the switch."""
        with self._writing():
            discovery = self._reports.discovery
            self.provisioning.network.require(name)
            switch = discovery.switches[self.provisioning.wiring.dpids[name]]
            if changes.get("wavelengths") is not None and self.provisioning.network.grid.flexible:
                raise InvalidInput("a flexible grid has no wavelengths; the setting is `slots`")
            if (client := changes.get("client")) is not None:
                fibre = discovery.cabling.fibres.get((switch.dpid, client))
                if fibre and fibre.up:
                    raise Conflict(f"port {client} of {name} is a fibre")
                if client not in switch.ports:
                    raise Conflict(f"{name} has no port {client}")
            before = switch.overrides
            discovery.override(switch.dpid, replace(before, **changes), self._clock())
            try:
                self.provisioning.unsaved.save(layout=discovery.layout())
            except StoreError:
                discovery.override(switch.dpid, before, self._clock())
                raise
        self.events.publish("node.changed", f"node {name} changed: {dict(changes)}", node=name)

    def trace(self, session_id: str) -> tuple[Session, Trace]:
        """Follow a session's light through the flows that the switches report now.

        The switches are read one by one and without the lock, so that no repair waits for it.
        """

        def read(dpid: int) -> Table | None:
            return self._switches.read([dpid], ours_only=False).get(dpid)

        session, found = None, Trace()
        for _ in range(_TRACES):
            with self._writing():
                if session is self.view.session(session_id):
                    break
                session, wiring = self.view.session(session_id), self.provisioning.wiring
                cut = self.provisioning.network.graph.cut
            found = trace(session, cache(read), wiring, cut) if session.members else Trace()
        assert session
        return session, found

    @contextmanager
    def _turn(self) -> Iterator[None]:
        # Repairing first gives restoration the right of way over any queue of requests.
        with self._writer:
            self.provisioning.pause.restart()
            self.restoration.repair()
            try:
                yield
            finally:
                self.restoration.take_turn()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        with self._turn():
            self.provisioning.refresh()
            yield

    def _patiently(self, attempt: Callable[[], Session]) -> Session:
        """Wait and try again while only what is coming free blocks the attempt."""
        try:
            for _ in range(_WAITS):
                try:
                    return self._latest(attempt())
                except StillHeldDown as held:
                    self._wait(held)
            return self._latest(attempt())
        except Blocked:
            self._metrics.blocked.inc()
            raise

    def _wait(self, held: StillHeldDown) -> None:
        self._sleep(held.seconds)
        while self.regrooming.due:  # the next attempt must not overtake the step that it awaits
            self.regrooming.take_step()

    def _latest(self, session: Session) -> Session:
        """A repair may have followed a change at once."""
        return self.provisioning.sessions.get(session.id, session)

    def _create(self, request: SessionRequest, key: str | None = None) -> Session:
        started = self._clock()
        session = self._patiently(partial(self.lighting.open, request, key))
        self._metrics.setup.observe(self._clock() - started)
        return session

    def _commit(self, session_id: str, session: Session | None) -> None:
        if session:
            self.restoration.note(session)
            self.provisioning.stage(session)
        before = self.provisioning.commit({session_id: session}, requested=True)
        if session and session.unprotected:
            self.provisioning.to_protect[session_id] = None
        if session is None or session.forest.all_trees:
            self.restoration.reversion.forget(session_id)
        announce_session(self.events, before[session_id], session)
