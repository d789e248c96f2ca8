"""The optical constraints: continuity, distinct wavelengths, splitting only at MC nodes.

The two legs of a protected forest each keep them, and share nothing on the way to a destination.
"""

from optical_model.errors import InvalidForest
from optical_model.light.forest import LightForest, LightTree, Link
from optical_model.plant import Lane, Plant
from optical_model.plant.grid import describe_lane


def check_rules(plant: Plant, forest: LightForest) -> None:
    """Raise InvalidForest unless the hardware could carry the forest."""
    _check_leg(plant, forest)
    if forest.backup:
        _check_leg(plant, forest.backup)
        _check_apart(plant, forest, forest.backup)


def sharing(plant: Plant, forest: LightForest) -> dict[str, str]:
    """The destinations whose two paths could fail together, and what those share."""
    index, fibres = plant.graph.node_index, plant.graph.fibre_index
    working, backup = (
        {
            name: [(index[link.tail], index[link.head], fibres[link.fibre]) for link in path]
            for tree in leg.trees
            for name, path in tree.paths().items()
        }
        for leg in forest.legs
    )
    return {
        name: hazard.name
        for name, path in working.items()
        if (hazard := plant.hazards.shared(path, backup.get(name, ()), forest.node_disjoint))
    }


def _check_apart(plant: Plant, forest: LightForest, backup: LightForest) -> None:
    if (backup.source, backup.gbps, backup.backup) != (forest.source, forest.gbps, None):
        raise InvalidForest("a backup has its forest's source and rate, and no backup of its own")
    for name, hazard in sharing(plant, forest).items():
        raise InvalidForest(f"both paths to {name} depend on {hazard}")
    _check_overlaps(plant, forest.all_trees)


def _check_leg(plant: Plant, forest: LightForest) -> None:
    if plant.grid.flexible:
        _check_runs(plant, forest)
    elif forest.gbps or any(tree.slots != 1 or tree.mode for tree in forest.trees):
        raise InvalidForest("it is for a flexible grid, and this network's is fixed")
    elif len({tree.wavelength for tree in forest.trees}) != len(forest.trees):
        raise InvalidForest("two trees share a wavelength")
    tapped = sorted(name for tree in forest.trees for name in tree.destinations)
    if tapped != sorted(set(forest.destinations)):
        raise InvalidForest("the taps are not exactly one for each destination")
    for tree in forest.trees:
        fault = _fault(plant, forest, tree)
        if fault:
            raise InvalidForest(f"wavelength {tree.wavelength}: {fault}")


def carries(plant: Plant, link: Link, tree: LightTree) -> bool:
    """Whether the link's fibre exists, between those nodes and with the tree's run."""
    fibre = plant.fibres.get(link.fibre)
    return (
        fibre is not None
        and (link.tail, link.head) in ((fibre.a, fibre.b), (fibre.b, fibre.a))
        and 1 <= tree.wavelength <= fibre.wavelengths + 1 - tree.slots
    )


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


def _fault(plant: Plant, forest: LightForest, tree: LightTree) -> str | None:
    if not tree.links:
        return "the tree is empty"
    arrives_at: dict[str | None, str] = {None: forest.source}
    entered = set()
    continued = set()
    for link in tree.links:
        if not carries(plant, link, tree):
            return f"no fibre {link.fibre} carries it from {link.tail} to {link.head}"
        if link.fibre in arrives_at:
            return f"fibre {link.fibre} is used twice"
        if arrives_at.get(link.feed) != link.tail:
            return f"no light feeds fibre {link.fibre} at {link.tail}"
        if link.head == forest.source or (link.head in entered and not forest.hierarchy):
            return f"light enters {link.head} twice"
        if link.feed and link.feed in continued and not plant.nodes[link.tail].splitter:
            return f"{link.tail} branches but has no splitter"
        arrives_at[link.fibre] = link.head
        entered.add(link.head)
        continued.add(link.feed)
    for link in tree.links:
        if not link.tap and link.fibre not in continued:
            return f"the branch to {link.head} serves nobody"
    return None
