"""The live view of the network, built from switch, port and LLDP reports.

Methods take the time and return the frames to send; none does any I/O.
"""

import logging
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from optical_model import OpticalNetwork
from optical_model.plant import unique_name
from topology_discovery.live.capabilities import Capabilities, parse_description
from topology_discovery.live.fibre_watch import FibreWatch
from topology_discovery.live.inventory import Inventory
from topology_discovery.live.layout import Layout, SwitchRecord, Wiring, fibre_id, model
from topology_discovery.live.lldp import End, Prober

log = logging.getLogger("lightforest")

Frames = list[tuple[int, bytes]]  # the port to send on, and the frame


@dataclass
class Switch:
    dpid: int
    name: str = ""
    description: str = ""
    ports: dict[int, bool] = field(default_factory=dict)  # whether each is up
    overrides: Capabilities = field(default_factory=Capabilities)
    capabilities: Capabilities = field(default_factory=Capabilities)
    connection: int = 0  # a new number for each control channel; 0 while it has none
    ready: bool = False  # connected, and its flows are known to be right
    refusing: bool = False  # it refused a flow, so no new light is routed through it for now
    heard_at: float = 0.0


class Discovery:
    """`layout_version` counts changes of hardware; `version` counts those and every fault."""

    def __init__(self, inventory: Inventory | None = None) -> None:
        self.switches: dict[int, Switch] = {}
        self.layout_version = 0
        self.version = 0
        self.last_cut_at = 0.0
        self._inventory = inventory or Inventory()
        self._prober = Prober()
        self._fibres: dict[End, FibreWatch] = {}  # under both its ends
        self._sightings: dict[End, End] = {}  # who was heard on a port, until it is mutual
        self._connections = 0

    def restore(self, layout: Layout, lit: Collection[str]) -> None:
        """Start from a stored layout. Fibres in `lit` count as whole until shown otherwise."""
        for dpid, name, description, ports, overrides in layout.switches:
            known = Switch(dpid, name, description, dict.fromkeys(ports, True), overrides)
            self.switches[dpid] = known
        for switch in list(self.switches.values()):
            self._identify(switch, in_use=self.switches.copy())
        for a, b in layout.fibres:
            self._fibres[a] = self._fibres[b] = FibreWatch(a, b, up=fibre_id(a, b) in lit)
        self._changed(layout=True)

    def layout(self) -> Layout:
        return Layout(
            tuple(
                SwitchRecord(s.dpid, s.name, s.description, tuple(sorted(s.ports)), s.overrides)
                for s in self.switches.values()
            ),
            tuple(sorted({fibre.ends for fibre in self._fibres.values()})),
        )

    def model(self) -> tuple[OpticalNetwork, Wiring]:
        return model(self.layout(), {dpid: s.capabilities for dpid, s in self.switches.items()})

    def cut(self) -> set[str]:
        return {fibre.id for fibre in self._fibres.values() if not fibre.up}

    def connect(
        self,
        dpid: int,
        description: str,
        ports: Mapping[int, bool],
        in_use: Collection[int],
        now: float,
    ) -> None:
        """A switch has a control channel. An absent switch not `in_use` yields its name."""
        switch = self.switches.setdefault(dpid, Switch(dpid))
        before = switch.name, switch.description, set(switch.ports)
        self._connections += 1
        switch.connection, switch.ready, switch.heard_at = self._connections, False, now
        switch.description, switch.ports = description, dict(ports)
        self._identify(switch, in_use)
        for end, fibre in self._fibres.items():
            if end[0] == dpid and not ports.get(end[1]):
                self._fall(fibre, now)
        self._changed(layout=before != (switch.name, description, set(ports)))

    def disconnect(self, dpid: int) -> None:
        """A control channel is lost. That says nothing about the switch's fibres."""
        self.switches[dpid].connection = 0
        self.set_ready(dpid, False)

    def set_ready(self, dpid: int, ready: bool) -> None:
        self.switches[dpid].ready = ready
        self._changed()

    def set_refusing(self, dpid: int, refusing: bool) -> None:
        if self.switches[dpid].refusing != refusing:
            self.switches[dpid].refusing = refusing
            self._changed()

    def override(self, dpid: int, overrides: Capabilities) -> None:
        self.switches[dpid].overrides = overrides
        self._read_capabilities(self.switches[dpid])
        self._changed(layout=True)

    def port_changed(self, dpid: int, port: int, up: bool | None, now: float) -> Frames:
        """A port went up or down, or away (None)."""
        switch = self.switches[dpid]
        if (port in switch.ports) == (up is None):
            self._changed(layout=True)
        if up is None:
            switch.ports.pop(port, None)
        else:
            switch.ports[port] = up
        if not up and (dpid, port) in self._fibres:
            self._fall(self._fibres[dpid, port], now)
        return self._probe(switch, port, now)

    def probes(self, dpid: int, now: float) -> Frames:
        """One round of probes from a switch."""
        switch = self.switches[dpid]
        return [frame for port in switch.ports for frame in self._probe(switch, port, now)]

    def lldp(self, dpid: int, port: int, frame: bytes, now: float) -> Frames:
        """A switch received an LLDP frame. May answer with a probe the other way."""
        receiver = (dpid, port)
        sender, mirrored = self._prober.read(frame) or (None, False)
        if sender is None or not self._may_be_fibre(receiver) or not self._may_be_fibre(sender):
            return []
        fibre = self._fibres.get(receiver)
        if mirrored:
            if fibre and sender == receiver and self._is_up(fibre.far(receiver)):
                self._crossed(fibre, fibre.ends, now)
            return []
        if sender[0] == dpid:
            return []
        if fibre and fibre.far(receiver) == sender:
            self._crossed(fibre, [sender], now)
            answer = fibre.awaits(receiver)
        else:
            answer = self._sighted(receiver, sender, now)
        return [(port, self._prober.frame(receiver))] if answer else []

    def _sighted(self, receiver: End, sender: End, now: float) -> bool:
        """Lay a fibre once two ports have each heard the other. Returns whether to answer."""
        if self._sightings.get(sender) != receiver:
            self._sightings[receiver] = sender
            return True
        for end in (receiver, sender):
            self._sightings.pop(end, None)
            self._remove_fibre(end)  # if there is one, it has been recabled
        fibre = self._fibres[receiver] = self._fibres[sender] = FibreWatch(receiver, sender)
        self._crossed(fibre, fibre.ends, now)
        self._changed(layout=True)
        return False

    def _probe(self, switch: Switch, port: int, now: float) -> Frames:
        sender = (switch.dpid, port)
        if not switch.ready or not self._may_be_fibre(sender):
            return []
        fibre = self._fibres.get(sender)
        if fibre is None:
            return [(port, self._prober.frame(sender))]
        far = self.switches[fibre.far(sender)[0]]
        was_up = fibre.up
        fibre.probing(sender, min(switch.heard_at, far.heard_at if far.ready else now), now)
        if was_up and not fibre.up:
            self._note_cut(now)
        frames = [(port, self._prober.frame(sender))]
        if not far.ready:
            frames.append((port, self._prober.frame(sender, mirrored=True)))
        return frames

    def _is_up(self, end: End) -> bool:
        switch = self.switches[end[0]]
        return not switch.connection or switch.ports.get(end[1], False)

    def _may_be_fibre(self, end: End) -> bool:
        switch = self.switches.get(end[0])
        return switch is not None and end[1] != switch.capabilities.client and self._is_up(end)

    def _crossed(self, fibre: FibreWatch, senders: Collection[End], now: float) -> None:
        was_up = fibre.up
        for sender in senders:
            fibre.crossed(sender, now)
        if fibre.up != was_up:
            self._changed()

    def _fall(self, fibre: FibreWatch, now: float) -> None:
        if fibre.up:
            self._note_cut(now)
        fibre.fall(now)

    def _note_cut(self, now: float) -> None:
        self.last_cut_at = now
        self._changed()

    def _remove_fibre(self, end: End) -> None:
        if fibre := self._fibres.get(end):
            for each in fibre.ends:
                del self._fibres[each]

    def _read_capabilities(self, switch: Switch) -> None:
        own, problems = parse_description(switch.description)
        for problem in problems:
            log.warning("switch %016x: in its description, %s", switch.dpid, problem)
        listed = self._inventory.apply(switch.dpid, own)
        switch.capabilities = listed.overridden_by(switch.overrides)
        if switch.capabilities.client:
            self._remove_fibre((switch.dpid, switch.capabilities.client))

    def _identify(self, switch: Switch, in_use: Collection[int]) -> None:
        """Settle a switch's capabilities, and give it a name that no other has."""
        self._read_capabilities(switch)
        wanted = switch.capabilities.name or f"{switch.dpid:016x}"
        others = {other.name: other for other in self.switches.values() if other is not switch}
        rival = others.get(wanted)
        if rival is None:
            switch.name = wanted
        elif not rival.connection and rival.dpid not in in_use:
            self._forget(rival)
            switch.name = wanted
        elif not switch.name.startswith(f"{wanted}#"):
            switch.name = unique_name(wanted, set(others))
            log.error(
                "switches %016x and %016x have the same name %r; the latter is called %r",
                *(rival.dpid, switch.dpid, wanted, switch.name),
            )

    def _forget(self, switch: Switch) -> None:
        for end in [end for end in self._fibres if end[0] == switch.dpid]:
            self._remove_fibre(end)
        del self.switches[switch.dpid]

    def _changed(self, layout: bool = False) -> None:
        self.version += 1
        self.layout_version += layout
