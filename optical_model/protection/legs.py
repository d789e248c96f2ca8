"""Growing two legs one destination at a time, without moving any light that they have."""

from collections import Counter, deque
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from optical_model.assignment.elastic import elastic_trees
from optical_model.assignment.first_fit import Room
from optical_model.assignment.trials import Trials
from optical_model.draft import Draft
from optical_model.light.forest import LightTree
from optical_model.plant.graph import Step
from optical_model.protection.disjoint import shortest_pair
from optical_model.request import Request
from optical_model.spectrum.masks import run_of, take, usable_arcs

WORKING, BACKUP = 0, 1
_MOST_TRIES = 40  # for one pair of paths; with risks or limits, finding one is NP-hard


class Offer(NamedTuple):
    """A way to serve a destination. Nothing has been changed yet."""

    draft: Draft  # one of the leg's trees, or an empty one
    path: list[Step]  # all the way from the source
    new: list[Step]  # the end of that, which is not lit yet


def by_leg(drafts: Sequence[Draft]) -> list[list[Draft]]:
    return [[draft for draft in drafts if draft.leg == leg] for leg in (WORKING, BACKUP)]


class Legs:
    """`free` has what the session may use, with the channels of the trees that are given."""

    def __init__(
        self,
        request: Request,
        free: list[int],
        lit: Sequence[Iterable[LightTree]] = ((), ()),
        hierarchy: bool = False,
    ) -> None:
        self.request, self.hierarchy = request, hierarchy
        self.drafts = [[Draft.of(request, tree, hierarchy) for tree in trees] for trees in lit]
        self.offered, self.free = free, free.copy()
        self._hazards, self._nodes = request.network.plant.hazards, request.limits.node_disjoint
        for leg, drafts in enumerate(self.drafts):
            for draft in drafts:
                draft.leg = leg
                self._occupy(draft)

    @property
    def all_drafts(self) -> list[Draft]:
        return self.drafts[WORKING] + self.drafts[BACKUP]

    @property
    def works_for_all(self) -> bool:
        """Whether the working leg serves everyone, as that of a new session must."""
        tapped = sum(len(each.taps) for each in self.drafts[WORKING])
        return tapped == len(self.request.destinations)

    def trees(self) -> list[tuple[LightTree, ...]]:
        return [tuple(draft.finish() for draft in drafts) for drafts in self.drafts]

    def path(self, leg: int, node: int) -> list[Step]:
        """Empty if that leg does not serve it."""
        for draft in self.drafts[leg]:
            if node in draft.taps:
                return draft.path_to(draft.taps[node])
        return []

    def either_path(self, node: int) -> list[Step]:
        return self.path(WORKING, node) or self.path(BACKUP, node)

    def with_paths(self, count: int) -> list[int]:
        """The destinations that so many legs serve."""
        taps = Counter(node for draft in self.all_drafts for node in draft.taps)
        return [node for node in self.request.destinations if taps[node] == count]

    def rank(self) -> tuple[int, int, int, float]:
        """Less is better, as in `LightForest.improves_on`."""
        drafts = self.all_drafts
        count = 0 if self.request.network.grid.flexible else len(drafts)
        cost = sum(draft.cost() * draft.signal.slots for draft in drafts)
        return len(self.with_paths(0)), len(self.with_paths(1)), count, cost

    def complete(self, first: Sequence[int] = ()) -> None:
        """Serve whoever is dark, these `first`, before any channel goes to a second path."""
        for node in sorted(self.with_paths(0), key=lambda node: node not in first):
            if offer := self.first_of_two(node) or self.offer(WORKING, node, set()):
                self._take(WORKING, node, offer)
            elif offer := self.offer(BACKUP, node, set()):
                self._take(BACKUP, node, offer)
        paths = {node: self.either_path(node) for node in self.with_paths(1)}
        # A second leg mostly meets the destinations in the opposite order.
        for node in sorted(paths, key=lambda node: (node not in first, -len(paths[node]))):
            leg = BACKUP if self.path(WORKING, node) else WORKING
            if offer := self.offer(leg, node, self.near(paths[node])):
                self._take(leg, node, offer)

    def near(self, path: list[Step]) -> set[int]:
        return self._hazards.near(path, self._nodes)

    def offer(self, leg: int, node: int, avoid: set[int]) -> Offer | None:
        """A tap of passing light, else the shortest graft, else a new tree; all off `avoid`."""
        graph = self.request.network.graph
        if graph.names[node] in graph.frozen:
            return None
        offers = [offer for each in self.drafts[leg] if (offer := self._graft(each, node, avoid))]
        return min(offers, key=self._price) if offers else self._new_tree(leg, node, avoid)

    def first_of_two(self, node: int) -> Offer | None:
        """A working path that leaves room for a backup. The shortest one need not."""
        first = self.offer(WORKING, node, set())
        if first is None or self.offer(BACKUP, node, self.near(first.path)):
            return first
        pair = shortest_pair(self.request, self._free_or_own(), node)
        queue = deque(frozenset(self.near(path)) for path in reversed(pair))
        if pair:
            queue += [frozenset([fibre]) for fibre in self._culprits(first.path)]
        tried: set[frozenset[int]] = set()
        while queue and len(tried) < _MOST_TRIES:
            if (banned := queue.popleft()) in tried:
                continue
            tried.add(banned)
            if first := self.offer(WORKING, node, set(banned)):
                if self.offer(BACKUP, node, self.near(first.path)):
                    return first
                queue += [banned | {fibre} for fibre in self._culprits(first.path)]
        return None

    def _culprits(self, path: list[Step]) -> list[int]:
        """A path that leaves room for another lacks at least one of these fibres."""
        graph, goal = self.request.network.graph, path[-1][1]
        reached = graph.reached(self.request.source, self.near(path))
        if goal in reached:  # so a limit or the spectrum is in the way
            return [fibre for _, _, fibre in path]
        border = {f for at in reached for head, f in graph.adjacent[at] if head not in reached}
        return [step[2] for step in path if self._nodes or border & self.near([step])]

    def _graft(self, draft: Draft, node: int, avoid: set[int]) -> Offer | None:
        # Passing light is within the limits, since it goes on to a destination that is.
        for fibre, (_, head, _) in draft.links.items():
            if head == node and fibre in draft.clear_of(avoid):
                return Offer(draft, draft.path_to(fibre), [])
        draft.usable = draft.usable or usable_arcs(self.free, draft.wavelength, draft.signal.slots)
        new = draft.nearest_apart(node, avoid)
        return Offer(draft, draft.path_to(draft.connectors[new[0][0]]) + new, new) if new else None

    def _new_tree(self, leg: int, node: int, avoid: set[int]) -> Offer | None:
        request, free = self.request, self.free.copy()
        for fibre in avoid:
            free[2 * fibre] = free[2 * fibre + 1] = 0
        found: Draft | None
        if request.network.grid.flexible:
            found = next(iter(elastic_trees(request, Room(request, free), {node})), None)
        else:
            # On the other leg's wavelength, it could not grow along that leg's fibres.
            trials, own = Trials(request, free, self.hierarchy), self.drafts[leg]
            other = self.drafts[1 - leg] if len(request.destinations) > 1 else []
            found = trials.first_whole({node}, own + other)
            found = found or (trials.first_whole({node}, own) if other else None)
        if found is None:
            return None
        path = found.path_to(found.taps[node])
        empty = Draft(request.sending(found.signal), found.wavelength, (), self.hierarchy)
        return Offer(empty, path, path)

    def _price(self, offer: Offer) -> float:
        return self.request.cost(offer.new) * offer.draft.signal.slots

    def _take(self, leg: int, node: int, offer: Offer) -> None:
        if not offer.draft.links:
            offer.draft.leg = leg
            self.drafts[leg].append(offer.draft)
        offer.draft.taps[node] = offer.path[-1][2]
        if offer.new:
            offer.draft.attach(offer.new, set())
            self._occupy(offer.draft)

    def _occupy(self, draft: Draft) -> None:
        run = run_of(draft.wavelength, draft.signal.slots)
        take(self.free, draft.arcs(), run, self.request.network.grid.fibre_pairs)
        for each in self.all_drafts:
            each.usable = None

    def _free_or_own(self) -> list[int]:
        """Not 0 for each arc that a new path might use, lit already or not."""
        masks = self.free.copy()
        for draft in self.all_drafts:
            for index in draft.arcs():
                masks[index] = 1
        return masks
