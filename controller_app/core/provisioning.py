"""The committed state, and the one path by which it changes.

    sessions -> desired cross-connects -> difference -> flow-mods -> barriers -> store

Only the holder of the controller's writer lock calls anything here that changes state.
"""

import logging
from collections.abc import Mapping

from controller_app.core.cross_connects.flow_tables import FlowTables
from controller_app.core.cross_connects.flows import cross_connects
from controller_app.core.cross_connects.tracing import trace
from controller_app.core.errors import StoreError, Unconfirmed
from controller_app.core.sessions.session import Session, renamed
from controller_app.core.storage.sqlite import Store
from controller_app.core.telemetry.announcements import Status, announce_network, announce_session
from controller_app.core.telemetry.events import EventLog
from optical_model import Blocked, validate
from topology_discovery.live.discovery import Discovery
from topology_discovery.live.layout import Layout

log = logging.getLogger("lightforest")

Changes = Mapping[str, Session | None]  # None is a session that is not, or no longer, there


class Provisioning:
    """Keeps the sessions, the wavelength tables, the switches and the store in step."""

    def __init__(
        self, discovery: Discovery, flow_tables: FlowTables, store: Store, events: EventLog
    ) -> None:
        self._discovery = discovery
        self._flow_tables = flow_tables
        self._store = store
        self._events = events
        self._unsaved: set[str] = set()
        self._unsaved_layout: Layout | None = None
        self.store_fault: str | None = None
        self.frozen: set[int] = set()  # switches that cannot be told anything

        sessions, layout = store.load()
        self.sessions = {session.id: session for session in sessions}
        if not sessions:
            # Nothing depends on the old network, and the next may be quite another one.
            layout = Layout(tuple(each for each in layout.switches if each.overrides.said()))
        discovery.restore(layout, lit=set().union(*(session.fibres() for session in sessions)))
        self.network, self.wiring = discovery.model()
        try:
            self._rebuild({each.dpid: each.name for each in layout.switches})
        except (Blocked, KeyError) as error:
            raise StoreError(f"the state file {store.path} is corrupt: {error}") from None
        flow_tables.presume_installed()
        self._set_faults()

    def refresh(self) -> bool:
        """Bring the model up to what discovery knows. Returns whether the hardware changed."""
        before = self._status()
        rebuilt = self._layout_version != self._discovery.layout_version
        if rebuilt:
            self._rebuild(self.wiring.names)
        self._set_faults()
        announce_network(self._events, before, self._status(), self.network)
        return rebuilt

    def stage(self, session: Session) -> None:
        """Hold a session's new channels beside its old ones, until the change is settled.

        So no session takes a channel that another's light may still be on.
        """
        validate(self.network, session.forest)
        old = self.sessions.get(session.id)
        self.network.hold(session.id, session.forest, *([old.forest] if old else []))

    def commit(self, changes: Changes, requested: bool) -> dict[str, Session | None]:
        """Install staged changes, all or none. Returns the sessions as they were before.

        A client's request also fails if it cannot be stored, or cannot put out some light.
        Restoration goes ahead regardless, and is stored when that is possible again.
        """
        before = {session_id: self.sessions.get(session_id) for session_id in changes}
        try:
            self._want(changes)
            if requested:
                self._require_darkness(before, changes)
            if failures := self._flow_tables.push(self.frozen):
                raise Unconfirmed({self.wiring.names[d]: cause for d, cause in failures.items()})
            if requested:
                self.save(changes)
        except Exception:
            self._want(before)
            self.push()
            self._hold(before)
            raise
        self._hold(changes)
        for session_id, session in changes.items():
            if session:
                self.sessions[session_id] = session
            else:
                del self.sessions[session_id]
        if requested:
            for session_id, session in changes.items():
                announce_session(self._events, before[session_id], session)
        else:
            self._unsaved.update(changes)
        return before

    def push(self) -> None:
        """Send what is outstanding. A switch that fails is avoided until it passes an audit."""
        for dpid, cause in self._flow_tables.push(self.frozen).items():
            self.distrust(dpid, cause)

    def distrust(self, dpid: int, cause: str) -> None:
        """Route no new light through a switch that failed. If it fails again, ask it nothing.

        In between it is still told of leaves and deletes, which may be what frees its table.
        """
        log.error("switch %s %s", self.wiring.names.get(dpid, f"{dpid:016x}"), cause)
        switch = self._discovery.switches.get(dpid)
        if switch and switch.ready and not switch.refusing:
            self._discovery.set_refusing(dpid, True)
        elif switch:
            self._discovery.set_ready(dpid, False)

    def save(self, changes: Changes | None = None, layout: Layout | None = None) -> None:
        """Store changes with all that is unsaved, so that the file is always one whole state."""
        sessions = {session_id: self.sessions.get(session_id) for session_id in self._unsaved}
        sessions.update(changes or {})
        layout = layout or self._unsaved_layout
        if not sessions and layout is None:
            return
        try:
            self._store.save(sessions, layout)
        except StoreError as error:
            if self.store_fault is None:
                log.error("%s", error)
            self.store_fault = str(error)
            raise
        self._unsaved.clear()
        self._unsaved_layout = self.store_fault = None

    def _rebuild(self, old_names: Mapping[int, str]) -> None:
        self._layout_version = self._discovery.layout_version
        self._unsaved_layout = self._discovery.layout()
        self.network, self.wiring = self._discovery.model()
        new_names = {
            old_names[dpid]: name
            for dpid, name in self.wiring.names.items()
            if old_names.get(dpid, name) != name
        }
        if new_names:
            self.sessions = {key: renamed(each, new_names) for key, each in self.sessions.items()}
            self._unsaved.update(self.sessions)
        self._hold(self.sessions)
        self._want(self.sessions)

    def _set_faults(self) -> None:
        switches = self._discovery.switches.values()
        self.frozen = {each.dpid for each in switches if not each.ready}
        avoided = [each.name for each in switches if each.refusing or not each.ready]
        self.network.set_faults(self._discovery.cut(), avoided)

    def _status(self) -> Status:
        cut = self.network.graph.cut
        return Status(
            {name: dpid not in self.frozen for dpid, name in self.wiring.names.items()},
            {fibre: fibre not in cut for fibre in self.network.fibres},
        )

    def _hold(self, sessions: Changes) -> None:
        for session_id, session in sessions.items():
            self.network.hold(session_id, *([session.forest] if session else []))

    def _want(self, sessions: Changes) -> None:
        self._flow_tables.want(
            {
                session_id: cross_connects(each.forest, each.group, self.wiring) if each else {}
                for session_id, each in sessions.items()
            }
        )

    def _require_darkness(self, before: Changes, changes: Changes) -> None:
        """Refuse if frozen switches would go on delivering to a node that leaves."""
        if not self.frozen:
            return
        tables = self._flow_tables.foreseen(self.wiring.names, self.frozen)
        for session_id, new in changes.items():
            if old := before[session_id]:
                leaving = set(old.members).difference(new.members if new else ())
                lit = trace(
                    old.forest.source, old.group, tables, self.wiring, self.network.graph.cut
                )
                if stuck := sorted(leaving.intersection(lit.reached)):
                    cause = "is not connected, and its light cannot be put out from elsewhere"
                    raise Unconfirmed(dict.fromkeys(stuck, cause))
