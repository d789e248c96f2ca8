"""Holds the packets that arrived against who was a member when."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from itertools import groupby

from mininet_scenarios.probes import Stream

# Packets sent this close to a join or a leave may fall on either side of it: they are still on
# their way, or Open vSwitch has yet to refresh its cache after confirming.
MARGIN = 0.1


@dataclass
class Membership:
    """The times at which a join and a leave were asked for and confirmed."""

    asked: float
    joined: float
    leaving: float = math.inf
    left: float = math.inf


@dataclass(frozen=True)
class Receiver:
    session: str
    node: str
    expected: int
    received: int
    lost: int
    duplicated: int
    leaked: int  # packets that came while it was no member
    outage_ms: float  # the longest
    spans: list[tuple[float, float, bool]]  # from, to (seconds into the run), whether lit


def account(
    session: str, node: str, stream: Stream, memberships: list[Membership], start: float
) -> Receiver:
    def numbers(begin: float, end: float) -> range:
        return range(bisect_left(stream.sent_at, begin), bisect_left(stream.sent_at, end))

    owed = [numbers(each.joined + MARGIN, each.leaving - MARGIN) for each in memberships]
    allowed = [numbers(each.asked - MARGIN, each.left + MARGIN) for each in memberships]
    deliveries = [stream.delivery(node, window.start, window.stop) for window in owed]
    arrived = set(stream.arrivals[node])
    spans = []
    for window in owed:
        for lit, run in groupby(window, arrived.__contains__):
            packets = list(run)
            begin, end = packets[0], min(packets[-1] + 1, stream.sent - 1)
            times = (round(stream.sent_at[number] - start, 4) for number in (begin, end))
            spans.append((next(times), next(times), lit))
    return Receiver(
        session,
        node,
        expected=sum(each.expected for each in deliveries),
        received=sum(each.received for each in deliveries),
        lost=sum(each.lost for each in deliveries),
        duplicated=len(stream.arrivals[node]) - len(arrived),
        leaked=sum(all(number not in window for window in allowed) for number in arrived),
        outage_ms=round(1000 * max((each.outage for each in deliveries), default=0), 1),
        spans=spans,
    )
