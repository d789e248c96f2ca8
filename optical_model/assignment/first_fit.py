"""Modes and wavelengths for trees that have been routed already."""

from optical_model.draft import Draft
from optical_model.errors import Blocked
from optical_model.refusals import Reason
from optical_model.request import Request
from optical_model.spectrum.masks import lowest, run_of, starts, take


class Room:
    """What is free for the further trees of one session.

    On a fixed grid they take different wavelengths. On a flexible one they need only not overlap.
    """

    def __init__(self, request: Request, free: list[int]) -> None:
        self.free = free  # by arc; the list that was given is never changed
        self._grid = request.network.plant.grid
        self._others = -1  # the wavelengths that no tree has

    def lowest(self, arcs: list[int], slots: int) -> int:
        """The first slot of the lowest run that is free on all these arcs, or 0."""
        mask, free = self._others, self.free
        for arc in arcs:
            mask &= free[arc]
        return lowest(starts(mask, slots))

    def take(self, draft: Draft) -> None:
        run = run_of(draft.wavelength, draft.signal.slots)
        if self._grid.flexible:
            self.free = self.free.copy()
            take(self.free, draft.arcs(), run, self._grid.fibre_pairs)
        else:
            self._others &= ~run


def first_fit(request: Request, drafts: list[Draft]) -> None:
    """Give each tree that lacks them the narrowest mode, and the lowest run free on all of it."""
    flexible = request.network.plant.grid.flexible
    placed, waiting, without_mode = [], [], []
    for draft in drafts:
        if draft.wavelength:
            placed.append(draft)
        else:
            waiting.append(draft)
        if flexible and not draft.signal.mode:
            without_mode.append(draft)
    if without_mode:
        _choose_modes(request, without_mode)
    if not waiting:
        return
    room = Room(request, request.free)
    for draft in placed:
        room.take(draft)
    unserved: dict[int, Draft] = {}
    for draft in waiting:
        draft.wavelength = room.lowest(draft.arcs(), draft.signal.slots)
        if draft.wavelength:
            room.take(draft)
        else:
            unserved |= dict.fromkeys(draft.taps, draft)
    if unserved:
        raise Blocked(_crowded_out(request, unserved))


def _crowded_out(request: Request, trees: dict[int, Draft]) -> dict[str, Reason]:
    names, diagnosis = request.network.graph.names, request.diagnosis()
    lack = request.no_spectrum("along its light-tree")
    return {
        names[node]: diagnosis.reason(node, lack, trees[node].arcs(), trees[node].signal.slots)
        for node in sorted(trees)
    }


def first_fit_legs(request: Request, legs: list[list[Draft]]) -> bool:
    """Move each leg's trees to the lowest runs. If one finds none, nothing moves."""
    grid, free, places = request.network.grid, request.free.copy(), []
    for drafts in legs:
        at_source = Room(request, free)
        for draft in drafts:
            room = Room(request, free) if grid.flexible or draft.parent else at_source
            placed = draft.at(room.lowest(draft.arcs(), draft.signal.slots))
            if not placed.wavelength:
                return False
            room.take(placed)
            take(
                free, draft.arcs(), run_of(placed.wavelength, draft.signal.slots), grid.fibre_pairs
            )
            places.append((draft, placed.wavelength))
    for draft, first in places:
        draft.wavelength = first
    return True


class TooFar(Blocked):
    """No mode can be decoded at the end of the route that was chosen."""


def _choose_modes(request: Request, drafts: list[Draft]) -> None:
    too_far: list[int] = []
    for draft in drafts:
        if signal := draft.narrowest():
            draft.signal = signal
        else:
            too_far += [node for node in draft.taps if not draft.narrowest([node])] or draft.taps
    if too_far:
        raise TooFar(request.reasons(too_far, request.no_mode("along its light-tree")))
