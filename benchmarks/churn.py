"""Forests after joins and leaves, beside fresh ones for the same members. Prints Markdown."""

import random

from lightforest.output import markdown_table
from optical_model import route
from tests.support.fakes import FakeNetwork
from topology_discovery import load_topology

SESSIONS = 20
SWAPS = 100


def after_churn(key: str, size: int, regroom: bool) -> tuple[str, str]:
    """Trees and channels, through a controller on switches in memory."""
    network, rng = load_topology(key).network(), random.Random(1)
    net = FakeNetwork(network, igmp=False, probe_interval=1e6, audit_interval=1e6)
    pairs = []
    for _ in range(SESSIONS):
        source, *others = rng.sample(list(network.nodes), len(network.nodes))
        session = net.create(source, algorithm="hslt-plus", regroom=regroom)
        members: list[str] = []
        for turn in range(size + SWAPS):
            if turn >= size:
                others.append(members.pop(rng.randrange(size)))
                net.controller.leave(session.id, others[-1])
            members.append(others.pop(rng.randrange(len(others))))
            net.controller.join(session.id, members[-1])
            net.advance(1)
        pairs.append((net.current(session).forest, route(network, source, members, "hslt-plus")))
        net.controller.delete(session.id)
    trees, channels = (
        sum(getattr(ours, name) for ours, _ in pairs) / sum(getattr(new, name) for _, new in pairs)
        for name in ("link_stress", "cost")
    )
    return f"{trees:.2f}×", f"{channels:.2f}×"


def main() -> None:
    rows = [
        (key, size, regroom, *after_churn(key, size, regroom))
        for key, size in (("sndlib/nobel-eu", 12), ("sndlib/germany50", 15))
        for regroom in (False, True)
    ]
    print(markdown_table(("network", "members", "regroom", "trees", "channels"), rows))


if __name__ == "__main__":
    main()
