"""A whole network as it is built."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

from optical_model.errors import InvalidInput, UnknownNode
from optical_model.pause import Pause, no_pause
from optical_model.plant.graph import Graph
from optical_model.plant.grid import Grid, Lane, Pool, describe_lane
from optical_model.plant.hardware import (
    Fibre,
    Node,
    checked_fibre,
    ends_unless_named,
    great_circle_km,
)
from optical_model.plant.modes import Mode
from optical_model.plant.names import names_in, natural_order
from optical_model.plant.noise import Noise
from optical_model.plant.optics import Optics
from optical_model.plant.reception import Reception
from optical_model.plant.shared_risks import SharedRisks
from optical_model.plant.transceivers import KM_TOLERANCE, Signal


class Spectrum(NamedTuple):
    """What a lane offers."""

    wavelengths: int
    arcs: tuple[int, ...]  # the directions that share it


class Plant:
    """It never changes, so networks may share one.

    `nodes` and `fibres` are kept in name order, so ties break the same way however the network
    was read or discovered. `graph`, `splits` and `noise` are the same facts by index. On a flexible
    grid, a fibre's `wavelengths` are its slots.
    """

    def __init__(
        self, nodes: Iterable[Node], fibres: Iterable[Fibre], optics: Optics, grid: Grid
    ) -> None:
        if grid.slots:
            fibres = (replace(fibre, wavelengths=grid.slots) for fibre in fibres)
            optics = grid.transceivers.with_their_margin(optics)
        ordered = sorted(nodes, key=lambda node: natural_order(node.name))
        laid = sorted(map(checked_fibre, fibres), key=lambda fibre: natural_order(fibre.id))
        self.nodes = {node.name: node for node in ordered}
        self.fibres = {fibre.id: fibre for fibre in laid}
        if len(self.nodes) != len(ordered) or len(self.fibres) != len(laid):
            raise InvalidInput("node names and fibre ids must be unique")
        for fibre in laid:
            self.require(fibre.a, fibre.b)
        self.graph = Graph(list(self.nodes), laid)
        self.splits = [node.splitter for node in ordered]
        self.sites = self._sites()  # the size of each pool of regenerators, by its node's index
        self.optics = optics
        self.grid = grid
        self.lanes = self._lanes()
        self._noise = Noise(self.graph, optics)

    @cached_property
    def noise(self) -> list[float]:
        """The noise weight of each arc."""
        return self._noise.weights(self.splits)

    @cached_property
    def last_slots(self) -> dict[tuple[str, str, str], int]:
        """The highest wavelength or slot, by tail, head and fibre id, as a link begins."""
        return {
            (*ends, fibre.id): fibre.wavelengths
            for fibre in self.fibres.values()
            for ends in ((fibre.a, fibre.b), (fibre.b, fibre.a))
        }

    @property
    def shared_risks(self) -> SharedRisks:
        """Kept with the graph, which twins share."""
        if SharedRisks not in self.graph.stored:
            self.graph.stored[SharedRisks] = SharedRisks(self.graph)
        shared_risks: SharedRisks = self.graph.stored[SharedRisks]
        return shared_risks

    @property
    def pools(self) -> dict[str, int]:
        """`sites`, by name."""
        return {self.graph.names[site]: size for site, size in self.sites.items()}

    @property
    def is_drawn(self) -> bool:
        """Whether its coordinates would pass for degrees, and so give lengths that it lacks."""
        ends = ((self.nodes[each.a], self.nodes[each.b]) for each in self.graph.unmeasured)
        return any(great_circle_km(a, b) is not None for a, b in ends)

    def reception(self, mode: Mode | None) -> Reception | None:
        """For a mode of the grid. None if it has only the figures of the reference channel."""
        return self._noise.reception(mode) if mode and mode.details else None

    def signal(
        self,
        mode: Mode,
        gbps: float,
        margin_db: float | None,
        min_gsnr_db: float | None,
        pause: Pause = no_pause,
    ) -> Signal:
        """As `Transceivers.signal`, with limits that hold for every path of this plant."""
        signal = self.grid.transceivers.signal(mode, gbps, self.optics, margin_db)
        if reception := self.reception(mode):
            margin = self.optics.margin_db if margin_db is None else margin_db
            max_noise = reception.max_noise(frozenset(self.splits), margin, min_gsnr_db, pause)
            return Signal(mode.name, signal.slots, reception.max_km + KM_TOLERANCE, max_noise)
        return signal

    def require(self, *names: str) -> None:
        """Raise UnknownNode unless each name is a node's."""
        for name in names:
            if name not in self.nodes:
                raise UnknownNode(name, self.nodes)

    def describe(self, lane: Lane) -> str:
        """For messages. Its fibre may be one that the plant no longer has."""
        if isinstance(lane, Pool):
            return describe_lane(lane)
        fibre = self.fibres.get(lane if isinstance(lane, str) else lane[0])
        return describe_lane(lane) + (ends_unless_named(fibre) if fibre else "")

    def with_splitters(self, names: Iterable[object]) -> Plant:
        chosen = dict.fromkeys(names_in(names))
        self.require(*chosen)
        twin = self._twin()
        twin.splits = [name in chosen for name in self.nodes]
        twin.nodes = {
            name: node if node.splitter == splits else replace(node, splitter=splits)
            for (name, node), splits in zip(self.nodes.items(), twin.splits, strict=True)
        }
        return twin

    def with_regenerators(self, pools: Mapping[Any, int]) -> Plant:
        if not isinstance(pools, Mapping):
            raise InvalidInput(f"regenerators gives each site's number by name, not {pools!r:.60}")
        sizes = {str(name): size for name, size in pools.items()}
        self.require(*sizes)
        twin = self._twin()
        twin.nodes = {
            name: replace(node, regenerators=sizes.get(name, 0))
            for name, node in self.nodes.items()
        }
        twin.sites = twin._sites()
        return twin

    def with_optics(self, optics: Optics) -> Plant:
        twin = self._twin()
        twin.optics, twin._noise = optics, Noise(self.graph, optics)
        return twin

    def _sites(self) -> dict[int, int]:
        nodes = enumerate(self.nodes.values())
        return {index: node.regenerators for index, node in nodes if node.regenerators}

    def _lanes(self) -> dict[Lane, Spectrum]:
        lanes: dict[Lane, Spectrum] = {}
        for fibre in self.graph.fibres:
            for tail, head in ((fibre.a, fibre.b), (fibre.b, fibre.a)):
                lane = self.grid.lane(fibre.id, tail)
                others = lanes[lane].arcs if lane in lanes else ()
                arcs = (*others, self.graph.arc_of(tail, head, fibre.id))
                lanes[lane] = Spectrum(fibre.wavelengths, arcs)
        return lanes

    def _twin(self) -> Plant:
        """Studies place splitters afresh for each session, so the graph is not built again."""
        twin = copy.copy(self)
        vars(twin).pop("noise", None)
        return twin
