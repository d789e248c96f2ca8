"""A network: what is built, what is in use, and what is broken."""

from __future__ import annotations

import copy
from collections.abc import Collection, Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from optical_model.errors import Blocked, InvalidForest
from optical_model.light.forest import LightForest
from optical_model.light.rules import check_rules
from optical_model.plant import (
    DEFAULT_WAVELENGTHS,
    Fibre,
    Grid,
    Node,
    Plant,
    natural_order,
    unique_name,
)
from optical_model.plant.graph import Graph
from optical_model.plant.grid import describe_lane
from optical_model.plant.hardware import checked_fibre
from optical_model.plant.optics import Optics
from optical_model.plant.transceivers import Transceivers
from optical_model.spectrum.occupancy import Channel, Occupancy


class OpticalNetwork:
    """A `plant` and its `occupancy`. `graph` is the plant's, without what is broken.

    `nodes` and `fibres` are in name order. `graph`, `splits`, `noise` and `free` are by index, for
    the routing algorithms.
    """

    def __init__(
        self,
        nodes: Iterable[Node],
        fibres: Iterable[Fibre],
        optics: Optics | None = None,
        grid: Grid | None = None,
    ) -> None:
        self.plant = Plant(nodes, fibres, optics or Optics(), grid or Grid())
        self.occupancy = Occupancy(self.plant)
        self.graph = self.plant.graph

    @classmethod
    def from_graph(
        cls,
        graph: Any,
        splitters: Iterable[object] | None = None,
        wavelengths: int | None = None,
        *,
        fibre_pairs: bool | None = None,
        slots: int | None = None,
        transceivers: str | Transceivers | None = None,
    ) -> OpticalNetwork:
        """Build a network from a networkx graph. Node names are `str(node)`.

        Without `splitters` or `wavelengths`, the node attribute `splitter` and the edge
        attribute `wavelengths` count (default MI and 20). Lengths come from the edge attribute
        `km`, `dist` or `length`, and shared risks from `risks`. Self-loops are dropped. Opposite
        arcs (in a multigraph, those of one key) are one link, with the longer length, the fewer
        wavelengths and the risks of both.
        With `fibre_pairs`, each direction of a link has wavelengths of its own. With `slots` the
        grid is flexible, and has the `transceivers` "openroadm" unless others are given.
        """
        nodes = [
            Node(str(node), bool(data.get("splitter")), data.get("lon"), data.get("lat"))
            for node, data in graph.nodes(data=True)
        ]
        ids: set[str] = set()
        fibres = []
        for u, v, *key in graph.to_undirected(as_view=not graph.is_directed()).edges:
            a, b = sorted((str(u), str(v)), key=natural_order)
            if a != b:
                ways = ((u, v), (v, u)) if graph.is_directed() else ((u, v),)
                arcs = [
                    graph.get_edge_data(*way, *key) for way in ways if graph.has_edge(*way, *key)
                ]
                fibres.append(_fibre(unique_name(f"{a}-{b}", ids), a, b, arcs, wavelengths))
        grid = Grid().overridden(
            fibre_pairs=fibre_pairs, wavelengths=wavelengths, slots=slots, transceivers=transceivers
        )
        network = cls(nodes, fibres, grid=grid)
        return network if splitters is None else network.with_splitters(map(str, splitters))

    @property
    def nodes(self) -> dict[str, Node]:
        return self.plant.nodes

    @property
    def fibres(self) -> dict[str, Fibre]:
        return self.plant.fibres

    @property
    def optics(self) -> Optics:
        return self.plant.optics

    @property
    def grid(self) -> Grid:
        return self.plant.grid

    @property
    def splits(self) -> list[bool]:
        """Whether each node is MC."""
        return self.plant.splits

    @property
    def noise(self) -> list[float]:
        """The noise weight of each arc."""
        return self.plant.noise

    @property
    def free(self) -> list[int]:
        """For each fibre, a mask whose bit λ is set while λ is free in both directions."""
        return self.occupancy.free_both_ways

    @property
    def is_drawn(self) -> bool:
        """Whether its coordinates would pass for degrees, and so give lengths that it lacks."""
        return self.plant.is_drawn

    def require(self, *names: str) -> None:
        """Raise UnknownNode unless each name is a node's."""
        self.plant.require(*names)

    def copy(self) -> OpticalNetwork:
        """The same network with wavelength tables of its own."""
        twin = copy.copy(self)
        twin.occupancy = self.occupancy.copy()
        return twin

    def snapshot(self, freeing: Iterable[Channel] = ()) -> OpticalNetwork:
        """A copy to route on. It knows which channels are taken, but not by whom."""
        twin = copy.copy(self)
        twin.occupancy = self.occupancy.snapshot(freeing)
        return twin

    def take_over(self, old: OpticalNetwork) -> None:
        """Go on with the wavelength tables of a network that this one replaces."""
        self.occupancy = Occupancy(self.plant, old.occupancy)

    def with_splitters(self, names: Iterable[str]) -> OpticalNetwork:
        """A copy in which exactly these nodes are MC."""
        twin = self.copy()
        twin.plant = self.plant.with_splitters(names)
        return twin

    def with_optics(self, **settings: Any) -> OpticalNetwork:
        """A copy with some fields of its `Optics` changed, as in `with_optics(span_km=100)`."""
        twin = self.copy()
        twin.plant = self.plant.with_optics(replace(self.optics, **settings))
        return twin

    def rebuilt(self, nodes: Iterable[Node], fibres: Iterable[Fibre]) -> OpticalNetwork:
        """An empty network of other hardware, with the same optics and grid."""
        return OpticalNetwork(nodes, fibres, self.optics, self.grid)

    def measured_only(self) -> OpticalNetwork:
        """A view to route on, without the fibres whose length is unknown."""
        if not self.graph.unmeasured:
            return self
        view = copy.copy(self)
        view.graph = self.graph.measured
        return view

    def set_faults(self, cut: Collection[str] = (), frozen: Collection[str] = ()) -> None:
        """Say which fibres are cut, and which nodes keep their light but take no new light."""
        if (frozenset(cut), frozenset(frozen)) != (self.graph.cut, self.graph.frozen):
            self.graph = Graph(self.graph.names, self.graph.fibres, cut, frozen)

    def reserve(self, forest: LightForest) -> None:
        """Take all of the forest's channels, or raise Blocked or InvalidForest and take none."""
        check_rules(self.plant, forest)
        if forest.all_trees and forest in self.occupancy:
            raise Blocked(dict.fromkeys(forest.served, "the forest is already reserved"))
        for tree in forest.all_trees:
            if cut := [link.fibre for link in tree.links if link.fibre in self.graph.cut]:
                reason = f"its light-tree has a cut fibre, {cut[0]}"
                raise Blocked(dict.fromkeys(tree.destinations, reason))
        self.hold(forest, forest)

    def fits(self, forest: LightForest) -> bool:
        """Whether a forest that was routed a while ago could still be lit."""
        try:
            self.require_room(forest)
        except (Blocked, InvalidForest):
            return False
        return True

    def require_room(self, forest: LightForest) -> None:
        """Raise as `reserve` would, or if the forest passes a node that takes no new light."""
        self.snapshot().reserve(forest)
        for tree in forest.all_trees:
            passed = {forest.source, *(link.head for link in tree.links)}
            if avoided := passed & self.graph.frozen:
                reason = f"its light-tree needs {min(avoided)}, which takes no new light just now"
                raise Blocked(dict.fromkeys(tree.destinations, reason))

    def release(self, forest: LightForest) -> None:
        """Free the channels of a reserved forest."""
        if forest.all_trees and forest not in self.occupancy:
            raise InvalidForest("the forest is not reserved")
        self.hold(forest)

    def channels(self, *forests: LightForest) -> set[Channel]:
        """What these forests take on this network's grid."""
        lane = self.grid.lane
        return {
            (lane(link.fibre, link.tail), slot)
            for forest in forests
            for tree in forest.all_trees
            for slot in tree.run
            for link in tree.links
        }

    def hold(self, owner: Hashable, *forests: LightForest) -> None:
        """Make `owner` hold exactly these forests' channels, or raise Blocked and change nothing.

        Holding an old and a new forest together keeps both safe until a change is confirmed.
        Channels that the network no longer has are passed over.
        """
        self.hold_channels(owner, filter(self.occupancy.has, self.channels(*forests)), *forests)

    def hold_channels(
        self, owner: Hashable, channels: Iterable[Channel], *forests: LightForest
    ) -> None:
        """As `hold`, but passing over none. The forests tell whom to name if one is taken."""
        if clash := self.occupancy.hold(owner, channels):
            lane, wavelength = clash
            trees = (tree for forest in forests for tree in forest.all_trees)
            names = (n for t in trees if wavelength in t.run for n in t.destinations)
            unit = "slot" if self.grid.flexible else "wavelength"
            reason = f"{unit} {wavelength} is taken on {describe_lane(lane)}"
            raise Blocked(dict.fromkeys(names, reason))

    def used(self, sender: str | None = None) -> dict[str, dict[int, Hashable]]:
        """The wavelength tables: for each fibre id, the owner of each wavelength in use.

        A fibre pair may have two owners of a wavelength, and this shows either. With a `sender`,
        it has only that node's links, and the direction that leaves it.
        """
        self.require(*filter(None, [sender]))
        links = (each for each in self.fibres.values() if sender in (None, each.a, each.b))
        tables: dict[str, dict[int, Hashable]] = {each.id: {} for each in links}
        for (lane, wavelength), owner in self.occupancy.owners().items():
            fibre_id, tail = (lane, sender) if isinstance(lane, str) else lane
            if fibre_id in tables and sender in (None, tail):
                tables[fibre_id][wavelength] = owner
        return tables

    def utilisation(self) -> float:
        """The share of all channels in use: the paper's efficiency of wavelength usage."""
        return self.occupancy.utilisation()


def _fibre(
    name: str, a: str, b: str, arcs: list[Mapping[str, Any]], wavelengths: int | None
) -> Fibre:
    """From the attributes of a networkx edge, or of two opposite arcs."""
    lengths, counts, risks = [], [], set[str]()
    for data in arcs:
        km = next((data[key] for key in ("km", "dist", "length") if key in data), None)
        count = data.get("wavelengths", DEFAULT_WAVELENGTHS) if wavelengths is None else wavelengths
        arc = checked_fibre(Fibre(name, a, b, count, km, risks=data.get("risks", ())))
        if arc.km is not None:
            lengths.append(arc.km)
        if "wavelengths" in data:
            counts.append(arc.wavelengths)
        risks.update(arc.risks)
    fewest, longest = min(counts, default=arc.wavelengths), max(lengths, default=None)
    return Fibre(name, a, b, fewest, longest, risks=tuple(sorted(risks)))
