"""A demand, checked and put in the terms that the algorithms use."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from optical_model.demand import Demand, Limits
from optical_model.diagnosis import NO_MODE, Diagnosis, NoDiagnosis
from optical_model.errors import Blocked, InvalidInput
from optical_model.legs import WORKING
from optical_model.light.forest import LightForest, fields_for
from optical_model.light.quality import gsnr_at_destinations
from optical_model.light.read_only import NOTHING
from optical_model.light.tree import LightTree
from optical_model.network import OpticalNetwork
from optical_model.pause import Pause as Pause
from optical_model.pause import no_pause as no_pause
from optical_model.plant.graph import Step
from optical_model.plant.transceivers import CHANNEL, Signal, carriers_for
from optical_model.quantities import above_zero
from optical_model.reach import budgets, most_km, most_noise
from optical_model.refusals import Reason, Reasons, as_reason
from optical_model.regenerated_paths import RegeneratedPaths
from optical_model.search.budget import Budget
from optical_model.search.paths import PathSearch
from optical_model.spectrum.pools import Spare

DEFAULT_TIME_LIMIT = 10.0

Diagnoser = Callable[[OpticalNetwork, int, Limits, tuple[Signal, ...], Pause], Diagnosis]


class Request(NamedTuple):
    """Nodes are indices into `network.graph`, which has only the fibres that may be used."""

    network: OpticalNetwork
    source: int
    destinations: tuple[int, ...]
    limits: Limits = Limits()
    time_limit: float = DEFAULT_TIME_LIMIT
    signals: tuple[Signal, ...] = (CHANNEL,)  # what a tree may carry, narrowest first
    signal: Signal = CHANNEL  # whose reach is among the `budgets`
    pause: Pause = no_pause
    diagnosed_by: Diagnoser = Diagnosis
    pools: Spare | None = None  # the regenerators that it may take, if not all that are free

    @classmethod
    def of(
        cls,
        network: OpticalNetwork,
        demand: Demand,
        time_limit: float = DEFAULT_TIME_LIMIT,
        pause: Pause = no_pause,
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
            limits.signals(network.plant, pause),
            pause=pause,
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
    def demand(self) -> Demand:
        """What is asked, with the nodes by name."""
        names = self.network.graph.names
        return Demand(names[self.source], [names[node] for node in self.destinations], self.limits)

    @property
    def by_km(self) -> bool:
        return self.limits.metric == "km"

    @property
    def max_hops(self) -> float:
        """Infinite if it was not given, as `max_km` is."""
        return self.limits.max_hops or math.inf

    @property
    def max_km(self) -> float:
        return self.most_km(CHANNEL)

    @property
    def min_gsnr_db(self) -> float | None:
        return self.limits.min_gsnr_db

    @property
    def free(self) -> list[int]:
        """For each arc, the mask of wavelengths that are free in its direction."""
        return self.network.occupancy.free

    @property
    def spare(self) -> Spare:
        """For each site, by index, the mask of regenerators that it may take."""
        return self.network.occupancy.pools.spare() if self.pools is None else self.pools

    @property
    def may_regenerate(self) -> bool:
        """Whether it has any sites, though their pools may be used up."""
        return bool(self.network.plant.sites if self.pools is None else self.pools)

    def transparent(self) -> Request:
        """For a first try without regenerators. Nobody reads its refusal, so that is vague."""
        return self._replace(pools={}, diagnosed_by=NoDiagnosis)

    def without_threshold(self) -> Request:
        """For routes that will be regenerated afterwards, and so may be too noisy."""
        return self._replace(limits=replace(self.limits, min_gsnr_db=None), pools={})

    @property
    def budgets(self) -> list[Budget]:
        """The reach limits that were given, and those of the `signal`."""
        return budgets(self.network, self.limits, self.signal)

    def most_km(self, signal: Signal) -> float:
        return most_km(self.limits, signal)

    def most_noise(self, signal: Signal) -> float:
        return most_noise(self.network, self.limits, signal)

    def no_spectrum(self, where: str) -> Reason:
        is_run = self.network.plant.grid.flexible
        lack = "no run of free slots is wide enough" if is_run else "no wavelength is free"
        return Reason("spectrum", f"{lack} {where}")

    def no_mode(self, where: str) -> Reason:
        is_noise = any(signal.max_noise < math.inf for signal in self.signals)
        return Reason("signal" if is_noise else "reach", f"{NO_MODE} {where}")

    @property
    def no_room(self) -> Reason:
        return self.no_spectrum("on any path there")

    @property
    def farthest(self) -> Signal:
        """No mode's, but it reaches as far as any."""
        km, noise = max(s.max_km for s in self.signals), max(s.max_noise for s in self.signals)
        return Signal(None, 1, km, noise)

    def sending(self, signal: Signal) -> Request:
        return self if signal is self.signal else self._replace(signal=signal)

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
        signal = plant.signal(mode, limits.gbps, limits.margin_db, limits.min_gsnr_db)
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
        legs: Sequence[tuple[LightTree, ...]],
        hierarchy: bool = False,
        proven: bool | None = None,
        why_unprotected: Reasons | None = None,
    ) -> LightForest:
        """These legs as the answer. Each has the destinations that it taps, and their GSNR."""
        names, plant = self.network.graph.names, self.network.plant
        forest, carriers = None, self._carriers(legs)
        for number in reversed(range(len(legs))):  # a leg has the next as its backup
            trees, is_whole = legs[number], number == WORKING
            tapped = {link.head for tree in trees for link in tree.links if link.tap}
            forest = LightForest(
                names[self.source],
                tuple([name for node in self.destinations if (name := names[node]) in tapped]),
                algorithm,
                trees,
                hierarchy,
                proven if is_whole else None,
                gsnr_at_destinations(plant, trees),
                backup=forest,
                why_unprotected=(is_whole and why_unprotected) or NOTHING,
                carriers=carriers,
                **fields_for(number, self.limits),
            )
        assert forest
        return forest

    def _carriers(self, legs: Sequence[tuple[LightTree, ...]]) -> Mapping[str, int] | None:
        if not (gbps := self.limits.gbps):
            return None
        used = {tree.mode for trees in legs for tree in trees}
        modes = self.network.grid.transceivers.modes
        return {mode.name: carriers_for(gbps, mode) for mode in modes if mode.name in used}

    def cost(self, path: list[Step]) -> float:
        """In the request's metric."""
        km = self.network.graph.km
        return sum(km[fibre] for _, _, fibre in path) if self.by_km else len(path)

    def path_search(self) -> PathSearch:
        return PathSearch(self.network.graph, self.by_km, self.budgets)

    def regenerated_paths(self, free: list[int], direct: bool = False) -> RegeneratedPaths:
        return RegeneratedPaths(
            self.network, self.source, self.limits, self.signals, free, direct, self.pause
        )

    def diagnosis(self) -> Diagnosis:
        return self.diagnosed_by(self.network, self.source, self.limits, self.signals, self.pause)

    def reasons(self, destinations: Iterable[int], otherwise: str) -> dict[str, Reason]:
        """Why each is not served: `otherwise`, unless the topology or a limit is to blame."""
        names, diagnosis = self.network.graph.names, self.diagnosis()
        reasons = {}
        for node in sorted(destinations):
            self.pause()
            reasons[names[node]] = diagnosis.reason(node, as_reason(otherwise))
        return reasons

    def blocked(
        self, destinations: Iterable[int] | None = None, otherwise: str | None = None
    ) -> Blocked:
        """The error that an algorithm raises to refuse the request.

        Parameters
        ----------
        destinations : iterable of int, optional
            Those that cannot be served, by index. By default it is all of them.
        otherwise : str, optional
            The reason, unless the topology or a limit is to blame. By default it is a lack of
            spectrum.

        Examples
        --------
        >>> from optical_model.request import Request
        >>> import networkx as nx
        >>> line = OpticalNetwork.from_graph(nx.path_graph("abc"))
        >>> Request.of(line, Demand("a", ["b", "c"], Limits(max_hops=1))).blocked().causes
        {'b': 'spectrum', 'c': 'reach'}
        """
        refused = self.destinations if destinations is None else destinations
        lack = otherwise or self.no_spectrum("on the routes that were tried")
        return Blocked(self.reasons(refused, lack))

    def require_known_figures(self) -> None:
        """Raise InvalidInput if every way to a destination lacks a figure that is needed."""
        graph = self.network.graph.whole.undrained
        if not graph.unmeasured:  # noise is unknown only where length is
            return
        if self.needs_km or self.farthest.max_km < math.inf:
            self._require_a_way(graph.arc_km, "length in km")
        needs_noise = self.min_gsnr_db is not None or self.farthest.max_noise < math.inf
        if needs_noise and math.inf in self.network.noise:
            self._require_a_way(self.network.noise, "length or GSNR")

    def _require_a_way(self, costs: list[float], figure: str) -> None:
        graph = self.network.graph.whole.undrained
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

    def _no_mode_crosses_unmeasured(self) -> bool:
        graph = self.network.graph
        if self.limits.gbps is None or not graph.unmeasured:
            return False
        fibres = (graph.fibre_index[fibre.id] for fibre in graph.unmeasured)
        quietest = min(self.network.noise[2 * fibre + way] for fibre in fibres for way in (0, 1))
        return self.narrowest(math.inf, quietest) is None
