"""Following a session's light through flow tables, as a packet would go."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from ipaddress import IPv4Address
from typing import Any, NamedTuple

from controller_app.core.cross_connects.flows import (
    IN_PORT,
    IPV4,
    TAGGED,
    Action,
    Table,
    multicast_mac,
)
from controller_app.core.sessions.hand_over import backup_receivers
from controller_app.core.sessions.session import Ports, Session
from optical_model import Channel, LightForest
from optical_model.legs import leg_names
from optical_model.plant.grid import FIBRE_PAIRS
from topology_discovery.live.layout import Wiring, fibre_id

_UDP = 17


class Copy(NamedTuple):
    """A packet that a host port gets."""

    node: str
    port: int
    is_backup: bool  # whether it is addressed to the backup group
    channel: Channel | None  # what brought it to the node, with its direction on any grid


@dataclass
class Trace:
    links: list[dict[str, Any]] = field(default_factory=list)
    copies: list[Copy] = field(default_factory=list)
    stops: list[dict[str, Any]] = field(default_factory=list)

    @property
    def receivers(self) -> Ports:
        return _ports(copy for copy in self.copies if not copy.is_backup)

    @property
    def backup_receivers(self) -> Ports:
        return _ports(copy for copy in self.copies if copy.is_backup)

    @property
    def reached(self) -> list[str]:
        """Each node, as often as one of its ports gets the packet."""
        return [
            name
            for name, ports in self.receivers.items()
            for _ in range(max(map(ports.count, ports)))
        ]

    def ports(self) -> Ports:
        """Those that get either address."""
        return _ports(self.copies)

    def reached_by(self, leg: LightForest) -> set[str]:
        channels = _own_channels(leg)
        return {copy.node for copy in self.copies if copy.channel in channels}

    def verdict(self, session: Session) -> dict[str, Any]:
        """As JSON values, with how it differs from what the session's members are owed."""
        got_and_owed = (
            (self.receivers, session.receivers),
            (self.backup_receivers, backup_receivers(session)),
        )
        missing = set(session.members) - self.receivers.keys()
        missing.update(name for got, owed in got_and_owed for name in _beyond(owed, got))
        unexpected = (name for got, owed in got_and_owed for name in _beyond(got, owed))
        return {
            "ok": all(got == owed for got, owed in got_and_owed) and not session.unreachable,
            "links": self.links,
            "reached": self.reached,
            "receivers": self.receivers,
            **({"backup_receivers": self.backup_receivers} if session.backup_group else {}),
            "missing": [name for name in session.members if name in missing],
            "unexpected": list(dict.fromkeys(unexpected)),
            "stops": self.stops,
        }


def _ports(copies: Iterable[Copy]) -> Ports:
    found: dict[str, list[int]] = {}
    for copy in copies:
        found.setdefault(copy.node, []).append(copy.port)
    return {name: tuple(sorted(ports)) for name, ports in found.items()}


def _beyond(ports: Ports, others: Ports) -> list[str]:
    return [name for name in ports if set(ports[name]).difference(others.get(name, ()))]


def trace(
    session: Session, table_of: Callable[[int], Table | None], wiring: Wiring, cut: frozenset[str]
) -> Trace:
    """Where a UDP packet from the source's host goes. A table that is unknown is None."""
    result = Trace()
    source = wiring.dpids[session.forest.source]
    backup_address = session.backup_group and _number(session.backup_group)
    legs = _leg_names(session)

    def stop(dpid: int, vlan: int, reason: str) -> None:
        wavelength = vlan & ~TAGGED or None
        result.stops.append(
            {"node": wiring.names[dpid], "wavelength": wavelength, "reason": reason}
        )

    def output(dpid: int, port: int, packet: Mapping[str, int], came_on: int) -> None:
        name, vlan = wiring.names[dpid], packet["vlan_vid"]
        if peer := wiring.peers.get((dpid, port)):
            fibre, head = fibre_id((dpid, port), peer), wiring.names[peer[0]]
            if fibre in cut:
                stop(dpid, vlan, f"the fibre to {head} is cut")
            elif (*peer, vlan) in arrivals:
                stop(dpid, vlan, f"it enters the fibre to {head} a second time")
            else:
                arrivals.append((*peer, vlan))
                link = {"from": name, "to": head, "fibre": fibre, "wavelength": vlan & ~TAGGED}
                if leg := legs.get(Channel((fibre, name), vlan & ~TAGGED)):
                    link["leg"] = leg
                result.links.append(link)
        elif port in wiring.hosts[name] and not vlan:
            end = dpid, packet["in_port"]
            far = wiring.peers.get(end)
            channel = far and Channel((fibre_id(end, far), wiring.names[far[0]]), came_on & ~TAGGED)
            result.copies.append(Copy(name, port, packet["ipv4_dst"] == backup_address, channel))
        else:
            stop(dpid, vlan, f"it goes to port {port}, where no fibre or host takes it")

    if session.ingress is None:
        stop(source, 0, "it has no live host port")
        return result
    arrivals = [(source, session.ingress, 0)]
    for dpid, in_port, vlan in arrivals:
        table = table_of(dpid)
        if table is None:
            stop(dpid, vlan, "the switch cannot be read")
            continue
        packet = _packet(session.group, in_port, vlan)
        outputs = [each for each in _outputs(table, packet) if each[0] != in_port]
        for port, sent in outputs:
            output(dpid, in_port if port == IN_PORT else port, sent, vlan)
        if not outputs:
            matched = _matching(table, 0, _packet(session.group, in_port, vlan)) is not None
            stop(
                dpid,
                vlan,
                f"{'a flow drops it' if matched else 'no flow matches'} on port {in_port}",
            )
    return result


def _own_channels(leg: LightForest) -> set[Channel]:
    return {channel for tree in leg.trees for channel in tree.channels(FIBRE_PAIRS)}


def _leg_names(session: Session) -> dict[Channel, str | None]:
    """The name of the leg that has each channel."""
    named = zip(leg_names(len(session.forest.legs)), session.forest.legs, strict=True)
    return {channel: name for name, leg in named for channel in _own_channels(leg)}


def _packet(group: str, in_port: int, vlan: int) -> dict[str, int]:
    """A flow that asks for any other field, such as a UDP port, is taken not to match."""
    return {
        "in_port": in_port,
        "metadata": 0,
        "eth_dst": _number(multicast_mac(group)),
        "vlan_vid": vlan,
        "eth_type": IPV4,
        "ip_proto": _UDP,
        "ipv4_dst": _number(group),
    }


def _outputs(
    table: Table, packet: dict[str, int], number: int = 0
) -> Iterator[tuple[int, dict[str, int]]]:
    """The ports that a switch sends the packet to, each with the packet as it is there."""
    for kind, value in _matching(table, number, packet) or ():
        if kind == "output":
            yield value, packet.copy()
        elif kind == "pop_vlan":
            packet["vlan_vid"] = 0
        elif kind == "goto_table" and value > number:
            yield from _outputs(table, packet, value)
        elif kind in packet:
            packet[kind] = _number(value)


def _matching(table: Table, number: int, packet: Mapping[str, int]) -> tuple[Action, ...] | None:
    rules = [
        rule
        for rule in table
        if rule.table == number
        and all(name in packet and _fits(packet[name], wanted) for name, wanted in rule.match)
    ]
    # OpenFlow leaves a tie open, so take the worse outcome.
    best = max(rules, key=lambda rule: (rule.priority, -len(table[rule])), default=None)
    return None if best is None else table[best]


def _fits(actual: int, wanted: Any) -> bool:
    value, mask = map(_number, wanted) if isinstance(wanted, tuple) else (_number(wanted), -1)
    return actual & mask == value & mask


def _number(value: int | str) -> int:
    if isinstance(value, int):
        return value
    return int(value.replace(":", ""), 16) if ":" in value else int(IPv4Address(value))
