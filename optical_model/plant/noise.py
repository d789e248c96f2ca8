"""The noise weight of every arc of a network."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

from optical_model.plant.graph import Graph, arc
from optical_model.plant.hardware import LineQuality
from optical_model.plant.modes import Mode
from optical_model.plant.optics import Optics, booster_input_dbm
from optical_model.plant.reception import Direction, Reception, stated_gsnr_db


class Noise:
    """A figure that came with the fibre wins over the estimate; with neither, it is infinite."""

    def __init__(self, graph: Graph, optics: Optics) -> None:
        self._graph, self._optics = graph, optics
        self._receptions: dict[Mode, Reception] = {}

    def weights(self, splits: Sequence[bool]) -> list[float]:
        """For the reference channel."""
        return [each.weights[bool(splits[each.tail])] for each in self._arcs]

    def reception(self, mode: Mode) -> Reception:
        if mode not in self._receptions:
            self._receptions[mode] = Reception(mode, self._optics, self._arcs)
        return self._receptions[mode]

    @cached_property
    def _arcs(self) -> list[Direction]:
        graph, optics = self._graph, self._optics
        degrees = Counter(end for fibre in graph.fibres for end in (fibre.a, fibre.b))
        arcs = {}
        for index, fibre in enumerate(graph.fibres):
            a, b = graph.node_index[fibre.a], graph.node_index[fibre.b]
            for tail, head, stated in ((a, b, fibre.forward), (b, a, fibre.backward)):
                degree = degrees[graph.names[tail]]
                weights = _weights(optics, stated, fibre.km, degree)
                direction = Direction(tail, head, degree, fibre.km, stated, weights)
                arcs[arc(tail, head, index)] = direction
        return [arcs[index] for index in range(len(arcs))]


def _weights(
    optics: Optics, stated: LineQuality | None, km: float | None, degree: int
) -> tuple[float, float]:
    """Leaving an MI node, and leaving an MC node."""
    if stated:
        return optics.weight(stated.gsnr_db), optics.weight(stated_gsnr_db(stated, splits=True))
    if km is None:
        return math.inf, math.inf
    tapped, split = (optics.estimate(km, booster_input_dbm(each, degree)) for each in (False, True))
    return tapped, split
