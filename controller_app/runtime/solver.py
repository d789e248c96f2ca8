"""Runs slow routing and plug-ins in a child process, so that the event loop goes on meanwhile."""

import logging
import math
import pickle
import select
import subprocess
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Any

from controller_app.child_process import python_command, receive, send, serve
from controller_app.core.errors import Conflict, PluginFailed
from controller_app.core.pacing import paced
from controller_app.core.rearranging import Question
from controller_app.parcels import Packer
from controller_app.runtime.clients import client_has_gone
from optical_model import (
    Blocked,
    Demand,
    InvalidInput,
    LightForest,
    OpticalNetwork,
    WrongAnswer,
    load_plugins,
)
from optical_model.plugins import files_adding, what_went_wrong
from optical_model.rearranging import Room
from optical_model.request import Request
from optical_model.routing import find_algorithm, require_able, route_demand

log = logging.getLogger("lightforest")

_PROCESSES = 4  # at most, for one algorithm
_PATIENCE = 1.0  # seconds between looks at whether a search should be ended
_GRACE = 2.0  # seconds that a plug-in may take beyond the time limit
_LOADING = 120.0  # seconds for its imports, which may be of large libraries


_Pool = tuple[str, ...]  # the algorithms that its processes are for
_FOR_ROOM = ("hslt-plus",)  # unless a plug-in is needed


class Solvers:
    """Routing in other processes. Each algorithm has its own, and more while searches overlap."""

    def __init__(self) -> None:
        self._places = defaultdict[_Pool, threading.Semaphore](
            lambda: threading.Semaphore(_PROCESSES)
        )
        self._idle: defaultdict[_Pool, list[_Solver]] = defaultdict(list)
        self._started: list[_Solver] = []
        self._asking: Counter[_Pool] = Counter()  # those that have a process, or wait for one
        self._closed = False

    def route(
        self, network: OpticalNetwork, demand: Demand, algorithm: str, time_limit: float
    ) -> LightForest:
        question = partial(_route, network, demand, algorithm, time_limit)
        try:
            forest: LightForest = self._ask((algorithm,), question, time_limit)
        except (OSError, EOFError):
            raise Blocked(dict.fromkeys(demand.destinations, "the solver's process died")) from None
        return forest

    def search(
        self,
        question: Question,
        movable: Sequence[LightForest],
        plugins: Collection[str],
        time_limit: float,
    ) -> Room:
        """Search for room, in a process that has these plug-ins."""
        pickles = [pickle.dumps(forest) for forest in paced(movable)]  # there may be thousands
        pool = tuple(plugins) or _FOR_ROOM
        try:
            room: Room = self._ask(pool, partial(_search, question, pickles, pool), time_limit)
        except (OSError, EOFError):
            raise Conflict("the process that searched for room died") from None
        return room

    def warm_up(self) -> None:
        """Start a process, so that the first search for room need not wait for its imports."""
        with suppress(OSError, EOFError):
            self._ask(_FOR_ROOM, bool, 0)

    def close(self) -> None:
        self._closed = True
        for solver in self._started:
            solver.kill()

    def _ask(self, pool: _Pool, question: Callable[[], object], time_limit: float) -> Any:
        def is_in_the_way() -> bool:
            # Otherwise it goes on, since a retry with the same idempotency key waits for it.
            return self._asking[pool] > _PROCESSES and client_has_gone()

        self._asking[pool] += 1
        try:
            with self._solver_for(pool) as solver:
                result = solver.answer(question, time_limit, is_in_the_way)
        except PluginFailed as failure:
            result = failure
        except (OSError, EOFError):
            if self._closed or not _plugins_in(pool):
                raise
            result = PluginFailed(f"the algorithm {_either(pool)} failed: its process died")
        finally:
            self._asking[pool] -= 1
        if isinstance(result, PluginFailed):
            log.warning("%s", result)  # a move in the background has no client to tell
        if isinstance(result, Exception):
            raise result
        return result

    @contextmanager
    def _solver_for(self, pool: _Pool) -> Iterator["_Solver"]:
        with self._places[pool]:
            if self._closed:  # while this question waited its turn
                raise EOFError
            idle = self._idle[pool]
            if not idle:
                idle.append(_Solver(pool))
                self._started += idle
            solver = idle.pop()
            try:
                yield solver
            finally:
                idle.append(solver)


class _Solver:
    """A child process, started on first use, that answers one question at a time."""

    def __init__(self, pool: _Pool) -> None:
        self._plugins = _plugins_in(pool)
        self._process: subprocess.Popen[bytes] | None = None

    def answer(
        self, question: Callable[[], object], time_limit: float, is_in_the_way: Callable[[], bool]
    ) -> object:
        if self._process is None or self._process.poll() is not None:
            self._start(is_in_the_way)
        # Built-in algorithms keep to the time limit by themselves.
        seconds = time_limit + _GRACE if self._plugins else math.inf
        return self._ask(question, is_in_the_way, seconds)

    def _start(self, is_in_the_way: Callable[[], bool]) -> None:
        # A session of its own keeps the terminal's Ctrl-C from it.
        self._process = subprocess.Popen(
            python_command(f"{__name__}:main"),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=-1,  # eventlet's default is raw pipes, whose reads may come short
            start_new_session=True,
        )
        for algorithm in self._plugins:
            self._hand_over(algorithm, is_in_the_way)

    def _hand_over(self, algorithm: str, is_in_the_way: Callable[[], bool]) -> None:
        """The child loads the plug-in. An algorithm that another app has added is sent to it."""
        files = files_adding(algorithm)
        loaded = self._ask(partial(_load, algorithm, files), is_in_the_way, _LOADING)
        if isinstance(loaded, Exception):  # its file has changed since the controller's start
            self.kill()
            raise PluginFailed(f"the algorithm {algorithm} did not load: {loaded}")
        if not loaded:
            self._ask(Packer().pack(bool), is_in_the_way, _LOADING)

    def _ask(self, question: object, is_in_the_way: Callable[[], bool], seconds: float) -> Any:
        if self._process is None:  # the term has ended meanwhile
            raise EOFError
        questions, answers = self._process.stdin, self._process.stdout
        assert questions and answers
        try:
            send(questions, pickle.dumps(question))
            deadline = time.monotonic() + seconds
            while not select.select([answers], [], [], _PATIENCE)[0]:
                if is_in_the_way():
                    raise Conflict("its client had gone, so the search made way for another")
                if time.monotonic() > deadline:
                    late = f"the algorithm {_either(self._plugins)} gave no answer in {seconds:g} s"
                    raise PluginFailed(f"{late}; see the setting exact_time_limit")
            return pickle.loads(receive(answers))
        except BaseException:
            self.kill()  # or its late answer would be taken for the next one
            raise

    def kill(self) -> None:
        process, self._process = self._process, None
        if process:
            process.kill()
            process.wait()


def _plugins_in(pool: _Pool) -> _Pool:
    return tuple(name for name in pool if find_algorithm(name).is_plugin)


def _either(algorithms: _Pool) -> str:
    return " or ".join(algorithms)


def _answer(question: bytes) -> bytes:
    """In the child, where a question is something to call."""
    try:
        result = pickle.loads(question)()
    except (Blocked, InvalidInput) as error:
        return pickle.dumps(error)
    return pickle.dumps(result)


def _load(algorithm: str, files: list[Path]) -> bool:
    """Returns whether that gave the algorithm. Its own file is the last."""
    for earlier in files[:-1]:
        with suppress(InvalidInput):
            load_plugins(earlier)
    return algorithm in load_plugins(files[-1:])


def _route(network: OpticalNetwork, demand: Demand, algorithm: str, seconds: float) -> LightForest:
    if not find_algorithm(algorithm).is_plugin:
        return route_demand(network, demand, algorithm, seconds)
    require_able(algorithm, Request.of(network, demand))  # such a fault is the request's
    with _blaming(algorithm):
        return route_demand(network, demand, algorithm, seconds)


def _search(question: Question, pickles: list[bytes], pool: _Pool) -> Room:
    movable = [pickle.loads(each) for each in pickles]
    with _blaming(_either(pool)) if _plugins_in(pool) else nullcontext():
        return question(movable)


@contextmanager
def _blaming(algorithm: str) -> Iterator[None]:
    """A plug-in's own exceptions are replaced, as unpickling one could run its code."""
    try:
        yield
    except Blocked as blocked:
        raise Blocked(blocked.refusals) from None
    except WrongAnswer as wrong:
        raise PluginFailed(str(wrong)) from None
    except BaseException as error:
        raise PluginFailed(f"the algorithm {algorithm} failed: {what_went_wrong(error)}") from None


def main() -> None:
    serve(_answer)
