"""Moves other sessions out of the way of one that needs their channels.

    search a snapshot -> hold the room -> move the others -> let them rest -> use the room

Each move is regrooming's, and begins as soon as its channels are free. So those that do not
depend on each other run together. No plan is stored: a crash leaves every session whole.
"""

from collections.abc import Callable, Collection, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

from controller_app.core.errors import NotFound, RoomLost, StillHeldDown
from controller_app.core.pacing import Turns, paced
from controller_app.core.path_computation import still_fits
from controller_app.core.provisioning import Provisioning
from controller_app.core.regrooming import STEPS_OF_A_MOVE, Move, Regrooming
from controller_app.core.reprotection import still_usable
from controller_app.core.sessions.held_rooms import HeldRoom
from controller_app.core.sessions.session import Session
from controller_app.core.sessions.table import starved_members
from controller_app.core.telemetry.announcements import Purpose, room_for
from optical_model import ALGORITHMS, Blocked, Channel, Demand, InvalidForest, LightForest, Limits
from optical_model.light.forest import with_limits
from optical_model.rearranging import MAX_MOVES, Room, room_for_members, room_to_move
from optical_model.rearranging import Move as Step
from optical_model.refusals import Reason

_SEARCHES = 5  # for one room, if the network changes each time before it is used
_WAITS = 2  # for the moves of others, after a search that they may have hindered
_LOST = Reason("spectrum", "the network changed while room was being made for it")

Question = Callable[[Sequence[LightForest]], Room]  # given the forests that may move
# Also given the plug-ins that the question may call, and its time limit.
Searcher = Callable[[Question, Sequence[LightForest], Collection[str], float], Room]


def search_here(
    question: Question, movable: Sequence[LightForest], plugins: Collection[str], seconds: float
) -> Room:
    return question(movable)


class Shift(NamedTuple):
    """A move that is yet to begin."""

    old: LightForest
    new: LightForest
    purpose: Purpose


@dataclass(eq=False)
class Job:
    """A room that is being made. Once it is `over`, it has been used unless it has a `failure`."""

    room: Room
    held: HeldRoom
    pending: dict[str, Shift]  # by session
    needed: set[Channel]  # by `use`
    use: Callable[[], Session] | None
    moves: dict[str, Move] = field(default_factory=dict)  # those that have begun
    wake_at: float = 0.0
    over: bool = False
    failure: Exception | None = None
    lit: Session | None = None  # what `use` returned


class Rearranging:
    """`writing` takes the writer lock, which the callers of public methods must not hold."""

    def __init__(
        self,
        provisioning: Provisioning,
        regrooming: Regrooming,
        writing: Callable[[], AbstractContextManager[None]],
        search_slowly: Searcher,
        time_limit: float,
        clock: Callable[[], float],
        sleep: Callable[[float], None],
    ) -> None:
        self._provisioning = provisioning
        self._sessions = provisioning.sessions
        self._regrooming = regrooming
        self._writing = writing
        self._search_slowly = search_slowly
        self._time_limit = time_limit
        self._clock = clock
        self._sleep = sleep
        self._jobs: list[Job] = []
        self._turns = Turns()

    @property
    def due(self) -> bool:
        return any(job.wake_at <= self._clock() for job in self._jobs)

    def movable(self, but: str | None = None) -> list[LightForest]:
        """The forests that may be moved for the sake of this session. It takes no lock."""
        busy = {but, *self._provisioning.rooms.sessions}
        sessions = paced(list(self._sessions.values()))
        return [s.forest for s in sessions if not s.pinned and s.id not in busy and self._can_go(s)]

    def search(
        self,
        find: Callable[..., Room],
        *arguments: object,
        session_id: str | None = None,
        algorithm: str = "",
        max_moves: int = MAX_MOVES,
    ) -> Room:
        """Run one of the model's searches, off the lock.

        `arguments` are those between its network and its `movable`. The room is for a lit
        session, or else for a request with this algorithm.
        """
        provisioning = self._provisioning
        # What rests counts as free, unless a receiver that is dark may be waiting for it.
        is_dark = session_id and starved_members(self._session(session_id))
        comes_first = is_dark or not self._sessions.starved[0].ids
        if max_moves and not comes_first:  # nobody is to move for what is coming free
            self._sleep(provisioning.hold_down.longest_wait(self._clock()))
        with self._writing():
            resting = set(provisioning.hold_down) - provisioning.rooms.channels
            snapshot = provisioning.network.snapshot(freeing=resting if comes_first else ())
            movable = self.movable(but=session_id) if max_moves else []
            own = self._session(session_id).forest.algorithm if session_id else algorithm
        used = {own, *(forest.algorithm for forest in movable)}
        plugins = [name for name, each in ALGORITHMS.items() if name in used and each.is_plugin]
        seconds = self._time_limit
        question = partial(find, snapshot, *arguments, max_moves=max_moves, time_limit=seconds)
        return self._search_slowly(question, movable, plugins, seconds)

    def preview(self, search: Callable[[], Room]) -> tuple[LightForest, dict[str, Step]]:
        """The room that a search finds, with its moves by session. Nothing is held or moved."""
        for _ in range(_SEARCHES - 1):
            with suppress(RoomLost):
                room = search()
                return room.forest, self._by_session(room)
        room = search()
        return room.forest, self._by_session(room)

    def make(self, begin: Callable[[], Job]) -> Job:
        """Search, begin and wait, and do so again if the room is lost on the way."""
        may_wait = _WAITS
        for _ in range(_SEARCHES - 1):
            was_busy = bool(self._jobs or self._sessions.moving)
            try:
                return self._make_once(begin)
            except RoomLost:
                continue
            except StillHeldDown as held:
                self._sleep(held.seconds)
            except Blocked:
                if not (may_wait and (was_busy or self._jobs)):
                    raise
                may_wait -= 1
                self._await_others()
        return self._make_once(begin)

    def move(self, session_id: str, purpose: Purpose, max_moves: int = MAX_MOVES) -> None:
        """Move a session to a fresh forest, even a worse one, and wait. Raises Blocked."""

        def begin() -> Job:
            old = self._session(session_id).forest
            room = self.search(room_to_move, old, session_id=session_id, max_moves=max_moves)
            return self.begin_move(session_id, old, room, purpose)

        self.make(begin)

    def begin_move(self, session_id: str, old: LightForest, room: Room, purpose: Purpose) -> Job:
        """Begin the room's moves, and after them that of a session from `old` to its forest.

        The job goes on by itself. Raises RoomLost, or StillHeldDown if it is worth a later try.
        """
        with self._writing():
            session = self._session(session_id)
            is_awaited = session_id in self._provisioning.rooms.sessions
            if is_awaited or self._regrooming.is_moving(session_id):
                reason = Reason("other", "its session is being moved already")
                pause = self._provisioning.hold_down.pause
                raise StillHeldDown(dict.fromkeys(session.forest.served, reason), pause)
            own = {session_id: Shift(old, room.forest, purpose)}
            return self._hold(session_id, room, own, needed=set(), use=None)

    def begin(self, session_id: str, room: Room, use: Callable[[], Session]) -> Job:
        """As `begin_move`, for a session that is new or grows. `use` is called under the lock."""
        with self._writing():
            network, session = self._provisioning.network, self._sessions.get(session_id)
            lit = network.resources(session.forest) if session else set()
            return self._hold(session_id, room, {}, network.resources(room.forest) - lit, use)

    def begin_growing(
        self,
        session_id: str,
        needed: Sequence[str],
        limits: Limits,
        light: Callable[[Session], Session],
    ) -> Job:
        """Search and `begin`, for members of a lit session. `light` is given it with its room."""
        lit = self._session(session_id).forest
        demand = Demand(lit.source, dict.fromkeys((*lit.served, *needed)), limits)
        room = self.search(room_for_members, lit, demand, needed, session_id=session_id)

        def use() -> Session:
            session = self._session(session_id)
            if session.forest == lit:  # otherwise a graft may still find the room
                grown = still_usable(self._provisioning.network, lit, room.forest)
                session = replace(session, forest=with_limits(grown, session.limits))
            return light(session)

        return self.begin(session_id, room, use)

    def wait(self, *jobs: Job) -> None:
        """Until these are over, and so are their moves."""
        while going := [job for job in jobs if job in self._jobs]:
            self._sleep(max(0.0, min(job.wake_at for job in going) - self._clock()))
            self.take_step()

    def take_step(self) -> None:
        """Go on with each room that is being made, as far as it can go now."""
        while self._regrooming.due:
            self._regrooming.take_step()
        with self._writing():
            for job in [job for job in self._jobs if job.wake_at <= self._clock()]:
                self._advance(job)

    def _make_once(self, begin: Callable[[], Job]) -> Job:
        with self._turns.take():  # or searches that overlap would all find the same room
            job = begin()
        self.wait(job)
        if job.failure:
            raise job.failure
        return job

    def _await_others(self) -> None:
        """Sessions that are moving cannot be moved, and hold two forests."""
        self.wait(*self._jobs)
        for _ in range(STEPS_OF_A_MOVE):
            if self._sessions.moving:
                self._sleep(self._provisioning.hold_down.pause)
                self.take_step()

    def _session(self, session_id: str) -> Session:
        if session_id not in self._sessions:
            raise NotFound(f"there is no session {session_id!r}")
        return self._sessions[session_id]

    def _by_session(self, room: Room) -> dict[str, Step]:
        """Raises RoomLost if a session that is to move has changed since the search."""
        network, moves = self._provisioning.network, {}
        for move in room.moves:
            holder = network.occupancy.holder(min(network.channels(move.old)))
            session = self._sessions.get(str(holder))
            if session is None or session.forest != move.old:
                raise _lost(room)
            moves[session.id] = move
        return moves

    def _can_go(self, session: Session) -> bool:
        away = self._provisioning.network.graph.unavailable
        is_moving = session.spare or self._regrooming.is_moving(session.id)
        is_stuck = away and not away.isdisjoint(session.nodes())
        return bool(session.forest.all_trees) and not is_moving and not is_stuck

    def _hold(
        self,
        session_id: str,
        room: Room,
        own: dict[str, Shift],
        needed: set[Channel],
        use: Callable[[], Session] | None,
    ) -> Job:
        provisioning, network = self._provisioning, self._provisioning.network
        moves = self._by_session(room).items()
        others = {owner: Shift(old, new, room_for(session_id)) for owner, (old, new) in moves}
        shifts = others | own
        channels = needed | network.resources(*(shift.new for shift in shifts.values()))
        coming = network.resources(*(shift.old for shift in shifts.values()))
        coming.update(provisioning.hold_down)
        if (
            not all(map(network.occupancy.is_free, channels - coming))
            or not channels.isdisjoint(provisioning.rooms.channels)
            or not provisioning.rooms.sessions.isdisjoint(others)
        ):
            raise _lost(room)
        if seconds := provisioning.hold_down.claimed_for(channels, self._clock()):
            raise StillHeldDown(_lost(room).refusals, seconds)
        held = HeldRoom(frozenset(channels), frozenset([session_id, *shifts]))
        job = Job(room, held, shifts, needed, use)
        provisioning.rooms.hold(held)
        self._jobs.append(job)
        self._advance(job)
        return job

    def _advance(self, job: Job) -> None:
        """Whoever waits for the job raises its failure, so the one that drives it does not."""
        if not job.over:
            try:
                job.over = self._go_on(job)
            except Exception as failure:
                job.over, job.failure = True, failure
            if job.over:
                self._provisioning.rooms.let_go(job.held)
                for move in job.moves.values():
                    move.called_off = True
        if times := self._next_steps(job) + ([] if job.over else self._rests(job)):
            job.wake_at = min(times)
        else:
            self._jobs.remove(job)

    def _go_on(self, job: Job) -> bool:
        """Returns whether the room has been used."""
        rooms = self._provisioning.rooms
        for session_id, move in job.moves.items():
            has_ended = self._regrooming.next_step(session_id, move) is None
            if has_ended and not move.switched and session_id in self._sessions:
                if move.failure and not isinstance(move.failure, StillHeldDown):
                    raise move.failure
                raise _lost(job.room)
        for session in filter(None, map(self._sessions.get, job.held.darkened)):
            if job.use and (dark := starved_members(session)):
                self._provisioning.take_room(session, lacking=dark)
        if job.held not in rooms:  # a repair has taken it
            raise _lost(job.room)
        for session_id in list(job.pending):
            self._begin_if_free(job, session_id)
        if job.use and not job.pending and not self._lacking(job, job.needed):
            try:
                with rooms.opened(job.held):
                    job.lit = job.use()
            except (Blocked, InvalidForest) as error:
                raise _lost(job.room, error) from None
            return True
        if self._next_steps(job) or self._rests(job):
            return False
        if job.use or job.pending:  # nothing that it lacks is coming free
            raise _lost(job.room)
        return True

    def _begin_if_free(self, job: Job, session_id: str) -> None:
        network = self._provisioning.network
        session, (old, new, purpose) = self._sessions.get(session_id), job.pending[session_id]
        if session is None:  # its deletion makes the same room
            del job.pending[session_id]
            return
        if session.forest != old or not self._can_go(session):
            raise _lost(job.room)
        if self._lacking(job, network.resources(new)):
            return
        with self._provisioning.rooms.opened(job.held):
            if not still_fits(network, new, session.limits):
                raise _lost(job.room)
            move = Move(purpose=purpose)
            self._regrooming.connect(session, network.renumbered(new), move)
        job.moves[session_id] = move
        del job.pending[session_id]

    def _lacking(self, job: Job, channels: set[Channel]) -> set[Channel]:
        return channels - self._provisioning.network.occupancy.held_by(job.held)

    def _next_steps(self, job: Job) -> list[float]:
        times = (self._regrooming.next_step(*each) for each in job.moves.items())
        return [time for time in times if time is not None]

    def _rests(self, job: Job) -> list[float]:
        """When those of the channels that it still needs, and that rest, will have rested."""
        fresh = self._provisioning.network.resources(*(each.new for each in job.pending.values()))
        return self._provisioning.hold_down.ends(job.needed | fresh)


def _lost(room: Room, cause: Exception | None = None) -> Blocked:
    if isinstance(cause, StillHeldDown):
        return cause
    if isinstance(cause, Blocked):
        return RoomLost(cause.refusals)
    return RoomLost(dict.fromkeys(room.forest.served, _LOST))
