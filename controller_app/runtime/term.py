"""One spell as the leader: the controller, and the threads that work for it.

A lone controller has one term. With standbys each term starts afresh from the store.
"""

import time
from collections.abc import Callable

import eventlet

from controller_app.core.catching_up import ROUND, CatchingUp
from controller_app.core.controller import Controller
from controller_app.core.reports import SwitchReports
from controller_app.core.settings import Settings
from controller_app.core.storage.store import Store
from controller_app.runtime import messages
from controller_app.runtime.channels import Channels
from controller_app.runtime.connections import Connections, Leadership
from controller_app.runtime.framework import ofp
from controller_app.runtime.solver import Solvers
from controller_app.runtime.worker import Worker
from topology_discovery.live.inventory import Inventory


class Term:
    """`is_leader` says whether the lease still holds."""

    def __init__(
        self,
        settings: Settings,
        inventory: Inventory | None,
        store: Store,
        connections: Connections,
        generation: int | None = None,
        is_leader: Callable[[], bool] = lambda: True,
    ) -> None:
        self.reports = SwitchReports(settings, inventory, time.monotonic)
        self.channels = Channels(connections, settings.confirm_timeout, self.may_act)
        self._store, self._connections = store, connections
        self._generation, self._is_leader = generation, is_leader
        self._solvers = Solvers()
        self._over = False
        self._audit_at = 0.0
        self.controller = Controller(
            self.channels,
            self.reports,
            store,
            settings,
            sleep=eventlet.sleep,
            route_slowly=self._solvers.route,
            search_slowly=self._solvers.search,
        )
        self._restorer = Worker("restoration", self.controller.restore)
        self._auditor = Worker("an audit", self._audit)
        self._regroomer = Worker("regrooming", self.controller.regrooming.begin_wished)
        self._protector = Worker("reprotection", self.controller.reprotection.protect)
        self._room_maker = Worker("making room", self.controller.room_for_repairs.begin)
        self._drainer = Worker("draining", self.controller.draining.go_on)
        # A lone controller's restart must not darken a host that is slow to answer.
        self._catching_up = CatchingUp(self.reports, settings.igmp, generation is not None)
        catcher = Worker("catching up", self._catch_up, ROUND)
        self._workers = [self._restorer, self._auditor, self._regroomer, self._protector]
        self._workers += [self._room_maker, self._drainer, catcher]

    def may_act(self) -> bool:
        """Once it is false it stays so, since the store and the switches may have changed."""
        self._over = self._over or not self._is_leader()
        return not self._over

    def begin(self) -> None:
        for worker in self._workers:
            worker.start()
        if self.controller.settings.rearrange:
            eventlet.spawn(self._solvers.warm_up)
        self._connections.lead(Leadership(self.reports, self._generation, self.may_act))

    def end(self) -> None:
        """Whatever was acknowledged is stored, and the light stays on, so any moment is safe."""
        self._over = True
        for worker in self._workers:
            worker.stop()
        self._solvers.close()
        self._store.close()
        self.controller.events.close()

    def tick(self) -> None:
        self.channels.send(self.reports.tick())

    def nudge(self) -> None:
        if self.controller.due:
            self._restorer.wake()
        if self.reports.discovery.unaudited:
            self._auditor.wake()
        if self.controller.provisioning.to_regroom:
            self._regroomer.wake()
        if self.controller.reprotection.due:
            self._protector.wake()
        if self.controller.room_for_repairs.due:
            self._room_maker.wake()
        if self.controller.draining.due:
            self._drainer.wake()

    def _catch_up(self) -> None:
        orders, to_echo = self._catching_up.take_round(time.monotonic())
        self.channels.send(orders)
        for dpid in to_echo & self._connections.active.keys():
            self._connections.active[dpid].send_soon(messages.message(ofp.OFPT_ECHO_REQUEST, 0))

    def _audit(self) -> None:
        self.controller.reconciliation.adopt()
        if time.monotonic() >= self._audit_at:
            self._audit_at = time.monotonic() + 1
            self.controller.reconciliation.audit()
            self.controller.tidy()
