"""Reads the flows that switches hold, and mends what differs from those they should hold."""

from collections.abc import Callable

from controller_app.core.cross_connects.flow_tables import FlowTables, Switches
from controller_app.core.provisioning import Provisioning
from controller_app.core.reports import SwitchReports
from controller_app.core.telemetry.events import EventLog
from controller_app.core.telemetry.metrics import Metrics
from topology_discovery.live.discovery import Switch

_RETRY_AFTER = 5.0  # seconds before a switch that refused a flow is tried again


class Reconciliation:
    """Runs under the writer lock."""

    def __init__(
        self,
        switches: Switches,
        provisioning: Provisioning,
        flow_tables: FlowTables,
        reports: SwitchReports,
        events: EventLog,
        metrics: Metrics,
        audit_interval: float,
        clock: Callable[[], float],
    ) -> None:
        self._switches = switches
        self._provisioning = provisioning
        self._flow_tables = flow_tables
        self._reports = reports
        self._events = events
        self._metrics = metrics
        self._audit_interval = audit_interval
        self._clock = clock
        self._audited: dict[int, tuple[int, float]] = {}  # by dpid: on which connection, and when

    def adopt(self) -> bool:
        """Audit the switches that have just connected. Returns whether there were any."""
        if newcomers := self._newcomers():
            self._audit(newcomers)
        return bool(newcomers)

    def audit(self) -> None:
        """Check the switches whose turn it is, a few at a time so that requests get theirs."""
        now = self._clock()
        switches = self._reports.discovery.switches
        waiting = [
            dpid
            for dpid, (_, last) in sorted(self._audited.items(), key=lambda item: item[1][1])
            if dpid in switches
            and switches[dpid].connection
            and now - last >= self._interval(switches[dpid])
        ]
        if waiting:
            self._audit(waiting[: 4 + int(len(switches) / self._audit_interval)])

    def _interval(self, switch: Switch) -> float:
        return self._audit_interval if switch.ready and not switch.refusing else _RETRY_AFTER

    def _newcomers(self) -> list[int]:
        return [
            dpid
            for dpid, switch in self._reports.discovery.switches.items()
            if switch.connection and self._audited.get(dpid, (0, 0))[0] != switch.connection
        ]

    def _audit(self, dpids: list[int]) -> None:
        """Read the switches' flows and mend the difference. Other apps' flows are not seen."""
        switches = self._reports.discovery.switches
        for dpid in dpids:
            self._audited[dpid] = (switches[dpid].connection, self._clock())
        wrong = self._flow_tables.read(dpids)
        failures = self._flow_tables.push(self._provisioning.frozen - wrong.keys())
        for dpid, cause in failures.items():
            self._provisioning.distrust(dpid, cause)
        for dpid, count in wrong.items():
            switch = switches.get(dpid)
            if dpid in failures or not switch or switch.connection != self._audited[dpid][0]:
                continue
            self._reports.discovery.set_refusing(dpid, False)
            if not switch.ready:
                self._switches.emit(dpid, self._reports.welcome(dpid))
            elif count:
                self._metrics.mended.inc(count)
                message = f"switch {switch.name} had {count} wrong flows, now mended"
                self._events.publish("switch.mended", message, node=switch.name)
