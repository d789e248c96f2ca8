"""The noise weight of every arc of a network."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

from optical_model.plant.graph import Graph, arc
from optical_model.plant.hardware import LineQuality
from optical_model.plant.optics import Optics, booster_input_dbm


class Noise:
    """A figure that came with the fibre wins over the estimate; with neither, it is infinite."""

    def __init__(self, graph: Graph, optics: Optics) -> None:
        self._graph, self._optics = graph, optics

    def weights(self, splits: Sequence[bool]) -> list[float]:
        return [split if splits[tail] else tapped for tail, tapped, split in self._arcs]

    @cached_property
    def _arcs(self) -> list[tuple[int, float, float]]:
        """Each arc's tail, and its weight if that is MI and if it is MC."""
        graph, optics = self._graph, self._optics
        degree = Counter(end for fibre in graph.fibres for end in (fibre.a, fibre.b))
        arcs = [(0, math.inf, math.inf)] * (2 * len(graph.fibres))
        for index, fibre in enumerate(graph.fibres):
            a, b = graph.node_index[fibre.a], graph.node_index[fibre.b]
            for tail, head, stated in ((a, b, fibre.forward), (b, a, fibre.backward)):
                weights = _weights(optics, stated, fibre.km, degree[graph.names[tail]])
                arcs[arc(tail, head, index)] = (tail, *weights)
        return arcs


def _weights(
    optics: Optics, stated: LineQuality | None, km: float | None, degree: int
) -> tuple[float, float]:
    """Leaving an MI node, and leaving an MC node."""
    if stated:
        split = stated.gsnr_db if stated.split_gsnr_db is None else stated.split_gsnr_db
        return optics.weight(stated.gsnr_db), optics.weight(split)
    if km is None:
        return math.inf, math.inf
    tapped, split = (optics.estimate(km, booster_input_dbm(each, degree)) for each in (False, True))
    return tapped, split
