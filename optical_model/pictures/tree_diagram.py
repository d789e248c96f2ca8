"""A forest without its network: each tree branches from left to right, a column for each hop."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from optical_model.pictures.labels import Carriers, shortened, tree_label
from optical_model.pictures.style import (
    DESTINATION,
    SITE_IN_USE,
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
    tree: Mapping[str, Any] | None = None  # whose light enters it
    row: float = 0
    onward: list["_Stop"] = field(default_factory=list)


def tree_diagram(
    source: str, trees: list[tuple[str | None, Mapping[str, Any]]], carriers: Carriers = None
) -> Figure:
    """The trees are in their JSON form, each after the name of its leg if there are two legs."""
    figure = Figure()
    axes = figure.add_subplot()
    by_tree = _stops_by_tree(source, trees)
    every, sites, rows = [] if trees else [_Stop(source, "black")], [], 0
    for (_, tree), (root, *others) in zip(trees, by_tree, strict=True):
        if "parent" in tree:
            sites.append(root)
        else:
            rows = _give_rows(root, rows)
            every.append(root)
        every += others

    keys = member_keys()
    if sites:
        keys.append(line_key("regenerator", ms=10, **SITE_IN_USE))
    for number, ((leg, tree), stops) in enumerate(zip(trees, by_tree, strict=True)):
        lines = [
            [(stop.hops, stop.row), (stop.hops + 0.3, after.row), (after.hops, after.row)]
            for stop in stops
            for after in stop.onward
            if after.tree is tree
        ]
        style, label = tree_style(number, leg), tree_label(tree, carriers)
        axes.add_collection(LineCollection(lines, linewidth=2, **style))
        keys.append(line_key(f"{leg}, {label}" if leg else label, **style))

    hops = max(stop.hops for stop in every)
    named = rows <= _MOST_NAMED_ROWS and hops <= _MOST_NAMED_HOPS
    xs, ys = [stop.hops for stop in every], [stop.row for stop in every]
    fills = [stop.fill for stop in every]
    axes.scatter(xs, ys, 90 if named else 12, fills, edgecolors="black", linewidths=0.7, zorder=3)
    xs, ys = [stop.hops for stop in sites], [stop.row for stop in sites]
    axes.plot(xs, ys, ms=14 if named else 7, zorder=2.5, **SITE_IN_USE)
    for stop in every if named else ():
        style = {"textcoords": "offset points", "ha": "center", "size": 8, "parse_math": False}
        axes.annotate(shortened(stop.name, 14), (stop.hops, stop.row), (0, 10), **style)
    axes.set(xlim=(-0.5, hops + 0.5), ylim=(max(rows, 1) - 0.5, -0.8))
    axes.set_axis_off()
    figure.set_size_inches(min(12, 2 + 1.1 * hops), min(10 if named else 7, 0.7 + 0.5 * rows))
    legend_below(axes, keys[:_MOST_KEYS])
    return figure


def _stops_by_tree(
    source: str, trees: list[tuple[str | None, Mapping[str, Any]]]
) -> list[list[_Stop]]:
    """A regenerated tree goes on from the stop where its parent first gets there."""
    found: list[list[_Stop]] = []
    legs = [leg for leg, _ in trees]
    for leg, tree in trees:
        root = _Stop(source, "black")
        if "parent" in tree:
            parent = found[legs.index(leg) + tree["parent"]]
            root = next(stop for stop in parent[1:] if stop.name == tree["root"])
        found.append(_stops(root, tree))
    return found


def _stops(root: _Stop, tree: Mapping[str, Any]) -> list[_Stop]:
    """The root comes first."""
    stops = [root]
    ends = {None: root, root.name: root}
    destinations = set(tree["destinations"])
    for link in tree["links"]:
        # Only light that may cross a node twice names the fibre that feeds it.
        start, end = (link["feed"], link["fibre"]) if "feed" in link else (link["from"], link["to"])
        before = ends[start]
        fill = DESTINATION if link["to"] in destinations else "white"
        ends[end] = stop = _Stop(link["to"], fill, before.hops + 1, tree)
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
