"""`hslt-plus` with protection. The best single forest may leave no room for a second."""

from collections.abc import Callable
from functools import cache
from itertools import islice

from optical_model.algorithms.hslt_plus import hslt_plus
from optical_model.algorithms.hslt_plus.leg_annealing import LegAnnealing
from optical_model.algorithms.hslt_plus.two_legs import TwoLegs
from optical_model.assignment.first_fit import first_fit_legs
from optical_model.assignment.trials import reaching
from optical_model.draft import Draft
from optical_model.errors import Blocked
from optical_model.grafting import Legs, finished
from optical_model.legs import BACKUP
from optical_model.protection import protect
from optical_model.request import Request
from optical_model.spectrum.masks import distinct_wavelengths, run_of, starts, usable_arcs

_RUNS = 12  # wavelengths, or runs of slots, that its trees may take
_STEPS_PER_NODE, _MOST_STEPS = 8, 5000  # in a round, for each of up to five destinations
_ROUNDS, _MOST_ROUNDS = 2, 12  # it goes on while there may be a tree to save


def hslt_plus_protected(request: Request) -> tuple[Legs, bool | None]:
    """Anneal both legs together, each tree on spectrum of its own.

    Unless that ends on two trees, the best single forest with a backup grown beside it competes.
    """

    @cache
    def in_turn() -> Legs:
        return protect(request, hslt_plus(request).trees)

    annealed = (_anneal(request, request.sending(each), in_turn) for each in request.signals)
    found = list(islice(filter(None, annealed), 1))  # with the narrowest signal that will do
    if found and found[0].rank()[:4] == (0, 0, 0, 2):
        return found[0], None
    try:
        found.insert(0, in_turn())
    except Blocked:
        if not found:
            raise
    return min(found, key=Legs.rank), None


def _anneal(request: Request, sent: Request, in_turn: Callable[[], Legs]) -> Legs | None:
    """With the one signal that is `sent`. None if that leaves someone dark, or is of no use."""
    runs, flexible = _freest_runs(sent), request.network.grid.flexible
    if not runs:
        return None
    two = TwoLegs(sent, [usable_arcs(sent.free, first, sent.signal.slots) for first in runs])
    search = LegAnnealing(two, few_trees=not flexible, pause=request.pause)
    size = len(request.network.nodes) + 2 * len(request.destinations)
    search.run(4 * size)
    if search.lacking:
        if sent.signal != request.signals[-1]:  # a wider signal reaches farther
            return None
        empty = Legs(request, request.free)
        hopeless = [node for node in in_turn().with_paths(1) if not empty.first_of_two(node)]
        if hopeless and request.limits.least_legs > 1:
            return None
        search.excuse(hopeless)
    steps = min(_MOST_STEPS, _STEPS_PER_NODE * size * min(5, len(request.destinations)))
    for done in range(1, _MOST_ROUNDS + 1):
        search.run(steps)
        if done >= _ROUNDS and not search.lacking and (search.trees <= 2 or flexible):
            break
    legs = _legs(request, sent, two, runs)
    return legs if legs.works_for_all else None


def _freest_runs(request: Request) -> list[int]:
    """The first slots of runs that do not overlap: those that lead to most destinations first."""
    width = request.signal.slots
    masks = [starts(mask, width) for mask in request.free]
    leading = reaching(request, masks)
    useful = 0
    for node in request.destinations:
        useful |= leading[node]

    def lack(group: list[int]) -> tuple[int, int]:
        reached = sum(leading[node] >> group[0] & 1 for node in request.destinations)
        return -reached, -sum(mask >> group[0] & 1 for mask in masks)

    runs, taken = [], 0
    for group in sorted(distinct_wavelengths(masks, useful), key=lack):
        for first in group:
            if not taken & run_of(first, width):
                taken |= run_of(first, width)
                runs.append(first)
                if len(runs) == _RUNS:
                    return runs
    return runs


def _legs(request: Request, sent: Request, two: TwoLegs, runs: list[int]) -> Legs:
    legs: list[list[Draft]] = [[], []]
    for tree, first in enumerate(runs):
        if wanted := two.served(tree):
            draft = Draft(sent, first)
            for step in two.steps(tree):
                draft.attach([step], wanted)
            draft.signal = draft.narrowest() or draft.signal
            legs[two.leg(tree)].append(draft)
    if sum(len(draft.taps) for draft in legs[BACKUP]) == len(request.destinations):
        legs.sort(key=lambda drafts: sum(draft.cost() for draft in drafts))
    first_fit_legs(request, legs)  # or else they stay where the search had them
    return Legs(request, request.free, finished(legs))
