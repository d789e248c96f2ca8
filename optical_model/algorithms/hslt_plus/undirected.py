"""The forest that the local search works on. The .pxd file beside this gives its C types.

A light-tree is held here without direction, as a tree in which an MI node has at most two edges.
So reversing a chain of MI nodes costs nothing, and the direction follows at the end. On fibre
pairs, an edge whose light would go the way that is taken counts as `excess`, like a spent budget.
"""

from array import array

from optical_model.draft import Draft
from optical_model.request import Request
from optical_model.search.heap import floats, ints, more_ints
from optical_model.spectrum.masks import usable_arcs

_LEAST_EXCESS = 0.02  # so that one near miss is not as good as none
_WRONG_WAY = 0.05  # for each edge that is lit against its free direction


class Forest:
    """Every change is logged, so that any earlier state is had back by `undo`.

    Arrays hold tree after tree: a node is at `tree * nodes + node`, and a fibre likewise.
    """

    def __init__(self, request: Request, drafts: list[Draft]) -> None:
        network, budgets = request.network, request.budgets
        graph = network.graph
        self.first, self.heads, self.slot_fibres = graph.packed
        self.ends = graph.packed_ends
        self.nodes, self.fibres, self.trees = len(graph.names), len(graph.fibres), len(drafts)
        self.source = request.source
        self.prices = graph.packed_km if request.by_km else array("d", [1.0]) * self.fibres
        self.branches = array("i", network.splits)
        self.branches[self.source] = True
        usable = b"".join([d.usable or usable_arcs(request.free, d.wavelength) for d in drafts])
        self.usable, self.one_way = usable, usable[::2] != usable[1::2]
        self.budgets = len(budgets)
        self.costs = array("d", [cost for each in budgets for cost in each.costs])
        self._limits = array("d", [each.limit for each in budgets])

        self.cost = 0.0
        self.terminal = ints(self.trees * self.nodes)
        self.degree = ints(self.trees * self.nodes)
        self.size = ints(self.trees)
        self.edges = ints(self.trees * self.fibres)  # each tree's first `size` are its fibres
        self.place = ints(self.trees * self.fibres, -1)  # in that list
        self.logged = 0
        self._log = ints(1024)
        self.order = ints(self.nodes)  # these two are the outcome of `walk`
        self.feed = ints(self.nodes)
        self._spent = floats(self.nodes)

        self._request = request
        self._wavelengths = [draft.wavelength for draft in drafts]
        for tree, draft in enumerate(drafts):
            for node in (self.source, *draft.taps):
                self.toggle_terminal(tree, node)
            for fibre in draft.links:
                self.toggle(tree, fibre)

    def drafts(self) -> list[Draft]:
        drafts = []
        for tree, wavelength in enumerate(self._wavelengths):
            draft = Draft(self._request, wavelength)
            for at in range(1, self.walk(tree, self.source, -1)):
                node = self.order[at]
                fibre = self.feed[node]
                wanted = {node} if self.terminal[tree * self.nodes + node] else set()
                draft.attach([(self.far(fibre, node), node, fibre)], wanted)
            if draft.taps:
                drafts.append(draft)
        return drafts

    def far(self, fibre: int, node: int) -> int:
        return self.ends[2 * fibre] + self.ends[2 * fibre + 1] - node

    def has(self, tree: int, node: int) -> bool:
        at = tree * self.nodes + node
        return self.degree[at] > 0 or self.terminal[at] > 0

    def is_open(self, tree: int, node: int) -> bool:
        """Whether it can take one more edge."""
        return self.degree[tree * self.nodes + node] < 2 or self.branches[node] > 0

    def _may_light(self, tree: int, fibre: int, tail: int, head: int) -> bool:
        return self.usable[2 * (tree * self.fibres + fibre) + (tail > head)] != 0

    def is_lit(self, tree: int, fibre: int) -> bool:
        return self.place[tree * self.fibres + fibre] >= 0

    def edge_at(self, tree: int, node: int, skip: int) -> int:
        """One of a node's edges, after passing over so many."""
        for slot in range(self.first[node], self.first[node + 1]):
            if self.is_lit(tree, self.slot_fibres[slot]):
                if skip == 0:
                    return self.slot_fibres[slot]
                skip -= 1
        return -1

    def toggle(self, tree: int, fibre: int) -> None:
        self._note(tree * self.fibres + fibre)
        self._flip(tree, fibre)

    def toggle_terminal(self, tree: int, node: int) -> None:
        self._note(-1 - tree * self.nodes - node)
        self.terminal[tree * self.nodes + node] ^= 1

    def undo(self, logged: int) -> None:
        """Go back to when `logged` had this value."""
        while self.logged > logged:
            self.logged -= 1
            entry = self._log[self.logged]
            if entry < 0:
                self.terminal[-1 - entry] ^= 1
            else:
                self._flip(entry // self.fibres, entry % self.fibres)

    def trim(self, tree: int, node: int) -> int:
        """Remove the dead end at `node`, if it is one. Returns the node where that stops."""
        base = tree * self.nodes
        while self.degree[base + node] == 1 and not self.terminal[base + node]:
            fibre = self.edge_at(tree, node, 0)
            self.toggle(tree, fibre)
            node = self.far(fibre, node)
        return node

    def walk(self, tree: int, root: int, behind: int) -> int:
        """List in `order` the nodes joined to `root`, but not by the fibre `behind`; and count."""
        self.order[0], self.feed[root] = root, behind
        at, count = 0, 1
        while at < count:
            node = self.order[at]
            at += 1
            for slot in range(self.first[node], self.first[node + 1]):
                fibre = self.slot_fibres[slot]
                if fibre != self.feed[node] and self.is_lit(tree, fibre):
                    self.order[count], self.feed[self.heads[slot]] = self.heads[slot], fibre
                    count += 1
        return count

    def excess(self) -> float:
        """By how much the destinations overspend their budgets, in shares of a budget."""
        total = 0.0
        for tree in range(self.trees if self.budgets or self.one_way else 0):
            count = self.walk(tree, self.source, -1)
            for at in range(1, count if self.one_way else 0):
                node = self.order[at]
                if not self._may_light(
                    tree, self.feed[node], self.far(self.feed[node], node), node
                ):
                    total += _WRONG_WAY
            for budget in range(self.budgets):
                self._spent[self.source] = 0.0
                for at in range(1, count):
                    node = self.order[at]
                    tail = self.far(self.feed[node], node)
                    arc = 2 * (budget * self.fibres + self.feed[node]) + (tail > node)
                    self._spent[node] = self._spent[tail] + self.costs[arc]
                    over = self._spent[node] - self._limits[budget]
                    if over > 0 and self.terminal[tree * self.nodes + node]:
                        total += _LEAST_EXCESS + min(over / self._limits[budget], 10.0)
        return total

    def _note(self, entry: int) -> None:
        if self.logged == len(self._log):
            self._log = more_ints(self._log)
        self._log[self.logged] = entry
        self.logged += 1

    def _flip(self, tree: int, fibre: int) -> None:
        base = tree * self.fibres
        place = self.place[base + fibre]
        change = 1 if place < 0 else -1
        self.size[tree] += change
        if place < 0:
            self.edges[base + self.size[tree] - 1] = fibre
            self.place[base + fibre] = self.size[tree] - 1
        else:
            last = self.edges[base + place] = self.edges[base + self.size[tree]]
            self.place[base + last] = place
            self.place[base + fibre] = -1
        self.cost += change * self.prices[fibre]
        self.degree[tree * self.nodes + self.ends[2 * fibre]] += change
        self.degree[tree * self.nodes + self.ends[2 * fibre + 1]] += change
