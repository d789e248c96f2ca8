"""Puts each label of a map where it hides least."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Annotation

from optical_model.pictures.layout import Place

_AROUND = ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1))  # best first
# What a place costs: by the square point of a node or label, and by the point of a line.
_ON_A_NODE, _ON_A_LABEL, _ON_A_LINE = 5, 20, 4
_SECOND_BEST = 5  # for each place that is preferred to it
_ROUNDS = 3


class Lettering:
    """It works in points, so the axes must have their final size and limits."""

    def __init__(self, axes: Axes, nodes: Iterable[Place], radius: float) -> None:
        axes.autoscale_view()
        axes.apply_aspect()
        self._axes, self._per_dot = axes, 72 / axes.figure.dpi
        centres = self._points(list(nodes))
        self._nodes = np.hstack([centres - radius, centres + radius])
        self._lines: list[Any] = []  # a dot for each point of a line's length
        self._labels: list[tuple[Annotation, Sequence[Place], Any, Any]] = []

    def along(self, label: Annotation, places: Sequence[Place], course: Sequence[Place]) -> None:
        """A line's label may have any of these places, the best first."""
        corners = self._points(course)
        for start, end in pairwise(corners):
            steps = max(1, round(float(np.hypot(*(end - start)))))
            self._lines.append(np.linspace(start, end, steps, endpoint=False))
        self._add(label, places, np.zeros((len(places), 2)))

    def around(self, label: Annotation, gap: float) -> None:
        """A node's label may be on any side of it."""
        sides = np.array(_AROUND)
        shifts = sides * (self._half(label) + gap / np.abs(sides).sum(axis=1, keepdims=True))
        self._add(label, [label.xy] * len(sides), shifts)

    def settle(self) -> None:
        """Each in turn takes its best place, given where the others are."""
        dots = np.vstack([np.zeros((0, 2)), *self._lines])
        fixed = [
            _ON_A_NODE * _overlaps(boxes, self._nodes)
            + _ON_A_LINE * _inside(boxes, dots)
            + _SECOND_BEST * np.arange(len(boxes))
            for *_, boxes in self._labels
        ]
        chosen = np.zeros((len(self._labels), 4))
        for _ in range(_ROUNDS):
            for at, (label, places, shifts, boxes) in enumerate(self._labels):
                others = np.delete(chosen, at, axis=0)
                best = int(np.argmin(fixed[at] + _ON_A_LABEL * _overlaps(boxes, others)))
                chosen[at] = boxes[best]
                label.xy, label.xyann = places[best], tuple(shifts[best])

    def _add(self, label: Annotation, places: Sequence[Place], shifts: Any) -> None:
        label.set(ha="center", va="center")
        centres, half = self._points(places) + shifts, self._half(label)
        self._labels.append((label, places, shifts, np.hstack([centres - half, centres + half])))

    def _half(self, label: Annotation) -> Any:
        return np.array(label.get_window_extent().size) * self._per_dot / 2 + 0.5

    def _points(self, places: Sequence[Place]) -> Any:
        return self._axes.transData.transform(np.reshape(places, (-1, 2))) * self._per_dot


def _overlaps(boxes: Any, others: Any) -> Any:
    """For each box, the area that it shares with the others."""
    low = np.maximum(boxes[:, None, :2], others[None, :, :2])
    high = np.minimum(boxes[:, None, 2:], others[None, :, 2:])
    return np.clip(high - low, 0, None).prod(axis=2).sum(axis=1)


def _inside(boxes: Any, dots: Any) -> Any:
    near = dots[((dots > boxes[:, :2].min(axis=0)) & (dots < boxes[:, 2:].max(axis=0))).all(axis=1)]
    return ((boxes[:, None, :2] < near) & (near < boxes[:, None, 2:])).all(axis=2).sum(axis=1)
