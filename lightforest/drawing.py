"""Pictures as files."""

from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from optical_model import InvalidInput, LightForest, OpticalNetwork, Plan, draw, draw_loads
from optical_model.pictures.network_map import figure_size

_UNDATED: dict[str, Any] = {"svg": {"Date": None}, "png": {}, "pdf": {"CreationDate": None}}


def kind_of(path: str | Path) -> str:
    kind = Path(path).suffix.lower()[1:]
    if kind not in _UNDATED:
        raise InvalidInput(f"{path}: a drawing's name must end in .svg, .png or .pdf")
    return kind


def check_path(path: str) -> None:
    """Before a search, whose answer a drawing that cannot be saved must not cost."""
    kind_of(path)
    Path(path).parent.stat()


def save(figure: Figure, path: str | Path) -> None:
    kind = kind_of(path)
    with matplotlib.rc_context({"svg.hashsalt": "lightforest"}):  # one picture gives one file
        figure.savefig(path, format=kind, dpi=130, bbox_inches="tight", metadata=_UNDATED[kind])


def save_map(
    network: OpticalNetwork, title: str, path: str, forest: LightForest | None = None
) -> None:
    figure = Figure(figsize=figure_size(network.plant))
    draw(network, forest, _titled(figure, title))
    save(figure, path)


def save_loads(network: OpticalNetwork, title: str, path: str, plan: Plan) -> None:
    figure = Figure(figsize=figure_size(network.plant, loads=True))
    draw_loads(network, plan, _titled(figure, title))
    save(figure, path)


def _titled(figure: Figure, title: str) -> Axes:
    axes = figure.add_subplot()
    axes.set_title(title, pad=24, parse_math=False)  # clear of the top node's label
    return axes
