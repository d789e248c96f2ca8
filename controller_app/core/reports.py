"""Records what switches report, and says what to send them. It never waits or does I/O."""

from collections.abc import Callable

from controller_app.core.hosts.querier import Querier
from controller_app.core.settings import Settings
from topology_discovery.live import lldp
from topology_discovery.live.discovery import Discovery
from topology_discovery.live.inventory import Inventory
from topology_discovery.live.orders import Order
from topology_discovery.live.switch import Identity, Port


class SwitchReports:
    """Restoration and reconciliation act on what is recorded in `discovery` and `querier`."""

    def __init__(
        self, settings: Settings, inventory: Inventory | None, clock: Callable[[], float]
    ) -> None:
        self.discovery = Discovery(settings.over(inventory or Inventory()))
        self.querier = Querier(settings.igmp_address, settings.igmp_interval)
        self._settings = settings
        self._clock = clock
        self._probe_at: dict[int, float] = {}

    def admits(self, dpid: int, identity: Identity, was_rival: bool) -> bool:
        return self.discovery.admits(dpid, identity, was_rival, self._clock())

    def connected(self, dpid: int, identity: Identity) -> None:
        self.discovery.connect(dpid, identity, self._clock())
        self._drop_former_hosts(dpid)

    def disconnected(self, dpid: int) -> None:
        self.discovery.disconnect(dpid, self._clock())

    def heard(self, dpid: int) -> None:
        """The switch answered an echo request."""
        self.discovery.switches[dpid].heard_at = self._clock()

    def counted(self, dpid: int, port: int, received: int) -> None:
        self.discovery.cabling.counted((dpid, port), received, self._clock())

    def port_changed(self, dpid: int, number: int, port: Port | None) -> list[Order]:
        now = self._clock()
        was_live = number in self.discovery.host_ports(dpid)
        orders = self.discovery.port_changed(dpid, number, port, now)
        self._drop_former_hosts(dpid)
        if not was_live and self._hears_igmp(dpid, number):
            orders += self.querier.greet((dpid, number), now)
        return orders

    def packet_in(self, dpid: int, port: int, frame: bytes) -> list[Order]:
        now = self._clock()
        if int.from_bytes(frame[12:14], "big") == lldp.ETHERTYPE:
            return self.discovery.cabling.heard((dpid, port), frame, now)
        if frame[12:14] == b"\x08\0" and self._hears_igmp(dpid, port):
            return [*self.querier.receive((dpid, port), frame, now)]
        return []

    def welcome(self, dpid: int) -> list[Order]:
        """A switch's flows are right, so it can be probed and used."""
        now = self._clock()
        self.discovery.set_ready(dpid, True)
        self.querier.start_over(dpid, now)
        # Switches that connect together take turns, so that no round is a burst.
        turn = 0.5 + len(self._probe_at) % 10 / 10
        self._probe_at[dpid] = now + turn * self._settings.probe_interval
        return self.discovery.probes(dpid, now)

    def forget(self, dpid: int) -> None:
        self._probe_at.pop(dpid, None)
        for port in self.querier.ports(dpid):
            self.querier.forget((dpid, port))

    def tick(self) -> list[Order]:
        """The probes and IGMP queries that are due."""
        now = self._clock()
        orders: list[Order] = []
        for dpid, switch in self.discovery.switches.items():
            if not switch.ready:
                continue
            if now >= self._probe_at[dpid]:
                self._probe_at[dpid] = now + self._settings.probe_interval
                orders += self.discovery.probes(dpid, now)
            else:
                orders += self.discovery.cabling.repeat_probes(switch, now)
            if self._settings.igmp:
                self._drop_former_hosts(dpid)
                ends = ((dpid, port) for port in self.discovery.host_ports(dpid))
                orders += self.querier.general_queries(ends, now)
        orders += self.querier.run_timers(self.discovery.away, now)
        return orders

    def _hears_igmp(self, dpid: int, port: int) -> bool:
        is_host = self.discovery.may_have_host(dpid, port)
        return self._settings.igmp and is_host and self.discovery.switches[dpid].ports[port].up

    def _drop_former_hosts(self, dpid: int) -> None:
        for port in self.querier.ports(dpid):
            if not self.discovery.may_have_host(dpid, port):
                self.querier.forget((dpid, port))
