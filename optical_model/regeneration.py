"""The last step of a graft: a way from a leg's light to a destination, through regenerators."""

from collections.abc import Collection, Iterator, Sequence, Set
from itertools import islice
from typing import NamedTuple

from optical_model.draft import AT_SOURCE, Draft
from optical_model.plant.graph import Step, arc
from optical_model.plant.transceivers import Signal
from optical_model.regenerated_paths import Launch, Origin, RegeneratedPaths, Segment
from optical_model.request import Request
from optical_model.search.budget import within
from optical_model.search.segments import Label
from optical_model.spectrum.masks import each_wavelength, lowest, run_of, starts, take

_MOST_SHARES = 24  # each is a whole search


class Tuned(NamedTuple):
    """A segment, with its signal and its wavelength or first slot."""

    steps: list[Step]
    signal: Signal
    first: int


class Way(NamedTuple):
    """The first segment grows `tree`, or else is a new one from the source.

    Each further segment is a new tree, which a regenerator feeds.
    """

    tree: Draft | None
    segments: list[Tuned]
    end: int

    @property
    def sites(self) -> list[int]:
        return [each.steps[0][0] for each in self.segments[1:]]

    @property
    def new(self) -> list[Step]:
        return [step for each in self.segments for step in each.steps]

    @property
    def lit(self) -> list[Step]:
        """From the source to where it leaves its `tree`."""
        if self.tree is None:
            return []
        if branch := self.segments[0].steps:
            return self.tree.path_to(self.tree.connectors[branch[0][0]])
        return self.tree.path_to(self.tree.fibre_into([*self.sites, self.end][0]))


class Scope(NamedTuple):
    """What a way may use, beyond the free channels."""

    trees: Sequence[Draft]  # those that it may branch off or tap
    sites: Collection[int]
    avoid: Set[int] = frozenset()  # fibres that its light must not pass, even on those trees
    arcs: Set[int] | None = None  # the route that it must keep to
    from_source: bool = True  # whether it may start a new tree there
    direct: bool = False  # as for `RegeneratedPaths`


class Regeneration:
    """`leg` has all the trees of the leg that is to grow."""

    def __init__(
        self, request: Request, free: list[int], leg: Sequence[Draft], scope: Scope
    ) -> None:
        self._request, self._free, self._leg, self._scope = request, free, leg, scope
        allowed = free.copy()
        if scope.arcs is not None:
            allowed = [mask if at in scope.arcs else 0 for at, mask in enumerate(free)]
        for fibre in scope.avoid:
            allowed[2 * fibre] = allowed[2 * fibre + 1] = 0
        self._allowed = allowed
        self._paths = request.regenerated_paths(allowed, scope.direct)

    def way_to(self, wanted: Collection[int]) -> Way | None:
        """With the fewest new regenerators, to any one of these nodes."""
        sites, ways = set(self._scope.sites), list[Way]()
        while segments := self._segments(self._paths, sites, wanted):
            if way := self._way(segments):
                ways.append(way)
                break
            # It runs into its own light, as on the way back from a site at a dead end.
            for allowed in islice(_shared_out(self._allowed, segments), _MOST_SHARES):
                paths = self._request.regenerated_paths(allowed, self._scope.direct)
                if way := self._way(self._segments(paths, sites, wanted)):
                    ways.append(way)
            if any(len(each.segments) <= len(segments) for each in ways):
                break
            sites.remove(segments[len(self._tuned(segments, self._free)) - 1].end)
        return min(ways, key=lambda each: len(each.segments), default=None)

    def _segments(
        self, paths: RegeneratedPaths, sites: set[int], wanted: Collection[int]
    ) -> list[Segment]:
        scope, launches, passing = self._scope, list[Launch](), list[Label]()
        for tree in scope.trees:
            clear = tree.clear_of(scope.avoid)
            launches += self._branches(tree, clear, wanted)
            passing += self._passing(tree, clear)
        if scope.from_source:
            launches += paths.at_source(self._for_source_tree(None))
        return paths.find(launches, passing, sites, wanted)

    def _way(self, segments: list[Segment]) -> Way | None:
        """If all of them can have a run at once."""
        tuned = self._tuned(segments, self._free)
        if not segments or len(tuned) < len(segments):
            return None
        return Way(segments[0].origin.tree, tuned, segments[-1].end)

    def _branches(self, tree: Draft, clear: set[int], wanted: Collection[int]) -> Iterator[Launch]:
        """A tree that is not lit yet may take another run, or a mode that reaches further."""
        closed = tree.closed | {head for _, head, _ in tree.links.values()}
        length = self._from_root(tree)
        for signal in self._request.signals if tree.may_retune else [tree.signal]:
            budgets, spent = self._request.sending(signal).budgets, tree.spending(signal)
            mask = self._firsts(tree, signal, self._free)
            if not mask or not all(within(budgets, each) for each in spent.values()):
                continue
            widening = (signal.slots - tree.signal.slots) * tree.cost()
            origin = Origin(signal, tree)
            labels = [
                Label(
                    at, length[feed] if self._scope.direct else widening, spent[feed], mask, origin
                )
                for at, feed in tree.connectors.items()
                if feed in clear and at not in wanted
            ]
            yield Launch(signal, labels, closed)

    def _passing(self, tree: Draft, clear: set[int]) -> Iterator[Label]:
        spent, length = tree.spending(tree.signal), self._from_root(tree)
        unavailable = self._request.network.graph.unavailable
        for fibre, (_, head, _) in tree.links.items():
            may_tap = fibre in clear and self._request.network.graph.names[head] not in unavailable
            if may_tap and (not tree.hierarchy or tree.fibre_into(head) == fibre):
                cost = length[fibre] if self._scope.direct else 0.0
                yield Label(head, cost, spent[fibre], 0, Origin(tree.signal, tree))

    def _from_root(self, tree: Draft) -> dict[int, float]:
        length = {AT_SOURCE: 0.0}
        for fibre, (tail, head, feed) in tree.links.items():
            length[fibre] = length[feed] + self._paths.lengths[arc(tail, head, fibre)]
        return length

    def _firsts(self, tree: Draft, signal: Signal, free: list[int]) -> int:
        """Where the tree's run could begin with this signal."""
        if not tree.may_retune:
            return 1 << tree.wavelength
        own, mask = run_of(tree.wavelength, tree.signal.slots), -1
        for index in tree.arcs():
            mask &= free[index] | own
        return starts(mask, signal.slots) & (-1 if tree.parent else self._for_source_tree(tree))

    def _for_source_tree(self, tree: Draft | None) -> int:
        """On a fixed grid, a leg's trees from the source take different wavelengths."""
        if self._request.network.grid.flexible:
            return -1
        others = (each for each in self._leg if each is not tree and each.parent is None)
        return ~sum({1 << each.wavelength for each in others})

    def _tuned(self, segments: list[Segment], free: list[int]) -> list[Tuned]:
        """First-Fit for as many of the segments as can have a run, one after another."""
        if not segments:
            return []
        ((signal, tree, before), steps, _), *rest = segments
        arcs, mask = [arc(*step) for step in steps], -1
        for index in arcs:
            mask &= starts(free[index], signal.slots)
        if tree is not None:
            mask &= self._firsts(tree, signal, free) if steps else 1 << tree.wavelength
        elif before is None:
            mask &= self._for_source_tree(None)
        best: list[Tuned] = []
        # The lowest run may be the only one that a later segment has.
        for first in sorted({lowest(mask), mask.bit_length() - 1}) if mask else ():
            left = free.copy()
            lit = arcs + (tree.arcs() if tree is not None else [])
            take(left, lit, run_of(first, signal.slots), self._request.network.grid.fibre_pairs)
            best = max(best, [Tuned(steps, signal, first), *self._tuned(rest, left)], key=len)
            if len(best) == len(segments):
                break
        return best


def _shared_out(allowed: list[int], segments: list[Segment]) -> Iterator[list[int]]:
    """Ways to share the channels of a fibre that these cross both ways, the fullest fibre first.

    One direction gets those below some slot, or none, and the other gets the rest.
    """
    arcs = {arc(*step) for each in segments for step in each.steps}
    both_ways = sorted(index for index in arcs if index ^ 1 in arcs)
    for index in sorted(both_ways, key=lambda index: allowed[index].bit_count()):
        for slot in each_wavelength(allowed[index]):
            shared, below = allowed.copy(), (1 << slot) - 1
            shared[index] &= below
            shared[index ^ 1] &= ~below
            yield shared
