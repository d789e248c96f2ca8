"""The optical constraints: continuity, distinct wavelengths, splitting only at MC nodes.

The two legs of a protected forest each keep them, and share nothing on the way to a destination.
"""

from collections.abc import Sequence
from itertools import combinations

from optical_model.errors import InvalidForest
from optical_model.light.forest import LightForest
from optical_model.light.regenerators import paths_from_source
from optical_model.light.tree import LightTree, Link
from optical_model.plant import Lane, Plant
from optical_model.plant.graph import Step
from optical_model.plant.grid import describe_lane


def check_rules(plant: Plant, forest: LightForest, node_disjoint: bool = False) -> None:
    """Raise InvalidForest unless the hardware could carry the forest."""
    for leg in forest.legs:
        _check_leg(plant, leg)
    _check_pools(plant, forest)
    for other in forest.legs[1:]:
        if (other.source, other.gbps, other.legs) != (forest.source, forest.gbps, (other,)):
            raise InvalidForest(
                "a backup has its forest's source and rate, and no backup of its own"
            )
        legs = forest.trees, other.trees
        for name, shared in sharing(plant, legs, node_disjoint or forest.node_disjoint).items():
            raise InvalidForest(f"both paths to {name} depend on {shared}")
        _check_overlaps(plant, forest.all_trees)


def sharing(plant: Plant, legs: Sequence[Sequence[LightTree]], nodes: bool) -> dict[str, str]:
    """The destinations whose paths could fail together, and what those share."""
    found = {}
    for one, other in combinations(legs, 2):
        other_paths = _paths(plant, other)
        for name, path in _paths(plant, one).items():
            if group := plant.shared_risks.shared(path, other_paths.get(name, ()), nodes):
                found[name] = group.name
    return found


def _paths(plant: Plant, trees: Sequence[LightTree]) -> dict[str, list[Step]]:
    index, fibres = plant.graph.node_index, plant.graph.fibre_index
    return {
        name: [(index[link.tail], index[link.head], fibres[link.fibre]) for link in path]
        for name, path in paths_from_source(trees).items()
    }


def _check_leg(plant: Plant, forest: LightForest) -> None:
    from_source = [tree.wavelength for tree in forest.trees if tree.parent is None]
    if plant.grid.flexible:
        _check_runs(plant, forest)
    elif forest.gbps or any(tree.slots != 1 or tree.mode for tree in forest.trees):
        raise InvalidForest("it is for a flexible grid, and this network's is fixed")
    elif len(set(from_source)) != len(from_source):
        raise InvalidForest("two trees share a wavelength")
    elif len(from_source) != len(forest.trees):
        _check_overlaps(plant, forest.trees)
    tapped = sorted(name for tree in forest.trees for name in tree.destinations)
    if tapped != sorted(set(forest.destinations)):
        raise InvalidForest("the taps are not exactly one for each destination")
    for number, tree in enumerate(forest.trees):
        if fault := _unfed(forest, number) or _fault(plant, forest, number):
            raise InvalidForest(f"wavelength {tree.wavelength}: {fault}")


def _check_pools(plant: Plant, forest: LightForest) -> None:
    for name, count in forest.regenerators.items() if forest.pool_channels else ():
        if count > (size := plant.nodes[name].regenerators):
            taken = f"{count} regenerator{'s' * (count > 1)}"
            raise InvalidForest(f"it takes {taken} at {name}, which has {size or 'none'}")


def carries(plant: Plant, link: Link, tree: LightTree) -> bool:
    """Whether the link's fibre exists, between those nodes and with the tree's run."""
    return 0 < tree.wavelength <= plant.last_slots.get(link[:3], 0) + 1 - tree.slots


def _check_runs(plant: Plant, forest: LightForest) -> None:
    transceivers = plant.grid.transceivers
    for tree in forest.trees:
        mode = transceivers.find(tree.mode)
        if mode is None or forest.gbps is None:
            raise InvalidForest(f"a tree needs a rate and one of {transceivers.name}'s modes")
        needed = transceivers.signal(mode, forest.gbps, plant.optics, None).slots
        if tree.slots < needed:
            raise InvalidForest(f"{forest.gbps:g} Gb/s in {mode.name} takes {needed} slots")
    _check_overlaps(plant, forest.trees)


def _check_overlaps(plant: Plant, trees: tuple[LightTree, ...]) -> None:
    taken: dict[Lane, list[range]] = {}
    for tree in trees:
        for lane in {plant.grid.lane(link.fibre, link.tail) for link in tree.links}:
            others = taken.setdefault(lane, [])
            if any(tree.run.start < run.stop and run.start < tree.run.stop for run in others):
                raise InvalidForest(f"two trees overlap on {describe_lane(lane)}")
            others.append(tree.run)


def _unfed(forest: LightForest, number: int) -> str | None:
    tree = forest.trees[number]
    if not tree.links:
        return "the tree is empty"
    if tree.parent is None:
        is_fed = tree.root == forest.source
        return None if is_fed else f"no light feeds fibre {tree.links[0].fibre} at {tree.root}"
    if type(tree.parent) is not int or not 0 <= tree.parent < number:
        return "its parent is no earlier tree of its leg"
    if forest.trees[tree.parent].fibre_into(tree.root) is None:
        return f"its parent's light does not enter {tree.root}"
    return None


def _fault(plant: Plant, forest: LightForest, number: int) -> str | None:
    tree = forest.trees[number]
    arrives_at: dict[str | None, str] = {None: tree.root}
    entered = set()
    continued = set()
    for link in tree.links:
        tail, head, fibre, feed, _, _ = link
        if not carries(plant, link, tree):
            return f"no fibre {fibre} carries it from {tail} to {head}"
        if fibre in arrives_at:
            return f"fibre {fibre} is used twice"
        if arrives_at.get(feed) != tail:
            return f"no light feeds fibre {fibre} at {tail}"
        if head in (tree.root, forest.source) or (head in entered and not forest.hierarchy):
            return f"light enters {head} twice"
        is_source = feed is None and tree.parent is None  # which has a transmitter for each fibre
        if feed in continued and not is_source and not plant.nodes[tail].splitter:
            return f"{tail} branches but has no splitter"
        arrives_at[fibre] = head
        entered.add(head)
        continued.add(feed)
    continued |= {tree.fibre_into(t.root) for t in forest.trees if t.parent == number and t.links}
    for link in tree.links:
        if not link.tap and link.fibre not in continued:
            return f"the branch to {link.head} serves nobody"
    return None
