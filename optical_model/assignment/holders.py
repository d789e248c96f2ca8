"""Prices for a search that may push other sessions out. The .pxd file gives its C types."""

from array import array
from collections.abc import Sequence

from optical_model.assignment.branches import Market
from optical_model.draft import Draft
from optical_model.light.tree import LightTree
from optical_model.network import OpticalNetwork
from optical_model.search.heap import floats, ints
from optical_model.spectrum.masks import run_of

FREE, TAKEN = -1, -2  # in place of a holder
_FREE, _TAKEN = FREE, TAKEN  # the same, as C constants

Place = list[Draft]  # a session's branches


class Holders(Market):
    """Who holds each channel, by number. A channel costs its arc's `load`, and its holder's weight.

    At first, whatever the network has in use is `TAKEN`, which no price buys.
    """

    def __init__(self, network: OpticalNetwork, slots: int, holders: int) -> None:
        super().__init__(2 * len(network.fibres), slots, 0.0)
        self.pushing = True  # otherwise only free channels can be had
        self.weight = floats(holders + 1)  # the last is nobody's, so that there is one to read
        self._shared, self._fixed = not network.grid.fibre_pairs, not network.grid.flexible
        self._holder = ints((slots + 1) * self.arcs, _FREE)  # slot by slot, for each arc
        for arc, mask in enumerate(network.occupancy.free):
            bits = mask.to_bytes(max(slots, mask.bit_length()) // 8 + 1, "little")
            for slot in range(slots + 1):
                byte = bits[slot >> 3]
                if not byte >> (slot & 7) & 1:
                    self._holder[slot * self.arcs + arc] = _TAKEN
            self.load[arc] = 1.0
        self._head = ints(self.arcs)
        for tail, neighbours in enumerate(network.plant.graph.adjacent):
            for head, fibre in neighbours:
                self._head[2 * fibre + (tail > head)] = head
        self._taken: list[Draft] = []  # by the session that is being placed

    def begin(self) -> None:
        """Before the search for another session's place."""
        self._taken = []

    def weigh(self, holder: int, more: float) -> None:
        self.weight[holder] += more

    def saved(self) -> tuple[bytes, bytes]:
        return bytes(self._holder), bytes(self.weight)  # type: ignore[arg-type]

    def restore(self, saved: tuple[bytes, bytes]) -> None:
        self._holder, self.weight = array("i", saved[0]), array("d", saved[1])

    def mark(self, arcs: list[int], first: int, width: int, holder: int) -> None:
        for arc in arcs:
            for slot in range(first, first + width):
                self._holder[slot * self.arcs + arc] = holder
                if self._shared:
                    self._holder[slot * self.arcs + (arc ^ 1)] = holder

    def holders_of(self, arcs: list[int], first: int, width: int) -> set[int]:
        found = set()
        for arc in arcs:
            for slot in range(first, first + width):
                if self._holder[slot * self.arcs + arc] >= 0:
                    found.add(self._holder[slot * self.arcs + arc])
        return found

    def holders(self, place: Place) -> list[int]:
        """Those that are in its way."""
        found = set()
        for draft in place:
            found |= self.holders_of(draft.arcs(), draft.wavelength, draft.signal.slots)
        return sorted(found)

    def price(self, first: int, width: int) -> bool:
        self._price_slot(first)
        for arc in range(self.arcs if width > 1 else 0):
            self.prices[arc] = self._price_on(arc, first, width)
        for draft in self._taken:
            if first - draft.signal.slots < draft.wavelength < first + width:
                self._keep_off(draft)
        return True

    def take(self, draft: Draft) -> None:
        self._taken.append(draft)

    def fit(self, shape: Place) -> tuple[float, Place]:
        """Each of these trees on its cheapest run, and the price of them all."""
        total = 0.0
        place: Place = []
        for draft in shape:
            arcs, width = array("i", draft.arcs()), draft.signal.slots
            barred = 0
            for other in place:
                if self._is_in_the_way(other, draft):
                    barred |= run_of(other.wavelength, other.signal.slots)
            least, best = self.infinite, 0
            for first in range(1, self.slots + 2 - width):
                price = 0.0
                for at in range(len(arcs)):
                    price += self._price_on(arcs[at], first, width)
                    price += self.toll(arcs[at], first, width)
                if price < least and not barred & run_of(first, width):
                    least, best = price, first
            if not best:
                return self.infinite, []
            total += least
            place.append(draft.at(best))
        return total, place

    def toll(self, arc: int, first: int, width: int) -> float:
        """What a subclass adds to the price."""
        return 0.0

    def _price_slot(self, slot: int) -> None:
        """As `_price_on` for one slot of every arc. Branches here took half of a plan's time."""
        holders, weight, load = self._holder, self.weight, self.load
        prices, owners, rebates = self.prices, self.owners, self.rebates
        base, barred = slot * self.arcs, self.infinite * (not self.pushing)
        for arc in range(self.arcs):
            holder = holders[base + arc]
            is_held = holder >= 0
            owners[arc] = holder + (holder == _TAKEN)  # which makes it free of an owner
            rebates[arc] = is_held * weight[is_held * holder]
            never = is_held * barred + (holder == _TAKEN) * self.infinite
            prices[arc] = load[arc] + rebates[arc] + never

    def _price_on(self, arc: int, first: int, width: int) -> float:
        price, last = width * self.load[arc], _FREE
        for slot in range(first, first + width):
            holder = self._holder[slot * self.arcs + arc]
            if holder not in (_FREE, last):
                price += self.weight[holder] if self.pushing and holder >= 0 else self.infinite
                last = holder
        return price

    def _is_in_the_way(self, one: Draft, other: Draft) -> bool:
        if one.is_beside(other):  # as one tree, they may share only the source
            return len(one.closed & other.closed) > 1
        return one.shares_a_lane_with(other)

    def _keep_off(self, draft: Draft) -> None:
        for arc in draft.arcs():
            self.prices[arc] = self.infinite
            if self._shared:
                self.prices[arc ^ 1] = self.infinite
        # On a fixed grid, branches on one wavelength are one tree, so they may share no node.
        for arc in range(self.arcs if self._fixed else 0):
            if self._head[arc] in draft.closed:
                self.prices[arc] = self.infinite


def trees_of(branches: Sequence[Draft]) -> tuple[LightTree, ...]:
    """Of one leg. On a fixed grid, the branches from the source on one wavelength are one tree."""
    is_fixed = bool(branches) and not branches[0].request.network.grid.flexible
    finished = [each.finish(branches) for each in branches]
    from_source = [at for at, tree in enumerate(finished) if tree.parent is None]
    trees: list[LightTree] = []
    places = {}  # the index of each branch's tree
    latest = 0
    for at in sorted(from_source, key=lambda at: finished[at].wavelength):
        tree = finished[at]
        if is_fixed and tree.wavelength == latest:
            tree = LightTree(tree.wavelength, trees.pop().links + tree.links)
        places[at], latest = len(trees), tree.wavelength
        trees.append(tree)
    for at, tree in enumerate(finished):
        if tree.parent is not None:
            places[at] = len(trees)
            trees.append(tree._replace(parent=places[tree.parent]))
    return tuple(trees)
