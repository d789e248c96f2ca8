"""The proven optimum, by constraint programming."""

import time
from importlib.util import find_spec

from optical_model.algorithms import Solution
from optical_model.algorithms.hslt_plus import hslt_plus
from optical_model.algorithms.hslt_plus.regenerated import hslt_plus_regenerated
from optical_model.assignment.trials import Trials
from optical_model.draft import Draft
from optical_model.errors import Blocked, InvalidInput
from optical_model.refusals import Reason
from optical_model.request import Request
from optical_model.spectrum.masks import each_wavelength


def exact(request: Request) -> Solution:
    """The forest with the fewest trees, then the fewest channels or kilometres, on what is free.

    `hslt-plus` gives a first answer. The solver then looks for a better one with one tree, two
    trees and so on. If `time_limit` runs out, the best so far is returned as not proven.

    The problem is NP-hard, so the time is exponential at worst.

    >>> import networkx as nx
    >>> from optical_model import OpticalNetwork, route
    >>> forest = route(OpticalNetwork.from_graph(nx.cycle_graph(6)), "0", ["2", "4"], "exact")
    >>> forest.cost, forest.proven
    (4, True)
    """
    require_solver()
    # Importing OR-Tools takes half a second.
    from optical_model.algorithms.exact.integer_program import solve

    deadline = time.monotonic() + request.time_limit
    best: list[Draft] = []
    try:
        best = hslt_plus(request).trees
    except Blocked as blocked:
        refusal = blocked
    most_trees = len(best) or _most_trees(request)

    proven = True
    for count in range(1, most_trees + 1):
        # With as many trees as the first answer, only a cheaper forest is of interest.
        rival = best if count == most_trees else []
        trees, proven = solve(request, count, rival, deadline)
        if trees:
            return Solution(trees, proven)
        if not proven:
            break
    if best:
        return Solution(best, proven)
    if proven:
        raise refusal
    too_late = Reason("timeout", "no forest was found within the time limit")
    raise Blocked(dict.fromkeys(refusal.destinations, too_late))


def exact_regenerated(request: Request) -> Solution:
    """The solver knows no regenerators, so the answer is that of `hslt-plus`, as not proven."""
    return Solution(hslt_plus_regenerated(request).trees, proven=False)


def require_solver() -> None:
    if find_spec("ortools") is None:
        raise InvalidInput("the exact algorithm needs OR-Tools: pip install ortools")


def _most_trees(request: Request) -> int:
    """How many trees a forest could have. Raises Blocked if a node cannot be served even alone."""
    trials = Trials(request, request.free)
    hopeless = [node for node in request.destinations if not any(trials.each({node}))]
    if hopeless:
        raise request.blocked(hopeless, request.no_room)
    masks = trials.reaching
    useful = {each for node in request.destinations for each in each_wavelength(masks[node])}
    return min(len(useful), len(request.destinations))
