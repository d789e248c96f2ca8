"""The colours and the legend's keys that all pictures share."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
DESTINATION, WARNING, UNLIT = "#f0e442", "#b3261e", "#c4c9d0"
# Around a node that has regenerators, and around one whose regenerators the picture's light takes.
SITE: dict[str, Any] = {"marker": "s", "mfc": "none", "mec": "#6a3d9a", "mew": 1.3, "ls": ""}
SITE_IN_USE: dict[str, Any] = SITE | {"mfc": "#cab2d6"}
_DASHES = ("-", "--", ":", "-.")
_LONGEST_OF_FOUR = 36  # characters of a key, beyond which four columns are wider than a map


def tree_style(number: int, leg: str | None) -> dict[str, Any]:
    """Each tree has a colour. Dashes mark the backup leg, or else a colour that comes again."""
    turn, at = divmod(number, len(PALETTE))
    dashes = {None: _DASHES[turn % len(_DASHES)], "working": "-", "backup": (0, (2, 1.5))}
    return {"color": PALETTE[at], "linestyle": dashes[leg]}


def marker_key(label: str, marker: str, fill: str) -> Line2D:
    return Line2D([], [], label=label, marker=marker, mfc=fill, mec="black", linestyle="")


def line_key(label: str, **style: Any) -> Line2D:
    return Line2D([], [], label=label, **style)


def member_keys() -> list[Line2D]:
    return [marker_key("source", "o", "black"), marker_key("destination", "o", DESTINATION)]


def legend_below(axes: Axes, keys: list[Line2D]) -> Legend:
    longest = max((len(str(key.get_label())) for key in keys), default=0)
    columns = 4 if longest <= _LONGEST_OF_FOUR else 2
    legend = axes.legend(
        handles=keys, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=columns, frameon=False
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    return legend
