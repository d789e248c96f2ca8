"""A private etcd, on loopback and with throwaway data."""

from __future__ import annotations

import shutil
import subprocess
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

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
            command += ["--auto-compaction-retention=1", *self._flags]
            with suppress(FileNotFoundError):
                self._log(member).unlink()
            self.processes[member] = spawn(command, self._log(member))
        wait_until(lambda: all(map(self._serves, members)), "etcd to start")

    def kill(self, member: int) -> None:
        self.processes[member].kill()
        self.processes[member].wait()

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
