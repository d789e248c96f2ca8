"""Grows a forest's legs without moving any light that they have.

Joins, repairs and second legs all take the same steps: tap a tree that passes the node, else graft
a branch onto a tree, else start a new tree, else go through regenerators.
"""

from collections import deque
from collections.abc import Collection, Container, Iterable, Sequence, Set
from typing import NamedTuple

from optical_model.assignment.elastic import elastic_trees
from optical_model.assignment.first_fit import Room
from optical_model.assignment.trials import Trials
from optical_model.disjoint_paths import shortest_pair
from optical_model.draft import Draft, drafts_of
from optical_model.legs import BACKUP, WORKING
from optical_model.light.tree import LightTree
from optical_model.plant.graph import Step, arc
from optical_model.plant.transceivers import Signal
from optical_model.regeneration import Regeneration, Scope, Tuned, Way
from optical_model.request import Request
from optical_model.spectrum.masks import give_back, lowest, run_of, take, usable_arcs

_MOST_TRIES = 40  # for one pair of paths; with risks or limits, finding one is NP-hard
_NOTHING: frozenset[int] = frozenset()


class Offer(NamedTuple):
    """A way to serve a destination. Nothing has been changed yet."""

    draft: Draft  # one of the leg's trees, or an empty one
    path: list[Step]  # all the way from the source
    new: list[Step]  # the end of that, which is not lit yet
    way: Way | None = None  # how that is cut into trees, if the last step found it


def by_leg(request: Request, drafts: Sequence[Draft]) -> list[list[Draft]]:
    legs: list[list[Draft]] = [[] for _ in range(request.limits.legs)]
    for draft in drafts:
        legs[draft.leg].append(draft)
    return legs


def finished(legs: Iterable[Sequence[Draft]]) -> list[tuple[LightTree, ...]]:
    return [tuple([draft.finish(drafts) for draft in drafts]) for drafts in legs]


class Legs:
    """As many as the request asks for, of which the first may have trees that are `lit` already.

    `free` has what the session may use, with the channels of those trees. So the request's
    `spare` has their regenerators.
    """

    def __init__(
        self,
        request: Request,
        free: list[int],
        lit: Sequence[Iterable[LightTree]] = (),
        hierarchy: bool = False,
    ) -> None:
        self.request, self.hierarchy = request, hierarchy
        self.offered, self.free = free, free.copy()
        self.drafts: list[list[Draft]] = [[] for _ in range(request.limits.legs)]
        self.spare = request.spare.copy()
        for draft in drafts_of(request, lit, hierarchy):
            self._add(draft.leg, draft)

    @property
    def all_drafts(self) -> list[Draft]:
        return [draft for drafts in self.drafts for draft in drafts]

    @property
    def regenerators(self) -> int:
        return sum(draft.parent is not None for draft in self.all_drafts)

    @property
    def sites(self) -> list[int]:
        """Those that have a regenerator left."""
        return [site for site, numbers in self.spare.items() if numbers]

    @property
    def works_for_all(self) -> bool:
        """Whether the working leg serves everyone, as that of a new session must."""
        tapped = sum(len(each.taps) for each in self.drafts[WORKING])
        return tapped == len(self.request.destinations)

    def trees(self) -> list[tuple[LightTree, ...]]:
        return finished(self.drafts)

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
        taps = dict.fromkeys(self.request.destinations, 0)
        for draft in self.all_drafts:
            for node in draft.taps:
                taps[node] += 1
        return [node for node, paths in taps.items() if paths == count]

    def unprotected(self) -> list[int]:
        """The destinations that some legs serve, but not all."""
        return [node for count in range(1, len(self.drafts)) for node in self.with_paths(count)]

    def rank(self) -> tuple[int, int, int, int, float]:
        """Less is better, as in `LightForest.improves_on`."""
        drafts = self.all_drafts
        count = 0 if self.request.network.grid.flexible else len(drafts)
        cost = sum(draft.cost() * draft.signal.slots for draft in drafts)
        return len(self.with_paths(0)), len(self.unprotected()), self.regenerators, count, cost

    def complete(self, first: Sequence[int] = (), light_only: Container[int] = ()) -> None:
        """Serve whoever is dark, these `first`, before any channel goes to a second path.

        No second path is sought for those in `light_only`.
        """
        dark = sorted(self.with_paths(0), key=lambda node: node not in first)
        if len(self.drafts) == 1:
            self._serve_nearest_first(set(dark))
            return
        # With two legs each destination has its own fibres to avoid, so they go one by one.
        for node in dark:
            offer = None if node in light_only else self.first_of_two(node)
            if offer := offer or self.offer(WORKING, node):
                self._take(WORKING, offer, {node})
            elif offer := self.offer(BACKUP, node):
                self._take(BACKUP, offer, {node})
        paths = {n: self.either_path(n) for n in self.unprotected() if n not in light_only}
        # A second leg mostly meets the destinations in the opposite order.
        for node in sorted(paths, key=lambda node: (node not in first, -len(paths[node]))):
            leg = BACKUP if self.path(WORKING, node) else WORKING
            if offer := self.offer(leg, node, self.near(paths[node])):
                self._take(leg, offer, {node})

    def near(self, path: list[Step]) -> set[int]:
        """The fibres that a second path must keep off."""
        request = self.request
        return request.network.plant.shared_risks.near(path, request.limits.node_disjoint)

    def offer(self, leg: int, node: int, avoid: Set[int] = _NOTHING) -> Offer | None:
        """The first of the steps that serves a node, with all its path off `avoid`."""
        graph = self.request.network.graph
        if graph.names[node] in graph.unavailable:
            return None
        self.request.pause()
        if offer := self._graft(self.drafts[leg].copy(), {node}, avoid):
            return offer
        for found in self._new_trees(leg, {node}, avoid):
            path = found.path_to(found.taps[node])
            sending = self.request.sending(found.signal)
            return Offer(Draft(sending, found.wavelength, (), self.hierarchy), path, path)
        return self._regenerated(leg, {node}, self.scope(leg, avoid)) if self.spare else None

    def scope(self, leg: int, avoid: Set[int] = _NOTHING) -> Scope:
        """All that a way through regenerators could use."""
        return Scope(self.drafts[leg], self.sites, avoid)

    def regenerate(self, leg: int, wanted: set[int], scope: Scope) -> bool:
        """Take the last step alone, if it serves any who are wanted. Those leave `wanted`."""
        if offer := self._regenerated(leg, wanted, scope):
            self._take(leg, offer, wanted)
        return offer is not None

    def first_of_two(self, node: int) -> Offer | None:
        """A working path that leaves room for a backup. The shortest one need not."""
        first = self.offer(WORKING, node)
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
            if first := self.offer(WORKING, node, banned):
                if self.offer(BACKUP, node, self.near(first.path)):
                    return first
                queue += [banned | {fibre} for fibre in self._culprits(first.path)]
        return None

    def _serve_nearest_first(self, wanted: set[int]) -> None:
        growing = self.drafts[WORKING].copy()
        while wanted:
            if offer := self._graft(growing, wanted, _NOTHING):
                self._take(WORKING, offer, wanted)
            elif added := self._new_trees(WORKING, wanted, _NOTHING):
                # Whoever finds no run of its own may branch off these, as far as their modes reach.
                growing = [Draft.of(self.request, each.finish(), self.hierarchy) for each in added]
                for draft in growing:
                    draft.may_retune = True
                    self._add(WORKING, draft)
                    wanted.difference_update(draft.taps)
            elif self.spare and self.regenerate(WORKING, wanted, self.scope(WORKING)):
                growing = self.drafts[WORKING].copy()
            else:
                return

    def _graft(self, growing: list[Draft], wanted: set[int], avoid: Set[int]) -> Offer | None:
        """A tap of passing light, or else the cheapest branch to any node that is wanted.

        A tree that can reach none of them leaves `growing`.
        """
        graph = self.request.network.graph
        # Passing light is within the limits, since it goes on to a destination that is.
        for draft in growing:
            for fibre, (_, head, _) in draft.links.items():
                may_tap = head in wanted and graph.names[head] not in graph.unavailable
                if may_tap and fibre in draft.clear_of(avoid):
                    return Offer(draft, draft.path_to(fibre), [])
        offers = []
        for draft in growing:
            if draft.usable is None:
                draft.usable = usable_arcs(self.free, draft.wavelength, draft.signal.slots)
            if new := draft.nearest(wanted, avoid):
                offers.append(Offer(draft, draft.path_to(draft.connectors[new[0][0]]) + new, new))
        growing[:] = [offer.draft for offer in offers]
        return min(offers, key=self._price, default=None)

    def _new_trees(self, leg: int, wanted: set[int], avoid: Set[int]) -> list[Draft]:
        request, free = self.request, self.free.copy()
        for fibre in avoid:
            free[2 * fibre] = free[2 * fibre + 1] = 0
        if request.network.grid.flexible:
            return elastic_trees(request, Room(request, free), wanted.copy())
        # On another leg's wavelength, it could not grow along that leg's fibres.
        trials = Trials(request, free, self.hierarchy)
        from_source = [draft for draft in self.all_drafts if draft.parent is None]
        own = [draft for draft in from_source if draft.leg == leg]
        apart_from = from_source if len(request.destinations) > 1 else own
        found = trials.first_whole(wanted, apart_from)
        if found is None and len(apart_from) > len(own):
            found = trials.first_whole(wanted, own)
        return [found] if found else []

    def _regenerated(self, leg: int, wanted: Collection[int], scope: Scope) -> Offer | None:
        way = Regeneration(self.request, self.free, self.drafts[leg], scope).way_to(wanted)
        if way is None:
            return None
        draft = way.tree or self._tree_for(way.segments[0], None)
        return Offer(draft, way.lit + way.new, way.new, way)

    def _tree_for(self, segment: Tuned, parent: Draft | None) -> Draft:
        sending, root = self.request.sending(segment.signal), segment.steps[0][0]
        draft = Draft(sending, segment.first, (), self.hierarchy, root=root, parent=parent)
        draft.may_retune, draft.regenerator = True, lowest(self.spare[root]) if parent else 0
        return draft

    def _culprits(self, path: list[Step]) -> list[int]:
        """A path that leaves room for another lacks at least one of these fibres."""
        graph, goal = self.request.network.graph, path[-1][1]
        reached = graph.reached(self.request.source, self.near(path))
        if goal in reached or self.request.limits.node_disjoint:
            return [fibre for _, _, fibre in path]  # a limit, the spectrum or a node is in the way
        border = {f for at in reached for head, f in graph.adjacent[at] if head not in reached}
        return [step[2] for step in path if border & self.near([step])]

    def _price(self, offer: Offer) -> float:
        return self.request.cost(offer.new) * offer.draft.signal.slots

    def _take(self, leg: int, offer: Offer, wanted: set[int]) -> None:
        """Those that it serves leave `wanted`."""
        draft, (_, node, fibre) = offer.draft, offer.path[-1]
        if not draft.links:
            self._add(leg, draft)
        new = offer.new
        if offer.way:
            (new, signal, first), *regenerated = offer.way.segments
            self._retune(draft, signal, first)
            for segment in regenerated:
                self._extend(draft, new, wanted)
                draft, new = self._tree_for(segment, draft), segment.steps
                self._add(leg, draft)
        draft.taps[node] = fibre
        wanted.remove(node)
        self._extend(draft, new, wanted)

    def _extend(self, draft: Draft, steps: list[Step], wanted: set[int]) -> None:
        if steps:
            draft.attach(steps, wanted)
            self._occupy(draft, [arc(*step) for step in steps])

    def _retune(self, draft: Draft, signal: Signal, first: int) -> None:
        if (signal, first) != (draft.signal, draft.wavelength):
            run = run_of(draft.wavelength, draft.signal.slots)
            give_back(self.free, draft.arcs(), run, self.request.network.grid.fibre_pairs)
            for other in self.all_drafts:
                other.usable = None
            draft.retune(signal, first)
            self._occupy(draft, draft.arcs())

    def _add(self, leg: int, draft: Draft) -> None:
        draft.leg = leg
        self.drafts[leg].append(draft)
        if draft.parent and draft.root in self.spare:
            self.spare[draft.root] &= ~(1 << draft.regenerator)
        self._occupy(draft, draft.arcs())

    def _occupy(self, draft: Draft, arcs: list[int]) -> None:
        run = run_of(draft.wavelength, draft.signal.slots)
        take(self.free, arcs, run, self.request.network.grid.fibre_pairs)
        for other in self.all_drafts:
            if other is not draft and run & run_of(other.wavelength, other.signal.slots):
                other.usable = None

    def _free_or_own(self) -> list[int]:
        """Not 0 for each arc that a new path might use, lit already or not."""
        masks = self.free.copy()
        for draft in self.all_drafts:
            for index in draft.arcs():
                masks[index] = 1
        return masks
