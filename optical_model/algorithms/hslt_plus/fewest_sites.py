"""The fewest sites at which a session must be regenerated, if every node could split.

Each site must be within reach of the source or of an earlier site, and so must each destination.
That is a Steiner problem, so this is a beam search. Sets of nodes are bit masks.
"""

from collections.abc import Callable, Collection, Iterable

from optical_model.spectrum.masks import mask_of, members

_BEAM = 12  # the partial answers that are kept for each number of sites


def fewest_sites(
    reach: Callable[[int], Iterable[int]],
    source: int,
    destinations: Collection[int],
    sites: Collection[int],
    pause: Callable[[], None],
) -> list[int] | None:
    """`reach` gives the nodes that a tree from a root could serve. None if no sites would do."""
    lit, wanted = mask_of(reach(source)), mask_of(destinations)
    if not wanted & ~lit:
        return []
    onward = _reach_of_sites(reach, lit, mask_of(sites) & ~(1 << source))
    rings = {node: _rings(onward, node) for node in members(wanted & ~lit)}
    if not all(rings.values()):
        return None

    def still_needed(covered: int) -> tuple[int, int, int]:
        """A sort key. Each number in `needs` is what one destination would take on its own."""
        needs = [_first_met(rings[node], covered) for node in members(wanted & ~covered)]
        return max(needs), sum(needs), -covered.bit_count()

    beam: dict[int, list[int]] = {lit: []}  # by all that they reach
    usable = mask_of(onward)
    while True:
        pause()
        wider: dict[int, list[int]] = {}
        for covered, chosen in beam.items():
            for site in members(covered & usable):
                if onward[site] & ~covered:
                    wider.setdefault(covered | onward[site], [*chosen, site])
        for covered, chosen in wider.items():
            if not wanted & ~covered:
                return chosen
        beam = {covered: wider[covered] for covered in sorted(wider, key=still_needed)[:_BEAM]}


def _reach_of_sites(reach: Callable[[int], Iterable[int]], lit: int, sites: int) -> dict[int, int]:
    """Of those that light can get to at all."""
    found: dict[int, int] = {}
    while fresh := lit & sites:
        sites &= ~fresh
        for site in members(fresh):
            found[site] = mask_of(reach(site))
            lit |= found[site]
    return found


def _rings(onward: dict[int, int], node: int) -> list[int]:
    """The sites that reach the node, then the others that reach one of those, and so on."""
    rings, inner, seen = [], 1 << node, 1 << node
    while inner := mask_of(site for site, far in onward.items() if far & inner) & ~seen:
        rings.append(inner)
        seen |= inner
    return rings


def _first_met(rings: list[int], covered: int) -> int:
    return next(number for number, ring in enumerate(rings, 1) if ring & covered)
