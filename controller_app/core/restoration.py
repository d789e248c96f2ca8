"""Refits sessions when the network or their listeners change."""

import time
from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from controller_app.core.cross_connects.flow_tables import FlowTables
from controller_app.core.cross_connects.flows import Rule
from controller_app.core.cross_connects.tracing import trace
from controller_app.core.errors import StoreError, Unconfirmed
from controller_app.core.hosts.listeners import listeners
from controller_app.core.pacing import OutOfSteps, Quota
from controller_app.core.provisioning import Provisioning
from controller_app.core.reports import SwitchReports
from controller_app.core.sessions.fitting import dimmed
from controller_app.core.sessions.hand_over import lights_everyone
from controller_app.core.sessions.reversion import Reversion, is_dark, kept_dark
from controller_app.core.sessions.session import Session
from controller_app.core.sessions.table import starved_members
from controller_app.core.sessions.waiting import Waiting
from controller_app.core.telemetry.announcements import announce_network, announce_session
from controller_app.core.telemetry.events import EventLog
from controller_app.core.telemetry.metrics import Metrics
from optical_model import Blocked

_SLICE = 0.05  # seconds of routing, after which what has been routed is lit
_BATCH = 64  # sessions in one round of flow-mods
_ROUNDS = 16  # of fresh reports that a request waits for, so that a storm cannot starve it
# A second leg that is found at once saves a hand-over. That is worth a few milliseconds.
_QUICK_WORK = 3000  # for a batch: searches for a path, times the nodes of the network
_FEW = 8  # among more urgent sessions, it is not tried

Queue = OrderedDict[str, None]


class Restoration:
    """Runs under the writer lock, and looks only at the sessions that a report concerns.

    Sessions that may be dark go ahead of any request. Listeners and degraded sessions take turns
    with requests, a batch at a time. A second leg that takes a search is left to `Reprotection`.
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
        self._listening: Queue = OrderedDict()
        self._hopeful: Queue = OrderedDict()
        self._kept_dark: Queue = OrderedDict()  # until the network has stopped growing
        self.reversion = Reversion()
        self._lost: dict[str, set[tuple[int, Rule]]] = {}  # by session
        self._cut_at: dict[str, float] = {}  # by session
        self._waiting_for_light, self.waiting_for_legs = self._waiting = [
            Waiting(self._sessions, starved, provisioning.hold_down, lambda: provisioning.network)
            for starved in self._sessions.starved
        ]
        self._quota = Quota(0)  # of the present batch, for second legs
        self._needy: set[str] = set()  # the urgent sessions of that batch that may be dark
        self._singly = 0  # so many batches to come have only one session

    @property
    def due(self) -> bool:
        return bool(
            self._version != self._reports.discovery.journal.version
            or self._reports.querier.changed
            or self._provisioning.hold_down.due(self._clock())
            or self._reports.discovery.cabling.failed_checks(self._clock())
            or (self._kept_dark and not self._is_growing())
            or self._urgent
            or self._has_routine_work()
        )

    @property
    def has_dark_to_try(self) -> bool:
        """Whether any receiver that is dark might take a free channel."""
        return bool(self._hopeful or self._waiting_for_light.due)

    def repair(self) -> None:
        """Act on every report so far, and on those that arrive meanwhile."""
        for _ in range(_ROUNDS):
            self._take_reports()
            if not self._urgent:
                return
            for _ in range(len(self._urgent)):
                self._refit_batch(_drain(self._urgent))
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
        if provisioning.end_hold_downs():
            for waiting in self._waiting:
                waiting.channels_freed()
            provisioning.to_protect.update(sessions.trapped)  # there may now be room to move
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
        improved = bool(news.altered or news.usable or news.undrained)
        for fibre, *_, state in news.fibre_states:
            improved |= state == "up"
            if state != "up":
                broken = sessions.oldest_first(sessions.on_fibre.get(fibre, ()))
                self._urgent.update(dict.fromkeys(broken))
                self._cut_at = dict.fromkeys(broken, discovery.cabling.last_cut_at) | self._cut_at
        if news.altered and sessions.moving:
            provisioning.end_moves_in_lowered_pools()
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

    def _has_routine_work(self) -> bool:
        return bool(self._listening) or self.has_dark_to_try

    def _routine(self) -> Iterator[str | None]:
        yield from _drain(self._listening)
        yield from _drain(self._hopeful)
        while self._waiting_for_light.due:
            yield from self._waiting_for_light.contenders()

    def _allow_quick_legs(self) -> None:
        network = self._provisioning.network
        urgent = list(filter(None, map(self._sessions.get, islice(self._urgent, _FEW + 1))))
        steps = _QUICK_WORK // max(1, len(network.nodes))
        self._quota = Quota(steps if len(urgent) <= _FEW else 0)
        others = urgent if 1 < len(urgent) <= _FEW else ()
        self._needy = {each.id for each in others if not lights_everyone(each, network)}

    def _refit_batch(self, ids: Iterator[str | None]) -> None:
        """Refit as many as a slice of time allows, and light them in one round of flow-mods."""
        self._provisioning.refresh()
        deadline = time.perf_counter() + _SLICE
        changes: dict[str, Session] = {}
        size = 1 if self._singly else _BATCH
        self._singly = max(0, self._singly - 1)
        self._allow_quick_legs()
        for session_id in ids:
            if session_id in changes:
                self._hopeful[session_id] = None
                break
            if session_id and (fitted := self._refitted(session_id)):
                self._provisioning.stage(fitted)
                changes[session_id] = fitted
            if len(changes) >= size or time.perf_counter() > deadline:
                break
        self._light(changes)

    def adopt(self, fitted: Session) -> None:
        """Light what a search in the background has found for a session."""
        self.note(fitted)
        if fitted.differs_from(self._sessions[fitted.id]):
            self._provisioning.stage(fitted)
            self._light({fitted.id: fitted})

    def _light(self, changes: dict[str, Session]) -> None:
        """Install and store staged changes. Whatever a switch refuses is repaired next."""
        if changes:
            self._commit(changes)
        self._provisioning.push()
        self._provisioning.pause()
        # Storing waits for sessions that are still dark, unless it would then take too long.
        if not self._urgent or len(self._provisioning.unsaved) >= _BATCH:
            with suppress(StoreError):  # it is logged, and tried again
                self._provisioning.unsaved.save()

    def _refitted(self, session_id: str) -> Session | None:
        """None if there is nothing to change."""
        provisioning = self._provisioning
        if session := self._sessions.get(session_id):
            listening = listeners(session, self._reports.querier, provisioning.wiring)
            wanted = self._still_lit(session)
            if listening != session.listeners:
                wanted = replace(wanted, listeners=listening)
            fitted = self._relight(wanted) if is_dark(session) else self._refit(wanted)
            self.note(fitted)
            if fitted.unprotected:
                provisioning.to_protect[session_id] = None
            if fitted.differs_from(session):
                return fitted
        self._lost.pop(session_id, None)
        self._cut_at.pop(session_id, None)
        return None

    def _relight(self, session: Session) -> Session:
        """Light is never moved later, so the first fibres of a network must not decide its way."""
        network = self._provisioning.network
        if home := self.reversion.as_it_was(session, network):
            with suppress(Blocked):  # another session has some of its channels
                fitted = self._fit(home)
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
        """A move gives way, if its spare forest has the channels that the repair needs.

        The session's own does so at once. Another's channels must rest first. A held room gives
        way too, but only to a member that has just lost its light.
        """
        fitted = self._fit(session)
        if session.spare and set(starved_members(fitted)) - session.unreachable.keys():
            unhindered = self._fit(replace(session, spare=None))
            if len(unhindered.unreachable) < len(fitted.unreachable):
                session, fitted = replace(session, spare=None), unhindered
        darkened = set(starved_members(fitted)) & self._sessions[session.id].receivers.keys()
        if darkened:
            self._provisioning.rooms.note_darkened(session.id)
            if self._provisioning.take_room(session, lacking=darkened):
                fitted = self._fit(session)
        if self._sessions.moving and (starved := starved_members(fitted)):
            self._provisioning.claim(session, lacking=starved)
        return fitted

    def _fit(self, session: Session) -> Session:
        """With second legs only if they are found at once, and no other session may be dark."""
        others_wait = self._needy - {session.id} or self.has_dark_to_try
        if session.forest.backup and self._quota.left and not others_wait:
            with suppress(OutOfSteps):
                return self._provisioning.refit(session, pause=self._quota)
        return self._provisioning.refit(session, protecting=())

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
        lit_at = provisioning.confirmed_at
        for session_id, session in changes.items():
            self._lost.pop(session_id, None)
            cut_at = self._cut_at.pop(session_id, None)
            took = None if cut_at is None else lit_at - cut_at
            if took is not None:
                self._metrics.repair.observe(took)
            if old := before[session_id]:
                self.reversion.refitted(old, session, lit_at)
            announce_session(self._events, old, session, took)


def _drain(queue: Queue) -> Iterator[str]:
    while queue:
        yield queue.popitem(last=False)[0]
