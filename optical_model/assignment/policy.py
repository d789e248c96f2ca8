"""A user's own choice of wavelengths or slots, for trees that are routed already."""

from collections.abc import Callable

from optical_model.draft import Draft
from optical_model.errors import InvalidForest
from optical_model.light.tree import LightTree
from optical_model.network import OpticalNetwork
from optical_model.quantities import plain

SlotPolicy = Callable[[list[int], LightTree, OpticalNetwork], int]


def apply_policy(policy: SlotPolicy, drafts: list[Draft]) -> None:
    """Each tree keeps its place until its turn, so none is left without one."""
    for draft in drafts:
        network, free = draft.request.network, draft.free_slots(beside=drafts)
        tree = draft.finish([each for each in drafts if each.leg == draft.leg])
        chosen = plain(policy(free.copy(), tree, network))
        if type(chosen) is not int or chosen not in free:
            unit = network.grid.unit
            raise InvalidForest(f"it must choose a free {unit}, and {chosen!r:.60} was not offered")
        draft.wavelength = chosen
