"""Turns a before and an after into events."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from controller_app.core.sessions.session import Session, has_same_light, shortfall
from controller_app.core.telemetry.events import EventLog
from topology_discovery.live.journal import News


class Purpose(NamedTuple):
    """Why a session is moved, though it gains nothing."""

    words: str  # they follow "moved"
    details: Mapping[str, str]  # for the event

    @property
    def makes_room(self) -> bool:
        return "room_for" in self.details


def room_for(session_id: str) -> Purpose:
    return Purpose(f"to make room for session {session_id}", {"room_for": session_id})


def announce_session(
    events: EventLog, old: Session | None, new: Session | None, repair_seconds: float | None = None
) -> None:
    if old is None and new is not None:
        groups = " and ".join(new.groups)
        kind, what = "created", f"created from {new.forest.source} on {groups}: {_size(new)}"
    elif old is not None and new is not None:
        kind, what = _change(old, new, repair_seconds is not None)
    else:
        kind, what = "deleted", "deleted"
    session = new or old
    assert session is not None
    timing = {} if repair_seconds is None else {"seconds": repair_seconds}
    events.publish(f"session.{kind}", f"session {session.id} {what}", session=session.id, **timing)
    if new:
        announce_protection(events, old, new)


def announce_move(events: EventLog, session: Session, purpose: Purpose | None) -> None:
    if purpose:
        message = f"session {session.id} moved {purpose.words}: {_size(session)}"
        events.publish("session.moved", message, session=session.id, **purpose.details)
    else:
        message = f"session {session.id} regroomed: {_size(session)}"
        events.publish("session.regroomed", message, session=session.id)


def announce_shortfalls(events: EventLog, sessions: Iterable[Session]) -> None:
    for session in sessions:
        if names := session.falls_short:
            message = f"session {session.id}: {shortfall(names)}"
            events.publish("session.falls_short", message, session=session.id, destinations=names)


def announce_protection(events: EventLog, old: Session | None, new: Session) -> None:
    unprotected, before = new.unprotected, old.unprotected if old else {}
    exposed = {*before, *(old.unreachable if old else ())}
    lost = [name for name in unprotected if name not in before]
    twice = new.forest.protected
    regained = [name for name in new.forest.served if name in exposed and name in twice]
    for kind, names in (("unprotected", lost), ("protected", regained)):
        if names:
            message = f"session {new.id} is {kind} at {', '.join(names)}"
            events.publish(f"session.{kind}", message, session=new.id, destinations=names)


def _change(old: Session, new: Session, was_cut: bool) -> tuple[str, str]:
    before, after = set(old.members), set(new.members)
    joined = [name for name in new.members if name not in before]
    left = [name for name in old.members if name not in after]
    if new.unreachable.keys() - old.unreachable.keys():
        return "degraded", f"degraded: cannot reach {', '.join(new.unreachable)}"
    if joined:
        return "joined", f"joined by {', '.join(joined)}: {_size(new)}"
    if left:
        return "left", f"left by {', '.join(left)}: {_size(new)}"
    returned = old.unreachable.keys() - new.unreachable.keys()
    if new.unprotected.keys() - old.unprotected.keys() - returned:
        return "changed", f"changed: {_size(new)}"  # a leg is lost, and not repaired
    if was_cut or returned or not has_same_light(new.forest, old.forest):
        return "repaired", f"repaired: {_size(new)}"
    return "changed", f"changed: {_size(new)}"


def _size(session: Session) -> str:
    forest = session.forest
    trees, served = forest.all_trees, f"{len(forest.served)} served"
    sites = f", regenerated at {', '.join(forest.regenerators)}" if forest.pool_channels else ""
    if forest.gbps and trees:
        runs = " + ".join(f"{t.run[0]}-{t.run[-1]} in {t.mode}" for t in trees)
        return f"{served} at {forest.gbps:g} Gb/s, slots {runs}{sites}"
    wavelengths = "+".join(str(tree.wavelength) for tree in trees)
    lit = f"{served}, cost {forest.total_cost}, wavelength {wavelengths}{sites}"
    return lit if wavelengths else "no light"


def announce_network(events: EventLog, news: News) -> None:
    for name, state in news.switch_states:
        events.publish(f"switch.{state}", f"switch {name} {state}", node=name)
    for fibre_id, a, b, state in news.fibre_states:
        events.publish(f"fibre.{state}", f"fibre between {a} and {b} is {state}", fibre=fibre_id)
