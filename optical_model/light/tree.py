"""A light-tree and its links, as immutable values."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from optical_model.plant.grid import Channel, Grid
from optical_model.quantities import plain

MS_PER_KM = 0.0049  # light in silica, at a group index of 1.47


class Link(NamedTuple):
    """One step of a tree: its light on one fibre, in one direction.

    Parameters
    ----------
    tail, head : str
        The light goes from the node ``tail`` to the node ``head``.
    fibre : str
        The fibre's id.
    feed : str or None
        The id of the fibre that brings this light to ``tail``. It is None at the tree's root.
    tap : bool
        Whether ``head`` drops a copy to its client.
    km : float or None
        The fibre's length, if known.

    Examples
    --------
    >>> import networkx as nx
    >>> line = OpticalNetwork.from_graph(nx.path_graph("abc"))
    >>> route(line, "a", ["c"]).trees[0].links[-1]
    Link(tail='b', head='c', fibre='b-c', feed='a-b', tap=True, km=None)
    """

    tail: str
    head: str
    fibre: str
    feed: str | None
    tap: bool
    km: float | None


class _Distance(NamedTuple):
    hops: int
    km: float | None


class _Tree(NamedTuple):
    wavelength: int
    links: tuple[Link, ...]


# The next two were released as pairs, so they are tuples of their first two fields. They are
# dataclasses too, so that `dataclasses.asdict` and `replace` see all their fields.


@dataclass(frozen=True, init=False, eq=False)
class Reach(_Distance):  # type: ignore[misc]
    """How far light has travelled to a destination, and how good it is there.

    It unpacks as ``hops`` and ``km``. `LightForest.reach` gives the other fields too, and
    `LightTree.reach` leaves them as None.

    Attributes
    ----------
    hops : int
        The number of fibres on the way.
    km : float or None
        Their length, if each one's is known.
    gsnr_db : float or None
        The GSNR at the destination, if the noise of those fibres is known.
    margin_db : float or None
        How far that is above the forest's ``min_gsnr_db``, if it has one.
    skew_ms : float or None
        The difference between the delays of its two paths, if it has two of known length.

    Examples
    --------
    >>> import networkx as nx
    >>> line = OpticalNetwork.from_graph(nx.Graph([("a", "b", {"km": 400})]))
    >>> hops, km = route(line, "a", ["b"]).reach()["b"]
    >>> hops, km
    (1, 400.0)
    """

    hops: int
    km: float | None
    gsnr_db: float | None = None
    margin_db: float | None = None
    skew_ms: float | None = None

    def __new__(cls, hops: int, km: float | None, **figures: float | None) -> "Reach":
        reach = tuple.__new__(cls, (hops, km))
        vars(reach).update(figures)
        return reach


@dataclass(frozen=True, init=False, eq=False)
class LightTree(_Tree):  # type: ignore[misc]
    """Light on one wavelength, or on one run of slots in one mode, from a root to its taps.

    It unpacks as `wavelength` and `links`.

    Parameters
    ----------
    wavelength : int
        Counted from 1. On a flexible grid it is the first slot of the run.
    links : tuple of Link
        Each comes after the link that feeds it.
    slots : int
        The width of the run. It is 1 on a fixed grid.
    mode : str, optional
        On a flexible grid, what its transceivers send.
    parent : int, optional
        If a regenerator feeds it, the index of the earlier tree of its leg that the regenerator
        taps.
    regenerator : int
        Which of its root's regenerators that is, counted from 1. It is 0 without a parent.

    Examples
    --------
    >>> tree = LightTree(3, (Link("a", "b", "a-b", None, True, 80.0),), slots=4, mode="100G QPSK")
    >>> tree.root, tree.destinations, list(tree.run)
    ('a', ['b'], [3, 4, 5, 6])
    """

    wavelength: int
    links: tuple[Link, ...]
    slots: int = 1
    mode: str | None = None
    parent: int | None = None
    regenerator: int = 0

    def __new__(
        cls,
        wavelength: int,
        links: tuple[Link, ...],
        slots: int = 1,
        mode: str | None = None,
        parent: int | None = None,
        regenerator: int = 0,
    ) -> "LightTree":
        tree = tuple.__new__(cls, (plain(wavelength), tuple(links)))
        if slots != 1 or mode is not None:
            vars(tree).update(slots=plain(slots), mode=mode)
        if parent is not None:
            vars(tree).update(parent=plain(parent), regenerator=plain(regenerator) or 1)
        return tree

    def __eq__(self, other: object) -> bool:
        # Only the fields that differ from their defaults are kept beside the pair.
        return tuple.__eq__(self, other) is True and vars(self) == getattr(other, "__dict__", {})

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = tuple.__hash__

    def _replace(self, **changes: Any) -> "LightTree":
        return LightTree(**self._asdict() | vars(self) | changes)

    @property
    def root(self) -> str:
        """The node that feeds it: the source, or the site of its regenerator."""
        return self.links[0].tail

    @property
    def run(self) -> range:
        """The slots that it takes, or its one wavelength."""
        return range(self.wavelength, self.wavelength + self.slots)

    @property
    def destinations(self) -> list[str]:
        """The nodes that tap it."""
        return [link.head for link in self.links if link.tap]

    def fibre_into(self, node: str) -> str | None:
        """The fibre on which its light first enters a node, if any. A regenerator there taps that.

        Parameters
        ----------
        node : str
            The node's name.

        Examples
        --------
        >>> LightTree(1, (Link("a", "b", "a-b", None, True, 80.0),)).fibre_into("b")
        'a-b'
        """
        return next((link.fibre for link in self.links if link.head == node), None)

    def channels(self, grid: Grid) -> list[Channel]:
        """What it takes.

        Parameters
        ----------
        grid : Grid
            With fibre pairs, a channel's lane is a fibre and the node that sends on it.

        Examples
        --------
        >>> LightTree(1, (Link("a", "b", "a-b", None, True, 80.0),)).channels(Grid())
        [Channel(lane='a-b', slot=1)]
        """
        lanes = [grid.lane(link.fibre, link.tail) for link in self.links]
        # Channel(...) would take three times as long.
        return [tuple.__new__(Channel, (lane, slot)) for slot in self.run for lane in lanes]

    def paths(self) -> dict[str, tuple[Link, ...]]:
        """The links from the root to each destination.

        Examples
        --------
        >>> tree = LightTree(1, (Link("a", "b", "a-b", None, True, 80.0),))
        >>> [link.fibre for link in tree.paths()["b"]]
        ['a-b']
        """
        after: dict[str | None, tuple[Link, ...]] = {None: ()}
        for link in self.links:
            after[link.fibre] = (*after[link.feed], link)
        return {link.head: after[link.fibre] for link in self.links if link.tap}

    def reach(self) -> dict[str, Reach]:
        """The hops and kilometres from the root to each destination.

        Examples
        --------
        >>> LightTree(1, (Link("a", "b", "a-b", None, True, 80.0),)).reach()["b"].km
        80.0
        """
        return {name: Reach(*far) for name, far in distances([self._replace(parent=None)]).items()}

    def to_networkx(self) -> Any:
        """The tree as a networkx graph, with an edge for each link in the light's direction.

        Returns
        -------
        networkx.MultiDiGraph
            A node has ``destination``, which is true or false. An edge's key is its fibre's id.
            An edge has ``fibre``, ``wavelength`` and ``slots``, and ``mode`` and ``km`` if known.

        Examples
        --------
        >>> import networkx as nx
        >>> from optical_model import OpticalNetwork, route
        >>> line = OpticalNetwork.from_graph(nx.path_graph("abc"))
        >>> list(route(line, "a", ["c"]).trees[0].to_networkx().edges)
        [('a', 'b', 'a-b'), ('b', 'c', 'b-c')]
        """
        import networkx as nx

        graph = nx.MultiDiGraph()
        signal = {"wavelength": self.wavelength, "slots": self.slots, "mode": self.mode}
        for link in self.links:
            data = {"fibre": link.fibre, **signal, "km": link.km}
            known = {name: value for name, value in data.items() if value is not None}
            graph.add_edge(link.tail, link.head, link.fibre, **known)
        graph.add_nodes_from(list(graph), destination=False)
        graph.add_nodes_from(self.destinations, destination=True)
        return graph


def distances(trees: Sequence[LightTree]) -> dict[str, tuple[int, float | None]]:
    """The hops and kilometres from the source to each destination of one leg."""
    found = {}
    earlier: list[dict[str | None, tuple[int, float | None]]] = []
    for tree in trees:
        after: dict[str | None, tuple[int, float | None]] = {None: (0, 0.0)}
        if tree.parent is not None:
            after[None] = earlier[tree.parent][trees[tree.parent].fibre_into(tree.root)]
        earlier.append(after)
        for _, head, fibre, feed, tap, length in tree.links:
            hops, km = after[feed]
            after[fibre] = hops + 1, None if km is None or length is None else km + length
            if tap:
                found[head] = after[fibre]
    return found
