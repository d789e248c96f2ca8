"""An optical network for Mininet: a switch and a host for each node, and a link for each fibre.

This file needs only Mininet, so `lightforest topology export` can copy it for `mn --custom`.
"""

import json
import shlex
from typing import Any

from mininet.node import Host, OVSSwitch
from mininet.topo import Topo


class OpticalSwitch(OVSSwitch):  # type: ignore[misc]
    """Tells the controller its capabilities in its OpenFlow description."""

    def bridgeOpts(self) -> str:
        description = json.dumps(self.params.get("description", self.name))
        return f"{super().bridgeOpts()} other-config:dp-desc={shlex.quote(description)}"


class MulticastHost(Host):  # type: ignore[misc]
    """Can send to and join IPv4 groups."""

    def config(self, **params: Any) -> Any:
        result = super().config(**params)
        interface = self.defaultIntf()
        self.cmd(
            f"ip route add 224.0.0.0/4 dev {interface};"
            # The userspace datapath forwards packets whose checksums are not yet filled in.
            f"ethtool -K {interface} tx off;"
            f"echo 1 > /proc/sys/net/ipv6/conf/{interface}/disable_ipv6"
        )
        return result


class OpticalTopo(Topo):  # type: ignore[misc]
    """Node number n is switch sn, with dpid n and host hn on port 1."""

    def build(self, descriptions: list[str], fibres: list[tuple[int, int, int, int]]) -> None:
        for number, description in enumerate(descriptions, 1):
            switch = self.addSwitch(f"s{number}", dpid=f"{number:016x}", description=description)
            self.addLink(self.addHost(f"h{number}"), switch, port2=1)
        for a, port_a, b, port_b in fibres:
            self.addLink(f"s{a}", f"s{b}", port1=port_a, port2=port_b)
