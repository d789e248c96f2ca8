"""A multicast request, checked and put in the terms that the algorithms use."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

from optical_model.budget import Budget
from optical_model.errors import Blocked, InvalidInput
from optical_model.network import OpticalNetwork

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

    @classmethod
    def checked(
        cls,
        network: OpticalNetwork,
        source: str,
        destinations: Iterable[str],
        metric: str,
        max_hops: int | None,
        max_km: float | None,
        time_limit: float = DEFAULT_TIME_LIMIT,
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
        )

    @property
    def budgets(self) -> list[Budget]:
        """The reach limits that were given."""
        graph = self.network.graph
        every = (Budget(self.max_hops, graph.arc_hops), Budget(self.max_km, graph.arc_km))
        return [budget for budget in every if budget.limit < math.inf]

    @property
    def limited(self) -> bool:
        return bool(self.budgets)

    @property
    def needs_km(self) -> bool:
        return self.by_km or self.max_km < math.inf

    def blocked(self, destinations: Iterable[int], otherwise: str) -> Blocked:
        """The error for unserved destinations: `otherwise`, unless the topology is to blame."""
        graph = self.network.graph
        hops = graph.shortest_paths(self.source).distance
        least = [
            (graph.cheapest(self.source, costs).distance, limit) for limit, costs in self.budgets
        ]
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
            else:
                reason = otherwise
            reasons[graph.names[node]] = reason
        return Blocked(reasons)
