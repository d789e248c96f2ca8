"""A network: what is built, what is in use, and what is broken."""

from __future__ import annotations

import copy
from collections.abc import Collection, Hashable, Iterable, Mapping
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

from optical_model.errors import Blocked, InvalidForest, InvalidInput
from optical_model.light.forest import LightForest, of_legs
from optical_model.light.regenerators import renumbered
from optical_model.light.rules import check_rules
from optical_model.plant import (
    Channel,
    Fibre,
    Grid,
    Node,
    Plant,
    Pool,
)
from optical_model.plant.from_networkx import fibres_of, nodes_of
from optical_model.plant.graph import Graph
from optical_model.plant.names import names_in
from optical_model.plant.optics import Optics
from optical_model.plant.transceivers import Transceivers
from optical_model.refusals import Reason, no_regenerator
from optical_model.spectrum.occupancy import Occupancy


class OpticalNetwork:
    """Nodes and fibres, with the channels that are in use and the faults.

    `from_graph` builds one from a networkx graph, and `topology_discovery.load_topology` reads one
    from a file. A new network has every channel free.

    Parameters
    ----------
    nodes : iterable of Node
        In any order.
    fibres : iterable of Fibre
        In any order. Two nodes may have several.
    optics : Optics, optional
        The line design, from which each receiver's GSNR is worked out.
    grid : Grid, optional
        By default it is a fixed grid that both directions of a fibre share.

    Attributes
    ----------
    plant
        What is built. The methods of `Limits` take it.
    occupancy
        Which channels are taken, and by whom.
    graph
        The working fibres, by index, for the routing algorithms. `splits`, `noise` and `free` use
        the same indices.

    Raises
    ------
    InvalidInput
        If two nodes have one name or two fibres one id, or if a fibre ends at an unknown node,
        joins a node to itself or has a figure that is out of range.

    Examples
    --------
    >>> network = OpticalNetwork([Node("a"), Node("b")], [Fibre("a-b", "a", "b", km=80)])
    >>> route(network, "a", ["b"]).cost
    1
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
        regenerators: Mapping[Any, int] | None = None,
    ) -> OpticalNetwork:
        """Build a network from a networkx graph.

        Self-loops are dropped. In a directed graph, two opposite edges (in a multigraph, those of
        one key) become one fibre. It has the longer length, the fewer wavelengths and the risks of
        both.

        Parameters
        ----------
        graph : networkx.Graph
            Of any kind. A node's name is ``str(node)``, and it may have ``lon`` and ``lat``. An
            edge may have ``risks``, and a length in kilometres as ``km``, ``dist`` or ``length``.
        splitters : iterable of str, optional
            The MC nodes. By default they are those whose attribute ``splitter`` is true.
        wavelengths : int, optional
            How many each fibre has. By default it is the edge's ``wavelengths``, or else 20.
        fibre_pairs : bool, optional
            Whether each direction of a fibre has a spectrum of its own. By default they share one.
        slots : int, optional
            If given, the grid is flexible, with so many slots of 12.5 GHz.
        transceivers : str or Transceivers, optional
            Those of a flexible grid. By default they are "openroadm".
        regenerators : mapping, optional
            How many each site has, by its name. By default it is a node's ``regenerators``.

        Raises
        ------
        InvalidInput
            If a splitter or a site is no node, a figure is out of range, both wavelengths and slots
            are given, or the transceivers are unknown or come without slots.

        Examples
        --------
        >>> import networkx as nx
        >>> line = OpticalNetwork.from_graph(nx.path_graph("abc"), splitters=["b"])
        >>> list(line.fibres), line.nodes["b"].splitter
        (['a-b', 'b-c'], True)
        """
        nodes, fibres = nodes_of(graph), fibres_of(graph, wavelengths)
        grid = Grid().overridden(
            fibre_pairs=fibre_pairs, wavelengths=wavelengths, slots=slots, transceivers=transceivers
        )
        network = cls(nodes, fibres, grid=grid)
        if regenerators is not None:
            network = network.with_regenerators(regenerators)
        return network if splitters is None else network.with_splitters(splitters)

    @property
    def nodes(self) -> dict[str, Node]:
        """Each `Node` by its name, in the order of the names."""
        return self.plant.nodes

    @property
    def fibres(self) -> dict[str, Fibre]:
        """Each `Fibre` by its id, in the order of the ids. Those that are cut are here too."""
        return self.plant.fibres

    @property
    def optics(self) -> Optics:
        """Its line design."""
        return self.plant.optics

    @property
    def grid(self) -> Grid:
        """How its spectrum is laid out."""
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
        """Check that each name is a node's.

        Parameters
        ----------
        *names : str
            The names to check.

        Raises
        ------
        UnknownNode
            For the first that is not.

        Examples
        --------
        >>> OpticalNetwork([Node("Oslo")], []).require("Olso")
        Traceback (most recent call last):
        optical_model.errors.UnknownNode: unknown node 'Olso'; nearest names: Oslo
        """
        self.plant.require(*names)

    def copy(self) -> OpticalNetwork:
        """The same network, with the same reservations and faults. Each then changes alone.

        Examples
        --------
        >>> import networkx as nx
        >>> line = OpticalNetwork.from_graph(nx.path_graph("abc"))
        >>> line.copy().reserve(route(line, "a", ["c"]))
        >>> line.utilisation()
        0.0
        """
        twin = copy.copy(self)
        twin.occupancy = self.occupancy.copy()
        return twin

    def snapshot(self, freeing: Iterable[Channel] = ()) -> OpticalNetwork:
        """A copy to route on. It knows which channels are taken, but not by whom.

        It is quicker to make than a `copy`, but it cannot `release` what was reserved before.

        Parameters
        ----------
        freeing : iterable of Channel
            Channels that are to be free in the copy.

        Examples
        --------
        >>> import networkx as nx
        >>> line = OpticalNetwork.from_graph(nx.path_graph("abc"), wavelengths=1)
        >>> line.reserve(route(line, "a", ["c"]))
        >>> route(line.snapshot(freeing=[Channel("a-b", 1)]), "a", ["b"]).cost
        1
        """
        twin = copy.copy(self)
        twin.occupancy = self.occupancy.snapshot(freeing)
        return twin

    def take_over(self, old: OpticalNetwork) -> None:
        """Replace this network's reservations with those of another.

        A channel stays taken even if this network lacks its fibre. Faults are not taken over.

        Parameters
        ----------
        old : OpticalNetwork
            The network that this one replaces. It is not changed.

        Examples
        --------
        >>> import networkx as nx
        >>> line = OpticalNetwork.from_graph(nx.path_graph("abc"))
        >>> line.hold("video", route(line, "a", ["b"]))
        >>> ring = OpticalNetwork.from_graph(nx.cycle_graph("abc"))
        >>> ring.take_over(line)
        >>> ring.used()["a-b"]
        {1: 'video'}
        """
        self.occupancy = Occupancy(self.plant, old.occupancy)

    def with_splitters(self, names: Iterable[object]) -> OpticalNetwork:
        """A `copy` in which exactly these nodes are MC.

        Parameters
        ----------
        names : iterable of str
            A number counts as a name, and one name may be given without a list.

        Raises
        ------
        UnknownNode
            If a name is no node's.

        Examples
        --------
        >>> import networkx as nx
        >>> line = OpticalNetwork.from_graph(nx.path_graph("abc"))
        >>> line.with_splitters(["b"]).splits
        [False, True, False]
        """
        twin = self.copy()
        twin.plant = self.plant.with_splitters(names)
        return twin

    def with_regenerators(self, pools: Mapping[Any, int]) -> OpticalNetwork:
        """A `copy` in which exactly these nodes have regenerators.

        A reserved forest that loses one keeps its channels. `reshape` finds it another way.

        Parameters
        ----------
        pools : mapping
            How many each site has, by its name.

        Raises
        ------
        InvalidInput
            If a name is no node's, or a number is no whole one from 0.

        Examples
        --------
        >>> import networkx as nx
        >>> line = OpticalNetwork.from_graph(nx.path_graph("abc"))
        >>> line.with_regenerators({"b": 8}).nodes["b"].regenerators
        8
        """
        twin = copy.copy(self)
        twin.plant = self.plant.with_regenerators(pools)
        twin.occupancy = Occupancy(twin.plant, self.occupancy)
        return twin

    def with_optics(self, **settings: Any) -> OpticalNetwork:
        """A `copy` with another line design.

        Parameters
        ----------
        **settings
            The fields of `Optics` that are to change.

        Raises
        ------
        InvalidInput
            If a figure is out of its range.
        TypeError
            If `Optics` has no such field.

        Examples
        --------
        >>> import networkx as nx
        >>> line = OpticalNetwork.from_graph(nx.path_graph("abc"))
        >>> line.with_optics(span_km=100.0).optics.span_km
        100.0
        """
        twin = self.copy()
        twin.plant = self.plant.with_optics(replace(self.optics, **settings))
        return twin

    def rebuilt(self, nodes: Iterable[Node], fibres: Iterable[Fibre]) -> OpticalNetwork:
        """A network of other hardware, with the same optics and grid, and no light or faults.

        Parameters
        ----------
        nodes, fibres
            As for `OpticalNetwork`.

        Raises
        ------
        InvalidInput
            As for `OpticalNetwork`.

        Examples
        --------
        >>> import networkx as nx
        >>> line = OpticalNetwork.from_graph(nx.path_graph("abc"), slots=320)
        >>> line.rebuilt(line.nodes.values(), [Fibre("a-c", "a", "c")]).grid.slots
        320
        """
        return OpticalNetwork(nodes, fibres, self.optics, self.grid)

    def measured_only(self) -> OpticalNetwork:
        """A view to route on, in which no path takes a fibre whose length is unknown.

        It shares this network's reservations.

        Examples
        --------
        >>> import networkx as nx
        >>> ring = nx.Graph([("a", "b", {"km": 80}), ("b", "c", {"km": 80}), ("a", "c")])
        >>> route(OpticalNetwork.from_graph(ring).measured_only(), "a", ["c"]).cost
        2
        """
        if not self.graph.unmeasured:
            return self
        view = copy.copy(self)
        view.graph = self.graph.measured
        return view

    def set_faults(
        self, cut: Collection[str] = (), frozen: Collection[str] = (), drained: Collection[str] = ()
    ) -> None:
        """Say what is broken now. It replaces the earlier faults, so no arguments mends them all.

        Reserved forests keep their channels. `reshape` finds a broken forest another way.

        Parameters
        ----------
        cut : collection of str
            The ids of the fibres that carry no light.
        frozen : collection of str
            The unavailable nodes, which keep the light that they have but take no new light.
        drained : collection of str
            The ids of the fibres that keep the light that they have but take no new light.

        Raises
        ------
        InvalidInput
            If a fibre or a node is unknown. The faults then stay as they were.

        Examples
        --------
        >>> import networkx as nx
        >>> ring = OpticalNetwork.from_graph(nx.cycle_graph(5))
        >>> ring.set_faults(cut=["0-1"])
        >>> route(ring, "0", ["1"]).cost
        4
        """
        fibres, nodes, closing = (frozenset(names_in(each)) for each in (cut, frozen, drained))
        self.require(*sorted(nodes))
        if unknown := sorted((fibres | closing).difference(self.fibres)):
            other_way = [f.id for f in self.fibres.values() if f"{f.b}-{f.a}" == unknown[0]]
            nearest = other_way or get_close_matches(unknown[0], self.fibres, n=3, cutoff=0)
            raise InvalidInput(f"unknown fibre {unknown[0]!r}; nearest ids: {', '.join(nearest)}")
        graph = self.graph
        if (fibres, nodes, closing) != (graph.cut, graph.unavailable, graph.drained):
            self.graph = Graph(graph.names, graph.fibres, fibres, nodes, closing)

    def reserve(self, forest: LightForest) -> None:
        """Take all of a forest's channels and regenerators. If that fails, none is taken.

        Parameters
        ----------
        forest : LightForest
            It becomes the owner of its channels.

        Raises
        ------
        Blocked
            If one of its channels is taken, one of its fibres is cut, or a pool has too few
            regenerators left.
        InvalidForest
            If the hardware could not carry it.

        Examples
        --------
        >>> import networkx as nx
        >>> line = OpticalNetwork.from_graph(nx.path_graph("abc"))
        >>> line.reserve(route(line, "a", ["c"]))
        >>> route(line, "a", ["b"]).trees[0].wavelength
        2
        """
        check_rules(self.plant, forest)
        if forest.all_trees and forest in self.occupancy:
            raise Blocked(
                dict.fromkeys(forest.served, Reason("spectrum", "the forest is already reserved"))
            )
        for tree in forest.all_trees:
            if cut := [link.fibre for link in tree.links if link.fibre in self.graph.cut]:
                where = self.plant.describe(cut[0]).removeprefix("fibre ")
                reason = Reason("disconnected", f"its light-tree has a cut fibre, {where}")
                raise Blocked(dict.fromkeys(tree.destinations, reason))
        self.hold(
            forest, self.renumbered(forest, filter(self.occupancy.is_free, forest.pool_channels))
        )

    def renumbered(self, forest: LightForest, own: Iterable[Channel] = ()) -> LightForest:
        """The same light, with a free regenerator of the same pool in place of any that is taken.

        `reserve` does this by itself, and `hold` does not.

        Parameters
        ----------
        forest : LightForest
            One that is not reserved.
        own : iterable of Channel
            `resources` that it may have although they are taken.

        Raises
        ------
        Blocked
            If a pool has too few regenerators left.

        Examples
        --------
        >>> import networkx as nx
        >>> line = OpticalNetwork.from_graph(nx.path_graph("abc"))
        >>> forest = route(line, "a", ["c"])
        >>> line.renumbered(forest) == forest
        True
        """
        if not forest.pool_channels:
            return forest
        spare = self.occupancy.pools.spare(own)
        legs, lacking = renumbered([leg.trees for leg in forest.legs], spare, self.graph.node_index)
        if lacking:
            sites = [forest.legs[leg].trees[at].root for leg, at in sorted(lacking)]
            raise Blocked(dict.fromkeys(forest.served, no_regenerator(sites)))
        pairs = zip(forest.legs, legs, strict=True)
        return of_legs([replace(leg, trees=trees) for leg, trees in pairs])

    def fits(self, forest: LightForest) -> bool:
        """Whether a forest could be lit now. `require_room` says why not.

        Parameters
        ----------
        forest : LightForest
            One that is not reserved, and may have been routed a while ago.

        Examples
        --------
        >>> import networkx as nx
        >>> line = OpticalNetwork.from_graph(nx.path_graph("abc"))
        >>> first, second = route(line, "a", ["b"]), route(line, "a", ["c"])
        >>> line.reserve(first)
        >>> line.fits(second)
        False
        """
        try:
            self.require_room(forest)
        except (Blocked, InvalidForest):
            return False
        return True

    def require_room(self, forest: LightForest) -> None:
        """Check that a forest could be lit now. It changes nothing.

        Parameters
        ----------
        forest : LightForest
            One that is not reserved.

        Raises
        ------
        Blocked
            If one of its channels is taken, one of its fibres is cut or drained, or it needs a
            node that is unavailable.
        InvalidForest
            If the hardware could not carry it.

        Examples
        --------
        >>> import networkx as nx
        >>> line = OpticalNetwork.from_graph(nx.path_graph("abc"))
        >>> forest = route(line, "a", ["c"])
        >>> line.set_faults(frozen=["b"])
        >>> line.require_room(forest)
        Traceback (most recent call last):
        optical_model.errors.Blocked: cannot serve c: its light-tree needs b, ...
        """
        self.snapshot().reserve(forest)
        for tree in forest.all_trees:
            passed = {forest.source, *(link.head for link in tree.links)}
            if away := passed & self.graph.unavailable:
                words = f"its light-tree needs {min(away)}, which takes no new light just now"
                raise Blocked(dict.fromkeys(tree.destinations, Reason("unavailable", words)))
            if drained := self.graph.drained.intersection(link.fibre for link in tree.links):
                words = (
                    f"its light-tree needs {self.plant.describe(min(drained))}, which is drained"
                )
                raise Blocked(dict.fromkeys(tree.destinations, Reason("drained", words)))

    def release(self, forest: LightForest) -> None:
        """Free the channels of a reserved forest.

        Parameters
        ----------
        forest : LightForest
            One that was given to `reserve`, or is equal to one.

        Raises
        ------
        InvalidForest
            If it is not reserved.

        Examples
        --------
        >>> import networkx as nx
        >>> line = OpticalNetwork.from_graph(nx.path_graph("abc"))
        >>> forest = route(line, "a", ["c"])
        >>> line.reserve(forest)
        >>> line.release(forest)
        >>> line.utilisation()
        0.0
        """
        if forest.all_trees and forest not in self.occupancy:
            raise InvalidForest("the forest is not reserved")
        self.hold(forest)

    def channels(self, *forests: LightForest) -> set[Channel]:
        """The channels that these forests take on this network's grid.

        Parameters
        ----------
        *forests : LightForest
            They need not be reserved.

        Examples
        --------
        >>> import networkx as nx
        >>> line = OpticalNetwork.from_graph(nx.path_graph("abc"))
        >>> sorted(line.channels(route(line, "a", ["c"])))
        [Channel(lane='a-b', slot=1), Channel(lane='b-c', slot=1)]
        """
        return set().union(*[forest.channels(self.grid) for forest in forests])

    def resources(self, *forests: LightForest) -> set[Channel]:
        """All that these forests take: their `channels`, and their regenerators in the same form.

        Parameters
        ----------
        *forests : LightForest
            They need not be reserved.

        Examples
        --------
        >>> import networkx as nx
        >>> line = OpticalNetwork.from_graph(nx.path_graph("abc"))
        >>> line.resources(route(line, "a", ["b"]))
        {Channel(lane='a-b', slot=1)}
        """
        found = self.channels(*forests)
        for forest in forests:
            if forest.pool_channels:  # `reserve` may have given it others than it names
                found |= self.occupancy.held_by(forest) or forest.pool_channels
        return found

    def hold(self, owner: Hashable, *forests: LightForest) -> None:
        """Make an owner hold exactly these forests' `resources`, and free any others that it had.

        Holding an old and a new forest together keeps both safe until a change is confirmed.
        Unlike `reserve`, it checks neither the optical rules nor the faults. Channels that the
        network no longer has are passed over.

        Parameters
        ----------
        owner : hashable
            Whatever the channels are to be held under, such as a session's id.
        *forests : LightForest
            They may share channels. With no forest, the owner holds nothing.

        Raises
        ------
        Blocked
            If another owner has one of the channels. Nothing is then changed.

        Examples
        --------
        >>> import networkx as nx
        >>> line = OpticalNetwork.from_graph(nx.path_graph("abc"))
        >>> line.hold("video", route(line, "a", ["b"]))
        >>> line.used()
        {'a-b': {1: 'video'}, 'b-c': {}}
        """
        self.hold_channels(owner, filter(self.occupancy.has, self.resources(*forests)), *forests)

    def hold_channels(
        self, owner: Hashable, channels: Iterable[Channel], *forests: LightForest
    ) -> None:
        """As `hold`, but for given channels. Those that the network lacks are held too.

        Parameters
        ----------
        owner : hashable
            Whatever the channels are to be held under.
        channels : iterable of Channel
            All that the owner is to hold.
        *forests : LightForest
            They only supply the destinations that a refusal names.

        Raises
        ------
        Blocked
            If another owner has one of the channels. Nothing is then changed.

        Examples
        --------
        >>> import networkx as nx
        >>> line = OpticalNetwork.from_graph(nx.path_graph("abc"))
        >>> line.hold_channels("monitoring", [Channel("a-b", 1)])
        >>> route(line, "a", ["b"]).trees[0].wavelength
        2
        """
        if clash := self.occupancy.hold(owner, channels):
            lane, wavelength = clash
            if isinstance(lane, Pool):
                served = (name for forest in forests for name in forest.served)
                raise Blocked(dict.fromkeys(served, no_regenerator([lane.node])))
            trees = (tree for forest in forests for tree in forest.all_trees)
            names = (n for t in trees if wavelength in t.run for n in t.destinations)
            words = f"{self.grid.unit} {wavelength} is taken on {self.plant.describe(lane)}"
            raise Blocked(dict.fromkeys(names, Reason("spectrum", words)))

    def used(self, sender: str | None = None) -> dict[str, dict[int, Hashable]]:
        """The wavelength tables: for each fibre id, the owner of each wavelength or slot in use.

        In the network that an algorithm is given, an owner may be None.

        Parameters
        ----------
        sender : str, optional
            Show only this node's fibres, in the direction that leaves it. Without a sender, if
            the two directions of a fibre pair have different owners, only one is shown.

        Raises
        ------
        UnknownNode
            If the sender is no node.

        Examples
        --------
        >>> import networkx as nx
        >>> line = OpticalNetwork.from_graph(nx.path_graph("abc"), fibre_pairs=True)
        >>> line.hold("video", route(line, "a", ["c"]))
        >>> line.used("b")
        {'a-b': {}, 'b-c': {1: 'video'}}
        """
        self.require(*filter(None, [sender]))
        links = (each for each in self.fibres.values() if sender in (None, each.a, each.b))
        tables: dict[str, dict[int, Hashable]] = {each.id: {} for each in links}
        for (lane, wavelength), owner in self.occupancy.owners().items():
            assert not isinstance(lane, Pool)
            fibre_id, tail = (lane, sender) if isinstance(lane, str) else lane
            if fibre_id in tables and sender in (None, tail):
                tables[fibre_id][wavelength] = owner
        return tables

    def regenerators_in_use(self) -> dict[str, int]:
        """How many regenerators are taken, at each node that has any or has any taken.

        Examples
        --------
        >>> import networkx as nx
        >>> line = OpticalNetwork.from_graph(nx.path_graph("abc"), regenerators={"b": 2})
        >>> line.regenerators_in_use()
        {'b': 0}
        """
        counts = {name: self.occupancy.pools.in_use(name) for name in self.nodes}
        return {name: n for name, n in counts.items() if n or self.nodes[name].regenerators}

    def utilisation(self) -> float:
        """The share of all channels that are in use, from 0 to 1.

        The HSLT paper calls it the efficiency of wavelength usage.

        Examples
        --------
        >>> import networkx as nx
        >>> line = OpticalNetwork.from_graph(nx.path_graph("abc"), wavelengths=2)
        >>> line.reserve(route(line, "a", ["b"]))
        >>> line.utilisation()
        0.25
        """
        return self.occupancy.utilisation()

    def to_networkx(self) -> Any:
        """The nodes and fibres as a networkx graph, without what is reserved or cut.

        ``OpticalNetwork.from_graph(graph, **graph.graph)`` builds the network again. It names
        the fibres afresh, and has neither the `optics` nor any GSNR that a fibre states.

        Returns
        -------
        networkx.MultiGraph
            The graph has ``fibre_pairs``, and on a flexible grid ``slots`` and ``transceivers``.
            A node has ``splitter``, any ``regenerators``, and ``lon`` and ``lat`` if known. An
            edge's key is its fibre's id. An edge has ``wavelengths``, and ``km`` and ``risks`` if
            known.

        Examples
        --------
        >>> import networkx as nx
        >>> graph = OpticalNetwork.from_graph(nx.path_graph("ab"), wavelengths=8).to_networkx()
        >>> list(graph.edges(keys=True, data=True))
        [('a', 'b', 'a-b', {'wavelengths': 8})]
        """
        from optical_model.plant.export import to_multigraph

        return to_multigraph(self.plant)

    def _repr_html_(self) -> str:
        from optical_model.pictures.notebook import network_html

        return network_html(self.plant, self.graph.cut, self.utilisation())
