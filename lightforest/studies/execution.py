"""Running a study's tasks on any executor."""

import logging
import multiprocessing
import os
import signal
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

from lightforest.studies.estimates import Estimate, columns
from optical_model import InvalidInput

Point = tuple[tuple[str, Any], ...]  # the columns that identify a row of results
Tally = defaultdict[Point, defaultdict[str, Estimate]]
Task = Callable[[], Tally]
Row = dict[str, Any]

_IN_FLIGHT = 512  # bounds the memory that waiting tasks take


def new_tally() -> Tally:
    return defaultdict(_measures)


def _measures() -> defaultdict[str, Estimate]:
    return defaultdict(Estimate)


def gather(executor: Executor, tasks: Iterable[Task], count: int, label: str) -> list[Row]:
    """Merge the tasks' tallies in task order, which fixes every rounding, into rows."""
    merged = new_tally()
    pending: deque[Future[Tally]] = deque()
    with tqdm(total=count, desc=label, unit="task", disable=None, leave=False) as progress:

        def collect(down_to: int) -> None:
            while len(pending) > down_to:
                for point, estimates in pending.popleft().result().items():
                    for name, estimate in estimates.items():
                        merged[point][name].merge(estimate)
                progress.update()

        try:
            for task in tasks:
                pending.append(executor.submit(task))
                collect(down_to=_IN_FLIGHT)
            collect(down_to=0)
        finally:
            for future in pending:
                future.cancel()
    return [dict(point) | columns(estimates) for point, estimates in merged.items()]


@contextmanager
def open_executor(workers: int | None = None, scheduler: str | None = None) -> Iterator[Executor]:
    """Local processes, or a Dask cluster."""
    if scheduler is None:
        if workers is None and hasattr(os, "sched_getaffinity"):
            workers = len(os.sched_getaffinity(0))
        context = multiprocessing.get_context("spawn")
        with ProcessPoolExecutor(workers, context, _leave_interrupts_to_parent) as pool:
            yield pool
        return
    if workers is not None:
        logging.getLogger("lightforest").warning("ignored --workers, as the cluster has its own")
    try:
        from distributed import Client
    except ImportError:
        raise InvalidInput("--scheduler needs Dask: pip install distributed") from None
    try:
        client = Client(scheduler, timeout=10)
    except (OSError, ValueError) as error:
        raise InvalidInput(f"no Dask scheduler answers at {scheduler}: {error}") from None
    with client:
        yield client.get_executor(pure=False)


def _leave_interrupts_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
