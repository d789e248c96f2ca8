"""Runs slow routing in a child process, so that the event loop goes on meanwhile."""

import os
import pickle
import subprocess
import sys
import threading
from collections import defaultdict
from contextlib import suppress
from typing import IO, Any

from optical_model import Blocked, Demand, InvalidInput, LightForest, OpticalNetwork
from optical_model.routing import route_demand


class Solvers:
    """Routing in other processes: one an algorithm, so that a long search delays only its kind."""

    def __init__(self) -> None:
        self._solvers: defaultdict[str, _Solver] = defaultdict(_Solver)

    def route(
        self, network: OpticalNetwork, demand: Demand, algorithm: str, time_limit: float
    ) -> LightForest:
        try:
            result = self._solvers[algorithm].ask((network, demand, algorithm, time_limit))
        except (OSError, EOFError):
            raise Blocked(dict.fromkeys(demand.destinations, "the solver's process died")) from None
        if isinstance(result, Exception):
            raise result
        return result

    def close(self) -> None:
        for solver in self._solvers.values():
            solver.retire()


class _Solver:
    """A child process, started on first use, that answers one question at a time."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._turn = threading.Lock()
        self._retired = False

    def ask(self, question: object) -> LightForest | Exception:
        with self._turn:
            if self._retired:  # while this question waited its turn
                raise EOFError
            if self._process is None or self._process.poll() is not None:
                # A session of its own keeps the terminal's Ctrl-C from it.
                self._process = subprocess.Popen(
                    [sys.executable, "-m", __name__],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    bufsize=-1,  # eventlet's default is raw pipes, whose reads may come short
                    start_new_session=True,
                )
            assert self._process.stdin and self._process.stdout
            try:
                _send(self._process.stdin, question)
                answer: LightForest | Exception = _receive(self._process.stdout)
            except BaseException:
                self._kill()  # or its late answer would be taken for the next one
                raise
            return answer

    def retire(self) -> None:
        self._retired = True
        self._kill()

    def _kill(self) -> None:
        process, self._process = self._process, None
        if process:
            process.kill()
            process.wait()


def _send(pipe: IO[bytes], value: object) -> None:
    data = pickle.dumps(value)
    pipe.write(len(data).to_bytes(8, "big") + data)
    pipe.flush()


def _receive(pipe: IO[bytes]) -> Any:
    size = int.from_bytes(pipe.read(8), "big")
    data = pipe.read(size)
    if not data or len(data) < size:
        raise EOFError
    return pickle.loads(data)


def _serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not land among the answers
    with suppress(EOFError, BrokenPipeError):
        while True:
            arguments = _receive(sys.stdin.buffer)
            try:
                _send(answers, route_demand(*arguments))
            except (Blocked, InvalidInput) as error:
                _send(answers, error)


if __name__ == "__main__":
    _serve()
