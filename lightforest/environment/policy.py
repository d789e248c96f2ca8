"""A policy as an algorithm, for simulations, the controller and the lab."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from lightforest.environment.menu import Menu
from lightforest.environment.observation import Masks, Observation, observe
from optical_model import ALGORITHMS, Algorithm, Blocked, InvalidInput, Limits
from optical_model.algorithms import Solution
from optical_model.assignment.first_fit import TooFar
from optical_model.grafting import Legs, by_leg, finished
from optical_model.request import Request

Policy = Callable[[Observation, Masks], Any]


def as_algorithm(
    policy: Policy, candidates: str | Iterable[str] = "ksp-ff", paths: int | None = None
) -> Algorithm:
    """An algorithm that lets a policy choose, with the environment's candidates and observation.

    Parameters
    ----------
    policy : callable
        It is called as ``policy(observation, masks)`` once for each request, and returns an
        action. A masked action blocks the request.
    candidates : str or list of str
        As it was given to the environment.
    paths : int, optional
        The ``paths`` of the environment's limits. By default it is that of each request.

    Raises
    ------
    InvalidInput
        If the policy cannot be called, or a candidate is unknown.

    Examples
    --------
    >>> import networkx as nx
    >>> from optical_model import ALGORITHMS, OpticalNetwork, route
    >>> ALGORITHMS["detour"] = as_algorithm(lambda observation, masks: masks.nonzero()[0][-1])
    >>> route(OpticalNetwork.from_graph(nx.cycle_graph(5)), "0", ["1"], "detour").cost
    4
    >>> del ALGORITHMS["detour"]
    """
    if not callable(policy):
        raise InvalidInput(f"a policy is a function of observation and masks, not {policy!r:.60}")
    menu = Menu.of(candidates, Limits(paths=paths).paths)
    sources = [ALGORITHMS[name] for name in menu.algorithms]
    chooser = _Chooser(policy, menu, any(each.hierarchy for each in sources))
    return Algorithm(
        chooser.solve,
        reach_limit=any(each.reach_limit for each in sources),
        km_metric=any(each.km_metric for each in sources),
        hierarchy=chooser.hierarchy,
        slow=True,
        flexible_grid=any(each.flexible_grid for each in sources),
        stored_paths=any(each.stored_paths for each in sources),
        both_legs=chooser.both_legs,
        regenerated=chooser.solve,  # its candidates come with their regenerators
    )


@dataclass(frozen=True, eq=False)
class _Chooser:
    policy: Policy
    menu: Menu
    hierarchy: bool

    def solve(self, request: Request) -> Solution:
        offer = self.menu.offer(request)
        try:
            return offer.take(self.policy(*observe(offer)))[0]
        except TooFar as blocked:  # the router would answer that by asking the policy again
            raise Blocked(blocked.reasons) from None

    def both_legs(self, request: Request) -> tuple[Legs, bool | None]:
        trees, proven = self.solve(request)
        return Legs(request, request.free, finished(by_leg(request, trees)), self.hierarchy), proven
