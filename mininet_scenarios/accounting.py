"""Holds the packets that arrived against who was a member when."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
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
    # Of a protected session only: what each copy lost by itself, and when just one was coming.
    lost_on_group: int | None = None
    lost_on_backup_group: int | None = None
    one_copy_spans: list[tuple[float, float]] = field(default_factory=list)


def account(
    session: str, node: str, stream: Stream, memberships: list[Membership], start: float
) -> Receiver:
    def numbers(begin: float, end: float) -> range:
        return range(bisect_left(stream.sent_at, begin), bisect_left(stream.sent_at, end))

    owed = [numbers(each.joined + MARGIN, each.leaving - MARGIN) for each in memberships]
    allowed = [numbers(each.asked - MARGIN, each.left + MARGIN) for each in memberships]
    deliveries = [stream.delivery(node, window.start, window.stop) for window in owed]
    copies = [set(copy) for copy in stream.copies(node)]
    arrived = set.union(*copies)

    def spans(marked: set[int]) -> Iterator[tuple[float, float, bool]]:
        for window in owed:
            for is_marked, run in groupby(window, marked.__contains__):
                packets = list(run)
                begin, end = packets[0], min(packets[-1] + 1, stream.sent - 1)
                times = (round(stream.sent_at[number] - start, 4) for number in (begin, end))
                yield next(times), next(times), is_marked

    merged = Receiver(
        session,
        node,
        expected=sum(each.expected for each in deliveries),
        received=sum(each.received for each in deliveries),
        lost=sum(each.lost for each in deliveries),
        duplicated=stream.delivery(node).duplicated,
        leaked=sum(all(number not in window for window in allowed) for number in arrived),
        outage_ms=round(1000 * max((each.outage for each in deliveries), default=0), 1),
        spans=list(spans(arrived)),
    )
    if not stream.backup_group:
        return merged
    return replace(
        merged,
        lost_on_group=sum(each.copies[0].lost for each in deliveries),
        lost_on_backup_group=sum(each.copies[1].lost for each in deliveries),
        one_copy_spans=[(begin, end) for begin, end, one in spans(copies[0] ^ copies[1]) if one],
    )
