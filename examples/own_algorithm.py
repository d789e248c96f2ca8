"""A study: is it better to join the farthest destination first, rather than the nearest?

It needs no root: .venv/bin/python examples/own_algorithm.py
"""

import random
from statistics import mean

from optical_model import ALGORITHMS, Algorithm, route, validate
from optical_model.algorithms import Solution, tree_by_tree
from optical_model.draft import Draft
from optical_model.request import Request
from topology_discovery import load_topology

SESSIONS = 200
GROUP = 10  # with the source


def farthest_first(request: Request) -> Solution:
    """HSLT with one change. `tree_by_tree` opens another tree for whoever is left over."""

    def grow(tree: Draft, wanted: set[int]) -> None:
        while wanted:
            paths = [tree.nearest({node}) for node in sorted(wanted)]
            longest = max(paths, key=len)
            if not longest:
                return
            tree.attach(longest, wanted)

    return tree_by_tree(request, grow)


def main() -> None:
    ALGORITHMS["farthest-first"] = Algorithm(farthest_first, reach_limit=True, km_metric=False)
    network = load_topology("sndlib/nobel-eu").network(splitters=["Berlin", "Paris"])
    rng = random.Random(1)
    groups = [rng.sample(list(network.nodes), GROUP) for _ in range(SESSIONS)]

    print(f"{'algorithm':16}trees  channels")
    for name in ("member-only", "hslt", "farthest-first", "hslt-plus"):
        forests = [route(network, source, others, name) for source, *others in groups]
        for forest in forests:
            validate(network, forest)
        trees = mean(forest.link_stress for forest in forests)
        channels = mean(forest.cost for forest in forests)
        print(f"{name:16}{trees:5.2f}{channels:10.2f}")


if __name__ == "__main__":
    main()
