"""Which ports are joined by fibres, and which of those carry light, as probes show it."""

import math
from collections.abc import Collection, Mapping

from topology_discovery.live.fault_check import FaultCheck
from topology_discovery.live.fibre_watch import FibreWatch
from topology_discovery.live.journal import Journal
from topology_discovery.live.lldp import End, Probe, Prober
from topology_discovery.live.orders import Count, Emit, Inject, Order
from topology_discovery.live.switch import Switch

# One overloaded port can make a software switch drop nearly every probe on all the others. While
# fibres lose probes, one is silent only if the rest have each been crossed this often meanwhile,
# or at the latest when it has missed `MOST_MISSED_PROBES`.
_CROSSINGS_ELSEWHERE = 10
_CONGESTION_LASTS = 5.0


class Cabling:
    def __init__(self, switches: Mapping[int, Switch], journal: Journal) -> None:
        self.fibres: dict[End, FibreWatch] = {}  # under both its ends
        self.cut: set[str] = set()
        self.last_cut_at = 0.0
        self._switches = switches
        self._journal = journal
        self._prober = Prober()
        self._congested_at = -math.inf
        self._crossings = 0
        self._crossed_at: dict[End, int] = {}  # that count, when a port's probe last arrived
        self._sightings: dict[End, End] = {}  # who was heard on a port, until it is mutual
        self._checks: dict[FibreWatch, FaultCheck] = {}  # only of fibres that are up

    def at(self, switch: Switch) -> list[tuple[FibreWatch, Switch]]:
        """A switch's fibres, each with the switch at its far end."""
        ends = ((switch.dpid, port) for port in switch.ports)
        found = ((self.fibres[end], end) for end in ends if end in self.fibres)
        return [(fibre, self._switches[fibre.far(end)[0]]) for fibre, end in found]

    def lay(self, a: End, b: End, up: bool = False) -> FibreWatch:
        fibre = self.fibres[a] = self.fibres[b] = FibreWatch(a, b, up)
        if not up:
            self.cut.add(fibre.id)
        self._note_probed(a, b)
        self._journal.altered(a[0], b[0])
        return fibre

    def remove(self, end: End, now: float) -> None:
        """Forget the fibre on a port, if there is one."""
        self._sightings.pop(end, None)
        if fibre := self.fibres.get(end):
            self.fall(end, now)
            self._tell(fibre, "forgotten")
            self.cut.discard(fibre.id)
            for each in fibre.ends:
                del self.fibres[each]
                self._crossed_at.pop(each, None)
                self._journal.altered(each[0])

    def fall(self, end: End, now: float) -> None:
        if fibre := self.fibres.get(end):
            fibre.fall(now)
            self._follow(fibre, now)

    def doubt(self, end: End) -> None:
        if fibre := self.fibres.get(end):
            fibre.doubt()

    def suspect(self, end: End) -> None:
        """A switch hints at a fault. The check begins with the next probe."""
        if (fibre := self.fibres.get(end)) and fibre.up:
            self._checks.setdefault(fibre, FaultCheck(fibre.ends))

    def failed_checks(self, now: float) -> list[FibreWatch]:
        return [fibre for fibre, check in self._checks.items() if check.fails_at <= now]

    def end_checks(self, now: float) -> None:
        for fibre in self.failed_checks(now):
            self.fall(fibre.ends[0], now)

    def probe(self, sender: End, now: float) -> list[Order]:
        switch = self._switches[sender[0]]
        if not switch.ready or not self._may_be_fibre(sender):
            return []
        orders: list[Order] = [Emit(*sender, self._prober.frame(sender))]
        fibre = self.fibres.get(sender)
        if fibre is None:
            return orders
        receiver = fibre.far(sender)
        far = self._switches[receiver[0]]
        excused = self._excused(sender, now)
        fibre.probing(sender, _heard_at(switch, far), excused, now)
        self._follow(fibre, now)
        could_answer = self._is_up(receiver) and (far.ready or not far.connection)
        if fibre.gone and could_answer and not excused:
            self.remove(sender, now)
        elif not far.ready:
            orders.append(Emit(*sender, self._prober.frame(sender, Probe.MIRRORED)))
        elif fibre.up and fibre.misses(sender):
            orders.append(self._self_test(receiver))
        if fibre in self._checks and self._checks[fibre].fails_at == math.inf:
            orders += self._check(fibre, sender, now)
        return orders

    def repeat_probes(self, switch: Switch, now: float) -> list[Order]:
        """Between rounds, try again where a probe is overdue: a lossy fibre is not a silent one."""
        orders: list[Order] = []
        for fibre, far in self.at(switch):
            sender = fibre.ends[fibre.ends[0][0] != switch.dpid]
            # An echo reply may come just before each round, so that no probe is ever overdue.
            is_lossy = fibre.expects(sender) and (fibre.misses(sender) or self._congested(now))
            if fibre.up and (is_lossy or fibre.overdue(sender, _heard_at(switch, far))):
                fibre.repeating(sender)
                kind = Probe.DIRECT if far.ready else Probe.MIRRORED
                orders.append(Emit(*sender, self._prober.frame(sender, kind)))
                if far.ready and not self._congested(now):
                    orders.append(self._self_test(fibre.far(sender)))
        return orders

    def overheard(self, frame: bytes) -> None:
        """Use up a probe that reached a switch that is not known yet, in case it is flooded on."""
        self._prober.read(frame)

    def heard(self, receiver: End, frame: bytes, now: float) -> list[Order]:
        """A switch received an LLDP frame. May answer with a probe the other way."""
        sender, kind = self._prober.read(frame) or (None, None)
        if sender is None or not self._may_be_fibre(receiver) or not self._may_be_fibre(sender):
            return []
        fibre = self.fibres.get(receiver)
        if kind is Probe.SELF_TEST:
            if (
                fibre
                and fibre in self._checks
                and sender == receiver == self._checks[fibre].testing
            ):
                far = fibre.far(receiver)
                return self._check(fibre, far if self._switches[far[0]].ready else receiver, now)
            return [Count(*receiver)] if sender == receiver else []
        if kind is Probe.MIRRORED:
            if fibre and sender == receiver and self._is_up(fibre.far(receiver)):
                self._crossed(fibre, fibre.ends, now)
            return []
        if fibre and fibre.far(receiver) == sender:
            self._crossed(fibre, [sender], now)
            answer = fibre.awaits(receiver)
        else:
            self._note_probed(sender, receiver)
            answer = sender[0] != receiver[0] and self._sighted(receiver, sender, now)
        return [Emit(*receiver, self._prober.frame(receiver))] if answer else []

    def counted(self, receiver: End, received: int, now: float) -> None:
        fibre = self.fibres.get(receiver)
        if fibre and fibre.counted(fibre.far(receiver), received):
            self._congested_at = now

    def _check(self, fibre: FibreWatch, sender: End, now: float) -> list[Order]:
        if not self._checks[fibre].try_from(sender, now):
            return []
        kind = Probe.DIRECT if self._switches[fibre.far(sender)[0]].ready else Probe.MIRRORED
        return [Emit(*sender, self._prober.frame(sender, kind)), self._self_test(sender)]

    def _self_test(self, end: End) -> Order:
        """If a switch would pass a probe, its counters can tell congestion from silence."""
        return Inject(*end, self._prober.frame(end, Probe.SELF_TEST))

    def _congested(self, now: float) -> bool:
        return now - self._congested_at < _CONGESTION_LASTS

    def _excused(self, sender: End, now: float) -> bool:
        others = len(self.fibres) - 2 * len(self.cut) - 2
        meanwhile = self._crossings - self._crossed_at.setdefault(sender, self._crossings)
        return self._congested(now) and meanwhile < _CROSSINGS_ELSEWHERE * others

    def _sighted(self, receiver: End, sender: End, now: float) -> bool:
        """Lay a fibre once two ports have each heard the other. Returns whether to answer."""
        if self._sightings.get(sender) != receiver:
            self._sightings[receiver] = sender
            return True
        for end in (receiver, sender):
            self.remove(end, now)  # if there is one, it has been recabled
            self._switches[end[0]].displaced = None
        fibre = self.lay(receiver, sender)
        self._crossed(fibre, fibre.ends, now)
        return False

    def _note_probed(self, *ends: End) -> None:
        for dpid, port in ends:
            if port not in self._switches[dpid].probed:
                self._switches[dpid].probed.add(port)
                self._journal.recabled(dpid)

    def _is_up(self, end: End) -> bool:
        switch = self._switches[end[0]]
        return end[1] in switch.ports and (switch.ports[end[1]].up or not switch.connection)

    def _may_be_fibre(self, end: End) -> bool:
        switch = self._switches.get(end[0])
        return switch is not None and end[1] != switch.capabilities.client and self._is_up(end)

    def _crossed(self, fibre: FibreWatch, senders: Collection[End], now: float) -> None:
        for sender in senders:
            if fibre.up and fibre.struggles(sender):
                self._congested_at = now
            self._crossings += fibre.expects(sender)  # repeats of one probe count once
            self._crossed_at[sender] = self._crossings
            fibre.crossed(sender, now)
        if check := self._checks.get(fibre):
            check.unheard.difference_update(senders)
            if not check.unheard:
                del self._checks[fibre]
        self._follow(fibre, now)

    def _follow(self, fibre: FibreWatch, now: float) -> None:
        """Record it if the fibre has risen or fallen."""
        if fibre.up == (fibre.id in self.cut):
            self.cut ^= {fibre.id}
            self._tell(fibre, "up" if fibre.up else "down")
            if not fibre.up:
                self.last_cut_at = now
                self._checks.pop(fibre, None)

    def _tell(self, fibre: FibreWatch, state: str) -> None:
        a, b = (self._switches[dpid].name for dpid, _ in fibre.ends)
        self._journal.news.fibre_states.append((fibre.id, a, b, state))
        self._journal.changed()


def _heard_at(near: Switch, far: Switch) -> float:
    """When the switches that a probe needs had last both spoken."""
    return min(near.heard_at, far.heard_at) if far.ready else near.heard_at
