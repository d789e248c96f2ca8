"""Routing for studies that offer millions of requests, and seldom look at a forest."""

from collections.abc import Callable, Sequence, Set
from dataclasses import replace
from functools import lru_cache, partial

from optical_model.algorithms import Solution
from optical_model.algorithms.ksp_ff import UNICAST, Fit, solution_of
from optical_model.answers import crash
from optical_model.demand import Demand, Limits
from optical_model.diagnosis import CauseOnly
from optical_model.draft import Draft
from optical_model.errors import Blocked, InvalidInput
from optical_model.light.forest import LightForest
from optical_model.network import OpticalNetwork
from optical_model.pause import Pause
from optical_model.plant import Channel, Pool
from optical_model.plant.transceivers import Signal
from optical_model.refusals import Cause, Reason, Reasons, main_cause
from optical_model.request import Request
from optical_model.routing import answer, find_algorithm, forest_of, require_able
from optical_model.spectrum.masks import run_of

Runs = list[tuple[list[int], int]]  # for each tree, its arcs and the mask of its run

_MOST_KEPT = 1000  # rates and diagnoses; a trace may have another rate in every row
_MOST_GRAPHS = 64  # each has its own stored paths, which take long to find


class Light:
    """What one session has taken. Its `forest` is made only if it is asked for."""

    def __init__(
        self,
        runs: Runs,
        make_forest: Callable[[], LightForest],
        regenerators: Sequence[Channel] = (),
    ) -> None:
        self.runs, self._make_forest, self.regenerators = runs, make_forest, regenerators
        self._forest: LightForest | None = None
        self.spectrum = 0  # slots times fibres
        for arcs, run in runs:
            self.spectrum += len(arcs) * run.bit_count()

    @staticmethod
    def of(network: OpticalNetwork, forest: LightForest) -> "Light":
        arc_of = network.graph.arc_of
        runs = [
            ([arc_of(*link[:3]) for link in tree.links], run_of(tree.wavelength, tree.slots))
            for tree in forest.all_trees
        ]
        held = network.resources(forest) if forest.pool_channels else ()
        return Light(runs, lambda: forest, sorted([at for at in held if isinstance(at.lane, Pool)]))

    @staticmethod
    def of_drafts(drafts: list[Draft], make_forest: Callable[[], LightForest]) -> "Light":
        runs, regenerators = [], []
        for each in drafts:
            runs.append((each.arcs(), run_of(each.wavelength, each.signal.slots)))
            if each.parent:
                pool = Pool(each.request.network.graph.names[each.root])
                regenerators.append(Channel(pool, each.regenerator))
        return Light(runs, make_forest, regenerators)

    @property
    def forest(self) -> LightForest:
        self._forest = self._forest or self._make_forest()
        return self._forest


class BulkRouter:
    """It takes the channels that `route` and `reserve` would, without names or owners."""

    def __init__(self, network: OpticalNetwork, algorithm: str, limits: Limits) -> None:
        self.network, self.algorithm = network, algorithm
        chosen = find_algorithm(algorithm)
        self._limits, self._is_plugin = limits, chosen.is_plugin
        is_plain = not (chosen.is_plugin or limits.protection or network.graph.unmeasured)
        self._unicast = UNICAST.get(chosen.solve) if is_plain and not network.plant.sites else None
        self._whole = network.graph
        self._graph_without = lru_cache(_MOST_GRAPHS)(self._whole.without)
        self._forget()

    def request(self, members: Sequence[int], gbps: float | None = None) -> Request:
        """From the first member to the others."""
        like = self._patterns.get(gbps) or self._pattern(gbps)
        # Request(...) would take three times as long.
        return tuple.__new__(Request, (like[0], members[0], tuple(members[1:]), *like[3:]))

    def admit(self, request: Request) -> Light | Cause:
        """Light it, or say why not."""
        if self._unicast and len(request.destinations) == 1:
            return self._light_path(request, self._unicast.fit(request))
        try:
            solution, why = answer(request, self.algorithm)
        except Blocked as blocked:
            return main_cause(blocked.causes.values())
        except Exception as error:
            if self._is_plugin and not isinstance(error, InvalidInput):
                raise crash(self.algorithm, request.demand, error) from error
            raise
        return self.light(request, solution, why)

    def light(self, request: Request, solution: Solution, why_unprotected: Reasons) -> Light:
        forest = partial(forest_of, self.algorithm, request, solution, why_unprotected)
        return self.take(Light.of_drafts(solution.trees, forest))

    def take(self, light: Light) -> Light:
        for arcs, run in light.runs:
            self.network.occupancy.take(arcs, run)
        if light.regenerators:
            self.network.occupancy.mark(light.regenerators, free=False)
        return light

    def release(self, light: Light) -> None:
        for arcs, run in light.runs:
            self.network.occupancy.give_back(arcs, run)
        if light.regenerators:
            self.network.occupancy.mark(light.regenerators, free=True)

    def set_cuts(self, fibres: Set[str]) -> None:
        """These are cut now, besides the faults that the network came with."""
        self.network.graph = self._graph_without(frozenset(fibres)) if fibres else self._whole
        self._forget()

    def _light_path(self, request: Request, fit: Fit | Reason) -> Light | Cause:
        if isinstance(fit, str):
            return fit.cause
        first, path, signal = fit
        runs = [(path.arcs, run_of(first, signal.slots))]
        return self.take(Light(runs, partial(_lightpath_forest, self.algorithm, request, fit)))

    def _forget(self) -> None:
        self._patterns: dict[float | None, Request] = {}  # by rate
        self._diagnoses: dict[tuple[object, ...], CauseOnly] = {}

    def _pattern(self, gbps: float | None) -> Request:
        if len(self._patterns) >= _MOST_KEPT:
            self._patterns.clear()
        limits = self._limits if gbps is None else replace(self._limits, gbps=gbps)
        request = Request.of(self.network, Demand(self._whole.names[0], (), limits))
        require_able(self.algorithm, request)
        self._patterns[gbps] = request._replace(diagnosed_by=self._diagnosis)
        return self._patterns[gbps]

    def _diagnosis(
        self,
        network: OpticalNetwork,
        source: int,
        limits: Limits,
        signals: tuple[Signal, ...],
        pause: Pause,
    ) -> CauseOnly:
        if (source, signals) not in self._diagnoses:
            if len(self._diagnoses) >= _MOST_KEPT:
                self._diagnoses.clear()
            self._diagnoses[source, signals] = CauseOnly(network, source, limits, signals, pause)
        return self._diagnoses[source, signals]


def _lightpath_forest(algorithm: str, request: Request, fit: Fit) -> LightForest:
    return forest_of(algorithm, request, solution_of(request, fit), {})
