"""Decides when this process leads, and begins and ends its terms."""

import logging
import os
import socket
import time
from contextlib import suppress
from typing import NoReturn

import eventlet

from controller_app.core.errors import StoreError, StoreUnreachable
from controller_app.core.role import STARTING, STOPPING, Role
from controller_app.core.settings import Settings
from controller_app.core.storage.compaction import Compaction
from controller_app.core.storage.election import Election
from controller_app.core.storage.etcd_client import Etcd, EtcdFull
from controller_app.core.storage.etcd_store import EtcdStore
from controller_app.core.storage.readiness import Readiness
from controller_app.core.storage.sqlite import SqliteStore
from controller_app.runtime.connections import Connections
from controller_app.runtime.term import Term
from controller_app.runtime.worker import Worker
from topology_discovery.live.inventory import Inventory

log = logging.getLogger("lightforest")

_RENEWAL = 0.15  # seconds between looks at the election
_WATCH = 0.02
_REHEARSAL_TIMEOUT = 1.0


class SoleLeadership:
    """With SQLite, the file's lock is the election."""

    def __init__(
        self, settings: Settings, inventory: Inventory | None, connections: Connections
    ) -> None:
        self.term = Term(settings, inventory, SqliteStore(settings.state), connections)

    def role(self) -> Role:
        return Role(self.term.controller)

    def open(self) -> None:
        self.term.begin()
        log.info("sessions restored: %d", len(self.term.controller.view.sessions()))

    def close(self) -> None:
        self.term.end()


class ElectedLeadership:
    """With etcd. The lease has a thread of its own, since loading a large state takes a while."""

    def __init__(
        self,
        settings: Settings,
        inventory: Inventory | None,
        connections: Connections,
        rest_address: tuple[str, int],
    ) -> None:
        self.term: Term | None = None
        self._settings, self._inventory, self._connections = settings, inventory, connections
        grid = settings.over(inventory or Inventory()).grid  # a bad one must not wait for a term
        self._etcd = Etcd(settings)
        url = settings.advertise_url.rstrip("/") or _own_url(*rest_address, self._etcd.members[0])
        self._election = Election(self._etcd, url, time.monotonic)
        self._troubles: dict[str, str] = {}  # by the duty that last failed
        self._has_tried = False
        self._is_stopping = False
        self._readiness = Readiness(self._etcd, grid, time.monotonic)
        self._has_started = False  # once it has led, or has found that it could
        self._obstacle: str | None = None  # why it could no longer open the state
        self._generation = 0  # of its latest term
        self._lookout = Worker("checking the state", self._stay_ready)
        self._chores = Worker("looking after etcd", self._look_after_etcd)
        self._compaction: Compaction | None = None

    def role(self) -> Role:
        urls = self._election.urls
        controller = self.term.controller if self.term and self.term.may_act() else None
        # The oldest key may be this controller's, from before a restart or while it loads.
        leader = urls[0] if urls and (controller or urls[0] != self._election.url) else None
        return Role(
            controller,
            leader or None,
            tuple(dict.fromkeys(filter(None, (*urls, self._election.url)))),
            self._fault(),
        )

    def open(self) -> None:
        self._threads = [eventlet.spawn(self._stand), eventlet.spawn(self._serve)]
        self._chores.start()
        self._lookout.start()

    def close(self) -> None:
        for thread in self._threads:
            thread.kill()
        self._chores.stop()
        self._lookout.stop()
        if self.term:
            self.term.end()
        self._leave()

    def _leave(self) -> None:
        """So that a standby need not wait for the lease to run out."""
        self._is_stopping = True  # an empty election would otherwise pass for a silent etcd
        self._election.resign()

    def _fault(self) -> str | None:
        """Anyone may read this, so it leaves out etcd's address."""
        if self._is_stopping:
            return STOPPING
        if not self._has_tried:
            return STARTING
        troubles = dict(sorted(self._troubles.items()))
        if self._election.urls:  # a look that failed is no fault while the last one holds
            troubles.pop("standing", None)
        elif not troubles:
            return "etcd does not answer"
        if troubles:
            return next(iter(troubles.values())).replace(self._etcd.name, "etcd")
        if self._obstacle and not self.term:
            return self._obstacle.replace(self._etcd.name, "the state")
        return None if self._has_started else STARTING

    def _note(self, duty: str, error: Exception | None) -> None:
        """Log a trouble once, however many duties it hinders and however often."""
        if error is None:
            if self._troubles.pop(duty, None) and not self._troubles:
                log.info("etcd works again")
            return
        if str(error) not in self._troubles.values():
            log.error("%s", error, exc_info=not isinstance(error, StoreError))
        self._troubles[duty] = str(error)

    def _stand(self) -> None:
        while True:
            try:
                self._election.step()
            except Exception as error:
                self._note("standing", error)
            else:
                self._note("standing", None)
            self._has_tried = True
            if not self._has_started:
                self._lookout.wake()
            eventlet.sleep(_RENEWAL)

    def _look_after_etcd(self) -> None:
        """A lease is renewed without writing, so only this shows that a write would fail."""
        if not self._election.urls:
            return
        try:
            self._etcd.rehearse_write(_REHEARSAL_TIMEOUT)
        except StoreError as error:
            self._note("writing", error)
        else:
            self._note("writing", None)
        if self._compaction:
            self._compaction.run()

    def _stay_ready(self) -> None:
        """A standby must not learn only when it is needed that it cannot open the state."""
        try:
            if self.term:
                with suppress(EtcdFull):  # standbys then read the state for themselves
                    self._readiness.announce(self._generation)
            elif self._election.urls and not self._election.mandate:
                self._note_obstacle(self._readiness.obstacle())
        except StoreUnreachable as error:
            self._note("vetting", error)
        else:
            self._note("vetting", None)

    def _note_obstacle(self, obstacle: str | None) -> None:
        """Only the start is refused. Later the obstacle may go again, with its sessions."""
        if obstacle and not self._has_started:
            self._give_up(StoreError(obstacle))
        if obstacle and obstacle != self._obstacle:
            log.error("this controller cannot take over: %s", obstacle)
        elif self._obstacle and not obstacle:
            log.info("this controller can take over again")
        self._obstacle, self._has_started = obstacle, True

    def _give_up(self, error: Exception) -> NoReturn:
        log.error("lightforest: %s", error, exc_info=not isinstance(error, StoreError))
        self._leave()
        os._exit(2 if isinstance(error, StoreError) else 1)

    def _serve(self) -> None:
        while True:
            if self.term and not self.term.may_act():
                self.term.end()
                self.term = self._compaction = None
                self._connections.lead(None)
                log.warning("this controller is now a standby")
            if self.term is None and self._election.mandate:
                self._begin_term()
            elif not self._election.mandate:
                self._note("leading", None)
            eventlet.sleep(_WATCH)

    def _begin_term(self) -> None:
        mandate = self._election.mandate
        try:
            store = EtcdStore(self._etcd, self._election)
            self.term = Term(
                self._settings,
                self._inventory,
                store,
                self._connections,
                store.generation,
                is_leader=lambda: self._election.mandate == mandate,
            )
        except (StoreUnreachable, EtcdFull) as error:
            self._note("leading", error)
            eventlet.sleep(_RENEWAL)
        except Exception as error:
            # Holding the election without leading would keep every other controller out.
            self._give_up(error)
        else:
            self._note("leading", None)
            self._compaction = store.compaction if self._settings.etcd_compact else None
            self._generation, self._obstacle, self._has_started = store.generation, None, True
            self.term.begin()
            self._lookout.wake()
            sessions = len(self.term.controller.view.sessions())
            log.info("this controller now leads; sessions restored: %d", sessions)


def _own_url(host: str, port: int, etcd_member: tuple[str, int]) -> str:
    """Listening on every address, it names the one that faces etcd."""
    if host in ("", "0.0.0.0", "::"):
        family = socket.AF_INET6 if host == "::" else socket.AF_INET
        host = socket.gethostname()
        with suppress(OSError), socket.socket(family, socket.SOCK_DGRAM) as probe:
            probe.connect(etcd_member)  # which sends nothing
            host = probe.getsockname()[0]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
