"""The signal quality at each destination of a forest."""

import math
from collections.abc import Callable, ItemsView, Iterator, Mapping
from functools import partial
from typing import Any

from optical_model.light.tree import LightTree
from optical_model.plant import Plant
from optical_model.plant.graph import Graph
from optical_model.plant.optics import Optics

Figures = dict[str, float]


def gsnr_at_destinations(plant: Plant, trees: tuple[LightTree, ...]) -> Mapping[str, float]:
    """In dB, where it is known. All the trees' fibres must exist."""
    return _OnDemand(partial(_gsnr_db, trees, plant.graph, plant.noise, plant.optics))


def _gsnr_db(
    trees: tuple[LightTree, ...], graph: Graph, noise: list[float], optics: Optics
) -> Figures:
    found = {}
    for tree in trees:
        after: dict[str | None, float] = {None: 0.0}
        for tail, head, fibre, feed, tap, _ in tree.links:
            after[fibre] = after[feed] + noise[graph.arc_of(tail, head, fibre)]
            if tap and after[fibre] < math.inf:
                found[head] = optics.gsnr_db(after[fibre])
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
