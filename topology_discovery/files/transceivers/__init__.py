"""A flexible grid's transceivers: built in, in a GNPy equipment library, or in a user's table."""

import logging
import os
import re
from pathlib import Path
from typing import Any

from optical_model import InvalidInput, Mode, Transceivers
from optical_model.plant.modes import PENALTIES
from optical_model.plant.transceivers import BUILT_IN
from topology_discovery.files.documents import Document
from topology_discovery.files.tables import read_rows
from topology_discovery.files.text import decode, first_content, is_workbook, reading_bytes
from topology_discovery.files.transceivers import equipment, table
from topology_discovery.files.transceivers.mode_fields import column
from topology_discovery.files.workbooks import read_sheets

log = logging.getLogger(__name__)

_YAML_ITEM = re.compile(r"(?m)^ *- +(\{|\w+:)|^[\w ]+: *[\[{]")
_KEY_OF_A_NUMBER = re.compile(r"([\w/() ]{1,40})[\"']?: +[\"']?[0-9]")


def load_transceivers(
    source: str | Path | Transceivers, notices: list[str] | None = None, folder: Path = Path()
) -> Transceivers:
    """Read the modes of a flexible grid from a file, or take those that are built in.

    Parameters
    ----------
    source
        "openroadm-v5", "openroadm", "deeprmsa", a GNPy equipment library, or a file with a table
        of modes. Transceivers are returned as they are.
    notices
        A list to which it adds what was skipped or looks wrong. Without one, it logs warnings.
    folder
        Where a relative path starts.

    Raises
    ------
    FileError
        If the file cannot be read or understood.
    InvalidInput
        If there is no such file or name.

    Examples
    --------
    >>> [mode.name for mode in load_transceivers("deeprmsa").modes]
    ['BPSK', 'QPSK', '8QAM', '16QAM']
    """
    if isinstance(source, Transceivers):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InvalidInput(f"transceivers are given by a name or a file, not {source!r:.60}")
    if isinstance(source, str) and (built_in := BUILT_IN.get(source.strip().lower())):
        return built_in
    path = folder / os.path.expanduser(source)
    if not os.path.exists(path):  # Path's own would raise for a name that is too long
        raise InvalidInput(
            f"unknown transceivers {str(source)!r:.200}: there is no such file, "
            f"and those built in are {', '.join(BUILT_IN)}"
        )
    found: list[str] = []
    transceivers = _read(path, found)
    for notice in found:
        if notices is None:
            log.warning("%s: %s", path.name, notice)
        else:
            notices.append(f"{path.name}: {notice}")
    return transceivers


def stated_transceivers(value: object, notices: list[str], folder: Path) -> Transceivers:
    """What another file has under the key `transceivers`: a name, a path, or the table itself."""
    if isinstance(value, list | dict):
        return table.read_values(value, "inline", notices)
    return load_transceivers(str(value), notices, folder)


def transceivers_field(transceivers: Transceivers) -> str | dict[str, Any]:
    """The JSON value from which `stated_transceivers` gives them back."""
    if BUILT_IN.get(transceivers.name) == transceivers:
        return transceivers.name
    modes = [mode_field(mode) for mode in transceivers.modes]
    field = {"name": transceivers.name, "guard_slots": transceivers.guard_slots, "modes": modes}
    margin = transceivers.margin_db
    return field if margin is None else field | {"margin_db": margin}


def mode_field(mode: Mode) -> dict[str, Any]:
    """A mode as an entry of a table in JSON."""
    plain = {key: value for key, value in mode.figures.items() if value is not None}
    return plain | {
        name: [list(point) for point in value] if name in PENALTIES else value
        for name, value in mode.details.items()
    }


def _read(path: Path, notices: list[str]) -> Transceivers:
    with reading_bytes(path) as data:
        if is_workbook(data):
            return table.read_workbook(read_sheets(data), path.stem, notices)
        text = decode(data, notices)
        if not _is_document(first_content(text)):
            return table.read_table(read_rows(text), path.stem, notices)
        document = Document(text)
        if equipment.recognises(document):
            return equipment.read(document, path.stem, notices)
        with document.at():
            return table.read_values(document.data, path.stem, notices, document.at)


def _is_document(start: str) -> bool:
    """A colon alone does not tell, since a table's title or its names may have one."""
    if start.startswith(("{", "[", "---")) or _YAML_ITEM.search(start):
        return True
    keys = _KEY_OF_A_NUMBER.findall(start[:20_000])
    return any(column(key).meaning == "gbps" for key in keys)
