"""Lights a new session or a new member: on free channels, or else in room that is made for it."""

import secrets
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import replace
from functools import partial

from controller_app.core.admission import Admission
from controller_app.core.errors import StillHeldDown
from controller_app.core.hosts.listeners import listeners
from controller_app.core.path_computation import PathComputation
from controller_app.core.provisioning import Provisioning
from controller_app.core.rearranging import Job, Rearranging
from controller_app.core.regrooming import Regrooming
from controller_app.core.reports import SwitchReports
from controller_app.core.sessions.hand_over import without_new_protection
from controller_app.core.sessions.session import (
    Session,
    SessionRequest,
    TransceiverStamp,
    with_member,
)
from controller_app.core.sessions.table import starved_members
from controller_app.core.view import View
from optical_model import Blocked, LightForest
from optical_model.explicit_route import read_forest
from optical_model.rearranging import HELPS, Move, Room, room_for_demand
from optical_model.rearranging.given import room_for_forest
from optical_model.refusals import UNAVAILABLE, starved
from optical_model.validation import check_forest


class Lighting:
    """`writing` takes the writer lock, and `commit` installs and stores a client's change.

    Each method is one attempt, which raises StillHeldDown if a later one may succeed.
    """

    def __init__(
        self,
        provisioning: Provisioning,
        reports: SwitchReports,
        view: View,
        admission: Admission,
        paths: PathComputation,
        regrooming: Regrooming,
        rearranging: Rearranging,
        writing: Callable[[], AbstractContextManager[None]],
        commit: Callable[[str, Session], None],
        clock: Callable[[], float],
    ) -> None:
        self._provisioning = provisioning
        self._reports = reports
        self._view = view
        self._admission = admission
        self._paths = paths
        self._regrooming = regrooming
        self._rearranging = rearranging
        self._writing = writing
        self._commit = commit
        self._clock = clock
        self._transceivers = TransceiverStamp.of(provisioning.network.grid)

    def plan(self, request: SessionRequest) -> tuple[LightForest, dict[str, Move] | None]:
        """With each session that would move, in order. That is None unless any may."""
        complete, _ = self._admission.complete(request)
        try:
            forest = self._paths.plan(complete, self._admission.check)
        except Blocked as blocked:
            if not (complete.rearrange and _moves_may_help(blocked)):
                raise
            return self._rearranging.preview(partial(self._room_for, complete))
        return forest, {} if complete.rearrange else None

    def open(self, request: SessionRequest, key: str | None) -> Session:
        complete, _ = self._admission.complete(request)
        session_id, check = secrets.token_hex(6), self._admission.check
        try:
            with self._claiming(), self._paths.forest_for(complete, check) as forest:
                return self._light(session_id, request, key, forest)
        except Blocked as blocked:
            if not (complete.rearrange and _moves_may_help(blocked)):
                raise

        def light(forest: LightForest) -> Session:
            check(complete)
            network = self._provisioning.network
            network.require_room(forest)
            check_forest(network, forest, complete.demand.limits)
            return self._light(session_id, request, key, network.renumbered(forest))

        def begin() -> Job:
            with self._writing():  # nobody moves for a request that would be refused anyway
                check(complete)
                self._admission.check_room(request)
            room = self._room_for(complete)
            return self._rearranging.begin(session_id, room, partial(light, room.forest))

        return self._made(begin)

    def join(
        self, session_id: str, name: str, ports: Sequence[int] | None, rearrange: bool
    ) -> Session:
        try:
            session = self._join(session_id, name, ports)
        except Blocked as blocked:
            if not (rearrange and _moves_may_help(blocked)):
                raise
            return self._join_in_room(session_id, name, ports)
        if rearrange and name in starved_members(session):  # it was a member already, but dark
            with suppress(Blocked):
                return self._join_in_room(session_id, name, ports)
        return session

    @contextmanager
    def _claiming(self) -> Iterator[None]:
        """If a new session must wait for its forest, have moves give way to that."""
        try:
            yield
        except StillHeldDown as held:
            if held.forest:
                channels = self._provisioning.network.resources(held.forest)
                self._provisioning.hold_down.claim(channels, self._clock())
            raise

    def _room_for(self, complete: SessionRequest) -> Room:
        demand, algorithm = complete.remote_demand, complete.algorithm
        if complete.forest is None:
            return self._rearranging.search(room_for_demand, demand, algorithm, algorithm=algorithm)
        with self._writing():
            given = read_forest(self._provisioning.network, demand, complete.forest, algorithm)
        return self._rearranging.search(room_for_forest, given)

    def _made(self, begin: Callable[[], Job]) -> Session:
        session = self._rearranging.make(begin).lit
        assert session
        return session

    def _light(
        self, session_id: str, request: SessionRequest, key: str | None, forest: LightForest
    ) -> Session:
        provisioning = self._provisioning
        complete, mode = self._admission.complete(request)
        self._admission.check_room(request)
        group, backup_group = self._admission.groups_for(complete)
        session = Session(
            session_id,
            group,
            forest,
            requested=tuple(dict.fromkeys(request.demand.destinations)),
            source_port=request.source_port,
            ports=request.ports or {},
            mode=mode,
            regroom=bool(complete.regroom),
            pinned=request.pinned,
            idempotency_key=key,
            request_digest=request.digest() if key else None,
            transceivers=self._transceivers,
            backup_group=backup_group,
        )
        listening = listeners(session, self._reports.querier, provisioning.wiring)
        session = provisioning.refit(
            replace(session, listeners=listening), protecting=None if request.forest else ()
        )
        if request.forest:  # a leg that it left out may have a later session's channels
            exact = without_new_protection(provisioning.network, forest, session.forest)
            session = replace(session, forest=exact)
        if unmet := {n: why for n, why in session.unmet.items() if n in session.requested}:
            raise Blocked(unmet)
        self._commit(session.id, session)
        if request.forest:
            provisioning.to_protect.pop(session.id, None)
        return session

    def _join(self, session_id: str, name: str, ports: Sequence[int] | None) -> Session:
        try:
            with self._writing():
                session = self._view.session(session_id)
                if name in session.requested and ports is None:
                    return session
                return self._graft(session, name, ports)
        except StillHeldDown:
            raise
        except Blocked as blocked:
            joined = partial(with_member, name=name, ports=ports)
            session = self._view.session(session_id)
            may_help = session.regroom and starved(blocked.refusals)
            if may_help and self._regrooming.move(session_id, blocked.refusals, joined):
                return session
            raise

    def _join_in_room(self, session_id: str, name: str, ports: Sequence[int] | None) -> Session:
        limits = self._view.session(session_id).limits
        graft = partial(self._graft, name=name, ports=ports)
        grow = self._rearranging.begin_growing
        return self._made(partial(grow, session_id, [name], limits, graft))

    def _graft(self, base: Session, name: str, ports: Sequence[int] | None) -> Session:
        """`base` is the session as it is, or with the light that room has been made for."""
        provisioning, session = self._provisioning, self._view.session(base.id)
        self._admission.check_member(session.forest.source, session.ingress, name, ports)
        self._admission.check_quiet(name)
        wanted = with_member(base, name, ports)
        grown = provisioning.refit(wanted, protecting=[name])
        darkened = name in grown.unreachable and name not in session.unreachable
        if darkened or (name in grown.unmet and name not in session.unmet):
            reasons = {name: grown.unmet[name]}
            if not provisioning.claim(wanted, lacking=[name], requested=True):
                raise Blocked(reasons)
            raise StillHeldDown(reasons, provisioning.patience())
        asked = ports or provisioning.wiring.hosts[name][:1]
        new_ports = set(asked).difference(session.receivers.get(name, ()))
        if new_ports and name in grown.receivers and name in provisioning.network.graph.unavailable:
            raise Blocked({name: UNAVAILABLE})
        if grown != session:
            self._commit(session.id, grown)
        return grown


def _moves_may_help(blocked: Blocked) -> bool:
    """Waiting for channels to rest is better than moving anyone."""
    return not isinstance(blocked, StillHeldDown) and set(blocked.causes.values()) <= set(HELPS)
