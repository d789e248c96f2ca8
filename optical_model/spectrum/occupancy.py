"""The wavelength tables."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Iterable, Mapping
from operator import and_

from optical_model.plant import Lane, Plant

Channel = tuple[Lane, int]  # with a wavelength


class Occupancy:
    """Who holds each channel. What is held outlasts a change of plant, even if its fibre goes.

    `free` has a mask for each arc. The two arcs of a shared fibre always have the same.
    """

    def __init__(self, plant: Plant, old: Occupancy | None = None) -> None:
        self._lanes = plant.lanes
        self._shared = not plant.grid.fibre_pairs
        self._held: dict[Hashable, frozenset[Channel]] = old._held if old else {}
        self._taken: dict[Lane, int] = old._taken if old else {}
        self.free = [0] * (2 * len(plant.fibres))
        self._both_ways: list[int] | None = None
        for lane, (wavelengths, arcs) in self._lanes.items():
            for arc in arcs:
                self.free[arc] = ((2 << wavelengths) - 2) & ~self._taken.get(lane, 0)

    def __contains__(self, owner: Hashable) -> bool:
        return owner in self._held

    @property
    def free_both_ways(self) -> list[int]:
        """A mask for each fibre."""
        if self._both_ways is None:
            self._both_ways = list(map(and_, self.free[::2], self.free[1::2]))
        return self._both_ways

    def copy(self) -> Occupancy:
        twin = self.snapshot()
        twin._held = self._held.copy()
        return twin

    def snapshot(self, freeing: Iterable[Channel] = ()) -> Occupancy:
        """A copy that knows which channels are taken, but not by whom."""
        twin = copy.copy(self)
        twin.free, twin._taken, twin._held = self.free.copy(), self._taken.copy(), {}
        twin._flip(freeing)
        return twin

    def has(self, channel: Channel) -> bool:
        """Whether the plant has it."""
        lane = self._lanes.get(channel[0])
        return lane is not None and channel[1] <= lane.wavelengths

    def hold(self, owner: Hashable, channels: Iterable[Channel]) -> Channel | None:
        """Make `owner` hold exactly these. If one is another's, return it and change nothing."""
        before = self._held.get(owner, frozenset())
        after = frozenset(channels)
        if clashes := [c for c in after - before if self._taken.get(c[0], 0) >> c[1] & 1]:
            return min(clashes)
        self._flip(before ^ after)
        if after:
            self._held[owner] = after
        else:
            self._held.pop(owner, None)
        return None

    def flip(self, arcs: Iterable[int], mask: int) -> None:
        """Take or free a run for nobody in particular, unchecked. It is for studies, in a hurry."""
        free, self._both_ways = self.free, None
        for arc in arcs:
            free[arc] ^= mask
            if self._shared:
                free[arc ^ 1] ^= mask

    def rename(self, new_names: Mapping[str, str]) -> None:
        """Follow nodes whose names have changed."""
        held = {
            owner: [renamed_channel(each, new_names) for each in channels]
            for owner, channels in self._held.items()
        }
        for owner in held:  # all are let go first, as two nodes may have swapped names
            self.hold(owner, ())
        for owner, channels in held.items():
            self.hold(owner, channels)

    def owners(self) -> dict[Channel, Hashable]:
        """Of the channels that the plant has."""
        held = self._held.items()
        return {each: owner for owner, channels in held for each in channels if self.has(each)}

    def utilisation(self) -> float:
        total = sum(lane.wavelengths * len(lane.arcs) for lane in self._lanes.values())
        free = sum(mask.bit_count() for mask in self.free)
        return (total - free) / total if total else 0.0

    def _flip(self, channels: Iterable[Channel]) -> None:
        """Take those that are free, and free those that are taken."""
        self._both_ways = None
        for lane, wavelength in channels:
            bit = 1 << wavelength
            self._taken[lane] = self._taken.get(lane, 0) ^ bit
            wavelengths, arcs = self._lanes.get(lane, (0, ()))
            if wavelength <= wavelengths:
                for arc in arcs:
                    self.free[arc] ^= bit


def renamed_channel(channel: Channel, new_names: Mapping[str, str]) -> Channel:
    lane, wavelength = channel
    if isinstance(lane, str):
        return channel
    return (lane[0], new_names.get(lane[1], lane[1])), wavelength
