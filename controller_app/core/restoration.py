"""Refits sessions when the network or their listeners change."""

import time
from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

from controller_app.core.cross_connects.flow_tables import FlowTables
from controller_app.core.cross_connects.flows import Rule
from controller_app.core.cross_connects.tracing import trace
from controller_app.core.errors import StoreError, Unconfirmed
from controller_app.core.hosts.listeners import listeners
from controller_app.core.provisioning import Provisioning
from controller_app.core.reports import SwitchReports
from controller_app.core.sessions.fitting import dimmed
from controller_app.core.sessions.homecoming import Homecoming, is_dark, kept_dark
from controller_app.core.sessions.legs import lights_everyone
from controller_app.core.sessions.session import Session
from controller_app.core.sessions.table import starved_members
from controller_app.core.sessions.waiting import Waiting
from controller_app.core.telemetry.announcements import announce_network, announce_session
from controller_app.core.telemetry.events import EventLog
from controller_app.core.telemetry.metrics import Metrics
from optical_model import Blocked

_SLICE = 0.025  # seconds of routing, after which what has been routed is lit
_BATCH = 64  # sessions in one round of flow-mods
_ROUNDS = 16  # of fresh reports that a request waits for, so that a storm cannot starve it

Queue = OrderedDict[str, None]


class Restoration:
    """Runs under the writer lock, and looks only at the sessions that a report concerns.

    Sessions that may be dark go ahead of any request. Listeners, degraded sessions and then
    those that lack protection take turns with requests, a batch at a time.
    """

    def __init__(
        self,
        provisioning: Provisioning,
        flow_tables: FlowTables,
        reports: SwitchReports,
        events: EventLog,
        metrics: Metrics,
        clock: Callable[[], float],
        sleep: Callable[[float], None],
    ) -> None:
        self._provisioning = provisioning
        self._sessions = provisioning.sessions
        self._flow_tables = flow_tables
        self._reports = reports
        self._events = events
        self._metrics = metrics
        self._clock = clock
        self._sleep = sleep
        self._version = -1  # of the journal, when it was last read
        self._urgent: Queue = OrderedDict.fromkeys(self._sessions)  # the inventory may be new
        self._stood_aside: set[str] = set()  # the urgent that have been sent to the back
        self._listening: Queue = OrderedDict()
        self._hopeful: Queue = OrderedDict()
        self._kept_dark: Queue = OrderedDict()  # until the network has stopped growing
        self.homecoming = Homecoming()
        self._lost: dict[str, set[tuple[int, Rule]]] = {}  # by session
        self._cut_at: dict[str, float] = {}  # by session
        self._waiting = [
            Waiting(self._sessions, starved, lambda: provisioning.network)
            for starved in self._sessions.starved
        ]
        self._singly = 0  # so many batches to come have only one session

    @property
    def due(self) -> bool:
        return bool(
            self._version != self._reports.discovery.journal.version
            or self._reports.querier.changed
            or self._provisioning.resting.due(self._clock())
            or self._reports.discovery.cabling.failed_checks(self._clock())
            or (self._kept_dark and not self._is_growing())
            or self._urgent
            or self._has_routine_work()
        )

    def repair(self) -> None:
        """Act on every report so far, and on those that arrive meanwhile."""
        for _ in range(_ROUNDS):
            self._take_reports()
            if not self._urgent:
                return
            for _ in range(len(self._urgent)):
                self._refit_batch(self._dark_first())
                if not self._urgent:
                    break
                self._sleep(0)  # echo replies and reads get their turn
                self._take_reports()

    def take_turn(self) -> None:
        """Repair, and then do one batch of what is less urgent."""
        self.repair()
        if self._has_routine_work():
            self._refit_batch(self._routine())
            self.repair()

    def note(self, session: Session) -> None:
        """A session has just been fitted to the channels that are free."""
        for waiting in self._waiting:
            waiting.note(session)

    def flows_lost(self, dpid: int, rules: set[Rule]) -> None:
        """A switch lacks these flows, and would not take them."""
        self._provisioning.refresh()
        for session_id in self._sessions.at_node.get(self._provisioning.wiring.names[dpid], ()):
            for rule in rules.intersection(self._flow_tables.of(session_id).get(dpid, ())):
                self._lost.setdefault(session_id, set()).add((dpid, rule))
                self._urgent[session_id] = None

    def _take_reports(self) -> None:
        provisioning, sessions = self._provisioning, self._sessions
        if provisioning.end_rests():
            for waiting in self._waiting:
                waiting.channels_freed()
        for group in self._reports.querier.take_changed():
            if group in sessions.by_group:
                self._listening[sessions.by_group[group].id] = None
        if self._kept_dark and not self._is_growing():
            waited = (each for each in _drain(self._kept_dark) if each in sessions)
            self._hopeful.update(dict.fromkeys(sessions.oldest_first(waited)))
        discovery = self._reports.discovery
        discovery.cabling.end_checks(self._clock())
        if self._version == discovery.journal.version:
            return
        self._version = discovery.journal.version
        news = discovery.journal.take()
        announce_network(self._events, news)
        for dpid in news.forgotten - discovery.switches.keys():
            self._reports.forget(dpid)
            self._flow_tables.forget(dpid)
        improved = bool(news.altered or news.usable)
        for fibre, *_, state in news.fibre_states:
            improved |= state == "up"
            if state != "up":
                broken = sessions.oldest_first(set(sessions.on_fibre.get(fibre, {}).values()))
                self._urgent.update(dict.fromkeys(broken))
                self._cut_at = dict.fromkeys(broken, discovery.cabling.last_cut_at) | self._cut_at
        self._urgent.update(dict.fromkeys(self._sessions_at(news.altered)))
        self._urgent.update(dict.fromkeys(self._sessions_at(news.recabled, ending=True)))
        self._hopeful.update(dict.fromkeys(self._sessions_at(news.usable, ending=True)))
        if improved:
            provisioning.to_regroom.update(sessions.regrooming)
        if improved and (sessions.degraded or sessions.unprotected):
            provisioning.refresh()
            self._hopeful.update(dict.fromkeys(sessions.oldest_first(sessions.degraded)))
            provisioning.to_protect.update(
                dict.fromkeys(sessions.oldest_first(sessions.unprotected))
            )
            for waiting in self._waiting:
                waiting.all_stuck()

    def _sessions_at(self, dpids: Iterable[int], ending: bool = False) -> list[str]:
        """Those that pass these switches, or only those with a source or member there."""
        used = [dpid for dpid in dpids if self._reports.discovery.users[dpid]]
        if not used:
            return []
        self._provisioning.refresh()  # a switch may have a new name
        index = self._sessions.ending_at if ending else self._sessions.at_node
        names = (self._provisioning.wiring.names[dpid] for dpid in used)
        return self._sessions.oldest_first({each for name in names for each in index.get(name, ())})

    def _dark_first(self) -> Iterator[str | None]:
        """The urgent sessions. One that lacks only a second leg waits for the others."""
        for session_id in _drain(self._urgent):
            session = self._sessions.get(session_id)
            may_wait = self._urgent and session_id not in self._stood_aside
            if may_wait and session and self._is_lit_and_protecting(session):
                self._stood_aside.add(session_id)
                self._urgent[session_id] = None
                yield None
            else:
                self._stood_aside.discard(session_id)
                yield session_id

    def _is_lit_and_protecting(self, session: Session) -> bool:
        return bool(session.forest.backup) and lights_everyone(session, self._provisioning.network)

    def _others_may_be_dark(self) -> bool:
        dark, _ = self._waiting
        return bool(len(self._urgent) > len(self._stood_aside) or self._hopeful or dark.due)

    def _has_routine_work(self) -> bool:
        queued = self._listening or self._hopeful or self._provisioning.to_protect
        return bool(queued) or any(waiting.due for waiting in self._waiting)

    def _routine(self) -> Iterator[str | None]:
        dark, unprotected = self._waiting
        yield from _drain(self._listening)
        yield from _drain(self._hopeful)
        while dark.due:
            yield from dark.contenders()
        yield from _drain(self._provisioning.to_protect)
        yield from unprotected.contenders()

    def _refit_batch(self, ids: Iterator[str | None]) -> None:
        """Refit as many as a slice of time allows, and light them in one round of flow-mods."""
        self._provisioning.refresh()
        deadline = time.perf_counter() + _SLICE
        changes: dict[str, Session] = {}
        size = 1 if self._singly else _BATCH
        self._singly = max(0, self._singly - 1)
        for session_id in ids:
            if session_id in changes:
                self._hopeful[session_id] = None
                break
            if session_id and (fitted := self._refitted(session_id)):
                self._provisioning.stage(fitted)
                changes[session_id] = fitted
            if len(changes) >= size or time.perf_counter() > deadline:
                break
        if changes:
            self._commit(changes)
        self._provisioning.push()
        with suppress(StoreError):  # it is logged, and tried again
            self._provisioning.unsaved.save()

    def _refitted(self, session_id: str) -> Session | None:
        """None if there is nothing to change."""
        provisioning = self._provisioning
        if session := self._sessions.get(session_id):
            listening = listeners(session, self._reports.querier, provisioning.wiring)
            wanted = replace(self._still_lit(session), listeners=listening)
            fitted = self._relight(wanted) if is_dark(session) else self._refit(wanted)
            self.note(fitted)
            if fitted != session or _findings(fitted) != _findings(session):
                return fitted
        self._lost.pop(session_id, None)
        self._cut_at.pop(session_id, None)
        return None

    def _relight(self, session: Session) -> Session:
        """Light is never moved later, so the first fibres of a network must not decide its way."""
        network = self._provisioning.network
        if home := self.homecoming.as_it_was(session, network):
            with suppress(Blocked):  # another session has some of its channels
                fitted = self._provisioning.refit(home)
                if not fitted.unreachable or not self._is_growing():
                    return fitted
        fitted = self._refit(session)
        if fitted.forest.all_trees and self._is_growing():
            self._kept_dark[session.id] = None
            return kept_dark(fitted, network)
        return fitted

    def _is_growing(self) -> bool:
        return self._clock() < self._reports.discovery.growing_until

    def _refit(self, session: Session) -> Session:
        """Second legs are put off while other receivers may need the channels.

        A move gives way, if its spare forest has the channels that the repair needs. The session's
        own does so at once. Another's channels must rest first.
        """
        protecting = not (session.forest.backup and self._others_may_be_dark())
        if not protecting:
            self._provisioning.to_protect[session.id] = None
        fitted = self._provisioning.refit(session, protecting=protecting)
        if session.spare and set(starved_members(fitted)) - session.unreachable.keys():
            unhindered = self._provisioning.refit(
                replace(session, spare=None), protecting=protecting
            )
            if len(unhindered.unreachable) < len(fitted.unreachable):
                session, fitted = replace(session, spare=None), unhindered
        if self._sessions.moving and (starved := starved_members(fitted)):
            self._provisioning.claim(session, lacking=starved)
        return fitted

    def _still_lit(self, session: Session) -> Session:
        lost = self._lost.get(session.id)
        if not lost:
            return session
        tables = {
            dpid: {rule: actions for rule, actions in table.items() if (dpid, rule) not in lost}
            for dpid, table in self._flow_tables.of(session.id).items()
        }
        network = self._provisioning.network
        lit = trace(session, tables.get, self._provisioning.wiring, network.graph.cut)
        by_leg = [lit.reached_by(leg) for leg in session.forest.legs]
        return dimmed(session, network, lit.ports(), by_leg)

    def _commit(self, changes: dict[str, Session]) -> None:
        provisioning = self._provisioning
        try:
            before = provisioning.commit(changes, requested=False)
        except Unconfirmed as error:
            failed = {provisioning.wiring.dpids[name]: why for name, why in error.switches.items()}
            if len(changes) > 1 and not failed.keys() <= self._reports.discovery.away:
                self._singly = len(changes)  # a table may have room for some of them
            else:
                for dpid, cause in failed.items():  # the next round goes around them
                    provisioning.distrust(dpid, cause)
            for session_id in reversed(changes):
                self._urgent[session_id] = None
                self._urgent.move_to_end(session_id, last=False)
            return
        lit_at = self._clock()
        for session_id, session in changes.items():
            self._lost.pop(session_id, None)
            cut_at = self._cut_at.pop(session_id, None)
            took = None if cut_at is None else lit_at - cut_at
            if took is not None:
                self._metrics.repair.observe(took)
            if old := before[session_id]:
                self.homecoming.refitted(old, session, lit_at)
            announce_session(self._events, old, session, took)


def _findings(session: Session) -> object:
    """What a refit may change in a session that still compares equal."""
    return [leg.gsnr_db for leg in session.forest.legs], session.unprotected


def _drain(queue: Queue) -> Iterator[str]:
    while queue:
        yield queue.popitem(last=False)[0]
