"""Finds second legs for receivers that have only one.

A search can take seconds on a large network. So it works on a snapshot while the writer lock is
free, and repairs and requests go on meanwhile. What it finds is checked again when it ends.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace

from controller_app.core.pacing import Pacer
from controller_app.core.provisioning import Provisioning
from controller_app.core.restoration import Restoration
from controller_app.core.sessions.session import Session
from optical_model import Channel, LightForest, LightTree, Link, OpticalNetwork
from optical_model.reshape import prune_legs, reshape_to


class Reprotection:
    """`writing` takes the writer lock."""

    def __init__(
        self,
        provisioning: Provisioning,
        restoration: Restoration,
        writing: Callable[[], AbstractContextManager[None]],
        sleep: Callable[[float], None],
    ) -> None:
        self._provisioning = provisioning
        self._restoration = restoration
        self._writing = writing
        self._sleep = sleep

    @property
    def due(self) -> bool:
        return bool(self._provisioning.to_protect) or self._restoration.waiting_for_legs.due

    def protect(self) -> None:
        """Seek second legs for each session that may gain one."""
        while self.due:
            self._protect_next()
            self._sleep(0)

    def _protect_next(self) -> None:
        with self._after_the_dark():
            session = self._next()
            if session is None or not session.unprotected:
                return
            snapshot = self._as_seen_by(session)
        forest, _ = reshape_to(snapshot, session.forest, session.forest.demand, pause=Pacer())
        with self._after_the_dark():
            if self._provisioning.sessions.get(session.id) is session:
                self._light(session, forest, snapshot)
            else:
                self._provisioning.to_protect[session.id] = None

    @contextmanager
    def _after_the_dark(self) -> Iterator[None]:
        """The writer lock, once those who are dark have had their pick of the free channels."""
        while True:
            with self._writing():  # as it ends, restoration takes a turn
                if not self._restoration.has_dark_to_try:
                    yield
                    return
            self._sleep(0)

    def _next(self) -> Session | None:
        session_id: str | None
        if self._provisioning.to_protect:
            session_id, _ = self._provisioning.to_protect.popitem(last=False)
        else:
            session_id = next(self._restoration.waiting_for_legs.contenders(), None)
        return self._provisioning.sessions.get(session_id or "")

    def _as_seen_by(self, session: Session) -> OpticalNetwork:
        """A session need not wait for its own channels to rest."""
        provisioning = self._provisioning
        resting = provisioning.hold_down.of(session.id) - provisioning.rooms.channels
        return provisioning.network.snapshot(resting)

    def _light(self, session: Session, forest: LightForest, snapshot: OpticalNetwork) -> None:
        provisioning, now = self._provisioning, self._as_seen_by(session)
        usable = still_usable(now, session.forest, forest)
        fitted = provisioning.refit(replace(session, forest=usable), protecting=())
        self._restoration.adopt(fitted)
        if fitted.unprotected and (usable != forest or _offers_more(now, snapshot)):
            provisioning.to_protect[session.id] = None
        elif fitted.is_trapped:
            provisioning.to_regroom[session.id] = None


def still_usable(network: OpticalNetwork, lit: LightForest, grown: LightForest) -> LightForest:
    """`grown`, less the new paths that need something which can no longer be had."""
    graph, held = network.graph, network.channels(lit)
    spare = network.occupancy.pools.spare(lit.pool_channels)

    def is_free(link: Link, tree: LightTree) -> bool:
        lane = network.grid.lane(link.fibre, link.tail)
        new = {Channel(lane, slot) for slot in tree.run} - held
        ends = (link.tail, link.head)
        is_open = link.fibre not in graph.drained and graph.unavailable.isdisjoint(ends)
        return not new or (is_open and all(map(network.occupancy.is_free, new)))

    def has_regenerator(tree: LightTree) -> bool:
        return bool(spare.get(graph.node_index.get(tree.root, -1), 0) >> tree.regenerator & 1)

    def reached(trees: Sequence[LightTree]) -> Iterator[str]:
        open_to: list[set[str | None]] = []  # for each tree, the fibres that its light would cross
        for tree in trees:
            is_fed = tree.parent is None or (
                has_regenerator(tree)
                and trees[tree.parent].fibre_into(tree.root) in open_to[tree.parent]
            )
            open_to.append({None} if is_fed else set())
            for link in tree.links:
                if link.feed in open_to[-1] and is_free(link, tree):
                    open_to[-1].add(link.fibre)
                    if link.tap and link.head not in graph.unavailable:
                        yield link.head

    keeping = [
        {*before.destinations, *reached(leg.trees)}
        for before, leg in zip(lit.legs, grown.legs, strict=True)
    ]
    return prune_legs(network, grown, keeping)


def _offers_more(now: OpticalNetwork, before: OpticalNetwork) -> bool:
    """Whether another search might find what this one could not."""
    if now.graph is not before.graph:
        return True
    offered = (
        [*each.occupancy.free, *each.occupancy.pools.spare().values()] for each in (now, before)
    )
    return any(mask & ~earlier for mask, earlier in zip(*offered, strict=True))
