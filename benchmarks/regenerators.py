"""Placement on CORONET CONUS, and what regenerators add to a request's time. Prints Markdown."""

import random
import statistics
import time
from contextlib import suppress
from importlib.resources import files
from itertools import permutations

from lightforest.output import markdown_table
from optical_model import Blocked, Demand, Limits, OpticalNetwork, place_regenerators, route
from topology_discovery import load_topology

REQUESTS = 500
RECEIVERS = 5
POOL = 16


def served_pairs(network: OpticalNetwork, limits: Limits) -> int:
    count = 0
    for source, destination in permutations(network.nodes, 2):
        with suppress(Blocked):
            route(network, Demand(source, [destination], limits), "hslt-plus")
            count += 1
    return count


def milliseconds(network: OpticalNetwork, demand: Demand) -> tuple[float, int]:
    """And the regenerators that it takes."""
    start = time.process_time()
    forest = route(network, demand, "hslt-plus")
    return 1000 * (time.process_time() - start), sum(forest.regenerators.values())


def row(network: OpticalNetwork, limits: Limits) -> dict[str, object]:
    """A transparent request has the same source, and receivers that its light reaches."""
    start = time.process_time()
    placement = place_regenerators(network, limits)
    seconds = time.process_time() - start
    with_sites = network.with_regenerators(dict.fromkeys(placement.sites, POOL))
    rng, names = random.Random(1), sorted(network.nodes)
    regenerated, transparent = [], []
    for _ in range(REQUESTS):
        source, *far = rng.sample(names, RECEIVERS + 1)
        regenerated.append(milliseconds(with_sites, Demand(source, far, limits)))
        in_reach = [name for name in rng.sample(names, len(names)) if name != source]
        near = []
        for name in in_reach:
            with suppress(Blocked):
                route(network, Demand(source, [name], limits), "hslt-plus")
                near.append(name)
            if len(near) == RECEIVERS:
                transparent.append(milliseconds(network, Demand(source, near, limits))[0])
                break
    times, counts = zip(*(each for each in regenerated if each[1]), strict=True)
    return {
        "modes": limits.mode or "any",
        "sites": len(placement.sites),
        "bound": placement.lower_bound,
        "s": f"{seconds:.1f}",
        "pairs without": served_pairs(network, limits),
        "pairs with": served_pairs(with_sites, limits),
        "regenerators": f"{statistics.mean(counts):.1f}",
        "ms": f"{statistics.mean(times):.1f}",
        "time ratio": f"{statistics.mean(times) / statistics.mean(transparent):.1f}×",
    }


def main() -> None:
    topology = load_topology(str(files("gnpy") / "example-data/CORONET_CONUS_Topology.json"))
    network = topology.network(slots=384, transceivers="openroadm-v5", fibre_pairs=True)
    rows = [row(network, Limits(gbps=400, mode=mode)) for mode in (None, "200G QPSK")]
    print(markdown_table(list(rows[0]), [list(each.values()) for each in rows]))


if __name__ == "__main__":
    main()
