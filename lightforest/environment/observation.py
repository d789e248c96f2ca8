"""What a policy sees of a request and its candidates. Every number is between 0 and 1.

Saved policies depend on these numbers and on their order, so a change needs a new version of the
environment.
"""

import numpy as np
from numpy.typing import NDArray

from lightforest.environment.menu import Offer
from optical_model.draft import Draft
from optical_model.request import Request

Observation = NDArray[np.float32]
Masks = NDArray[np.bool_]

_OF_REQUEST, _OF_CANDIDATE = 3, 11  # how many numbers describe each
_ABSENT = (0.0,) * _OF_CANDIDATE


def size(actions: int) -> int:
    return _OF_REQUEST + actions * _OF_CANDIDATE


def observe(offer: Offer) -> tuple[Observation, Masks]:
    request, graph = offer.request, offer.request.network.graph
    capacities = graph.stored.get("slots by arc")
    if capacities is None:
        capacities = [fibre.wavelengths for fibre in graph.fibres for _ in range(2)]
        graph.stored["slots by arc"] = capacities
    gbps = request.limits.gbps or 0
    numbers = [
        len(request.destinations) / (len(graph.names) - 1),
        gbps / (gbps + 100),
        1 - sum(map(int.bit_count, request.free)) / (sum(capacities) or 1),
    ]
    forests = [each[0].trees if each else [] for each in offer.candidates]
    least = min([_spectrum(trees) for trees in forests if trees], default=0)
    for trees in forests:
        numbers += _describe(request, capacities, trees, least) if trees else _ABSENT
    return np.array(numbers, np.float32), np.array(offer.masks())


def _spectrum(trees: list[Draft]) -> int:
    """Slots times fibres."""
    total = 0
    for tree in trees:
        total += len(tree.links) * tree.signal.slots
    return total


def _describe(
    request: Request, capacities: list[int], trees: list[Draft], least_spectrum: int
) -> tuple[float, ...]:
    free = request.free
    fullness: list[float] = []  # of each hop
    free_neighbours, taps, first_slot, room = 0, 0, 0.0, 1.0
    for tree in trees:
        neighbours = 1 << (tree.wavelength - 1) | 1 << (tree.wavelength + tree.signal.slots)
        free_on_all = -1
        for arc in tree.arcs():
            mask, capacity = free[arc], capacities[arc]
            fullness.append(1 - mask.bit_count() / capacity)
            free_neighbours += (mask & neighbours).bit_count()
            free_on_all &= mask
        taps += len(tree.taps)
        first_slot = max(first_slot, tree.wavelength / capacity)
        room = min(room, free_on_all.bit_count() / capacity)
    hops, spectrum = len(fullness), _spectrum(trees)
    slots = spectrum / hops
    return (
        1.0,
        least_spectrum / spectrum,
        hops / (hops + 4),  # these three have no upper bound to be a share of
        slots / (slots + 4),
        len(trees) / (len(trees) + 4),
        first_slot,
        sum(fullness) / hops,
        max(fullness),
        1 - free_neighbours / (2 * hops),
        room,
        taps / (request.limits.legs * len(request.destinations)),
    )
