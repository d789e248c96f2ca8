"""Runs slow routing in a child process, so that the event loop goes on meanwhile."""

import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from typing import IO, Any

from optical_model import Blocked, InvalidInput, LightForest, route


class Solver:
    """`route` in another process, one call at a time. The process starts on first use."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._turn = threading.Lock()

    def route(self, *arguments: Any, **options: Any) -> LightForest:
        with self._turn:
            if self._process is None or self._process.poll() is not None:
                # A session of its own keeps the terminal's Ctrl-C from it.
                self._process = subprocess.Popen(
                    [sys.executable, "-m", __name__],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    start_new_session=True,
                )
            assert self._process.stdin and self._process.stdout
            try:
                _send(self._process.stdin, (arguments, options))
                result: LightForest | Exception = _receive(self._process.stdout)
            except (OSError, EOFError):
                self.close()
                raise Blocked(dict.fromkeys(arguments[2], "the solver's process died")) from None
        if isinstance(result, Exception):
            raise result
        return result

    def close(self) -> None:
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
    os.nice(5)
    with suppress(EOFError, BrokenPipeError):
        while True:
            arguments, options = _receive(sys.stdin.buffer)
            try:
                _send(answers, route(*arguments, **options))
            except (Blocked, InvalidInput) as error:
                _send(answers, error)


if __name__ == "__main__":
    _serve()
