"""The Hypo-Steiner light-tree heuristic, as published."""

from optical_model.algorithms import Solution, tree_by_tree
from optical_model.draft import Draft
from optical_model.request import Request


def hslt(request: Request) -> Solution:
    """Join the nearest destination by the shortest path that avoids every spent MI node.

    A non-leaf MI node has no output left, so it leaves the graph. The shortest path in what
    remains may be a detour, but it always obeys the splitting constraint. When there is none,
    a new tree starts on the whole graph. Routing is blind to which wavelengths are taken.

    One multi-source search a destination: O(K (N log N + M)).

    >>> import networkx as nx
    >>> from optical_model import OpticalNetwork, route
    >>> kite = OpticalNetwork.from_graph(nx.Graph(["sa", "ab", "ac", "sx", "xy", "yc"]))
    >>> forest = route(kite, "s", ["a", "b", "c"], "hslt")
    >>> [link.tail + link.head for link in forest.trees[0].links]
    ['sa', 'ab', 'sx', 'xy', 'yc']

    F. Zhou, M. Molnár and B. Cousin, "Hypo-Steiner Heuristic for Multicast Routing in
    All-Optical WDM Mesh Networks", arXiv:1012.0037, Algorithm 1.
    """
    return tree_by_tree(request, Draft.grow)
