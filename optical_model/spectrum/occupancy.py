"""The ledger: which channels and regenerators are taken, and by whom."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Iterable, Iterator, Mapping, Set
from operator import and_

from optical_model.plant import Channel, Lane, Plant, Pool
from optical_model.spectrum.masks import each_wavelength
from optical_model.spectrum.pools import Pools


class Occupancy:
    """`free` has a mask for each arc, and alone says whether a channel of the plant is taken.

    The two arcs of a shared fibre always have the same mask. What is taken outlasts a change of
    plant, even if its fibre goes. A regenerator is held as a channel whose lane is a `Pool`.
    """

    def __init__(self, plant: Plant, old: Occupancy | None = None) -> None:
        self._lanes = plant.lanes
        self._shared = not plant.grid.fibre_pairs
        self._held: dict[Hashable, frozenset[Channel]] = old._held.copy() if old else {}
        self._holders: dict[Channel, Hashable] = old._holders.copy() if old else {}
        self._beyond: set[Channel] = set()  # taken, though the plant does not have them
        self._both_ways: list[int] | None = None
        self.pools: Pools = Pools(plant, old.pools if old else None)
        self.free = [0] * (2 * len(plant.fibres))
        taken = old._taken() if old else {}
        for lane, (wavelengths, arcs) in self._lanes.items():
            every = (2 << wavelengths) - 2
            for arc in arcs:
                self.free[arc] = every & ~taken.get(lane, 0)
            if lane in taken:
                taken[lane] &= ~every
        for lane, mask in taken.items():
            self._beyond.update(Channel(lane, slot) for slot in each_wavelength(mask))

    def __contains__(self, owner: Hashable) -> bool:
        return owner in self._held

    def __iter__(self) -> Iterator[Hashable]:
        """The owners."""
        return iter(self._held)

    @property
    def free_both_ways(self) -> list[int]:
        """A mask for each fibre."""
        if self._both_ways is None:
            self._both_ways = list(map(and_, self.free[::2], self.free[1::2]))
        return self._both_ways

    def copy(self) -> Occupancy:
        twin = self.snapshot()
        twin._held, twin._holders = self._held.copy(), self._holders.copy()
        return twin

    def snapshot(self, freeing: Iterable[Channel] = ()) -> Occupancy:
        """A copy that knows which channels are taken, but not by whom."""
        twin = copy.copy(self)
        twin.free, twin._beyond = self.free.copy(), self._beyond.copy()
        twin._held, twin._holders, twin.pools = {}, {}, self.pools.copy()
        twin.mark(freeing, free=True)
        return twin

    def free_with(self, channels: Iterable[Channel]) -> list[int]:
        """`free`, as it would be if these channels were free too."""
        masks = self.free.copy()
        for lane, slot in channels:
            wavelengths, arcs = self._lanes.get(lane, (0, ()))
            for arc in arcs if slot <= wavelengths else ():
                masks[arc] |= 1 << slot
        return masks

    def loads(self) -> list[int]:
        """For each arc, how many of its channels are taken."""
        return [mask.bit_count() for mask in self._taken_by_arc()]

    def last_slot(self) -> int:
        """The highest that is taken on any fibre, or 0."""
        return (max(self._taken_by_arc(), default=0) | 1).bit_length() - 1

    def _taken_by_arc(self) -> list[int]:
        masks = [0] * len(self.free)
        for wavelengths, arcs in self._lanes.values():
            for arc in arcs:
                masks[arc] = (2 << wavelengths) - 2 & ~self.free[arc]
        return masks

    def has(self, channel: Channel) -> bool:
        """Whether the plant has it."""
        if isinstance(channel[0], Pool):
            return self.pools.has(channel[0], channel[1])
        lane = self._lanes.get(channel[0])
        return lane is not None and channel[1] <= lane.wavelengths

    def is_free(self, channel: Channel) -> bool:
        lane, slot = channel
        if isinstance(lane, Pool):
            return self.pools.is_free(lane, slot)
        wavelengths, arcs = self._lanes.get(lane, (0, ()))
        if slot > wavelengths:
            return channel not in self._beyond
        return bool(self.free[arcs[0]] >> slot & 1)

    def holder(self, channel: Channel) -> Hashable | None:
        return self._holders.get(channel)

    def held_by(self, owner: Hashable) -> Set[Channel]:
        return self._held.get(owner, frozenset())

    def hold(self, owner: Hashable, channels: Iterable[Channel]) -> Channel | None:
        """Make `owner` hold exactly these. If one is another's, return it and change nothing."""
        before, after = self._held.get(owner, frozenset()), frozenset(channels)
        gained, lost = after - before, before - after
        if clashes := [channel for channel in gained if not self.is_free(channel)]:
            return min(clashes, key=in_order)
        self.mark(gained, free=False)
        self.mark(lost, free=True)
        self._holders.update(dict.fromkeys(gained, owner))
        for channel in lost:
            del self._holders[channel]
        if after:
            self._held[owner] = after
        else:
            self._held.pop(owner, None)
        return None

    def take(self, arcs: Iterable[int], run: int) -> None:
        """Take a run for nobody in particular, which is far quicker than `hold`."""
        free, self._both_ways = self.free, None
        for arc in arcs:
            free[arc] &= ~run
            if self._shared:
                free[arc ^ 1] = free[arc]

    def give_back(self, arcs: Iterable[int], run: int) -> None:
        """Undo a `take`."""
        free, self._both_ways = self.free, None
        for arc in arcs:
            free[arc] |= run
            if self._shared:
                free[arc ^ 1] = free[arc]

    def state(self) -> tuple[list[int], dict[Pool, int]]:
        """Equal to an earlier one if the same channels and regenerators are taken."""
        return self.free.copy(), self.pools.taken.copy()

    def saved(self) -> tuple[list[int], Pools]:
        return self.free.copy(), self.pools.copy()

    def restore(self, saved: tuple[list[int], Pools]) -> None:
        """Undo every `take`, `give_back` and `mark` since then. What was saved is used up."""
        self.free[:], self.pools = saved
        self._both_ways = None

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
        """Of the taken channels that the plant has. It is None where the holder is not known."""
        lanes = self._taken().items()
        taken = (Channel(lane, slot) for lane, mask in lanes for slot in each_wavelength(mask))
        return {each: self._holders.get(each) for each in taken if self.has(each)}

    def utilisation(self) -> float:
        total = sum(lane.wavelengths * len(lane.arcs) for lane in self._lanes.values())
        free = sum(mask.bit_count() for mask in self.free)
        return (total - free) / total if total else 0.0

    def _taken(self) -> dict[Lane, int]:
        taken = {
            lane: ((2 << wavelengths) - 2) & ~self.free[arcs[0]]
            for lane, (wavelengths, arcs) in self._lanes.items()
        }
        for lane, slot in self._beyond:
            taken[lane] = taken.get(lane, 0) | 1 << slot
        return taken

    def mark(self, channels: Iterable[Channel], free: bool) -> None:
        """Take or free these, for nobody in particular."""
        masks, self._both_ways = self.free, None
        for channel in channels:
            lane, slot = channel
            if isinstance(lane, Pool):
                self.pools.mark(lane, slot, free)
                continue
            wavelengths, arcs = self._lanes.get(lane, (0, ()))
            if slot > wavelengths:
                (self._beyond.discard if free else self._beyond.add)(channel)
                continue
            for arc in arcs:
                masks[arc] = masks[arc] | 1 << slot if free else masks[arc] & ~(1 << slot)


def in_order(channel: Channel) -> tuple[bool, Channel]:
    """A sort key. Regenerators come last, as their lanes do not compare with a fibre's."""
    return isinstance(channel[0], Pool), channel


def renamed_channel(channel: Channel, new_names: Mapping[str, str]) -> Channel:
    lane, slot = channel
    if isinstance(lane, str):
        return channel
    if isinstance(lane, Pool):
        return Channel(Pool(new_names.get(lane.node, lane.node)), slot)
    fibre, sender = lane
    return Channel((fibre, new_names.get(sender, sender)), slot)
