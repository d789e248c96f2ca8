"""A green thread that does one job when it is woken, and at least once a period."""

import logging
from collections.abc import Callable
from contextlib import suppress

import eventlet
from eventlet.queue import Empty, LightQueue

log = logging.getLogger("lightforest")


class Worker:
    def __init__(self, name: str, job: Callable[[], None], period: float = 1) -> None:
        self._name = name
        self._job = job
        self._period = period
        self._wake = LightQueue()

    def start(self) -> None:
        self._thread = eventlet.spawn(self._run)

    def stop(self) -> None:
        self._thread.kill()

    def wake(self) -> None:
        if self._wake.empty():
            self._wake.put(None)

    def _run(self) -> None:
        while True:
            try:
                with suppress(Empty):
                    self._wake.get(timeout=self._period)
                self._job()
            except Exception:
                log.exception("%s failed, and will be tried again", self._name)
