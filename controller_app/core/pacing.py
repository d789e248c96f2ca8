"""Long loops that let other green threads run."""

import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

_SLICE = 0.002  # seconds
_Item = TypeVar("_Item")


def paced(items: Iterable[_Item]) -> Iterator[_Item]:
    """The items, with a pause whenever the loop over them has had its slice of time."""
    pause_at = time.perf_counter() + _SLICE
    for item in items:
        yield item
        if time.perf_counter() > pause_at:
            time.sleep(0)
            pause_at = time.perf_counter() + _SLICE
