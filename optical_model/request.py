"""A multicast request, checked and put in the terms that the algorithms use."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

from optical_model.budget import Budget
from optical_model.errors import Blocked, InvalidInput
from optical_model.network import OpticalNetwork
from optical_model.path_search import PathSearch

DEFAULT_TIME_LIMIT = 10.0
SOURCE_AVOIDED = "the source's switch is not connected, or refuses flows"
AVOIDED = "its switch is not connected, or refuses flows"
_KM_TOLERANCE = 1e-6  # sums of floats must not miss a limit that they equal


class Request(NamedTuple):
    """Nodes are indices into `network.graph`. A limit that was not given is infinite."""

    network: OpticalNetwork
    source: int
    destinations: tuple[int, ...]
    by_km: bool = False
    max_hops: float = math.inf
    max_km: float = math.inf
    time_limit: float = DEFAULT_TIME_LIMIT
    min_gsnr_db: float | None = None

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
        *,
        mode: str | None = None,
        min_gsnr_db: float | None = None,
        margin_db: float | None = None,
    ) -> Request:
        names = dict.fromkeys(destinations)
        network.require(source, *names)
        if source in names:
            raise InvalidInput(f"{source} is the source, so it cannot be a destination")
        if metric not in ("hops", "km"):
            raise InvalidInput(f"the metric is 'hops' or 'km', not {metric!r}")
        for name, limit in (("max_hops", max_hops), ("max_km", max_km), ("time_limit", time_limit)):
            if limit is not None and not limit > 0:
                raise InvalidInput(f"{name} must be above 0, not {limit}")
        index = network.graph.node_index
        return cls(
            network,
            index[source],
            tuple(index[name] for name in names),
            metric == "km",
            math.inf if max_hops is None else max_hops,
            math.inf if max_km is None else max_km + _KM_TOLERANCE,
            time_limit,
            network.optics.threshold(mode, min_gsnr_db, margin_db),
        )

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
        return self.by_km or self.max_km < math.inf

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
            elif node not in hops:
                reason = "no working fibres lead there"
            elif any(spent.get(node, math.inf) > limit for spent, limit in least):
                reason = "it is beyond the reach limit"
            elif self.min_gsnr_db is not None:
                reason = _too_noisy(quietest.get(node), self.min_gsnr_db, otherwise)
            else:
                reason = otherwise
            reasons[graph.names[node]] = reason
        return Blocked(reasons)

    def best_gsnr_db(self) -> dict[int, float]:
        """At each node, by the quietest working path, whatever wavelengths are free."""
        network = self.network
        weights = network.graph.cheapest(self.source, network.noise).distance
        return {node: network.optics.gsnr_db(weight) for node, weight in weights.items()}

    def _distance_budgets(self) -> list[Budget]:
        graph = self.network.graph
        every = (Budget(self.max_hops, graph.arc_hops), Budget(self.max_km, graph.arc_km))
        return [budget for budget in every if budget.limit < math.inf]


def _too_noisy(best: float | None, needed: float, otherwise: str) -> str:
    if best is None:
        return f"no path there has a known GSNR, and {needed:g} dB is needed"
    if best < needed:
        # Rounded down, so that it never reads as enough.
        best = math.floor(best * 10) / 10
        return f"it is too noisy: the best GSNR is {best:.1f} dB, and {needed:g} dB is needed"
    return f"{otherwise} (the quietest path has a GSNR of {best:.1f} dB; {needed:g} dB is needed)"
