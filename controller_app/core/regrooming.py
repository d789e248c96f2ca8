"""Moves a session to another forest, and makes before it breaks.

    connect the new forest, dark -> wait -> switch at the source -> wait -> remove the old one

The forest that the source does not feed is the session's `spare`. Each step is an ordinary
commit, so a crash at any point leaves both forests whole, and the source feeding one.
"""

import logging
from collections import OrderedDict
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import reduce

from controller_app.core.errors import NotFound, StillHeldDown, StoreError, Unconfirmed
from controller_app.core.path_computation import PathComputation
from controller_app.core.provisioning import Provisioning
from controller_app.core.sessions.hand_over import legs_at
from controller_app.core.sessions.session import Session, SessionRequest, without_member
from controller_app.core.sessions.table import starved_members
from controller_app.core.telemetry.announcements import (
    Purpose,
    announce_move,
    announce_protection,
    announce_session,
)
from controller_app.core.telemetry.events import EventLog
from controller_app.core.telemetry.metrics import Metrics
from optical_model import ALGORITHMS, Blocked, InvalidInput, LightForest, Link
from optical_model.light.forest import with_limits
from optical_model.refusals import Reason, Reasons
from optical_model.regroom import is_worth_moving, worth_routing
from optical_model.reshape import prune
from optical_model.validation import check_forest

log = logging.getLogger("lightforest")

STEPS_OF_A_MOVE = 2  # after its beginning

Change = Callable[[Session], Session]


class _Step(Enum):
    SWITCH = auto()
    AWAIT_SOURCE = auto()  # which forest it feeds is not known
    REMOVE = auto()
    TRY_AGAIN = auto()  # when channels have rested


@dataclass
class Move:
    change: Change | None = None  # made with the switch, such as a join
    only_to_protect: bool = False  # a forest that merely costs less is no reason
    purpose: Purpose | None = None  # if it is not that the forest is better
    called_off: bool = False  # which counts only before the switch
    switched: bool = False
    failure: Exception | None = None


class Regrooming:
    """`pause` is how long a switch's datapath may lag behind its barrier reply."""

    def __init__(
        self,
        provisioning: Provisioning,
        paths: PathComputation,
        events: EventLog,
        metrics: Metrics,
        writing: Callable[[], AbstractContextManager[None]],
        pause: float,
        clock: Callable[[], float],
        sleep: Callable[[float], None],
    ) -> None:
        self._provisioning = provisioning
        self._sessions = provisioning.sessions
        self._paths = paths
        self._events = events
        self._metrics = metrics
        self._writing = writing
        self._pause = pause
        self._clock = clock
        self._sleep = sleep
        self._steps: OrderedDict[str, tuple[float, _Step, Move]] = OrderedDict()  # soonest first
        self._wished_meanwhile: set[str] = set()
        used = {session.forest.algorithm for session in self._sessions.values()}
        for name in sorted(used - ALGORITHMS.keys()):
            log.warning("no plug-in has %s, so its sessions are repaired but not regroomed", name)
        for session in self._sessions.values():
            if session.spare:
                self._plan(session.id, _Step.AWAIT_SOURCE, Move())

    @property
    def due(self) -> bool:
        return bool(self._steps) and next(iter(self._steps.values()))[0] <= self._clock()

    def is_moving(self, session_id: str) -> bool:
        return session_id in self._steps

    def next_step(self, session_id: str, move: Move) -> float | None:
        """When it is due. None if the move is over, or waits for its source."""
        time, step, current = self._steps.get(session_id, (None, None, None))
        return time if current is move and step is not _Step.AWAIT_SOURCE else None

    def connect(self, session: Session, forest: LightForest, move: Move) -> None:
        """Under the lock, begin the move of a session that is not moving, to free channels."""
        check_forest(self._provisioning.network, forest, session.limits)
        self._commit(replace(session, spare=with_limits(forest, session.limits)))
        self._plan(session.id, _Step.SWITCH, move)

    def take_step(self) -> None:
        """Take the next step of a move, if it is due."""
        with self._writing():
            if not self.due:
                return
            session_id, (_, step, move) = self._steps.popitem(last=False)
            session = self._sessions.get(session_id)
            if session and step is _Step.SWITCH:
                self._switch(session, move)
            elif session and step is _Step.AWAIT_SOURCE:
                unknown = session.forest.source in self._provisioning.network.graph.unavailable
                self._plan(session_id, step if unknown else _Step.REMOVE, move)
            elif session and step is _Step.REMOVE:
                self._remove_spare(session, move)
            if session_id in self._wished_meanwhile and session_id not in self._steps:
                self._wished_meanwhile.remove(session_id)
                self._provisioning.to_regroom[session_id] = None

    def begin_wished(self) -> None:
        """Start the moves of sessions that regroom by themselves, or that a move would protect."""
        wishes = self._provisioning.to_regroom
        while wishes:
            session_id = next(iter(wishes))
            del wishes[session_id]
            if session_id in self._steps:
                self._wished_meanwhile.add(session_id)
                continue
            session = self._sessions.get(session_id)
            if session is None or not (session.regroom or session.is_trapped):
                continue
            move = Move(only_to_protect=not session.regroom)
            try:
                if not self._begin(session_id, move, {}) and session_id in self._steps:
                    self._wished_meanwhile.add(session_id)  # a step was being taken just then
            except StillHeldDown:
                self._steps.setdefault(session_id, self._entry(_Step.TRY_AGAIN, Move()))
                self._wished_meanwhile.add(session_id)
            except (InvalidInput, NotFound, StoreError, Unconfirmed) as error:
                log.debug("session %s stays as it is: %s", session_id, error)
            self._sleep(0)

    def move(
        self,
        session_id: str,
        joining: Reasons | None = None,
        change: Change | None = None,
    ) -> bool:
        """Move a session now if that is better, and wait for the end. Returns whether it moved.

        `joining` has why each newcomer could not be grafted.
        """
        move = Move(change)
        while not self._begin(session_id, move, joining or {}):
            if session_id not in self._steps:
                return False
            self._await_step(session_id)  # another move came first
        while self._await_step(session_id, of=move):
            pass
        if move.failure:
            raise move.failure
        return move.switched

    def _await_step(self, session_id: str, of: Move | None = None) -> bool:
        """Returns whether there was one to wait for. An absent source is not waited for."""
        entry = self._steps.get(session_id)
        if entry is None or (of and entry[2] is not of):
            return False
        if entry[1] is _Step.AWAIT_SOURCE and of:
            return False
        while self._steps.get(session_id) is entry:
            self._sleep(max(0.0, entry[0] - self._clock()))
            self.take_step()
        return True

    def _begin(self, session_id: str, move: Move, joining: Reasons) -> bool:
        """Connect a fresh forest as the spare, if it is better. Returns whether it was."""
        session = self._sessions.get(session_id)
        if session is None:
            raise NotFound(f"there is no session {session_id!r}")
        source = session.forest.source
        if session_id in self._steps:
            if source in self._provisioning.network.graph.unavailable:
                raise Unconfirmed({source: "is not connected, and an earlier move waits for it"})
            return False
        if session.forest.algorithm not in ALGORITHMS:
            if joining:  # the newcomer's own refusal says more
                return False
            name = session.forest.algorithm
            raise InvalidInput(f"the session's algorithm is {name}, whose plug-in is not loaded")
        for demand in worth_routing(session.forest, joining, session.unreachable):
            request = SessionRequest(demand, algorithm=session.forest.algorithm)
            try:
                with self._paths.forest_for(request, check=lambda _: None) as forest:
                    return self._connect(session_id, forest, move, joining)
            except StillHeldDown:
                raise
            except Blocked:
                continue
        return False

    def _connect(self, session_id: str, forest: LightForest, move: Move, joining: Reasons) -> bool:
        session = self._sessions.get(session_id)
        if session is None or session_id in self._steps:
            return False
        staying = [name for name in forest.served if name in (*session.members, *joining)]
        forest = prune(self._provisioning.network, forest, staying)  # some may have left meanwhile
        forest = with_limits(forest, session.limits)
        if not is_worth_moving(session.forest, forest):
            return False
        if move.only_to_protect and forest.protected == session.forest.protected:
            return False
        if claimed := self._claim_on(forest):
            raise claimed
        if session_id in self._provisioning.rooms.sessions:
            reason = Reason("spectrum", "room is being made that counts on its forest")
            raise StillHeldDown(dict.fromkeys(forest.served, reason), self._pause)
        self.connect(session, forest, move)
        return True

    def _switch(self, session: Session, move: Move) -> None:
        move.failure = self._claim_on(session.spare) if session.spare else None
        moved = None if move.failure or move.called_off else self._swapped(session, move)
        if moved is None or not self._is_seamless(session, moved):
            self._remove_spare(session, move)
            if session.regroom or session.is_trapped:
                self._wished_meanwhile.add(session.id)
            return
        try:
            self._commit(moved)
        except (StoreError, Unconfirmed) as error:
            move.failure = error
            self._plan(session.id, _Step.AWAIT_SOURCE, move)
            return
        move.switched = True
        if moved.unprotected:
            self._provisioning.to_protect[moved.id] = None
        makes_room = move.purpose and move.purpose.makes_room
        (self._metrics.rearranged if makes_room else self._metrics.moves).inc()
        if moved.members != session.members:
            announce_session(self._events, session, moved)
        else:
            announce_protection(self._events, session, moved)
        announce_move(self._events, moved, move.purpose)
        self._plan(session.id, _Step.REMOVE, move)

    def _claim_on(self, forest: LightForest) -> StillHeldDown | None:
        """Why a move must wait, if a request or a repair needs some of its channels."""
        channels = self._provisioning.network.resources(forest)
        seconds = self._provisioning.hold_down.claimed_for(channels, self._clock())
        reasons = dict.fromkeys(forest.served, Reason("spectrum", "another session waits for it"))
        return StillHeldDown(reasons, seconds) if seconds else None

    def _swapped(self, session: Session, move: Move) -> Session | None:
        """The session on its spare. None if a repair has taken the spare's channels."""
        if session.spare is None:
            return None
        swapped = replace(session, forest=session.spare, spare=session.forest)
        wanted = move.change(swapped) if move.change else swapped
        # A graft would need links that are not in place, so restoration makes it afterwards.
        waiting = [each for each in starved_members(session) if each not in swapped.forest.served]
        fitted = self._provisioning.refit(reduce(without_member, waiting, wanted), protecting=())
        return replace(
            wanted,
            forest=fitted.forest,
            ingress=fitted.ingress,
            receivers=fitted.receivers,
            unreachable={**fitted.unreachable, **{n: session.unreachable[n] for n in waiting}},
        )

    def _is_seamless(self, session: Session, moved: Session) -> bool:
        """Whether, after what has happened meanwhile, everyone's new path is in place already."""
        assert session.spare
        connected, needed = _connections(session.spare), _connections(moved.forest)
        spare = session.spare
        graph = self._provisioning.network.graph
        away = graph.unavailable

        def keeps_its_copies(name: str) -> bool:
            legs = legs_at(moved.forest, name)
            return legs == legs_at(spare, name) and len(legs) >= len(legs_at(session.forest, name))

        return (
            needed <= connected
            and all(map(keeps_its_copies, session.forest.served))
            and moved.unmet.keys() <= session.unmet.keys()
            and moved.unreachable.keys() <= session.unreachable.keys()
            and away.isdisjoint(name for *_, link in needed for name in (link.tail, link.head))
            and graph.drained.isdisjoint(link.fibre for *_, link in needed)
        )

    def _remove_spare(self, session: Session, move: Move) -> None:
        provisioning = self._provisioning
        try:
            provisioning.commit({session.id: replace(session, spare=None)}, requested=False)
        except Unconfirmed as error:
            for name, cause in error.switches.items():
                provisioning.distrust(provisioning.wiring.dpids[name], cause)
            self._plan(session.id, _Step.REMOVE, move)
        with suppress(StoreError):  # it is logged, and tried again
            provisioning.unsaved.save()

    def _commit(self, session: Session) -> None:
        self._provisioning.stage(session)
        self._provisioning.commit({session.id: session}, requested=True)

    def _entry(self, step: _Step, move: Move) -> tuple[float, _Step, Move]:
        return self._clock() + self._pause, step, move

    def _plan(self, session_id: str, step: _Step, move: Move) -> None:
        self._steps[session_id] = self._entry(step, move)


def _connections(forest: LightForest) -> set[tuple[int, range, str | None, object, Link]]:
    """Each link with its leg, run, mode and the light that any regenerator taps for its tree.

    A tap or a length makes no other connection.
    """
    found = set()
    for number, leg in enumerate(forest.legs):
        for tree in leg.trees:
            tapped: object = None
            if tree.parent is not None:
                parent = leg.trees[tree.parent]
                tapped = parent.wavelength, parent.fibre_into(tree.root)
            for link in tree.links:
                found.add((number, tree.run, tree.mode, tapped, link._replace(tap=False, km=None)))
    return found
