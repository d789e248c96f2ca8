"""Tables for people, and JSON and CSV for programs."""

import csv
import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any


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


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2))


def write_csv(path: Path, records: Sequence[Mapping[str, object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerows([list(record) for record in records[:1]])
        writer.writerows([_inert(value) for value in record.values()] for record in records)


def forest_text(forest: Mapping[str, Any]) -> str:
    """A forest's JSON form as branches and a table of distances."""
    proof = {True: ", proven optimal", False: ", not proven optimal", None: ""}[
        forest.get("proven")
    ]
    flexible = forest.get("gbps") is not None
    protected = forest.get("backup") is not None
    legs = {"working": forest, "backup": forest["backup"]} if protected else {"": forest}
    rate = f" at {forest['gbps']:g} Gb/s" if flexible else ""
    protection = f" with {forest['protection']} protection" if protected else ""
    size = _size(list(legs.values()), flexible)
    lines = [f"{forest['algorithm']} from {forest['source']}{rate}{protection}: {size}{proof}"]
    for name, leg in legs.items():
        if protected:
            lines.append(f"{name} leg: {_size([leg], flexible)}")
        lines += [line for tree in leg["trees"] for line in _tree_lines(tree)]
    if any(leg["reach"] for leg in legs.values()):
        lines += ["", _distances(legs, flexible)]
    if reasons := forest.get("why_unprotected"):
        lines += ["", *unprotected_lines(reasons)]
    return "\n".join(lines)


def unprotected_lines(reasons: Mapping[str, str]) -> list[str]:
    return [f"{name} is unprotected: {why}" for name, why in reasons.items()]


def tree_label(first: int, slots: int, mode: str | None) -> str:
    """Where a tree lies in the spectrum. Only on a flexible grid has it a mode."""
    if mode is None:
        return f"wavelength {first}"
    return f"slot{'s' * (slots > 1)} {run_text(first, slots)}, {mode}"


def run_text(first: int, slots: int) -> str:
    return f"{first}-{first + slots - 1}" if slots > 1 else str(first)


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _size(legs: Sequence[Mapping[str, Any]], flexible: bool) -> str:
    trees, channels = (sum(leg[key] for leg in legs) for key in ("link_stress", "cost"))
    size = f"{counted(trees, 'tree')}, {counted(channels, 'channel')}"
    if flexible:
        size += f", {counted(sum(leg['spectrum'] for leg in legs), 'slot')} in all"
    return size


def _tree_lines(tree: Mapping[str, Any]) -> list[str]:
    label = f"  {tree_label(tree['wavelength'], tree.get('slots') or 1, tree.get('mode'))}: "
    return [
        (" " * len(label) if number else label) + " -> ".join(branch)
        for number, branch in enumerate(_branches(tree))
    ]


def _distances(legs: Mapping[str, Mapping[str, Any]], flexible: bool) -> str:
    """A row for each destination of each leg."""
    known = {key for leg in legs.values() for reach in leg["reach"].values() for key in reach}
    quality = [key for key in ("gsnr_db", "margin_db") if key in known]
    records = []
    for leg_name, leg in legs.items():
        for tree in leg["trees"]:
            place = {"leg": leg_name} if len(legs) > 1 else {}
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
                figures |= {key: reach.get(key) for key in quality}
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


def _inert(value: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    risky = isinstance(value, str) and value.lstrip(" ").startswith(
        ("=", "+", "-", "@", "\t", "\r")
    )
    return f"'{value}" if risky else value
