"""A task packed together with the user's algorithms, for a process that may lack their files."""

import functools
import io
import os
import pickle
import site
import sys
import threading
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NamedTuple, NoReturn

import cloudpickle

from optical_model import ALGORITHMS, Algorithm, InvalidInput, load_plugins
from optical_model.plugins import BUILT_IN, installed_modules, loaded_files, what_went_wrong

_OURS = {
    "controller_app",
    "lightforest",
    "mininet_scenarios",
    "optical_model",
    "topology_discovery",
}
_THIS_PROCESS = uuid.uuid4().hex
_CACHED: type = type(functools.cache(print))
_unpacking = threading.Lock()  # a Dask worker has several threads


class _Algorithms(NamedTuple):
    """Those that are not built in. Each is pickled alone, so that a bad one spoils no other."""

    sender: tuple[str, int]
    pickles: tuple[tuple[str, bytes], ...]
    faults: tuple[tuple[str, str], ...]  # why the others could not be pickled
    files: tuple[str, ...]  # of plug-ins, for those


class Parcel:
    """Call it, in any process, to run its task."""

    def __init__(self, algorithms: _Algorithms, task: bytes) -> None:
        self._algorithms = algorithms
        self._task = task

    def __call__(self) -> Any:
        if self._algorithms.sender != _this_process():  # Dask's workers may be threads of ours
            with _unpacking:
                ALGORITHMS.update(_unpacked(self._algorithms))
        return _loads(self._task)()


class Packer:
    """Makes parcels. The algorithms are pickled again only when `ALGORITHMS` has changed."""

    def __init__(self) -> None:
        self._survey()

    def pack(self, task: Callable[[], Any]) -> Parcel:
        if self._table != ALGORITHMS:
            self._survey()
        try:
            return Parcel(self._algorithms, _dumps(task, self._modules))
        except Exception:  # the worker may be able to import what cannot be copied
            return Parcel(self._algorithms, _dumps(task, []))

    def _survey(self) -> None:
        self._table = dict(ALGORITHMS)
        own = _own_algorithms()
        self._modules = _users_modules(own.values()) if own else []
        pickles, faults = [], []
        for name, algorithm in own.items():
            try:
                pickles.append((name, _dumps(algorithm, self._modules)))
            except Exception as error:  # it can be anything that a `__reduce__` raises
                faults.append((name, f"{type(error).__name__}: {error}"))
                with suppress(Exception):
                    pickles.append((name, _dumps(algorithm, [])))
        files = tuple(map(str, loaded_files()))
        self._algorithms = _Algorithms(_this_process(), tuple(pickles), tuple(faults), files)


def users_files() -> list[Path]:
    """The code of the algorithms that are not built in, without the libraries that it uses."""
    own = _own_algorithms()
    packages = {each.__name__ for each in _users_modules(own.values())} if own else set()
    packages.discard("__main__")  # which is the command itself
    modules = [each for name, each in sys.modules.items() if name.partition(".")[0] in packages]
    return sorted({Path(file) for each in modules if (file := getattr(each, "__file__", None))})


def _own_algorithms() -> dict[str, Algorithm]:
    return {name: each for name, each in ALGORITHMS.items() if BUILT_IN.get(name) is not each}


def _this_process() -> tuple[str, int]:
    return _THIS_PROCESS, os.getpid()


def _users_modules(algorithms: Iterable[Algorithm]) -> list[ModuleType]:
    """Plug-ins, and what lies beside them or beside the script. Libraries are not copied."""
    folders = {file.parent for file in loaded_files()} | {Path(sys.path[0]).absolute(), Path.cwd()}
    folders -= {Path(each) for each in (*site.getsitepackages(), site.getusersitepackages())}
    functions = [field for each in algorithms for field in vars(each).values() if callable(field)]
    homes = [*installed_modules, *(getattr(each, "__module__", None) or "" for each in functions)]
    packages = {name.partition(".")[0] for name in homes}
    found = []
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if not file or "." in name or name in _OURS or name in sys.stdlib_module_names:
            continue
        folder = Path(file).parents[1 if hasattr(module, "__path__") else 0]
        if module.__name__ == name and (name in packages or folder in folders):
            found.append(module)
    return found


@functools.lru_cache(maxsize=1)
def _unpacked(algorithms: _Algorithms) -> dict[str, Algorithm]:
    """An algorithm that cannot be copied is loaded from its plug-in, if that can be found here."""
    for file in algorithms.files:  # for what a plug-in imports only when it is called
        if (folder := os.path.dirname(file)) not in sys.path:
            sys.path.append(folder)
    table, faults = {}, dict(algorithms.faults)
    for name, pickled in algorithms.pickles:
        try:
            table[name] = _loads(pickled)
        except Exception as error:
            faults.setdefault(name, what_went_wrong(error))
    if missing := faults.keys() - table.keys():
        for name in missing:  # an earlier run on this worker may have left its own
            ALGORITHMS.pop(name, None)
        for files in ((), *algorithms.files):
            with suppress(InvalidInput):
                load_plugins(files)
        table |= {name: ALGORITHMS.get(name) or _absent(name, faults[name]) for name in missing}
    return table


def _absent(name: str, fault: str) -> Algorithm:
    """It stops only a run that asks for it."""

    def refuse(*_: object) -> NoReturn:
        advice = "put it in a plug-in file that the workers can read"
        raise InvalidInput(f"the algorithm {name} cannot be sent to a worker ({fault}); {advice}")

    return Algorithm(refuse, reach_limit=True, km_metric=True, stored_paths=True)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def persistent_id(self, value: object) -> str | None:
        """Code that looks in the table must see the worker's own, and not a copy."""
        return "ALGORITHMS" if value is ALGORITHMS else None

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):  # cloudpickle drops the file's name, which tracebacks need
            make, parts = self.dispatch_table[CodeType](value)
            return make, tuple(value.co_filename if p == "<dynamic-code>" else p for p in parts)
        if isinstance(value, _CACHED):  # it would send only the function's name
            package = (value.__module__ or "").partition(".")[0]
            if package in ("__main__", *cloudpickle.list_registry_pickle_by_value()):
                return _cached, (value.__wrapped__, value.cache_parameters())  # type: ignore[attr-defined]
        return super().reducer_override(value)


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, _: object) -> object:
        return ALGORITHMS


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _dumps(value: object, copied: list[ModuleType]) -> bytes:
    """The code of these modules, and of a script or notebook, goes along with the value."""
    with io.BytesIO() as stream, _by_value(copied):
        _Pickler(stream).dump(value)
        return stream.getvalue()


def _loads(pickled: bytes) -> Any:
    return _Unpickler(io.BytesIO(pickled)).load()


@contextmanager
def _by_value(modules: list[ModuleType]) -> Iterator[None]:
    """cloudpickle keeps one list for the whole process, so it is left as it was."""
    listed = cloudpickle.list_registry_pickle_by_value()
    added = [module for module in modules if module.__name__ not in listed]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)
