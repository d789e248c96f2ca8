"""The optical constraints: continuity, distinct wavelengths, and splitting only at MC nodes."""

from optical_model.errors import InvalidForest
from optical_model.light.forest import LightForest, LightTree, Link
from optical_model.plant import Plant


def check_rules(plant: Plant, forest: LightForest) -> None:
    """Raise InvalidForest unless the hardware could carry the forest."""
    if len({tree.wavelength for tree in forest.trees}) != len(forest.trees):
        raise InvalidForest("two trees share a wavelength")
    tapped = sorted(name for tree in forest.trees for name in tree.destinations)
    if tapped != sorted(set(forest.destinations)):
        raise InvalidForest("the taps are not exactly one for each destination")
    for tree in forest.trees:
        fault = _fault(plant, forest, tree)
        if fault:
            raise InvalidForest(f"wavelength {tree.wavelength}: {fault}")


def carries(plant: Plant, link: Link, wavelength: int) -> bool:
    """Whether the link's fibre exists, between those nodes and with that wavelength."""
    fibre = plant.fibres.get(link.fibre)
    return (
        fibre is not None
        and (link.tail, link.head) in ((fibre.a, fibre.b), (fibre.b, fibre.a))
        and 1 <= wavelength <= fibre.wavelengths
    )


def _fault(plant: Plant, forest: LightForest, tree: LightTree) -> str | None:
    if not tree.links:
        return "the tree is empty"
    arrives_at: dict[str | None, str] = {None: forest.source}
    entered = set()
    continued = set()
    for link in tree.links:
        if not carries(plant, link, tree.wavelength):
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
