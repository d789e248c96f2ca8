"""One switch: its ports, and how it is told from another with the same dpid."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

from topology_discovery.live.capabilities import Capabilities, parse_description

_DEPARTED = 64  # interfaces that are remembered after they have left a switch


class Port(NamedTuple):
    up: bool = True
    interface: str = ""
    address: str = ""  # its MAC address
    live: bool = False  # OpenFlow's LIVE state. In a `Switch`: whether it has ever had it

    def replaces(self, old: Port) -> bool:
        """Whether this is other hardware under the same port number."""
        return bool(self.address and old.address) and self.address != old.address

    def has_lost_live(self, old: Port) -> bool:
        """As when BFD or CFM finds a fault, or is switched on."""
        return old.live and not self.live and not self.replaces(old)


class Likeness(IntEnum):
    NONE = 0
    NAMES = 1  # as a network that was built again has
    HARDWARE = 2
    SAME = 3


class Identity(NamedTuple):
    """What a switch tells of itself when it connects."""

    description: str
    ports: Mapping[int, Port]

    def likeness(self, other: Identity) -> Likeness:
        mine, theirs = (
            {(port.interface, port.address) for port in each.ports.values() if port.interface}
            for each in (self, other)
        )
        if not mine or mine & theirs:
            return Likeness.SAME if self.description == other.description else Likeness.HARDWARE
        name, other_name = (parse_description(each.description)[0].name for each in (self, other))
        if (name and name == other_name) or dict(mine).keys() & dict(theirs).keys():
            return Likeness.NAMES
        return Likeness.NONE


@dataclass
class Switch:
    """The fields up to `probed` are remembered across restarts."""

    dpid: int
    name: str = ""
    description: str = ""
    ports: dict[int, Port] = field(default_factory=dict)
    overrides: Capabilities = field(default_factory=Capabilities)
    first_numbers: dict[str, int] = field(default_factory=dict)  # of each interface
    probed: set[int] = field(default_factory=set)  # ports that a probe has crossed at some time

    capabilities: Capabilities = field(default_factory=Capabilities)
    connection: int = 0  # a new number for each control channel; 0 while it has none
    ready: bool = False  # connected, and its flows are known to be right
    refusing: bool = False  # it refused a flow, so no new light is routed through it for now
    heard_at: float = 0.0
    lost_at: float = 0.0
    displaced: Identity | None = None  # who had this dpid before, until this one proves cabled

    @property
    def identity(self) -> Identity:
        return Identity(self.description, self.ports)

    def set_port(self, number: int, port: Port | None) -> bool:
        """Record a port, or that it is gone. Returns whether what was there before has gone."""
        old = self.ports.pop(number, None)
        if port:
            self.ports[number] = port
        if port and port.interface:
            self.first_numbers.setdefault(port.interface, number)
        if len(self.first_numbers) > len(self.ports) + _DEPARTED:
            present = {each.interface for each in self.ports.values()}
            del self.first_numbers[next(n for n in self.first_numbers if n not in present)]
        gone = old is not None and (port is None or port.replaces(old))
        if gone:
            self.probed.discard(number)
        return gone

    def precedence(self, number: int) -> tuple[bool, int, int]:
        """A sort key whose lowest host port is the default client port.

        A port keeps its place when it is renumbered. One that has led to a switch comes last,
        as it may be the loose end of a fibre.
        """
        first = self.first_numbers.get(self.ports[number].interface, number)
        return number in self.probed, first, number
