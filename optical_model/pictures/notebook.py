"""What a notebook shows for a value: a picture, and a table that stays short."""

import base64
import io
from collections.abc import Collection, Mapping, Sequence
from html import escape
from typing import Any

from matplotlib.figure import Figure

from optical_model.legs import legs_in
from optical_model.pictures.labels import Carriers, pools_text, shortened, tree_label
from optical_model.pictures.network_map import NetworkMap, sketch
from optical_model.pictures.tree_diagram import tree_diagram
from optical_model.plant import Plant

_MOST_ROWS = 10
_LONGEST_CELL = 200  # characters
# A larger network is only sketched, since a full map of it would take seconds.
_MOST_NODES, _MOST_FIBRES = 80, 200


def network_html(plant: Plant, cut: Collection[str], utilisation: float) -> str:
    figure = Figure(figsize=(9, 7))
    axes = figure.add_subplot()
    if len(plant.nodes) > _MOST_NODES or len(plant.fibres) > _MOST_FIBRES:
        sketch(plant, cut, axes)
    else:
        drawn = NetworkMap(plant, axes)
        drawn.finish(drawn.fibres(cut), {}, {})
    counts = [fibre.wavelengths for fibre in plant.fibres.values()]
    fewest, most = min(counts, default=0), max(counts, default=0)
    unit = "slots" if plant.grid.flexible else "wavelengths"
    facts = {
        "nodes": len(plant.nodes),
        "MC nodes": sum(plant.splits),
        "regenerators": pools_text(plant.pools) or None,
        "fibre pairs" if plant.grid.fibre_pairs else "fibres": len(plant.fibres),
        "cut": len(cut),
        unit: most if fewest == most else f"{fewest} to {most}",
        "channels in use": f"{utilisation:.1%}",
    }
    return picture(figure, "A map of the network") + table([facts])


def forest_html(forest: Mapping[str, Any], carriers: Carriers) -> str:
    """From a forest's JSON form."""
    legs = legs_in(forest)
    trees = [(name, tree) for name, leg in legs.items() for tree in leg["trees"]]
    facts = {
        "source": forest["source"],
        "algorithm": forest["algorithm"],
        "Gb/s": forest.get("gbps"),
        "protection": forest.get("protection"),
        "unprotected": ", ".join(forest.get("unprotected", ())) or None,
        "trees": len(trees),
        "channels": sum(leg["cost"] for leg in legs.values()),
        "regenerators": pools_text(forest.get("regenerators", {})) or None,
    }
    receivers = [
        {
            "destination": name,
            "leg": leg,
            "tree": tree_label(tree, carriers),
            **{key: legs[leg]["reach"][name].get(key) for key in ("hops", "km", "gsnr_db")},
        }
        for leg, tree in trees
        for name in tree["destinations"]
    ]
    diagram = picture(tree_diagram(forest["source"], trees, carriers), "The trees of the forest")
    return diagram + table([facts]) + table(receivers)


def picture(figure: Figure, description: str) -> str:
    """As a PNG, whose size hardly grows with what it shows."""
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=90, bbox_inches="tight", facecolor="white")
    data = base64.b64encode(png.getvalue()).decode()
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{data}">'


def table(records: Sequence[Mapping[str, object]]) -> str:
    """The first few records, without the columns that none has a value for."""
    if not records:
        return ""
    shown = records[:_MOST_ROWS]
    columns = [key for key in shown[0] if any(record[key] is not None for record in shown)]
    rows = ["".join(f"<th>{_cell(key)}</th>" for key in columns)]
    rows += ["".join(f"<td>{_cell(record[key])}</td>" for key in columns) for record in shown]
    if more := len(records) - len(shown):
        rows.append(f'<td colspan="{len(columns)}">and {more} more</td>')
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    # These classes keep MathJax from reading a name with dollar signs as a formula.
    return f'<table class="tex2jax_ignore mathjax_ignore">{body}</table>'


def _cell(value: object) -> str:
    if value is None:
        return ""
    text = f"{value:g}" if isinstance(value, float) else str(value)
    return escape(shortened(text, _LONGEST_CELL))
