"""A private etcd, on loopback and with throwaway data."""

from __future__ import annotations

import json
import shutil
import signal
import subprocess
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any
from urllib.request import ProxyHandler, build_opener

from mininet_scenarios.processes import free_ports, scratch_folder, spawn, wait_until
from mininet_scenarios.requirements import LabError


class EtcdCluster:
    """A context manager. `flags` go to every member."""

    def __init__(self, members: int = 1, flags: Sequence[str] = (), scheme: str = "http") -> None:
        ports = free_ports(2 * members)
        self.ports, self._peer_ports = ports[:members], ports[members:]
        self.address = f"etcd://{','.join(f'127.0.0.1:{port}' for port in self.ports)}/lab"
        self.processes: dict[int, subprocess.Popen[bytes]] = {}
        self._flags, self._scheme = flags, scheme

    def __enter__(self) -> EtcdCluster:
        if not shutil.which("etcd"):
            raise LabError("standby controllers need etcd: sudo apt-get install etcd-server")
        with ExitStack() as stack:
            self._folder = stack.enter_context(scratch_folder())
            stack.callback(self._stop)
            self.start(*range(len(self.ports)))
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def start(self, *members: int) -> None:
        """Start members, or start them again on their data, and wait until they serve."""
        peers = [f"http://127.0.0.1:{port}" for port in self._peer_ports]
        for member in members:
            client = f"{self._scheme}://127.0.0.1:{self.ports[member]}"
            command = ["etcd", f"--name=m{member}", f"--data-dir={self._folder}/m{member}"]
            command += [f"--listen-client-urls={client}", f"--advertise-client-urls={client}"]
            command += [
                f"--{flag}-peer-urls={peers[member]}" for flag in ("listen", "initial-advertise")
            ]
            command.append(
                f"--initial-cluster={','.join(f'm{n}={url}' for n, url in enumerate(peers))}"
            )
            command += self._flags
            with suppress(FileNotFoundError):
                self._log(member).unlink()
            self.processes[member] = spawn(command, self._log(member))
        wait_until(lambda: all(map(self._serves, members)), "etcd to start")

    def kill(self, member: int) -> None:
        self.processes[member].kill()
        self.processes[member].wait()

    def pause(self, member: int) -> None:
        """Make it silent, as a lost machine is: its ports refuse nothing."""
        self.processes[member].send_signal(signal.SIGSTOP)

    def resume(self, member: int) -> None:
        self.processes[member].send_signal(signal.SIGCONT)

    def leader(self) -> int:
        """The member that leads the others. All must be running."""
        statuses = [self._call(each, "maintenance/status", {}) for each in range(len(self.ports))]
        return [each["header"]["member_id"] for each in statuses].index(statuses[0]["leader"])

    def make_leader(self, member: int) -> None:
        target = self._call(member, "maintenance/status", {})["header"]["member_id"]
        self._call(self.leader(), "maintenance/transfer-leadership", {"targetID": target})

    def _call(self, member: int, path: str, body: object) -> Any:
        url = f"{self._scheme}://127.0.0.1:{self.ports[member]}/v3/{path}"
        with build_opener(ProxyHandler({})).open(url, json.dumps(body).encode(), 10) as answer:
            return json.load(answer)

    def _log(self, member: int) -> Path:
        return self._folder / f"m{member}.log"

    def _serves(self, member: int) -> bool:
        text = self._log(member).read_text(errors="replace")
        if self.processes[member].poll() is not None:
            raise LabError(f"etcd did not start: {text.strip().splitlines()[-1:]}")
        return "ready to serve client requests" in text

    def _stop(self) -> None:
        for member in self.processes:
            self.kill(member)
