"""Reads the flows that switches hold, and mends what differs from those they should hold."""

from collections.abc import Callable
from contextlib import AbstractContextManager

from controller_app.core.cross_connects.flow_tables import FlowTables, Switches
from controller_app.core.cross_connects.flows import Table
from controller_app.core.provisioning import Provisioning
from controller_app.core.reports import SwitchReports
from controller_app.core.restoration import Restoration
from controller_app.core.telemetry.events import EventLog
from controller_app.core.telemetry.metrics import Metrics
from topology_discovery.live.switch import Switch

_RETRY_AFTER = 5.0  # seconds before a switch that refused a flow is tried again


class Reconciliation:
    """Takes the writer lock only to mend, so that reading large tables delays no repair."""

    def __init__(
        self,
        switches: Switches,
        provisioning: Provisioning,
        restoration: Restoration,
        flow_tables: FlowTables,
        reports: SwitchReports,
        events: EventLog,
        metrics: Metrics,
        writing: Callable[[], AbstractContextManager[None]],
        audit_interval: float,
        clock: Callable[[], float],
    ) -> None:
        self._switches = switches
        self._provisioning = provisioning
        self._restoration = restoration
        self._flow_tables = flow_tables
        self._reports = reports
        self._discovery = reports.discovery
        self._events = events
        self._metrics = metrics
        self._writing = writing
        self._audit_interval = audit_interval
        self._clock = clock
        self._audited_at: dict[int, float] = {}

    def adopt(self) -> None:
        """Audit the switches that have just connected, or are under suspicion."""
        dpids = sorted(self._discovery.unaudited)
        self._discovery.unaudited.clear()
        self._audit(dpids)

    def audit(self) -> None:
        """Audit the switches whose turn it is. To be called about once a second."""
        now, switches = self._clock(), self._discovery.switches
        self._audited_at = {d: at for d, at in self._audited_at.items() if d in switches}
        waiting = [
            dpid
            for dpid, last in sorted(self._audited_at.items(), key=lambda item: item[1])
            if switches[dpid].connection and now - last >= self._interval(switches[dpid])
        ]
        self._audit(waiting[: 4 + int(len(switches) / self._audit_interval)])

    def _interval(self, switch: Switch) -> float:
        return self._audit_interval if switch.ready and not switch.refusing else _RETRY_AFTER

    def _audit(self, dpids: list[int]) -> None:
        """Other apps' flows are not seen."""
        if not dpids:
            return
        connections = {dpid: self._discovery.switches[dpid].connection for dpid in dpids}
        self._audited_at |= dict.fromkeys(dpids, self._clock())
        tables = self._flow_tables.read(dpids)
        with self._writing():
            current = {d: table for d, table in tables.items() if self._is_on(d, connections[d])}
            self._mend(current, connections)

    def _is_on(self, dpid: int, connection: int) -> bool:
        switch = self._discovery.switches.get(dpid)
        return switch is not None and switch.connection == connection

    def _mend(self, tables: dict[int, Table], connections: dict[int, int]) -> None:
        flow_tables = self._flow_tables
        wrong = {dpid: flow_tables.learn(dpid, table) for dpid, table in tables.items()}
        failures = flow_tables.push(self._discovery.away, but=tables)
        for dpid, cause in failures.items():
            self._provisioning.distrust(dpid, cause)
        for dpid, rules in wrong.items():
            if not all(flow_tables.is_wanted(dpid, rule) for rule in rules):
                self._provisioning.hold_down.hold_everything(self._clock())
            if dpid in failures and self._discovery.users[dpid]:
                self._restoration.flows_lost(dpid, rules)
            elif dpid not in failures and self._is_on(dpid, connections[dpid]):
                self._trust(self._discovery.switches[dpid], len(rules))

    def _trust(self, switch: Switch, mended: int) -> None:
        self._discovery.set_refusing(switch.dpid, False)
        if not switch.ready:
            self._switches.send(self._reports.welcome(switch.dpid))
        elif mended:
            self._metrics.mended.inc(mended)
            message = f"switch {switch.name} had {mended} wrong flows, now mended"
            self._events.publish("switch.mended", message, node=switch.name)
