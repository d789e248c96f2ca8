"""What a notebook shows for a plan: the spectrum of its fullest fibres, and its figures."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from optical_model.light.forest import LightForest, regenerators_of
from optical_model.light.tree import LightTree
from optical_model.pictures.labels import pools_text, shortened
from optical_model.pictures.notebook import picture, table
from optical_model.pictures.style import PALETTE, marker_key

_MOST_FIBRES = 25
_COLOURS = {"free": "white", "lit in one direction": PALETTE[5], "lit in both": PALETTE[0]}


def plan_html(
    forests: Sequence[LightForest | None], unserved: Mapping[int, str], top: int, lower_bound: int
) -> str:
    trees = [tree for forest in forests if forest for tree in forest.all_trees]
    flexible = any(tree.mode for tree in trees)
    facts = {
        "demands": len(forests),
        "served": len(forests) - len(unserved),
        "last slot" if flexible else "wavelengths": top,
        "lower bound": lower_bound,
        "channels": sum(len(tree.links) for tree in trees),
        "regenerators": pools_text(regenerators_of(forests)) or None,
    }
    reasons = [{"unserved demand": index, "reason": why} for index, why in unserved.items()]
    chart = spectrum_chart(trees, "slot" if flexible else "wavelength")
    return picture(chart, "The spectrum of the fullest fibres") + table([facts]) + table(reasons)


def spectrum_chart(trees: list[LightTree], unit: str) -> Figure:
    """A row for each of the fullest fibres, and a column for each wavelength or slot."""
    lit: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))  # fibre, tail
    for tree in trees:
        run = tree.run
        for link in tree.links:
            lit[link.fibre][link.tail] += run
    fullest = sorted(lit, key=lambda fibre: -sum(map(len, lit[fibre].values())))[:_MOST_FIBRES]
    top = max((tree.run[-1] for tree in trees), default=1)
    directions = np.zeros((max(1, len(fullest)), top + 1))
    for row, fibre in enumerate(fullest):
        for slots in lit[fibre].values():
            directions[row, slots] += 1

    figure = Figure(figsize=(7, 1 + 0.18 * len(fullest)))
    axes = figure.add_subplot()
    colours = ListedColormap(list(_COLOURS.values()))
    axes.imshow(directions, colours, vmin=0, vmax=2, aspect="auto", interpolation="nearest")
    names = [shortened(fibre, 30) for fibre in fullest]
    axes.set_yticks(range(len(names)), names, size=8, parse_math=False)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(xlabel=unit, xlim=(0.5, top + 0.5))
    if len(lit) > len(fullest):
        axes.set_title(f"the {len(fullest)} fullest of {len(lit)} fibres in use", size=10)
    keys = [marker_key(label, "s", colour) for label, colour in _COLOURS.items()]
    axes.legend(handles=keys, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure
