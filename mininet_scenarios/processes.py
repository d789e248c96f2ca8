"""Child processes and scratch folders that do not outlive their owner, even after `kill -9`."""

import fcntl
import itertools
import os
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from mininet_scenarios.requirements import LabError

_PREFIX = "lightforest-run-"
# Below the ports that the kernel gives to outgoing connections, one of which could otherwise take
# a port before the child binds it. Each process starts elsewhere, so that labs can run together.
_PORTS = range(20000, 32768)
_turns = itertools.count(secrets.randbelow(len(_PORTS)))


def spawn(command: Sequence[str], log: Path, **options: Any) -> "subprocess.Popen[bytes]":
    """Start a process that dies with the calling thread and is deaf to the terminal's Ctrl-C."""
    with log.open("ab") as output:
        return subprocess.Popen(
            _tethered(command),
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
            **options,
        )


@contextmanager
def running(command: Sequence[str]) -> Iterator["subprocess.Popen[str]"]:
    """A process whose output can be read. Leaving the block ends it, and its children too."""
    process = subprocess.Popen(
        _tethered(command),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        start_new_session=True,
    )
    with process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError, subprocess.TimeoutExpired):
                os.killpg(process.pid, signal.SIGTERM)
                process.wait(5)
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def _tethered(command: Sequence[str]) -> list[str]:
    tether = ["setpriv", "--pdeathsig", "KILL"] if shutil.which("setpriv") else []
    return [*tether, *command]


def stop(process: "subprocess.Popen[bytes]") -> None:
    process.terminate()
    try:
        process.wait(5)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


def run(*command: str) -> str:
    """A command's output; LabError if it fails."""
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise LabError(f"{' '.join(command)[:200]} failed: {done.stderr.strip()}")
    return done.stdout


def wait_until(condition: Callable[[], object], what: str, timeout: float = 30) -> None:
    deadline = time.monotonic() + timeout
    while not condition():
        if time.monotonic() > deadline:
            raise LabError(f"waited {timeout:g} s in vain for {what}")
        time.sleep(0.02)


def free_port(preferred: int = 0) -> int:
    """A TCP port that is free on loopback: the preferred one if it is, or else the next in turn."""
    if preferred and _is_free(preferred):
        return preferred
    for _ in _PORTS:
        port = _PORTS[next(_turns) % len(_PORTS)]
        if _is_free(port):
            return port
    raise LabError(f"no port from {_PORTS[0]} to {_PORTS[-1]} is free on loopback")


def free_ports(count: int) -> list[int]:
    """So many different ones."""
    return [free_port() for _ in range(count)]


def _is_free(port: int) -> bool:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError:
        return False
    return True


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A temporary folder. Making one also clears away those whose owners were killed."""
    for marker in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*/owner.lock"):
        with suppress(OSError):
            if marker.parent.lstat().st_uid == os.geteuid():
                with marker.open() as lock:
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    shutil.rmtree(marker.parent)
    with tempfile.TemporaryDirectory(prefix=_PREFIX) as name, Path(name, "new").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        Path(name, "new").rename(Path(name, "owner.lock"))  # never seen unlocked under this name
        yield Path(name)
