"""A leader and its standbys, on a private etcd."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import ExitStack

from controller_app.client import ApiError, Client, Unreachable
from mininet_scenarios.controller_process import ControllerProcess, wait_for_discovery
from mininet_scenarios.etcd_cluster import EtcdCluster
from mininet_scenarios.processes import wait_until
from optical_model import OpticalNetwork


class ControllerGroup:
    """A context manager that stands in for one `ControllerProcess`, and takes its arguments."""

    def __init__(
        self,
        count: int,
        settings: Mapping[str, str] | None = None,
        *,
        network: OpticalNetwork | None = None,
        rest_port: int = 0,
        etcd_members: int = 1,
        etcd_flags: Sequence[str] = (),
    ) -> None:
        self.etcd = EtcdCluster(etcd_members, etcd_flags)
        shared = {**(settings or {}), "state": self.etcd.address}
        self.members = [
            ControllerProcess(shared, network=network, rest_port=rest_port and rest_port + number)
            for number in range(count)
        ]
        self.client = Client([each.client.url for each in self.members], shared.get("token"))
        self.addresses = [address for each in self.members for address in each.addresses]

    def __enter__(self) -> ControllerGroup:
        with ExitStack() as stack:
            stack.enter_context(self.etcd)
            for member in self.members:
                stack.enter_context(member)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def channel_rest(self) -> float:
        return self.members[0].channel_rest

    def leader(self) -> ControllerProcess:
        """Waits until there is one."""
        found: list[ControllerProcess] = []

        def elected() -> bool:
            for member in self.members:
                if _role(member) == "leader":
                    found.append(member)
            return bool(found)

        wait_until(elected, "a controller to lead")
        return found[0]

    def kill(self) -> None:
        """The leader, with SIGKILL."""
        self.leader().kill()

    def restart(self) -> None:
        """Kill the leader, and start every controller that is dead."""
        if any(member.process.poll() is None for member in self.members):
            self.kill()
        for member in self.members:
            if member.process.poll() is not None:
                member.start()

    def wait_for(self, network: OpticalNetwork, cut: int = 0) -> None:
        wait_for_discovery(self.client, network, cut)


def _role(member: ControllerProcess) -> str | None:
    try:
        return str(Client(member.client.url, timeout=1).health()["role"])
    except ApiError as unhealthy:
        return unhealthy.problem.get("role")
    except Unreachable:
        return None


Controllers = ControllerProcess | ControllerGroup


def controllers_for(
    network: OpticalNetwork,
    count: int,
    rest_port: int = 0,
    settings: Mapping[str, str] | None = None,
) -> Controllers:
    if count == 1:
        return ControllerProcess(settings, network=network, rest_port=rest_port)
    return ControllerGroup(count, settings, network=network, rest_port=rest_port)
