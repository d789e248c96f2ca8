"""A light-tree under construction, and the Hypo-Steiner step that grows it."""

import copy
from collections.abc import Iterable

from optical_model.light.forest import LightTree, Link
from optical_model.plant.graph import Step, arc
from optical_model.plant.transceivers import Signal
from optical_model.request import Request
from optical_model.search.budget import nothing_spent, spend
from optical_model.search.paths import PathSearch

AT_SOURCE = -1  # stands for the feeding fibre of a link that leaves the source
_FEW = 8


class Draft:
    """The paper's LT, MC_SET and modified graph G_i, kept as marks on the unchanged graph.

    `wavelength` is 0 until one is chosen. The tree may use no fibre in `dark`, and if `usable`
    is given, only the arcs that have a 1 there.
    With `hierarchy`, a spent MI node stays in the graph and only its used fibres leave it.
    On a flexible grid, `wavelength` is the first slot of its `signal`. Drafts with the same
    budgets may share a `search`.
    """

    def __init__(
        self,
        request: Request,
        wavelength: int = 0,
        dark: Iterable[int] = (),
        hierarchy: bool = False,
        search: PathSearch | None = None,
        usable: bytes | None = None,
    ) -> None:
        self.request = request
        self.wavelength = wavelength
        self.signal = request.signal
        self.hierarchy = hierarchy
        self.leg = 0  # 1 in a backup
        self.dark = set(dark)
        self.usable = usable
        self.links: dict[int, tuple[int, int, int]] = {}  # fibre: tail, head, feeding fibre
        self.taps: dict[int, int] = {}  # destination: the fibre that it taps
        self.connectors = {request.source: AT_SOURCE}  # node: the fibre that feeds it
        self.closed = {request.source}  # nodes that no further path may enter
        self._search = search
        self._splits = request.network.splits
        self._budgets = request.budgets
        self._spent = {AT_SOURCE: nothing_spent(self._budgets)}  # at the far end of each fibre

    @staticmethod
    def of(request: Request, tree: LightTree, hierarchy: bool) -> "Draft":
        """A tree that is lit and within the limits, to grow further."""
        nodes, fibres = request.network.graph.node_index, request.network.graph.fibre_index
        signal = request.signal_of(tree)
        assert signal
        draft = Draft(request.sending(signal), tree.wavelength, (), hierarchy)
        for link in tree.links:
            feed = AT_SOURCE if link.feed is None else fibres[link.feed]
            draft.add(nodes[link.tail], nodes[link.head], fibres[link.fibre], feed)
            if link.tap:
                draft.taps[nodes[link.head]] = fibres[link.fibre]
        return draft

    def add(self, tail: int, head: int, fibre: int, feed: int) -> None:
        """Add one link, fed by the link on fibre `feed`."""
        splits = self._splits
        self.links[fibre] = (tail, head, feed)
        if self.hierarchy:  # in a tree, both its ends are closed anyway
            self.dark.add(fibre)
        if self._budgets:
            self._spent[fibre] = spend(self._budgets, self._spent[feed], (tail, head, fibre))
        if feed != AT_SOURCE and not splits[tail] and self.connectors.get(tail) == feed:
            del self.connectors[tail]
        self.connectors.setdefault(head, fibre)
        if splits[head] or not self.hierarchy:
            self.closed.add(head)

    def attach(self, path: list[Step], wanted: set[int]) -> None:
        """Add a path from a connector. The wanted nodes on it tap it and leave `wanted`."""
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

    def nearest(self, wanted: set[int]) -> list[Step]:
        """The shortest allowed path from any connector to any wanted node; empty if none."""
        return self._nearest(wanted, self.connectors, self.dark)

    def nearest_apart(self, node: int, avoid: set[int]) -> list[Step]:
        """As `nearest`, but all the way from the source to the node keeps off these fibres."""
        if node in self.closed:
            return []
        clear = self.clear_of(avoid)
        connectors = {at: feed for at, feed in self.connectors.items() if feed in clear}
        return self._nearest({node}, connectors, self.dark | avoid)

    def clear_of(self, avoid: set[int]) -> set[int]:
        """The fibres whose light has passed none of these, and `AT_SOURCE`."""
        clear = {AT_SOURCE}
        for fibre, (_, _, feed) in self.links.items():
            if feed in clear and fibre not in avoid:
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
        return path

    def _nearest(self, wanted: set[int], connectors: dict[int, int], dark: set[int]) -> list[Step]:
        if self._search is None:
            self._search = self.request.path_search()
        search, closed = self._search, self.closed
        search.restrict(self.usable, dark)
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
        """Hops and kilometres from the source to the far end of each fibre."""
        km = self.request.network.graph.km
        after = {AT_SOURCE: (0, 0.0)}
        for fibre, (_, _, feed) in self.links.items():
            after[fibre] = (after[feed][0] + 1, after[feed][1] + km[fibre])
        return after

    def forget_search(self) -> None:
        """For one that is complete and kept: a search takes far more memory than its tree."""
        self._search = None

    def narrowest(self, taps: Iterable[int] = ()) -> Signal | None:
        """The signal that all its destinations can decode, or all of these."""
        km, noise = self.request.network.graph.arc_km, self.request.network.noise
        after = {AT_SOURCE: (0.0, 0.0)}
        for fibre, (tail, head, feed) in self.links.items():
            index = arc(tail, head, fibre)
            after[fibre] = (after[feed][0] + km[index], after[feed][1] + noise[index])
        ends = [after[self.taps[node]] for node in taps or self.taps]
        return self.request.narrowest(max([km for km, _ in ends]), max([at for _, at in ends]))

    def finish(self) -> LightTree:
        graph = self.request.network.graph
        names, fibres, taps = graph.names, graph.fibres, self.taps
        links = []
        for fibre, (tail, head, feed) in self.links.items():
            laid = fibres[fibre]
            feeder = None if feed == AT_SOURCE else fibres[feed].id
            fields = (names[tail], names[head], laid.id, feeder, taps.get(head) == fibre, laid.km)
            links.append(tuple.__new__(Link, fields))  # Link(...) would take three times as long
        return LightTree(self.wavelength, tuple(links), self.signal.slots, self.signal.mode)
