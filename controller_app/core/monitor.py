"""Listens to the switches and probes them. It never waits, so it is safe in any handler."""

from collections.abc import Callable, Mapping

from controller_app.core import igmp
from controller_app.core.fabric import Switches
from controller_app.core.settings import Settings
from topology_discovery.live import lldp
from topology_discovery.live.discovery import Discovery
from topology_discovery.live.inventory import Inventory


class Monitor:
    """Only records what it learns; the writer acts on it when `version` has moved."""

    def __init__(
        self,
        switches: Switches,
        settings: Settings,
        inventory: Inventory | None,
        clock: Callable[[], float],
    ) -> None:
        self.discovery = Discovery(inventory)
        self.memberships = igmp.Memberships(settings.igmp_interval)
        self.clients: Mapping[int, int | None] = {}  # the client port of each dpid
        self.in_use: Callable[[], set[int]] = set  # the dpids that sessions depend on
        self._switches = switches
        self._settings = settings
        self._clock = clock
        self._probe_at: dict[int, float] = {}
        self._query_at: dict[int, float] = {}

    @property
    def version(self) -> tuple[int, int]:
        return self.discovery.version, self.memberships.version

    def connected(self, dpid: int, description: str, ports: Mapping[int, bool]) -> None:
        self.discovery.connect(dpid, description, ports, self.in_use(), self._clock())

    def disconnected(self, dpid: int) -> None:
        self.discovery.disconnect(dpid)

    def heard(self, dpid: int) -> None:
        """The switch answered an echo request."""
        self.discovery.switches[dpid].heard_at = self._clock()

    def port_changed(self, dpid: int, port: int, up: bool | None) -> None:
        self._switches.emit(dpid, self.discovery.port_changed(dpid, port, up, self._clock()))

    def packet_in(self, dpid: int, port: int, frame: bytes) -> None:
        now = self._clock()
        if int.from_bytes(frame[12:14], "big") == lldp.ETHERTYPE:
            self._switches.emit(dpid, self.discovery.lldp(dpid, port, frame, now))
        elif self._settings.igmp and port == self.clients.get(dpid) and frame[12:14] == b"\x08\0":
            queries = self.memberships.receive(dpid, frame, now)
            self._switches.emit(dpid, [(port, each) for each in queries])

    def welcome(self, dpid: int) -> None:
        """A switch's flows are right, so it can be probed and used."""
        now = self._clock()
        self.discovery.set_ready(dpid, True)
        self.memberships.renew(dpid, now)
        self._switches.emit(dpid, self.discovery.probes(dpid, now))
        # Switches that connect together take turns, so that no round is a burst.
        turn = 0.5 + len(self._probe_at) % 10 / 10
        self._probe_at[dpid] = now + turn * self._settings.probe_interval
        self._query_at[dpid] = now

    def tick(self) -> None:
        """Send the probes and IGMP queries that are due."""
        now = self._clock()
        for dpid, switch in list(self.discovery.switches.items()):
            if not switch.ready:
                continue
            frames = []
            if now >= self._probe_at[dpid]:
                self._probe_at[dpid] = now + self._settings.probe_interval
                frames = self.discovery.probes(dpid, now)
            if self._settings.igmp and now >= self._query_at[dpid]:
                self._query_at[dpid] = now + self._settings.igmp_interval
                if client := self.clients.get(dpid):
                    frames.append((client, igmp.query()))
            self.memberships.expire(dpid, now)
            self._switches.emit(dpid, frames)
