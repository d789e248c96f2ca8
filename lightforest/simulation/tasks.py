"""Running tasks in order on any executor, and keeping their results so that a run can resume."""

import json
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, Future
from contextlib import suppress
from pathlib import Path
from typing import Any

from tqdm import tqdm

Task = Callable[[], Any]  # whose result is JSON values

_IN_FLIGHT = 512  # bounds the memory that waiting tasks take


class Progress:
    """A file with a line for each finished task."""

    def __init__(self, path: Path) -> None:
        self.done: dict[str, Any] = {}
        self._path = path
        with suppress(FileNotFoundError), path.open("rb") as lines:
            for line in lines:
                with suppress(ValueError, TypeError):  # a crash may have cut it short
                    self.done.update(json.loads(line))

    def keep(self, key: str, result: Any) -> None:
        with self._path.open("a", encoding="utf-8") as file:
            file.write("\n" + json.dumps({key: result}))


class Runner:
    """Without an executor, tasks run in this process.

    With `progress`, it must be given the same tasks in the same order as when that was written.
    """

    def __init__(self, executor: Executor | None = None, progress: Progress | None = None) -> None:
        self._executor, self._progress = executor, progress
        self._batches = 0

    def results(self, tasks: Iterable[Task], count: int, label: str) -> Generator[Any, None, None]:
        """In the tasks' order, which fixes every rounding."""
        self._batches += 1
        batch, ahead = self._batches, _IN_FLIGHT if self._executor else 0
        pending: deque[tuple[str, Future[Any]]] = deque()
        with tqdm(total=count, desc=label, unit="task", disable=None, leave=False) as bar:
            try:
                for number, task in enumerate(tasks):
                    key = f"{batch}.{number}"
                    pending.append((key, self._start(key, task)))
                    if len(pending) > ahead:
                        yield self._finish(*pending.popleft(), bar)
                while pending:
                    yield self._finish(*pending.popleft(), bar)
            finally:
                for key, future in pending:
                    if not future.cancel() and future.done() and not future.exception():
                        self._finish(key, future, bar)

    def _start(self, key: str, task: Task) -> Future[Any]:
        done = self._progress.done if self._progress else {}
        if self._executor and key not in done:
            return self._executor.submit(task)
        future: Future[Any] = Future()
        future.set_result(done[key] if key in done else task())
        return future

    def _finish(self, key: str, future: Future[Any], bar: "tqdm[Any]") -> Any:
        result = future.result()
        if self._progress and key not in self._progress.done:
            self._progress.keep(key, result)
        bar.update()
        return result
