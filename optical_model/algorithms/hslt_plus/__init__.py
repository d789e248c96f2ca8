"""HSLT made wavelength-aware, then improved by local search."""

from contextlib import suppress

from optical_model.algorithms import Solution
from optical_model.algorithms.hslt import hslt
from optical_model.algorithms.hslt_plus.local_search import Search
from optical_model.assignment.elastic import elastic_trees
from optical_model.assignment.first_fit import Room, first_fit
from optical_model.assignment.trials import Trials, merit
from optical_model.draft import Draft
from optical_model.errors import Blocked
from optical_model.request import Request

_STARTS = 6  # how many wavelengths are tried for the first tree
_STEPS_PER_NODE = 18  # the budget counts each node once, and each destination twice more
_MOST_STEPS = 5000
_TREE_EFFORT = 4  # saving a tree is worth this many times the steps of saving channels
_FOREST_EFFORT = 6  # several trees can also trade destinations, which takes longer to settle
_LIMIT_EFFORT = 4  # under a reach limit, most moves overspend
# Where a channel is free one way only, many moves turn light against it.
_ONE_WAY_STARTS, _ONE_WAY_EFFORT = 12, 3
_KM_ROUNDS = 16  # lengths seldom tie, so the search is heated and cooled this many times


def hslt_plus(request: Request) -> Solution:
    """Grow HSLT trees on each wavelength's free fibres, and rewire the best of them.

    Fewest trees come first, then fewest channels or kilometres. The work is counted in steps and
    the random choices are seeded, so one network state always gives one answer. Plain HSLT's forest
    is a candidate too: the result is never worse, and never blocked where HSLT is not.

    On a flexible grid, prices choose route, mode and slots instead; see `assignment.elastic`.

    O(T W K (N log N + M)) for T trees, and a bounded number of O(N + M) steps.

    >>> import networkx as nx
    >>> from optical_model import OpticalNetwork, route
    >>> loop = OpticalNetwork.from_graph(nx.Graph(["sa", "ab", "ac", "bc", "bd"]))
    >>> [route(loop, "s", list("abcd"), name).link_stress for name in ("hslt", "hslt-plus")]
    [2, 1]
    """
    wanted = set(request.destinations)
    if request.network.grid.flexible:
        return _elastic(request, wanted)
    trials = Trials(request, request.free)
    starts = _ONE_WAY_STARTS if _is_one_way(request) else _STARTS
    firsts = sorted(trials.each(wanted), key=merit)[:starts]
    best = _best_of(request, trials, firsts)
    unserved = best.unserved if best else wanted
    candidates = [best.drafts()] if best and not unserved else []
    if candidates and len(candidates[0]) == 1 and all(firsts[0].usable or ()):
        return Solution(candidates[0])  # it began as HSLT's own first tree
    try:
        plain = hslt(request).trees
        first_fit(request, plain)
        candidates.append(plain)
    except Blocked:
        if not candidates:
            raise request.blocked(unserved, request.no_room) from None
    return Solution(min(candidates, key=score))


def _elastic(request: Request, wanted: set[int]) -> Solution:
    trees = elastic_trees(request, Room(request, request.free), wanted)
    if not wanted:
        return Solution(trees)
    # Its first trees may have taken what the rest needed, where one tree would do for all.
    if trees:
        with suppress(Blocked):
            plain = hslt(request).trees
            first_fit(request, plain)
            return Solution(plain)
    raise request.blocked(wanted, request.no_room)


def score(trees: list[Draft]) -> tuple[int, float]:
    return len(trees), sum(tree.cost() for tree in trees)


def _best_of(request: Request, trials: Trials, firsts: list[Draft]) -> Search | None:
    """Search briefly from each first tree, and then at length from the one that does best."""
    size = len(request.network.nodes) + 2 * len(request.destinations)
    steps = min(_MOST_STEPS, _STEPS_PER_NODE * size) * (_LIMIT_EFFORT if request.limited else 1)
    tree_steps = _TREE_EFFORT * steps * (_ONE_WAY_EFFORT if _is_one_way(request) else 1)
    least = _least_cost(request)
    searches: list[Search] = []
    for first in firsts:
        search = Search(request, _complete(request, trials, first), trials.reaching)
        search.save_trees(tree_steps // min(len(firsts), 3))
        if len(firsts) > 1 and not search.unserved:
            search.save_cost(steps // 4, least)
        searches.append(search)
        if search.score() <= (0, 1, least):
            break
    best = min(searches, key=Search.score, default=None)
    if best and not best.unserved:
        _, trees, _ = best.score()
        for _ in range(_KM_ROUNDS if request.by_km else 1):
            best.save_cost(steps if trees == 1 else steps * _FOREST_EFFORT, least)
    return best


def _is_one_way(request: Request) -> bool:
    return request.free[::2] != request.free[1::2]


def _least_cost(request: Request) -> float:
    """No forest is cheaper than the way to its farthest destination, or than a channel for each."""
    distance = request.network.graph.shortest_paths(request.source, request.by_km).distance
    farthest = max(distance.get(node, 0) for node in request.destinations)
    return farthest if request.by_km else max(farthest, len(request.destinations))


def _complete(request: Request, trials: Trials, first: Draft) -> list[Draft]:
    """Add a tree on a further wavelength for as long as that serves someone."""
    trees = [first]
    wanted = set(request.destinations).difference(first.taps)
    while wanted and (further := trials.first_whole(wanted, trees)):
        trees.append(further)
        wanted.difference_update(further.taps)
    return trees
