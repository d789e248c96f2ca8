"""Following a session's light through flow tables, as a packet would go."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from ipaddress import IPv4Address
from typing import Any

from controller_app.core.cross_connects.flows import IPV4, TAGGED, Action, Table
from controller_app.core.sessions.session import Ports, Session
from topology_discovery.live.layout import Wiring, fibre_id

_UDP = 17


@dataclass
class Trace:
    links: list[dict[str, Any]] = field(default_factory=list)
    deliveries: list[tuple[str, int]] = field(default_factory=list)  # node and port, once a copy
    stops: list[dict[str, Any]] = field(default_factory=list)

    @property
    def receivers(self) -> Ports:
        names = dict.fromkeys(name for name, _ in self.deliveries)
        return {n: tuple(sorted(port for at, port in self.deliveries if at == n)) for n in names}

    @property
    def reached(self) -> list[str]:
        """Each node, as often as one of its ports gets the packet."""
        return [
            name
            for name, ports in self.receivers.items()
            for _ in range(max(map(ports.count, ports)))
        ]


def trace(
    session: Session, table_of: Callable[[int], Table | None], wiring: Wiring, cut: frozenset[str]
) -> Trace:
    """Where a UDP packet from the source's host goes. A table that is unknown is None."""
    result = Trace()
    source = wiring.dpids[session.forest.source]

    def stop(dpid: int, vlan: int, reason: str) -> None:
        wavelength = vlan & ~TAGGED or None
        result.stops.append(
            {"node": wiring.names[dpid], "wavelength": wavelength, "reason": reason}
        )

    def output(dpid: int, port: int, vlan: int) -> None:
        name = wiring.names[dpid]
        if peer := wiring.peers.get((dpid, port)):
            fibre, head = fibre_id((dpid, port), peer), wiring.names[peer[0]]
            if fibre in cut:
                stop(dpid, vlan, f"the fibre to {head} is cut")
            elif (*peer, vlan) in arrivals:
                stop(dpid, vlan, f"it enters the fibre to {head} a second time")
            else:
                arrivals.append((*peer, vlan))
                link = {"from": name, "to": head, "fibre": fibre, "wavelength": vlan & ~TAGGED}
                result.links.append(link)
        elif port in wiring.hosts[name] and not vlan:
            result.deliveries.append((name, port))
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
        for port, tag in outputs:
            output(dpid, port, tag)
        if not outputs:
            matched = _matching(table, 0, _packet(session.group, in_port, vlan)) is not None
            stop(
                dpid,
                vlan,
                f"{'a flow drops it' if matched else 'no flow matches'} on port {in_port}",
            )
    return result


def _packet(group: str, in_port: int, vlan: int) -> dict[str, int]:
    """A flow that asks for any other field, such as a UDP port, is taken not to match."""
    address = int(IPv4Address(group))
    return {
        "in_port": in_port,
        "metadata": 0,
        "eth_dst": 0x01005E000000 | address & 0x7FFFFF,
        "vlan_vid": vlan,
        "eth_type": IPV4,
        "ip_proto": _UDP,
        "ipv4_dst": address,
    }


def _outputs(table: Table, packet: dict[str, int], number: int = 0) -> Iterator[tuple[int, int]]:
    """The ports that a switch sends the packet to, each with its VLAN id there."""
    for kind, value in _matching(table, number, packet) or ():
        if kind == "output":
            yield value, packet["vlan_vid"]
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
