"""A study's rows as CSV files and figures."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from lightforest.drawing import save
from lightforest.output import write_csv
from lightforest.simulation.figures import draw_curves, label_of
from lightforest.simulation.points import Row
from lightforest.studies.folder import Folder

# For each study: the column along x, the column with one panel a value, and its measures.
_PLOTS = {
    "forests": (
        "splitters",
        "group_size",
        ("link_stress", "first_tree_destinations", "cost", "spectrum", "regenerators"),
    ),
    "throughput": ("splitters", "stop_rule", ("throughput", "efficiency")),
    "blocking": (
        "load",
        "splitters",
        ("blocking", "bit_rate_blocking", "availability", "regenerators_in_use"),
    ),
    "churn": ("load", "regroom", ("link_stress", "cost", "refused_joins", "moves")),
}


def write_study(
    folder: Folder, study: str, rows: list[Row], topology: str, formats: Sequence[str]
) -> None:
    write_csv(folder.file(f"{study}.csv"), rows)
    x, panel_by, measures = _PLOTS[study]
    panels = list(dict.fromkeys(row[panel_by] for row in rows))
    for measure in (each for each in measures if each in rows[0]):
        figure = Figure(figsize=(4.6 * len(panels), 3.5), layout="constrained")
        grid = figure.subplots(1, len(panels), squeeze=False)[0]
        for axes, panel in zip(grid, panels, strict=True):
            draw_curves(axes, [row for row in rows if row[panel_by] == panel], x, measure)
            axes.set_title(f"{topology}, {label_of(panel_by)}: {panel}", size=10, parse_math=False)
        grid[0].legend()
        name = f"churn_{measure}" if study == "churn" else measure
        for ending in formats:
            save(figure, folder.file(f"{name}.{ending}"))
