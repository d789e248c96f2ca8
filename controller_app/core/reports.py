"""Records what switches report, and says what to send them. It never waits or does I/O."""

from collections.abc import Callable, Mapping

from controller_app.core.hosts import igmp
from controller_app.core.hosts.memberships import Memberships
from controller_app.core.settings import Settings
from topology_discovery.live import lldp
from topology_discovery.live.discovery import Discovery, Frames
from topology_discovery.live.inventory import Inventory


class SwitchReports:
    """The writer acts on what is recorded here when `version` has moved."""

    def __init__(
        self, settings: Settings, inventory: Inventory | None, clock: Callable[[], float]
    ) -> None:
        self.discovery = Discovery(inventory)
        self.memberships = Memberships(settings.igmp_interval)
        self._clients: Mapping[int, int | None] = {}
        self._in_use: set[int] = set()
        self._settings = settings
        self._clock = clock
        self._probe_at: dict[int, float] = {}
        self._query_at: dict[int, float] = {}

    @property
    def version(self) -> tuple[int, int]:
        return self.discovery.version, self.memberships.version

    def follow(self, clients: Mapping[int, int | None], in_use: set[int]) -> None:
        """Take each switch's client port, and the switches that sessions may depend on."""
        self._clients, self._in_use = clients, in_use

    def connected(self, dpid: int, description: str, ports: Mapping[int, bool]) -> None:
        self.discovery.connect(dpid, description, ports, self._in_use, self._clock())

    def disconnected(self, dpid: int) -> None:
        self.discovery.disconnect(dpid)

    def heard(self, dpid: int) -> None:
        """The switch answered an echo request."""
        self.discovery.switches[dpid].heard_at = self._clock()

    def port_changed(self, dpid: int, port: int, up: bool | None) -> Frames:
        return self.discovery.port_changed(dpid, port, up, self._clock())

    def packet_in(self, dpid: int, port: int, frame: bytes) -> Frames:
        now = self._clock()
        if int.from_bytes(frame[12:14], "big") == lldp.ETHERTYPE:
            return self.discovery.lldp(dpid, port, frame, now)
        if self._settings.igmp and port == self._clients.get(dpid) and frame[12:14] == b"\x08\0":
            return [(port, each) for each in self.memberships.receive(dpid, frame, now)]
        return []

    def welcome(self, dpid: int) -> Frames:
        """A switch's flows are right, so it can be probed and used."""
        now = self._clock()
        self.discovery.set_ready(dpid, True)
        self.memberships.renew(dpid, now)
        # Switches that connect together take turns, so that no round is a burst.
        turn = 0.5 + len(self._probe_at) % 10 / 10
        self._probe_at[dpid] = now + turn * self._settings.probe_interval
        self._query_at[dpid] = now
        return self.discovery.probes(dpid, now)

    def tick(self) -> dict[int, Frames]:
        """The probes and IGMP queries that are due, by dpid."""
        now = self._clock()
        due = {}
        for dpid, switch in list(self.discovery.switches.items()):
            if not switch.ready:
                continue
            frames = []
            if now >= self._probe_at[dpid]:
                self._probe_at[dpid] = now + self._settings.probe_interval
                frames = self.discovery.probes(dpid, now)
            if self._settings.igmp and now >= self._query_at[dpid]:
                self._query_at[dpid] = now + self._settings.igmp_interval
                if client := self._clients.get(dpid):
                    frames.append((client, igmp.query()))
            self.memberships.expire(dpid, now)
            due[dpid] = frames
        return due
