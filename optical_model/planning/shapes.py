"""The routes that a protected demand may take in a plan.

Two legs cannot be grown by price one after the other, as the first may leave no room for the
second. So each such demand has a few shapes, from which the plan chooses.
"""

import random

from optical_model.draft import Draft
from optical_model.errors import Blocked
from optical_model.protection.legs import Legs
from optical_model.protection.reasons import require_protection, why_unprotected
from optical_model.request import Request
from optical_model.routing import ALGORITHMS, solve_protected

_MOST_TRIES = 24  # for further shapes


class Shapes:
    """All protect the same destinations. Raises Blocked if the demand cannot be served alone."""

    def __init__(self, request: Request) -> None:
        try:
            legs, _ = solve_protected(request, ALGORITHMS["hslt"])
        except Blocked:
            legs, _ = solve_protected(request, ALGORITHMS["hslt-plus"])
        self.why_unprotected = why_unprotected(legs)
        require_protection(request, self.why_unprotected)
        self.known: list[list[Draft]] = []
        self._request, self._unprotected = request, legs.with_paths(1)
        self._without: list[set[int]] = []  # for each shape, the fibres that it was denied
        self._seen: set[frozenset[frozenset[int]]] = set()
        self._tries = 0
        self._add(legs, set())

    def try_another(self, rng: random.Random) -> None:
        """The best one first, and then each without a fibre of an earlier one."""
        self._tries += 1
        if self._tries > _MOST_TRIES:
            return
        at = rng.randrange(len(self.known))
        fibres = [fibre for draft in self.known[at] for fibre in draft.links]
        without = self._without[at] | {rng.choice(fibres)} if self._tries > 1 else set()
        network = self._request.network.snapshot()
        for fibre in without:
            network.occupancy.free[2 * fibre] = network.occupancy.free[2 * fibre + 1] = 0
        try:
            legs, _ = solve_protected(
                self._request._replace(network=network), ALGORITHMS["hslt-plus"]
            )
        except Blocked:
            return
        if legs.with_paths(1) == self._unprotected:
            self._add(legs, without)

    def _add(self, legs: Legs, without: set[int]) -> None:
        arcs = frozenset(frozenset(draft.arcs()) for draft in legs.all_drafts)
        if arcs not in self._seen:
            self._seen.add(arcs)
            self._without.append(without)
            self.known.append(legs.all_drafts)
            for draft in legs.all_drafts:
                draft.forget_search()
