"""Light-hierarchies: light may cross an MI node again through another pair of ports."""

from optical_model.algorithms import Solution, tree_by_tree
from optical_model.draft import Draft
from optical_model.request import Request


def hierarchy(request: Request) -> Solution:
    """HSLT in which only the used fibres leave the graph, and spent MI nodes stay.

    An MI node cannot split one input, but it can connect a second input to a second output on
    the same wavelength. Like HSLT, this is blind to which wavelengths are taken.

    O(K (N log N + M)).

    >>> import networkx as nx
    >>> from optical_model import OpticalNetwork, route
    >>> cross = OpticalNetwork.from_graph(nx.Graph(["sm", "ma", "mb", "sx", "xm"]))
    >>> [route(cross, "s", ["a", "b"], name).link_stress for name in ("hslt", "hierarchy")]
    [2, 1]

    The structure is from F. Zhou, M. Molnár and B. Cousin, arXiv:1012.0017.
    """
    return tree_by_tree(request, Draft.grow, hierarchy=True)
