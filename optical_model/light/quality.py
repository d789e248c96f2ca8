"""The signal quality at each destination of a forest."""

import math
from collections.abc import Callable, ItemsView, Iterable, Iterator, Mapping
from functools import partial
from typing import Any

from optical_model.demand import Limits
from optical_model.light.tree import LightTree, Link
from optical_model.plant import Plant
from optical_model.plant.impairments import Impairments
from optical_model.plant.reception import Reception

Figures = dict[str, float]


def gsnr_at_destinations(plant: Plant, trees: tuple[LightTree, ...]) -> Mapping[str, float]:
    """In dB and in each tree's mode, where it is known. All the trees' fibres must exist."""
    return _OnDemand(partial(_gsnr_db, plant, trees))


def undecodable(plant: Plant, tree: LightTree, limits: Limits) -> set[str]:
    """The fibres after which a tree falls short of its mode's own figures, judged path by path."""
    reception = _reception(plant, tree)
    if reception is None:
        return set()
    after = _impairments(plant, reception, (x for x in tree.links if x[:3] in plant.last_slots))
    margin_db = plant.optics.margin_db if limits.margin_db is None else limits.margin_db
    good = {at for at in after if reception.decodes(after[at], margin_db, limits.min_gsnr_db)}
    return {link.fibre for link in tree.links if link.fibre not in good}


def _reception(plant: Plant, tree: LightTree) -> Reception | None:
    return plant.reception(plant.grid.transceivers.find(tree.mode)) if tree.mode else None


def _impairments(
    plant: Plant, reception: Reception, links: Iterable[Link]
) -> dict[str | None, Impairments]:
    """From a tree's root to the far end of each fibre, of those that these links connect to it."""
    after: dict[str | None, Impairments] = {None: Impairments()}
    for tail, head, fibre, feed, _, _ in links:
        if feed in after:
            crossing = reception.crossing(plant.graph.arc_of(tail, head, fibre), plant.splits)
            after[fibre] = after[feed].and_then(crossing)
    return after


def _gsnr_db(plant: Plant, trees: tuple[LightTree, ...]) -> Figures:
    found: Figures = {}
    for tree in trees:
        reception = _reception(plant, tree)
        found |= _in_mode(plant, tree, reception) if reception else _in_reference(plant, tree)
    return found


def _in_mode(plant: Plant, tree: LightTree, reception: Reception) -> Figures:
    after = _impairments(plant, reception, tree.links)
    tapped = {link.head: after[link.fibre] for link in tree.links if link.tap}
    return {name: reception.gsnr_db(path) for name, path in tapped.items() if path.noise < math.inf}


def _in_reference(plant: Plant, tree: LightTree) -> Figures:
    graph, noise, found = plant.graph, plant.noise, {}
    after: dict[str | None, float] = {None: 0.0}
    for tail, head, fibre, feed, tap, _ in tree.links:
        after[fibre] = after[feed] + noise[graph.arc_of(tail, head, fibre)]
        if tap and after[fibre] < math.inf:
            found[head] = plant.optics.gsnr_db(after[fibre])
    return found


class _OnDemand(Mapping[str, float]):
    """A study routes millions of forests whose figures nobody reads. It copies as a dict."""

    def __init__(self, measure: Callable[[], Figures]) -> None:
        self._figures: Figures | Callable[[], Figures] = measure

    def _known(self) -> Figures:
        if callable(self._figures):
            self._figures = self._figures()
        return self._figures

    def __getitem__(self, name: str) -> float:
        return self._known()[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._known())

    def items(self) -> ItemsView[str, float]:
        return self._known().items()  # Mapping's own would look each name up again

    def __len__(self) -> int:
        return len(self._known())

    def __repr__(self) -> str:
        return repr(self._known())

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (self._known(),)
