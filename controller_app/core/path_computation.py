"""Finds the forest for a request. A search that may be long works while the writer lock is free."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import replace

from controller_app.core.errors import StillHeldDown
from controller_app.core.pacing import Pacer, Turns
from controller_app.core.provisioning import Provisioning
from controller_app.core.sessions.session import SessionRequest
from optical_model import Blocked, Demand, InvalidForest, LightForest, Limits, OpticalNetwork
from optical_model.explicit_route import Document, read_forest
from optical_model.light.forest import with_limits
from optical_model.routing import find_algorithm, route_demand
from optical_model.validation import check_forest

Router = Callable[[OpticalNetwork, Demand, str, float], LightForest]  # as `route_demand`
Check = Callable[[SessionRequest], object]  # raises, under the lock, if it cannot be lit

_SOLVES = 3  # for one request, if the network changes each time before the answer comes
_PLUGIN_SOLVES = 50  # since no other algorithm may answer in a plug-in's name


class PathComputation:
    """`writing` takes the writer lock."""

    def __init__(
        self,
        provisioning: Provisioning,
        writing: Callable[[], AbstractContextManager[None]],
        route_slowly: Router,
        time_limit: float,
    ) -> None:
        self._provisioning = provisioning
        self._writing = writing
        self._route_slowly = route_slowly
        self._time_limit = time_limit
        self._turns: defaultdict[str, Turns] = defaultdict(Turns)

    def plan(self, request: SessionRequest, check: Check) -> LightForest:
        """The forest that this request would get now, or after waiting for channels to rest."""
        try:
            with self._writing():
                check(request)
                if not _is_slow(request):
                    return self._route(self._router(request), self._provisioning.network, request)
                snapshot = self._provisioning.network.snapshot()
            return self._route(self._router(request), snapshot, request)
        except StillHeldDown as held:
            assert held.forest
            return held.forest

    @contextmanager
    def forest_for(self, request: SessionRequest, check: Check) -> Iterator[LightForest]:
        """A forest that fits the network. The block runs under the writer lock, so it stays so."""
        slow = _is_slow(request)
        forest = None
        # Slow requests queue among themselves, or they would all pick the same channels.
        with self._turns[request.algorithm].take() if slow else nullcontext():
            for attempt in itertools.count():
                with self._writing():
                    check(request)
                    network = self._provisioning.network
                    if not slow:
                        forest = self._route(self._router(request), network, request)
                    elif forest and not still_fits(network, forest, request.demand.limits):
                        forest = self._instead_of(forest, request, attempt)
                    if forest:
                        yield network.renumbered(forest)
                        return
                    snapshot = network.snapshot()
                # The lock is free meanwhile, so the answer must be checked when it comes.
                forest = self._route(self._router(request), snapshot, request)

    def _instead_of(
        self, stale: LightForest, request: SessionRequest, solves: int
    ) -> LightForest | None:
        """What follows an answer that came too late. None asks the algorithm again."""
        if not find_algorithm(request.algorithm).is_plugin:
            return self._hurry(request, stale) if solves == _SOLVES else None
        if solves == _PLUGIN_SOLVES:
            why = f"the network changed each time before {request.algorithm} had answered"
            raise Blocked(dict.fromkeys(request.demand.destinations, why))
        return None

    def _hurry(self, request: SessionRequest, stale: LightForest) -> LightForest:
        """Route under the lock, within a step budget, when slower answers keep coming too late."""
        network = self._provisioning.network
        if not find_algorithm(request.algorithm).slow:
            return self._route(_route_here, network, request)
        limits = replace(request.demand.limits, paths=None)  # hslt-plus would refuse a number
        quick = replace(
            request, demand=replace(request.demand, limits=limits), algorithm="hslt-plus"
        )
        forest = self._route(_route_here, network, quick)
        proven = None if stale.proven is None else False
        return replace(with_limits(forest, stale.limits), algorithm=stale.algorithm, proven=proven)

    def _router(self, request: SessionRequest) -> Router:
        if request.forest is not None:
            return _as_given(request.forest)
        return self._route_slowly if _runs_apart(request.algorithm) else _route_here

    def _route(
        self, router: Router, network: OpticalNetwork, request: SessionRequest
    ) -> LightForest:
        """Raises StillHeldDown if only channels that rest, or that moves hold, are in the way."""
        remote = request.remote_demand
        if router is not _route_here:
            # Checking the answer needs each mode's reach, and has no pauses to work that out in.
            remote.limits.on(network.plant).signals(network.plant, Pacer())
        try:
            return router(network, remote, request.algorithm, self._time_limit)
        except Blocked as blocked:
            # The lock may be free, so all is read before a solver is waited for.
            now = self._provisioning.network
            prospects = [now.snapshot(freeing=each) for each in self._provisioning.coming_free()]
            if now.occupancy.state() != network.occupancy.state():
                prospects.insert(0, now.snapshot())
            for later in prospects:
                with suppress(Blocked):
                    forest = router(later, remote, request.algorithm, self._time_limit)
                    break
            else:
                raise
            raise StillHeldDown(blocked.refusals, self._provisioning.patience(), forest) from None


def _runs_apart(name: str) -> bool:
    """Nothing says that a plug-in's code ever pauses for the event loop."""
    algorithm = find_algorithm(name)
    return algorithm.slow or algorithm.is_plugin


def _is_slow(request: SessionRequest) -> bool:
    """Whatever the algorithm, two legs can take long to find."""
    if request.forest is not None:
        return False
    return _runs_apart(request.algorithm) or bool(request.demand.limits.protection)


def _route_here(
    network: OpticalNetwork, demand: Demand, algorithm: str, time_limit: float
) -> LightForest:
    return route_demand(network, demand, algorithm, time_limit, Pacer())


def _as_given(document: Document) -> Router:
    """For use under the lock. A request that brings its forest gets that one or none."""

    def as_given(network: OpticalNetwork, demand: Demand, algorithm: str, _: float) -> LightForest:
        forest = read_forest(network, demand, document, algorithm)
        network.require_room(forest)
        return forest

    return as_given


def still_fits(network: OpticalNetwork, forest: LightForest, limits: Limits) -> bool:
    """Channels may have been taken while the solver worked, and lengths or splitters changed.

    A forest that fits may still need other numbers for its regenerators.
    """
    if not network.fits(forest):
        return False
    try:
        check_forest(network, forest, limits)
    except InvalidForest:
        return False
    return True
