"""How a network is built from switches: their numbers, ports and descriptions."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from importlib.resources import files
from pprint import pformat
from typing import Any

from optical_model import Fibre, InvalidInput, OpticalNetwork
from optical_model.plant import DEFAULT_WAVELENGTHS, great_circle_km
from topology_discovery.files.formats import node_link
from topology_discovery.files.grid import grid_fields
from topology_discovery.live.capabilities import Capabilities, describe

log = logging.getLogger("lightforest")


class Blueprint:
    """Nodes are numbered from 1 in name order. Port 1 is the client's; fibres follow."""

    def __init__(self, network: OpticalNetwork) -> None:
        self.numbers = {name: number for number, name in enumerate(network.nodes, 1)}
        self.fibres: list[tuple[int, int, int, int]] = []  # number and port of each end
        on_port: dict[str, dict[int, Fibre]] = {name: {} for name in network.nodes}
        for fibre, port_a, port_b in _cabled(network):
            on_port[fibre.a][port_a] = on_port[fibre.b][port_b] = fibre
            self.fibres.append((self.numbers[fibre.a], port_a, self.numbers[fibre.b], port_b))
        placed = not network.is_drawn  # or the controller would work out lengths from a drawing
        self.descriptions = [
            _description(network, name, on_port[name], placed) for name in network.nodes
        ]

    def custom_file(self) -> str:
        """A file for `mn --custom`, which then offers `--topo lightforest`."""
        return (
            files(__package__).joinpath("custom.py").read_text(encoding="utf-8")
            + f"\n\nDESCRIPTIONS = {self.descriptions!a}\n"
            + f"FIBRES = {pformat(self.fibres, compact=True)}\n\n"
            + 'topos = {"lightforest": lambda: OpticalTopo(DESCRIPTIONS, FIBRES)}\n'
            + 'switches = dict.fromkeys(("default", "ovs", "ovsk"), OpticalSwitch)\n'
            + 'hosts = {"proc": MulticastHost}\n'
        )


def inventory_of(network: OpticalNetwork) -> dict[str, Any] | None:
    """What a controller must be told, since no switch's description has room for it."""
    document = node_link.write(network)
    stated = any(each.forward or each.backward or each.risks for each in network.fibres.values())
    if not stated and "optics" not in document:
        return grid_fields(network.grid) or None
    links = [{key: link[key] for key in link if key != "wavelengths"} for link in document["links"]]
    for link, (_, port_a, port_b) in zip(links, _cabled(network), strict=True):
        link.update(port_a=port_a, port_b=port_b)
    return {"links": links, "optics": document.get("optics", {}), **grid_fields(network.grid)}


def _cabled(network: OpticalNetwork) -> Iterator[tuple[Fibre, int, int]]:
    """Each fibre, with its port at `a` and at `b`."""
    last_port = dict.fromkeys(network.nodes, 1)
    for fibre in network.fibres.values():
        last_port[fibre.a] += 1
        last_port[fibre.b] += 1
        yield fibre, last_port[fibre.a], last_port[fibre.b]


def _description(network: OpticalNetwork, name: str, fibres: dict[int, Fibre], placed: bool) -> str:
    node = network.nodes[name] if placed else replace(network.nodes[name], lon=None, lat=None)
    most = max((fibre.wavelengths for fibre in fibres.values()), default=DEFAULT_WAVELENGTHS)
    # A description is short, so only one end states a fibre's length, and only if it must.
    own = {port: fibre for port, fibre in fibres.items() if fibre.a == name}
    text, left_out = describe(
        Capabilities(
            name,
            node.splitter,
            most,
            client=1,
            lon=None if node.lon is None else round(node.lon, 5),
            lat=None if node.lat is None else round(node.lat, 5),
            regenerators=node.regenerators or None,
            port_km={
                port: fibre.km
                for port, fibre in own.items()
                if fibre.km is not None
                and fibre.km != great_circle_km(node, network.nodes[fibre.b])
            },
            port_wavelengths={p: f.wavelengths for p, f in fibres.items() if f.wavelengths != most},
        )
    )
    needed = ("name=", "splitter=", "regenerators=", "wavelengths=")
    if any(word.startswith(needed) for word in left_out):
        raise InvalidInput(f"the name {name!r} is too long for a switch's description")
    if left_out:
        log.warning("the description of switch %s has no room for %s", name, " ".join(left_out))
    return text
