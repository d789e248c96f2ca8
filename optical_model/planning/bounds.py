"""Lower bounds on the wavelengths that a list of demands needs, or on its last slot.

Each shows that some lane must carry that much, however the sessions are routed. What is lit already
stays where it is, and counts too.
"""

import time
from collections import Counter
from collections.abc import Iterator, Sequence

from optical_model.planning.cuts import cut_bounds
from optical_model.planning.lp_bound import toll_bounds
from optical_model.planning.traffic import Bound, Traffic, counted
from optical_model.plant.graph import arc
from optical_model.request import Request

__all__ = ["Bound", "lower_bounds", "solver_bounds"]


def lower_bounds(requests: Sequence[Request], deadline: float) -> Iterator[Bound]:
    """Ever higher bounds, cheapest first, until `deadline` on the clock of `time.monotonic`.

    The first comes at once, even if the deadline has passed. The requests are on one plant, and
    each can be served alone. A backup leg is a request of its own.
    """
    best = _busiest_source(requests)
    yield best
    if not best.value or time.monotonic() >= deadline:
        return
    traffic = Traffic.of(requests)
    for stage in (_widest, _dead_ends, _all_lanes, cut_bounds):
        if time.monotonic() >= deadline:
            return
        for bound in stage(traffic, deadline):
            if bound.value > best.value:
                best = bound
                yield best


def solver_bounds(requests: Sequence[Request], known: int, deadline: float) -> Iterator[Bound]:
    """Slower ones, a round at a time, for as long as one may yet be above the `known` bound."""
    return toll_bounds(Traffic.of(requests), known, deadline)


def _busiest_source(requests: Sequence[Request]) -> Bound:
    """It takes each request's narrowest signal, so that it needs no search."""
    loads: dict[int, int] = {}
    for request in requests:
        if request.destinations:
            loads[request.source] = loads.get(request.source, 0) + request.signals[0].slots
    if not loads:
        return Bound(0, "there is nothing to carry")
    network = requests[0].network
    graph = network.graph.whole
    source = max(loads, key=lambda node: loads[node] / len(graph.adjacent[node]))
    load, fibres = loads[source], len(graph.adjacent[source])
    amount = counted(load, "slot" if network.grid.flexible else "session")
    reason = f"{amount} must leave {graph.names[source]}, on {counted(fibres, 'fibre')}"
    return Bound(-(-load // fibres), reason)


def _widest(traffic: Traffic, deadline: float) -> Iterator[Bound]:
    width, source, node = max(
        (width, source, node) for source, widths in traffic.sessions for node, width in widths
    )
    names = traffic.graph.names
    yield Bound(width, f"a signal from {names[source]} to {names[node]} takes {width} slots")


def _dead_ends(traffic: Traffic, deadline: float) -> Iterator[Bound]:
    """Light that enters an MI node can serve only one of the dead ends that hang from it."""
    adjacent = traffic.graph.adjacent
    hubs = {
        node: links[0][0]
        for node, links in enumerate(adjacent)
        if len(links) == 1 and not traffic.splits[links[0][0]]
    }
    loads: Counter[int] = Counter()
    for (source, widths), count in traffic.sessions.items():
        for node, width in widths:
            if node in hubs and source != hubs[node] and hubs.get(source) != hubs[node]:
                loads[hubs[node]] += count * width
    for hub, load in loads.items():
        ends = [node for node, _ in adjacent[hub] if node in hubs]
        fibres = len(adjacent[hub]) - len(ends)
        amount = counted(load, "slot" if traffic.flexible else "signal")
        yield Bound(
            traffic.busiest(load, fibres),
            f"{traffic.graph.names[hub]} cannot split, so {amount} for {traffic.named(ends)} "
            f"must enter it, on {counted(fibres, 'fibre')}",
        )


def _all_lanes(traffic: Traffic, deadline: float) -> Iterator[Bound]:
    """A session takes a path to each destination, and a lane of its own into each."""
    graph = traffic.graph
    lit = [traffic.lit[arc(a, b, f)] for a, each in enumerate(graph.adjacent) for b, f in each]
    load = sum(lit) // (1 if traffic.pairs else 2)
    for (source, widths), count in traffic.sessions.items():
        if time.monotonic() >= deadline:
            return
        hops = graph.shortest_paths(source).distance
        longest = max(int(hops[node]) * width for node, width in widths)
        load += count * max(longest, sum(width for _, width in widths))
    lanes = sum(map(len, graph.adjacent)) // (1 if traffic.pairs else 2)
    amount = counted(load, "slot" if traffic.flexible else "channel")
    reason = f"the sessions take at least {amount} in all, on {counted(lanes, 'fibre')}"
    yield Bound(traffic.busiest(load, lanes), reason)
