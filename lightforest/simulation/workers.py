"""The processes that run a study's tasks: local ones, or those of a Dask cluster."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import Any

from controller_app.parcels import Packer
from lightforest.simulation.pool import Pool, WorkerLost, cores
from optical_model import InvalidInput
from optical_model.quantities import count

log = logging.getLogger("lightforest")


class _Carrying(Executor):
    """Sends the user's algorithms along with each task."""

    def __init__(self, executor: Executor) -> None:
        self._executor = executor
        self._packer = Packer()

    def submit(self, task: Callable[..., Any], /, *arguments: Any, **named: Any) -> Future[Any]:
        return self._executor.submit(self._packer.pack(partial(task, *arguments, **named)))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        if cancel_futures and isinstance(self._executor, Pool):  # Dask's takes no such argument
            self._executor.shutdown(wait, cancel_futures=True)
        else:
            self._executor.shutdown(wait)


@contextmanager
def open_executor(workers: int | None = None, scheduler: str | None = None) -> Iterator[Executor]:
    """Local processes, or a Dask cluster. Their tasks find every algorithm in `ALGORITHMS`.

    An exception that leaves the block ends local workers at once, and cancels what waits on a
    cluster. Raises WorkerLost, an OSError, if a worker dies.
    """
    if scheduler is not None and workers is not None:
        log.warning("ignored --workers, as the cluster has its own")
    opened = _local(workers) if scheduler is None else _cluster(scheduler)
    with opened as executor:
        yield _Carrying(executor)


def _local(workers: int | None) -> AbstractContextManager[Executor]:
    return Pool(cores() if workers is None else count(workers, "workers"))


@contextmanager
def _cluster(scheduler: str) -> Iterator[Executor]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InvalidInput("--scheduler needs Dask: pip install distributed") from None
    try:
        client = Client(scheduler, timeout=10)
    except (OSError, ValueError) as error:
        raise InvalidInput(f"no Dask scheduler answers at {scheduler}: {error}") from None
    with client:
        try:
            yield client.get_executor(pure=False)
        except KilledWorker:  # Dask has tried the task on several by now
            raise WorkerLost("the cluster lost each worker that tried one of the tasks") from None
        except Exception:
            if client.status == "running":
                raise
            with _unlogged():  # Dask logs a traceback as it closes what is half closed
                client.close()
            raise WorkerLost(f"the Dask scheduler at {scheduler} has gone") from None


@contextmanager
def _unlogged() -> Iterator[None]:
    before = logging.root.manager.disable
    logging.disable(logging.ERROR)
    try:
        yield
    finally:
        logging.disable(before)
