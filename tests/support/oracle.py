"""The optical constraints, checked on a forest's JSON with networkx. Imports no project code."""

import math
from collections import Counter

import networkx as nx


def random_case(rng, nodes=(5, 16)):
    """A connected graph with lengths, its splitters, a source and destinations."""
    count = rng.randint(*nodes)
    graph = nx.Graph((str(n), str(rng.randrange(n))) for n in range(1, count))
    for _ in range(rng.randint(0, count)):
        graph.add_edge(*rng.sample(sorted(graph), 2))
    for _, _, data in graph.edges(data=True):
        data["km"] = rng.randint(1, 9) * 100
    splitters = rng.sample(sorted(graph), rng.choice([0, 0, 1, count // 3]))
    source, *destinations = rng.sample(sorted(graph), rng.randint(2, count))
    return graph, splitters, source, destinations


def channels(forest, pairs=False):
    lane = tuple if pairs else frozenset
    return [
        (lane((link["from"], link["to"])), tree["wavelength"])
        for tree in forest["trees"]
        for link in tree["links"]
    ]


def check_forest(graph, splitters, source, destinations, forest, taken=(), pairs=False):
    trees = forest["trees"]
    assert sorted(d for tree in trees for d in tree["destinations"]) == sorted(destinations)
    assert forest["link_stress"] == len(trees) == len({tree["wavelength"] for tree in trees})
    assert forest["cost"] == len(channels(forest)) == len(set(channels(forest)))
    assert not set(channels(forest, pairs)) & set(taken)
    for tree in trees:
        lit = nx.DiGraph((link["from"], link["to"]) for link in tree["links"])
        assert all(graph.has_edge(*arc) for arc in lit.edges)
        assert lit.in_degree(source) == 0
        assert nx.descendants(lit, source) == set(lit) - {source}
        assert {node for node in lit if not lit.out_degree(node)} <= set(tree["destinations"])
        assert set(tree["destinations"]) <= set(lit)
        for node in set(lit) - {source, *splitters}:
            assert lit.out_degree(node) <= lit.in_degree(node)
        if forest["algorithm"] == "hierarchy":
            _check_feeds(tree["links"], source, splitters)
            continue
        assert nx.is_arborescence(lit)
        for name in tree["destinations"]:
            path = nx.shortest_path(lit, source, name)
            assert forest["reach"][name]["hops"] == len(path) - 1
            assert forest["reach"][name]["km"] == nx.path_weight(graph, path, "km")


def _check_feeds(links, source, splitters):
    arrives_at = {None: source}
    for link in links:
        assert arrives_at[link["feed"]] == link["from"]
        arrives_at[link["fibre"]] = link["to"]
    for feed, outputs in Counter(link["feed"] for link in links).items():
        assert outputs == 1 or arrives_at[feed] in (source, *splitters)


def check_theorem_1(graph, splitters, source, destinations, forest):
    """Each step takes the shortest path that avoids MI_SET, and no tree ends while one exists."""
    waiting = set(destinations)
    for tree in forest["trees"]:
        lit = nx.DiGraph()
        lit.add_node(source)

        def shortest(lit=lit):
            spent = {n for n in lit if n != source and n not in splitters and lit.out_degree(n)}
            remaining = graph.subgraph(set(graph) - spent)
            far = nx.multi_source_dijkstra_path_length(remaining, set(lit) - spent, weight=None)
            return min((far[name] for name in waiting if name in far), default=None)

        path = []
        for link in tree["links"]:
            path.append((link["from"], link["to"]))
            if link["to"] in waiting:
                assert len(path) == shortest()
                lit.add_edges_from(path)
                waiting.remove(link["to"])
                path = []
        assert not path
        assert shortest() is None


# Gb/s in a slot, and the most kilometres. A signal adds one guard slot.
DEEPRMSA = {"BPSK": (12.5, math.inf), "QPSK": (25, 2500), "8QAM": (37.5, 1250), "16QAM": (50, 625)}


def slots_of(forest, pairs):
    lane = tuple if pairs else frozenset
    return [
        (link["fibre"], lane((link["from"], link["to"])), tree["wavelength"] + offset)
        for tree in forest["trees"]
        for link in tree["links"]
        for offset in range(tree["slots"])
    ]


def check_spectrum(graph, forests, slots, pairs):
    """No slot is used twice, and no tree is too narrow for its rate and its farthest receiver."""
    used = [each for forest in forests for each in slots_of(forest, pairs)]
    assert len(used) == len(set(used))
    assert all(1 <= slot <= slots for _, _, slot in used)
    for forest in forests:
        for tree in forest["trees"]:
            assert tree["slots"] >= needed_slots(forest["gbps"], tree["mode"])
            assert farthest_km(graph, tree) <= DEEPRMSA[tree["mode"]][1]


def needed_slots(gbps, mode):
    return math.ceil(gbps / DEEPRMSA[mode][0]) + 1


def farthest_km(graph, tree):
    after_fibre, at_node = {None: 0}, {}
    for link in tree["links"]:
        before = after_fibre[link["feed"]] if "feed" in link else at_node.get(link["from"], 0)
        km = before + graph.edges[link["from"], link["to"]]["km"]
        after_fibre[link["fibre"]] = at_node[link["to"]] = km
    return max(after_fibre.values())


def light_of(forest):
    """What a forest's JSON says of the light, whatever its fibres are called."""
    return [
        (
            (tree["wavelength"], tree.get("slots"), tree.get("mode"), tree.get("parent")),
            sorted(tree["destinations"]),
            [(link["from"], link["to"]) for link in tree["links"]],
        )
        for tree in forest["trees"]
    ]
