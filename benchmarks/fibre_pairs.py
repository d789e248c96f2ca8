"""What fibre pairs gain, and how near `hslt-plus` comes to the optimum on them. Prints Markdown."""

import random

from benchmarks.blocking import TRAFFIC, WORKERS, per_cent
from lightforest.output import markdown_table
from lightforest.simulation import simulate
from lightforest.simulation.workers import open_executor
from lightforest.studies.study import admit, attempt
from topology_discovery import load_topology

NETWORKS = ("sndlib/nobel-eu", "sndlib/geant", "sndlib/nobel-germany", "sndlib/germany50")
SESSIONS = 50  # on each
LOAD = 0.4  # the share of channels in use
REQUESTS = 20_000


def against_exact(key: str) -> list[tuple[bool, int, int]]:
    """For each session: whether `hslt-plus` has the fewest trees, its channels, and the fewest."""
    rng, topology = random.Random(key), load_topology(key)
    names = [node.name for node in topology.nodes]
    network = topology.network(rng.sample(names, len(names) // 5), 8, fibre_pairs=True)
    lit, results = [], []
    while len(results) < SESSIONS:
        members = rng.sample(names, rng.randint(3, min(14, len(names) // 2)))
        if network.utilisation() >= LOAD:
            best, ours = (attempt(network, members, name) for name in ("exact", "hslt-plus"))
            if best and best.proven:
                level = bool(ours) and ours.link_stress == best.link_stress
                results.append((level, ours.cost if level else 0, best.cost if level else 0))
            network.release(lit.pop(rng.randrange(len(lit))))
        if forest := admit(network, members, "hslt-plus"):
            lit.append(forest)
    return results


def main() -> None:
    nobel, rows = load_topology("sndlib/nobel-eu"), []
    with open_executor() as executor:
        results = [each for found in executor.map(against_exact, NETWORKS) for each in found]
    for pairs, load in ((False, 30), (True, 30), (True, 54)):
        network = nobel.network(fibre_pairs=pairs)
        found = simulate(network, ["hslt", "hslt-plus"], TRAFFIC, [load], REQUESTS, workers=WORKERS)
        rows.append(("pairs" if pairs else "shared", load, *map(per_cent, found)))
    print(markdown_table(("fibres", "Erlang", "hslt", "hslt-plus"), rows))
    level, ours, fewest = map(sum, zip(*results, strict=True))
    extra = ours / fewest - 1
    print(f"\nFewest trees in {level} of {len(results)} sessions; {extra:+.2%} channels in those")


if __name__ == "__main__":
    main()
