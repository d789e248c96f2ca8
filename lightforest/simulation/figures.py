"""Curves with their intervals."""

from collections.abc import Mapping, Sequence
from operator import itemgetter
from typing import Any

from matplotlib.axes import Axes

from lightforest.simulation.meter import BY_CAUSE, BY_RECEIVERS
from optical_model.pictures.style import PALETTE

_LABELS = {
    "splitters": "MC nodes",
    "group_size": "group size",
    "stop_rule": "stop rule",
    "load": "load (Erlang)",
    "link_stress": "link stress (wavelengths)",
    "first_tree_destinations": "destinations in the first tree",
    "cost": "total cost (channels)",
    "spectrum": "spectrum (slots × fibres)",
    "throughput": "sessions accepted",
    "efficiency": "share of channels in use",
    "blocking": "blocking probability",
    "bit_rate_blocking": "share of the bit rate blocked",
    "spectrum_in_use": "share of the spectrum in use",
    "transmitters": "transmitters for each session",
    "regenerators": "regenerators for each session",
    "regenerators_in_use": "share of the regenerators in use",
    "converters": "converters at each node",
    "rearranged": "share of requests that moves rescued",
    "moves_per_rearranged": "moves for each rescued request",
    "regroom": "regrooming",
    "refused_joins": "share of joins refused",
    "moves": "moves for each join or leave",
}


def label_of(column: str) -> str:
    if column.startswith(BY_RECEIVERS):
        return f"blocking probability, receivers: {column.removeprefix(BY_RECEIVERS)}"
    if column.startswith(BY_CAUSE):
        return f"blocking probability, cause: {column.removeprefix(BY_CAUSE)}"
    return _LABELS.get(column, column)


def draw_curves(axes: Axes, rows: Sequence[Mapping[str, Any]], x: str, measure: str) -> None:
    """One for each algorithm. Blocking is logarithmic, so a 0 is shown by its upper bound."""
    is_logarithmic = "blocking" in measure
    for at, algorithm in enumerate(dict.fromkeys(row["algorithm"] for row in rows)):
        own = (row for row in rows if row["algorithm"] == algorithm and row[measure] is not None)
        series, colour = sorted(own, key=itemgetter(x)), PALETTE[at % len(PALETTE)]
        zeros = [row for row in series if is_logarithmic and not row[measure]]
        shown = [row for row in series if row not in zeros]
        axes.errorbar(
            [row[x] for row in shown],
            [row[measure] for row in shown],
            [[_bar(row, measure, end) for row in shown] for end in ("low", "high")],
            label=algorithm,
            color=colour,
            marker="os^DxP"[at % 6],
            markersize=4,
            capsize=2,
        )
        if zeros:
            bounds = [row[f"{measure}_high"] for row in zeros]
            axes.plot([row[x] for row in zeros], bounds, "v", color=colour, fillstyle="none")
    if is_logarithmic:
        axes.set_yscale("log")
        if any(row[measure] == 0 for row in rows):
            axes.plot([], [], "v", color="grey", fillstyle="none", label="upper bound of a 0")
    axes.set(xlabel=label_of(x), ylabel=label_of(measure))
    axes.grid(alpha=0.3)


def _bar(row: Mapping[str, Any], measure: str, end: str) -> float:
    bound = row.get(f"{measure}_{end}")
    return float(row[f"{measure}_ci95"] or 0 if bound is None else abs(bound - row[measure]))
