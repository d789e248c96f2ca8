"""What the controller does unasked: adopt switches, audit them, and restore light."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from controller_app.core.announcements import announce_session
from controller_app.core.errors import StoreError, Unconfirmed
from controller_app.core.events import EventLog
from controller_app.core.fabric import Fabric
from controller_app.core.ledger import Ledger
from controller_app.core.metrics import Metrics
from controller_app.core.monitor import Monitor
from controller_app.core.sessions import Session, refit
from optical_model.plant import natural_order
from topology_discovery.live.discovery import Switch

_RETRY_AFTER = 5.0  # seconds before a switch that refused a flow is tried again


class Upkeep:
    """Runs under the writer lock."""

    def __init__(
        self,
        ledger: Ledger,
        fabric: Fabric,
        monitor: Monitor,
        events: EventLog,
        metrics: Metrics,
        audit_interval: float,
        clock: Callable[[], float],
    ) -> None:
        self._ledger = ledger
        self._fabric = fabric
        self._monitor = monitor
        self._events = events
        self._metrics = metrics
        self._audit_interval = audit_interval
        self._clock = clock
        self._settled = (-1, -1)  # the monitor's version when last acted on
        self._review_all = True
        self._review_groups: set[str] = set()
        self._audited: dict[int, tuple[int, float]] = {}  # by dpid: on which connection, and when

    @property
    def due(self) -> bool:
        return self._settled != self._monitor.version

    def settle(self, sessions_changed: bool = False) -> None:
        """Act on every report so far, and on those that arrive meanwhile."""
        ledger = self._ledger
        while self.due or sessions_changed:
            sessions_changed = False
            if self.due:
                self._review_groups |= self._monitor.memberships.take_changed()
                self._settled = self._monitor.version
                self._refresh()
                if newcomers := self._newcomers():
                    self._audit(newcomers)
                    sessions_changed = True
                    continue
            # A confirmed change may free channels that a degraded session is waiting for.
            sessions_changed = self._restore()
            ledger.push()
        with suppress(StoreError):  # logged by the ledger, and tried again next time
            ledger.save()

    def audit(self) -> None:
        """Check the switches whose turn it is, a few at a time so that requests get theirs."""
        now = self._clock()
        switches = self._monitor.discovery.switches
        waiting = [
            dpid
            for dpid, (_, last) in sorted(self._audited.items(), key=lambda item: item[1][1])
            if dpid in switches
            and switches[dpid].connection
            and now - last >= self._interval(switches[dpid])
        ]
        if waiting:
            self._audit(waiting[: 4 + int(len(switches) / self._audit_interval)])

    def listeners(self, session: Session) -> tuple[str, ...]:
        """The nodes whose hosts ask for the session's group by IGMP."""
        names = self._ledger.wiring.names
        listening = {names.get(dpid) for dpid in self._monitor.memberships.listeners(session.group)}
        return tuple(sorted(filter(None, listening - {session.forest.source}), key=natural_order))

    def _interval(self, switch: Switch) -> float:
        return self._audit_interval if switch.ready and not switch.refusing else _RETRY_AFTER

    def _refresh(self) -> None:
        if self._ledger.refresh() or not self._monitor.clients:
            wiring = self._ledger.wiring
            self._monitor.clients = {wiring.dpids[n]: port for n, port in wiring.clients.items()}
            self._review_all = True

    def _newcomers(self) -> list[int]:
        return [
            dpid
            for dpid, switch in self._monitor.discovery.switches.items()
            if switch.connection and self._audited.get(dpid, (0, 0))[0] != switch.connection
        ]

    def _audit(self, dpids: list[int]) -> None:
        """Read the switches' flows and mend the difference. Other apps' flows are not seen."""
        switches = self._monitor.discovery.switches
        for dpid in dpids:
            self._audited[dpid] = (switches[dpid].connection, self._clock())
        wrong = self._fabric.read(dpids)
        failures = self._fabric.push(self._ledger.frozen - wrong.keys())
        for dpid, cause in failures.items():
            self._ledger.distrust(dpid, cause)
        for dpid, count in wrong.items():
            switch = switches.get(dpid)
            if dpid in failures or not switch or switch.connection != self._audited[dpid][0]:
                continue
            self._monitor.discovery.set_refusing(dpid, False)
            if not switch.ready:
                self._monitor.welcome(dpid)
            elif count:
                self._metrics.mended.inc(count)
                message = f"switch {switch.name} had {count} wrong flows, now mended"
                self._events.publish("switch.mended", message, node=switch.name)

    def _restore(self) -> bool:
        """Refit every session that needs it, in one round of flow-mods. Returns if any did."""
        ledger = self._ledger
        cut, cut_at = ledger.network.graph.cut, self._monitor.discovery.last_cut_at
        review_all, self._review_all = self._review_all, False
        groups, self._review_groups = self._review_groups, set()
        changes = {}
        broken = set()
        for session in ledger.sessions.values():
            review = review_all or session.group in groups
            if cut and not cut.isdisjoint(session.fibres()):
                broken.add(session.id)
            elif not (review or session.unreachable):
                continue
            current = replace(session, listeners=self.listeners(session)) if review else session
            fitted = refit(current, ledger.network, ledger.wiring.clients)
            if fitted != session:
                ledger.stage(fitted)
                changes[session.id] = fitted
        if not changes:
            return False
        try:
            before = ledger.commit(changes, requested=False)
        except Unconfirmed as error:
            for name, cause in error.switches.items():  # the next round goes around them
                ledger.distrust(ledger.wiring.dpids[name], cause)
            self._review_all |= review_all
            self._review_groups |= groups
            return True
        seconds = self._clock() - cut_at
        for session_id, session in changes.items():
            took = seconds if session_id in broken else None
            if took is not None:
                self._metrics.repair.observe(took)
            announce_session(self._events, before[session_id], session, took)
        return True
