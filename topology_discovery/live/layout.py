"""What discovery has learnt, as plain values, and the optical network that follows from it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from optical_model import Fibre, Node, OpticalNetwork
from optical_model.plant import DEFAULT_WAVELENGTHS, great_circle_km
from topology_discovery.live.capabilities import Capabilities
from topology_discovery.live.inventory import Inventory
from topology_discovery.live.lldp import End
from topology_discovery.live.switch import Port, Switch


class SwitchRecord(NamedTuple):
    """What is remembered of a `Switch` across restarts."""

    dpid: int
    name: str
    description: str
    ports: Mapping[int, Port]
    overrides: Capabilities
    first_numbers: Mapping[str, int]
    probed: tuple[int, ...]


class Layout(NamedTuple):
    """Switches and cabling."""

    switches: tuple[SwitchRecord, ...] = ()
    fibres: tuple[tuple[End, End], ...] = ()
    absent: Mapping[int, Capabilities] = {}  # the overrides of forgotten switches, by dpid
    drained: frozenset[str] = frozenset()  # fibre ids


@dataclass(frozen=True)
class Wiring:
    """Where the model's nodes and fibres are in OpenFlow terms."""

    dpids: dict[str, int]
    names: dict[int, str]
    hosts: dict[str, tuple[int, ...]]  # the live host ports, with the default client port first
    ports: dict[tuple[str, str], int]  # by fibre id and node name
    peers: dict[End, End]

    def client(self, name: str) -> int | None:
        return next(iter(self.hosts[name]), None)


def fibre_id(a: End, b: End) -> str:
    return "-".join(f"{dpid}:{port}" for dpid, port in sorted((a, b)))


def model(
    switches: Mapping[int, Switch],
    cabling: Iterable[tuple[End, End]],
    host_ports: Mapping[int, tuple[int, ...]],
    inventory: Inventory,
) -> tuple[OpticalNetwork, Wiring]:
    """The hardware as an empty network."""
    names = {dpid: switch.name for dpid, switch in switches.items()}
    nodes = {}
    for dpid, switch in switches.items():
        can = switch.capabilities
        nodes[dpid] = Node(switch.name, bool(can.splitter), can.lon, can.lat, can.regenerators or 0)

    peers = {}
    fibres = {}
    ports = {}
    for ends in cabling:
        peers[ends[0]], peers[ends[1]] = ends[1], ends[0]
        a, b = (nodes[dpid] for dpid, _ in ends)
        lengths = []
        counts = []
        for dpid, port in ends:
            can = switches[dpid].capabilities
            ports[fibre_id(*ends), names[dpid]] = port
            counts.append(can.wavelengths or DEFAULT_WAVELENGTHS)
            counts.append(can.port_wavelengths.get(port, counts[-1]))
            if port in can.port_km:
                lengths.append(can.port_km[port])
        km = max(lengths) if lengths else great_circle_km(a, b)
        fibre = Fibre(fibre_id(*ends), a.name, b.name, min(counts), km)
        fibres[fibre] = {names[dpid]: port for dpid, port in ends}
    dpids = {name: dpid for dpid, name in names.items()}
    hosts = {names[dpid]: numbers for dpid, numbers in host_ports.items()}
    network = OpticalNetwork(
        nodes.values(), inventory.describe(fibres), inventory.optics, inventory.grid
    )
    return network, Wiring(dpids, names, hosts, ports, peers)
