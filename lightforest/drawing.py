"""Networks, forests and scenario timelines as pictures."""

from __future__ import annotations

import math
import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import matplotlib
import networkx as nx
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from lightforest.output import tree_label, unprotected_lines
from optical_model import InvalidInput, LightForest, OpticalNetwork
from optical_model.light.forest import Reach
from optical_model.plant import Lane

if TYPE_CHECKING:
    from mininet_scenarios.runner import Result

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_DASHES = ("-", "--", ":", "-.")
_DESTINATION, _UNPROTECTED = "#f0e442", "#b3261e"
_MOST_REASONS = 8
_MOST_LABELLED = 100  # fibres
_UNDATED: dict[str, Any] = {"svg": {"Date": None}, "png": {}, "pdf": {"CreationDate": None}}

matplotlib.rcParams["text.parse_math"] = False  # a name with dollar signs stays text
matplotlib.rcParams["svg.hashsalt"] = "lightforest"  # the same picture gives the same file


def kind_of(path: str | Path) -> str:
    kind = Path(path).suffix.lower()[1:]
    if kind not in _UNDATED:
        raise InvalidInput(f"{path}: a drawing's name must end in .svg, .png or .pdf")
    return kind


def save(figure: Figure, path: str | Path) -> None:
    kind = kind_of(path)
    figure.savefig(path, format=kind, dpi=130, bbox_inches="tight", metadata=_UNDATED[kind])


class _Map:
    def __init__(self, network: OpticalNetwork, title: str) -> None:
        self._network, self._places = network, _places(network)
        self.crowding = min(1.0, (30 / len(self._places)) ** 0.4)
        self.figure = Figure(figsize=(9 / self.crowding**0.5, 7 / self.crowding**0.5))
        self.axes = self.figure.add_subplot(aspect="equal")
        self.axes.set_title(title, pad=24)  # clear of the top node's label
        self.axes.set_axis_off()
        self.lines: Counter[frozenset[str]] = Counter()  # drawn between two nodes

    def lanes(self) -> Iterator[tuple[Lane, str, str]]:
        """Each with its tail and head."""
        grid = self._network.grid
        for fibre in self._network.fibres.values():
            yield grid.lane(fibre.id, fibre.a), fibre.a, fibre.b
            if grid.fibre_pairs:
                yield grid.lane(fibre.id, fibre.b), fibre.b, fibre.a

    def line(self, tail: str, head: str, **style: Any) -> tuple[float, float]:
        """Each further line between two nodes bows out a little more. Returns its label's place."""
        earlier = self.lines[frozenset((tail, head))]
        self.lines[frozenset((tail, head))] += 1
        bow = 0.12 * ((earlier + 1) // 2) * (-1) ** earlier * (1 if tail < head else -1)
        gap = 7 * self.crowding
        style |= {"connectionstyle": f"arc3,rad={bow}", "shrinkA": gap, "shrinkB": gap}
        (x0, y0), (x1, y1) = self._places[tail], self._places[head]
        self.axes.add_patch(FancyArrowPatch((x0, y0), (x1, y1), mutation_scale=13, **style))
        along = 0.33 if self._network.grid.fibre_pairs else 0.5  # keeps a pair's labels apart
        aside, dx, dy = 2 * along * (1 - along) * bow, x1 - x0, y1 - y0
        return x0 + along * dx + aside * dy, y0 + along * dy - aside * dx

    def label(self, text: str, place: tuple[float, float], above: float, **style: Any) -> None:
        label = self.axes.annotate(text, place, (0, above), textcoords="offset points")
        halo = withStroke(linewidth=2.5, foreground="white")
        label.set(**{"ha": "center", "size": 4 + 5 * self.crowding, **style}, path_effects=[halo])

    def ring(self, name: str) -> None:
        size = 20 * self.crowding
        self.axes.plot(*self._places[name], "o", mfc="none", mec=_UNPROTECTED, mew=2, ms=size)

    def finish(
        self,
        path: str,
        keys: list[Line2D],
        fills: dict[str, str],
        reaches: dict[str, Reach],
        caption: str = "",
    ) -> None:
        """Add the nodes, the legend and any caption, and save it."""
        for name, node in self._network.nodes.items():
            marker, fill = "D" if node.splitter else "o", fills.get(name, "white")
            place, size = self._places[name], 11 * self.crowding
            self.axes.plot(*place, marker, mfc=fill, mec="black", markersize=size)
            if len(self._places) <= 150 or name in fills:
                self.label(name + _quality(reaches.get(name)), place, 9 * self.crowding)
        kinds = [_key("MC (splitter)", "D", "white"), _key("MI (tap and continue)", "o", "white")]
        legend = self.axes.legend(
            handles=kinds + keys,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            ncols=4,
            frameon=False,
        )
        if caption:
            self.axes.annotate(
                caption,
                (0, 0),
                xycoords=legend,
                va="top",
                color=_UNPROTECTED,
                annotation_clip=False,
            )
        save(self.figure, path)


def draw_network(
    network: OpticalNetwork, title: str, path: str, forest: LightForest | None = None
) -> None:
    drawn = _Map(network, title)
    arrow = "->" if network.grid.fibre_pairs else "-"
    for _, tail, head in drawn.lanes():
        drawn.line(tail, head, arrowstyle=arrow, color="#c4c9d0", linewidth=1)
    if not forest:
        drawn.finish(path, [], {}, {})
        return
    drawn.lines.clear()
    keys = [_key("source", "o", "black"), _key("destination", "o", _DESTINATION)]
    for number, tree in enumerate(forest.all_trees):
        turn, at = divmod(number, len(PALETTE))
        style: dict[str, Any] = {"color": PALETTE[at], "linestyle": _DASHES[turn % len(_DASHES)]}
        signal = tree_label(tree.wavelength, tree.slots, tree.mode)
        if forest.backup is not None:
            is_backup = number >= len(forest.trees)
            style["linestyle"] = (0, (2, 1.5)) if is_backup else "-"
            signal = f"{'backup' if is_backup else 'working'}, {signal}"
        keys.append(Line2D([], [], label=signal, **style))
        for link in tree.links:
            drawn.line(link.tail, link.head, arrowstyle="-|>", linewidth=2, **style)
    for name in forest.unprotected:
        drawn.ring(name)
    if forest.unprotected:
        keys.insert(
            2,
            Line2D(
                [],
                [],
                label="unprotected",
                marker="o",
                mfc="none",
                mec=_UNPROTECTED,
                mew=2,
                ms=10,
                ls="",
            ),
        )
    fills = dict.fromkeys(forest.served, _DESTINATION) | {forest.source: "black"}
    drawn.finish(path, keys, fills, _worst_reaches(forest), _caption(forest))


def draw_loads(
    network: OpticalNetwork, title: str, path: str, forests: Iterable[LightForest]
) -> None:
    """How many wavelengths or slots these forests take on each fibre."""
    loads = Counter(lane for lane, _ in network.channels(*forests))
    most = max(loads.values(), default=1)
    colours = ScalarMappable(Normalize(0, most), "viridis_r")
    drawn = _Map(network, title)
    arrow = "->" if network.grid.fibre_pairs else "-"
    for lane, tail, head in drawn.lanes():
        colour, width = (
            colours.cmap(loads[lane] / most),
            1 + 2 * drawn.crowding * loads[lane] / most,
        )
        middle = drawn.line(tail, head, arrowstyle=arrow, color=colour, linewidth=width)
        if len(network.fibres) <= _MOST_LABELLED:
            drawn.label(str(loads[lane]), middle, 0, va="center", size=3 + 4 * drawn.crowding)
    unit = "slots" if network.grid.flexible else "wavelengths"
    ticks = MaxNLocator(integer=True)
    drawn.figure.colorbar(colours, ax=drawn.axes, shrink=0.6, ticks=ticks, label=f"{unit} in use")
    drawn.finish(path, [], {}, {})


def draw_timeline(result: Result, path: Path) -> None:
    """One bar for each receiver: blue while it gets light, red while it should but does not."""
    figure = Figure(figsize=(10, 2.5 + 0.3 * len(result.receivers)))
    axes, load = figure.subplots(2, sharex=True, height_ratios=[1 + len(result.receivers), 3])
    for row, receiver in enumerate(result.receivers):
        for begin, end, lit in receiver.spans:
            colour = PALETTE[0 if lit else 1]
            axes.barh(row, end - begin, 0.6, begin, color=colour, edgecolor=colour, zorder=3 - lit)
        for begin, end in receiver.one_copy_spans:
            axes.barh(row, end - begin, 0.3, begin, color=PALETTE[5], zorder=2.5)
    names = [f"{each.session} at {each.node}" for each in result.receivers]
    axes.set_yticks(range(len(names)), names)
    axes.invert_yaxis()
    times = [step.at for step in result.steps]
    for time in times:
        axes.axvline(time, color="#888888", linewidth=0.6, linestyle=":")
    steps = axes.secondary_xaxis("top")
    steps.set_xticks(times, [step.step for step in result.steps], rotation=35, ha="left", size=8)
    keys = [_key("lit", "s", PALETTE[0]), _key("outage", "s", PALETTE[1])]
    if any(each.one_copy_spans for each in result.receivers):
        keys.insert(1, _key("lit by one copy", "s", PALETTE[5]))
    axes.legend(handles=keys, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    axes.set_title(result.name)
    used = [step.channels_used for step in result.steps]
    load.step([*times, axes.get_xlim()[1]], [*used, *used[-1:]], where="post", color="black")
    load.set(xlabel="seconds", ylabel="channels", ylim=(0, None))
    save(figure, path)


def _worst_reaches(forest: LightForest) -> dict[str, Reach]:
    """Of each destination's two legs, the one with the lower GSNR."""
    reaches = [each for leg in forest.legs for each in leg.reach().items()]
    return dict(sorted(reaches, key=lambda each: each[1].gsnr_db or 0, reverse=True))


def _caption(forest: LightForest) -> str:
    lines = unprotected_lines(forest.to_dict().get("why_unprotected", {}))
    if len(lines) > _MOST_REASONS + 1:
        lines[_MOST_REASONS:] = [f"and {len(lines) - _MOST_REASONS} more are unprotected"]
    return "\n".join(textwrap.fill(line, 100) for line in lines)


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
