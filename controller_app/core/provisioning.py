"""The committed state, and the one path by which it changes.

    sessions -> desired cross-connects -> difference -> flow-mods -> barriers -> store

A regenerator is held, rests and is claimed as a channel is, so that word covers both here.
Only the holder of the controller's writer lock calls anything here that changes state.
"""

import logging
from collections import Counter, OrderedDict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Set
from contextlib import suppress
from dataclasses import replace
from functools import partial

from controller_app.core.cross_connects.flow_tables import FlowTables
from controller_app.core.cross_connects.flows import Table, cross_connects
from controller_app.core.cross_connects.tracing import trace
from controller_app.core.errors import StoreError, Unconfirmed
from controller_app.core.pacing import Pacer, paced
from controller_app.core.sessions.fitting import on_client_ports, refit
from controller_app.core.sessions.hand_over import keeping_roles, stranded
from controller_app.core.sessions.held_rooms import HeldRooms
from controller_app.core.sessions.hold_down import HoldDown
from controller_app.core.sessions.session import Session, TransceiverStamp, renamed
from controller_app.core.sessions.table import SessionTable
from controller_app.core.storage.fit import keeping_its_light, require_fit
from controller_app.core.storage.store import Store
from controller_app.core.storage.unsaved import Unsaved
from optical_model import Blocked, Channel, OpticalNetwork
from optical_model.plant import Pool
from optical_model.request import Pause
from optical_model.validation import check_forest
from topology_discovery.live.discovery import Discovery
from topology_discovery.live.layout import Layout

log = logging.getLogger("lightforest")

Changes = Mapping[str, Session | None]  # None is a session that is not, or no longer, there


class Provisioning:
    """Keeps the sessions, the wavelength tables, the switches and the store in step.

    `network` and `wiring` are as of the last `refresh`, so they hold still during a change.
    """

    def __init__(
        self,
        discovery: Discovery,
        flow_tables: FlowTables,
        store: Store,
        rest: float,
        clock: Callable[[], float],
    ) -> None:
        self.sessions = SessionTable()
        self.hold_down = HoldDown(rest)
        self.rooms = HeldRooms(lambda: self.network)
        self.to_regroom: dict[str, None] = {}  # sessions that may now have a better forest
        self.to_protect: OrderedDict[str, None] = OrderedDict()  # and those that may gain a leg
        self.pause = Pacer()  # between the steps of a change, which are long for a large session
        self.unsaved = Unsaved(store, self.sessions)
        self.confirmed_at = 0.0  # when the switches confirmed the latest commit
        self._discovery = discovery
        self._flow_tables = flow_tables
        self._clock = clock
        self._version = -1
        self._away: frozenset[int] = frozenset()  # one that goes later makes the change fail

        grid = discovery.model()[0].grid
        sessions, layout = store.load(partial(require_fit, grid=grid, name=store.name))
        if not sessions:
            # Nothing depends on the old network, and the next may be quite another one.
            overridden = tuple(each for each in layout.switches if each.overrides.said())
            layout = Layout(overridden, absent=layout.absent, drained=layout.drained)
        try:
            discovery.restore(layout, set().union(*(each.fibres() for each in sessions)), clock())
            self._take_model()
            new_names = self._new_names({each.dpid: each.name for each in layout.switches})
            stamp = TransceiverStamp.of(grid)
            for stored in paced(sessions):
                self._restore(stored, new_names, stamp)
        except (Blocked, KeyError) as error:
            raise StoreError(f"{store.name} is corrupt: {error}") from None
        flow_tables.presume_installed()
        self.refresh()

    def refresh(self) -> None:
        """Bring the model up to what discovery knows. It costs as much as the network is large."""
        discovery = self._discovery
        if self._version == discovery.journal.version:
            return
        self._version, self._away = discovery.journal.version, frozenset(discovery.away)
        if self._layout_version != discovery.journal.layout_version:
            old_network, old_names = self.network, self.wiring.names
            self._take_model()
            self.network.take_over(old_network)
            self._rename(self._new_names(old_names))
            self._shorten_rests()
            # A fibre's ports may be another's by now, or it may be back before its repair.
            for fibre in old_network.fibres.keys() ^ self.network.fibres.keys():
                ids = self.sessions.on_fibre.get(fibre, ())
                self._want({each: self.sessions[each] for each in ids})
        away = [s.name for s in discovery.switches.values() if s.refusing or not s.ready]
        drained = self.network.fibres.keys() & discovery.drained
        self.network.set_faults(discovery.cabling.cut, away, drained)

    def end_hold_downs(self) -> bool:
        """Free the channels that have rested. Returns whether any may have come free."""
        owners = self.hold_down.expire(self._clock())
        for session_id in owners:
            self._hold(session_id, self.sessions.get(session_id))
        return self.rooms.take_freed() or bool(owners)

    def end_moves_in_lowered_pools(self) -> None:
        """A move gives way, if its spare forest has a regenerator that a lit forest needs.

        It does not while its source is away, as the spare may be the one that is fed.
        """
        self.refresh()
        ledger, graph, above = self.network.occupancy, self.network.graph, self._above_pools()
        free = ledger.pools.spare(above)
        needed = Counter(each.lane for each in above)
        short = {
            pool
            for site, numbers in free.items()
            if needed[pool := Pool(graph.names[site])] > numbers.bit_count()
        }
        for session in [self.sessions[each] for each in self.sessions.moving]:
            assert session.spare
            held = filter(ledger.has, session.spare.pool_channels)
            is_in_the_way = any(each.lane in short for each in held)
            if is_in_the_way and session.spare.source not in graph.unavailable:
                with suppress(Unconfirmed):  # the move's own next step tries again
                    self.commit({session.id: replace(session, spare=None)}, requested=False)
                    self._shorten_rests()

    def coming_free(self, rooms_too: bool = False) -> Iterator[set[Channel]]:
        """What is worth waiting for: the channels that rest, and then those of moves as well.

        A spare forest is not counted while its source is away, as it may be the one that is fed.
        """
        promised = set() if rooms_too else self.rooms.channels
        if held_down := set(self.hold_down) - promised:
            yield held_down
        spares = (self.sessions[each].spare for each in self.sessions.moving)
        away = self.network.graph.unavailable
        if spared := [each for each in spares if each and each.source not in away]:
            yield held_down | (self.network.resources(*spared) - promised)

    def network_now(self) -> object:
        """Equal to an earlier one if a search that failed then would fail again."""
        return self.network.graph, self.network.occupancy.state()

    def patience(self) -> float:
        """The seconds after which more of what is coming free will be so."""
        next_step = self.hold_down.pause if self.sessions.moving else 0.0
        return max(next_step, self.hold_down.longest_wait(self._clock()))

    def refit(
        self,
        session: Session,
        freeing: Set[Channel] = frozenset(),
        protecting: Collection[str] | None = None,
        pause: Pause | None = None,
    ) -> Session:
        """Fit a session to the network, as if these channels were free. Its own need no rest.

        Second legs are sought for all its members, or only for those that `protecting` names.
        """
        stored = self.sessions.get(session.id)
        network = self._as_seen_by(session, freeing)
        fitted = refit(session, network, self.wiring.hosts, protecting, pause or self.pause)
        self.pause()
        if stored is None:
            return fitted
        fitted = keeping_roles(stored, fitted)
        if waiting := stranded(stored, fitted, self._is_away):
            return replace(fitted, unreachable={**fitted.unreachable, **waiting})
        return fitted

    def claim(self, wanted: Session, lacking: Collection[str], requested: bool = False) -> bool:
        """Claim what is coming free, if it would light any of these members. Returns whether.

        For a request, light is not enough if protection is required.
        """
        for channels in self.coming_free():
            later = self.refit(wanted, channels, protecting=lacking if requested else ())
            still_lacking = later.unmet if requested else later.unreachable
            if any(name not in still_lacking for name in lacking):
                self._claim_for(wanted, later)
                return True
        return False

    def take_room(self, wanted: Session, lacking: Collection[str]) -> bool:
        """End the held rooms that would light any of these members. Returns whether any would."""
        promised = self.rooms.channels
        if not promised:
            return False
        holder = self.network.occupancy.holder
        gathered = {each for each in promised if holder(each) in self.rooms}
        for channels in (set(), *self.coming_free(rooms_too=True)):
            later = self.refit(wanted, gathered | channels, protecting=())
            if any(name not in later.unreachable for name in lacking):
                return self.rooms.give_up(self._claim_for(wanted, later))
        return False

    def stage(self, session: Session) -> None:
        """Hold a session's new channels beside its old ones, until the change is settled.

        So no session takes a channel that another's light may still be on.
        """
        self.pause()
        check_forest(self.network, session.forest, session.limits)
        self.pause()
        self._hold(session.id, session, self.sessions.get(session.id))

    def commit(self, changes: Changes, requested: bool) -> dict[str, Session | None]:
        """Install staged changes, all or none. Returns the sessions as they were before.

        A client's request also fails if it cannot be stored, or cannot put out some light.
        Restoration goes ahead regardless, and is stored when that is possible again.
        """
        before = {session_id: self.sessions.get(session_id) for session_id in changes}
        self._count_users(changes.values(), +1)
        try:
            self.pause()
            self._want(changes)
            self.pause()
            if requested:
                self._require_darkness(before, changes)
            if failures := self._flow_tables.push(self._away):
                raise Unconfirmed({self.wiring.names[d]: cause for d, cause in failures.items()})
            self.confirmed_at = self._clock()
            if requested:
                self.unsaved.save(changes)
        except Exception:
            self._want(before)
            self.push()
            self._let_go(changes, keeping=before)
            raise
        for session_id, session in changes.items():
            self.pause()
            self.sessions.put(session_id, session)
            old = before[session_id]
            if old and session and session.regroom and set(session.members) != set(old.members):
                self.to_regroom[session_id] = None
        self._let_go(before, keeping=changes)
        if not requested:
            self.unsaved.note_sessions(changes)
        self.pause()
        return before

    def push(self) -> None:
        """Send what is outstanding. A switch that fails is unavailable until it passes an audit."""
        for dpid, cause in self._flow_tables.push(self._discovery.away).items():
            self.distrust(dpid, cause)
            self._discovery.suspect(dpid)  # it may now lack a flow that a session counts on

    def distrust(self, dpid: int, cause: str) -> None:
        """Route no new light through a switch that failed. If it fails again, ask it nothing.

        In between it is still told of leaves and deletes, which may be what frees its table.
        """
        switch = self._discovery.switches.get(dpid)
        log.error("switch %s %s", switch.name if switch else f"{dpid:016x}", cause)
        if switch and switch.ready and not switch.refusing:
            self._discovery.set_refusing(dpid, True)
        elif switch:
            self._discovery.set_ready(dpid, False)

    def _claim_for(self, wanted: Session, later: Session) -> set[Channel]:
        """Claim what the later version needs beyond what the session has, and return that."""
        needed = self.network.resources(later.forest) - self.network.resources(wanted.forest)
        self.hold_down.claim(needed, self._clock())
        return needed

    def _as_seen_by(self, session: Session, freeing: Set[Channel]) -> OpticalNetwork:
        """The network, if this version of a session held its own channels and no others.

        Raises Blocked if another session has some of them.
        """
        ledger, own = self.network.occupancy, self._channels(session)
        held = ledger.held_by(session.id)
        is_new = not held and not session.spare and all(map(ledger.is_free, own))
        if (is_new or held == own) and not freeing:
            return self.network
        network = self.network.snapshot(freeing=held - (self.rooms.channels - own))
        network.hold_channels(session.id, own, *session.forests)
        return network.snapshot(freeing=freeing) if freeing else network

    def _is_away(self, name: str) -> bool:
        return self.wiring.dpids[name] in self._away

    def _take_model(self) -> None:
        self._layout_version = self._discovery.journal.layout_version
        self.unsaved.note_layout(self._discovery.layout())
        empty, self.wiring = self._discovery.model()
        self.network: OpticalNetwork = empty.copy()

    def _new_names(self, old_names: Mapping[int, str]) -> dict[str, str]:
        names = self.wiring.names.items()
        return {old_names[dpid]: name for dpid, name in names if old_names.get(dpid, name) != name}

    def _restore(
        self, stored: Session, new_names: Mapping[str, str], stamp: TransceiverStamp | None
    ) -> None:
        session = on_client_ports(renamed(stored, new_names), self.wiring.hosts)
        if stamp and stored.transceivers and stored.transceivers.digest != stamp.digest:
            session = keeping_its_light(session, self.network)
        self.network.hold_channels(session.id, self._channels(session), session.forest)
        self._count_users([session], +1)
        self._want({session.id: session})
        self.sessions.put(session.id, session)
        if session != stored:
            self.unsaved.note_sessions([session.id])

    def _rename(self, new_names: Mapping[str, str]) -> None:
        if new_names:
            self.network.occupancy.rename(new_names)
            self.hold_down.rename(new_names)
        ids = {each for name in new_names for each in self.sessions.at_node.get(name, ())}
        for session_id in ids:
            self.sessions.put(session_id, renamed(self.sessions[session_id], new_names))
        self.unsaved.note_sessions(ids)

    def _shorten_rests(self) -> None:
        """In a pool that is lowered, a regenerator that only rests must cost nobody their light."""
        ledger = self.network.occupancy
        for pool, lacking in Counter(each.lane for each in self._above_pools()).items():
            resting = [each for each in self.hold_down if each.lane == pool and ledger.has(each)]
            for channel in resting[:lacking]:
                owner = self.hold_down.end(channel)
                self._hold(owner, self.sessions.get(owner))

    def _above_pools(self) -> list[Channel]:
        """The regenerators of lit forests that their pools no longer have."""
        ledger = self.network.occupancy
        lit = (self.sessions[each].forest for each in self.sessions.regenerated)
        return [each for forest in lit for each in forest.pool_channels if not ledger.has(each)]

    def _count_users(self, sessions: Iterable[Session | None], change: int) -> None:
        for session in filter(None, sessions):
            for name in session.nodes():
                self._discovery.users[self.wiring.dpids[name]] += change

    def _let_go(self, dropped: Changes, keeping: Changes) -> None:
        """Of two versions of each session, keep one. The other's channels start to rest."""
        self._count_users(dropped.values(), -1)
        for session_id, kept in keeping.items():
            had = self._channels(dropped[session_id])
            self.hold_down.follow(session_id, had, self._channels(kept), self._clock())
            self._hold(session_id, kept)

    def _channels(self, session: Session | None) -> set[Channel]:
        return self.network.resources(*session.forests) if session else set()

    def _hold(self, session_id: str, *versions: Session | None) -> None:
        channels = set(self.hold_down.of(session_id)).union(*map(self._channels, versions))
        self.network.hold_channels(session_id, channels)
        self.rooms.gather()

    def _want(self, sessions: Changes) -> None:
        self._flow_tables.want(
            {
                key: cross_connects(each, self.wiring) if each else {}
                for key, each in sessions.items()
            }
        )

    def _require_darkness(self, before: Changes, changes: Changes) -> None:
        """Refuse if switches that are away would go on delivering to a port that leaves."""
        away = self._away
        for session_id, new in changes.items():
            old = before[session_id]
            if old is None or away.isdisjoint(self.wiring.dpids[name] for name in old.members):
                continue
            wanted, earlier = self._flow_tables.of(session_id), cross_connects(old, self.wiring)
            tables: dict[int, Table] = dict(wanted)
            for dpid in away & (earlier.keys() | wanted.keys()):
                tables[dpid] = self._flow_tables.installed(dpid, earlier.get(dpid, ()))
            lit = trace(old, tables.get, self.wiring, self.network.graph.cut)
            staying = new.receivers if new else {}
            if stuck := sorted(n for n, port, *_ in lit.copies if port not in staying.get(n, ())):
                cause = "is not connected, and its light cannot be put out from elsewhere"
                raise Unconfirmed(dict.fromkeys(stuck, cause))
