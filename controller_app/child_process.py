"""Python in a child process, and both ends of the pipes on which it answers questions."""

import os
import queue
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import IO

_PR_SET_PDEATHSIG = 1


def python_command(target: str) -> list[str]:
    """Runs a module, or a `module:function`. The child finds modules where this process does.

    The working folder comes last, or a user's random.py there would hide Python's own.
    """
    path = [*map(str, sys.path), ""]
    module, _, function = target.partition(":")
    run = f"import runpy; runpy.run_module({module!r}, run_name='__main__', alter_sys=True)"
    if function:
        run = f"from {module} import {function}; {function}()"
    return [sys.executable, "-c", f"import sys; sys.path[:] = {path!a}; {run}"]


def send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(8, "big") + message)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes:
    """Raises EOFError if the other process has gone."""
    size = int.from_bytes(pipe.read(8), "big")
    message = pipe.read(size)
    if not message or len(message) < size:
        raise EOFError
    return message


def serve(answer: Callable[[bytes], bytes]) -> None:
    """The child's side. It ends with its parent, even in the middle of an answer."""
    questions, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Whatever a library or a plug-in reads and prints must stay out of those pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    asked = queue.SimpleQueue[bytes]()

    def listen() -> None:
        with suppress(EOFError):
            while True:
                asked.put(receive(questions))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    if sys.platform == "linux":  # that thread cannot run while compiled code holds the GIL
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    with suppress(BrokenPipeError):
        while True:
            message = answer(asked.get())
            sys.stdout.flush()
            send(answers, message)
