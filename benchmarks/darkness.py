"""Each kind of fault as a receiver sees it, and what etcd adds to a set-up. Prints Markdown."""

import random
import statistics
import time
from collections.abc import Callable

from lightforest.output import markdown_table
from mininet_scenarios.controller_group import Controllers, controllers_for
from mininet_scenarios.lab import Lab, controlled_lab
from mininet_scenarios.probes import Probes
from mininet_scenarios.processes import wait_until
from topology_discovery import load_topology

NETWORK = load_topology("nsfnet").network(["8"])
REPEATS = 3
SETUPS = 200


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


def measure(name: str, action: str, controllers: int = 1, bfd: bool = False) -> tuple[object, ...]:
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
    ]
    print(markdown_table(("fault", "median ms dark", "worst", "packets lost elsewhere"), rows))
    sqlite, etcd = setup_ms(1), setup_ms(2)
    print(f"\nSet-up: {etcd:.1f} ms with etcd, {sqlite:.1f} ms with SQLite: {etcd / sqlite:.1f}×.")


if __name__ == "__main__":
    main()
