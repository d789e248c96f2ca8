"""A light-tree under construction, and the Hypo-Steiner step that grows it."""

import copy
import threading
from collections.abc import Iterable, Sequence, Set
from itertools import pairwise

from optical_model.errors import InvalidForest
from optical_model.light.quality import undecodable
from optical_model.light.tree import LightTree, Link
from optical_model.plant.graph import Step, arc
from optical_model.plant.transceivers import Signal
from optical_model.reach import regenerated
from optical_model.request import Request
from optical_model.search.budget import Budget, Spent, nothing_spent, spend, within
from optical_model.search.paths import PathSearch
from optical_model.spectrum.masks import each_wavelength, run_of, starts

AT_SOURCE = -1  # stands for the feeding fibre of a link that leaves the tree's root
_FEW = 8
_latest = threading.local()  # each thread's search without budgets, and what it is for


class Draft:
    """The paper's LT, MC_SET and modified graph G_i, kept as marks on the unchanged graph.

    `wavelength` is 0 until one is chosen. The tree may use no fibre in `dark`, and if `usable`
    is given, only the arcs that have a 1 there.
    With `hierarchy`, a spent MI node stays in the graph and only its used fibres leave it.
    On a flexible grid, `wavelength` is the first slot of its `signal`. Drafts with the same
    budgets may share a `search`. It grows from its `root`, which is by default the source. At
    another root, a regenerator taps the tree that is its `parent`.
    """

    def __init__(
        self,
        request: Request,
        wavelength: int = 0,
        dark: Iterable[int] = (),
        hierarchy: bool = False,
        search: PathSearch | None = None,
        usable: bytes | None = None,
        root: int | None = None,
        parent: "Draft | None" = None,
    ) -> None:
        self.request = request
        self.root = request.source if root is None else root
        self.parent = parent
        self.regenerator = 0  # with a parent, its number in the root's pool
        self.may_retune = False  # whether a graft may still give it another run and mode
        self.wavelength = wavelength
        self.signal = request.signal
        self.hierarchy = hierarchy
        self.leg = 0  # 1 in a backup
        self.excluded = set(dark)
        self.undecodable: Set[int] = frozenset()  # lit fibres whose light no one else may take
        self.usable = usable
        self.links: dict[int, tuple[int, int, int]] = {}  # fibre: tail, head, feeding fibre
        self.taps: dict[int, int] = {}  # destination: the fibre that it taps
        self.connectors = {self.root: AT_SOURCE}  # node: the fibre that feeds it
        self.closed = {self.root, request.source}  # nodes that no further path may enter
        self._search = search
        self._splits = request.network.splits
        self._budgets = request.budgets
        self._spent = {AT_SOURCE: self._at_root(self._budgets)}  # at the far end of each fibre

    @property
    def dark(self) -> set[int]:
        """`excluded`, by its released name."""
        return self.excluded

    @dark.setter
    def dark(self, fibres: set[int]) -> None:
        self.excluded = fibres

    @staticmethod
    def of(
        request: Request, tree: LightTree, hierarchy: bool, leg: Sequence["Draft"] = ()
    ) -> "Draft":
        """A tree that is lit and within the limits, to grow further. `leg` has those before it."""
        nodes, fibres = request.network.graph.node_index, request.network.graph.fibre_index
        signal = request.signal_of(tree)
        assert signal
        sending, parent = request.sending(signal), None if tree.parent is None else leg[tree.parent]
        draft = Draft(sending, tree.wavelength, (), hierarchy, root=nodes[tree.root], parent=parent)
        draft.regenerator = tree.regenerator
        draft.undecodable = {
            fibres[x] for x in undecodable(request.network.plant, tree, request.limits)
        }
        for link in tree.links:
            feed = AT_SOURCE if link.feed is None else fibres[link.feed]
            draft.add(nodes[link.tail], nodes[link.head], fibres[link.fibre], feed)
            if link.tap:
                draft.taps[nodes[link.head]] = fibres[link.fibre]
        return draft

    @staticmethod
    def along(request: Request, *paths: Sequence[str]) -> "Draft":
        """The tree that these paths make. The last node of each path taps the light.

        Of parallel fibres it takes the working one that has most slots free.

        Parameters
        ----------
        request : Request
            What the algorithm was called with.
        *paths : sequence of str
            Each lists nodes by name, from the source or from a node of an earlier path.

        Raises
        ------
        InvalidForest
            If a path starts elsewhere, or no fibre joins two of its nodes.

        Examples
        --------
        >>> from optical_model.draft import Draft
        >>> from optical_model.request import Request
        >>> import networkx as nx
        >>> line = OpticalNetwork.from_graph(nx.path_graph("abc"))
        >>> request = Request.of(line, Demand("b", ["a", "c"]))
        >>> Draft.along(request, ["b", "a"], ["b", "c"]).finish().destinations
        ['a', 'c']
        """
        draft, graph = Draft(request), request.network.graph
        feeds = {graph.names[draft.root]: AT_SOURCE}
        laid: set[tuple[str, str]] = set()
        for path in paths:
            names = [str(name) for name in path]
            if len(names) < 2 or names[0] not in feeds:
                raise InvalidForest(f"{names} is no path from the source or from the tree")
            for tail, head in pairwise(names):
                if (tail, head) not in laid:
                    fibre = _emptiest_fibre(request, tail, head)
                    draft.add(graph.node_index[tail], graph.node_index[head], fibre, feeds[tail])
                    feeds[head] = fibre
                    laid.add((tail, head))
            draft.taps[graph.node_index[head]] = feeds[head]
        return draft

    def add(self, tail: int, head: int, fibre: int, feed: int) -> None:
        """Add one link, fed by the link on fibre `feed`."""
        splits = self._splits
        self.links[fibre] = (tail, head, feed)
        if self.hierarchy:  # in a tree, both its ends are closed anyway
            self.excluded.add(fibre)
        if self._budgets:
            self._spent[fibre] = spend(self._budgets, self._spent[feed], (tail, head, fibre))
        is_source = feed == AT_SOURCE and self.parent is None  # it has a transmitter a fibre
        if not is_source and not splits[tail] and self.connectors.get(tail) == feed:
            del self.connectors[tail]
        self.connectors.setdefault(head, fibre)
        if splits[head] or not self.hierarchy:
            self.closed.add(head)

    def attach(self, path: list[Step], wanted: set[int]) -> None:
        """Add a path to the tree.

        Parameters
        ----------
        path : list of tuple
            As `nearest` gives it. It must not be empty.
        wanted : set of int
            The destinations that still lack light. Those on the path tap it, and are removed from
            this set.

        Examples
        --------
        >>> from optical_model.draft import Draft
        >>> from optical_model.request import Request
        >>> import networkx as nx
        >>> line = OpticalNetwork.from_graph(nx.path_graph("abc"))
        >>> tree, wanted = Draft(Request.of(line, Demand("a", ["b", "c"]))), {1, 2}
        >>> tree.attach(tree.nearest(wanted), wanted)
        >>> wanted
        {2}
        """
        feed = self.connectors[path[0][0]]
        for tail, head, fibre in path:
            self.add(tail, head, fibre, feed)
            feed = fibre
            if head in wanted:
                wanted.remove(head)
                self.taps[head] = fibre

    def grow(self, wanted: set[int]) -> None:
        """Take Hypo-Steiner steps until no wanted node can be reached."""
        while wanted and (path := self.nearest(wanted)):
            self.attach(path, wanted)

    def nearest(self, wanted: set[int], avoid: Set[int] = frozenset()) -> list[Step]:
        """The shortest path by which the tree can grow to a wanted node, within the limits.

        Parameters
        ----------
        wanted : set of int
            The nodes to look for, by index.
        avoid : set of int
            Fibres, by index, that the new path's light must not pass anywhere on its way from the
            source.

        Returns
        -------
        list of tuple
            The tail, head and fibre of each step, by index. It is empty if there is no such path.

        Examples
        --------
        >>> from optical_model.draft import Draft
        >>> from optical_model.request import Request
        >>> import networkx as nx
        >>> line = OpticalNetwork.from_graph(nx.path_graph("abc"))
        >>> Draft(Request.of(line, Demand("a", ["c"]))).nearest({2})
        [(0, 1, 0), (1, 2, 1)]
        """
        if not avoid:
            return self._nearest(wanted, self.connectors, self.excluded)
        clear, outside = self.clear_of(avoid), wanted - self.closed
        connectors = {at: feed for at, feed in self.connectors.items() if feed in clear}
        return self._nearest(outside, connectors, self.excluded.union(avoid)) if outside else []

    def clear_of(self, avoid: Set[int]) -> set[int]:
        """The fibres whose light has passed none of these, with `AT_SOURCE` for the root."""
        if self.parent and any(fibre in avoid for _, _, fibre in self.path_to(AT_SOURCE)):
            return set()
        clear = {AT_SOURCE}
        for fibre, (_, _, feed) in self.links.items():
            if feed in clear and fibre not in avoid and fibre not in self.undecodable:
                clear.add(fibre)
        return clear

    def path_to(self, fibre: int) -> list[Step]:
        """From the source to the far end of one of its fibres."""
        path = []
        while fibre != AT_SOURCE:
            tail, head, feed = self.links[fibre]
            path.append((tail, head, fibre))
            fibre = feed
        path.reverse()
        if self.parent:
            return self.parent.path_to(self.parent.fibre_into(self.root)) + path
        return path

    def fibre_into(self, node: int) -> int:
        """The one on which its light first enters a node that it passes."""
        return next(fibre for fibre, (_, head, _) in self.links.items() if head == node)

    def spending(self, signal: Signal) -> dict[int, Spent]:
        """What light would have spent of this signal's budgets, at the far end of each fibre."""
        budgets = self.request.sending(signal).budgets
        spent = {AT_SOURCE: self._at_root(budgets)}
        for fibre, (tail, head, feed) in self.links.items():
            spent[fibre] = spend(budgets, spent[feed], (tail, head, fibre))
        return spent

    def retune(self, signal: Signal, first: int) -> None:
        self.request, self.signal, self.wavelength = self.request.sending(signal), signal, first
        self._budgets, self._spent = self.request.budgets, self.spending(signal)
        self._search = self.usable = None

    def _at_root(self, budgets: list[Budget]) -> Spent:
        if self.parent is None:
            return nothing_spent(budgets)
        arriving = self.parent._spent.get(self.parent.fibre_into(self.root), ())
        return regenerated(self.request.limits, arriving, budgets)

    def _nearest(
        self, wanted: set[int], connectors: dict[int, int], excluded: set[int]
    ) -> list[Step]:
        self.request.pause()
        if self._search is None and self._budgets:
            self._search = self.request.path_search()
        search, closed = self._search or _plain_search(self.request), self.closed
        search.restrict(self.usable, excluded)
        if self._budgets or self.request.by_km:
            return search.cheapest(connectors, self._spent, wanted, closed)
        # Either side finds a shortest path, and a much smaller side finds it sooner.
        if len(connectors) <= len(wanted) + _FEW:
            return search.fewest_hops(connectors, wanted, closed, False)
        back = search.fewest_hops(sorted(wanted), connectors, closed, True)
        return [(head, tail, fibre) for tail, head, fibre in reversed(back)]

    def at(self, wavelength: int) -> "Draft":
        """A complete tree on another wavelength. The two share their links."""
        twin = copy.copy(self)
        twin.wavelength = wavelength
        return twin

    def arcs(self) -> list[int]:
        return [arc(tail, head, fibre) for fibre, (tail, head, _) in self.links.items()]

    def cost(self) -> float:
        """Its channels, or their kilometres if that is the request's metric."""
        km = self.request.network.graph.km
        return sum(km[fibre] for fibre in self.links) if self.request.by_km else len(self.links)

    def reach(self) -> dict[int, tuple[int, float]]:
        """Hops and kilometres from the root to the far end of each fibre."""
        km = self.request.network.graph.km
        after = {AT_SOURCE: (0, 0.0)}
        for fibre, (_, _, feed) in self.links.items():
            after[fibre] = (after[feed][0] + 1, after[feed][1] + km[fibre])
        return after

    def forget_search(self) -> None:
        """For one that is complete and kept: a search takes far more memory than its tree."""
        self._search = None

    def narrowest(self, taps: Iterable[int] = ()) -> Signal | None:
        """The signal that can be decoded all along it, or by all of these destinations."""
        km, noise = self.request.network.graph.arc_km, self.request.network.noise
        after = {AT_SOURCE: (0.0, 0.0)}
        for fibre, (tail, head, feed) in self.links.items():
            index = arc(tail, head, fibre)
            after[fibre] = (after[feed][0] + km[index], after[feed][1] + noise[index])
        ends = [after[self.taps[node]] for node in taps] or list(after.values())
        return self.request.narrowest(max([km for km, _ in ends]), max([at for _, at in ends]))

    def free_slots(self, beside: Iterable["Draft"] = ()) -> list[int]:
        """Each `wavelength` with which this tree could be lit now, lowest first.

        On a flexible grid these are the first slots of its run, in the narrowest mode that its
        destinations can decode. There are none if it has a cut fibre, or is beyond a limit.

        Parameters
        ----------
        beside : iterable of Draft
            The session's other trees. It keeps clear of those that have a `wavelength`.

        Examples
        --------
        >>> from optical_model.draft import Draft
        >>> from optical_model.request import Request
        >>> import networkx as nx
        >>> line = OpticalNetwork.from_graph(nx.path_graph("abc"), wavelengths=3)
        >>> line.reserve(route(line, "a", ["b"]))
        >>> Draft.along(Request.of(line, Demand("a", ["c"])), ["a", "b", "c"]).free_slots()
        [2, 3]
        """
        width, free = self._width(), self.request.free
        if not width or not self._works():
            return []
        mask = -1
        for index in self.arcs():
            mask &= free[index]
        for other in beside:
            if other is not self and other.wavelength and self._may_meet(other):
                mask &= ~run_of(other.wavelength, other._width())
        return list(each_wavelength(starts(mask, width)))

    def _width(self) -> int:
        """Of its signal, or else of the one that it would be given; 0 if none reaches."""
        signal = self.signal if self.signal.mode else self.narrowest()
        return signal.slots if signal else 0

    def _works(self) -> bool:
        adjacent = self.request.network.graph.adjacent
        if any(
            (head, fibre) not in adjacent[tail] for fibre, (tail, head, _) in self.links.items()
        ):
            return False
        return all(within(self._budgets, spent) for spent in self._spent.values())

    def _may_meet(self, other: "Draft") -> bool:
        """Whether the two must keep to different slots."""
        return self.is_beside(other) or self.shares_a_lane_with(other)

    def is_beside(self, other: "Draft") -> bool:
        """Whether both leave the source in one leg of a fixed grid."""
        from_source = self.parent is None and other.parent is None
        return from_source and self.leg == other.leg and not self.request.network.grid.flexible

    def shares_a_lane_with(self, other: "Draft") -> bool:
        if self.request.network.grid.fibre_pairs:
            return not set(self.arcs()).isdisjoint(other.arcs())
        return not self.links.keys().isdisjoint(other.links)

    def finish(self, leg: Sequence["Draft"] = ()) -> LightTree:
        """If it has a parent, `leg` has that, or a twin of it on another wavelength."""
        graph = self.request.network.graph
        names, fibres, taps = graph.names, graph.fibres, self.taps
        links = []
        for fibre, (tail, head, feed) in self.links.items():
            laid = fibres[fibre]
            feeder = None if feed == AT_SOURCE else fibres[feed].id
            fields = (names[tail], names[head], laid.id, feeder, taps.get(head) == fibre, laid.km)
            links.append(tuple.__new__(Link, fields))  # Link(...) would take three times as long
        parent = None
        if self.parent:
            parent = [each.links is self.parent.links for each in leg].index(True)
        signal = self.signal
        return LightTree(
            self.wavelength, tuple(links), signal.slots, signal.mode, parent, self.regenerator
        )


def drafts_of(
    request: Request, legs: Iterable[Iterable[LightTree]], hierarchy: bool
) -> list[Draft]:
    """The trees of each leg in turn, as `Draft.of` gives them."""
    found = []
    for number, trees in enumerate(legs):
        leg: list[Draft] = []
        for tree in trees:
            leg.append(draft := Draft.of(request, tree, hierarchy, leg))
            draft.leg = number
        found += leg
    return found


def _emptiest_fibre(request: Request, tail: str, head: str) -> int:
    graph = request.network.graph
    joining = [at for at, each in enumerate(graph.fibres) if {each.a, each.b} == {tail, head}]
    if not joining:
        raise InvalidForest(f"no fibre joins {tail} and {head}")

    def room(fibre: int) -> tuple[bool, int]:
        fibre_id = graph.fibres[fibre].id
        return fibre_id not in graph.closed, request.free[
            graph.arc_of(tail, head, fibre_id)
        ].bit_count()

    return max(joining, key=room)


def _plain_search(request: Request) -> PathSearch:
    """Setting a search up costs more than finding a path, and it keeps nothing between paths."""
    kind = request.network.graph, request.by_km
    if getattr(_latest, "kind", None) != kind:
        _latest.kind, _latest.search = kind, PathSearch(*kind, ())
    search: PathSearch = _latest.search
    return search
