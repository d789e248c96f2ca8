"""What emulation needs of a machine."""

import os
import shutil
import sys
from typing import NamedTuple

_PROGRAMS = {
    "Open vSwitch": {
        "ovs-vswitchd": "openvswitch-switch",
        "ovsdb-server": "openvswitch-switch",
        "ovs-vsctl": "openvswitch-switch",
    },
    "Mininet": {"mnexec": "mininet", "ifconfig": "net-tools"},
    "network tools": {"ip": "iproute2", "ethtool": "ethtool", "setpriv": "util-linux"},
}


class LabError(Exception):
    """The emulated network or its controller cannot run."""


class Check(NamedTuple):
    name: str
    ok: bool
    detail: str
    remedy: str = ""


def search_path() -> str:
    """PATH with the system directories, which an ordinary user's often lacks."""
    return os.pathsep.join([os.environ.get("PATH", os.defpath), "/usr/sbin", "/sbin"])


def emulation_checks() -> list[Check]:
    if sys.platform != "linux":
        return [Check("Linux", False, f"this is {sys.platform}", "use a Linux machine or VM")]
    checks = []
    for name, programs in _PROGRAMS.items():
        found = {program: shutil.which(program, path=search_path()) for program in programs}
        absent = [program for program, path in found.items() if not path]
        if absent:
            packages = " ".join(dict.fromkeys(programs[program] for program in absent))
            detail = f"{', '.join(absent)} not found"
            checks.append(Check(name, False, detail, f"sudo apt-get install {packages}"))
        else:
            checks.append(Check(name, True, ", ".join(programs)))
    return [*checks, _privileges()]


def missing_for_emulation() -> list[str]:
    """One line for each thing that is missing, with its remedy."""
    return [f"{c.name}: {c.detail} ({c.remedy})" for c in emulation_checks() if not c.ok]


def require_emulation() -> None:
    if missing := missing_for_emulation():
        raise LabError(f"cannot emulate a network here; {'; '.join(missing)}")


def _privileges() -> Check:
    if os.geteuid() != 0:
        return Check("privileges", False, "Mininet needs root", "run the command with sudo")
    with open("/proc/self/status") as status:
        held = next(int(line.split()[1], 16) for line in status if line.startswith("CapEff"))
    needed = 1 << 12 | 1 << 21  # CAP_NET_ADMIN and CAP_SYS_ADMIN
    if held & needed != needed:
        detail = "root here may not make network namespaces"
        return Check("privileges", False, detail, "start the container with --privileged")
    return Check("privileges", True, "root")
