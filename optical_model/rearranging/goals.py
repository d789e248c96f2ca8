"""The light that room can be made for: a new session's, a moved one's, or a grown one's."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial

from optical_model.assignment.holders import Place, trees_of
from optical_model.bulk import Light
from optical_model.demand import BEST_EFFORT, Demand
from optical_model.diagnosis import NoDiagnosis
from optical_model.errors import Blocked
from optical_model.light.forest import LightForest, of_legs, with_limits
from optical_model.network import OpticalNetwork
from optical_model.refusals import Reason, Reasons
from optical_model.request import DEFAULT_TIME_LIMIT, Pause, Request
from optical_model.reshape import reshape_to
from optical_model.routing import ALGORITHMS, answer, forest_of

MOVER = "hslt-plus"  # routes the sessions that move, as it finds a way wherever one is free
_TAKE_ANY_ROUTE = (MOVER, "exact")


class Goal:
    """A new session. Its `request` says whom a priced search must reach."""

    may_retune = True  # whether all its trees are new, and so may take any run

    def __init__(
        self,
        network: OpticalNetwork,
        demand: Demand,
        algorithm: str,
        pause: Pause,
        time_limit: float = DEFAULT_TIME_LIMIT,
    ) -> None:
        request = Request.of(network, demand, time_limit, pause)
        self.request, self._algorithm = request._replace(diagnosed_by=NoDiagnosis), algorithm
        # Otherwise a priced search's trees only show whom to move, and the algorithm routes it.
        self.may_adopt = algorithm in _TAKE_ANY_ROUTE and not demand.limits.protection

    def attempt(self) -> Light | None:
        """Its light on the network as that is now."""
        try:
            solution, why = answer(self.request, self._algorithm)
        except Blocked:
            return None
        forest = partial(forest_of, self._algorithm, self.request, solution, why)
        return Light.of_drafts(solution.trees, forest)

    def adopt(self, place: Place) -> Light:
        return Light.of_drafts(
            place, lambda: self.request.forest(self._algorithm, [trees_of(place)])
        )


class Moved(Goal):
    """A lit session on other channels, with all that it has now."""

    def __init__(self, network: OpticalNetwork, old: LightForest, pause: Pause) -> None:
        super().__init__(network, *rerouting(old), pause)
        self._old = old

    def attempt(self) -> Light | None:
        light, old = super().attempt(), self._old
        if light is None or (old.backup and not old.protected <= light.forest.protected):
            return None
        return self._as_old(light)

    def adopt(self, place: Place) -> Light:
        return self._as_old(super().adopt(place))

    def _as_old(self, light: Light) -> Light:
        return Light(light.runs, lambda: in_place_of(self._old, light.forest), light.regenerators)


class Grown(Goal):
    """A lit session that also serves those who are `wanting` now, and all who are `needed`."""

    may_retune = False

    def __init__(
        self,
        network: OpticalNetwork,
        forest: LightForest,
        demand: Demand,
        needed: Collection[str],
        wanting: Collection[str],
        pause: Pause,
    ) -> None:
        super().__init__(network, Demand(demand.source, wanting, demand.limits), MOVER, pause)
        self.may_adopt = False
        self._network, self._forest, self._demand, self._needed = network, forest, demand, needed

    def attempt(self) -> Light | None:
        network = self._network
        grown, dark = reshape_to(network, self._forest, self._demand, pause=self.request.pause)
        return None if lacking(grown, dark, self._needed) else Light.of(network, grown)


def rerouting(old: LightForest) -> tuple[Demand, str]:
    """The demand and the algorithm for a move. A fault may have left someone with one leg."""
    own, limits = ALGORITHMS.get(old.algorithm), old.limits
    algorithm = old.algorithm if own and own.is_plugin else MOVER
    if limits.protection:
        limits = replace(limits, protection=BEST_EFFORT)
    if limits.paths and algorithm == MOVER:
        limits = replace(limits, paths=None)
    return Demand(old.source, old.served, limits), algorithm


def in_place_of(old: LightForest, fresh: LightForest) -> LightForest:
    proven = None if old.proven is None else False
    legs = [replace(leg, algorithm=old.algorithm, hierarchy=old.hierarchy) for leg in fresh.legs]
    return with_limits(of_legs(legs, proven=proven), old.limits)


def lacking(forest: LightForest, dark: Reasons, needed: Collection[str]) -> dict[str, Reason]:
    return {name: why for name, why in {**forest.unmet, **dark}.items() if name in needed}
