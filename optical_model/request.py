"""A demand, checked and put in the terms that the algorithms use."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from optical_model.demand import Demand, Limits
from optical_model.errors import Blocked, InvalidInput
from optical_model.figures import above_zero
from optical_model.light.forest import LightForest, LightTree
from optical_model.light.quality import gsnr_at_destinations
from optical_model.network import OpticalNetwork
from optical_model.plant.graph import Step
from optical_model.search.budget import Budget
from optical_model.search.paths import PathSearch

DEFAULT_TIME_LIMIT = 10.0
SOURCE_AVOIDED = "the source's switch is not connected, or refuses flows"
AVOIDED = "its switch is not connected, or refuses flows"
NO_FREE_PATH = "no wavelength is free on any path there"
_KM_TOLERANCE = 1e-6  # sums of floats must not miss a limit that they equal


class Request(NamedTuple):
    """Nodes are indices into `network.graph`, which has only the fibres that may be used."""

    network: OpticalNetwork
    source: int
    destinations: tuple[int, ...]
    limits: Limits = Limits()
    time_limit: float = DEFAULT_TIME_LIMIT

    @classmethod
    def of(
        cls, network: OpticalNetwork, demand: Demand, time_limit: float = DEFAULT_TIME_LIMIT
    ) -> Request:
        """Raises InvalidInput if the demand makes no sense on this network."""
        source, names = demand.source, dict.fromkeys(demand.destinations)
        network.require(source, *names)
        if source in names:
            raise InvalidInput(f"{source} is the source, so it cannot be a destination")
        index = network.graph.node_index
        request = cls(
            network,
            index[source],
            tuple(index[name] for name in names),
            demand.limits.on(network.plant),
            above_zero(time_limit, "time_limit"),
        )
        return request._replace(network=network.measured_only()) if request.needs_km else request

    @classmethod
    def checked(
        cls,
        network: OpticalNetwork,
        source: str,
        destinations: Iterable[str],
        metric: str = "hops",
        max_hops: int | None = None,
        max_km: float | None = None,
        time_limit: float = DEFAULT_TIME_LIMIT,
        **others: Any,
    ) -> Request:
        """The same, from the arguments of `route`."""
        limits = Limits(metric, max_hops, max_km, **others)
        return cls.of(network, Demand(source, destinations, limits), time_limit)

    @property
    def by_km(self) -> bool:
        return self.limits.metric == "km"

    @property
    def max_hops(self) -> float:
        """Infinite if it was not given, as `max_km` is."""
        return self.limits.max_hops or math.inf

    @property
    def max_km(self) -> float:
        return (self.limits.max_km or math.inf) + _KM_TOLERANCE

    @property
    def min_gsnr_db(self) -> float | None:
        return self.limits.min_gsnr_db

    @property
    def free(self) -> list[int]:
        """For each arc, the mask of wavelengths that are free in its direction."""
        return self.network.occupancy.free

    @property
    def budgets(self) -> list[Budget]:
        """The reach limits that were given."""
        budgets = self._distance_budgets()
        if self.min_gsnr_db is not None:
            budgets.append(Budget(self.network.optics.budget(self.min_gsnr_db), self.network.noise))
        return budgets

    @property
    def limited(self) -> bool:
        return bool(self.budgets)

    @property
    def needs_km(self) -> bool:
        return self.by_km or self.limits.max_km is not None

    def forest(
        self,
        algorithm: str,
        trees: tuple[LightTree, ...],
        hierarchy: bool = False,
        proven: bool | None = None,
    ) -> LightForest:
        """These trees as the answer, with their GSNR and the limits that a forest keeps."""
        names = self.network.graph.names
        return LightForest(
            names[self.source],
            tuple([names[node] for node in self.destinations]),
            algorithm,
            trees,
            hierarchy,
            proven,
            gsnr_at_destinations(self.network.plant, trees),
            self.limits.min_gsnr_db,
        )

    def cost(self, path: list[Step]) -> float:
        """In the request's metric."""
        km = self.network.graph.km
        return sum(km[fibre] for _, _, fibre in path) if self.by_km else len(path)

    def path_search(self) -> PathSearch:
        return PathSearch(self.network.graph, self.by_km, self.budgets)

    def blocked(self, destinations: Iterable[int], otherwise: str) -> Blocked:
        """The error for unserved destinations: `otherwise`, unless the topology is to blame."""
        graph = self.network.graph
        hops = graph.shortest_paths(self.source).distance
        least = [
            (graph.cheapest(self.source, b.costs).distance, b.limit)
            for b in self._distance_budgets()
        ]
        quietest = {} if self.min_gsnr_db is None else self.best_gsnr_db()
        reasons = {}
        for node in sorted(destinations):
            if graph.names[self.source] in graph.frozen:
                reason = SOURCE_AVOIDED
            elif graph.names[node] in graph.frozen:
                reason = AVOIDED
            elif node not in graph.whole.shortest_paths(self.source).distance:
                reason = "no working fibres lead there"
            elif node not in hops:
                reason = "every way there has a fibre of unknown length"
            elif any(spent.get(node, math.inf) > limit for spent, limit in least):
                reason = "it is beyond the reach limit"
            elif self.min_gsnr_db is not None:
                reason = _too_noisy(quietest.get(node), self.min_gsnr_db, otherwise)
            else:
                reason = otherwise
            reasons[graph.names[node]] = reason
        return Blocked(reasons)

    def require_known_figures(self) -> None:
        """Raise InvalidInput if every way to a destination lacks a figure that is needed."""
        graph = self.network.graph.whole
        if self.needs_km and graph.unmeasured:
            self._require_a_way(graph.arc_km, "length in km")
        if self.min_gsnr_db is not None and math.inf in self.network.noise:
            self._require_a_way(self.network.noise, "length or GSNR")

    def _require_a_way(self, costs: list[float], figure: str) -> None:
        graph = self.network.graph.whole
        known = graph.cheapest(self.source, costs).distance
        last_step = graph.shortest_paths(self.source).last_step
        for destination in self.destinations:
            if destination in known or destination not in last_step:
                continue
            step = last_step[destination]
            while step[0] not in known:
                step = last_step[step[0]]
            fibre = graph.fibres[step[2]]
            raise InvalidInput(
                f"the fibre from {fibre.a} to {fibre.b} has no known {figure}, "
                f"and no way to {graph.names[destination]} goes without such a fibre"
            )

    def best_gsnr_db(self) -> dict[int, float]:
        """At each node, by the quietest working path, whatever wavelengths are free."""
        network = self.network
        weights = network.graph.cheapest(self.source, network.noise).distance
        return {node: network.optics.gsnr_db(weight) for node, weight in weights.items()}

    def _distance_budgets(self) -> list[Budget]:
        graph = self.network.graph
        budgets = []
        if self.limits.max_hops:
            budgets.append(Budget(self.max_hops, graph.arc_hops))
        if self.limits.max_km:
            budgets.append(Budget(self.max_km, graph.arc_km))
        return budgets


def _too_noisy(best: float | None, needed: float, otherwise: str) -> str:
    if best is None:
        return f"no path there has a known GSNR, and {needed:g} dB is needed"
    if best < needed:
        # Rounded down, so that it never reads as enough.
        best = math.floor(best * 10) / 10
        return f"it is too noisy: the best GSNR is {best:.1f} dB, and {needed:g} dB is needed"
    return f"{otherwise} (the quietest path has a GSNR of {best:.1f} dB; {needed:g} dB is needed)"
