"""Each kind of fault as a receiver sees it, and what etcd adds to a set-up. Prints Markdown."""

import random
import statistics
import time
from collections.abc import Callable
from functools import partial

from controller_app.core.storage.election import LEASE
from lightforest.output import markdown_table
from mininet_scenarios.controller_group import ControllerGroup, Controllers, controllers_for
from mininet_scenarios.lab import Lab, controlled_lab
from mininet_scenarios.probes import Probes
from mininet_scenarios.processes import wait_until
from topology_discovery import load_topology

NETWORK = load_topology("nsfnet").network(["8"])
REPEATS = 3
SETUPS = 200

Row = tuple[str, int, int, int]


def darkness(controller: Controllers, lab: Lab, fault: Callable[[], None]) -> tuple[float, int]:
    """The milliseconds for which node 11 is dark, and the packets that 7 and 10 lose."""
    session = controller.client.create("8", ["7", "10", "11"])
    time.sleep(0.2)
    with Probes(lab, rate=1000) as probes:
        stream = probes.start("8", session["group"])
        time.sleep(0.3 + random.random())  # at any point between two probes
        fault()
        time.sleep(0.1)
        wait_until(lambda: stream.arrivals["11"][-1] > stream.sent - 30, "the light to return")
    controller.client.delete(session["id"])
    lab.mend("10", "11")
    return 1000 * stream.delivery("11").outage, sum(stream.delivery(n).lost for n in ("7", "10"))


def measure(name: str, action: str, controllers: int = 1, bfd: bool = False) -> Row:
    with controlled_lab(NETWORK, controllers_for(NETWORK, controllers), bfd) as (controller, lab):

        def fault() -> None:
            if controllers > 1:
                leaders.append(controller.leader())
                leaders[-1].kill()
            getattr(lab, action)("10", "11")

        samples, leaders = [], []
        for _ in range(REPEATS):
            samples.append(darkness(controller, lab, fault))
            while leaders:
                leaders.pop().start()
            controller.wait_for(NETWORK)
            time.sleep(6 if bfd else 0)  # BFD starts slowly after a mend
    return row(name, samples)


def measure_lost_machine(name: str, leads_etcd: bool) -> Row:
    """The first of three etcd members goes silent as the leader dies and a fibre is cut."""
    group = ControllerGroup(2, network=NETWORK, etcd_members=3)
    with controlled_lab(NETWORK, group) as (_, lab):
        samples = []
        for _ in range(REPEATS):
            # Controllers that start afresh ask the first member.
            for member in group.members:
                member.restart()
            group.etcd.make_leader(0 if leads_etcd else 1)
            group.wait_for(NETWORK)
            time.sleep(LEASE)
            samples.append(darkness(group, lab, partial(lose_machine, group, lab)))
            group.etcd.resume(0)
    return row(name, samples)


def lose_machine(group: ControllerGroup, lab: Lab) -> None:
    leader = group.leader()
    group.etcd.pause(0)
    leader.kill()
    lab.cut("10", "11")


def row(name: str, samples: list[tuple[float, int]]) -> Row:
    dark = [each for each, _ in samples]
    return name, round(statistics.median(dark)), round(max(dark)), sum(lost for _, lost in samples)


def setup_ms(controllers: int) -> float:
    rng, samples = random.Random(1), []
    with controlled_lab(NETWORK, controllers_for(NETWORK, controllers)) as (controller, _):
        for _ in range(SETUPS):
            source, *destinations = rng.sample(list(NETWORK.nodes), 7)
            time.sleep(0.02)
            start = time.perf_counter()
            session = controller.client.create(source, destinations)
            samples.append(time.perf_counter() - start)
            controller.client.delete(session["id"])
    return 1000 * statistics.median(samples)


def main() -> None:
    rows = [
        measure("a cut, with a port down", "cut"),
        measure("a silent cut", "silence"),
        measure("a silent cut, with BFD at 100 ms", "silence", bfd=True),
        measure("a cut as the leader is killed", "cut", controllers=2),
        measure("a silent cut as the leader is killed", "silence", controllers=2),
        measure_lost_machine("a cut as the leader and an etcd member are lost", False),
        measure_lost_machine("the same, if that member led etcd", True),
    ]
    print(markdown_table(("fault", "median ms dark", "worst", "packets lost elsewhere"), rows))
    sqlite, etcd = setup_ms(1), setup_ms(2)
    print(f"\nSet-up: {etcd:.1f} ms with etcd, {sqlite:.1f} ms with SQLite: {etcd / sqlite:.1f}×.")


if __name__ == "__main__":
    main()
