"""The candidate forests of a request, and what an action makes of them."""

import operator
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from optical_model import Blocked, InvalidInput
from optical_model.algorithms import Solution, ksp_ff
from optical_model.algorithms.ksp_regenerated import regenerated_candidates
from optical_model.refusals import Reasons
from optical_model.request import Request
from optical_model.routing import answer, find_algorithm, require_able

Candidate = tuple[Solution, Reasons]  # its trees, and why some destinations have only one leg

_BY_HOPS = {"ksp-ff": False, "ksp-ff-hops": True}
_TREE_ALGORITHMS = ("hslt-plus", "hslt", "member-only", "reroute-to-source")


class Offer(NamedTuple):
    request: Request
    candidates: list[Candidate | None]  # one for each action
    baseline: str  # the first algorithm that was asked

    def masks(self) -> list[bool]:
        """If there is no candidate, the first action is allowed, since a learner needs one."""
        masks = [each is not None for each in self.candidates]
        masks[0] |= not any(masks)
        return masks

    def take(self, action: Any) -> Candidate:
        """Raises Blocked if the action has no candidate."""
        if chosen := self.candidates[_index(action, len(self.candidates))]:
            return chosen
        if any(self.candidates):
            lack = self.request.no_spectrum("for the masked action that was chosen")
            raise self.request.blocked(otherwise=lack)
        return answer(self.request, self.baseline)  # which raises, with its own reasons


@dataclass(frozen=True)
class Menu:
    """Where candidates come from. The environment and a policy's algorithm both ask here."""

    algorithms: tuple[str, ...]
    of_paths: bool  # whether plain unicast gets the first algorithm's paths in place of forests
    paths: int | None  # by default it is the request's

    @staticmethod
    def of(candidates: str | Iterable[str], paths: int | None) -> "Menu":
        if isinstance(candidates, str) and candidates in _BY_HOPS:
            return Menu((candidates, *_TREE_ALGORITHMS), True, paths)
        is_list = isinstance(candidates, Iterable) and not isinstance(candidates, str)
        if not is_list or not (names := tuple(candidates)):
            raise InvalidInput(
                "candidates must be 'ksp-ff', 'ksp-ff-hops' or a list of algorithms, "
                f"not {candidates!r:.60}"
            )
        for name in names:
            find_algorithm(name)
        return Menu(names, False, paths)

    def actions(self, request: Request) -> int:
        if self.of_paths:
            return self.paths or request.limits.paths or ksp_ff.DEFAULT_PATHS
        return len(self.algorithms)

    def baseline(self, request: Request) -> str:
        """The first that can honour the request's limits. Raises InvalidInput if none can."""
        names = self.algorithms[: self.actions(request)]
        for name in names:
            with suppress(InvalidInput):
                self._put_to(name, request)
                return name
        raise InvalidInput(f"none of the candidates can honour these limits: {', '.join(names)}")

    def offer(self, request: Request) -> Offer:
        baseline, actions = self.baseline(request), self.actions(request)
        asked = self._put_to(baseline, request)
        is_plain_unicast = len(request.destinations) == 1 and not request.limits.protection
        found: list[Candidate | None]
        if self.of_paths and is_plain_unicast and baseline in _BY_HOPS:
            asked.require_known_figures()
            drafts = ksp_ff.candidates(asked, _BY_HOPS[baseline])
            found = [(Solution([each]), {}) if each else None for each in drafts]
            if asked.may_regenerate and not any(found):
                solutions = regenerated_candidates(asked, _BY_HOPS[baseline])
                found = [(each, {}) if each else None for each in solutions]
        else:
            found = [self._forest(name, request) for name in self.algorithms[:actions]]
        return Offer(asked, found + [None] * (actions - len(found)), baseline)

    def _forest(self, algorithm: str, request: Request) -> Candidate | None:
        try:
            asked = self._put_to(algorithm, request)
        except InvalidInput:
            return None
        with suppress(Blocked):
            return answer(asked, algorithm)
        return None

    def _put_to(self, algorithm: str, request: Request) -> Request:
        """With the number of paths that it takes. Raises InvalidInput if it cannot serve."""
        stores_paths = find_algorithm(algorithm).stored_paths
        paths = (self.paths or request.limits.paths) if stores_paths else None
        if paths != request.limits.paths:
            request = request._replace(limits=replace(request.limits, paths=paths))
        require_able(algorithm, request)
        return request


def _index(action: Any, actions: int) -> int:
    with suppress(TypeError):
        if 0 <= (index := operator.index(action)) < actions:
            return index
    raise InvalidInput(f"an action is a whole number from 0 to {actions - 1}, not {action!r:.60}")
