"""Makes room, in the background, for receivers that are dark for want of spectrum."""

import logging
from collections.abc import Callable
from dataclasses import replace

from controller_app.core.errors import Conflict, NotFound, RoomLost, StillHeldDown
from controller_app.core.provisioning import Provisioning
from controller_app.core.rearranging import Job, Rearranging
from controller_app.core.restoration import Restoration
from controller_app.core.sessions.session import Session
from controller_app.core.sessions.table import starved_members
from optical_model import Blocked, InvalidInput
from optical_model.demand import BEST_EFFORT

log = logging.getLogger("lightforest")

_REST = 2.0  # seconds, at least, before a search that has failed is tried again


class RoomForRepairs:
    """Whoever goes dark is tried at once, and again whenever the network has changed."""

    def __init__(
        self,
        provisioning: Provisioning,
        restoration: Restoration,
        rearranging: Rearranging,
        enabled: bool,
        clock: Callable[[], float],
    ) -> None:
        self._provisioning = provisioning
        self._restoration = restoration
        self._rearranging = rearranging
        self._enabled = enabled
        self._clock = clock
        self._dark, _ = provisioning.sessions.starved
        self._additions = 0  # to the dark, as far as they have been seen
        self._tried: dict[str, list[str]] = {}  # the dark members of each session
        self._tried_on: object = None  # the network as it then was
        self._rest_until = 0.0
        self._jobs: list[Job] = []

    @property
    def due(self) -> bool:
        if not (self._enabled and self._dark.ids):
            return False
        return self._additions != self._dark.additions or self._is_worth_another_try()

    def begin(self) -> None:
        """Search for each session in turn, oldest first. The moves then go on by themselves."""
        if not self.due:
            return
        sessions, began = self._provisioning.sessions, self._clock()
        self._additions = self._dark.additions
        if is_afresh := self._is_worth_another_try():
            self._tried, self._tried_on = {}, self._provisioning.network_now()
            self._jobs = [job for job in self._jobs if not job.over]
        for session_id in sessions.oldest_first(self._dark.ids):
            session = sessions.get(session_id)
            if session is None or session_id in self._provisioning.rooms.sessions:
                continue
            if (dark := starved_members(session)) and dark != self._tried.get(session_id):
                self._tried[session_id] = dark
                self._begin_for(session, dark)
        if is_afresh:  # so that hopeless searches take half a processor at most
            self._rest_until = self._clock() + max(_REST, self._clock() - began)

    def _is_worth_another_try(self) -> bool:
        if self._clock() < self._rest_until:
            return False
        was_lost = any(isinstance(job.failure, Blocked) for job in self._jobs)
        return was_lost or self._tried_on != self._provisioning.network_now()

    def _begin_for(self, session: Session, dark: list[str]) -> None:
        """Room for them all, or else for any one. One leg is enough."""
        limits = session.limits
        if limits.protection:
            limits = replace(limits, protection=BEST_EFFORT)
        for needed in dict.fromkeys([tuple(dark), *((name,) for name in dark)]):
            try:
                job = self._rearranging.begin_growing(session.id, needed, limits, self._light)
            except (RoomLost, StillHeldDown):
                self._tried_on = None
            except Blocked:
                continue
            except (Conflict, InvalidInput, NotFound) as error:
                log.debug("no room is made for session %s: %s", session.id, error)
            else:
                self._jobs.append(job)
            return

    def _light(self, grown: Session) -> Session:
        fitted = self._provisioning.refit(grown, protecting=())
        self._restoration.adopt(fitted)
        if fitted.unprotected:
            self._provisioning.to_protect[fitted.id] = None
        return fitted
