"""Tables for people, and JSON and CSV for programs."""

import csv
import json
from collections.abc import Iterable, Mapping, Sequence
from itertools import takewhile
from pathlib import Path
from typing import Any

from optical_model.legs import legs_in
from optical_model.pictures.labels import (
    Carriers,
    pools_text,
    run_text,
    tree_label,
    unprotected_lines,
)


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Aligned columns; those that hold only numbers are set to the right."""
    listed = list(rows)
    lines = [list(headings), *([_cell(value) for value in row] for row in listed)]
    columns = range(len(headings))
    widths = [max(len(line[at]) for line in lines) for at in columns]
    numeric = [all(isinstance(row[at], int | float | None) for row in listed) for at in columns]
    return "\n".join(
        "  ".join(
            cell.rjust(width) if right else cell.ljust(width)
            for cell, width, right in zip(line, widths, numeric, strict=True)
        ).rstrip()
        for line in lines
    )


def markdown_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headings, ["---"] * len(headings), *([_cell(value) for value in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def records_table(records: Sequence[Mapping[str, object]]) -> str:
    return table(list(records[0]), (list(record.values()) for record in records))


def intervals_table(records: Sequence[Mapping[str, Any]], measures: Sequence[str]) -> str:
    """The columns that tell the rows apart, and those of these measures with their intervals."""
    keys = list(takewhile(lambda key: f"{key}_low" not in records[0], records[0]))
    shown = [name for name in measures if name in records[0]]
    rows = (
        [*map(each.get, keys), *(with_interval(each, name) for name in shown)] for each in records
    )
    return table([*keys, *shown], rows)


def with_interval(record: Mapping[str, Any], measure: str) -> str:
    mean, low, high = (record[measure + end] for end in ("", "_low", "_high"))
    if low is None:
        return _cell(mean)
    digits = 6 if measure == "availability" else 4 if mean >= 1 else 3
    return f"{mean:.{digits}g} ({low:.{digits}g} to {high:.{digits}g})"


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2))


def write_csv(path: Path, records: Sequence[Mapping[str, object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerows([list(record) for record in records[:1]])
        writer.writerows([inert(value) for value in record.values()] for record in records)


def forest_text(forest: Mapping[str, Any], carriers: Carriers = None) -> str:
    """A forest's JSON form as branches and a table of distances."""
    proof = {True: ", proven optimal", False: ", not proven optimal", None: ""}[
        forest.get("proven")
    ]
    flexible = forest.get("gbps") is not None
    legs = legs_in(forest)
    rate = f" at {forest['gbps']:g} Gb/s" if flexible else ""
    protection = f" with {forest['protection']} protection" if forest.get("protection") else ""
    size = _size(list(legs.values()), flexible)
    lines = [f"{forest['algorithm']} from {forest['source']}{rate}{protection}: {size}{proof}"]
    for name, leg in legs.items():
        if name:
            lines.append(f"{name} leg: {_size([leg], flexible)}")
        lines += [line for tree in leg["trees"] for line in _tree_lines(tree, carriers)]
    if sites := forest.get("regenerators"):
        lines.append(f"regenerators: {pools_text(sites)}")
    if any(leg["reach"] for leg in legs.values()):
        lines += ["", _distances(legs, flexible)]
    if any("skew_ms" in reach for reach in forest["reach"].values()):
        lines.append(
            "skew_ms is how long a receiver that merges both copies waits for the later one."
        )
    if reasons := forest.get("why_unprotected"):
        lines += ["", *unprotected_lines(reasons)]
    return "\n".join(lines)


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _size(legs: Sequence[Mapping[str, Any]], flexible: bool) -> str:
    trees, channels = (sum(leg[key] for leg in legs) for key in ("link_stress", "cost"))
    size = f"{counted(trees, 'tree')}, {counted(channels, 'channel')}"
    if flexible:
        size += f", {counted(sum(leg['spectrum'] for leg in legs), 'slot')} in all"
    if fed := sum(tree.get("parent") is not None for leg in legs for tree in leg["trees"]):
        size += f", {counted(fed, 'regenerator')}"
    return size


def _tree_lines(tree: Mapping[str, Any], carriers: Carriers) -> list[str]:
    label = f"  {tree_label(tree, carriers)}: "
    return [
        (" " * len(label) if number else label) + " -> ".join(branch)
        for number, branch in enumerate(_branches(tree))
    ]


def _distances(legs: Mapping[str | None, Mapping[str, Any]], flexible: bool) -> str:
    """A row for each destination of each leg."""
    known = {key for leg in legs.values() for reach in leg["reach"].values() for key in reach}
    optional = [key for key in ("skew_ms", "gsnr_db", "margin_db") if key in known]
    records = []
    for leg_name, leg in legs.items():
        for tree in leg["trees"]:
            place = {"leg": leg_name} if leg_name else {}
            if flexible:
                place |= {
                    "slots": run_text(tree["wavelength"], tree["slots"]),
                    "mode": tree["mode"],
                }
            else:
                place |= {"wavelength": tree["wavelength"]}
            for name in tree["destinations"]:
                reach = leg["reach"][name]
                km = None if reach["km"] is None else round(reach["km"])
                figures = {"hops": reach["hops"], "km": km, "delay_ms": reach["delay_ms"]}
                figures |= {key: reach.get(key) for key in optional}
                records.append({"destination": name, **place, **figures})
    return records_table(records)


def _branches(tree: Mapping[str, Any]) -> list[list[str]]:
    """The tree as chains of names, with its destinations in brackets."""
    branches = []
    open_ends: dict[str | None, list[str]] = {}  # by the fibre, or node, at which each ends
    for link in tree["links"]:
        feed, end = (link["feed"], link["fibre"]) if "feed" in link else (link["from"], link["to"])
        branch = open_ends.pop(feed, None)
        if branch is None:
            branches.append(branch := [link["from"]])
        branch.append(f"[{link['to']}]" if link["to"] in tree["destinations"] else link["to"])
        open_ends[end] = branch
    return branches


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(map(str, value))
    if isinstance(value, float):
        return f"{value:.5g}" if abs(value) < 10**5 else f"{value:.0f}"
    return "-" if value is None else str(value)


def inert(value: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    risky = isinstance(value, str) and value.lstrip(" ").startswith(
        ("=", "+", "-", "@", "\t", "\r")
    )
    return f"'{value}" if risky else value
