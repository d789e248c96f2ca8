"""What is left of one leg's trees, when fibres, splitters, regenerators or destinations go."""

from collections.abc import Container, Mapping, Sequence

from optical_model.light.rules import carries
from optical_model.light.tree import LightTree, Link
from optical_model.plant import Plant

Trees = tuple[LightTree, ...]  # of one leg


def working_trees(
    plant: Plant,
    cut: Container[str],
    trees: Trees,
    wanted: Container[str],
    lost: Container[int] = (),
) -> Trees:
    """The light that still leads to someone who is wanted. The `lost` have no regenerator."""
    onward: list[dict[str | None, int]] = [{} for _ in trees]
    links: list[tuple[Link, ...]] = [()] * len(trees)
    for number in reversed(range(len(trees))):
        if number not in lost:
            tree = trees[number]
            links[number], served = _working_links(plant, cut, tree, wanted, onward[number])
            if tree.parent is not None:
                behind, tapped = onward[tree.parent], trees[tree.parent].fibre_into(tree.root)
                behind[tapped] = behind.get(tapped, 0) + served
    return _fed(trees, links)


def _fed(trees: Trees, links: Sequence[tuple[Link, ...]]) -> Trees:
    """With these links, and without any whose regenerator is left with nothing to tap."""
    left: list[LightTree] = []
    places: dict[int, int] = {}  # the new index of each old one
    for number, (tree, its_links) in enumerate(zip(trees, links, strict=True)):
        parent = None
        if tree.parent is not None:
            parent, tapped = places.get(tree.parent), trees[tree.parent].fibre_into(tree.root)
            if parent is None or left[parent].fibre_into(tree.root) != tapped:
                continue
        if its_links:
            places[number] = len(left)
            first, slots, mode = tree.wavelength, tree.slots, tree.mode
            left.append(LightTree(first, its_links, slots, mode, parent, tree.regenerator))
    return tuple(left)


def _working_links(
    plant: Plant,
    cut: Container[str],
    tree: LightTree,
    wanted: Container[str],
    onward: Mapping[str | None, int],
) -> tuple[tuple[Link, ...], int]:
    """And how many they serve. `onward` counts those behind each fibre's regenerators."""
    # From the leaves up, count the destinations that each link would still serve.
    serves: dict[str | None, int] = {}
    best_output: dict[str | None, str] = {}  # for each input of an MI node
    for link in reversed(tree.links):
        tail, head, fibre, feed, tap, _ = link
        if fibre in cut or not carries(plant, link, tree):
            serves[fibre] = 0
            continue
        count = serves.get(fibre, 0) + (tap and head in wanted) + onward.get(fibre, 0)
        serves[fibre] = count
        if (feed is None and tree.parent is None) or plant.nodes[tail].splitter:
            serves[feed] = serves.get(feed, 0) + count
        elif count >= serves.get(feed, 0):  # a withdrawn splitter keeps its busiest branch
            serves[feed], best_output[feed] = count, fibre

    lit: set[str | None] = {None}
    links = []
    for link in tree.links:
        _, head, fibre, feed, tap, km = link
        if feed in lit and serves[fibre] and best_output.get(feed, fibre) == fibre:
            lit.add(fibre)
            length = plant.fibres[fibre].km
            if length != km or (tap and head not in wanted):
                link = Link(*link[:4], tap and head in wanted, length)
            links.append(link)
    return tuple(links), serves.get(None, 0)
