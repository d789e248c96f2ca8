"""Finds out at once what happened at a switch while no controller was listening to it.

Its ports and flows are read when it connects. A fibre that fell silent, and a host that joined or
left, would show only at the pace of the periodic probes and queries, so these are asked quickly.
"""

import math
from dataclasses import dataclass

from controller_app.core.reports import SwitchReports
from topology_discovery.live.fibre_watch import MISSED_PROBES
from topology_discovery.live.orders import Order
from topology_discovery.live.switch import Switch

ROUND = 0.25  # seconds
_PROBE_ROUNDS = range(1, MISSED_PROBES + 3)  # in round 0 the first probes are still on their way
_QUERY_ROUNDS = (0, 1)  # two, since a packet may be lost
_RESPONSE_TIME = 0.5  # for hosts
_VERDICT_ROUND = 4  # by which they have had that time, and a round more


@dataclass
class _Progress:
    connection: int
    began_at: float
    round: int = 0
    answers_due_at: float = math.inf  # while hosts' silence is still to be judged


class CatchingUp:
    """With `drops_listeners`, a membership ends if no host answers for it."""

    def __init__(self, reports: SwitchReports, igmp: bool, drops_listeners: bool) -> None:
        self._discovery = reports.discovery
        self._querier = reports.querier
        self._igmp = igmp
        self._drops_listeners = drops_listeners
        self._progress: dict[int, _Progress] = {}

    def take_round(self, now: float) -> tuple[list[Order], set[int]]:
        """What to send, and which switches then to ask for an echo. To be called each ROUND.

        Silence counts only once a switch has answered, since a busy controller hears nothing.
        """
        switches = self._discovery.switches
        self._progress = {d: each for d, each in self._progress.items() if d in switches}
        orders: list[Order] = []
        to_echo: set[int] = set()
        for switch in (each for each in switches.values() if each.ready):
            progress = self._progress.get(switch.dpid)
            if progress is None or progress.connection != switch.connection:
                progress = self._progress[switch.dpid] = _Progress(switch.connection, now)
            if progress.round in _PROBE_ROUNDS:
                orders += self._probe_again(switch, to_echo, now)
            if self._igmp and progress.round in _QUERY_ROUNDS:
                for port in self._discovery.host_ports(switch.dpid):
                    orders += self._querier.ask_quickly((switch.dpid, port), _RESPONSE_TIME)
            if self._igmp and self._drops_listeners and progress.round == _VERDICT_ROUND:
                progress.answers_due_at = now
                to_echo.add(switch.dpid)
            if switch.heard_at > progress.answers_due_at:
                progress.answers_due_at = math.inf
                for port in self._discovery.host_ports(switch.dpid):
                    self._querier.drop_unheard((switch.dpid, port), progress.began_at, now)
            progress.round += 1
        return orders, to_echo

    def _probe_again(self, switch: Switch, to_echo: set[int], now: float) -> list[Order]:
        """Only where a probe is unanswered, so a whole network costs nothing."""
        cabling = self._discovery.cabling
        orders: list[Order] = []
        for end in ((switch.dpid, port) for port in switch.ports):
            fibre = cabling.fibres.get(end)
            if fibre and fibre.up and fibre.expects(end):
                orders += cabling.probe(end, now)
                to_echo.update(dpid for dpid, _ in fibre.ends)
        return orders
