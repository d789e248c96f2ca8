"""Trees that regenerators feed: the way that their light came, and which regenerator each has."""

from collections.abc import Mapping, Sequence

from optical_model.light.tree import LightTree, Link
from optical_model.spectrum.masks import lowest


def paths_from_source(trees: Sequence[LightTree]) -> dict[str, tuple[Link, ...]]:
    """The links to each destination of one leg, through any regenerators."""
    found = {}
    ways: list[dict[str | None, tuple[Link, ...]]] = []  # for each tree, by the last fibre
    for tree in trees:
        before: tuple[Link, ...] = ()
        if tree.parent is not None:
            before = ways[tree.parent][trees[tree.parent].fibre_into(tree.root)]
        after: dict[str | None, tuple[Link, ...]] = {None: before}
        ways.append(after)
        for link in tree.links:
            after[link.fibre] = (*after[link.feed], link)
            if link.tap:
                found[link.head] = after[link.fibre]
    return found


def renumbered(
    legs: Sequence[Sequence[LightTree]], spare: Mapping[int, int], index: Mapping[str, int]
) -> tuple[list[tuple[LightTree, ...]], set[tuple[int, int]]]:
    """Each tree keeps its regenerator if that is `spare`, or else takes the lowest that is.

    The second result has the leg and the index of each tree for which none is left.
    """
    result = [list(trees) for trees in legs]
    left = dict(spare)
    waiting = {
        (leg, at): index.get(tree.root, -1)
        for leg, trees in enumerate(legs)
        for at, tree in enumerate(trees)
        if tree.parent is not None
    }
    for keeping in (True, False):
        for (leg, at), site in list(waiting.items()):
            tree, offered = legs[leg][at], left.get(site, 0)
            if number := lowest(offered & 1 << tree.regenerator if keeping else offered):
                result[leg][at] = tree._replace(regenerator=number)
                left[site] &= ~(1 << number)
                del waiting[leg, at]
    return [tuple(trees) for trees in result], set(waiting)
