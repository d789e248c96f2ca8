"""`route`, and the table of algorithms behind it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from optical_model.algorithms import Solution
from optical_model.algorithms.exact import exact
from optical_model.algorithms.exact.protected import exact_protected
from optical_model.algorithms.hierarchy import hierarchy
from optical_model.algorithms.hslt import hslt
from optical_model.algorithms.hslt_plus import hslt_plus
from optical_model.algorithms.hslt_plus.protected import hslt_plus_protected
from optical_model.algorithms.ksp_ff import ksp_ff
from optical_model.algorithms.member_only import member_only
from optical_model.algorithms.reroute_to_source import reroute_to_source
from optical_model.assignment.first_fit import TooFar, first_fit
from optical_model.demand import Demand, Limits
from optical_model.errors import InvalidInput
from optical_model.light.forest import LightForest
from optical_model.network import OpticalNetwork
from optical_model.protection.fresh import protect
from optical_model.protection.legs import Legs
from optical_model.protection.reasons import require_protection, why_unprotected
from optical_model.request import DEFAULT_TIME_LIMIT, Request
from optical_model.validation import beyond_reach


@dataclass(frozen=True)
class Algorithm:
    """A routing function and what it can do."""

    solve: Callable[[Request], Solution]
    reach_limit: bool = False  # honours `Request.budgets`: hops, kilometres and noise
    km_metric: bool = False  # can minimise kilometres in place of hops
    hierarchy: bool = False  # its light may cross a node twice
    slow: bool = False  # takes milliseconds or more, so the controller runs it in a child process
    flexible_grid: bool = True  # its trees can be given modes and runs of slots
    stored_paths: bool = False  # takes `Limits.paths`
    # It chooses both legs of a protected forest, and says if they are proven optimal. Without
    # this, `solve` gives the working leg, and the backup grows as a join would.
    both_legs: Callable[[Request], tuple[Legs, bool | None]] | None = None


ALGORITHMS = {
    "hslt": Algorithm(hslt, reach_limit=True, km_metric=True),
    "member-only": Algorithm(member_only, km_metric=True),
    "reroute-to-source": Algorithm(reroute_to_source, km_metric=True),
    "hslt-plus": Algorithm(
        hslt_plus, reach_limit=True, km_metric=True, slow=True, both_legs=hslt_plus_protected
    ),
    "hierarchy": Algorithm(hierarchy, reach_limit=True, km_metric=True, hierarchy=True),
    "exact": Algorithm(
        exact,
        reach_limit=True,
        km_metric=True,
        slow=True,
        flexible_grid=False,
        both_legs=exact_protected,
    ),
    "ksp-ff": Algorithm(ksp_ff, km_metric=True, slow=True, stored_paths=True),
}


def find_algorithm(name: str) -> Algorithm:
    if name not in ALGORITHMS:
        raise InvalidInput(f"unknown algorithm {name!r}; choose from {', '.join(ALGORITHMS)}")
    return ALGORITHMS[name]


def route(
    network: OpticalNetwork,
    source: str,
    destinations: Iterable[str],
    algorithm: str = "hslt",
    *,
    metric: str = "hops",
    max_hops: int | None = None,
    max_km: float | None = None,
    mode: str | None = None,
    min_gsnr_db: float | None = None,
    margin_db: float | None = None,
    gbps: float | None = None,
    paths: int | None = None,
    protection: str | None = None,
    node_disjoint: bool = False,
    time_limit: float = DEFAULT_TIME_LIMIT,
) -> LightForest:
    """The light-forest that serves every destination on wavelengths that are free now.

    Changes nothing. Raises Blocked if there is none, and InvalidInput for a senseless request.
    `Limits` explains the options, and `time_limit` is the seconds that `exact` may search.
    """
    limits = Limits(
        metric,
        max_hops,
        max_km,
        mode,
        min_gsnr_db,
        margin_db,
        gbps,
        paths,
        protection,
        node_disjoint,
    )
    return route_demand(network, Demand(source, destinations, limits), algorithm, time_limit)


def route_demand(
    network: OpticalNetwork,
    demand: Demand,
    algorithm: str = "hslt",
    time_limit: float = DEFAULT_TIME_LIMIT,
) -> LightForest:
    """As `route`."""
    chosen = find_algorithm(algorithm)
    request = Request.of(network, demand, time_limit)
    require_able(algorithm, request)
    if request.limits.protection:
        legs, proven = solve_protected(request, chosen)
        why = why_unprotected(legs)
        require_protection(request, why)
        forest = request.protected(algorithm, legs.trees(), why, chosen.hierarchy, proven)
    else:
        drafts, proven = solve(request, chosen)
        trees = tuple([draft.finish() for draft in drafts])
        forest = request.forest(algorithm, trees, chosen.hierarchy, proven)
    # An algorithm of the user's own may know only of hops and kilometres.
    if request.min_gsnr_db is not None and (noisy := beyond_reach(request, forest)):
        raise request.blocked(
            map(network.graph.node_index.__getitem__, noisy), f"{algorithm} fell short"
        )
    return forest


def require_able(algorithm: str, request: Request) -> None:
    """Raise InvalidInput unless the algorithm can honour the request's limits and grid."""
    chosen, flexible = find_algorithm(algorithm), request.network.grid.flexible
    if request.limited and not chosen.reach_limit:
        usable = (n for n, each in ALGORITHMS.items() if each.flexible_grid or not flexible)
        able = ", ".join(name for name in usable if ALGORITHMS[name].reach_limit)
        what = "a reach limit" if request.min_gsnr_db is None else "a reach limit or a GSNR"
        raise InvalidInput(f"{algorithm} cannot honour {what}; these can: {able}")
    if request.by_km and not chosen.km_metric:
        raise InvalidInput(f"{algorithm} minimises channels, so it cannot route by kilometres")
    if flexible and not chosen.flexible_grid:
        raise InvalidInput(f"{algorithm} cannot route on a flexible grid; try hslt-plus")
    if request.limits.paths and not chosen.stored_paths:
        raise InvalidInput(f"{algorithm} stores no paths, so it takes no number of them")


def solve(request: Request, algorithm: Algorithm) -> Solution:
    """Trees with their wavelengths and modes, for a request that the algorithm can honour."""
    if not request.destinations:
        return Solution([])
    request.require_known_figures()
    drafts, proven = algorithm.solve(request)
    try:
        first_fit(request, drafts)
    except TooFar:
        if not algorithm.reach_limit:
            raise
        drafts, proven = algorithm.solve(request.sending(request.farthest))
        first_fit(request, drafts)
    return Solution(drafts, proven)


def solve_protected(request: Request, algorithm: Algorithm) -> tuple[Legs, bool | None]:
    """As `solve`, with whether it is proven. All are served, but some may be unprotected."""
    if algorithm.both_legs and request.destinations:
        request.require_known_figures()
        return algorithm.both_legs(request)
    return protect(request, solve(request, algorithm).trees, algorithm.hierarchy), None
