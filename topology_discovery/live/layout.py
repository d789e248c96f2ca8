"""What discovery has learnt, as plain values, and the optical network that follows from it."""

from dataclasses import dataclass
from typing import NamedTuple

from optical_model import Fibre, Node, OpticalNetwork
from optical_model.plant import DEFAULT_WAVELENGTHS, great_circle_km
from topology_discovery.live.capabilities import Capabilities
from topology_discovery.live.lldp import End


class SwitchRecord(NamedTuple):
    """What is remembered of a switch across restarts."""

    dpid: int
    name: str
    description: str
    ports: tuple[int, ...]
    overrides: Capabilities


class Layout(NamedTuple):
    """Switches and cabling, without what is up or down."""

    switches: tuple[SwitchRecord, ...] = ()
    fibres: tuple[tuple[End, End], ...] = ()


@dataclass(frozen=True)
class Wiring:
    """Where the model's nodes and fibres are in OpenFlow terms."""

    dpids: dict[str, int]
    names: dict[int, str]
    clients: dict[str, int | None]  # None where every port is a fibre
    ports: dict[tuple[str, str], int]  # by fibre id and node name
    peers: dict[End, End]


def fibre_id(a: End, b: End) -> str:
    return "-".join(f"{dpid}:{port}" for dpid, port in sorted((a, b)))


def model(layout: Layout, capabilities: dict[int, Capabilities]) -> tuple[OpticalNetwork, Wiring]:
    """The layout as an empty network."""
    names = {switch.dpid: switch.name for switch in layout.switches}
    peers = {near: far for pair in layout.fibres for near, far in (pair, pair[::-1])}
    nodes = {}
    clients = {}
    for switch in layout.switches:
        can = capabilities[switch.dpid]
        nodes[switch.dpid] = Node(switch.name, bool(can.splitter), can.lon, can.lat)
        spare = (port for port in (1, *switch.ports) if (switch.dpid, port) not in peers)
        clients[switch.name] = can.client or next(spare, None)

    fibres = []
    ports = {}
    for ends in layout.fibres:
        a, b = (nodes[dpid] for dpid, _ in ends)
        lengths = []
        counts = []
        for dpid, port in ends:
            can = capabilities[dpid]
            ports[fibre_id(*ends), names[dpid]] = port
            counts.append(can.wavelengths or DEFAULT_WAVELENGTHS)
            counts.append(can.port_wavelengths.get(port, counts[-1]))
            if port in can.port_km:
                lengths.append(can.port_km[port])
        km = max(lengths) if lengths else great_circle_km(a, b)
        fibres.append(Fibre(fibre_id(*ends), a.name, b.name, min(counts), km))
    dpids = {name: dpid for dpid, name in names.items()}
    return OpticalNetwork(nodes.values(), fibres), Wiring(dpids, names, clients, ports, peers)
