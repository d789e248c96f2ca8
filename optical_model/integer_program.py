"""A light-forest of a given number of trees as a CP-SAT model."""

import math
import time
from collections import Counter
from typing import Any

from ortools.sat.python import cp_model

from optical_model.draft import Draft
from optical_model.graph import Step
from optical_model.request import Request
from optical_model.wavelengths import distinct_wavelengths, reaching

_UNITS_PER_KM = 10**7  # the solver takes integers only


def solve(
    request: Request, count: int, below: int | None, deadline: float
) -> tuple[list[Draft], bool]:
    """The cheapest forest of `count` trees and under `below` channels, and whether that is proven.

    No trees with a proof means that no such forest exists.
    """
    free = request.network.free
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
        trees.append(_Tree(model, request, groups))
        if time.monotonic() > deadline:
            return [], False
    for index, group in enumerate(groups):
        model.add(sum(tree.on_group[index] for tree in trees) <= len(group))
    for position, node in enumerate(request.destinations):
        model.add_exactly_one(tree.serves[node] for tree in trees)
        # Trees are interchangeable, so number them by their first destination.
        for tree in trees[position + 1 :]:
            model.add(tree.serves[node] == 0)
    channels = sum(lit for tree in trees for lit in tree.lit.values())
    if below is not None:
        model.add(channels < below)
    model.minimize(channels)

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
        drafts.append(tree.read(solver, groups[index][taken[index]]))
        taken[index] += 1
    return [draft for draft in drafts if draft.taps], status == cp_model.OPTIMAL


class _Tree:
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
                    if network.free[fibre] >> group[0] & 1
                ]
                if allowed and head != request.source:
                    arc = (tail, head, fibre)
                    self.lit[arc] = model.new_bool_var("")
                    model.add(self.lit[arc] <= sum(allowed))
                    self._out_of[tail].append(arc)
                    self._into[head].append(arc)

        self._limit_branching(model)
        self._connect(model)
        if request.max_hops < math.inf:
            self._limit_reach(model, [1] * len(network.free), int(request.max_hops))
        if request.max_km < sum(network.graph.km):
            lengths = [round(km * _UNITS_PER_KM) for km in network.graph.km]
            self._limit_reach(model, lengths, int(request.max_km * _UNITS_PER_KM))

    def _limit_branching(self, model: cp_model.CpModel) -> None:
        for node, splits in enumerate(self._request.network.splits):
            if node == self._request.source:
                continue
            inputs = sum(self.lit[arc] for arc in self._into[node])
            outputs = [self.lit[arc] for arc in self._out_of[node]]
            model.add(inputs <= 1)
            model.add(inputs <= sum(outputs) + self.serves.get(node, 0))
            if not splits:
                model.add(sum(outputs) <= inputs)
            for arc in self._out_of[node]:
                back = self.lit.get((arc[1], node, arc[2]), 0)
                model.add(self.lit[arc] + back <= inputs)
            if node in self.serves:
                model.add(self.serves[node] <= inputs)

    def _connect(self, model: cp_model.CpModel) -> None:
        """The source sends each served destination one unit of flow, over lit arcs only."""
        most = len(self.serves)
        flow = {arc: model.new_int_var(0, most, "") for arc in self.lit}
        for arc, lit in self.lit.items():
            model.add(flow[arc] <= most * lit)
            model.add(flow[arc] >= lit)
        for node, arcs in enumerate(self._into):
            if node != self._request.source:
                kept = sum(flow[arc] for arc in arcs) - sum(flow[arc] for arc in self._out_of[node])
                model.add(kept == self.serves.get(node, 0))

    def _limit_reach(self, model: cp_model.CpModel, lengths: list[int], limit: int) -> None:
        limit = min(limit, sum(lengths))
        depth = [model.new_int_var(0, limit, "") for _ in self._into]
        for (tail, head, fibre), lit in self.lit.items():
            model.add(depth[head] >= depth[tail] + lengths[fibre]).only_enforce_if(lit)

    def read(self, solver: cp_model.CpSolver, wavelength: int) -> Draft:
        draft = Draft(self._request, wavelength)
        wanted = {node for node, serves in self.serves.items() if solver.value(serves)}
        queue = [self._request.source]
        for node in queue:
            for arc in self._out_of[node]:
                if solver.value(self.lit[arc]):
                    draft.attach([arc], wanted)
                    queue.append(arc[1])
        return draft
