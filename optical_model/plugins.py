"""Loads plug-ins, which are modules that add to `ALGORITHMS`. No other module here reads files."""

import logging
import os
import sys
import traceback
import zlib
from collections.abc import Callable, Iterable
from functools import cache, partial
from importlib import import_module, invalidate_caches
from importlib.machinery import PathFinder, SourceFileLoader
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from optical_model.errors import InvalidInput
from optical_model.routing import ALGORITHMS, Algorithm

log = logging.getLogger("lightforest")

GROUP = "lightforest.algorithms"
BUILT_IN = dict(ALGORITHMS)

File = str | os.PathLike[str]
Table = dict[str, Algorithm]


class _Loaded(NamedTuple):
    source: bytes
    added: Table


installed_modules: list[str] = []  # of the entry points that have been loaded
_loaded: dict[Path, _Loaded] = {}
_loading: set[Path] = set()
_folders: list[str] = []  # those that were put on `sys.path`


def load_plugins(files: File | Iterable[File] = ()) -> list[str]:
    """Load the installed plug-ins and these files. A plug-in is a module that adds to `ALGORITHMS`.

    An installed one is named by an entry point in the group ``lightforest.algorithms``. If it is
    broken, it is logged and passed over. Each plug-in runs once, and a file again only if it has
    been edited since.

    Parameters
    ----------
    files : iterable of str or Path
        Python files. Each may import the modules beside it.

    Returns
    -------
    list of str
        The names of all algorithms that are not built in.

    Raises
    ------
    InvalidInput
        If a file cannot be read or run, adds no `Algorithm`, or takes the name of a built-in one
        or of one in another of these files. Nothing of that file stays in `ALGORITHMS`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "mine.py")
    ...     _ = file.write_text(
    ...         "from optical_model import ALGORITHMS, Algorithm\\n"
    ...         "ALGORITHMS['mine'] = Algorithm(ALGORITHMS['hslt'].solve)\\n"
    ...     )
    ...     "mine" in load_plugins([file])
    True
    >>> del ALGORITHMS["mine"]
    """
    _load_installed()
    owners: dict[str, File] = {}
    for path, file in {resolved(file): file for file in as_list(files)}.items():
        before = dict(ALGORITHMS)
        added = _load_file(path, file)
        for name in added:
            if name in owners and before[name] is not added[name]:
                _restore(before)
                raise InvalidInput(f"plug-in {file}: {owners[name]} adds {name!r} too; rename one")
            owners[name] = file
    return [name for name in ALGORITHMS if name not in BUILT_IN]


def as_list(files: File | Iterable[File]) -> list[File]:
    return [files] if isinstance(files, str | os.PathLike) else list(files)


def resolved(file: File) -> Path:
    return Path(os.path.realpath(os.path.expanduser(file)))


def files_in(setting: str) -> list[str]:
    """The files of a list with line breaks, colons or commas. A file's own name may hold those."""
    parts = [setting.strip()]
    for separator in ("\n", os.pathsep, ","):
        pieces = ([part] if os.path.isfile(part) else part.split(separator) for part in parts)
        parts = [piece.strip() for each in pieces for piece in each]
    return [part for part in parts if part]


def loaded_files() -> list[Path]:
    """In the order in which they were first loaded."""
    return list(_loaded)


def files_adding(name: str) -> list[Path]:
    """The file that added an algorithm, after the earlier ones, on which it may build."""
    files = loaded_files()
    adding = [number for number, file in enumerate(files, 1) if name in _loaded[file].added]
    return files[: adding[-1]] if adding else []


def what_went_wrong(error: BaseException, file: Path | None = None) -> str:
    """One line, with the last place that it passed in `file`, or else in the user's code."""
    frames = traceback.extract_tb(error.__traceback__)
    places = [(frame.filename, frame.lineno) for frame in frames if _is_users(frame.filename)]
    places = [place for place in places if place[0] == str(file)] or places
    words = str(error)
    if isinstance(error, SyntaxError) and error.filename and error.lineno:
        places, words = [(error.filename, error.lineno)], error.msg
    what = ": ".join(filter(None, [type(error).__name__, " ".join(words.split())]))
    if not places:
        return what
    name, line = places[-1]
    return f"line {line}: {what}" if name == str(file) else f"{name}, line {line}: {what}"


@cache
def _load_installed() -> None:
    from importlib.metadata import entry_points  # slow to import

    def run(module: str, load: Callable[[], object]) -> None:
        before = dict(ALGORITHMS)
        import_module(module)
        if callable(register := load()) and before == ALGORITHMS:  # as in `module:register`
            register()

    for entry in entry_points(group=GROUP):
        is_imported = entry.module in sys.modules
        try:
            if not _additions(partial(run, entry.module, entry.load)) and not is_imported:
                raise InvalidInput("it adds nothing to ALGORITHMS")
            installed_modules.append(entry.module)
        except InvalidInput as error:
            log.warning("ignored the installed plug-in %s (%s): %s", entry.name, entry.value, error)


def _load_file(path: Path, file: File) -> Table:
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InvalidInput(f"plug-in {file}: {error.strerror}") from None
    if path in _loading:
        raise InvalidInput('it loads itself; do that under `if __name__ == "__main__":`')
    known = _loaded.get(path)
    if known and known.source == source:
        added = known.added
        ALGORITHMS.update(added)  # another file may have had these names since
    elif not known and _is_imported(path) and ALGORITHMS.keys() - BUILT_IN.keys():
        added = {}  # it has run, as the script itself or by an `import`
    else:
        added = _run_file(path, source, file)
    _loaded[path] = _Loaded(source, added)
    return added


def _run_file(path: Path, source: bytes, file: File) -> Table:
    _offer_neighbours(path.parent)
    module = _new_module(path)
    sys.modules[module.__name__] = module  # dataclasses and pickle look for it there
    _loading.add(path)
    try:
        # From the source, since a cached compilation misses an edit made in the same second.
        added = _additions(lambda: exec(compile(source, path, "exec"), vars(module)), path)
        if not added:
            hint = ', outside `if __name__ == "__main__":`' if b"__main__" in source else ""
            raise InvalidInput(f'it adds nothing; write ALGORITHMS["NAME"] = Algorithm(...){hint}')
    except InvalidInput as error:
        del sys.modules[module.__name__]
        raise InvalidInput(f"plug-in {file}: {error}") from error.__cause__
    finally:
        _loading.remove(path)
    return added


def _additions(run: Callable[[], object], file: Path | None = None) -> Table:
    """What running a plug-in adds. If anything is wrong, the table is left as it was."""
    before = dict(ALGORITHMS)
    try:
        run()
    except (Exception, SystemExit) as error:
        _restore(before)
        raise InvalidInput(what_went_wrong(error, file)) from error
    added = {name: each for name, each in ALGORITHMS.items() if before.get(name, ...) is not each}
    faults = [f"it removes the algorithm {name!r}" for name in before if name not in ALGORITHMS]
    for name, value in added.items():
        if fault := _fault(name, value):
            faults.append(_line_naming(name, file) + fault)
    if faults:
        _restore(before)
        raise InvalidInput(faults[0])
    return added


def _fault(name: object, value: object) -> str | None:
    if name in BUILT_IN:
        return f"{name!r} is built in, so choose another name"
    if not isinstance(name, str) or not 0 < len(name) <= 100 or "," in name or name != name.strip():
        return f"{name!r} is no name: use up to 100 characters, with no comma and no outer space"
    if not isinstance(value, Algorithm):
        return f"ALGORITHMS[{name!r}] must be an Algorithm(...), not a {type(value).__name__}"
    return None


def _line_naming(name: object, file: Path | None) -> str:
    """Where a file sets this entry, if it does so in the usual way."""
    lines = file.read_text(errors="replace").replace('"', "'").splitlines() if file else []
    found = [n for n, line in enumerate(lines, 1) if f"ALGORITHMS[{name!r}] =" in line]
    return f"line {found[-1]}: " if found else ""


def _restore(table: Table) -> None:
    ALGORITHMS.clear()
    ALGORITHMS.update(table)


def _new_module(path: Path) -> ModuleType:
    """It has the file's name if an `import` of that would find it, so that it is not run twice."""
    name = path.stem
    found = PathFinder.find_spec(name) if name.isidentifier() else None
    is_taken = name in sys.modules and _file_of(sys.modules[name]) != path
    if is_taken or name in sys.stdlib_module_names or not found or found.origin != str(path):
        name = f"lightforest_plugin_{zlib.crc32(bytes(path)):08x}"
    spec = spec_from_file_location(name, path, loader=SourceFileLoader(name, str(path)))
    assert spec
    return module_from_spec(spec)


def _offer_neighbours(folder: Path) -> None:
    """Let a plug-in import the modules beside it, which must hide no installed ones."""
    invalidate_caches()
    for name, module in list(sys.modules.items()):
        file = _file_of(module)
        is_anothers = file and file.parent != folder and str(file.parent) in _folders
        if is_anothers and (folder / f"{name}.py").exists():
            del sys.modules[name]  # each plug-in may have a helpers.py
    if str(folder) in sys.path and str(folder) not in _folders:
        return
    sys.path[:] = [each for each in sys.path if each not in _folders]
    _folders[:] = dict.fromkeys([str(folder), *_folders])
    sys.path.extend(_folders)


def _is_imported(path: Path) -> bool:
    files = (_file_of(module) for module in list(sys.modules.values()))
    return any(file and file.name == path.name and resolved(file) == path for file in files)


def _file_of(module: object) -> Path | None:
    file = getattr(module, "__dict__", {}).get("__file__")
    return Path(file) if isinstance(file, str) else None


def _is_users(filename: str) -> bool:
    """Whether code is neither Python's nor this project's. Compiled modules have relative names."""
    path = Path(filename)
    is_pythons = path.is_relative_to(Path(os.__file__).parent) and "site-packages" not in path.parts
    is_ours = {"optical_model", "controller_app"} & set(path.parts)
    return path.is_absolute() and not is_pythons and not is_ours
