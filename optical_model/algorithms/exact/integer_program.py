"""A light-forest of a given number of trees as a CP-SAT model."""

import time
from collections import Counter
from typing import Any

from ortools.sat.python import cp_model

from optical_model.assignment.trials import reaching
from optical_model.draft import Draft
from optical_model.plant.graph import Step, arc
from optical_model.request import Request
from optical_model.search.budget import Budget
from optical_model.spectrum.masks import distinct_wavelengths

_UNITS_PER_KM = 1000  # lengths are compared to the metre
_FINEST = 10**11  # the solver takes integers only, so a budget is cut into this many units


def solve(
    request: Request, count: int, rival: list[Draft], deadline: float
) -> tuple[list[Draft], bool]:
    """The cheapest forest of `count` trees that beats any `rival`, and whether that is proven.

    No trees with a proof means that no such forest exists.
    """
    free = request.free
    masks = reaching(request, free)
    useful = -1 if count == 1 else 0
    for node in request.destinations:
        useful = useful & masks[node] if count == 1 else useful | masks[node]
    # Wavelengths that are free on the same fibres are one choice, which spares the solver
    # from trying each of them.
    groups = distinct_wavelengths(free, useful)
    if not groups:
        return [], True

    model = cp_model.CpModel()
    trees = []
    for _ in range(count):
        trees.append(Tree(model, request, groups))
        if time.monotonic() > deadline:
            return [], False
    for index, group in enumerate(groups):
        model.add(sum(tree.on_group[index] for tree in trees) <= len(group))
    share_out(model, trees)
    drafts, proven = cheapest(model, request, trees, groups, rival, deadline)
    return [draft for draft in drafts if draft.taps], proven


def share_out(model: cp_model.CpModel, trees: list["Tree"]) -> None:
    """Each destination goes to one of these trees."""
    for position, node in enumerate(trees[0].serves):
        model.add_exactly_one(tree.serves[node] for tree in trees)
        # Trees are interchangeable, so number them by their first destination.
        for tree in trees[position + 1 :]:
            model.add(tree.serves[node] == 0)


def cheapest(
    model: cp_model.CpModel,
    request: Request,
    trees: list["Tree"],
    groups: list[list[int]],
    rival: list[Draft],
    deadline: float,
) -> tuple[list[Draft], bool]:
    """A draft for each tree, or none at all, and whether that is proven."""
    prices = [round(km * _UNITS_PER_KM) if request.by_km else 1 for km in request.network.graph.km]
    cost = sum(prices[fibre] * lit for tree in trees for (_, _, fibre), lit in tree.lit.items())
    if rival:
        model.add(cost < sum(prices[fibre] for draft in rival for fibre in draft.links))
    model.minimize(cost)

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = max(0.0, deadline - time.monotonic())
    solver.parameters.num_workers = 1  # one worker gives the same forest on every run
    solver.parameters.linearization_level = 2
    solver.parameters.catch_sigint_signal = False
    status = solver.solve(model)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return [], status == cp_model.INFEASIBLE

    drafts = []
    taken: Counter[int] = Counter()
    for tree in trees:
        index = next(at for at, chosen in enumerate(tree.on_group) if solver.value(chosen))
        drafts.append(tree.read(solver, groups[index][taken[index] % len(groups[index])]))
        taken[index] += 1
    return drafts, status == cp_model.OPTIMAL


class Tree:
    """The variables and constraints of one light-tree."""

    def __init__(self, model: cp_model.CpModel, request: Request, groups: list[list[int]]) -> None:
        network = request.network
        self._request = request
        self.on_group = [model.new_bool_var("") for _ in groups]
        self.serves = {node: model.new_bool_var("") for node in request.destinations}
        self.lit: dict[Step, Any] = {}
        model.add_exactly_one(self.on_group)

        self._into: list[list[Step]] = [[] for _ in network.splits]
        self._out_of: list[list[Step]] = [[] for _ in network.splits]
        for tail, neighbours in enumerate(network.graph.adjacent):
            for head, fibre in neighbours:
                allowed = [
                    chosen
                    for chosen, group in zip(self.on_group, groups, strict=True)
                    if request.free[arc(tail, head, fibre)] >> group[0] & 1
                ]
                if allowed and head != request.source:
                    step = (tail, head, fibre)
                    self.lit[step] = model.new_bool_var("")
                    model.add(self.lit[step] <= sum(allowed))
                    self._out_of[tail].append(step)
                    self._into[head].append(step)

        self._limit_branching(model)
        self._connect(model)
        for budget in request.budgets:
            self._limit_reach(model, budget)

    def _limit_branching(self, model: cp_model.CpModel) -> None:
        for node, splits in enumerate(self._request.network.splits):
            if node == self._request.source:
                continue
            inputs = sum(self.lit[step] for step in self._into[node])
            outputs = [self.lit[step] for step in self._out_of[node]]
            model.add(inputs <= 1)
            model.add(inputs <= sum(outputs) + self.serves.get(node, 0))
            if not splits:
                model.add(sum(outputs) <= inputs)
            for step in self._out_of[node]:
                back = self.lit.get((step[1], node, step[2]), 0)
                model.add(self.lit[step] + back <= inputs)
            if node in self.serves:
                model.add(self.serves[node] <= inputs)

    def _connect(self, model: cp_model.CpModel) -> None:
        """The source sends each served destination one unit of flow, over lit arcs only."""
        most = len(self.serves)
        flow = {step: model.new_int_var(0, most, "") for step in self.lit}
        for step, lit in self.lit.items():
            model.add(flow[step] <= most * lit)
            model.add(flow[step] >= lit)
        for node, arcs in enumerate(self._into):
            if node != self._request.source:
                kept = sum(flow[step] for step in arcs) - sum(
                    flow[step] for step in self._out_of[node]
                )
                model.add(kept == self.serves.get(node, 0))

    def _limit_reach(self, model: cp_model.CpModel, budget: Budget) -> None:
        costs = {step: budget.costs[arc(*step)] for step in self.lit}
        if sum(costs.values()) <= budget.limit:
            return
        whole = all(cost.is_integer() for cost in costs.values())
        scale = 1 if whole else _FINEST / budget.limit
        limit = int(budget.limit * scale)
        spent = [model.new_int_var(0, limit, "") for _ in self._into]
        for step, lit in self.lit.items():
            tail, head, _ = step
            units = round(min(costs[step] * scale, limit + 1))
            model.add(spent[head] >= spent[tail] + units).only_enforce_if(lit)

    def read(self, solver: cp_model.CpSolver, wavelength: int) -> Draft:
        draft = Draft(self._request, wavelength)
        wanted = {node for node, serves in self.serves.items() if solver.value(serves)}
        queue = [self._request.source]
        for node in queue:
            for step in self._out_of[node]:
                if solver.value(self.lit[step]):
                    draft.attach([step], wanted)
                    queue.append(step[1])
        return draft
