"""Routing for studies that offer millions of requests, and never look at a forest."""

from dataclasses import replace

from optical_model.demand import ONE_PLUS_ONE, Demand, Limits
from optical_model.draft import Draft
from optical_model.errors import Blocked
from optical_model.network import OpticalNetwork
from optical_model.request import Request
from optical_model.routing import find_algorithm, require_able, solve, solve_protected
from optical_model.spectrum.masks import run_of

Holding = list[tuple[list[int], int]]  # for each tree, its arcs and the mask of its run


class BulkRouter:
    """It takes the channels that `route` and `reserve` would, without names, checks or owners."""

    def __init__(self, network: OpticalNetwork, algorithm: str, limits: Limits) -> None:
        self._network, self._limits = network, limits
        self._name, self._algorithm = algorithm, find_algorithm(algorithm)
        self._patterns: dict[float | None, Request] = {}  # by rate

    def admit(self, members: list[int], gbps: float | None = None) -> Holding:
        """Light a session from its first member. The result is empty if it is blocked."""
        like = self._patterns.get(gbps) or self._pattern(gbps)
        request = Request(
            like.network, members[0], tuple(members[1:]), like.limits, like.time_limit, like.signals
        )
        try:
            trees = self._solve(request)
        except Blocked:
            return []
        holding = [(tree.arcs(), run_of(tree.wavelength, tree.signal.slots)) for tree in trees]
        self._flip(holding)
        return holding

    def release(self, holding: Holding) -> None:
        self._flip(holding)

    def _solve(self, request: Request) -> list[Draft]:
        if not request.limits.protection:
            return solve(request, self._algorithm).trees
        legs, _ = solve_protected(request, self._algorithm)
        is_refused = request.limits.protection == ONE_PLUS_ONE and legs.with_paths(1)
        return [] if is_refused else legs.all_drafts

    def _flip(self, holding: Holding) -> None:
        occupancy = self._network.occupancy
        for arcs, run in holding:
            occupancy.flip(arcs, run)

    def _pattern(self, gbps: float | None) -> Request:
        limits = self._limits if gbps is None else replace(self._limits, gbps=gbps)
        request = Request.of(self._network, Demand(self._network.graph.names[0], (), limits))
        require_able(self._name, request)
        self._patterns[gbps] = request
        return request
