"""A private Open vSwitch, which shares nothing with one that the system may be running."""

import os
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from mininet_scenarios.processes import run, spawn, stop, wait_until
from mininet_scenarios.requirements import search_path


@contextmanager
def private_open_vswitch(folder: Path) -> Iterator[str]:
    """Run the daemons in the current network namespace. Yields "kernel" or "user", the datapath.

    Meanwhile the environment points every `ovs-*` command, Mininet's too, at these daemons.
    """
    settings = dict.fromkeys(
        ("OVS_RUNDIR", "OVS_DBDIR", "OVS_LOGDIR", "OVS_SYSCONFDIR"), str(folder)
    )
    with ExitStack() as stack:
        stack.enter_context(_environment(settings | {"PATH": search_path()}))
        database, socket, log = folder / "conf.db", folder / "db.sock", folder / "ovs.log"
        run("ovsdb-tool", "create", str(database))
        server = spawn(["ovsdb-server", str(database), f"--remote=punix:{socket}"], log)
        stack.callback(stop, server)
        wait_until(socket.exists, "ovsdb-server")
        run("ovs-vsctl", "--no-wait", "--retry", "--timeout=30", "init")
        datapath = "kernel" if _has_kernel_datapath() else "user"
        stack.callback(stop, spawn(["ovs-vswitchd", f"unix:{socket}", "--pidfile"], log))
        yield datapath


def _has_kernel_datapath() -> bool:
    def dpctl(action: str) -> bool:
        return not subprocess.run(["ovs-dpctl", action, "lf-trial"], capture_output=True).returncode

    return dpctl("add-dp") and dpctl("del-dp")


@contextmanager
def _environment(settings: dict[str, str]) -> Iterator[None]:
    before = {name: os.environ[name] for name in settings if name in os.environ}
    os.environ.update(settings)
    try:
        yield
    finally:
        for name in settings:
            os.environ.pop(name, None)
        os.environ.update(before)
