"""The regenerators that are taken. Those of a node are numbered from 1, as wavelengths are."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from functools import lru_cache

from optical_model.plant import Channel, Plant, Pool
from optical_model.spectrum.masks import each_wavelength, lowest, run_of

Spare = dict[int, int]  # for each site, by index: the mask of the numbers that may be taken


class Pools:
    """What is taken outlasts a change of plant, even if its pool is lowered."""

    def __init__(self, plant: Plant, old: Pools | None = None) -> None:
        names = plant.graph.names
        self._sites = {Pool(names[site]): (site, size) for site, size in plant.sites.items()}
        self.taken: dict[Pool, int] = old.taken.copy() if old else {}  # as masks

    def copy(self) -> Pools:
        twin = copy.copy(self)
        twin.taken = self.taken.copy()
        return twin

    def has(self, pool: Pool, number: int) -> bool:
        _, size = self._sites.get(pool, (0, 0))
        return number <= size

    def is_free(self, pool: Pool, number: int) -> bool:
        return not self.taken.get(pool, 0) >> number & 1

    def in_use(self, node: str) -> int:
        return self.taken.get(Pool(node), 0).bit_count()

    def mark(self, pool: Pool, number: int, free: bool) -> None:
        others = self.taken.pop(pool, 0) & ~(1 << number)
        if mask := others if free else others | 1 << number:
            self.taken[pool] = mask

    def spare(self, own: Iterable[Channel] = ()) -> Spare:
        """What may be taken by whoever has the regenerators among `own`."""
        its: dict[object, int] = {}
        for lane, number in own:
            its[lane] = its.get(lane, 0) | 1 << number
        found = {}
        for pool, (site, size) in self._sites.items():
            every, kept = _every(size), its.get(pool, 0)
            others = self.taken.get(pool, 0) & ~kept
            free = every ^ (every & others) if others else every
            # Whoever has a number above a lowered pool is owed one of those that are left.
            for _ in each_wavelength(0 if kept >> size + 1 else others >> size + 1):
                free &= ~(1 << lowest(free & ~kept))
            found[site] = free
        return found


def whole_pools(plant: Plant) -> Spare:
    """As if none were taken."""
    return {site: _every(size) for site, size in plant.sites.items()}


@lru_cache
def _every(size: int) -> int:
    """A pool may have a million, so its mask is made once and copied as seldom as can be."""
    return run_of(1, size)
