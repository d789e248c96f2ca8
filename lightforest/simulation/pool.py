"""Local worker processes that can be ended at once, and never outlive their parent.

Each is a plain child on two pipes. The pools of `multiprocessing` would run the user's script
again, and they and loky's leave a tracker process and its semaphores to a parent that is killed.
"""

import os
import pickle
import signal
import subprocess
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any

import cloudpickle

from controller_app.child_process import python_command, receive, send, serve


class WorkerLost(ChildProcessError):
    """A worker process died, so the run cannot be completed."""


class InWorker(Exception):
    """The traceback of a task's exception, which is shown as its cause."""


class Pool(ThreadPoolExecutor):
    """Each thread hands its tasks to a process of its own, which it starts on first use."""

    def __init__(self, workers: int) -> None:
        super().__init__(workers, initializer=_leave_interrupts_to_the_main_thread)
        self._processes: dict[int, subprocess.Popen[bytes]] = {}  # by thread
        self._starting = threading.Lock()
        self._ending: str | None = None  # why no more tasks can be run

    def submit(self, task: Callable[..., Any], /, *arguments: Any, **named: Any) -> Future[Any]:
        return super().submit(self._run, pickle.dumps(partial(task, *arguments, **named)))

    def __exit__(self, kind: object, *_: object) -> None:
        try:
            if kind is None:
                self.shutdown()
        finally:
            self.stop()

    def stop(self) -> None:
        """At once, whatever the workers are doing."""
        self.shutdown(wait=False, cancel_futures=True)
        self._kill("the workers were stopped")
        self.shutdown()
        for process in self._processes.values():
            with suppress(BrokenPipeError), process:  # closes its pipes, and waits for it
                pass

    def _run(self, task: bytes) -> Any:
        process = self._own_process()
        assert process.stdin and process.stdout
        try:
            send(process.stdin, task)
            result, failure = pickle.loads(receive(process.stdout))
        except (BrokenPipeError, EOFError):
            # The others go too, or this would be noticed only after their tasks.
            self._kill(f"a worker was lost: {_fate(process.wait())}")
            raise WorkerLost(self._ending) from None
        if failure:
            raise result from InWorker(f"\n{failure}")
        return result

    def _own_process(self) -> "subprocess.Popen[bytes]":
        thread = threading.get_ident()
        with self._starting:
            if self._ending:
                raise WorkerLost(self._ending)
            if thread not in self._processes:
                self._processes[thread] = subprocess.Popen(
                    python_command(f"{__name__}:main"),
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                )
            return self._processes[thread]

    def _kill(self, why: str) -> None:
        with self._starting:
            self._ending = self._ending or why
            for process in self._processes.values():
                process.kill()


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _leave_interrupts_to_the_main_thread() -> None:
    """A child inherits this, so it is deaf to Ctrl-C even while it starts."""
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])


def _fate(status: int) -> str:
    if status >= 0:
        return f"it exited with status {status}"
    if -status != signal.SIGKILL:
        return f"it was ended by signal {-status} ({signal.strsignal(-status)})"
    return "it was killed, perhaps for lack of memory; fewer workers need less"


def _answer(task: bytes) -> bytes:
    """The result and None, or else the exception and its traceback."""
    answer: bytes
    try:
        answer = cloudpickle.dumps((pickle.loads(task)(), None))
    except MemoryError:
        answer = pickle.dumps((ChildProcessError("a worker ran out of memory"), "MemoryError"))
    except BaseException as error:
        failure = traceback.format_exc()
        try:
            answer = cloudpickle.dumps((error, failure))
            pickle.loads(answer)  # which fails if its constructor takes other arguments
        except Exception:
            answer = pickle.dumps((RuntimeError(f"{type(error).__name__}: {error}"), failure))
    return answer


def main() -> None:
    serve(_answer)
