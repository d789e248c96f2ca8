"""Reroute-to-Source, the paper's simpler baseline."""

from optical_model.algorithms import Solution, tree_by_tree
from optical_model.draft import Draft
from optical_model.plant.graph import Step
from optical_model.request import Request


def reroute_to_source(request: Request) -> Solution:
    """Follow the shortest-path tree, and send the surplus branches of MI nodes to the source.

    At an MI node with several children the first continues. The others are reached from the
    source again, along the same shortest paths, on further wavelengths.

    O(N log N + M) for the shortest-path tree, then O(N) a light-tree.

    >>> import networkx as nx
    >>> from optical_model import OpticalNetwork, route
    >>> star = OpticalNetwork.from_graph(nx.Graph(["sm", "ma", "mb", "mc"]))
    >>> route(star, "s", ["a", "b", "c"], "reroute-to-source").link_stress
    3

    Due to X. Zhang, J. Wei and C. Qiao (2000); see arXiv:1012.0037, section 1.
    """
    return tree_by_tree(request, _grow)


def _grow(draft: Draft, wanted: set[int]) -> None:
    request = draft.request
    last_step = request.network.graph.shortest_paths(request.source, request.by_km).last_step
    children: dict[int, list[Step]] = {}
    needed = set()
    for node in sorted(wanted):
        while node in last_step and node not in needed:
            needed.add(node)
            step = last_step[node]
            node = step[0]
            children.setdefault(node, []).append(step)

    queue = [request.source]
    for node in queue:
        for step in children.get(node, ()):
            if node in draft.connectors:
                draft.attach([step], wanted)
                queue.append(step[1])
