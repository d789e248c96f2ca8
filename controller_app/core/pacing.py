"""Long loops and searches that let other green threads run."""

import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

_LOOP_SLICE = 0.002  # seconds
_SEARCH_SLICE = 0.01  # longer than most repairs, which a pause would only delay
_TURN = 0.25
_Item = TypeVar("_Item")


class Pacer:
    """Call it often. It pauses whenever its caller has had a slice of time."""

    def __init__(self, seconds: float = _SEARCH_SLICE) -> None:
        self._seconds = seconds
        self.restart()

    def restart(self) -> None:
        self._pause_at = time.perf_counter() + self._seconds

    def __call__(self) -> None:
        if time.perf_counter() > self._pause_at:
            time.sleep(0)
            self.restart()


class OutOfSteps(Exception):
    """A search has spent its `Quota`."""


class Quota:
    """In place of a pause: it ends a search after so many steps."""

    def __init__(self, steps: int) -> None:
        self.left = steps

    def __call__(self) -> None:
        if self.left <= 0:
            raise OutOfSteps
        self.left -= 1


class Turns:
    """A queue in which nobody waits long for one ahead: a turn that overruns passes to the next."""

    def __init__(self, seconds: float = _TURN) -> None:
        self._seconds = seconds
        self._door = threading.Lock()  # held by the one that is next
        self._over = threading.Event()  # of the latest turn
        self._ends_at = 0.0

    @contextmanager
    def take(self) -> Iterator[None]:
        with self._door:
            if (left := self._ends_at - time.monotonic()) > 0:
                self._over.wait(left)
            over = self._over = threading.Event()
            self._ends_at = time.monotonic() + self._seconds
        try:
            yield
        finally:
            over.set()


def paced(items: Iterable[_Item]) -> Iterator[_Item]:
    """The items, with a pause whenever the loop over them has had its slice of time."""
    pause = Pacer(_LOOP_SLICE)
    for item in items:
        yield item
        pause()
