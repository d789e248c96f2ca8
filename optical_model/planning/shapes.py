"""The routes that a demand may take in a plan, if it is protected or needs regenerators.

Two legs cannot be grown by price one after the other, as the first may leave no room for the
second. Nor does the search by price regenerate. So each such demand has a few shapes, from which
the plan chooses.
"""

import random
from contextlib import suppress
from typing import NamedTuple

from optical_model.draft import Draft
from optical_model.errors import Blocked
from optical_model.grafting import Legs, by_leg, finished
from optical_model.request import Request
from optical_model.routing import ALGORITHMS
from optical_model.solving import solve
from optical_model.spectrum.pools import Spare
from optical_model.unprotected import require_protection, why_unprotected, without_traffic

_MOST = 24  # shapes; after so many tries a new one is rare, and replaces an old one
_RARELY = 0.02
_IN_PARTS = 0.4  # the chance that the destinations are routed in two groups


class Shape(NamedTuple):
    branches: list[Draft]  # of both legs; each may take a wavelength of its own
    without: frozenset[int]  # the fibres that it was denied


class Shapes:
    """All protect the same destinations. Raises Blocked if the demand cannot be served alone."""

    def __init__(self, request: Request) -> None:
        legs = _first_legs(request)
        self.why_unprotected = why_unprotected(legs)
        require_protection(request, self.why_unprotected)
        self._request, self._unprotected = request, set(legs.unprotected())
        self.known = [Shape(self._branches([legs]), frozenset())]
        self._most_regenerators = legs.regenerators
        self._tries = 0

    def keep_to(self, pools: Spare) -> None:
        """These are its own regenerators, which include those of its first shape."""
        self._request = self._request._replace(pools=pools)

    @property
    def protected(self) -> tuple[int, ...]:
        asked = self._request.destinations if self._request.limits.protection else ()
        return tuple(node for node in asked if node not in self._unprotected)

    def try_another(self, rng: random.Random) -> None:
        """The best one first, and then each without a fibre of an earlier one, or in parts."""
        self._tries += 1
        if self._tries > _MOST and rng.random() > _RARELY:
            return
        branches, without = rng.choice(self.known)
        groups = [self._request.destinations]
        may_part = len(groups[0]) > 1 and not self._request.may_regenerate
        if self._tries > 1 and may_part and rng.random() < _IN_PARTS:
            mixed, at = rng.sample(groups[0], len(groups[0])), rng.randrange(1, len(groups[0]))
            groups = [tuple(mixed[:at]), tuple(mixed[at:])]
        elif self._tries > 1:
            without |= {rng.choice([fibre for draft in branches for fibre in draft.links])}
        found = self._route(groups, without)
        if not found or _arcs(found) in [_arcs(shape.branches) for shape in self.known]:
            return
        if len(self.known) == _MOST:
            del self.known[rng.randrange(2, _MOST)]
        self.known.append(Shape(found, without))

    def _route(self, groups: list[tuple[int, ...]], without: frozenset[int]) -> list[Draft]:
        network = self._request.network.snapshot()
        for fibre in without:
            network.occupancy.free[2 * fibre] = network.occupancy.free[2 * fibre + 1] = 0
        requests = (self._request._replace(network=network, destinations=each) for each in groups)
        try:
            parts = [_legs(each, "hslt-plus") for each in requests]
        except Blocked:
            return []
        unprotected = {node for legs in parts for node in legs.unprotected()}
        is_as_good = unprotected == self._unprotected and all(
            legs.regenerators <= self._most_regenerators for legs in parts
        )
        return self._branches(parts) if is_as_good else []

    def _branches(self, parts: list[Legs]) -> list[Draft]:
        if self._request.may_regenerate:  # a branch would lose its parent
            return [draft for legs in parts for draft in legs.all_drafts]
        branches = []
        for tree in (draft for legs in parts for draft in legs.all_drafts):
            by_first_fibre: dict[int, Draft] = {}
            for node, fibre in tree.taps.items():
                path = tree.path_to(fibre)
                branch = by_first_fibre.setdefault(path[0][2], Draft(self._request))
                if new := [step for step in path if step[2] not in branch.links]:
                    branch.attach(new, set())
                branch.taps[node] = fibre
            for branch in by_first_fibre.values():
                branch.leg, branch.signal = tree.leg, branch.narrowest() or tree.signal
                branches.append(branch)
        return branches


def _first_legs(request: Request) -> Legs:
    """By the quicker algorithm, unless it leaves out someone who could have two paths."""
    if request.may_regenerate:  # the quicker one is not sparing with regenerators
        return _legs(request, "hslt-plus")
    with suppress(Blocked):
        legs = _legs(request, "hslt")
        if not any(without_traffic(request).first_of_two(node) for node in legs.with_paths(1)):
            return legs
    return _legs(request, "hslt-plus")


def _legs(request: Request, algorithm: str) -> Legs:
    drafts = solve(request, ALGORITHMS[algorithm]).trees
    return Legs(request, request.free, finished(by_leg(request, drafts)))


def _arcs(branches: list[Draft]) -> list[list[int]]:
    return sorted(sorted(draft.arcs()) for draft in branches)
