"""Networks, forests and plans on Matplotlib axes. Matplotlib is imported by the first drawing."""

from __future__ import annotations

import textwrap
from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING

from optical_model.errors import InvalidInput
from optical_model.legs import legs_in
from optical_model.light.forest import LightForest, regenerators_of
from optical_model.light.tree import Reach
from optical_model.network import OpticalNetwork
from optical_model.pictures.labels import tree_label, unprotected_lines
from optical_model.planning.plan import Plan

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

    from optical_model.pictures.network_map import NetworkMap

_MOST_REASONS = 8
_MOST_LABELLED = 150  # fibres


def draw(
    network: OpticalNetwork, forest: LightForest | None = None, ax: Axes | None = None
) -> Axes:
    """Draw a map of a network, and a forest on it.

    Each tree has a colour, and a backup leg is dashed. A cut fibre is dotted in red. A destination
    shows its GSNR where that is known. A node with regenerators is in a square, which is filled if
    the forest takes any. No Matplotlib setting is changed.

    Parameters
    ----------
    network
        Its nodes go at their coordinates. If most have none, they are laid out by their fibres.
    forest
        A forest that was routed on this network.
    ax
        The axes to draw on. The default is those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on. ``ax.figure.savefig("forest.svg")`` saves the picture.

    Raises
    ------
    InvalidInput
        If an argument is of the wrong kind, or the forest has a node or fibre that the network
        lacks.

    Examples
    --------
    >>> import networkx as nx
    >>> from matplotlib.figure import Figure
    >>> from optical_model import route
    >>> ring = OpticalNetwork.from_graph(nx.cycle_graph(5))
    >>> ax = draw(ring, route(ring, "0", ["2", "4"]), ax=Figure().add_subplot())
    >>> [text.get_text() for text in ax.get_legend().get_texts()][2:]
    ['source', 'destination', 'wavelength 1']
    """
    from optical_model.pictures.style import DESTINATION, WARNING, member_keys

    drawn = _map(network, [] if forest is None else [forest], ax)
    keys = drawn.fibres(network.graph.cut)
    if forest is None:
        drawn.finish(keys, {}, {})
        drawn.untangle()
        return drawn.axes
    tree_keys = _draw_trees(drawn, forest)
    keys += member_keys() + drawn.rings(forest.unprotected, "unprotected") + tree_keys
    fills = dict.fromkeys(forest.served, DESTINATION) | {forest.source: "black"}
    notes = {name: _quality(reach) for name, reach in _worst_reaches(forest).items()}
    legend = drawn.finish(keys, fills, notes, forest.regenerators)
    drawn.untangle()
    if caption := _caption(forest):
        drawn.axes.annotate(
            caption,
            (0, 0),
            xycoords=legend,
            va="top",
            color=WARNING,
            annotation_clip=False,
            parse_math=False,
        )
    return drawn.axes


def draw_loads(
    network: OpticalNetwork, plan: Plan | Iterable[LightForest | None], ax: Axes | None = None
) -> Axes:
    """Draw a map of how many wavelengths or slots a plan takes on each fibre.

    With fibre pairs, each direction has an arrow of its own. A node where the plan takes
    regenerators shows how many. Nodes that crowd are moved apart, and each label goes where it
    hides least. No Matplotlib setting is changed.

    Parameters
    ----------
    network
        The network that the plan was made for.
    plan
        A plan, or a list of forests.
    ax
        The axes to draw on. The default is those of a new pyplot figure. The colour bar takes a
        part of their space.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InvalidInput
        If an argument is of the wrong kind, or a forest has a node or fibre that the network lacks.

    Examples
    --------
    >>> import networkx as nx
    >>> from matplotlib.figure import Figure
    >>> from optical_model import Demand, plan_demands
    >>> line = OpticalNetwork.from_graph(nx.path_graph("abc"))
    >>> plan = plan_demands(line, [Demand("a", ["b"]), Demand("a", ["c"])])
    >>> ax = draw_loads(line, plan, ax=Figure().add_subplot())
    >>> [text.get_text() for text in ax.texts]
    ['2', '1', 'a', 'b', 'c']
    """
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize
    from matplotlib.ticker import MaxNLocator

    listed = plan.forests if isinstance(plan, Plan) else plan
    if not isinstance(listed, Iterable):
        raise InvalidInput(f"give a Plan or a list of forests, not {plan!r:.60}")
    forests = [forest for forest in listed if forest is not None]
    drawn = _map(network, forests, ax, loads=True)
    loads = Counter(lane for lane, _ in network.channels(*forests))
    most = max(loads.values(), default=1)
    colours = ScalarMappable(Normalize(0, most), "viridis_r")
    for lane, tail, head in drawn.lanes():
        colour, width = colours.cmap(loads[lane] / most), 1 + 2 * drawn.scale * loads[lane] / most
        curve = drawn.line(tail, head, arrowstyle=drawn.arrow, color=colour, linewidth=width)
        if len(network.fibres) <= _MOST_LABELLED:
            drawn.figure_on(curve, str(loads[lane]))
    unit = "slots" if network.grid.flexible else "wavelengths"
    ticks = MaxNLocator(integer=True)
    axes = drawn.axes
    axes.figure.colorbar(colours, ax=axes, shrink=0.6, ticks=ticks, label=f"{unit} in use")
    taken = regenerators_of(forests)
    notes = {
        site: f"\n{count} of {network.nodes[site].regenerators}" for site, count in taken.items()
    }
    drawn.finish([], {}, notes, taken)
    drawn.untangle()
    return axes


def _map(
    network: OpticalNetwork, forests: list[LightForest], axes: Axes | None, loads: bool = False
) -> NetworkMap:
    """An empty map, once it is certain that the forests can be drawn on it."""
    from matplotlib.axes import Axes

    from optical_model.pictures.network_map import NetworkMap, figure_size

    if not isinstance(network, OpticalNetwork):
        raise InvalidInput(f"the network must be an OpticalNetwork, not {network!r:.60}")
    for forest in forests:
        _require_on(network, forest)
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.figure(figsize=figure_size(network.plant, loads)).add_subplot()
    if not isinstance(axes, Axes):
        raise InvalidInput(f"ax must be one Matplotlib axes, not {axes!r:.60}")
    return NetworkMap(network.plant, axes, spread_out=loads)


def _require_on(network: OpticalNetwork, forest: LightForest) -> None:
    if not isinstance(forest, LightForest):
        raise InvalidInput(f"a forest must be a LightForest, not {forest!r:.60}")
    network.require(forest.source)
    for tree in forest.all_trees:
        for link in tree.links:
            network.require(link.head)
            if link.fibre not in network.fibres:
                raise InvalidInput(f"the network lacks the forest's fibre {link.fibre!r}")


def _draw_trees(drawn: NetworkMap, forest: LightForest) -> list[Line2D]:
    """Returns the legend's keys."""
    from optical_model.pictures.style import line_key, tree_style

    keys = []
    trees = [
        (name, tree) for name, leg in legs_in(forest.to_dict()).items() for tree in leg["trees"]
    ]
    for number, (leg, tree) in enumerate(trees):
        label = ", ".join(filter(None, (leg, tree_label(tree, forest.carriers))))
        style = tree_style(number, leg)
        keys.append(line_key(label, **style))
        for link in tree["links"]:
            drawn.line(link["from"], link["to"], arrowstyle="-|>", linewidth=2, **style)
    return keys


def _worst_reaches(forest: LightForest) -> dict[str, Reach]:
    """Of each destination's two legs, the one with the lower GSNR."""
    reaches = [each for leg in forest.legs for each in leg.reach().items()]
    return dict(sorted(reaches, key=lambda each: each[1].gsnr_db or 0, reverse=True))


def _caption(forest: LightForest) -> str:
    lines = unprotected_lines(forest.to_dict().get("why_unprotected", {}))
    if len(lines) > _MOST_REASONS + 1:
        lines[_MOST_REASONS:] = [f"and {len(lines) - _MOST_REASONS} more are unprotected"]
    return "\n".join(textwrap.fill(line, 100) for line in lines)


def _quality(reach: Reach) -> str:
    if reach.gsnr_db is None:
        return ""
    margin = "" if reach.margin_db is None else f" ({reach.margin_db:+.1f})"
    return f"\n{reach.gsnr_db:.1f} dB{margin}"
