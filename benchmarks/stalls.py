"""How long one large session holds the event loop, on switches in memory. Prints Markdown."""

import gc
import random
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise
from unittest.mock import patch

from lightforest.output import markdown_table
from optical_model import Blocked
from tests.support.fakes import FakeNetwork
from tests.support.protected import knowing_its_risks, with_ducts
from topology_discovery import load_topology

GRIDS = {"fixed": {"wavelengths": 40}, "flexible": {"slots": 160, "transceivers": "deeprmsa"}}
FULL = 0.22
RECEIVERS = 100


def stalls(net: FakeNetwork, action: Callable[[], object]) -> str:
    """The longest stretch of CPU time between two chances to do other work, and the whole."""
    marks, apply = [time.process_time()], net.apply

    def mark(*_: object) -> None:
        marks.append(time.process_time())

    def send(changes: object) -> object:
        mark()
        return apply(changes)

    with patch("time.sleep", mark), patch.object(net, "apply", send):
        action()
        mark()
        net.controller.restore()
        mark()
        net.controller.reprotection.protect()
    mark()
    longest = max(later - earlier for earlier, later in pairwise(marks))
    return f"{1000 * longest:.0f} / {1000 * (marks[-1] - marks[0]):.0f}"


def row(grid: str) -> list[str]:
    rng = random.Random(1)
    network = with_ducts(load_topology("gabriel/500/0").network(**GRIDS[grid]), 250, seed=1)
    names = list(network.nodes)
    net = knowing_its_risks(network.with_splitters(rng.sample(names, 100)), igmp=False)
    controller = net.controller
    while controller.provisioning.network.utilisation() < FULL:
        with suppress(Blocked):
            net.create(*rng.sample(names, 2))
    gc.freeze()
    source = max(names, key=lambda name: len(net.ports[net.dpids[name]]))
    newcomer, *receivers = rng.sample([each for each in names if each != source], RECEIVERS + 1)
    session = net.create(source, protection="best-effort", max_hops=40)
    for name in receivers:
        net.reports.querier.add((net.dpids[name], 1), session.group, net.now)
    cells = [stalls(net, lambda: None), stalls(net, lambda: controller.join(session.id, newcomer))]
    first = net.current(session).forest.trees[0].links[0]
    cells.append(stalls(net, lambda: net.cut(first.tail, first.head, settle=False)))
    cells.append(stalls(net, lambda: controller.leave(session.id, newcomer)))
    return [grid, *cells]


def main() -> None:
    headings = ("grid", "100 join", "one joins", "a cut", "one leaves")
    print(markdown_table(headings, map(row, GRIDS)))


if __name__ == "__main__":
    main()
