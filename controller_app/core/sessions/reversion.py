"""Lets a session that has lost all its light come back on the forest that it had."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from controller_app.core.sessions.fitting import dimmed
from controller_app.core.sessions.session import Session, has_same_light
from optical_model import Blocked, LightForest, OpticalNetwork
from optical_model.refusals import Reason
from optical_model.reshape import prune

NOT_DISCOVERED = Reason("disconnected", "the network is still being discovered")
_ONE_OUTAGE = 10.0  # seconds between repairs that count as one outage, as when a network is stopped


class _Former(NamedTuple):
    forest: LightForest
    repaired_at: float


class Reversion:
    """Remembers each session's forest from before its latest run of repairs."""

    def __init__(self) -> None:
        self._former: dict[str, _Former] = {}

    def refitted(self, old: Session, new: Session, now: float) -> None:
        former = self._former.get(old.id)
        joined = not set(new.members) <= set(old.members)
        if new.forest.all_trees and not new.unreachable and (joined or is_dark(old)):
            self.forget(old.id)
        elif old.forest.all_trees and not has_same_light(old.forest, new.forest):
            goes_on = former and (old.unreachable or now - former.repaired_at < _ONE_OUTAGE)
            self._former[old.id] = _Former(former.forest if former and goes_on else old.forest, now)

    def forget(self, session_id: str) -> None:
        self._former.pop(session_id, None)

    def as_it_was(self, session: Session, network: OpticalNetwork) -> Session | None:
        """A dark session on its former forest, if all of that could be lit. It needs a refit."""
        if session.id not in self._former or session.spare:
            return None
        forest = self._former[session.id].forest
        whole = has_same_light(prune(network, forest, forest.served), forest)
        if not whole or forest.source != session.forest.source:
            return None
        links = [link for tree in forest.all_trees for link in tree.links]
        if any(link.fibre in network.graph.drained for link in links):
            return None
        passed = {forest.source, *(link.head for link in links)}
        if not network.graph.unavailable.isdisjoint(passed):
            return None
        with suppress(Blocked):  # others have all the regenerators of a site
            own = network.occupancy.held_by(session.id)
            return replace(session, forest=network.renumbered(forest, own))
        return None


def is_dark(session: Session) -> bool:
    """Whether it has members that wait, and no light on any fibre."""
    return bool(session.unreachable) and not session.forest.all_trees


def kept_dark(session: Session, network: OpticalNetwork) -> Session:
    """Without its light-trees. Hosts beside the sender go on receiving."""
    source = session.forest.source
    local = {name: ports for name, ports in session.receivers.items() if name == source}
    waiting = dict.fromkeys(session.forest.served, NOT_DISCOVERED)
    return replace(dimmed(session, network, local), unreachable={**session.unreachable, **waiting})
