"""Following a session's light through flow tables, as a packet would go."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from controller_app.core.cross_connects.flows import IPV4, TAGGED, Action, Table
from topology_discovery.live.layout import Wiring, fibre_id

_UDP = 17


@dataclass
class Trace:
    links: list[dict[str, Any]] = field(default_factory=list)
    reached: list[str] = field(default_factory=list)
    stops: list[dict[str, Any]] = field(default_factory=list)


def trace(
    source: str, group: str, tables: Mapping[int, Table], wiring: Wiring, cut: frozenset[str]
) -> Trace:
    """Where a UDP packet from the source's client goes. Unknown tables are absent."""
    result = Trace()

    def stop(dpid: int, vlan: int, reason: str) -> None:
        wavelength = vlan & ~TAGGED or None
        result.stops.append(
            {"node": wiring.names[dpid], "wavelength": wavelength, "reason": reason}
        )

    arrivals = [(wiring.dpids[source], wiring.clients[source], 0)]
    for dpid, in_port, vlan in arrivals:
        if dpid not in tables:
            stop(dpid, vlan, "the switch cannot be read")
            continue
        packet = {
            "in_port": in_port,
            "vlan_vid": vlan,
            "eth_type": IPV4,
            "ip_proto": _UDP,
            "ipv4_dst": group,
        }
        actions = _matching(tables[dpid], packet)
        if not any(kind == "output" for kind, _ in actions or ()):
            verdict = "no flow matches" if actions is None else "a flow drops it"
            stop(dpid, vlan, f"{verdict} on port {in_port}")
        for kind, value in actions or ():
            if kind in ("vlan_vid", "pop_vlan"):
                vlan = value
            elif kind != "output":
                continue
            elif peer := wiring.peers.get((dpid, value)):
                fibre, head = fibre_id((dpid, value), peer), wiring.names[peer[0]]
                if fibre in cut:
                    stop(dpid, vlan, f"the fibre to {head} is cut")
                elif (*peer, vlan) in arrivals:
                    stop(dpid, vlan, f"it enters the fibre to {head} a second time")
                else:
                    arrivals.append((*peer, vlan))
                    link = {"from": wiring.names[dpid], "to": head, "fibre": fibre}
                    result.links.append({**link, "wavelength": vlan & ~TAGGED})
            elif value == wiring.clients[wiring.names[dpid]] and not vlan:
                result.reached.append(wiring.names[dpid])
            else:
                stop(dpid, vlan, f"it goes to port {value}, where no fibre or client takes it")
    return result


def _matching(table: Table, packet: Mapping[str, object]) -> tuple[Action, ...] | None:
    rules = (
        rule
        for rule in table
        if rule.table == 0 and all(packet.get(name) == value for name, value in rule.match)
    )
    best = max(rules, key=lambda rule: rule.priority, default=None)
    return None if best is None else table[best]
