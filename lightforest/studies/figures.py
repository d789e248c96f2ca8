"""A study's rows as CSV files and figures."""

from operator import itemgetter
from pathlib import Path

from matplotlib.figure import Figure

from lightforest.drawing import PALETTE, save
from lightforest.output import write_csv
from lightforest.studies.execution import Row

# For each study: the column along x, the column with one panel a value, and its measures.
_PLOTS = {
    "forests": ("splitters", "group_size", ("link_stress", "first_tree_destinations", "cost")),
    "throughput": ("splitters", "stop_rule", ("throughput", "efficiency")),
    "blocking": ("load", "splitters", ("blocking", "bit_rate_blocking")),
    "churn": ("load", "regroom", ("link_stress", "cost", "refused_joins", "moves")),
}
_LABELS = {
    "splitters": "MC nodes",
    "group_size": "group size",
    "stop_rule": "stop rule",
    "load": "load (Erlang)",
    "link_stress": "link stress (wavelengths)",
    "first_tree_destinations": "destinations in the first tree",
    "cost": "total cost (channels)",
    "throughput": "sessions accepted",
    "efficiency": "share of channels in use",
    "blocking": "blocking probability",
    "bit_rate_blocking": "share of the bit rate blocked",
    "regroom": "regrooming",
    "refused_joins": "share of joins refused",
    "moves": "moves for each join or leave",
}


def write_study(folder: Path, study: str, rows: list[Row], topology: str) -> None:
    write_csv(folder / f"{study}.csv", rows)
    x, panel_by, measures = _PLOTS[study]
    panels = list(dict.fromkeys(row[panel_by] for row in rows))
    algorithms = list(dict.fromkeys(row["algorithm"] for row in rows))
    for measure in (each for each in measures if each in rows[0]):
        figure = Figure(figsize=(4.6 * len(panels), 3.5), layout="constrained")
        grid = figure.subplots(1, len(panels), squeeze=False)[0]
        for axes, panel in zip(grid, panels, strict=True):
            for at, algorithm in enumerate(algorithms):
                series = [r for r in rows if (r[panel_by], r["algorithm"]) == (panel, algorithm)]
                series = sorted((r for r in series if r[measure] is not None), key=itemgetter(x))
                axes.errorbar(
                    [row[x] for row in series],
                    [row[measure] for row in series],
                    [row[f"{measure}_ci95"] or 0 for row in series],
                    label=algorithm,
                    color=PALETTE[at % len(PALETTE)],
                    marker="os^vDx"[at % 6],
                    markersize=4,
                    capsize=2,
                )
            axes.set_title(f"{topology}, {_LABELS[panel_by]}: {panel}", size=10)
            axes.set(xlabel=_LABELS[x], ylabel=_LABELS[measure])
            axes.grid(alpha=0.3)
        grid[0].legend()
        save(figure, folder / (f"churn_{measure}.png" if study == "churn" else f"{measure}.png"))
