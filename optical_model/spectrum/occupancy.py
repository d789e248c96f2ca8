"""The wavelength tables."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Iterable

from optical_model.plant import Fibre, Plant

Channel = tuple[str, int]  # fibre id, wavelength


class Occupancy:
    """Who holds each channel. What is held outlasts a change of plant, even if its fibre goes."""

    def __init__(self, plant: Plant, old: Occupancy | None = None) -> None:
        self._fibres = plant.fibres
        self._index = plant.graph.fibre_index
        self._held: dict[Hashable, frozenset[Channel]] = old._held if old else {}
        self._taken: dict[str, int] = old._taken if old else {}  # masks by fibre id
        self.free = [self._free_on(fibre) for fibre in plant.fibres.values()]

    def __contains__(self, owner: Hashable) -> bool:
        return owner in self._held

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
        fibre = self._fibres.get(channel[0])
        return fibre is not None and channel[1] <= fibre.wavelengths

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

    def owners(self) -> dict[Channel, Hashable]:
        """Of the channels that the plant has."""
        held = self._held.items()
        return {each: owner for owner, channels in held for each in channels if self.has(each)}

    def utilisation(self) -> float:
        total = sum(fibre.wavelengths for fibre in self._fibres.values())
        free = sum(mask.bit_count() for mask in self.free)
        return (total - free) / total if total else 0.0

    def _free_on(self, fibre: Fibre) -> int:
        return ((2 << fibre.wavelengths) - 2) & ~self._taken.get(fibre.id, 0)

    def _flip(self, channels: Iterable[Channel]) -> None:
        """Take those that are free, and free those that are taken."""
        for channel in channels:
            fibre_id, wavelength = channel
            self._taken[fibre_id] = self._taken.get(fibre_id, 0) ^ 1 << wavelength
            if self.has(channel):
                self.free[self._index[fibre_id]] ^= 1 << wavelength
