"""A network and its wavelength tables."""

from __future__ import annotations

import copy
from collections.abc import Collection, Hashable, Iterable
from dataclasses import replace
from typing import Any

from optical_model.constraints import check_constraints
from optical_model.errors import Blocked, InvalidForest, InvalidInput, UnknownNode
from optical_model.figures import count, real
from optical_model.forest import Channel, LightForest
from optical_model.graph import Graph
from optical_model.noise import Noise
from optical_model.optics import Optics
from optical_model.plant import (
    DEFAULT_WAVELENGTHS,
    MAX_WAVELENGTHS,
    Fibre,
    Node,
    great_circle_km,
    natural_order,
    unique_name,
)


class OpticalNetwork:
    """Nodes, fibres, and who holds each wavelength of each fibre.

    `nodes` and `fibres` are kept in name order, so ties break the same way however the
    network was read or discovered. `graph`, `splits` and `free` are the same facts by index,
    for the routing algorithms.
    """

    def __init__(
        self, nodes: Iterable[Node], fibres: Iterable[Fibre], optics: Optics | None = None
    ) -> None:
        ordered = sorted(nodes, key=lambda node: natural_order(node.name))
        laid = sorted(map(_checked, fibres), key=lambda fibre: natural_order(fibre.id))
        self.nodes = {node.name: node for node in ordered}
        self.fibres = {fibre.id: fibre for fibre in laid}
        if len(self.nodes) != len(ordered) or len(self.fibres) != len(laid):
            raise InvalidInput("node names and fibre ids must be unique")
        for fibre in laid:
            self.require(fibre.a, fibre.b)
        self.graph = Graph(list(self.nodes), laid)
        self.splits = [node.splitter for node in ordered]
        self.optics = optics or Optics()
        self._noise = Noise(self.graph, self.optics)
        self._weights: list[float] | None = None
        self._held: dict[Hashable, frozenset[Channel]] = {}
        self._taken: dict[str, int] = {}  # masks by fibre id, which outlast a change of plant
        self.free = [self._free_on(fibre) for fibre in laid]  # bit λ is set while λ is free

    @classmethod
    def from_graph(
        cls, graph: Any, splitters: Iterable[object] | None = None, wavelengths: int | None = None
    ) -> OpticalNetwork:
        """Build a network from a networkx graph. Node names are `str(node)`.

        Without `splitters` or `wavelengths`, the node attribute `splitter` and the edge
        attribute `wavelengths` count (default MI and 20). Lengths come from the edge attribute
        `km`, `dist` or `length`. Opposite arcs are one fibre, and self-loops are dropped.
        """
        nodes = [
            Node(str(node), bool(data.get("splitter")), data.get("lon"), data.get("lat"))
            for node, data in graph.nodes(data=True)
        ]
        ids: set[str] = set()
        fibres = []
        for u, v, data in graph.to_undirected(as_view=not graph.is_directed()).edges(data=True):
            a, b = sorted((str(u), str(v)), key=natural_order)
            km = next((data[key] for key in ("km", "dist", "length") if key in data), None)
            listed = data.get("wavelengths", DEFAULT_WAVELENGTHS)
            if a != b:
                name = unique_name(f"{a}-{b}", ids)
                fibres.append(Fibre(name, a, b, listed if wavelengths is None else wavelengths, km))
        network = cls(nodes, fibres)
        return network if splitters is None else network.with_splitters(map(str, splitters))

    @property
    def noise(self) -> list[float]:
        """The noise weight of each arc."""
        if self._weights is None:
            self._weights = self._noise.weights(self.splits)
        return self._weights

    @property
    def is_drawn(self) -> bool:
        """Whether its coordinates would pass for degrees, and so give lengths that it lacks."""
        ends = ((self.nodes[each.a], self.nodes[each.b]) for each in self.graph.unmeasured)
        return any(great_circle_km(a, b) is not None for a, b in ends)

    def require(self, *names: str) -> None:
        """Raise UnknownNode unless each name is a node's."""
        for name in names:
            if name not in self.nodes:
                raise UnknownNode(name, self.nodes)

    def copy(self) -> OpticalNetwork:
        """The same network with wavelength tables of its own."""
        twin = self.snapshot()
        twin._held = self._held.copy()
        return twin

    def snapshot(self, freeing: Iterable[Channel] = ()) -> OpticalNetwork:
        """A copy to route on. It knows which channels are taken, but not by whom."""
        twin = copy.copy(self)
        twin.free, twin._taken, twin._held = self.free.copy(), self._taken.copy(), {}
        twin._flip(freeing)
        return twin

    def take_over(self, old: OpticalNetwork) -> None:
        """Go on with the wavelength tables of a network that this one replaces."""
        self._held, self._taken = old._held, old._taken
        self.free = [self._free_on(fibre) for fibre in self.fibres.values()]

    def with_splitters(self, names: Iterable[str]) -> OpticalNetwork:
        """A copy in which exactly these nodes are MC."""
        chosen = dict.fromkeys(names)
        self.require(*chosen)
        twin = self.copy()
        twin.splits, twin._weights = [name in chosen for name in self.nodes], None
        twin.nodes = {
            name: node if node.splitter == splits else replace(node, splitter=splits)
            for (name, node), splits in zip(self.nodes.items(), twin.splits, strict=True)
        }
        return twin

    def with_optics(self, **settings: Any) -> OpticalNetwork:
        """A copy with some fields of its `Optics` changed, as in `with_optics(span_km=100)`."""
        twin = self.copy()
        twin.optics = replace(self.optics, **settings)
        twin._noise, twin._weights = Noise(self.graph, twin.optics), None
        return twin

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
        check_constraints(self, forest)
        if forest.trees and forest in self._held:
            raise Blocked(dict.fromkeys(forest.destinations, "the forest is already reserved"))
        for tree in forest.trees:
            if any(link.fibre in self.graph.cut for link in tree.links):
                raise Blocked(dict.fromkeys(tree.destinations, "its light-tree has a cut fibre"))
        self.hold(forest, forest)

    def fits(self, forest: LightForest) -> bool:
        """Whether a forest that was routed a while ago could still be lit."""
        try:
            self.snapshot().reserve(forest)
        except (Blocked, InvalidForest):
            return False
        links = (link for tree in forest.trees for link in tree.links)
        return all(self.graph.frozen.isdisjoint((link.tail, link.head)) for link in links)

    def release(self, forest: LightForest) -> None:
        """Free the channels of a reserved forest."""
        if forest.trees and forest not in self._held:
            raise InvalidForest("the forest is not reserved")
        self.hold(forest)

    def hold(self, owner: Hashable, *forests: LightForest) -> None:
        """Make `owner` hold exactly these forests' channels, or raise Blocked and change nothing.

        Holding an old and a new forest together keeps both safe until a change is confirmed.
        Channels that the network no longer has are passed over.
        """
        channels = set().union(*(forest.channels() for forest in forests))
        self.hold_channels(owner, filter(self._has, channels), *forests)

    def hold_channels(
        self, owner: Hashable, channels: Iterable[Channel], *forests: LightForest
    ) -> None:
        """As `hold`, but passing over none. The forests tell whom to name if one is taken."""
        before = self._held.get(owner, frozenset())
        after = frozenset(channels)
        for fibre_id, wavelength in sorted(after - before):
            if self._taken.get(fibre_id, 0) >> wavelength & 1:
                trees = (tree for forest in forests for tree in forest.trees)
                names = (n for t in trees if t.wavelength == wavelength for n in t.destinations)
                reason = f"wavelength {wavelength} is taken on fibre {fibre_id}"
                raise Blocked(dict.fromkeys(names, reason))
        self._flip(before ^ after)
        if after:
            self._held[owner] = after
        else:
            self._held.pop(owner, None)

    def used(self) -> dict[str, dict[int, Hashable]]:
        """The wavelength tables: for each fibre id, the owner of each wavelength in use."""
        tables: dict[str, dict[int, Hashable]] = {fibre_id: {} for fibre_id in self.fibres}
        for owner, channels in self._held.items():
            for fibre_id, wavelength in filter(self._has, channels):
                tables[fibre_id][wavelength] = owner
        return tables

    def utilisation(self) -> float:
        """The share of all channels in use: the paper's efficiency of wavelength usage."""
        total = sum(fibre.wavelengths for fibre in self.fibres.values())
        free = sum(mask.bit_count() for mask in self.free)
        return (total - free) / total if total else 0.0

    def _has(self, channel: Channel) -> bool:
        fibre = self.fibres.get(channel[0])
        return fibre is not None and channel[1] <= fibre.wavelengths

    def _free_on(self, fibre: Fibre) -> int:
        return ((2 << fibre.wavelengths) - 2) & ~self._taken.get(fibre.id, 0)

    def _flip(self, channels: Iterable[Channel]) -> None:
        """Take those that are free, and free those that are taken."""
        for channel in channels:
            fibre_id, wavelength = channel
            self._taken[fibre_id] = self._taken.get(fibre_id, 0) ^ 1 << wavelength
            if self._has(channel):
                self.free[self.graph.fibre_index[fibre_id]] ^= 1 << wavelength


def _checked(fibre: Fibre) -> Fibre:
    """With Python's own numbers, whatever it came with."""
    if fibre.a == fibre.b:
        raise InvalidInput(f"fibre {fibre.id} joins {fibre.a} to itself")
    wavelengths = count(fibre.wavelengths, "wavelengths", MAX_WAVELENGTHS)
    km = None if fibre.km is None else real(fibre.km, f"the length of fibre {fibre.id}")
    if km is not None and not 0 <= km < float("inf"):
        raise InvalidInput(f"fibre {fibre.id} cannot be {km} km long")
    for figure in (*(fibre.forward or ()), *(fibre.backward or ())):
        if figure is not None and not -100 <= real(figure, "a GSNR") <= 100:
            raise InvalidInput(f"fibre {fibre.id} cannot have a GSNR of {figure} dB")
    if type(fibre.wavelengths) is int and km is fibre.km:
        return fibre
    return replace(fibre, wavelengths=wavelengths, km=km)
