"""`plan --csv`: a plan's tables, as files that a spreadsheet opens."""

import csv
import os
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from lightforest.output import inert
from lightforest.plans import tables
from lightforest.plans.entries import Entry
from optical_model import ALGORITHMS, InvalidInput, LightForest, OpticalNetwork, Plan
from optical_model.light.forest import of_legs
from optical_model.planning.outages import Outages

_FILES = ("sessions.csv", "links.csv", "risks.csv")


def prepare(folder: str, inputs: Iterable[str | None]) -> None:
    """Makes the folder. Raises unless the tables can be written there and spare the inputs."""
    if os.path.exists(folder) and not os.path.isdir(folder):
        raise InvalidInput(f"{folder} is a file, and --csv needs a folder for its three tables")
    os.makedirs(folder, exist_ok=True)
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InvalidInput(f"{folder}: {error.strerror}") from None
    read = [each for each in inputs if each and os.path.exists(each)]
    for path in filter(Path.exists, (Path(folder, name) for name in _FILES)):
        if any(map(path.samefile, read)):
            raise InvalidInput(f"--csv would write over the input {path}; choose another folder")
        path.open("a").close()


def write(folder: str, network: OpticalNetwork, entries: Sequence[Entry], plan: Plan) -> None:
    sessions, links, risks = (Path(folder, name) for name in _FILES)
    for path in (links, risks):  # after Ctrl-C, an earlier plan's must not pass for this one's
        path.unlink(missing_ok=True)
    _write(sessions, tables.SESSIONS, tables.session_rows(network, entries, plan))
    outages = Outages(network, _oldest_first(entries, plan))
    _write(links, tables.LINKS, tables.link_rows(network, outages))
    _write(risks, tables.RISKS, tables.risk_rows(network, outages))


def _oldest_first(entries: Sequence[Entry], plan: Plan) -> list[LightForest]:
    """As `session apply` lights them: those that name a group go ahead of the other new ones."""

    def turn(at: int) -> tuple[bool, bool]:
        fields = entries[at].fields
        return not entries[at].kept, not (fields.get("group") or fields.get("backup_group"))

    order = sorted(range(len(entries)), key=turn)
    return [_as_lit(entries[at], forest) for at in order if (forest := plan.forests[at])]


def _as_lit(entry: Entry, forest: LightForest) -> LightForest:
    """Its algorithm says whether a repair may cross a node twice."""
    algorithm = ALGORITHMS.get(entry.fields.get("algorithm", ""))
    if algorithm and algorithm.hierarchy:
        return of_legs([replace(leg, hierarchy=True) for leg in forest.legs])
    return forest


def _write(path: Path, columns: Sequence[str], rows: Iterable[tables.Row]) -> None:
    """Excel knows UTF-8 only by its mark. Text is quoted, as some split cells at a semicolon."""
    cells = [[inert(row.get(column)) for column in columns] for row in rows]
    with path.open("w", newline="", encoding="utf-8-sig", errors="backslashreplace") as file:
        csv.writer(file).writerow(columns)
        csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerows(cells)
