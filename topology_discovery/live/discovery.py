"""The live view of the network, built from switch, port and LLDP reports.

Methods take the time and return what to send; none does any I/O. Each costs as much as the
switch that it concerns, however large the network is.
"""

import logging
import math
from collections import Counter
from collections.abc import Collection

from optical_model import OpticalNetwork
from optical_model.plant import unique_name
from topology_discovery.live.cabling import Cabling
from topology_discovery.live.capabilities import Capabilities, parse_description
from topology_discovery.live.inventory import Inventory
from topology_discovery.live.journal import Journal
from topology_discovery.live.layout import Layout, SwitchRecord, Wiring, fibre_id, model
from topology_discovery.live.lldp import End
from topology_discovery.live.orders import Order
from topology_discovery.live.switch import Identity, Likeness, Port, Switch

log = logging.getLogger("lightforest")

_GRACE = 5.0  # seconds for which a switch may be away before it can count as gone
_LONG_GRACE = 30.0  # the same, while something still points to it
_GROWING = 3.0  # seconds; the switches of one network connect closer together than this


class Discovery:
    def __init__(self, inventory: Inventory | None = None) -> None:
        self.switches: dict[int, Switch] = {}
        self.journal = Journal()
        self.cabling = Cabling(self.switches, self.journal)
        self.away: set[int] = set()  # switches that cannot be told anything
        self.unaudited: set[int] = set()  # connected, with flows that are not known
        self.users: Counter[int] = Counter()  # how many sessions name or pass each switch
        # Fibre ids. One stays while its fibre is forgotten, as it may be during maintenance.
        self.drained: frozenset[str] = frozenset()
        self.growing_until = -math.inf  # a network that was built again is still connecting
        self._inventory = inventory or Inventory()
        self._by_name: dict[str, Switch] = {}
        self._absent: dict[int, Capabilities] = {}  # the overrides of forgotten switches
        self._connections = 0
        self._model: tuple[int, OpticalNetwork, Wiring] | None = None

    def restore(self, layout: Layout, lit: Collection[str], now: float) -> None:
        """Start from a stored layout. Fibres in `lit` count as whole until shown otherwise."""
        self._absent, self.drained = dict(layout.absent), layout.drained
        for each in layout.switches:
            self.switches[each.dpid] = Switch(
                dpid=each.dpid,
                name=each.name,
                description=each.description,
                ports=dict(each.ports),
                overrides=each.overrides,
                first_numbers=dict(each.first_numbers),
                probed=set(each.probed),
                lost_at=now,
            )
            self.away.add(each.dpid)
        for a, b in layout.fibres:
            if all(port in self.switches[dpid].ports for dpid, port in (a, b)):
                self.cabling.lay(a, b, up=fibre_id(a, b) in lit)
        # The inventory may have changed. A numbered name must not take the plain one.
        for switch in sorted(self.switches.values(), key=lambda each: "#" in each.name):
            self._identify(switch, now, may_replace=False)

    def layout(self) -> Layout:
        records = tuple(
            SwitchRecord(
                dpid=s.dpid,
                name=s.name,
                description=s.description,
                ports=dict(s.ports),
                overrides=s.overrides,
                first_numbers=dict(s.first_numbers),
                probed=tuple(sorted(s.probed)),
            )
            for s in self.switches.values()
        )
        return Layout(records, self._fibres(), dict(self._absent), self.drained)

    def model(self) -> tuple[OpticalNetwork, Wiring]:
        """The hardware as an empty network. It is shared, so copy it before changing it."""
        if self._model is None or self._model[0] != self.journal.layout_version:
            hosts = {dpid: self.host_ports(dpid) for dpid in self.switches}
            network, wiring = model(self.switches, self._fibres(), hosts, self._inventory)
            self._model = self.journal.layout_version, network, wiring
        return self._model[1:]

    def may_have_host(self, dpid: int, port: int) -> bool:
        switch = self.switches[dpid]
        is_fibre = (dpid, port) in self.cabling.fibres
        return port in switch.ports and not is_fibre and switch.capabilities.client in (None, port)

    def host_ports(self, dpid: int) -> tuple[int, ...]:
        """The live host ports, with the default client port first."""
        switch = self.switches[dpid]
        live = (n for n, port in switch.ports.items() if port.up and self.may_have_host(dpid, n))
        return tuple(sorted(live, key=switch.precedence))

    def admits(self, dpid: int, identity: Identity, was_rival: bool, now: float) -> bool:
        """Whether a connection may have a dpid whose switch is not connected.

        `was_rival` says that both were connected at once.
        """
        known = self.switches.get(dpid)
        if known is None or self.outranks(dpid, identity):
            return True
        likeness = known.identity.likeness(identity)
        if likeness >= (Likeness.SAME if was_rival else Likeness.HARDWARE):
            return True
        if any(fibre.up and far.ready for fibre, far in self.cabling.at(known)):
            return False  # its mirror still answers, so the known switch is there
        stranger = was_rival or likeness is Likeness.NONE
        return not (stranger and self.users[dpid] and now - known.lost_at < _LONG_GRACE)

    def likeness(self, dpid: int, identity: Identity) -> Likeness:
        """To the switch that is known by a dpid."""
        known = self.switches.get(dpid)
        return (known.displaced or known.identity).likeness(identity) if known else Likeness.NONE

    def outranks(self, dpid: int, identity: Identity) -> bool:
        """Whether this is the switch that the present holder of the dpid displaced."""
        holder = self.switches.get(dpid)
        if holder is None or holder.displaced is None:
            return False
        return self.likeness(dpid, identity) > self.likeness(dpid, holder.identity)

    def connect(self, dpid: int, identity: Identity, now: float) -> None:
        """A switch has a control channel."""
        known = dpid in self.switches
        if not known:
            overrides = self._absent.pop(dpid, Capabilities())
            self.switches[dpid] = Switch(dpid, overrides=overrides)
            self.journal.altered(dpid)
        switch = self.switches[dpid]
        before = Identity(switch.description, dict(switch.ports))
        if self.outranks(dpid, identity):
            switch.displaced = None
        elif before.likeness(identity) < Likeness.HARDWARE:
            switch.displaced = switch.displaced or before
        if (known or now < self.growing_until) and _addresses(identity) - _addresses(before):
            self.growing_until = now + _GROWING
        self._connections += 1
        switch.connection, switch.heard_at = self._connections, now
        self.set_ready(dpid, False)
        self.unaudited.add(dpid)
        if not any(port.live for port in identity.ports.values()):  # it may have ceased to say so
            switch.ports = {n: port._replace(live=False) for n, port in switch.ports.items()}
        for number in before.ports.keys() | identity.ports.keys():
            self._set_port(switch, number, identity.ports.get(number), now)
        if (before.description, before.ports.keys()) != (
            identity.description,
            identity.ports.keys(),
        ):
            for number in switch.ports:
                self.cabling.doubt((dpid, number))
        switch.description = identity.description
        self._identify(switch, now, may_replace=True)

    def disconnect(self, dpid: int, now: float) -> None:
        """A control channel is lost. That says nothing about the switch's fibres."""
        self.switches[dpid].connection, self.switches[dpid].lost_at = 0, now
        self.unaudited.discard(dpid)
        self.set_ready(dpid, False)

    def set_ready(self, dpid: int, ready: bool) -> None:
        switch = self.switches[dpid]
        if ready != switch.ready:
            state = "connected" if ready else "disconnected"
            self.journal.news.switch_states.append((switch.name, state))
        switch.ready = ready
        if ready:
            self.away.discard(dpid)
            self.journal.news.usable.add(dpid)
        else:
            self.away.add(dpid)
        self.journal.changed()

    def suspect(self, dpid: int) -> None:
        """Have a switch's flows audited at once."""
        if dpid in self.switches and self.switches[dpid].connection:
            self.unaudited.add(dpid)

    def set_refusing(self, dpid: int, refusing: bool) -> None:
        if self.switches[dpid].refusing != refusing:
            self.switches[dpid].refusing = refusing
            self.journal.changed()
            if not refusing:
                self.journal.news.usable.add(dpid)

    def override(self, dpid: int, overrides: Capabilities, now: float) -> None:
        self.switches[dpid].overrides = overrides
        self._read_capabilities(self.switches[dpid], now)
        self.journal.changed(layout=True)

    def set_drained(self, fibre: str, drained: bool) -> None:
        self.drained = self.drained | {fibre} if drained else self.drained - {fibre}
        self.journal.news.undrained |= not drained
        self.journal.changed()

    def port_changed(self, dpid: int, number: int, port: Port | None, now: float) -> list[Order]:
        """A port has changed, or has gone (None)."""
        self._set_port(self.switches[dpid], number, port, now)
        return self.cabling.probe((dpid, number), now)

    def probes(self, dpid: int, now: float) -> list[Order]:
        """One round of probes from a switch."""
        ports = self.switches[dpid].ports
        return [order for port in ports for order in self.cabling.probe((dpid, port), now)]

    def forget_the_gone(self, now: float) -> None:
        """Forget the switches that are away and unused, and that nothing vouches for.

        Switches that are joined by working fibres stay or go together.
        """
        kept: list[Switch] = []
        doomed = {}
        for switch in (self.switches[dpid] for dpid in self.away):
            fibres = self.cabling.at(switch)
            attached = any(far.connection or self.users[far.dpid] for _, far in fibres)
            overdue = now - switch.lost_at >= (_LONG_GRACE if attached else _GRACE)
            vouched = any(fibre.up and far.ready for fibre, far in fibres)
            if switch.connection or self.users[switch.dpid] or vouched or not overdue:
                kept.append(switch)
            else:
                doomed[switch.dpid] = switch
        for switch in kept:
            working = (far for fibre, far in self.cabling.at(switch) if fibre.up)
            kept += [doomed.pop(far.dpid) for far in working if far.dpid in doomed]
        for switch in doomed.values():
            self._forget(switch, now)

    def _fibres(self) -> tuple[tuple[End, End], ...]:
        return tuple(sorted({fibre.ends for fibre in self.cabling.fibres.values()}))

    def _set_port(self, switch: Switch, number: int, port: Port | None, now: float) -> None:
        end, old = (switch.dpid, number), switch.ports.get(number)
        if port and old and port.has_lost_live(old):
            # Probes will tell whether a fibre still works. Nothing can tell that of a host's link.
            port = port._replace(up=port.up and end in self.cabling.fibres, live=True)
            self.cabling.suspect(end)
        gone = switch.set_port(number, port)
        if gone:
            self.cabling.remove(end, now)
        elif port and not port.up:
            self.cabling.fall(end, now)
        elif old and not old.up:
            self.cabling.doubt(end)
        if port and old and port.live != old.live:
            self.journal.changed(layout=True)  # so that it is stored
        if port != old and end not in self.cabling.fibres:
            self.journal.recabled(switch.dpid)

    def _read_capabilities(self, switch: Switch, now: float) -> None:
        own, problems = parse_description(switch.description)
        for problem in problems:
            log.warning("switch %016x: in its description, %s", switch.dpid, problem)
        capabilities = self._inventory.apply(switch.dpid, own).overridden_by(switch.overrides)
        if capabilities != switch.capabilities:
            switch.capabilities = capabilities
            self.journal.altered(switch.dpid)
        if capabilities.client:
            self.cabling.remove((switch.dpid, capabilities.client), now)

    def _identify(self, switch: Switch, now: float, may_replace: bool) -> None:
        """Settle a switch's capabilities, and give it a name that no other has."""
        self._read_capabilities(switch, now)
        if self._by_name.get(switch.name) is switch:
            del self._by_name[switch.name]
        name = wanted = switch.capabilities.name or f"{switch.dpid:016x}"
        rival = self._by_name.get(wanted)
        if rival and may_replace and not rival.connection and not self.users[rival.dpid]:
            self._forget(rival, now)
        elif rival and switch.name.startswith(f"{wanted}#") and switch.name not in self._by_name:
            name = switch.name
        elif rival:
            name = unique_name(wanted, set(self._by_name))
            log.error(
                "switches %016x and %016x have the same name %r; the latter is called %r",
                rival.dpid,
                switch.dpid,
                wanted,
                name,
            )
        self._by_name[name] = switch
        if name != switch.name:
            switch.name = name
            self.journal.altered(switch.dpid)

    def _forget(self, switch: Switch, now: float) -> None:
        for port in switch.ports:
            self.cabling.remove((switch.dpid, port), now)
        if switch.overrides.said():
            self._absent[switch.dpid] = switch.overrides
        del self.switches[switch.dpid], self._by_name[switch.name]
        self.away.discard(switch.dpid)
        self.journal.news.switch_states.append((switch.name, "forgotten"))
        self.journal.news.forgotten.add(switch.dpid)
        self.journal.changed(layout=True)


def _addresses(identity: Identity) -> set[tuple[int, str]]:
    return {(number, port.address) for number, port in identity.ports.items()}
