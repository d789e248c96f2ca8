"""Networks, forests and scenario timelines as pictures."""

from __future__ import annotations

import math
from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import matplotlib
import networkx as nx
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from matplotlib.patheffects import withStroke

from lightforest.output import tree_label
from optical_model import InvalidInput, LightForest, OpticalNetwork
from optical_model.light.forest import Reach

if TYPE_CHECKING:
    from mininet_scenarios.runner import Result

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_DASHES = ("-", "--", ":", "-.")

matplotlib.rcParams["text.parse_math"] = False  # a name with dollar signs stays text
matplotlib.rcParams["svg.hashsalt"] = "lightforest"  # the same picture gives the same file


def save(figure: Figure, path: str | Path) -> None:
    kind = Path(path).suffix.lower()[1:]
    undated: dict[str, Any] = {"svg": {"Date": None}, "png": {}, "pdf": {"CreationDate": None}}
    if kind not in undated:
        raise InvalidInput(f"{path}: a drawing's name must end in .svg, .png or .pdf")
    figure.savefig(path, format=kind, dpi=130, bbox_inches="tight", metadata=undated[kind])


def draw_network(
    network: OpticalNetwork, title: str, path: str, forest: LightForest | None = None
) -> None:
    places = _places(network)
    crowding = min(1.0, (30 / len(places)) ** 0.4)
    figure = Figure(figsize=(9 / crowding**0.5, 7 / crowding**0.5))
    axes = figure.add_subplot(title=title, aspect="equal")
    axes.set_axis_off()
    lanes: defaultdict[frozenset[str], int] = defaultdict(int)

    def line(tail: str, head: str, **style: Any) -> None:
        """Each further line between two nodes bows out a little more."""
        lane = lanes[frozenset((tail, head))]
        lanes[frozenset((tail, head))] += 1
        bow = 0.12 * ((lane + 1) // 2) * (-1) ** lane * (1 if tail < head else -1)
        gap = 7 * crowding
        style |= {"connectionstyle": f"arc3,rad={bow}", "shrinkA": gap, "shrinkB": gap}
        axes.add_patch(FancyArrowPatch(places[tail], places[head], mutation_scale=13, **style))

    for fibre in network.fibres.values():
        if network.grid.fibre_pairs:
            for tail, head in ((fibre.a, fibre.b), (fibre.b, fibre.a)):
                line(tail, head, arrowstyle="->", color="#c4c9d0", linewidth=1)
        else:
            line(fibre.a, fibre.b, arrowstyle="-", color="#c4c9d0", linewidth=1)
    lanes.clear()
    legend = [_key("MC (splitter)", "D", "white"), _key("MI (tap and continue)", "o", "white")]
    fills = {}
    if forest:
        fills = dict.fromkeys(forest.destinations, "#f0e442") | {forest.source: "black"}
        legend += [_key("source", "o", "black"), _key("destination", "o", "#f0e442")]
        for number, tree in enumerate(forest.trees):
            turn, at = divmod(number, len(PALETTE))
            style: dict[str, Any] = {
                "color": PALETTE[at],
                "linestyle": _DASHES[turn % len(_DASHES)],
            }
            signal = tree_label(tree.wavelength, tree.slots, tree.mode)
            legend.append(Line2D([], [], label=signal, **style))
            for link in tree.links:
                line(link.tail, link.head, arrowstyle="-|>", linewidth=2, **style)
    reaches = forest.reach() if forest else {}
    for name, node in network.nodes.items():
        marker, fill = "D" if node.splitter else "o", fills.get(name, "white")
        axes.plot(*places[name], marker, mfc=fill, mec="black", markersize=11 * crowding)
        if len(places) <= 150 or name in fills:
            text = name + _quality(reaches.get(name))
            label = axes.annotate(text, places[name], (0, 9 * crowding), textcoords="offset points")
            halo = withStroke(linewidth=2.5, foreground="white")
            label.set(ha="center", size=4 + 5 * crowding, path_effects=[halo])
    axes.legend(handles=legend, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=4, frameon=False)
    save(figure, path)


def draw_timeline(result: Result, path: Path) -> None:
    """One bar for each receiver: blue while it gets light, red while it should but does not."""
    figure = Figure(figsize=(10, 2.5 + 0.3 * len(result.receivers)))
    axes, load = figure.subplots(2, sharex=True, height_ratios=[1 + len(result.receivers), 3])
    for row, receiver in enumerate(result.receivers):
        for begin, end, lit in receiver.spans:
            colour = PALETTE[0 if lit else 1]
            axes.barh(row, end - begin, 0.6, begin, color=colour, edgecolor=colour, zorder=3 - lit)
    names = [f"{each.session} at {each.node}" for each in result.receivers]
    axes.set_yticks(range(len(names)), names)
    axes.invert_yaxis()
    times = [step.at for step in result.steps]
    for time in times:
        axes.axvline(time, color="#888888", linewidth=0.6, linestyle=":")
    steps = axes.secondary_xaxis("top")
    steps.set_xticks(times, [step.step for step in result.steps], rotation=35, ha="left", size=8)
    keys = [_key("lit", "s", PALETTE[0]), _key("outage", "s", PALETTE[1])]
    axes.legend(handles=keys, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    axes.set_title(result.name)
    used = [step.channels_used for step in result.steps]
    load.step([*times, axes.get_xlim()[1]], [*used, *used[-1:]], where="post", color="black")
    load.set(xlabel="seconds", ylabel="channels", ylim=(0, None))
    save(figure, path)


def _quality(reach: Reach | None) -> str:
    if reach is None or reach.gsnr_db is None:
        return ""
    margin = "" if reach.margin_db is None else f" ({reach.margin_db:+.1f})"
    return f"\n{reach.gsnr_db:.1f} dB{margin}"


def _key(label: str, marker: str, fill: str) -> Line2D:
    return Line2D([], [], label=label, marker=marker, mfc=fill, mec="black", linestyle="")


def _places(network: OpticalNetwork) -> dict[str, tuple[float, float]]:
    """Where the file puts the nodes. Any others settle between their neighbours."""
    given = {
        name: (node.lon, node.lat)
        for name, node in network.nodes.items()
        if node.lon is not None and node.lat is not None
    }
    graph = nx.Graph((fibre.a, fibre.b) for fibre in network.fibres.values())
    graph.add_nodes_from(network.nodes)
    if 2 * len(given) < len(graph):
        # networkx's default method for large graphs needs SciPy.
        layout = nx.spring_layout if len(graph) < 500 else nx.forceatlas2_layout
        options = {"iterations": 300} if len(graph) < 500 else {}
        return {name: (x, y) for name, (x, y) in layout(graph, seed=1, **options).items()}
    xs, ys = zip(*given.values(), strict=True)
    middle = (sum(xs) / len(xs), sum(ys) / len(ys))
    nudge = (max(xs) - min(xs) or 1) / 60  # keeps a leaf from sitting on its neighbour
    places = {name: given.get(name, middle) for name in network.nodes}
    for _ in range(30):
        for turn, name in enumerate(name for name in places if name not in given):
            near = [places[other] for other in graph[name]] or [middle]
            x, y = (sum(axis) / len(near) for axis in zip(*near, strict=True))
            places[name] = (x + nudge * math.cos(2.4 * turn), y + nudge * math.sin(2.4 * turn))
    squeeze = max(0.3, math.cos(math.radians(middle[1]))) if max(map(abs, ys)) <= 90 else 1
    return {name: (x * squeeze, y) for name, (x, y) in places.items()}
