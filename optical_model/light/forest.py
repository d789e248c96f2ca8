"""The light of one session, as an immutable value."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

from optical_model.demand import BEST_EFFORT, Demand, Limits
from optical_model.legs import BACKUP, WORKING
from optical_model.light.documents import reach_document, tree_document
from optical_model.light.read_only import ReadOnly
from optical_model.light.regenerators import paths_from_source
from optical_model.light.tree import MS_PER_KM, LightTree, Reach, distances
from optical_model.light.tree import Link as Link  # pickles from 0.3.0 look for it here
from optical_model.plant.grid import FIBRE_PAIRS, SHARED_FIBRES, Channel, Grid, Pool
from optical_model.refusals import ONE_LEG, Reason, as_reason, words_of

_FROZEN: dict[type, Callable[[Any], Any]] = {list: tuple, dict: ReadOnly}
_LIMITS = [each.name for each in fields(Limits)]
_ONE_LEG_ONLY: dict[str, Any] = {"protection": None, "node_disjoint": False}


@dataclass(frozen=True)
class LightForest:
    """The light-trees of one session, and the limits that they were routed under.

    A forest has one leg, or two if it is protected. `trees`, `destinations`, `cost` and the like
    are those of its working leg. `legs`, `all_trees`, `served` and `total_cost` cover every leg.
    Two forests are equal if they have the same light.

    Parameters
    ----------
    source : str
        Where the light starts.
    destinations : tuple of str
        Those that the working leg serves.
    algorithm : str
        The name of what routed it.
    trees : tuple of LightTree
        Those of the working leg.
    hierarchy : bool
        Whether light may cross a node twice on one wavelength.
    proven : bool, optional
        Whether a solver proved it optimal. It is None for heuristics.
    gsnr_db : mapping, optional
        The GSNR at each destination, where that is known.
    min_gsnr_db, gbps, margin_db, protection, node_disjoint, mode, metric, max_hops, max_km, paths
        The fields of the `Limits` that it was routed under. `limits` gives them as one value.
    backup : LightForest, optional
        The second leg. A protected forest has one even if it is empty.
    why_unprotected : mapping, optional
        The reason, for each destination that only one of two legs serves.
    falls_short : tuple of str, optional
        Destinations that keep light which their mode's symbol rate, power or penalties rule out.
        A controller fills it in for a session that was lit without those figures.
    carriers : mapping, optional
        How many carriers its rate takes, in each mode that a tree of either leg has. It is
        None on a fixed grid.

    Examples
    --------
    >>> import networkx as nx
    >>> from optical_model import OpticalNetwork, route
    >>> ring = OpticalNetwork.from_graph(nx.cycle_graph(5))
    >>> forest = route(ring, "0", ["2"], protection="1+1", max_hops=3)
    >>> [leg.cost for leg in forest.legs], forest.demand.limits.max_hops
    ([2, 3], 3)
    """

    source: str
    destinations: tuple[str, ...]
    algorithm: str
    trees: tuple[LightTree, ...] = ()
    hierarchy: bool = False
    proven: bool | None = None
    gsnr_db: Mapping[str, float] = field(default_factory=ReadOnly, compare=False)
    min_gsnr_db: float | None = field(default=None, compare=False)
    gbps: float | None = None
    margin_db: float | None = field(default=None, compare=False)
    backup: LightForest | None = None
    protection: str | None = field(default=None, compare=False)
    node_disjoint: bool = field(default=False, compare=False)
    why_unprotected: Mapping[str, str] = field(default_factory=ReadOnly, compare=False)
    mode: str | None = field(default=None, compare=False)
    metric: str = field(default="hops", compare=False)
    max_hops: int | None = field(default=None, compare=False)
    max_km: float | None = field(default=None, compare=False)
    paths: int | None = field(default=None, compare=False)
    falls_short: tuple[str, ...] = field(default=(), compare=False)
    carriers: Mapping[str, int] | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        for name in ("destinations", "trees", "gsnr_db", "why_unprotected", "carriers"):
            if freeze := _FROZEN.get(type(value := getattr(self, name))):
                object.__setattr__(self, name, freeze(value))

    @cached_property
    def limits(self) -> Limits:
        """What holds for every destination. It has protection if the forest has a backup."""
        given = {name: getattr(self, name) for name in _LIMITS}
        legs = {"protection": self.protection or BEST_EFFORT} if self.backup else _ONE_LEG_ONLY
        return Limits(**given | legs)

    @property
    def demand(self) -> Demand:
        """What it answers: its source, all whom it serves, and its limits."""
        return Demand(self.source, self.served, self.limits)

    @property
    def legs(self) -> tuple[LightForest, ...]:
        """The working leg, which is the forest itself, and any backup."""
        return (self, self.backup) if self.backup else (self,)

    @cached_property
    def all_trees(self) -> tuple[LightTree, ...]:
        """The trees of every leg."""
        return tuple([tree for leg in self.legs for tree in leg.trees])

    @property
    def total_cost(self) -> int:
        """The channels of every leg."""
        return sum(leg.cost for leg in self.legs)

    @property
    def regenerators(self) -> dict[str, int]:
        """How many regenerators every leg takes, at each node where they take any."""
        return dict(Counter(tree.root for tree in self.all_trees if tree.parent is not None))

    @cached_property
    def pool_channels(self) -> frozenset[Channel]:
        """Those regenerators, in the form in which a network holds them."""
        fed = (tree for tree in self.all_trees if tree.parent is not None)
        return frozenset([Channel(Pool(tree.root), tree.regenerator) for tree in fed])

    @cached_property
    def served(self) -> tuple[str, ...]:
        """Those that any leg serves. After a fault, some may have only the backup."""
        return tuple(dict.fromkeys([name for leg in self.legs for name in leg.destinations]))

    @property
    def protected(self) -> set[str]:
        """Those that two legs serve."""
        second = (name for leg in self.legs[BACKUP:] for name in leg.destinations)
        return set(second).intersection(self.destinations)

    @cached_property
    def unprotected(self) -> tuple[str, ...]:
        """Those that some leg does not serve. A forest of one leg has none."""
        by_all = set(self.destinations).intersection(self.legs[-1].destinations)
        return tuple([name for name in self.served if name not in by_all])

    @property
    def unprotected_reasons(self) -> dict[str, Reason]:
        """Each of the `unprotected`, with its reason as far as that is known."""
        why = self.why_unprotected
        return {name: as_reason(why.get(name, ONE_LEG)) for name in self.unprotected}

    @property
    def unmet(self) -> dict[str, Reason]:
        """Those of them for whom a request with its limits would be refused."""
        return self.unprotected_reasons if self.limits.least_legs > 1 else {}

    @property
    def link_stress(self) -> int:
        """The number of trees. On a fixed grid with no regenerator, each has its own wavelength."""
        return len(self.trees)

    @property
    def cost(self) -> int:
        """The number of channels: one for each fibre of each tree, however wide."""
        return sum(len(tree.links) for tree in self.trees)

    @property
    def spectrum(self) -> int:
        """Slots times fibres. On a fixed grid it equals `cost`."""
        return sum(tree.slots * len(tree.links) for tree in self.trees)

    def improves_on(self, other: LightForest, metric: str = "hops") -> bool:
        """Whether it serves more, or else protects more, or else takes less.

        Regenerators count first, then trees, and then channels.
        On a flexible grid the trees are not counted, and a channel costs by its width.

        Parameters
        ----------
        other : LightForest
            Another forest for the same session.
        metric : str
            "hops" counts channels, and "km" their kilometres.

        Examples
        --------
        >>> import networkx as nx
        >>> from optical_model import OpticalNetwork, route
        >>> ring = OpticalNetwork.from_graph(nx.cycle_graph(5))
        >>> direct = route(ring, "0", ["1"])
        >>> ring.set_faults(cut=["0-1"])
        >>> direct.improves_on(route(ring, "0", ["1"]))
        True
        """

        def rank(forest: LightForest) -> tuple[int, int, int, int, float]:
            trees, regenerators = forest.all_trees, len(forest.pool_channels)
            km = sum(tree.slots * (link.km or 0) for tree in trees for link in tree.links)
            cost = round(km, 3) if metric == "km" else sum(leg.spectrum for leg in forest.legs)
            count = 0 if self.gbps else len(trees)
            return -len(forest.served), len(forest.unprotected), regenerators, count, cost

        return rank(self) < rank(other)

    def channels(self, grid: Grid | None = None) -> set[Channel]:
        """What every leg takes.

        Parameters
        ----------
        grid : Grid, optional
            With fibre pairs, a channel's lane is a fibre and the node that sends on it. Otherwise,
            and by default, it is just the fibre.

        Examples
        --------
        >>> import networkx as nx
        >>> from optical_model import OpticalNetwork, route
        >>> line = OpticalNetwork.from_graph(nx.path_graph(2), fibre_pairs=True)
        >>> route(line, "0", ["1"]).channels(line.grid)
        {Channel(lane=('0-1', '0'), slot=1)}
        """
        return set(self._directed if grid and grid.fibre_pairs else self._undirected)

    @cached_property
    def _directed(self) -> frozenset[Channel]:
        return self._channels(FIBRE_PAIRS)

    @cached_property
    def _undirected(self) -> frozenset[Channel]:
        return self._channels(SHARED_FIBRES)

    def _channels(self, grid: Grid) -> frozenset[Channel]:
        return frozenset().union(*[tree.channels(grid) for tree in self.all_trees])

    def routes(self) -> dict[str, tuple[Link, ...]]:
        """The working leg's links from the source to each destination, through any regenerators.

        Examples
        --------
        >>> import networkx as nx
        >>> from optical_model import OpticalNetwork, route
        >>> line = OpticalNetwork.from_graph(nx.path_graph("abc"))
        >>> [link.fibre for link in route(line, "a", ["c"]).routes()["c"]]
        ['a-b', 'b-c']
        """
        return paths_from_source(self.trees)

    def reach(self) -> dict[str, Reach]:
        """How far the working leg's light travels to each destination, and how good it is there.

        Examples
        --------
        >>> import networkx as nx
        >>> from optical_model import OpticalNetwork, route
        >>> line = OpticalNetwork.from_graph(nx.Graph([("a", "b", {"km": 400})]))
        >>> reach = route(line, "a", ["b"]).reach()["b"]
        >>> reach.hops, reach.km, round(reach.gsnr_db)
        (1, 400.0, 24)
        """
        working, *backups = (distances(leg.trees) for leg in self.legs)
        figures, threshold = dict(self.gsnr_db.items()), self.min_gsnr_db
        found = {}
        for name in self.destinations:
            (hops, km), gsnr_db = working[name], figures.get(name)
            margin_db = None if gsnr_db is None or threshold is None else gsnr_db - threshold
            skew_ms = None
            for backup in backups:
                _, other_km = backup.get(name, (0, None))
                if km is not None and other_km is not None:
                    skew_ms = abs(other_km - km) * MS_PER_KM
            found[name] = Reach(hops, km, gsnr_db=gsnr_db, margin_db=margin_db, skew_ms=skew_ms)
        return found

    def to_dict(self) -> dict[str, Any]:
        """The forest as JSON values, as the REST API and `--json` give it.

        Examples
        --------
        >>> import networkx as nx
        >>> from optical_model import OpticalNetwork, route
        >>> line = OpticalNetwork.from_graph(nx.path_graph(2))
        >>> route(line, "0", ["1"]).to_dict()["trees"][0]["links"]
        [{'from': '0', 'to': '1', 'fibre': '0-1'}]
        """
        document = {
            "source": self.source,
            "destinations": list(self.destinations),
            "algorithm": self.algorithm,
            "link_stress": self.link_stress,
            "cost": self.cost,
            "trees": [tree_document(tree, self.hierarchy) for tree in self.trees],
            "reach": {name: reach_document(reach) for name, reach in self.reach().items()},
        }
        if self.gbps is not None:
            document.update(gbps=self.gbps, spectrum=self.spectrum)
        if self.pool_channels:
            document["regenerators"] = self.regenerators
        if self.proven is not None:
            document["proven"] = self.proven
        if self.backup:
            why = words_of(self.unprotected_reasons)
            document.update(protection=self.protection, backup=self.backup.to_dict())
            document.update(unprotected=list(why), why_unprotected=why)
        return document

    def to_networkx(self) -> Any:
        """The trees of both legs as one networkx graph, with an edge for each link of each tree.

        Returns
        -------
        networkx.MultiDiGraph
            The graph has ``source``. Nodes and edges have the attributes that
            `LightTree.to_networkx` gives them. An edge also has ``leg``, which is "working" or
            "backup", and ``tree``, which is an index into `all_trees`.

        Examples
        --------
        >>> import networkx as nx
        >>> from optical_model import OpticalNetwork, route
        >>> ring = OpticalNetwork.from_graph(nx.cycle_graph("abc"))
        >>> graph = route(ring, "a", ["b"], protection="1+1").to_networkx()
        >>> list(graph.edges(data="leg"))
        [('a', 'b', 'working'), ('a', 'c', 'backup'), ('c', 'b', 'backup')]
        """
        import networkx as nx

        graph = nx.MultiDiGraph(source=self.source)
        graph.add_node(self.source)
        for number, tree in enumerate(self.all_trees):
            leg = "working" if number < len(self.trees) else "backup"
            for tail, head, data in tree.to_networkx().edges(data=True):
                graph.add_edge(tail, head, **data, leg=leg, tree=number)
        graph.add_nodes_from(list(graph), destination=False)
        graph.add_nodes_from(self.served, destination=True)
        return graph

    def _repr_html_(self) -> str:
        from optical_model.pictures.notebook import forest_html

        return forest_html(self.to_dict(), self.carriers)


def of_legs(legs: Sequence[LightForest], **changes: Any) -> LightForest:
    """The forest that has these legs. Whatever else it has is the first's, or in `changes`."""
    _, backup, *_ = *legs, None
    return replace(legs[WORKING], backup=backup, **changes)


def regenerators_of(forests: Iterable[LightForest | None]) -> Counter[str]:
    """How many they take together, at each site."""
    return sum((Counter(forest.regenerators) for forest in forests if forest), Counter())


def fields_for(leg: int, limits: Limits) -> dict[str, Any]:
    """These limits as the fields of a leg. A backup on its own is unprotected."""
    return vars(limits) if leg == WORKING else vars(limits) | _ONE_LEG_ONLY


def with_limits(forest: LightForest, limits: Limits) -> LightForest:
    legs = [replace(leg, **fields_for(at, limits)) for at, leg in enumerate(forest.legs)]
    return of_legs(legs)
