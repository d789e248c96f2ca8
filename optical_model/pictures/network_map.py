"""A map of a plant, on which lines and labels can be drawn."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from matplotlib.patheffects import withStroke
from matplotlib.text import Annotation

from optical_model.pictures.layout import Place, node_places, spread
from optical_model.pictures.lettering import Lettering
from optical_model.pictures.style import (
    SITE,
    SITE_IN_USE,
    UNLIT,
    WARNING,
    legend_below,
    line_key,
    marker_key,
)
from optical_model.plant import Lane, Plant

_MOST_NAMED = 150  # nodes
_RING: dict[str, Any] = {"marker": "o", "mfc": "none", "mec": WARNING, "mew": 2, "ls": ""}
_CUT: dict[str, Any] = {"color": WARNING, "linestyle": ":"}
_WHOLE: dict[str, Any] = {"color": UNLIT}
_KINDS = {True: ("MC (splitter)", "D"), False: ("MI (tap and continue)", "o")}
# Where a line's label may go, the best first. The two labels of a fibre pair start apart.
_ALONG = (0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74, 0.18, 0.82)
_ALONG_A_PAIR = (0.33, 0.4, 0.26, 0.47, 0.54, 0.2, 0.61, 0.68, 0.14)

Curve = Callable[[float], Place]  # from 0 at a line's tail to 1 at its head


def figure_size(plant: Plant, loads: bool = False) -> tuple[float, float]:
    """In inches. It grows with the number of nodes, and faster if each line has a label."""
    if loads:
        side = min(20, max(8, 2 * len(plant.nodes) ** 0.5))
        return 1.3 * side, side
    return 9 / _scale(plant) ** 0.5, 7 / _scale(plant) ** 0.5


class NetworkMap:
    def __init__(self, plant: Plant, axes: Axes, spread_out: bool = False) -> None:
        self._plant, self._places = plant, node_places(plant)
        if spread_out:
            self._places = spread(self._places, plant)
        self._names: list[tuple[Annotation, float]] = []  # each with its distance from its node
        self._figures: list[tuple[Annotation, Curve]] = []
        self._lines: Counter[frozenset[str]] = Counter()  # drawn between two nodes
        self.scale = _scale(plant)
        self.arrow = "->" if plant.grid.fibre_pairs else "-"
        self.axes = axes
        axes.set_aspect("equal")
        axes.set_axis_off()

    def lanes(self) -> Iterator[tuple[Lane, str, str]]:
        """Each with its tail and head."""
        grid = self._plant.grid
        for fibre in self._plant.fibres.values():
            yield grid.lane(fibre.id, fibre.a), fibre.a, fibre.b
            if grid.fibre_pairs:
                yield grid.lane(fibre.id, fibre.b), fibre.b, fibre.a

    def fibres(self, cut: Collection[str]) -> list[Line2D]:
        """Draw them as a background for other lines. Returns the legend's keys."""
        for fibre in self._plant.fibres.values():
            style = _CUT if fibre.id in cut else _WHOLE
            self.line(fibre.a, fibre.b, arrowstyle=self.arrow, linewidth=1, **style)
            if self._plant.grid.fibre_pairs:
                self.line(fibre.b, fibre.a, arrowstyle=self.arrow, linewidth=1, **style)
        self._lines.clear()
        return [line_key("cut", **_CUT)] if cut else []

    def line(self, tail: str, head: str, **style: Any) -> Curve:
        """Each further line between two nodes bows out a little more."""
        earlier = self._lines[frozenset((tail, head))]
        self._lines[frozenset((tail, head))] += 1
        bow = 0.12 * ((earlier + 1) // 2) * (-1) ** earlier * (1 if tail < head else -1)
        gap = 7 * self.scale
        style |= {"connectionstyle": f"arc3,rad={bow}", "shrinkA": gap, "shrinkB": gap}
        (x0, y0), (x1, y1) = self._places[tail], self._places[head]
        self.axes.add_patch(FancyArrowPatch((x0, y0), (x1, y1), mutation_scale=13, **style))

        def curve(along: float) -> Place:
            aside, dx, dy = 2 * along * (1 - along) * bow, x1 - x0, y1 - y0
            return x0 + along * dx + aside * dy, y0 + along * dy - aside * dx

        return curve

    def figure_on(self, curve: Curve, text: str) -> None:
        label = self.label(text, curve(0.5), 0, va="center", size=3 + 4 * self.scale)
        label.set_bbox({"boxstyle": "round,pad=0.05", "fc": "white", "ec": "none"})
        self._figures.append((label, curve))

    def untangle(self) -> None:
        """Move the labels off each other, once everything is drawn."""
        lettering = Lettering(self.axes, self._places.values(), 6.5 * self.scale)
        shares = _ALONG_A_PAIR if self._plant.grid.fibre_pairs else _ALONG
        for label, curve in self._figures:
            lettering.along(label, list(map(curve, shares)), [curve(n / 4) for n in range(5)])
        for label, gap in self._names:
            lettering.around(label, gap)
        lettering.settle()

    def label(self, text: str, place: Place, above: float, **style: Any) -> Annotation:
        label = self.axes.annotate(
            text, place, (0, above), textcoords="offset points", parse_math=False
        )
        halo = withStroke(linewidth=2.5, foreground="white")
        label.set(**{"ha": "center", "size": 4 + 5 * self.scale, **style}, path_effects=[halo])
        return label

    def rings(self, names: Collection[str], meaning: str) -> list[Line2D]:
        """Circle these nodes. Returns the legend's keys."""
        for name in names:
            self.axes.plot(*self._places[name], ms=20 * self.scale, **_RING)
        return [line_key(meaning, ms=10, **_RING)] if names else []

    def finish(
        self,
        keys: list[Line2D],
        fills: Mapping[str, str],
        notes: Mapping[str, str],
        regenerating: Collection[str] = (),
    ) -> Legend:
        """Add the nodes, with any notes after their names, and the legend."""
        site_keys = _mark_sites(self._plant, self._places, regenerating, self.axes)
        for name, node in self._plant.nodes.items():
            (_, marker), fill = _KINDS[bool(node.splitter)], fills.get(name, "white")
            place, size = self._places[name], 11 * self.scale
            self.axes.plot(*place, marker, mfc=fill, mec="black", markersize=size)
            if len(self._places) <= _MOST_NAMED or name in fills or name in regenerating:
                above = (12 if node.regenerators else 9) * self.scale
                label = self.label(name + notes.get(name, ""), place, above)
                self._names.append((label, above - 2 * self.scale))
        return legend_below(self.axes, _node_keys() + site_keys + keys)


def sketch(plant: Plant, cut: Collection[str], axes: Axes) -> None:
    """A quick map of a large plant: straight lines, and no names."""
    places = node_places(plant, rough=True)
    for is_cut, style in ((False, _WHOLE), (True, _CUT)):
        fibres = (fibre for fibre in plant.fibres.values() if (fibre.id in cut) == is_cut)
        lines = [(places[fibre.a], places[fibre.b]) for fibre in fibres]
        axes.add_collection(LineCollection(lines, linewidth=1, **style))
    keys = _node_keys() + _mark_sites(plant, places, (), axes)
    for splits, (_, marker) in _KINDS.items():
        kind = [places[name] for name, node in plant.nodes.items() if node.splitter == splits]
        xs, ys = [x for x, _ in kind], [y for _, y in kind]
        axes.plot(xs, ys, marker, mfc="white", mec="black", markersize=11 * _scale(plant))
    axes.set_aspect("equal")
    axes.set_axis_off()
    legend_below(axes, keys + ([line_key("cut", **_CUT)] if cut else []))


def _mark_sites(
    plant: Plant, places: Mapping[str, Place], in_use: Collection[str], axes: Axes
) -> list[Line2D]:
    """Returns the legend's keys."""
    idle, keys = [name for name in plant.pools if name not in in_use], []
    for names, meaning, style in (
        (idle, "regenerators", SITE),
        (in_use, "regenerating", SITE_IN_USE),
    ):
        if names:
            xs, ys = zip(*(places[name] for name in names), strict=True)
            axes.plot(xs, ys, ms=18 * _scale(plant), zorder=0.5, **style)
            keys.append(line_key(meaning, ms=10, **style))
    return keys


def _node_keys() -> list[Line2D]:
    return [marker_key(label, marker, "white") for label, marker in _KINDS.values()]


def _scale(plant: Plant) -> float:
    """Of markers and names, which shrink from 1 as the map gets crowded."""
    return float((30 / max(30, len(plant.nodes))) ** 0.4)
