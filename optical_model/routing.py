"""`route`: from a demand to its forest."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from optical_model.algorithms import Solution
from optical_model.algorithms.catalogue import ALGORITHMS as ALGORITHMS
from optical_model.algorithms.catalogue import Algorithm as Algorithm
from optical_model.algorithms.catalogue import find_algorithm as find_algorithm
from optical_model.answers import (
    crash,
    wrong_answer,
)
from optical_model.demand import Demand, Limits, with_limit_keywords
from optical_model.errors import Blocked, InvalidForest, InvalidInput
from optical_model.grafting import Legs, by_leg, finished
from optical_model.light.forest import LightForest
from optical_model.network import OpticalNetwork
from optical_model.refusals import Reasons
from optical_model.request import DEFAULT_TIME_LIMIT, Pause, Request, no_pause
from optical_model.solving import ChoosesSlots, solve
from optical_model.unprotected import require_protection, why_unprotected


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
    except ChoosesSlots:
        raise InvalidInput(
            f"{algorithm} chooses its own slots, so its light cannot be regenerated; "
            "let it leave them open, and give a policy to with_slots"
        ) from None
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
