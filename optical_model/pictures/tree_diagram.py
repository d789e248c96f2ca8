"""A forest without its network: each tree branches from left to right, a column for each hop."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from optical_model.pictures.labels import shortened, tree_label
from optical_model.pictures.style import (
    DESTINATION,
    legend_below,
    line_key,
    member_keys,
    tree_style,
)

_MOST_NAMED_ROWS, _MOST_NAMED_HOPS, _MOST_KEYS = 30, 14, 12


@dataclass
class _Stop:
    """A place that a tree's light passes. A node that it crosses twice has two."""

    name: str
    fill: str
    hops: int = 0
    row: float = 0
    onward: list["_Stop"] = field(default_factory=list)


def tree_diagram(source: str, trees: list[tuple[str | None, Mapping[str, Any]]]) -> Figure:
    """The trees are in their JSON form, each after the name of its leg if there are two legs."""
    figure = Figure()
    axes = figure.add_subplot()
    keys, rows = member_keys(), 0
    every = [] if trees else [_Stop(source, "black")]
    for number, (leg, tree) in enumerate(trees):
        stops = _stops(source, tree)
        rows = _give_rows(stops[0], rows)
        every += stops
        lines = [
            [(stop.hops, stop.row), (stop.hops + 0.3, after.row), (after.hops, after.row)]
            for stop in stops
            for after in stop.onward
        ]
        style = tree_style(number, leg)
        axes.add_collection(LineCollection(lines, linewidth=2, **style))
        label = tree_label(tree["wavelength"], tree.get("slots", 1), tree.get("mode"))
        keys.append(line_key(f"{leg}, {label}" if leg else label, **style))

    hops = max(stop.hops for stop in every)
    named = rows <= _MOST_NAMED_ROWS and hops <= _MOST_NAMED_HOPS
    xs, ys = [stop.hops for stop in every], [stop.row for stop in every]
    fills = [stop.fill for stop in every]
    axes.scatter(xs, ys, 90 if named else 12, fills, edgecolors="black", linewidths=0.7, zorder=3)
    for stop in every if named else ():
        style = {"textcoords": "offset points", "ha": "center", "size": 8, "parse_math": False}
        axes.annotate(shortened(stop.name, 14), (stop.hops, stop.row), (0, 8), **style)
    axes.set(xlim=(-0.5, hops + 0.5), ylim=(max(rows, 1) - 0.5, -0.8))
    axes.set_axis_off()
    figure.set_size_inches(min(12, 2 + 1.1 * hops), min(10 if named else 7, 0.7 + 0.5 * rows))
    legend_below(axes, keys[:_MOST_KEYS])
    return figure


def _stops(source: str, tree: Mapping[str, Any]) -> list[_Stop]:
    """The source comes first."""
    stops = [_Stop(source, "black")]
    ends = {None: stops[0], source: stops[0]}
    destinations = set(tree["destinations"])
    for link in tree["links"]:
        # Only light that may cross a node twice names the fibre that feeds it.
        start, end = (link["feed"], link["fibre"]) if "feed" in link else (link["from"], link["to"])
        before = ends[start]
        fill = DESTINATION if link["to"] in destinations else "white"
        ends[end] = stop = _Stop(link["to"], fill, before.hops + 1)
        before.onward.append(stop)
        stops.append(stop)
    return stops


def _give_rows(root: _Stop, row: int) -> int:
    """Each branch gets a row, from this one on. Returns the next free row."""
    waiting = [root]
    while waiting:
        stop = waiting.pop()
        stop.row = row
        waiting += reversed(stop.onward)
        if not stop.onward:
            row += 1
    return row
