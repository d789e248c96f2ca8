"""Wavelengths for trees that have been routed already."""

from optical_model.draft import Draft
from optical_model.request import Request
from optical_model.spectrum.masks import each_wavelength


def first_fit(request: Request, drafts: list[Draft]) -> None:
    """Give each tree that lacks one the lowest wavelength free on all its fibres.

    The trees of one session take different wavelengths.
    """
    free = request.free
    taken = sum(1 << draft.wavelength for draft in drafts if draft.wavelength)
    unserved: list[int] = []
    for draft in drafts:
        if draft.wavelength:
            continue
        mask = ~taken
        for arc in draft.arcs():
            mask &= free[arc]
        if mask:
            draft.wavelength = next(each_wavelength(mask))
            taken |= 1 << draft.wavelength
        else:
            unserved += draft.taps
    if unserved:
        raise request.blocked(unserved, "no wavelength is free along its light-tree")
