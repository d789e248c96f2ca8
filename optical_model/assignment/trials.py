"""Trees that are routed on what is free of one wavelength."""

from collections.abc import Iterable, Iterator
from functools import reduce
from operator import and_, or_

from optical_model.draft import Draft
from optical_model.request import Request
from optical_model.spectrum.masks import each_wavelength, usable_arcs


def reaching(request: Request, free: list[int]) -> list[int]:
    """For each node, the mask of wavelengths that are free on some path from the source."""
    adjacent = request.network.graph.adjacent
    masks = [0] * len(adjacent)
    masks[request.source] = -1
    queue, queued = [request.source], {request.source}
    for node in queue:
        queued.remove(node)
        for neighbour, fibre in adjacent[node]:
            gained = masks[node] & free[2 * fibre + (node > neighbour)] & ~masks[neighbour]
            if gained:
                masks[neighbour] |= gained
                if neighbour not in queued:
                    queued.add(neighbour)
                    queue.append(neighbour)
    return masks


class Trials:
    """Hypo-Steiner trees, each grown on the arcs that are free on one wavelength."""

    def __init__(self, request: Request, free: list[int], hierarchy: bool = False) -> None:
        self.reaching = reaching(request, free)
        self._request = request
        self._free = free
        self._hierarchy = hierarchy
        self._search = request.path_search()
        self._masks = list(set(free))  # far fewer than the arcs, and they tell as much
        self._kinds: dict[int, bytes] = {}  # by wavelength: in which of those it is free
        self._usable: dict[bytes, bytes] = {}  # by kind

    def each(self, wanted: set[int], held: Iterable[Draft] = ()) -> Iterator[Draft]:
        """A tree for each wavelength that serves anyone, apart from those of `held`.

        The wavelengths that lead to the most wanted nodes come first.
        """
        allowed = ~sum({1 << draft.wavelength for draft in held})
        tried = set()
        for wavelength in _most_useful_first([self.reaching[node] & allowed for node in wanted]):
            if wavelength not in self._kinds:
                self._kinds[wavelength] = usable_arcs(self._masks, wavelength)
            kind = self._kinds[wavelength]
            if kind in tried:  # a wavelength with the same free arcs gives the same tree
                continue
            tried.add(kind)
            if kind not in self._usable:
                self._usable[kind] = usable_arcs(self._free, wavelength)
            usable = self._usable[kind]
            draft = Draft(self._request, wavelength, (), self._hierarchy, self._search, usable)
            draft.grow(wanted.copy())
            if draft.taps:
                yield draft

    def first_whole(self, wanted: set[int], held: Iterable[Draft]) -> Draft | None:
        """The first tree that serves all who are wanted, else the one that serves most."""
        partial = []
        for draft in self.each(wanted, held):
            if len(draft.taps) == len(wanted):
                return draft
            partial.append(draft)
        return min(partial, key=merit, default=None)


def _most_useful_first(masks: list[int]) -> Iterator[int]:
    """The wavelengths in any of these masks: those in most of them first, then the lowest."""
    in_all, in_any = reduce(and_, masks, -1), reduce(or_, masks, 0)
    yield from each_wavelength(in_all & in_any)  # the first of these is often all that is needed
    yield from sorted(
        each_wavelength(in_any & ~in_all),
        key=lambda wavelength: -sum(mask >> wavelength & 1 for mask in masks),
    )


def merit(draft: Draft) -> tuple[int, float]:
    """A sort key: most destinations first, then the cheapest."""
    return -len(draft.taps), draft.cost()
