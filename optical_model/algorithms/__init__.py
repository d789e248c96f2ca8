"""One routing algorithm a module or package: a function from a `Request` to a `Solution`."""

from collections.abc import Callable
from typing import NamedTuple

from optical_model.draft import Draft
from optical_model.request import Request


class Solution(NamedTuple):
    """What an algorithm returns.

    Parameters
    ----------
    trees
        Together they serve every destination. Those without a wavelength get one by First-Fit.
    proven
        Whether a solver proved them optimal. A heuristic leaves it as None.
    """

    trees: list[Draft]
    proven: bool | None = None


def tree_by_tree(
    request: Request, grow: Callable[[Draft, set[int]], None], hierarchy: bool = False
) -> Solution:
    """Start new trees until every destination is served, and return them as a `Solution`.

    Parameters
    ----------
    request
        What the algorithm was called with.
    grow
        It is called with an empty tree and the set of destinations that are still wanted. It
        grows the tree, and removes from the set those that the tree serves.
    hierarchy
        Whether a tree's light may cross an MI node twice.

    Raises
    ------
    Blocked
        If a tree serves nobody.

    Examples
    --------
    >>> import networkx as nx
    >>> from optical_model import ALGORITHMS, Algorithm, OpticalNetwork, route
    >>> from optical_model.algorithms import tree_by_tree
    >>> def one_path(tree, wanted):
    ...     tree.attach(tree.nearest(wanted), wanted)
    >>> ALGORITHMS["unicast"] = Algorithm(lambda request: tree_by_tree(request, one_path))
    >>> line = OpticalNetwork.from_graph(nx.path_graph(3))
    >>> route(line, "0", ["1", "2"], "unicast").link_stress
    2
    >>> del ALGORITHMS["unicast"]
    """
    wanted = set(request.destinations)
    trees = []
    while wanted:
        draft = Draft(request, hierarchy=hierarchy)
        grow(draft, wanted)
        if not draft.taps:
            raise request.blocked(wanted, "the algorithm found no path there")
        trees.append(draft)
    return Solution(trees)
