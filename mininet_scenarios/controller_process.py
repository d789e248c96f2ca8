"""A controller in a child process, on loopback and with throwaway state."""

from __future__ import annotations

import json
import os
import subprocess
from collections.abc import Mapping, Sequence
from contextlib import ExitStack

from controller_app.child_process import python_command
from controller_app.client import ApiError, Client, Unreachable
from mininet_scenarios.blueprint import inventory_of
from mininet_scenarios.processes import free_port, scratch_folder, spawn, stop, wait_until
from mininet_scenarios.requirements import LabError
from optical_model import OpticalNetwork
from optical_model.plugins import File, files_in, resolved
from topology_discovery import values
from topology_discovery.files.grid import grid_fields

DEFAULT_REST = 0.5  # the controller's, for `channel_rest`


class ControllerProcess:
    """`settings` are `LIGHTFOREST_*` variables without the prefix, such as `{"igmp": "no"}`.

    It gets the grid of a `network`, and its signal quality unless the settings name an inventory.
    """

    def __init__(
        self,
        settings: Mapping[str, str] | None = None,
        *,
        network: OpticalNetwork | None = None,
        rest_port: int = 0,
        openflow_port: int = 0,
        command: Sequence[str] = (),
    ) -> None:
        self.rest_port = free_port(rest_port)
        self.openflow_port = free_port(openflow_port)
        self._inventory = inventory_of(network) if network else None
        self._command = list(command) or python_command("controller_app.runtime")
        self._grid = grid_fields(network.grid) if network else {}
        self._settings = dict(settings or {})
        self.client = Client(f"http://127.0.0.1:{self.rest_port}", self._settings.get("token"))

    def __enter__(self) -> ControllerProcess:
        with ExitStack() as stack:
            self._folder = stack.enter_context(scratch_folder())
            self.log = self._folder / "controller.log"
            if self._inventory:
                path = self._folder / "inventory.json"
                path.write_text(json.dumps(self._inventory))
                self._settings.setdefault("inventory", str(path))
            for key, value in self._grid.items():
                self._settings.setdefault(key, self._as_setting(key, value))
            self.start()
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        with self._stack:
            stop(self.process)

    def start(self) -> None:
        """Start it, or start it again on the state that it left."""
        settings = {"state": str(self._folder / "state.db"), "inventory": ""} | self._settings
        variables = {f"LIGHTFOREST_{key.upper()}": value for key, value in settings.items()}
        # The controller refuses a misspelt name in a config file; of a variable it only warns.
        names = self._folder / "names.conf"
        keys = (key.lower() for key in settings if key != "framework")  # that is no app's setting
        names.write_text("[lightforest]\n" + "".join(f"{key} =\n" for key in keys))
        flags = {
            "--config-file": names,
            "--wsapi-host": "127.0.0.1",
            "--wsapi-port": self.rest_port,
            "--ofp-listen-host": "127.0.0.1",
            "--ofp-tcp-listen-port": self.openflow_port,
        }
        command = [*self._command, *(str(word) for flag in flags.items() for word in flag)]
        self.process: subprocess.Popen[bytes] = spawn(command, self.log, env=os.environ | variables)
        try:
            wait_until(self._answers, "the controller to start", timeout=60)
        except BaseException:
            stop(self.process)
            raise
        rest = (os.environ | variables).get("LIGHTFOREST_CHANNEL_REST", "").strip()
        self.channel_rest = values.number(rest or DEFAULT_REST, "channel_rest")

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def restart(self) -> None:
        self.kill()
        self.start()

    @property
    def addresses(self) -> list[tuple[str, int]]:
        """For the switches."""
        return [("127.0.0.1", self.openflow_port)]

    def wait_for(self, network: OpticalNetwork, cut: int = 0) -> None:
        wait_for_discovery(self.client, network, cut)

    def _as_setting(self, key: str, value: object) -> str:
        """A table does not fit in a variable, so it goes in a file."""
        if not isinstance(value, dict):
            return str(value)
        path = self._folder / f"{key}.json"
        path.write_text(json.dumps(value))
        return str(path)

    def _answers(self) -> bool:
        if self.process.poll() is not None:
            last_words = self.log.read_text(errors="replace").strip().rpartition("\n")[2]
            raise LabError(f"the controller did not start: {last_words}")
        try:
            self.client.health()
        except Unreachable:
            return False
        except ApiError as error:  # it has started, even if it cannot use its etcd
            return error.status == 503 and not error.retry_soon
        return True


def with_plugins(settings: Mapping[str, str], files: Sequence[File]) -> dict[str, str]:
    """The settings, with these plug-ins as well as any that the controller would have had."""
    if not files:
        return dict(settings)
    others = files_in(settings.get("plugins") or os.environ.get("LIGHTFOREST_PLUGINS", ""))
    return {**settings, "plugins": "\n".join(str(resolved(file)) for file in (*others, *files))}


def wait_for_discovery(client: Client, network: OpticalNetwork, cut: int) -> None:
    """Wait until every switch is connected and every fibre but `cut` of them is up."""

    def discovered() -> bool:
        seen = client.network()
        connected = sum(node["connected"] for node in seen["nodes"])
        up = sum(link["up"] for link in seen["links"])
        return (connected, up) == (len(network.nodes), len(network.fibres) - cut)

    wait_until(discovered, "the controller to discover the network", 30 + len(network.nodes))


def wait_for_fibres(client: Client, a: str, b: str, up: bool) -> None:
    """Wait until the controller has seen the fibres between two nodes fall or return, and acted."""

    def noticed() -> bool:
        links = client.network()["links"]
        states = [link["up"] for link in links if {link["a"], link["b"]} == {a, b}]
        return set(states) == {True} if up else not any(states)

    wait_until(noticed, f"the controller to notice the fibre {a}–{b}")
    client.plan(a, [])  # waits its turn behind the repairs
