"""A demand, checked and put in the terms that the algorithms use."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from optical_model.demand import Demand, Limits
from optical_model.errors import Blocked, InvalidInput
from optical_model.figures import above_zero
from optical_model.light.forest import LightForest, LightTree
from optical_model.light.quality import gsnr_at_destinations
from optical_model.network import OpticalNetwork
from optical_model.plant.graph import Step
from optical_model.plant.transceivers import CHANNEL, KM_TOLERANCE, Signal
from optical_model.refusals import (
    AVOIDED,
    NO_MODE,
    NO_RUN,
    NO_WAVELENGTH,
    ON_ANY_PATH,
    SOURCE_AVOIDED,
    too_noisy,
)
from optical_model.search.budget import Budget
from optical_model.search.paths import PathSearch

DEFAULT_TIME_LIMIT = 10.0


class Request(NamedTuple):
    """Nodes are indices into `network.graph`, which has only the fibres that may be used."""

    network: OpticalNetwork
    source: int
    destinations: tuple[int, ...]
    limits: Limits = Limits()
    time_limit: float = DEFAULT_TIME_LIMIT
    signals: tuple[Signal, ...] = (CHANNEL,)  # what a tree may carry, narrowest first
    signal: Signal = CHANNEL  # whose reach is among the `budgets`

    @classmethod
    def of(
        cls, network: OpticalNetwork, demand: Demand, time_limit: float = DEFAULT_TIME_LIMIT
    ) -> Request:
        """Raises InvalidInput if the demand makes no sense on this network."""
        source, names = demand.source, dict.fromkeys(demand.destinations)
        network.require(source, *names)
        if source in names:
            raise InvalidInput(f"{source} is the source, so it cannot be a destination")
        index, limits = network.graph.node_index, demand.limits.on(network.plant)
        request = cls(
            network,
            index[source],
            tuple(index[name] for name in names),
            limits,
            above_zero(time_limit, "time_limit"),
            limits.signals(network.plant),
        )
        if request.needs_km or request._no_mode_crosses_unmeasured():
            return request._replace(network=network.measured_only())
        return request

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
        return (self.limits.max_km or math.inf) + KM_TOLERANCE

    @property
    def min_gsnr_db(self) -> float | None:
        return self.limits.min_gsnr_db

    @property
    def free(self) -> list[int]:
        """For each arc, the mask of wavelengths that are free in its direction."""
        return self.network.occupancy.free

    @property
    def budgets(self) -> list[Budget]:
        """The reach limits that were given, and those of the `signal`."""
        budgets = self._distance_budgets(self.signal)
        if (noise := self.most_noise(self.signal)) < math.inf:
            budgets.append(Budget(noise, self.network.noise))
        return budgets

    def most_km(self, signal: Signal) -> float:
        return min(self.max_km, signal.max_km)

    def most_noise(self, signal: Signal) -> float:
        threshold = self.limits.min_gsnr_db
        if threshold is None:
            return signal.max_noise
        return min(self.network.optics.budget(threshold), signal.max_noise)

    @property
    def lack(self) -> str:
        """How a refusal for want of spectrum begins."""
        return NO_RUN if self.network.plant.grid.flexible else NO_WAVELENGTH

    @property
    def no_room(self) -> str:
        return f"{self.lack} {ON_ANY_PATH}"

    @property
    def farthest(self) -> Signal:
        """No mode's, but it reaches as far as any."""
        km, noise = max(s.max_km for s in self.signals), max(s.max_noise for s in self.signals)
        return Signal(None, 1, km, noise)

    def sending(self, signal: Signal) -> Request:
        return self._replace(signal=signal)

    def narrowest(self, km: float, noise: float) -> Signal | None:
        """Of the signals that can be decoded after such a path."""
        for signal in self.signals:
            if km <= signal.max_km and noise <= signal.max_noise:
                return signal
        return None

    def signal_of(self, tree: LightTree) -> Signal | None:
        """What a lit tree carries. None if it has no such mode, or is too narrow for the rate."""
        plant, limits = self.network.plant, self.limits
        if limits.gbps is None:
            return None if tree.mode else CHANNEL
        mode = plant.grid.transceivers.find(tree.mode)
        if mode is None or limits.mode not in (None, mode.name):
            return None
        signal = plant.grid.transceivers.signal(mode, limits.gbps, plant.optics, limits.margin_db)
        return signal._replace(slots=tree.slots) if signal.slots <= tree.slots else None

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
            self.limits.gbps,
            self.limits.margin_db,
            mode=self.limits.mode,
        )

    def protected(
        self,
        algorithm: str,
        legs: Sequence[tuple[LightTree, ...]],
        why_unprotected: Mapping[str, str],
        hierarchy: bool = False,
        proven: bool | None = None,
    ) -> LightForest:
        """As `forest`, for a working leg and a backup. Each has the destinations that it taps."""
        names, forests = self.network.graph.names, []
        for trees in legs:
            tapped = {name for tree in trees for name in tree.destinations}
            served = tuple(node for node in self.destinations if names[node] in tapped)
            forests.append(self._replace(destinations=served).forest(algorithm, trees, hierarchy))
        return replace(
            forests[0],
            proven=proven,
            backup=forests[1],
            protection=self.limits.protection,
            node_disjoint=self.limits.node_disjoint,
            why_unprotected=why_unprotected,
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
        unserved = sorted(destinations)
        beyond_modes = self._beyond_modes(unserved) if self.limits.gbps else {}
        reasons = {}
        for node in unserved:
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
            elif node in beyond_modes:
                reason = beyond_modes[node]
            elif self.min_gsnr_db is not None:
                reason = too_noisy(quietest.get(node), self.min_gsnr_db, otherwise)
            else:
                reason = otherwise
            reasons[graph.names[node]] = reason
        return Blocked(reasons)

    def require_known_figures(self) -> None:
        """Raise InvalidInput if every way to a destination lacks a figure that is needed."""
        graph = self.network.graph.whole
        if not graph.unmeasured:  # noise is unknown only where length is
            return
        if self.needs_km or self.farthest.max_km < math.inf:
            self._require_a_way(graph.arc_km, "length in km")
        needs_noise = self.min_gsnr_db is not None or self.farthest.max_noise < math.inf
        if needs_noise and math.inf in self.network.noise:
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

    def _beyond_modes(self, nodes: list[int]) -> dict[int, str]:
        """Those that even the shortest and the quietest path leave out of every mode's reach."""
        network = self.network
        if self.narrowest(math.inf, math.inf):
            return {}
        km = network.graph.cheapest(self.source, network.graph.arc_km).distance
        noise = network.graph.cheapest(self.source, network.noise).distance
        reasons = {}
        for node in nodes:
            if not self.narrowest(km.get(node, math.inf), noise.get(node, math.inf)):
                best = [f"{km[node]:.0f} km"] if node in km else []
                best += [f"{network.optics.gsnr_db(noise[node]):.1f} dB"] if node in noise else []
                rate = f"{self.limits.gbps:g} Gb/s"
                reasons[node] = f"{NO_MODE} at {rate} (at best {' and '.join(best) or 'unknown'})"
        return reasons

    def _no_mode_crosses_unmeasured(self) -> bool:
        graph = self.network.graph
        if self.limits.gbps is None or not graph.unmeasured:
            return False
        fibres = (graph.fibre_index[fibre.id] for fibre in graph.unmeasured)
        quietest = min(self.network.noise[2 * fibre + way] for fibre in fibres for way in (0, 1))
        return self.narrowest(math.inf, quietest) is None

    def _distance_budgets(self, signal: Signal = CHANNEL) -> list[Budget]:
        graph = self.network.graph
        budgets = []
        if self.limits.max_hops:
            budgets.append(Budget(self.max_hops, graph.arc_hops))
        if self.limits.max_km or signal.max_km < math.inf:
            budgets.append(Budget(self.most_km(signal), graph.arc_km))
        return budgets
