"""The checks that a request must pass before it is routed."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from controller_app.core.errors import Conflict, StillHeldDown
from controller_app.core.provisioning import Provisioning
from controller_app.core.sessions.fitting import NO_HOST_PORT
from controller_app.core.sessions.groups import Groups, checked_group
from controller_app.core.sessions.session import SessionRequest
from controller_app.core.settings import Settings
from optical_model import Blocked, InvalidInput, Limits
from topology_discovery.live.discovery import Discovery

MAX_SESSIONS = 10_000


class Admission:
    """The checks run under the writer lock."""

    def __init__(
        self,
        provisioning: Provisioning,
        discovery: Discovery,
        groups: Groups,
        settings: Settings,
        clock: Callable[[], float],
    ) -> None:
        self._settings = settings
        self._provisioning = provisioning
        self._discovery = discovery
        self._groups = groups
        self._clock = clock

    def complete(self, request: SessionRequest) -> tuple[SessionRequest, str | None]:
        """With the controller's defaults and a threshold, and the mode that this came from."""
        settings, plant = self._settings, self._provisioning.network.plant
        asked = settings.limits(request.demand.limits, plant)
        if request.forest:  # an explicit route says these itself
            stated = {name: request.forest.get(name) for name in ("gbps", "protection")}
            asked = Limits.among(stated | asked.options())
        demand = replace(request.demand, limits=asked.on(plant))
        algorithm = request.algorithm or settings.algorithm
        regroom = settings.regroom if request.regroom is None else request.regroom
        rearrange = settings.rearrange if request.rearrange is None else request.rearrange
        complete = replace(
            request, demand=demand, algorithm=algorithm, regroom=regroom, rearrange=rearrange
        )
        return complete, asked.mode

    def check(self, request: SessionRequest) -> None:
        """Whether the request makes sense, and its hosts are there."""
        source, destinations = request.demand.source, request.demand.destinations
        named = request.ports or {}
        self._provisioning.network.require(source, *destinations, *named)
        if strangers := [name for name in named if name not in destinations]:
            raise InvalidInput(f"ports are given for {strangers[0]}, which is no destination")
        chosen = None if request.source_port is None else [request.source_port]
        ingress = self._live_ports(source, chosen)
        if not ingress:
            cause = f"its port {request.source_port} is down" if chosen else NO_HOST_PORT
            raise InvalidInput(f"{source} cannot be a source: {cause}")
        for name in destinations:
            self.check_member(source, ingress[0], name, named.get(name))
        portless = [n for n in destinations if not self._live_ports(n, named.get(n))]
        if portless:
            raise Blocked(dict.fromkeys(portless, NO_HOST_PORT))
        self._check_groups(request)

    def check_member(
        self, source: str, ingress: int | None, name: str, ports: Sequence[int] | None
    ) -> None:
        self._provisioning.network.require(name)
        self._live_ports(name, ports)
        if name == source and not ports:
            raise InvalidInput(
                f"{source} is the source, so it cannot be a destination unless ports are named"
            )
        if name == source and ports and ingress in ports:
            raise InvalidInput(f"port {ingress} of {source} is the source's own")

    def check_room(self, request: SessionRequest) -> None:
        """Whether a session may be opened just now."""
        if len(self._provisioning.sessions) >= MAX_SESSIONS:
            raise Conflict(f"there are {MAX_SESSIONS} sessions already, which is the limit")
        source = request.demand.source
        self.check_quiet(source)
        for group in request.groups:
            if seconds := self._groups.held_for(group, source, self._clock()):
                raise StillHeldDown({source: "the group has only just been freed"}, seconds)

    def check_quiet(self, name: str) -> None:
        if seconds := self._provisioning.hold_down.everything_held_for(self._clock()):
            raise StillHeldDown({name: "stray flows have only just been removed"}, seconds)

    def _check_groups(self, request: SessionRequest) -> None:
        if request.backup_group is not None and not request.demand.limits.protection:
            raise InvalidInput("a backup_group needs protection")
        if len(set(request.groups)) < len(request.groups):
            raise InvalidInput("the backup_group must differ from the group")
        for group in map(checked_group, request.groups):
            if owner := self._provisioning.sessions.by_group.get(group):
                raise Conflict(f"group {group} belongs to session {owner.id}")

    def groups_for(self, request: SessionRequest) -> tuple[str, str | None]:
        """The group and the backup group of a complete request: those it names, or free ones."""
        now = self._clock()
        group = request.group or self._groups.first_free(now)
        if not request.demand.limits.protection:
            return group, None
        if group == request.backup_group:  # the first free address is the one that it names
            return self._groups.twin(group, now), group
        return group, request.backup_group or self._groups.twin(group, now)

    def _live_ports(self, name: str, named: Sequence[int] | None) -> list[int]:
        """Those of the named ports that are up; without any, the client port."""
        wiring = self._provisioning.wiring
        live = wiring.hosts[name]
        if named is None:
            return list(live[:1])
        for port in named:
            if not self._discovery.may_have_host(wiring.dpids[name], port):
                choices = ", ".join(map(str, sorted(live))) or "none"
                raise InvalidInput(f"port {port} of {name} is no host port; it has {choices}")
        return [port for port in named if port in live]
