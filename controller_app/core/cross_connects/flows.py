"""Light as OpenFlow 1.3 flows, in plain values. Wavelength λ is VLAN id λ.

A run of slots has the id of its first, which no other run on that fibre and direction can have.
"""

from collections import defaultdict
from typing import Any, NamedTuple

from controller_app.core.sessions.session import Session
from topology_discovery.live import lldp
from topology_discovery.live.layout import Wiring

COOKIE = 0x4C46_0000_0000_0000  # "LF"
COOKIE_MASK = 0xFFFF_0000_0000_0000
TAGGED = 0x1000  # OpenFlow sets this bit in the VLAN id of any tagged frame
IPV4 = 0x0800
IN_PORT = 0xFFFFFFF8
CONTROLLER = 0xFFFFFFFD
# What goes to the controller is readdressed to nobody first. If another app then floods it, hosts
# ignore it and the next switch drops it.
SEEN = "02:4c:46:00:00:01"

_LIGHT_PRIORITY = 40000
_CONTROL_PRIORITY = 65000
_IGMP = 2

# ("output", port), ("push_vlan", ethertype), ("pop_vlan", 0), or (field, value) to set a field.
Action = tuple[str, Any]


class Rule(NamedTuple):
    """What identifies a flow in a switch."""

    priority: int
    match: tuple[tuple[str, Any], ...]  # sorted by field
    table: int = 0


Table = dict[Rule, tuple[Action, ...]]
FlowMod = tuple[Rule, tuple[Action, ...] | None]  # None deletes


class Difference(NamedTuple):
    """Flow-mods for one switch. Each part must be done before the next begins.

    In this order, two inputs never feed one output.
    """

    deletions: list[FlowMod]
    changes: list[FlowMod]
    additions: list[FlowMod]


def rule(priority: int, **match: object) -> Rule:
    return Rule(priority, tuple(sorted(match.items())))


def control_flows(igmp: bool) -> Table:
    """The flows that every switch holds, whatever its sessions."""
    probes = rule(_CONTROL_PRIORITY, eth_type=lldp.ETHERTYPE, eth_dst=lldp.TO_CONTROLLER)
    mirror = rule(_CONTROL_PRIORITY, eth_type=lldp.ETHERTYPE, eth_dst=lldp.TO_MIRROR)
    to_controller = (("eth_dst", SEEN), ("output", CONTROLLER))
    table: Table = {
        rule(_CONTROL_PRIORITY + 1, eth_dst=SEEN): (),
        probes: to_controller,
        mirror: (("eth_dst", lldp.TO_CONTROLLER), ("output", IN_PORT)),
    }
    if igmp:
        reports = rule(_CONTROL_PRIORITY, vlan_vid=0, eth_type=IPV4, ip_proto=_IGMP)
        table[reports] = to_controller
    return table


def cross_connects(session: Session, wiring: Wiring) -> dict[int, Table]:
    """The flows that light a session, by dpid. Fibres that are gone get none."""
    tables: defaultdict[int, Table] = defaultdict(dict)
    forest = session.forest

    def to_hosts(name: str) -> list[Action]:
        return [("output", port) for port in session.receivers.get(name, ())]

    emitted: list[Action] = [("push_vlan", 0x8100)] if forest.trees else []
    for number, tree in enumerate(session.trees):
        vlan = TAGGED | tree.wavelength
        outputs: defaultdict[str | None, list[Action]] = defaultdict(list)  # by feeding fibre
        for link in tree.links:
            if port := wiring.ports.get((link.fibre, link.tail)):
                outputs[link.feed].append(("output", port))
        if number < len(forest.trees):  # the rest are the spare's, and stay dark
            emitted += [("vlan_vid", vlan), *outputs[None]]
        for link in tree.links:
            actions = outputs[link.fibre]
            if link.tap:
                actions += [("pop_vlan", 0), *to_hosts(link.head)]
            if port := wiring.ports.get((link.fibre, link.head)):
                crossing = Rule(_LIGHT_PRIORITY, (("in_port", port), ("vlan_vid", vlan)))
                tables[wiring.dpids[link.head]][crossing] = tuple(actions)
    if session.ingress and (actions := to_hosts(forest.source) + emitted):
        match = {"vlan_vid": 0, "eth_type": IPV4, "ipv4_dst": session.group}
        ingress = rule(_LIGHT_PRIORITY, in_port=session.ingress, **match)
        tables[wiring.dpids[forest.source]][ingress] = tuple(actions)
    return dict(tables)
