"""Random numbers that are the same, compiled or not. The .pxd file gives their C types."""

import math
from array import array

_MODULUS = 2147483647  # of Park and Miller's generator, which needs no more than a C integer
_EXPONENTIAL = array("d", [-math.log((rank + 0.5) / 64) for rank in range(64)])  # quantiles


class RandomNumbers:
    def __init__(self) -> None:
        self._state = 20261
        self._exponential = _EXPONENTIAL

    def random(self) -> float:
        self._state = self._state * 48271 % _MODULUS
        return float(self._state) / _MODULUS

    def below(self, count: int) -> int:
        self._state = self._state * 48271 % _MODULUS
        return self._state * count // _MODULUS

    def exponential(self) -> float:
        """With a mean of 1."""
        return self._exponential[self.below(64)]
