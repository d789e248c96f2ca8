"""Light as OpenFlow 1.3 flows, in plain values. Wavelength λ is VLAN id λ.

A run of slots has the id of its first, which no other run on that fibre and direction can have.
A regenerator is a change of VLAN id, in the flow of the light that it taps.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from ipaddress import IPv4Address
from typing import Any, NamedTuple

from controller_app.core.sessions.hand_over import addresses
from controller_app.core.sessions.session import Session
from optical_model import LightTree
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
_Taps = Mapping[str, tuple[str, ...]]  # the groups that each destination gets
_Feeding = dict[str | None, list[Action]]  # what feeds trees, by the fibre that is tapped for it


class Rule(NamedTuple):
    """What identifies a flow in a switch."""

    priority: int
    match: tuple[tuple[str, Any], ...]  # sorted by field
    table: int = 0


Table = dict[Rule, tuple[Action, ...]]
FlowMod = tuple[Rule, tuple[Action, ...] | None]  # None deletes


class Output(NamedTuple):
    """A channel on a fibre, or a group at a host port. Only one flow may feed it."""

    port: int
    vlan: int  # 0 for a host
    address: str | None  # if the flow readdresses it


class Difference(NamedTuple):
    """Flow-mods for one switch. Each part must be done before the next begins.

    In this order, two inputs never feed one output.
    """

    withdrawals: list[FlowMod]  # deletions, and flows that give up an output to one that changes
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


def outputs_of(flow: Rule, actions: tuple[Action, ...]) -> dict[Output, int]:
    """What a flow feeds, each with the position of the action that does."""
    match = dict(flow.match)
    vlan, address = match.get("vlan_vid", 0), None
    found = {}
    for position, (kind, value) in enumerate(actions):
        if kind == "output":
            port = match.get("in_port", IN_PORT) if value == IN_PORT else value
            found[Output(port, vlan, address)] = position
        elif kind in ("vlan_vid", "pop_vlan"):
            vlan = value
        elif kind == "ipv4_dst":
            address = value
    return found


def multicast_mac(group: str) -> str:
    """RFC 1112, section 6.4."""
    return (0x01005E000000 | int(IPv4Address(group)) & 0x7FFFFF).to_bytes(6, "big").hex(":")


def cross_connects(session: Session, wiring: Wiring) -> dict[int, Table]:
    """The flows that light a session, by dpid. Fibres that are gone get none."""
    tables: defaultdict[int, Table] = defaultdict(dict)
    source = session.forest.source
    # Only a flow that matches IPv4 may readdress. All of a protected session's do, so that a tap
    # can take any role without its flow being deleted and added.
    is_ipv4 = bool(session.backup_group)

    def to_hosts(name: str, groups: Iterable[str]) -> list[Action]:
        return _to_hosts(session.group, groups, session.receivers.get(name, ()))

    def connect(tree: LightTree, taps: _Taps, regenerators: _Feeding) -> list[Action]:
        """Returns the actions by which its root would feed it."""
        vlan = TAGGED | tree.wavelength
        outputs: defaultdict[str | None, list[Action]] = defaultdict(list)  # by feeding fibre
        for tail, _, fibre, feed, _, _ in tree.links:
            if port := wiring.ports.get((fibre, tail)):
                outputs[feed].append(("output", port))
        for _, head, fibre, _, tap, _ in tree.links:
            if not (port := wiring.ports.get((fibre, head))):
                continue
            # Each part changes the packet for those after it: first the tag, and then the address.
            actions = outputs.get(fibre, [])
            if fibre in regenerators:
                actions += _turning_back(regenerators[fibre], port)
            if tap:
                actions += _tap(session.group, taps[head], session.receivers.get(head, ()))
            tables[wiring.dpids[head]][_crossing(port, vlan, is_ipv4)] = tuple(actions)
        return [("vlan_vid", vlan), *outputs[None]]

    def connect_leg(trees: Sequence[LightTree], taps: _Taps) -> list[Action]:
        """Returns the actions by which the source would feed them."""
        fed_by: defaultdict[int | None, _Feeding] = defaultdict(dict)  # by parent
        for number, tree in reversed(list(enumerate(trees))):  # so each comes before its parent
            tapped = None if tree.parent is None else trees[tree.parent].fibre_into(tree.root)
            feeding = fed_by[tree.parent]
            feeding[tapped] = connect(tree, taps, fed_by[number]) + feeding.get(tapped, [])
        return fed_by[None].get(None, [])

    emitted: list[Action] = []
    for forest in session.forests:
        for leg, taps in zip(forest.legs, addresses(session, forest), strict=True):
            feeding = connect_leg(leg.trees, taps)
            if forest is session.forest:  # the spare stays dark
                emitted += feeding
    actions = to_hosts(source, [session.group])
    if emitted:
        actions += [("push_vlan", 0x8100), *emitted]
    if second_copy := to_hosts(source, session.groups[1:]):  # last, as the fibres carry `group`
        actions += [("pop_vlan", 0), *second_copy] if emitted else second_copy
    if session.ingress and actions:
        match = {"vlan_vid": 0, "eth_type": IPV4, "ipv4_dst": session.group}
        ingress = rule(_LIGHT_PRIORITY, in_port=session.ingress, **match)
        tables[wiring.dpids[source]][ingress] = tuple(actions)
    return dict(tables)


def _turning_back(actions: list[Action], in_port: int) -> list[Action]:
    """A regenerator may send back along the fibre that it taps, and OpenFlow must be told so."""
    return [("output", IN_PORT) if each == ("output", in_port) else each for each in actions]


# A repair makes all of a session's flows again, and nearly all of their parts repeat.


@lru_cache(maxsize=8192)
def _crossing(port: int, vlan: int, is_ipv4: bool) -> Rule:
    ipv4 = {"eth_type": IPV4} if is_ipv4 else {}
    return rule(_LIGHT_PRIORITY, in_port=port, vlan_vid=vlan, **ipv4)


@lru_cache(maxsize=8192)
def _tap(sent_to: str, groups: tuple[str, ...], ports: tuple[int, ...]) -> tuple[Action, ...]:
    return ("pop_vlan", 0), *_to_hosts(sent_to, groups, ports)


def _to_hosts(sent_to: str, groups: Iterable[str], ports: tuple[int, ...]) -> list[Action]:
    """A copy for each group on each port, of a packet that is addressed `sent_to`."""
    actions: list[Action] = []
    for group in groups if ports else ():
        if group != sent_to:
            actions += [("ipv4_dst", group), ("eth_dst", multicast_mac(group))]
        actions += [("output", port) for port in ports]
    return actions
