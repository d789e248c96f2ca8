"""Refits sessions when the network or their listeners change."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from controller_app.core.errors import StoreError, Unconfirmed
from controller_app.core.provisioning import Provisioning
from controller_app.core.reconciliation import Reconciliation
from controller_app.core.reports import SwitchReports
from controller_app.core.sessions.session import Session, refit
from controller_app.core.telemetry.announcements import announce_session
from controller_app.core.telemetry.events import EventLog
from controller_app.core.telemetry.metrics import Metrics
from optical_model.plant import natural_order


class Restoration:
    """Runs under the writer lock."""

    def __init__(
        self,
        provisioning: Provisioning,
        reconciliation: Reconciliation,
        reports: SwitchReports,
        events: EventLog,
        metrics: Metrics,
        clock: Callable[[], float],
    ) -> None:
        self._provisioning = provisioning
        self._reconciliation = reconciliation
        self._reports = reports
        self._events = events
        self._metrics = metrics
        self._clock = clock
        self._settled = (-1, -1)  # the reports's version when last acted on
        self._review_all = True
        self._review_groups: set[str] = set()
        self._brief_reports()

    @property
    def due(self) -> bool:
        return self._settled != self._reports.version

    def settle(self, sessions_changed: bool = False) -> None:
        """Act on every report so far, and on those that arrive meanwhile."""
        provisioning = self._provisioning
        while self.due or sessions_changed:
            sessions_changed = False
            if self.due:
                self._review_groups |= self._reports.memberships.take_changed()
                self._settled = self._reports.version
                self._review_all |= provisioning.refresh()
                self._brief_reports()
                if self._reconciliation.adopt():
                    sessions_changed = True
                    continue
            # A confirmed change may free channels that a degraded session is waiting for.
            sessions_changed = self._restore()
            provisioning.push()
        with suppress(StoreError):  # logged by the provisioning, and tried again next time
            provisioning.save()

    def listeners(self, session: Session) -> tuple[str, ...]:
        """The nodes whose hosts ask for the session's group by IGMP."""
        names = self._provisioning.wiring.names
        listening = {names.get(dpid) for dpid in self._reports.memberships.listeners(session.group)}
        return tuple(sorted(filter(None, listening - {session.forest.source}), key=natural_order))

    def _brief_reports(self) -> None:
        provisioning = self._provisioning
        wiring = provisioning.wiring
        named = set().union(*(session.nodes() for session in provisioning.sessions.values()))
        # A change under way may be using any switch that is not frozen.
        in_use = {wiring.dpids[n] for n in named} | (wiring.names.keys() - provisioning.frozen)
        self._reports.follow({wiring.dpids[n]: port for n, port in wiring.clients.items()}, in_use)

    def _restore(self) -> bool:
        """Refit every session that needs it, in one round of flow-mods. Returns if any did."""
        provisioning = self._provisioning
        cut, cut_at = provisioning.network.graph.cut, self._reports.discovery.last_cut_at
        review_all, self._review_all = self._review_all, False
        groups, self._review_groups = self._review_groups, set()
        changes = {}
        broken = set()
        for session in provisioning.sessions.values():
            review = review_all or session.group in groups
            if cut and not cut.isdisjoint(session.fibres()):
                broken.add(session.id)
            elif not (review or session.unreachable):
                continue
            current = replace(session, listeners=self.listeners(session)) if review else session
            fitted = refit(current, provisioning.network, provisioning.wiring.clients)
            if fitted != session:
                provisioning.stage(fitted)
                changes[session.id] = fitted
        if not changes:
            return False
        try:
            before = provisioning.commit(changes, requested=False)
        except Unconfirmed as error:
            for name, cause in error.switches.items():  # the next round goes around them
                provisioning.distrust(provisioning.wiring.dpids[name], cause)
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
