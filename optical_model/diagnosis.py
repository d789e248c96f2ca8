"""Finds out why a destination was not served. Spectrum is blamed only if nothing else is."""

import copy
import math
from collections.abc import Iterable, Sequence
from functools import cached_property

from optical_model.demand import Limits
from optical_model.network import OpticalNetwork
from optical_model.pause import Pause, no_pause
from optical_model.plant.graph import arc
from optical_model.plant.transceivers import CHANNEL, Signal
from optical_model.reach import budgets, distance_budgets
from optical_model.refusals import SOURCE_UNAVAILABLE, UNAVAILABLE, Cause, Reason
from optical_model.regenerated_paths import RegeneratedPaths, Segment, every_channel
from optical_model.search.budget import Budget, nothing_spent
from optical_model.search.paths import PathSearch

NO_MODE = "no mode reaches that far"


def undrained(network: OpticalNetwork) -> OpticalNetwork:
    """A view in which no fibre is drained. It shares the network's reservations."""
    view = copy.copy(network)
    view.graph = network.graph.undrained
    return view


def drains_on(network: OpticalNetwork, arcs: Iterable[int]) -> str:
    """Words for the drained fibres on a way, or for any of them if it has none."""
    graph = network.graph
    ids = graph.drained.intersection(graph.fibres[index // 2].id for index in arcs)
    if not ids and len(graph.drained) > 1:
        return "some fibres are drained"
    fibres = [network.plant.describe(each) for each in sorted(ids or graph.drained)]
    return f"{' and '.join(fibres)} {'are' if len(fibres) > 1 else 'is'} drained"


class Diagnosis:
    """For one request, whose `signals` come narrowest first. Nodes are indices."""

    def __init__(
        self,
        network: OpticalNetwork,
        source: int,
        limits: Limits,
        signals: Sequence[Signal],
        pause: Pause = no_pause,
    ) -> None:
        self._network, self._graph, self._pause = network, network.graph, pause
        self._source, self._limits, self._signals = source, limits, signals

    def reason(
        self, node: int, otherwise: Reason, arcs: Sequence[int] = (), slots: int = 0
    ) -> Reason:
        """`otherwise`, unless the node could not be served even if all were free.

        `arcs` and `slots` are the way and the width that were tried, if only one was.
        """
        if self._graph.drained and not self._could_serve(node):
            return self._blame_drain(node, otherwise)
        if segments := self.regenerated(node):
            if otherwise.cause != "spectrum":
                return otherwise
            way = [arc(*step) for each in segments for step in each.steps]
            widest = max(each.origin.signal.slots for each in segments)
            return self._mention_drain(node, self.crowded(otherwise, arcs or way, slots or widest))
        if obstacle := self._obstacle(node):
            return obstacle
        signal = self._narrowest(node)
        if signal is None:
            otherwise = Reason(self._mode_cause(node), "no path there keeps within all the limits")
        elif otherwise.cause == "spectrum":
            otherwise = self.crowded(otherwise, arcs or self._shortest(node), slots or signal.slots)
            otherwise = self._mention_drain(node, otherwise)
        if self._limits.min_gsnr_db is None:
            return otherwise
        best = f"the quietest path has a GSNR of {self._best_gsnr_db(node):.1f} dB"
        return Reason(otherwise.cause, f"{otherwise} ({best}; {self._need})")

    def crowded(self, words: str, arcs: Sequence[int], slots: int) -> Reason:
        """A refusal for spectrum, with the width that was needed and the fullest of these arcs."""
        plant, free = self._network.plant, self._network.occupancy.free
        fullest = min(arcs, key=lambda index: free[index].bit_count())
        width = f"{slots} {plant.grid.unit}{'s' * (slots > 1)}"
        where = plant.describe(self._graph.fibres[fullest // 2].id)
        return Reason(
            "spectrum", f"{words} (it needs {width}, and {where} is the fullest on its way)"
        )

    def _obstacle(self, node: int) -> Reason | None:
        if obstacle := self._no_way(node) or self._too_far(node):
            return obstacle
        too_noisy = self._too_noisy(node)
        if too_noisy and self._network.plant.sites:
            return Reason(
                too_noisy.cause, f"{too_noisy}, and no sites of regenerators bridge the way"
            )
        return too_noisy

    def _could_serve(self, node: int) -> bool:
        """If every channel and regenerator were free."""
        return self._is_transparent(node) or bool(self.regenerated(node))

    def _is_transparent(self, node: int) -> bool:
        return not self._obstacle(node) and self._narrowest(node) is not None

    def regenerated(self, node: int) -> list[Segment]:
        """Its way on an empty network, if it has one and that needs regenerators."""
        network = self._network
        if not network.plant.sites or self._no_way(node) or self._is_transparent(node):
            return []
        free = every_channel(network)
        paths = RegeneratedPaths(
            network, self._source, self._limits, self._signals, free, pause=self._pause
        )
        return paths.find(paths.at_source(), (), network.plant.sites, [node])

    def _blame_drain(self, node: int, otherwise: Reason) -> Reason:
        """Unless the node could not be served without the drain either."""
        if not self._undrained._could_serve(node):
            return self._undrained.reason(node, otherwise)
        is_cut_off = node not in self._graph.whole.shortest_paths(self._source).distance
        lack = (
            "no other fibres lead there" if is_cut_off else "no other way keeps within the limits"
        )
        return Reason(
            "drained", f"{drains_on(self._network, self._undrained._shortest(node))}, and {lack}"
        )

    def _mention_drain(self, node: int, crowded: Reason) -> Reason:
        """The cause stays spectrum, since a channel that comes free on the way round would do."""
        graph = self._graph
        arcs = self._undrained._shortest(node) if graph.drained else []
        if any(graph.fibres[index // 2].id in graph.drained for index in arcs):
            return Reason("spectrum", f"{crowded}, while {drains_on(self._network, arcs)}")
        return crowded

    def _no_way(self, node: int) -> Reason | None:
        graph = self._graph
        if graph.names[self._source] in graph.unavailable:
            return SOURCE_UNAVAILABLE
        if graph.names[node] in graph.unavailable:
            return UNAVAILABLE
        if node not in graph.whole.shortest_paths(self._source).distance:
            return Reason("disconnected", "no working fibres lead there")
        if node not in graph.shortest_paths(self._source).distance:
            return Reason("reach", "every way there has a fibre of unknown length")
        return None

    def _too_far(self, node: int) -> Reason | None:
        if any(least.get(node, math.inf) > limit for least, limit in self._least_distances):
            return Reason("reach", "it is beyond the reach limit")
        if not self._has_path(node, distance_budgets(self._network, self._limits, CHANNEL)):
            return Reason("reach", "no path there keeps within both reach limits")
        return None

    def _too_noisy(self, node: int) -> Reason | None:
        """Even on the shortest and on the quietest path, for every mode or for the threshold."""
        if not any(self._might_reach(signal, node) for signal in self._signals):
            best = [f"{self._km[node]:.0f} km"] if node in self._km else []
            best += [f"{self._best_gsnr_db(node):.1f} dB"] if node in self._noise else []
            at_best = " and ".join(best) or "unknown"
            words = f"{NO_MODE} at {self._limits.gbps:g} Gb/s (at best {at_best})"
            return Reason(self._mode_cause(node), words + self._most_tolerant_mode(node))
        if self._limits.min_gsnr_db is None:
            return None
        if node not in self._noise:
            return Reason("signal", f"no path there has a known GSNR, and {self._need}")
        if self._best_gsnr_db(node) < self._limits.min_gsnr_db:
            shown = math.floor(self._best_gsnr_db(node) * 10) / 10  # so it never reads as enough
            words = f"it is too noisy: the best GSNR is {shown:.1f} dB, and {self._need}"
            return Reason("signal", words)
        return None

    def _narrowest(self, node: int) -> Signal | None:
        """Of the signals for which one path keeps within all the limits at once."""
        for signal in self._signals:
            allowed = budgets(self._network, self._limits, signal)
            if self._might_reach(signal, node) and self._has_path(node, allowed):
                return signal
        return None

    def _mode_cause(self, node: int) -> Cause:
        """Noise is to blame only if some mode would go far enough without it."""
        for signal in self._signals:
            allowed = distance_budgets(self._network, self._limits, signal)
            if self._is_near_enough(signal, node) and self._has_path(node, allowed):
                return "signal"
        return "reach"

    def _most_tolerant_mode(self, node: int) -> str:
        """What it needs, of the modes that may go so far. Lists of modes omit the margin."""
        plant, asked = self._network.plant, self._limits.margin_db
        allowed = {each.mode for each in self._signals if self._is_near_enough(each, node)}
        needs = [
            (mode.gsnr_db, mode.name)
            for mode in plant.grid.transceivers.modes
            if mode.name in allowed and mode.gsnr_db is not None
        ]
        if not needs:
            return ""
        gsnr_db, name = min(needs)
        margin = plant.optics.margin_db if asked is None else asked
        words = f": {name} needs {gsnr_db:g} dB and a margin of {margin:g} dB"
        is_detailed = plant.reception(plant.grid.transceivers.find(name))
        return f"{words}, after its own symbol rate, power and penalties" if is_detailed else words

    def _might_reach(self, signal: Signal, node: int) -> bool:
        is_quiet = (
            signal.max_noise == math.inf or self._noise.get(node, math.inf) <= signal.max_noise
        )
        return is_quiet and self._is_near_enough(signal, node)

    def _is_near_enough(self, signal: Signal, node: int) -> bool:
        return signal.max_km == math.inf or self._km.get(node, math.inf) <= signal.max_km

    def _has_path(self, node: int, allowed: list[Budget]) -> bool:
        """Each budget is known to allow some path, but those may be different paths."""
        if len(allowed) < 2:
            return True
        search, spent = PathSearch(self._graph, False, allowed), {0: nothing_spent(allowed)}
        return bool(search.cheapest({self._source: 0}, spent, [node], set()))

    def _shortest(self, node: int) -> list[int]:
        last_step, arcs = self._graph.shortest_paths(self._source).last_step, []
        while node != self._source:
            arcs.append(arc(*last_step[node]))
            node = last_step[node][0]
        return arcs[::-1]

    def _best_gsnr_db(self, node: int) -> float:
        return self._network.optics.gsnr_db(self._noise[node])

    @property
    def _need(self) -> str:
        return f"{self._limits.min_gsnr_db:g} dB is needed, including any margin"

    @cached_property
    def _undrained(self) -> "Diagnosis":
        network = undrained(self._network)
        return Diagnosis(network, self._source, self._limits, self._signals, self._pause)

    @cached_property
    def _least_distances(self) -> list[tuple[dict[int, float], float]]:
        given = distance_budgets(self._network, self._limits, CHANNEL)
        return [(self._graph.cheapest(self._source, b.costs).distance, b.limit) for b in given]

    @cached_property
    def _km(self) -> dict[int, float]:
        graph = self._graph
        if graph.unmeasured:
            return graph.cheapest(self._source, graph.arc_km).distance
        return graph.shortest_paths(self._source, by_km=True).distance

    @cached_property
    def _noise(self) -> dict[int, float]:
        return self._graph.cheapest(self._source, self._network.noise).distance


class NoDiagnosis(Diagnosis):
    """For callers that only ask whether there is a way."""

    def reason(
        self, node: int, otherwise: Reason, arcs: Sequence[int] = (), slots: int = 0
    ) -> Reason:
        return otherwise


class CauseOnly(Diagnosis):
    """The same causes, with less care for the words. It serves many requests from one source."""

    def reason(
        self, node: int, otherwise: Reason, arcs: Sequence[int] = (), slots: int = 0
    ) -> Reason:
        if node not in self._obstacles:
            self._obstacles[node] = super().reason(node, Reason("other", ""))
        obstacle = self._obstacles[node]
        return otherwise if obstacle.cause == "other" else obstacle

    @cached_property
    def _obstacles(self) -> dict[int, Reason]:
        return {}
