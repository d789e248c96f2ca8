"""Quality, blocking, time and growth of the routing algorithms. Prints Markdown."""

import math
import random
import statistics
import time
import tracemalloc
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import networkx as nx
import rustworkx
from networkx.algorithms.approximation import steiner_tree

from benchmarks.blocking import TRAFFIC, WORKERS, per_cent
from lightforest.output import markdown_table
from lightforest.simulation import simulate
from lightforest.simulation.workers import open_executor
from lightforest.studies.study import admit
from optical_model import ALGORITHMS, Blocked, LightForest, OpticalNetwork, route
from topology_discovery import load_topology

MESHES = ("sndlib/nobel-us", "sndlib/nobel-eu", "sndlib/janos-us", "sndlib/cost266")
# Sparser or larger. Their dead ends force several trees, which is the harder case.
OTHERS = ("sndlib/germany50", "sndlib/geant", "topozoo/Geant2012", "topozoo/Darkstrand")
# `ksp-ff` stands for its variants, which are baselines for unicast.
COMPARED = [name for name in ALGORITHMS if name not in ("ksp-ff-hops", "ff-ksp")]
SESSIONS = 100  # on each of those
REQUESTS = 5000  # for blocking


def timed(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def draw(network: OpticalNetwork, rng: random.Random, count: int) -> list[str]:
    return rng.sample(list(network.nodes), count)


def solve_all(key: str) -> list[dict[str, LightForest]]:
    base, rng = load_topology(key).network(), random.Random(key)
    results = []
    for _ in range(SESSIONS):
        nodes = len(base.nodes)
        network = base.with_splitters(draw(base, rng, rng.choice([0, 0, nodes // 10, nodes // 5])))
        source, *destinations = draw(base, rng, rng.choice([nodes // 4, nodes // 2]))
        results.append({name: route(network, source, destinations, name) for name in COMPARED})
    return results


def quality(results: list[dict[str, LightForest]], algorithm: str) -> tuple[str, str, str]:
    """Mean trees, the share with no more trees than the optimum, and extra channels in those."""
    pairs = [(each[algorithm], each["exact"]) for each in results if each["exact"].proven]
    level = [(ours, best) for ours, best in pairs if ours.link_stress <= best.link_stress]
    extra = sum(ours.cost for ours, _ in level) / sum(best.cost for _, best in level) - 1
    trees = statistics.mean(ours.link_stress for ours, _ in pairs)
    return f"{trees:.2f}", f"{len(level) / len(pairs):.1%}", f"{extra:+.2%}"


def against_mehlhorn(
    network: OpticalNetwork, group: int, algorithm: str, sessions: int, erlang: int = 0
) -> tuple[str, str]:
    """Mean time, and its ratio to networkx's Steiner tree for the same members."""
    rng = random.Random(1)
    graph = nx.Graph((fibre.a, fibre.b) for fibre in network.fibres.values())
    network, held = network.copy(), []
    ours = theirs = 0.0
    for _ in range(sessions):
        while len(held) < erlang:
            held += filter(
                None, [admit(network, draw(network, rng, rng.randint(3, 14)), "hslt-plus")]
            )
        members = draw(network, rng, group)
        ours += timed(partial(plan, network, members, algorithm))
        theirs += timed(partial(steiner_tree, graph, members, method="mehlhorn"))
        if held:
            network.release(held.pop(rng.randrange(len(held))))
    return f"{1000 * ours / sessions:.2f}", f"{ours / theirs:.2f}×"


def against_rustworkx(network: OpticalNetwork, group: int, metric: str) -> tuple[str, str]:
    """The mean time of `hslt`, and its ratio to a Steiner tree that is compiled from Rust."""
    rng, index = random.Random(1), network.graph.node_index
    graph = rustworkx.PyGraph()
    graph.add_nodes_from(list(index))
    graph.add_edges_from(
        [(index[f.a], index[f.b], f.km if metric == "km" else 1) for f in network.fibres.values()]
    )
    ours = theirs = 0.0
    for _ in range(SESSIONS):
        members = draw(network, rng, group)
        ours += timed(partial(route, network, members[0], members[1:], metric=metric))
        theirs += timed(partial(rustworkx.steiner_tree, graph, [index[n] for n in members], float))
    return f"{1000 * ours / SESSIONS:.2f}", f"{ours / theirs:.2f}×"


def plan(network: OpticalNetwork, members: list[str], algorithm: str) -> None:
    with suppress(Blocked):
        route(network, members[0], members[1:], algorithm)


def growth() -> list[tuple[object, ...]]:
    """Groups of N/5 on rings with chords, of degree 4, with N/10 splitters."""
    rows = []
    first: dict[str, tuple[float, int, float]] = {}
    for nodes in (50, 500, 5000):
        rng = random.Random(nodes)
        graph = nx.connected_watts_strogatz_graph(nodes, 4, 0.1, seed=nodes)
        network = OpticalNetwork.from_graph(graph, rng.sample(range(nodes), nodes // 10), 96)
        bound = nodes // 5 * (nodes * math.log2(nodes) + graph.number_of_edges())
        groups = [draw(network, rng, nodes // 5 + 1) for _ in range(5)]
        for algorithm in ("hslt", "hslt-plus", "hierarchy"):
            seconds = statistics.median(timed(partial(plan, network, g, algorithm)) for g in groups)
            tracemalloc.start()
            plan(network, groups[0], algorithm)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            base = first.setdefault(algorithm, (seconds, peak, bound))
            ratios = (f"{a / b:,.0f}×" for a, b in zip((seconds, peak, bound), base, strict=True))
            rows.append((algorithm, nodes, f"{1000 * seconds:.2f}", round(peak / 1024), *ratios))
    return sorted(rows, key=lambda row: row[:2])


def main() -> None:
    nobel = load_topology("sndlib/nobel-eu").network()
    solved: defaultdict[bool, list[dict[str, LightForest]]] = defaultdict(list)
    with open_executor() as executor:
        for key, results in zip(
            MESHES + OTHERS, executor.map(solve_all, MESHES + OTHERS), strict=True
        ):
            solved[key in MESHES] += results
    blocking = simulate(nobel, COMPARED, TRAFFIC, [20], REQUESTS, workers=WORKERS)

    headings = ("algorithm", "trees", "fewest trees", "extra channels")
    rows = [
        (
            name,
            *quality(solved[True], name),
            per_cent(row),
            *against_mehlhorn(nobel, 14, name, 300),
        )
        for name, row in zip(COMPARED, blocking, strict=True)
    ]
    print(markdown_table((*headings, "blocking", "ms", "time ratio"), rows), end="\n\n")
    print(f"On {', '.join(OTHERS)}:\n")
    print(
        markdown_table(headings, [(n, *quality(solved[False], n)) for n in ("hslt", "hslt-plus")])
    )
    unproven = sum(not each["exact"].proven for group in solved.values() for each in group)
    print(f"\nSessions left out because `exact` had no proof in time: {unproven}\n")

    gabriel = load_topology("gabriel/500/0").network()
    rng = random.Random(0)
    splitters = draw(nobel, rng, 6)
    wide = load_topology("sndlib/nobel-eu").network(splitters, 96)
    some = gabriel.with_splitters(draw(gabriel, rng, 100))
    cases = [
        ("nobel-eu, group 14, empty", nobel, 0),
        ("the same, W = 20, 20 lit", nobel.with_splitters(splitters), 20),
        ("the same, W = 96, 100 lit", wide, 100),
    ]
    rows = [
        ("hslt-plus", text, "networkx", *against_mehlhorn(network, 14, "hslt-plus", 300, erlang))
        for text, network, erlang in cases
    ]
    rows += [
        ("hslt", text, "rustworkx", *against_rustworkx(some, 101, metric))
        for text, metric in (("gabriel/500/0, group 101", "hops"), ("the same, in km", "km"))
    ]
    print(markdown_table(("algorithm", "case", "beside", "ms", "time ratio"), rows), end="\n\n")
    headings = ("algorithm", "N", "ms", "KiB", "time", "memory", "K(N log N + M)")
    print(markdown_table(headings, growth()))


if __name__ == "__main__":
    main()
