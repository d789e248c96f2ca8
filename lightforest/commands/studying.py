"""What the commands that run studies share."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from controller_app.parcels import users_files
from lightforest.simulation.tasks import Runner
from lightforest.simulation.workers import open_executor
from lightforest.studies.folder import Folder, open_folder

_NO_EFFECT = ("out", "json", "figures", "workers", "scheduler")  # on the results
_FILES = ("topology", "equipment", "transceivers", "matrix", "trace")


def input_files(args: Namespace) -> list[str]:
    """Some may be no files, but names such as nsfnet."""
    given, here = vars(args), Path.cwd()
    # By relative paths, a run still resumes after its folder has been moved.
    code = [each.relative_to(here) if here in each.parents else each for each in users_files()]
    named = [given[name] for name in _FILES if given.get(name)]
    return [*named, *given.get("plugins", ()), *map(str, code)]


@contextmanager
def results_and_workers(args: Namespace) -> Iterator[tuple[Folder, Runner]]:
    given = {name: each for name, each in vars(args).items() if each is not None}
    settings = {name: each for name, each in sorted(given.items()) if name not in _NO_EFFECT}
    with (
        open_folder(Path(args.out), settings, input_files(args)) as folder,
        open_executor(args.workers, args.scheduler) as executor,
    ):
        yield folder, Runner(executor, folder.progress)
