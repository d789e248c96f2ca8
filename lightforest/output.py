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
    lines = [
        f"{forest['algorithm']} from {forest['source']}: {counted(forest['link_stress'], 'tree')}, "
        f"{counted(forest['cost'], 'channel')}{proof}"
    ]
    known = {key for reach in forest["reach"].values() for key in reach}
    quality = [key for key in ("gsnr_db", "margin_db") if key in known]
    rows = []
    for tree in forest["trees"]:
        label = f"  wavelength {tree['wavelength']}: "
        for number, branch in enumerate(_branches(tree)):
            lines.append((" " * len(label) if number else label) + " -> ".join(branch))
        for name in tree["destinations"]:
            reach = forest["reach"][name]
            km = None if reach["km"] is None else round(reach["km"])
            rows.append(
                (
                    name,
                    tree["wavelength"],
                    reach["hops"],
                    km,
                    reach["delay_ms"],
                    *map(reach.get, quality),
                )
            )
    if rows:
        lines += [
            "",
            table(("destination", "wavelength", "hops", "km", "delay_ms", *quality), rows),
        ]
    return "\n".join(lines)


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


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
    if isinstance(value, float):
        return f"{value:.5g}" if abs(value) < 10**5 else f"{value:.0f}"
    return "-" if value is None else str(value)


def _inert(value: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    risky = isinstance(value, str) and value.lstrip(" ").startswith(
        ("=", "+", "-", "@", "\t", "\r")
    )
    return f"'{value}" if risky else value
