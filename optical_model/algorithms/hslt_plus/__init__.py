"""HSLT made wavelength-aware, then improved by local search."""

import random

from optical_model.algorithms import Solution
from optical_model.algorithms.hslt import hslt
from optical_model.algorithms.hslt_plus.local_search import Search
from optical_model.draft import Draft
from optical_model.errors import Blocked
from optical_model.request import Request
from optical_model.wavelengths import NO_FREE_PATH, first_fit, merit, trial_trees

_STARTS = 6  # how many wavelengths are tried for the first tree
_STEPS_PER_NODE = 18  # the budget counts each node once, and each destination twice more
_MOST_STEPS = 2500
_TREE_EFFORT = 4  # saving a tree is worth this many times the steps of saving channels
_FOREST_EFFORT = 6  # several trees can also trade destinations, which takes longer to settle


def hslt_plus(request: Request) -> Solution:
    """Grow HSLT trees on each wavelength's free fibres, and rewire the best of them.

    Fewest trees come first, then fewest channels. The work is counted in search steps and the
    random choices are seeded, so one network state always gives one answer. Plain HSLT's forest
    is a candidate too: the result is never worse, and never blocked where HSLT is not.

    O(T W K (N log N + M)) for T trees, and a bounded number of O(N + M) steps.

    >>> import networkx as nx
    >>> from optical_model import OpticalNetwork, route
    >>> loop = OpticalNetwork.from_graph(nx.Graph(["sa", "ab", "ac", "bc", "bd"]))
    >>> [route(loop, "s", list("abcd"), name).link_stress for name in ("hslt", "hslt-plus")]
    [2, 1]
    """
    wanted = set(request.destinations)
    firsts = sorted(trial_trees(request, request.network.free, wanted, ()), key=merit)[:_STARTS]
    size = len(request.network.nodes) + 2 * len(wanted)
    best = _best_of(request, firsts, min(_MOST_STEPS, _STEPS_PER_NODE * size))
    unserved = best.unserved if best else wanted
    candidates = [best.drafts()] if best and not unserved else []
    try:
        plain = hslt(request).trees
        first_fit(request, plain)
        candidates.append(plain)
    except Blocked:
        if not candidates:
            raise request.blocked(unserved, NO_FREE_PATH) from None
    return Solution(min(candidates, key=score))


def score(trees: list[Draft]) -> tuple[int, int]:
    """Trees, then channels."""
    return len(trees), sum(len(tree.links) for tree in trees)


def _best_of(request: Request, firsts: list[Draft], steps: int) -> Search | None:
    """Search briefly from each first tree, and then at length from the one that does best."""
    rng = random.Random(0)
    searches: list[Search] = []
    for first in firsts:
        search = Search(request, _complete(request, first), rng)
        search.save_trees(_TREE_EFFORT * steps // min(len(firsts), 3))
        if len(firsts) > 1 and not search.unserved:
            search.save_channels(steps // 4)
        searches.append(search)
    best = min(searches, key=Search.score, default=None)
    if best and not best.unserved:
        _, trees, _ = best.score()
        best.save_channels(steps if trees == 1 else steps * _FOREST_EFFORT)
    return best


def _complete(request: Request, first: Draft) -> list[Draft]:
    """Add the best tree on a further wavelength for as long as that serves someone."""
    trees = [first]
    wanted = set(request.destinations).difference(first.taps)
    while wanted:
        trials = trial_trees(request, request.network.free, wanted, trees)
        best = min(trials, key=merit, default=None)
        if best is None:
            break
        trees.append(best)
        wanted.difference_update(best.taps)
    return trees
