"""The prices of a flexible grid under traffic. The .pxd file beside this gives its C types.

A run of n slots costs n (1 + 3u²) on an arc whose share u is in use. It costs more for each of its
two neighbouring slots that is free, since a snug fit leaves no splinter, and for each adjoining arc
on which the same run is free, since a longer path could have used both. A higher run costs a
little more.
"""

from optical_model.assignment.branches import BranchSearch, Kind, Market, kind_of
from optical_model.assignment.first_fit import Room
from optical_model.draft import Draft
from optical_model.request import Request
from optical_model.search.heap import floats, ints

# Tuned for unicast on nobel-us, polska and dfn-gwin.
_CROWDING = 3.0
_LOOSE = 1.5  # for each free slot beside the run
_ONWARD = 1.0  # for each of its slots, if it is free on all the adjoining arcs
_HEIGHT = 0.02  # for each slot below it

# Setting a search up costs more than a request, so a few are kept. One is taken out while it
# works, so that threads never share it.
_MOST_IDLE = 4
_idle: dict[Kind, tuple[BranchSearch, "Spectrum"]] = {}


def elastic_trees(request: Request, room: Room, wanted: set[int]) -> list[Draft]:
    """Trees for as many as can be served. Those leave `wanted`, and the trees' slots the `room`."""
    kind = kind_of(request)
    kept = _idle.pop(kind, None)
    search, spectrum = kept or (BranchSearch(kind), Spectrum(kind))
    spectrum.enter(room)
    drafts = search.cover(request, spectrum, wanted)
    if len(_idle) >= _MOST_IDLE:
        _idle.clear()
    _idle[kind] = search, spectrum
    return drafts


class Spectrum(Market):
    def __init__(self, kind: Kind) -> None:
        graph = kind.graph
        super().__init__(2 * len(graph.fibres), kind.plant.grid.slots or 0, _HEIGHT)
        self._nodes = len(graph.names)
        self._length = floats(self.arcs)  # in mean fibres, by the request's metric
        mean_km = sum(graph.km) / max(1, len(graph.km))
        for arc in range(self.arcs):
            self._length[arc] = graph.km[arc >> 1] / mean_km if kind.by_km and mean_km else 1.0
        self._masks: list[int | None] = [None] * self.arcs  # as last seen
        # Slot by slot, for each arc: how many slots are free from there on.
        self._run = ints((self.slots + 2) * self.arcs)
        self._tail, self._works = ints(self.arcs), ints(len(graph.fibres))
        self._onward = floats(self.arcs)  # the price of one adjoining arc
        for tail, neighbours in enumerate(graph.adjacent):
            for head, fibre in neighbours:
                arc = 2 * fibre + (tail > head)
                self._tail[arc], self._works[arc >> 1] = tail, 1
                self._onward[arc] = _ONWARD / max(
                    1, len(neighbours) + len(graph.adjacent[head]) - 2
                )
        self._inputs, self._outputs = ints(self._nodes), ints(self._nodes)  # where a run is free

    def enter(self, room: Room) -> None:
        self._room = room
        self._seen: list[int] | None = None  # a room makes a new list whenever it changes

    def take(self, draft: Draft) -> None:
        self._room.take(draft)

    def refresh(self) -> None:
        """Bring the runs and loads up to date. Few arcs change from one request to the next."""
        free = self._room.free
        if free is self._seen:
            return
        self._seen = free
        for arc in range(self.arcs):
            mask = free[arc] if self._works[arc >> 1] else 0
            if mask is self._masks[arc]:
                continue
            self._masks[arc] = mask
            bits = mask.to_bytes(self.slots // 8 + 1, "little")
            run = used = 0
            for slot in range(self.slots, 0, -1):
                byte = bits[slot >> 3]
                run = run + 1 if byte >> (slot & 7) & 1 else 0
                used += run == 0
                self._run[slot * self.arcs + arc] = run
            share = float(used) / self.slots
            self.load[arc] = self._length[arc] * (1 + _CROWDING * share * share)

    def price(self, first: int, width: int) -> bool:
        """Price a run on every arc, unless it is snug on none. Returns whether it was."""
        base, snug = first * self.arcs, False
        for node in range(self._nodes):
            self._inputs[node] = self._outputs[node] = 0
        for arc in range(self.arcs):
            run = self._run[base + arc]
            if run >= width:
                self._outputs[self._tail[arc]] += 1
                self._inputs[self._tail[arc ^ 1]] += 1
                snug = snug or run == width or self._run[base - self.arcs + arc] == 0
        for arc in range(self.arcs if snug else 0):
            run = self._run[base + arc]
            if run < width:
                self.prices[arc] = self.infinite
                continue
            loose = (self._run[base - self.arcs + arc] > 0) + (run > width)
            onward = self._inputs[self._tail[arc]] + self._outputs[self._tail[arc ^ 1]]
            if self._run[base + (arc ^ 1)] >= width:  # the way back was counted at both ends
                onward -= 2
            self.prices[arc] = (
                width * (self.load[arc] + self._onward[arc] * onward) + _LOOSE * loose
            )
        return snug
