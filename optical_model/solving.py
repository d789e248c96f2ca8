"""Runs one algorithm on one request, and does for it whatever it leaves open.

That is the choice of modes and slots, a second leg, and regenerators.
"""

from contextlib import suppress

from optical_model.algorithms import Solution
from optical_model.algorithms.along_routes import along_routes
from optical_model.algorithms.catalogue import Algorithm
from optical_model.answers import (
    check_served,
    check_trees,
    network_unchanged,
    well_formed,
)
from optical_model.assignment.first_fit import TooFar, first_fit
from optical_model.assignment.policy import apply_policy
from optical_model.draft import Draft
from optical_model.errors import Blocked
from optical_model.grafting import Legs, by_leg, finished
from optical_model.protection import protect
from optical_model.refusals import Reason
from optical_model.request import Request


class ChoosesSlots(Exception):
    """Regenerating a plug-in's light would replace the slots that it chose."""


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
        chosen = _completed if _tries_transparent_first(request, algorithm) else _as_chosen
        return chosen(request, algorithm)
    working, placed = _working_leg(request, algorithm)
    # A restart would replace the slots that a plug-in chose.
    may_restart = not placed or algorithm.slot_policy is not None
    return Solution(protect(request, working.trees, algorithm.hierarchy, may_restart).all_drafts)


def _tries_transparent_first(request: Request, algorithm: Algorithm) -> bool:
    return request.may_regenerate and algorithm.regenerated != algorithm.solve


def _as_chosen(request: Request, algorithm: Algorithm) -> Solution:
    assert algorithm.both_legs
    legs, proven = algorithm.both_legs(request)
    if algorithm.is_plugin:
        check_trees(request, legs.all_drafts, algorithm.hierarchy)
    return Solution(legs.all_drafts, proven)


def _completed(request: Request, algorithm: Algorithm) -> Solution:
    """The algorithm's own two legs, with regenerators for whatever those leave undone."""
    rivals = []
    with suppress(Blocked):
        transparent = _as_chosen(request.transparent(), algorithm)
        trees = finished(by_leg(request, transparent.trees))
        rivals.append(legs := Legs(request, request.free, trees, algorithm.hierarchy))
        if not legs.unprotected():
            return transparent
        legs.complete()
    try:
        working, _ = _working_leg(request, algorithm)
        rivals.append(protect(request, working.trees, algorithm.hierarchy))
    except Blocked:
        if not rivals:
            raise
    return Solution(min(rivals, key=Legs.rank).all_drafts)


def _working_leg(request: Request, algorithm: Algorithm) -> tuple[Solution, bool]:
    """And whether a plug-in chose any slot."""
    if not _tries_transparent_first(request, algorithm):
        return _transparent(request, algorithm)
    with suppress(Blocked):
        return _transparent(request.transparent(), algorithm)
    if not algorithm.regenerated:
        return along_routes(request, _routes(request, algorithm), algorithm.hierarchy), False
    solution = algorithm.regenerated(request)
    if algorithm.is_plugin:
        check_trees(request, well_formed(solution).trees, algorithm.hierarchy)
    return solution, algorithm.is_plugin


def _routes(request: Request, algorithm: Algorithm) -> list[Draft]:
    """Those that it takes if no noise stops the light."""
    try:
        solution = algorithm.solve(request.without_threshold())
    except Blocked as blocked:
        raise Blocked(blocked.refusals | _beyond_transparent(request, blocked)) from None
    if algorithm.is_plugin:
        solution = well_formed(solution)
        check_served(request, solution.trees)
        if any(draft.wavelength for draft in solution.trees):
            raise ChoosesSlots
    return solution.trees


def _beyond_transparent(request: Request, blocked: Blocked) -> dict[str, Reason]:
    """An algorithm that looks for free slots finds none there, but not for want of spectrum."""
    index, diagnosis = request.network.graph.node_index, request.diagnosis()
    lack = request.no_mode("without a regenerator, and the algorithm gave no route for one")
    crowded = (name for name, cause in blocked.causes.items() if cause == "spectrum")
    return {name: lack for name in crowded if name in index and diagnosis.regenerated(index[name])}


def _transparent(request: Request, algorithm: Algorithm) -> tuple[Solution, bool]:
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
