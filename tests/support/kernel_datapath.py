"""Exits with 0 only if a lab's fibres are ports of the kernel's own Open vSwitch datapath."""

import platform
import subprocess
import sys

from mininet_scenarios.lab import Lab
from topology_discovery import load_topology


def main():
    with Lab(load_topology("nsfnet").network(), None) as lab, lab.inside():
        # Unlike ovs-appctl, this asks the kernel and not the daemon.
        shown = subprocess.run(["ovs-dpctl", "show"], capture_output=True, text=True).stdout
        (fibre,) = lab.interfaces("1", "2")
    if lab.datapath != "kernel" or fibre not in shown.split():
        sys.exit(f"The kernel does not switch the lab's fibres; the lab chose {lab.datapath!r}.")
    print(f"The lab runs on the kernel datapath of Linux {platform.release()}.")


if __name__ == "__main__":
    main()
