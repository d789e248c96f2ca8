"""Two legs of given numbers of trees as a CP-SAT model."""

import time
from collections import defaultdict
from itertools import combinations, product
from typing import Any

from ortools.sat.python import cp_model

from optical_model.algorithms.exact.integer_program import Tree, cheapest, share_out
from optical_model.draft import Draft
from optical_model.plant.graph import Step
from optical_model.request import Request
from optical_model.spectrum.masks import distinct_wavelengths

Way = dict[Step, Any]  # 1 for each step of one path


def solve(
    request: Request,
    protected: tuple[int, ...],
    counts: tuple[int, int],
    rival: list[Draft],
    deadline: float,
) -> tuple[list[list[Draft]], bool]:
    """The cheapest legs that beat any `rival`, or none, and whether that is proven."""
    groups = _choices(request.free, sum(counts))
    model = cp_model.CpModel()
    legs: list[list[Tree]] = []
    for asked, count in zip(
        (request, request._replace(destinations=protected)), counts, strict=True
    ):
        legs.append([Tree(model, asked, groups) for _ in range(count)])
        share_out(model, legs[-1])
    for index, group in enumerate(groups):
        if len(group) == 1:
            _share_wavelength(model, request, legs, index)
    for node in protected:
        if time.monotonic() > deadline:
            return [], False
        working, backup = (_way(model, request, trees, node) for trees in legs)
        _keep_apart(model, request, working, backup, node)
    drafts, proven = cheapest(model, request, legs[0] + legs[1], groups, rival, deadline)
    found = [drafts[: counts[0]], drafts[counts[0] :]] if drafts else []
    return [[draft for draft in leg if draft.taps] for leg in found], proven


def _choices(free: list[int], trees: int) -> list[list[int]]:
    """Like wavelengths are one choice if there is one for each tree, and otherwise one each."""
    choices = []
    for group in distinct_wavelengths(free, (1 << max(free).bit_length()) - 2):
        choices += [group] if len(group) >= trees else [[each] for each in group]
    return choices


def _share_wavelength(
    model: cp_model.CpModel, request: Request, legs: list[list[Tree]], index: int
) -> None:
    """Each leg may have one tree on it, if those two share no channel."""
    for trees in legs:
        for one, other in combinations(trees, 2):
            model.add(one.on_group[index] + other.on_group[index] <= 1)
    pairs = request.network.grid.fibre_pairs
    for one, other in product(*legs):
        both = [one.on_group[index], other.on_group[index]]
        for (tail, head, fibre), lit in one.lit.items():
            back = 0 if pairs else other.lit.get((head, tail, fibre), 0)
            model.add(lit + other.lit[tail, head, fibre] + back <= 1).only_enforce_if(both)


def _way(model: cp_model.CpModel, request: Request, trees: list[Tree], goal: int) -> Way:
    """One unit of flow to the goal, within whichever tree serves it."""
    way: Way = defaultdict(int)
    for tree in trees:
        kept: Any = defaultdict(int)
        for step, lit in tree.lit.items():
            if step[0] != goal:
                taken = model.new_bool_var("")
                model.add(taken <= lit)
                way[step] += taken
                kept[step[0]] -= taken
                kept[step[1]] += taken
        for node in kept.keys() - {request.source}:
            model.add(kept[node] == (tree.serves[goal] if node == goal else 0))
    return way


def _keep_apart(
    model: cp_model.CpModel, request: Request, working: Way, backup: Way, goal: int
) -> None:
    fibres = request.network.graph.fibres
    # What the two paths may use once between them.
    once: defaultdict[tuple[str, int], list[Any]] = defaultdict(list)
    exposed: dict[str, Any] = {}  # by risk: whether it is the working path that has it
    for step in working:
        _, head, fibre = step
        once["fibre", fibre] += [working[step], backup[step]]
        if request.limits.node_disjoint and head != goal:
            once["node", head] += [working[step], backup[step]]
        for risk in fibres[fibre].risks:
            if risk not in exposed:
                exposed[risk] = model.new_bool_var("")
            model.add(working[step] <= exposed[risk])
            model.add(backup[step] <= 1 - exposed[risk])
    for uses in once.values():
        model.add(sum(uses) <= 1)
