"""Finds the forest for a request. Slow algorithms work while the writer lock is free."""

import itertools
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import replace

from controller_app.core.errors import StillResting
from controller_app.core.provisioning import Provisioning
from controller_app.core.sessions.session import SessionRequest
from optical_model import Blocked, Demand, InvalidForest, LightForest, OpticalNetwork
from optical_model.given import read_forest
from optical_model.routing import find_algorithm, route_demand
from optical_model.validation import check_forest

Router = Callable[[OpticalNetwork, Demand, str, float], LightForest]  # as `route_demand`
Check = Callable[[SessionRequest], object]  # raises, under the lock, if it cannot be lit

_SOLVES = 3  # for one request, if the network changes each time before the answer comes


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
        self._turns: defaultdict[str, threading.Lock] = defaultdict(threading.Lock)

    def plan(self, request: SessionRequest, check: Check) -> LightForest:
        """The forest that this request would get now, or after waiting for channels to rest."""
        try:
            with self._writing():
                check(request)
                if not _is_slow(request):
                    return self._route(_router(request), self._provisioning.network, request)
                snapshot = self._provisioning.network.snapshot()
            return self._route(self._route_slowly, snapshot, request)
        except StillResting as resting:
            assert resting.forest
            return resting.forest

    @contextmanager
    def forest_for(self, request: SessionRequest, check: Check) -> Iterator[LightForest]:
        """A forest that fits the network. The block runs under the writer lock, so it stays so."""
        slow = _is_slow(request)
        forest = None
        # Slow requests queue among themselves, or they would all pick the same channels.
        with self._turns[request.algorithm] if slow else nullcontext():
            for attempt in itertools.count():
                with self._writing():
                    check(request)
                    network = self._provisioning.network
                    if not slow:
                        forest = self._route(_router(request), network, request)
                    elif forest and not _still_fits(network, forest, request):
                        forest = self._hurry(request, forest) if attempt == _SOLVES else None
                    if forest:
                        yield forest
                        return
                    snapshot = network.snapshot()
                # The lock is free meanwhile, so the answer must be checked when it comes.
                forest = self._route(self._route_slowly, snapshot, request)

    def _hurry(self, request: SessionRequest, stale: LightForest) -> LightForest:
        """Route under the lock, within a step budget, when slower answers keep coming too late."""
        limits = replace(request.demand.limits, paths=None)  # hslt-plus would refuse a number
        quick = replace(
            request, demand=replace(request.demand, limits=limits), algorithm="hslt-plus"
        )
        forest = self._route(route_demand, self._provisioning.network, quick)
        return replace(
            forest, algorithm=stale.algorithm, proven=None if stale.proven is None else False
        )

    def _route(
        self, router: Router, network: OpticalNetwork, request: SessionRequest
    ) -> LightForest:
        """Raises StillResting if only channels that rest, or that moves hold, are in the way."""
        asked = request.demand
        remote = replace(
            asked, destinations=tuple(n for n in asked.destinations if n != asked.source)
        )
        try:
            return router(network, remote, request.algorithm, self._time_limit)
        except Blocked as blocked:
            # The lock may be free, so all is read before a solver is waited for.
            now = self._provisioning.network
            prospects = [now.snapshot(freeing=each) for each in self._provisioning.coming_free()]
            if now.occupancy.free != network.occupancy.free:
                prospects.insert(0, now.snapshot())
            for later in prospects:
                with suppress(Blocked):
                    forest = router(later, remote, request.algorithm, self._time_limit)
                    break
            else:
                raise
            raise StillResting(blocked.reasons, self._provisioning.patience(), forest) from None


def _is_slow(request: SessionRequest) -> bool:
    return request.forest is None and find_algorithm(request.algorithm).slow


def _router(request: SessionRequest) -> Router:
    """For use under the lock. A request that brings its forest gets that one or none."""
    document = request.forest
    if document is None:
        return route_demand

    def as_given(network: OpticalNetwork, demand: Demand, algorithm: str, _: float) -> LightForest:
        forest = read_forest(network, demand, document, algorithm)
        try:
            network.require_room(forest)
        except Blocked as blocked:
            reasons = {name: _with_nodes(why, forest) for name, why in blocked.reasons.items()}
            raise Blocked(reasons) from None
        return forest

    return as_given


def _with_nodes(reason: str, forest: LightForest) -> str:
    """A live fibre's id is made of ports, and whoever gave the forest knows it by its nodes."""
    words = reason.split()
    for link in (link for tree in forest.all_trees for link in tree.links):
        if link.fibre in words:
            return f"{reason}, between {link.tail} and {link.head}"
    return reason


def _still_fits(network: OpticalNetwork, forest: LightForest, request: SessionRequest) -> bool:
    """Channels may have been taken while the solver worked, and lengths or splitters changed."""
    if not network.fits(forest):
        return False
    try:
        check_forest(network, forest, request.demand.limits)
    except InvalidForest:
        return False
    return True
