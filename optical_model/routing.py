"""`route`, and the table of algorithms behind it."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from optical_model.algorithms import Solution
from optical_model.algorithms.exact import exact
from optical_model.algorithms.exact.protected import exact_protected
from optical_model.algorithms.hierarchy import hierarchy
from optical_model.algorithms.hslt import hslt
from optical_model.algorithms.hslt_plus import hslt_plus
from optical_model.algorithms.hslt_plus.protected import hslt_plus_protected
from optical_model.algorithms.ksp_ff import ff_ksp, ksp_ff, ksp_ff_hops
from optical_model.algorithms.member_only import member_only
from optical_model.algorithms.reroute_to_source import reroute_to_source
from optical_model.answers import check_trees, crash, network_unchanged, well_formed, wrong_answer
from optical_model.assignment.first_fit import TooFar, first_fit
from optical_model.assignment.policy import SlotPolicy, apply_policy
from optical_model.demand import Demand, Limits, with_limit_keywords
from optical_model.errors import Blocked, InvalidForest, InvalidInput
from optical_model.grafting import Legs, by_leg, finished
from optical_model.light.forest import LightForest
from optical_model.network import OpticalNetwork
from optical_model.protection import protect
from optical_model.refusals import Reasons
from optical_model.request import DEFAULT_TIME_LIMIT, Pause, Request, no_pause
from optical_model.unprotected import require_protection, why_unprotected


@dataclass(frozen=True)
class Algorithm:
    """A routing function and what it can do. Put one in `ALGORITHMS` to give it a name.

    Parameters
    ----------
    solve : callable
        Takes a `Request`, and returns a `Solution` or raises `Blocked`.
    reach_limit : bool
        Whether it honours `Request.budgets`: hops, kilometres and noise.
    km_metric : bool
        Whether it can minimise kilometres in place of hops.
    hierarchy : bool
        Whether its light may cross a node twice.
    slow : bool
        Whether it takes milliseconds or more. The controller then runs it in a child process.
    flexible_grid : bool
        Whether its trees can be given modes and runs of slots.
    stored_paths : bool
        Whether it takes `Limits.paths`.
    both_legs : callable, optional
        Chooses both legs of a protected forest, and says if they are proven optimal. Without it,
        `solve` gives the working leg, and the backup grows as a join would.
    slot_policy : callable, optional
        Chooses each tree's wavelength or first slot. `with_slots` sets and explains it.

    Examples
    --------
    >>> ALGORITHMS["hslt"].reach_limit, ALGORITHMS["member-only"].reach_limit
    (True, False)
    """

    solve: Callable[[Request], Solution]
    reach_limit: bool = False
    km_metric: bool = False
    hierarchy: bool = False
    slow: bool = False
    flexible_grid: bool = True
    stored_paths: bool = False
    both_legs: Callable[[Request], tuple[Legs, bool | None]] | None = None
    slot_policy: SlotPolicy | None = None

    @cached_property
    def is_plugin(self) -> bool:
        """Whether it is none of the built-in ones. Each of its answers is then checked."""
        return self not in _BUILT_IN

    def with_slots(self, policy: SlotPolicy) -> "Algorithm":
        """The same routes and modes, on wavelengths or slots of your choice.

        Parameters
        ----------
        policy : callable
            It is called as ``policy(free, tree, network)`` for each tree of each leg of a new
            session, and returns one of ``free``. That lists the wavelengths or first slots where
            the `LightTree` fits, lowest first, and is never empty.

        Examples
        --------
        >>> import networkx as nx
        >>> ALGORITHMS["last-fit"] = ALGORITHMS["hslt"].with_slots(lambda free, *_: free[-1])
        >>> line = OpticalNetwork.from_graph(nx.path_graph(3), wavelengths=8)
        >>> route(line, "0", ["2"], "last-fit").trees[0].wavelength
        8
        >>> del ALGORITHMS["last-fit"]
        """
        return replace(self, slot_policy=policy)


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
    "ksp-ff-hops": Algorithm(ksp_ff_hops, slow=True, stored_paths=True),
    "ff-ksp": Algorithm(ff_ksp, km_metric=True, slow=True, stored_paths=True),
}
_BUILT_IN = frozenset(ALGORITHMS.values())


def find_algorithm(name: str) -> Algorithm:
    if name not in ALGORITHMS:
        raise InvalidInput(f"unknown algorithm {name!r}; choose from {', '.join(ALGORITHMS)}")
    if not isinstance(ALGORITHMS[name], Algorithm):
        raise InvalidInput(
            f"ALGORITHMS[{name!r}] must be an Algorithm; wrap a routing function in "
            "Algorithm(...), or give a slot policy to with_slots"
        )
    return ALGORITHMS[name]


@with_limit_keywords
def route(
    network: OpticalNetwork,
    source: Demand | str | None = None,
    destinations: Iterable[str] | None = None,
    algorithm: str = "hslt",
    *,
    demand: Demand | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    **options: Any,
) -> LightForest:
    """The light-forest that serves every destination, on channels that are free now.

    Call it as `route(network, demand, algorithm)`, or with a source, destinations and limits in
    place of the demand. It changes nothing: `OpticalNetwork.reserve` takes the channels.

    Parameters
    ----------
    network : OpticalNetwork
        With what is in use, and its faults.
    source : Demand or str
        A whole demand, or the node where the light starts.
    destinations : iterable of str, optional
        With a source, the nodes that are to receive the light.
    algorithm : str
        A name in `ALGORITHMS`.
    demand : Demand, optional
        The demand, if it is given by name.
    time_limit : float
        The seconds that `exact`, `ksp-ff` and its variants may search.
    **options
        The fields of `Limits`, which explains them: ``metric``, ``max_hops``, ``max_km``, ``mode``,
        ``min_gsnr_db``, ``margin_db``, ``gbps``, ``paths``, ``protection`` and ``node_disjoint``.
        Beside a demand, each replaces the demand's own.

    Raises
    ------
    Blocked
        If some destination cannot be served now. Its `causes` say why.
    InvalidInput
        If a node or the algorithm is unknown, or the algorithm cannot honour the limits.
    WrongAnswer
        If the algorithm is a plug-in, and its answer could not be lit as it was asked for.

    Examples
    --------
    >>> import networkx as nx
    >>> ring = OpticalNetwork.from_graph(nx.cycle_graph(6))
    >>> route(ring, "0", ["2", "4"], max_hops=2).cost
    4
    >>> route(ring, Demand("0", ["3"], Limits(protection="1+1")), "hslt-plus").total_cost
    6
    """
    if isinstance(source, Demand) and demand is None:
        demand, source = source, None
        if isinstance(destinations, str) and algorithm == "hslt":  # it is in the third place
            algorithm, destinations = destinations, None
    if demand is None and source is not None and destinations is not None:
        demand = Demand(str(source), destinations, Limits(**options) if options else None)
    elif not isinstance(demand, Demand) or source is not None or destinations is not None:
        raise InvalidInput("route takes a Demand, or else a source and destinations")
    elif options:
        demand = replace(demand, limits=replace(demand.limits, **options))
    return route_demand(network, demand, algorithm, time_limit)


def route_demand(
    network: OpticalNetwork,
    demand: Demand,
    algorithm: str = "hslt",
    time_limit: float = DEFAULT_TIME_LIMIT,
    pause: Pause = no_pause,
) -> LightForest:
    """As `route`."""
    find_algorithm(algorithm)
    request = Request.of(network, demand, time_limit, pause)
    require_able(algorithm, request)
    return forest_of(algorithm, request, *answer(request, algorithm))


def forest_of(algorithm: str, request: Request, solution: Solution, why: Reasons) -> LightForest:
    legs = finished(by_leg(request, solution.trees))
    return request.forest(algorithm, legs, ALGORITHMS[algorithm].hierarchy, solution.proven, why)


def answer(request: Request, algorithm: str) -> tuple[Solution, Reasons]:
    """The trees that may be lit, and why some destinations have only one leg of two."""
    chosen = ALGORITHMS[algorithm]
    try:
        solution = solve(request, chosen)
    except InvalidForest as rule:
        raise wrong_answer(algorithm, request.demand, rule) from None
    if request.limits.protection is None:
        return solution, {}
    why: Reasons = {}
    if sum([len(draft.taps) for draft in solution.trees]) < 2 * len(request.destinations):
        legs = finished(by_leg(request, solution.trees))
        why = why_unprotected(Legs(request, request.free, legs, chosen.hierarchy))
        require_protection(request, why)
    return solution, why


@contextmanager
def naming_crashes(algorithm: str, demand: Demand) -> Iterator[None]:
    """For studies: a plug-in's own error becomes one line, with the request that it failed on."""
    try:
        yield
    except (Blocked, InvalidInput):
        raise
    except Exception as error:
        if find_algorithm(algorithm).is_plugin:
            raise crash(algorithm, demand, error) from error
        raise


def require_able(algorithm: str, request: Request) -> None:
    """Raise InvalidInput unless the algorithm can honour the request's limits and grid."""
    chosen, flexible = find_algorithm(algorithm), request.network.grid.flexible
    if not chosen.reach_limit and request.limited:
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
    """The trees of every leg, with their wavelengths and modes. Some may lack a second leg."""
    if not request.destinations:
        return Solution([])
    request.require_known_figures()
    if not algorithm.is_plugin:
        return _placed(request, algorithm)
    with network_unchanged(request):
        return _placed(request, algorithm)


def _placed(request: Request, algorithm: Algorithm) -> Solution:
    if request.limits.protection is None:
        solution, _ = _working_leg(request, algorithm)
    else:
        solution = _both_legs(request, algorithm)
    if algorithm.slot_policy:
        apply_policy(algorithm.slot_policy, solution.trees)
    return solution


def _both_legs(request: Request, algorithm: Algorithm) -> Solution:
    if algorithm.both_legs:
        legs, proven = algorithm.both_legs(request)
        if algorithm.is_plugin:
            check_trees(request, legs.all_drafts, algorithm.hierarchy)
        return Solution(legs.all_drafts, proven)
    working, placed = _working_leg(request, algorithm)
    # A restart would replace the slots that a plug-in chose.
    may_restart = not placed or algorithm.slot_policy is not None
    return Solution(protect(request, working.trees, algorithm.hierarchy, may_restart).all_drafts)


def _working_leg(request: Request, algorithm: Algorithm) -> tuple[Solution, bool]:
    """And whether a plug-in chose any slot."""
    try:
        return _fitted(request, algorithm, request)
    except TooFar:
        if not algorithm.reach_limit:
            raise
        return _fitted(request, algorithm, request.sending(request.farthest))


def _fitted(request: Request, algorithm: Algorithm, asking: Request) -> tuple[Solution, bool]:
    solution = algorithm.solve(asking)
    if not algorithm.is_plugin:
        first_fit(request, solution.trees)
        return solution, False
    solution = well_formed(solution)
    placed = any(draft.wavelength for draft in solution.trees)
    first_fit(request, solution.trees)
    check_trees(request, solution.trees, algorithm.hierarchy)
    return solution, placed
