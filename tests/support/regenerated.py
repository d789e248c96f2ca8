"""Networks with regenerators, and judges of their forests that share no code with the model."""

from collections import Counter
from itertools import combinations

import networkx as nx

from optical_model import Mode, OpticalNetwork, Transceivers


def reaching(km):
    return Transceivers("short", (Mode("only", 100, 1, max_km=km),))


def line(nodes, regenerators, km=400, reach=1000, **options):
    """By default light needs a regenerator after two fibres."""
    graph = nx.path_graph(nodes)
    nx.set_edge_attributes(graph, km, "km")
    grid = {"slots": 8, "transceivers": reaching(reach)} if reach else {}
    return OpticalNetwork.from_graph(graph, regenerators=regenerators, **grid | options)


def mesh(rng, nodes):
    """Long and thin, so that light must be regenerated several times."""
    graph = nx.Graph()
    for node in range(1, nodes):
        for other in rng.sample(range(max(0, node - 3), node), min(node, rng.choice([1, 2, 2]))):
            graph.add_edge(str(node), str(other), km=rng.randint(2, 9) * 100)
    return graph


def fewest_regenerators(graph, reach, sites, source, destinations):
    """If every node splits and every channel is free. None if the sites do not suffice."""
    near = dict(nx.all_pairs_dijkstra_path_length(graph, reach, "km"))
    for count in range(len(sites) + 1):
        for chosen in combinations(sites, count):
            lit, waiting = set(near[source]), set(chosen)
            while fed := waiting & lit:
                waiting -= fed
                lit.update(*(near[site] for site in fed))
            if lit >= set(destinations):
                return count
    return None


def judge(network, forest):
    """Follow the light in a forest's JSON, and hold it to the rules of the hardware."""
    document, limits = forest.to_dict(), forest.limits
    taken, pools, ways = Counter(), Counter(), []
    for leg in filter(None, (document, document.get("backup"))):
        arrivals, served = [], {}
        for tree in leg["trees"]:
            root = tree.get("root", leg["source"])
            before = arrivals[tree["parent"]][root] if "parent" in tree else []
            pools.update([root] * ("parent" in tree))
            first, tapped = _follow(network, forest, tree, root, before, taken)
            arrivals.append(first)
            served |= {name: tapped.get(name, first[name]) for name in tree["destinations"]}
        assert sorted(served) == sorted(leg["destinations"])
        for name, fibres in served.items():
            km = sum(network.fibres[each].km for each in fibres)
            assert (leg["reach"][name]["hops"], leg["reach"][name]["km"]) == (len(fibres), km)
            assert len(fibres) <= (limits.max_hops or 99) and km <= (limits.max_km or 1e9)
        ways.append(served)
    assert max(taken.values(), default=1) == 1
    assert document.get("regenerators", {}) == pools
    assert all(count <= network.nodes[site].regenerators for site, count in pools.items())
    for name in ways[0].keys() & ways[-1].keys() if len(ways) > 1 else ():
        assert not set(ways[0][name]) & set(ways[1][name])


def _follow(network, forest, tree, root, before, taken):
    """The fibres from the source to where the tree first enters each node, and to any other tap."""
    mode = "mode" in tree and network.grid.transceivers.find(tree["mode"])
    by_fibre, into, tapped, outputs = {}, {}, {}, Counter()
    for link in tree["links"]:
        tail, fibre = link["from"], link["fibre"]
        feed = link["feed"] if "feed" in link else into.get(tail, [None])[-1]
        assert feed or tail == root
        by_fibre[fibre] = way = [*by_fibre.get(feed, before), fibre]
        into.setdefault(link["to"], way)
        if link.get("tap"):
            tapped[link["to"]] = way
        outputs[feed] += 1
        assert outputs[feed] == 1 or network.nodes[tail].splitter or tail == forest.source
        km = sum(network.fibres[each].km for each in way[len(before) :])
        assert not mode or km <= (mode.max_km or 1e9)
        lane = (fibre, tail) if network.grid.fibre_pairs else fibre
        taken.update((lane, tree["wavelength"] + at) for at in range(tree.get("slots", 1)))
    return into, tapped
