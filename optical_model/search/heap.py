"""A binary heap on flat arrays, which compiles to plain C where `heapq` cannot."""

from array import array
from collections.abc import MutableSequence


def ints(count: int, value: int = 0) -> MutableSequence[int]:
    return array("i", [value]) * count


def floats(count: int) -> MutableSequence[float]:
    return array("d", [0.0]) * count


def more_ints(old: MutableSequence[int]) -> MutableSequence[int]:
    """Twice the room, with the content at its start."""
    return array("i", bytes(old) * 2)


def more_floats(old: MutableSequence[float]) -> MutableSequence[float]:
    return array("d", bytes(old) * 2)  # type: ignore[arg-type]


class Heap:
    """Gives the item with the lowest key, and of equal keys the lowest item."""

    def __init__(self) -> None:
        self.size = 0
        self.key = 0.0  # of the item last popped
        self._keys = floats(64)
        self._items = ints(64)

    def push(self, key: float, item: int) -> None:
        if self.size == len(self._items):
            self._keys, self._items = more_floats(self._keys), more_ints(self._items)
        at = self.size
        self.size += 1
        while at:
            parent = (at - 1) >> 1
            if self._precedes(parent, key, item):
                break
            self._keys[at], self._items[at] = self._keys[parent], self._items[parent]
            at = parent
        self._keys[at], self._items[at] = key, item

    def pop(self) -> int:
        self.key, lowest = self._keys[0], self._items[0]
        self.size -= 1
        key, item = self._keys[self.size], self._items[self.size]
        at, child = 0, 1
        while child < self.size:
            if child + 1 < self.size and self._precedes(
                child + 1, self._keys[child], self._items[child]
            ):
                child += 1
            if not self._precedes(child, key, item):
                break
            self._keys[at], self._items[at] = self._keys[child], self._items[child]
            at, child = child, 2 * child + 1
        self._keys[at], self._items[at] = key, item
        return lowest

    def _precedes(self, at: int, key: float, item: int) -> bool:
        return self._keys[at] < key or (self._keys[at] == key and self._items[at] < item)
