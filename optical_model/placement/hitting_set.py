"""The fewest sites that meet every cut. Sets of nodes are bit masks.

There are far too many cuts to list. So a solver finds the fewest sites for the cuts that are known,
which is a lower bound. Completing those sites gives an answer, and shows more cuts. So does taking
a few sites from the best answer, and completing the rest.
"""

import math
import random
import time
from collections import Counter
from importlib.util import find_spec

from optical_model.placement.reachability import Reachability
from optical_model.spectrum.masks import mask_of, members

_SHAKES = 30  # between two runs of the solver
_DROPPED = 4  # the most sites that one of those takes away


def fewest(reachability: Reachability, deadline: float) -> tuple[int, int, bool]:
    """The best sites that were found, a lower bound on their number, and whether Ctrl-C came."""
    rng, cuts = random.Random(1), set[int]()
    best = _completed(reachability, 0, cuts)
    bound, effort = _disjoint(cuts), 5.0

    def may_improve() -> bool:
        return bound < best.bit_count() and time.monotonic() < deadline

    def try_from(sites: int) -> int:
        return min(_completed(reachability, sites, cuts), best, key=int.bit_count)

    try:
        while may_improve():
            for _ in range(_SHAKES):
                if may_improve():
                    dropped = rng.choices(list(members(best)), k=_DROPPED)
                    best = try_from(best & ~mask_of(dropped))
            if not (may_improve() and find_spec("ortools")):
                break
            sites, bound = _solved(cuts, range(bound, best.bit_count()), effort, deadline)
            if sites is None or sites.bit_count() > bound:
                effort *= 2
            if sites is not None:
                best = try_from(sites)
    except KeyboardInterrupt:
        return best, bound, True
    return best, bound, False


def _completed(reachability: Reachability, sites: int, cuts: set[int]) -> int:
    """With more sites until they suffice, and then without any that can go. `cuts` grows."""
    order = list(members(sites))
    while unmet := reachability.cuts(sites):
        cuts |= unmet
        ((site, _),) = Counter(node for cut in sorted(unmet) for node in members(cut)).most_common(
            1
        )
        sites |= 1 << site
        order.append(site)
    for site in order:
        if unmet := reachability.cuts(sites & ~(1 << site)):
            cuts |= unmet
        else:
            sites &= ~(1 << site)
    return sites


def _disjoint(cuts: set[int]) -> int:
    """How many of the cuts share no node, and so need a site each."""
    count = taken = 0
    for cut in _smallest_first(cuts):
        if not cut & taken:
            count, taken = count + 1, taken | cut
    return count


def _solved(
    cuts: set[int], counts: range, effort: float, deadline: float
) -> tuple[int | None, int]:
    """Sites that meet these cuts, if it finds one of these `counts`, and the new lower bound."""
    from ortools.sat.python import cp_model  # importing it takes half a second

    model = cp_model.CpModel()
    candidates = sorted({node for cut in cuts for node in members(cut)})
    is_site = {node: model.new_bool_var("") for node in candidates}
    for cut in _smallest_first(cuts):
        model.add_bool_or([is_site[node] for node in members(cut)])
    model.add_linear_constraint(sum(is_site.values()), counts[0], counts[-1])
    model.minimize(sum(is_site.values()))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = max(0.001, deadline - time.monotonic())
    solver.parameters.max_deterministic_time = effort
    solver.parameters.num_workers = 1  # so that a run repeats
    solver.parameters.linearization_level = 2  # its bounds come from the linear program
    solver.parameters.catch_sigint_signal = False
    status = solver.solve(model)
    if status == cp_model.INFEASIBLE:
        return None, counts.stop
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None, counts.start
    sites = mask_of(node for node in candidates if solver.value(is_site[node]))
    return sites, max(counts.start, math.ceil(solver.best_objective_bound - 1e-6))


def _smallest_first(cuts: set[int]) -> list[int]:
    return sorted(cuts, key=lambda cut: (cut.bit_count(), cut))
