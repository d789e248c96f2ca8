"""Turns a before and an after into events."""

from controller_app.core.sessions.session import Session
from controller_app.core.telemetry.events import EventLog
from topology_discovery.live.journal import News


def announce_session(
    events: EventLog, old: Session | None, new: Session | None, repair_seconds: float | None = None
) -> None:
    if old is None and new is not None:
        kind, what = "created", f"created from {new.forest.source} on {new.group}: {_size(new)}"
    elif old is not None and new is not None:
        kind, what = _change(old, new, repair_seconds is not None)
    else:
        kind, what = "deleted", "deleted"
    session = new or old
    assert session is not None
    timing = {} if repair_seconds is None else {"seconds": repair_seconds}
    events.publish(f"session.{kind}", f"session {session.id} {what}", session=session.id, **timing)


def announce_move(events: EventLog, session: Session) -> None:
    message = f"session {session.id} regroomed: {_size(session)}"
    events.publish("session.regroomed", message, session=session.id)


def _change(old: Session, new: Session, was_cut: bool) -> tuple[str, str]:
    joined = [name for name in new.members if name not in old.members]
    left = [name for name in old.members if name not in new.members]
    if new.unreachable.keys() - old.unreachable.keys():
        return "degraded", f"degraded: cannot reach {', '.join(new.unreachable)}"
    if joined:
        return "joined", f"joined by {', '.join(joined)}: {_size(new)}"
    if left:
        return "left", f"left by {', '.join(left)}: {_size(new)}"
    returned = old.unreachable.keys() - new.unreachable.keys()
    if was_cut or returned or new.forest.channels() != old.forest.channels():
        return "repaired", f"repaired: {_size(new)}"
    return "changed", f"changed: {_size(new)}"


def _size(session: Session) -> str:
    forest = session.forest
    if forest.gbps and forest.trees:
        runs = " + ".join(f"{t.run[0]}-{t.run[-1]} in {t.mode}" for t in forest.trees)
        return f"{len(forest.destinations)} served at {forest.gbps:g} Gb/s, slots {runs}"
    wavelengths = "+".join(str(tree.wavelength) for tree in forest.trees)
    lit = f"{len(forest.destinations)} served, cost {forest.cost}, wavelength {wavelengths}"
    return lit if wavelengths else "no light"


def announce_network(events: EventLog, news: News) -> None:
    for name, state in news.switch_states:
        events.publish(f"switch.{state}", f"switch {name} {state}", node=name)
    for fibre_id, a, b, state in news.fibre_states:
        events.publish(f"fibre.{state}", f"fibre between {a} and {b} is {state}", fibre=fibre_id)
