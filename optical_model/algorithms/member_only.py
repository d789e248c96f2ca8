"""Member-Only, the paper's stronger baseline."""

import heapq

from optical_model.algorithms import Solution, tree_by_tree
from optical_model.draft import Draft
from optical_model.plant.graph import ShortestPaths, Step
from optical_model.request import Request


def member_only(request: Request) -> Solution:
    """Join the nearest destination whose stored shortest path avoids every spent MI node.

    One shortest path of the original graph is stored for each destination and node. When none
    of them fits, a new tree starts, even if a detour or an equally short path would do.

    O(K (N log N + M)) to store the paths, then O(K N (N + log K)) a tree at worst.

    >>> import networkx as nx
    >>> from optical_model import OpticalNetwork, route
    >>> kite = OpticalNetwork.from_graph(nx.Graph(["sa", "ab", "ac", "sx", "xy", "yc"]))
    >>> route(kite, "s", ["a", "b", "c"], "member-only").link_stress
    2

    Due to X. Zhang, J. Wei and C. Qiao (2000); built as arXiv:1012.0037, section 2.2, gives it.
    """
    return tree_by_tree(request, _grow)


def _grow(draft: Draft, wanted: set[int]) -> None:
    request = draft.request
    stored = {}
    for node in wanted:
        request.pause()
        stored[node] = request.network.graph.shortest_paths(node, request.by_km)
    # A pair that fails once fails for good, since the tree only grows.
    pairs: list[tuple[float, int, int]] = []

    def offer(connector: int) -> None:
        for destination in wanted:
            distance = stored[destination].distance.get(connector)
            if distance is not None:
                heapq.heappush(pairs, (distance, destination, connector))

    offer(request.source)
    while pairs and wanted:
        _, destination, connector = heapq.heappop(pairs)
        if destination not in wanted or connector not in draft.connectors:
            continue
        path = _stored_path(stored[destination], connector, draft.closed)
        if path:
            request.pause()
            draft.attach(path, wanted)
            for _, head, _ in path:
                if head in draft.connectors:
                    offer(head)


def _stored_path(paths: ShortestPaths, node: int, closed: set[int]) -> list[Step]:
    """From `node` to the root of `paths`; empty if that way enters the tree again."""
    path = []
    while node in paths.last_step:
        onward, _, fibre = paths.last_step[node]
        if onward in closed:
            return []
        path.append((node, onward, fibre))
        node = onward
    return path
