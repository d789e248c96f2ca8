"""The committed sessions, indexed so that no question has to look at them all."""

import itertools
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import Any

from controller_app.core.sessions.session import Session
from optical_model.refusals import starved

Ids = dict[str, None]  # an ordered set
Alike = tuple[str, Hashable]  # a source and limits: requests that would find the same paths


class Starved:
    """The sessions with members that lack only what others hold, for light or for protection."""

    def __init__(self, members: Callable[[Session], list[str]]) -> None:
        self.members = members
        self.ids: Ids = {}
        self.additions = 0  # so that a reader can tell whether any is new
        self.by_member: dict[str, dict[Alike, Ids]] = {}

    def add(self, session: Session) -> None:
        for name in self.members(session):
            self.ids[session.id] = None
            self.additions += 1
            self.by_member.setdefault(name, {}).setdefault(_alike(session), {})[session.id] = None

    def remove(self, session: Session) -> None:
        self.ids.pop(session.id, None)
        for name in self.members(session):
            _discard(self.by_member[name], _alike(session), session.id)
            if not self.by_member[name]:
                del self.by_member[name]


class SessionTable(Mapping[str, Session]):
    """By id, oldest first. The public indexes are for reading only."""

    def __init__(self) -> None:
        self.by_group: dict[str, Session] = {}  # backup groups too
        self.by_key: dict[str, Session] = {}  # the idempotency key
        self.at_node: dict[str, Ids] = {}  # those that name or pass it
        self.ending_at: dict[str, Ids] = {}  # those with their source or a member there
        self.on_fibre: dict[str, Ids] = {}
        self.spectrum = 0  # slots times fibres, of them all
        self.regenerators: Counter[str] = Counter()  # of them all, by node
        self.regenerated: Ids = {}  # those whose forest takes any
        self.degraded: Ids = {}
        self.unprotected: dict[str, int] = {}  # how many members have one of two legs, if any
        self.trapped: Ids = {}  # those of them that another forest would protect
        self.regrooming: Ids = {}  # those that move by themselves
        self.moving: Ids = {}  # those with a spare forest
        self.starved = (Starved(starved_members), Starved(_starved_of_protection))  # by urgency
        self._sessions: dict[str, Session] = {}
        self._ages: dict[str, int] = {}
        self._counter = itertools.count()

    def __getitem__(self, session_id: str) -> Session:
        return self._sessions[session_id]

    def __iter__(self) -> Iterator[str]:
        return iter(self._sessions)

    def __len__(self) -> int:
        return len(self._sessions)

    def oldest_first(self, ids: Iterable[str]) -> list[str]:
        return sorted(ids, key=self._ages.__getitem__)

    def put(self, session_id: str, session: Session | None) -> None:
        """Add, replace or (with None) remove a session."""
        if session_id in self._sessions:
            self._unindex(self._sessions[session_id])
        if session is None:
            del self._sessions[session_id], self._ages[session_id]
            return
        self._sessions[session_id] = session
        self._ages.setdefault(session_id, next(self._counter))
        for group in session.groups:
            self.by_group[group] = session
        if session.idempotency_key:
            self.by_key[session.idempotency_key] = session
        for name in session.nodes():
            self.at_node.setdefault(name, {})[session_id] = None
        for name in {session.forest.source, *session.members}:
            self.ending_at.setdefault(name, {})[session_id] = None
        for fibre in session.fibres():
            self.on_fibre.setdefault(fibre, {})[session_id] = None
        self.spectrum += _spectrum(session)
        self.regenerators.update(_sites(session))
        if session.forest.pool_channels:
            self.regenerated[session_id] = None
        if session.regroom:
            self.regrooming[session_id] = None
        if session.spare:
            self.moving[session_id] = None
        if session.unreachable:
            self.degraded[session_id] = None
        if unprotected := session.unprotected:
            self.unprotected[session_id] = len(unprotected)
            if session.is_trapped:
                self.trapped[session_id] = None
        for index in self.starved:
            index.add(session)

    def _unindex(self, session: Session) -> None:
        for group in session.groups:
            del self.by_group[group]
        self.by_key.pop(session.idempotency_key or "", None)
        for name in session.nodes():
            _discard(self.at_node, name, session.id)
        for name in {session.forest.source, *session.members}:
            _discard(self.ending_at, name, session.id)
        for fibre in session.fibres():
            _discard(self.on_fibre, fibre, session.id)
        self.spectrum -= _spectrum(session)
        self.regenerators.subtract(_sites(session))
        self.regenerated.pop(session.id, None)
        self.degraded.pop(session.id, None)
        self.regrooming.pop(session.id, None)
        self.moving.pop(session.id, None)
        self.unprotected.pop(session.id, None)
        self.trapped.pop(session.id, None)
        for index in self.starved:
            index.remove(session)


def starved_members(session: Session) -> list[str]:
    return starved(session.unreachable)


def _starved_of_protection(session: Session) -> list[str]:
    return starved(session.unprotected)


def _spectrum(session: Session) -> int:
    return sum(leg.spectrum for forest in session.forests for leg in forest.legs)


def _sites(session: Session) -> list[str]:
    """Each as often as the session has a regenerator there."""
    return [tree.root for tree in session.trees if tree.parent is not None]


def _alike(session: Session) -> Alike:
    # Where a leg may go depends on the other leg, so a protected session is like no other.
    return session.forest.source, session.id if session.forest.backup else session.limits


def _discard(index: dict[Any, dict[Any, Any]], key: object, entry: object) -> None:
    del index[key][entry]
    if not index[key]:
        del index[key]
