"""Takes a fibre out of service, and moves its sessions off it without loss.

A drain stands until it is ended. So whoever cannot leave at once is tried again in the
background, and a controller that starts finishes the drains that it finds stored.
"""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field

from controller_app.core.errors import (
    Conflict,
    NotFound,
    RoomLost,
    StillHeldDown,
    StoreError,
    Unconfirmed,
)
from controller_app.core.provisioning import Provisioning
from controller_app.core.rearranging import Job, Rearranging
from controller_app.core.sessions.session import Session
from controller_app.core.telemetry.announcements import Purpose
from controller_app.core.telemetry.events import EventLog
from optical_model import Blocked, Fibre, InvalidForest, InvalidInput
from optical_model.rearranging import MAX_MOVES, room_to_move
from optical_model.refusals import Reason, Reasons, causes_of, words_of
from topology_discovery.live.discovery import Discovery

_SETBACKS = 40  # rounds in which nobody leaves, because other changes are in the way
_REST = 1.0  # seconds, at least, before those who stayed are tried again
_REFUSALS = (Blocked, Conflict, InvalidForest, InvalidInput, NotFound, StoreError, Unconfirmed)
_BUSY = Reason("other", "its session is being moved already")


@dataclass
class Outcome:
    """Sessions are given by id."""

    fibre: Fibre
    drained: bool
    moved: list[str]  # off the fibre
    made_way: list[str]  # for those
    stayed: dict[str, Reasons]

    def to_dict(self) -> dict[str, object]:
        stayed = [
            {"session": session_id, "reasons": words_of(reasons), "causes": causes_of(reasons)}
            for session_id, reasons in self.stayed.items()
        ]
        return {
            "id": self.fibre.id,
            "a": self.fibre.a,
            "b": self.fibre.b,
            "drained": self.drained,
            "moved": self.moved,
            "made_way": self.made_way,
            "stayed": stayed,
        }


@dataclass
class _Attempt:
    """At emptying one fibre."""

    fibre: str
    failures: dict[str, Exception] = field(default_factory=dict)  # each session's latest
    switched: dict[str, None] = field(default_factory=dict)  # all who have moved, in order


class Draining:
    """`writing` takes the writer lock. With `rearrange`, other sessions may be moved too."""

    def __init__(
        self,
        provisioning: Provisioning,
        discovery: Discovery,
        rearranging: Rearranging,
        events: EventLog,
        writing: Callable[[], AbstractContextManager[None]],
        rearrange: bool,
        clock: Callable[[], float],
        sleep: Callable[[float], None],
    ) -> None:
        self._provisioning = provisioning
        self._sessions = provisioning.sessions
        self._discovery = discovery
        self._rearranging = rearranging
        self._events = events
        self._writing = writing
        self._rearrange = rearrange
        self._clock = clock
        self._sleep = sleep
        self._at_work = 0  # callers that are emptying a fibre
        self._still_lit = set(filter(self._on, discovery.drained))  # not yet announced as empty
        self._tried_on: object = None  # the network as it was for those who stayed
        self._rest_until = 0.0

    @property
    def due(self) -> bool:
        if not self._still_lit or self._at_work or self._clock() < self._rest_until:
            return False
        return self._tried_on != self._provisioning.network_now()

    def change(self, fibre: str, drain: bool) -> Outcome:
        """A drain returns when those who can leave have left, and their old light is out.

        When it is ended, moves that have begun go on. Only regrooming moves anyone back.
        """
        self._at_work += 1
        try:
            with self._writing():
                known = self._provisioning.network.fibres.get(fibre)
                if known is None:
                    raise NotFound(f"there is no fibre {fibre!r}; /v1/network lists their ids")
                self._store(fibre, drain)
                leaving = dict.fromkeys(self._on(fibre))
            attempt = self._empty(fibre)
        finally:
            self._at_work -= 1
        sessions, failures = self._sessions, attempt.failures
        on_it = sessions.on_fibre.get(fibre, ())
        return Outcome(
            known,
            drained=fibre in self._discovery.drained,
            moved=[each for each in leaving if each in sessions and each not in on_it],
            made_way=[each for each in attempt.switched if each not in leaving],
            stayed={each: _reasons(sessions[each], failures.get(each)) for each in self._on(fibre)},
        )

    def go_on(self) -> None:
        """Try again for those who stayed, if the network has changed."""
        if not self.due:
            return
        self._at_work += 1
        began, self._tried_on = self._clock(), self._provisioning.network_now()
        try:
            for fibre in sorted(self._still_lit):
                self._empty(fibre)
        finally:
            self._at_work -= 1
            # So hopeless searches take half a processor at most.
            self._rest_until = self._clock() + max(_REST, self._clock() - began)

    def _store(self, fibre: str, drained: bool) -> None:
        discovery = self._discovery
        if drained == (fibre in discovery.drained):
            return
        layout = discovery.layout()._replace(drained=discovery.drained ^ {fibre})
        try:
            self._provisioning.unsaved.save(layout=layout)
        except StoreError:  # a write that timed out may have happened all the same
            self._provisioning.unsaved.note_layout(discovery.layout())
            raise
        discovery.set_drained(fibre, drained)
        self._provisioning.refresh()
        (self._still_lit.add if drained else self._still_lit.discard)(fibre)
        self._announce(fibre, "drained" if drained else "undrained")

    def _empty(self, fibre: str) -> _Attempt:
        attempt = _Attempt(fibre)
        self._move_all(attempt, max_moves=0)  # those who leave by themselves may make the room
        if self._rearrange:
            self._move_all(attempt, MAX_MOVES)
        staying = self._on(fibre)
        if not all(_is_final(attempt.failures.get(each)) for each in staying):
            self._tried_on = None
        if not staying and fibre in self._still_lit:
            self._still_lit.remove(fibre)
            self._announce(fibre, "empty")
        return attempt

    def _move_all(self, attempt: _Attempt, max_moves: int) -> None:
        """In rounds, since one that leaves frees channels on its other fibres too."""
        trying = staying = self._on(attempt.fibre)
        setbacks = 0
        while trying and setbacks < _SETBACKS:
            self._move_together(attempt, trying, max_moves)
            before, staying = staying, self._on(attempt.fibre)
            if len(staying) < len(before):
                trying = staying
                continue
            trying = [each for each in staying if _may_pass(attempt.failures.get(each))]
            if trying:
                setbacks += 1
                self._sleep(self._provisioning.hold_down.pause)
                self._rearranging.take_step()

    def _move_together(self, attempt: _Attempt, ids: Iterable[str], max_moves: int) -> None:
        """Each move holds its channels from its beginning, so the next search keeps off them."""
        if self._sessions.starved[0].ids:  # the dark have first pick of the channels that rest
            self._sleep(self._provisioning.hold_down.longest_wait(self._clock()))
        jobs: dict[str, Job] = {}
        for session_id in ids:
            attempt.failures.pop(session_id, None)
            if self._must_leave(session_id, attempt.fibre):
                try:
                    jobs[session_id] = self._begin(session_id, attempt.fibre, max_moves)
                except _REFUSALS as refusal:
                    attempt.failures[session_id] = refusal
            self._sleep(0)
        self._rearranging.wait(*jobs.values())
        for session_id, job in jobs.items():
            attempt.switched |= {each: None for each, move in job.moves.items() if move.switched}
            if isinstance(job.failure, _REFUSALS):
                attempt.failures[session_id] = job.failure
            elif job.failure:
                raise job.failure

    def _begin(self, session_id: str, fibre: str, max_moves: int) -> Job:
        session = self._sessions[session_id]
        old = session.forest
        if away := self._provisioning.network.graph.unavailable & session.nodes():
            words = f"its light needs {min(away)}, whose switch is not connected, or refuses flows"
            raise Blocked(dict.fromkeys(old.served, Reason("unavailable", words)))
        if session.spare or session_id in self._provisioning.rooms.sessions:
            raise RoomLost(dict.fromkeys(old.served, _BUSY))
        room = self._rearranging.search(
            room_to_move, old, session_id=session_id, max_moves=max_moves
        )
        purpose = Purpose(f"off the drained {self._describe(fibre)}", {"fibre": fibre})
        return self._rearranging.begin_move(session_id, old, room, purpose)

    def _must_leave(self, session_id: str, fibre: str) -> bool:
        is_on_it = session_id in self._sessions.on_fibre.get(fibre, ())
        return is_on_it and fibre in self._discovery.drained

    def _on(self, fibre: str) -> list[str]:
        """The sessions that have light on a fibre, if it is drained."""
        ids = self._sessions.on_fibre.get(fibre, ()) if fibre in self._discovery.drained else ()
        return self._sessions.oldest_first(ids)

    def _describe(self, fibre: str) -> str:
        known = self._provisioning.network.fibres.get(fibre)
        return f"fibre between {known.a} and {known.b}" if known else f"fibre {fibre}"

    def _announce(self, fibre: str, state: str) -> None:
        self._events.publish(f"fibre.{state}", f"{self._describe(fibre)} is {state}", fibre=fibre)


def _may_pass(failure: Exception | None) -> bool:
    """Whether only some other change was in the way."""
    return failure is None or isinstance(failure, RoomLost | StillHeldDown)


def _is_final(failure: Exception | None) -> bool:
    """Whether it will fail again for as long as the network stays as it is."""
    return isinstance(failure, Blocked | InvalidInput) and not _may_pass(failure)


def _reasons(session: Session, failure: Exception | None) -> Reasons:
    if isinstance(failure, Blocked):
        return failure.refusals
    if isinstance(failure, Unconfirmed):
        return dict.fromkeys(session.forest.served, Reason("unavailable", str(failure)))
    return dict.fromkeys(session.forest.served, Reason("other", str(failure)) if failure else _BUSY)
