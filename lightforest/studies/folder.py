"""The folder of a study's results. It says how they were made, and holds those of one run only."""

import hashlib
import json
import logging
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any

from lightforest.simulation.tasks import Progress
from optical_model import InvalidInput

log = logging.getLogger("lightforest")

RECORD, PROGRESS = "lightforest.json", "lightforest.progress"
# What releases that kept no record may have left.
_UNRECORDED = (
    *(f"{name}.csv" for name in ("forests", "throughput", "blocking", "churn", "deeprmsa")),
    *(f"{name}.png" for name in ("link_stress", "first_tree_destinations", "cost", "throughput")),
    *(f"{name}.png" for name in ("efficiency", "blocking", "bit_rate_blocking")),
    *(f"churn_{name}.png" for name in ("link_stress", "cost", "refused_joins", "moves")),
    *("comparison.csv", "comparison.md"),
)
OWN_NAMES = (*_UNRECORDED, "differences.csv", RECORD, PROGRESS)


class Folder:
    def __init__(self, path: Path, run: Mapping[str, Any], files: Iterable[str]) -> None:
        self.path, self._run, self._files = path, run, set(files)
        self.progress = Progress(path / PROGRESS)
        self.record(finished=False)

    def file(self, name: str) -> Path:
        """The path of a file that is about to be written."""
        self._files.add(name)
        self.record(finished=False)
        return self.path / name

    def record(self, finished: bool) -> None:
        document = {**self._run, "finished": finished, "files": sorted(self._files)}
        draft = self.path / f"{RECORD}.new"
        draft.write_text(json.dumps(document, indent=2) + "\n", encoding="utf-8")
        draft.replace(self.path / RECORD)


@contextmanager
def open_folder(
    path: Path, settings: Mapping[str, Any], inputs: Iterable[str | Path]
) -> Iterator[Folder]:
    """The same settings and input files resume. Otherwise the earlier run's files are set aside."""
    digests = {str(each): _digest(Path(each)) for each in inputs if os.path.isfile(each)}
    given = {"version": version("lightforest"), "settings": settings, "sha256": digests}
    run = json.loads(json.dumps(given, default=str))
    path.mkdir(parents=True, exist_ok=True)
    with _alone_in(path):
        earlier = _read_record(path)
        files = earlier.get("files", _UNRECORDED)
        if any(earlier.get(key) != value for key, value in run.items()):
            # An earlier run's log may be this one's trace, which must stay where it is.
            read = {os.path.realpath(each) for each in digests}
            others = [each for each in files if os.path.realpath(path / each) not in read]
            _set_aside(path, [*others, RECORD, PROGRESS])
            files = ()
        folder = Folder(path, run, files)
        if folder.progress.done:
            log.warning("resuming, with %d tasks done already", len(folder.progress.done))
        try:
            yield folder
        except KeyboardInterrupt:
            log.warning("what is finished is kept in %s, and the same command resumes", path)
            raise
        folder.record(finished=True)
        (path / PROGRESS).unlink(missing_ok=True)


def _digest(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(2**20):
            digest.update(block)
    return digest.hexdigest()


def _read_record(path: Path) -> dict[str, Any]:
    """Empty if there is none that can be understood."""
    with suppress(FileNotFoundError, ValueError):
        record = json.loads((path / RECORD).read_bytes())
        if isinstance(record, dict) and isinstance(record.get("files"), list):
            return record
    return {}


def _set_aside(path: Path, names: list[str]) -> None:
    files = [each for each in path.iterdir() if each.name in names and each.is_file()]
    if [each.name for each in files] in ([], [RECORD]):
        return
    aside = next(each for at in count(1) if not (each := path / f"earlier-{at}").exists())
    aside.mkdir()
    for each in files:
        each.rename(aside / each.name)
    log.warning("%s held another run's results, which are now in %s", path, aside)


@contextmanager
def _alone_in(path: Path) -> Iterator[None]:
    if os.name != "posix":
        yield
        return
    import fcntl

    descriptor = os.open(path, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InvalidInput(f"another run is writing to {path}; choose another --out") from None
        except OSError:  # some network file systems have no locks
            pass
        yield
    finally:
        os.close(descriptor)
