"""`plan_demands`: it checks the list, runs the searches, and makes forests of what they found."""

import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from optical_model.assignment.holders import trees_of
from optical_model.demand import Demand
from optical_model.errors import Blocked, InvalidForest, InvalidInput
from optical_model.grafting import by_leg
from optical_model.light.forest import LightForest, of_legs
from optical_model.network import OpticalNetwork
from optical_model.planning.bounds import Bound, lower_bounds
from optical_model.planning.first_plan import Entry, FirstPlan
from optical_model.planning.plan import Plan
from optical_model.planning.regenerators import converted
from optical_model.planning.schedule import Clock, Progress, TimeIsUp, improve
from optical_model.planning.search import Search
from optical_model.planning.traffic import counted
from optical_model.plant import MAX_WAVELENGTHS
from optical_model.quantities import above_zero, count, plain
from optical_model.request import DEFAULT_TIME_LIMIT, Pause, Request
from optical_model.validation import validate

MAX_DEMANDS = 100_000
_PLANNED = "planned"  # in place of an algorithm's name
_SECONDS_A_LEG = 4e-5  # about what it takes to make a forest, after the searches


def plan_demands(
    network: OpticalNetwork,
    demands: Iterable[Demand],
    *,
    existing: Iterable[LightForest] = (),
    wavelengths: int | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    seed: int = 1,
    progress: Progress | None = None,
) -> Plan:
    """Forests for all the demands at once: on the fewest wavelengths, then the fewest channels.

    It changes nothing, and avoids what is reserved or cut. It returns its best plan when that meets
    the lower bound, when time is up, at Ctrl-C, or when it has long found nothing better.

    Parameters
    ----------
    network
        The network to plan on. Its fibres' own counts of wavelengths do not limit the plan.
    demands
        At most 100,000 of them.
    existing
        Forests that stay exactly as they are, such as those of an earlier plan. They may be
        reserved on the network already.
    wavelengths
        The most that the plan may use. Within that, or within a flexible grid's slots, it serves
        as many demands as it can, and lists the others in `Plan.unserved`.
    time_limit
        The seconds for it all. The first plan takes the demands in order, and has at least one
        second. Any that it does not get to are unserved.
    seed
        For the search's random choices.
    progress
        It is called up to five times a second, with three numbers: the wavelengths so far, their
        lower bound, and the demands that are unserved.

    Raises
    ------
    InvalidInput
        If a demand or an argument is not valid, an existing forest does not fit the network, or
        ``wavelengths`` is given on a flexible grid.

    Examples
    --------
    >>> import networkx as nx
    >>> ring = OpticalNetwork.from_graph(nx.cycle_graph(4))
    >>> plan = plan_demands(ring, [Demand("0", ["1"])] * 4)
    >>> plan.wavelengths, plan.proven
    (2, True)
    >>> plan_demands(ring, [Demand("0", ["2"])], existing=plan.forests).wavelengths
    3
    """
    clock = Clock(above_zero(time_limit, "time_limit"), progress)
    seed = plain(seed)
    if not isinstance(seed, int | float | str | bytes | bytearray | None):
        raise InvalidInput(f"the seed must be a number or a string, not {seed!r:.60}")
    lit, cap = roomy(network, wavelengths)
    kept = list(existing)
    for number, forest in enumerate(kept, 1):
        _keep(lit, network, forest, number)
    requests = _requests(lit, list(demands), clock.pause)
    planning = _Planning(lit, requests, cap)
    for stage in (partial(planning.search, clock, seed), planning.finish):
        try:
            with suppress(TimeIsUp):
                stage()
        except KeyboardInterrupt:
            planning.interrupted = True
    return planning.plan(kept)


class _Planning:
    """Whenever its work is broken off, what it has so far makes a plan."""

    def __init__(self, network: OpticalNetwork, requests: list[Request], cap: int) -> None:
        self.interrupted = False
        self._network, self._requests, self._cap = network, requests, cap
        self._first = FirstPlan(network)
        self._forests: dict[int, LightForest] = {}
        self._floor, unit = network.occupancy.last_slot(), network.grid.unit
        reason = f"{unit} {self._floor} is lit already" if self._floor else "nothing needs light"
        self._bounds = [Bound(self._floor, reason)]

    def search(self, clock: Clock, seed: int) -> None:
        requests, entries = self._requests, self._first.entries
        for request in requests:
            self._first.add(request)
            clock.keep_back(_SECONDS_A_LEG * request.limits.legs)
        self._first.finish()
        planned = [at for at, each in enumerate(entries) if _is_planned(requests[at], each)]
        if not planned:
            return
        own, shapes = [requests[at] for at in planned], [entries[at].shapes for at in planned]
        start = [entries[at].place or [] for at in planned]
        search = Search(own, shapes, start, self._cap, seed, self._floor)
        try:
            improve(search, own + self._backups(), self._cap, clock, self._bounds)
        finally:
            placed = entries.copy()
            for at, place in zip(planned, search.best, strict=True):
                placed[at] = placed[at]._replace(place=place)
            entries[:] = placed  # at once, as the search's places may clash with the first plan's

    def finish(self) -> None:
        """Regenerators that are left over may still let in some that found no room."""
        self._make_forests()
        waiting = {
            at: self._requests[at]
            for at, entry in enumerate(self._first.entries)
            if at not in self._forests and not entry.refusal and not self.interrupted
        }
        for at, forest in converted(self._network, list(self._forests.values()), waiting):
            self._forests[at] = of_legs([replace(leg, algorithm=_PLANNED) for leg in forest.legs])

    def plan(self, kept: list[LightForest]) -> Plan:
        self._make_forests()
        forests, entries = self._forests, self._first.entries
        no_room = f"no room was found in {counted(self._cap, self._network.grid.unit)}"
        stopped = "the search was interrupted" if self.interrupted else "the time ran out"
        too_late = f"{stopped} before it was routed"
        unserved = {
            len(kept) + at: (entries[at].refusal or no_room) if at < len(entries) else too_late
            for at in range(len(self._requests))
            if at not in forests
        }
        trees = (tree for forest in forests.values() for tree in forest.all_trees)
        top = max([self._floor, *(tree.run[-1] for tree in trees)])
        bound = self._bounds[-1]
        if forests and not bound.value:  # it was stopped early, and the first bound takes no time
            served = [self._requests[at] for at in forests] + self._backups()
            bound = next(lower_bounds(served, deadline=0))
        if no_room not in unserved.values():
            bound = _unless_disproved(bound, top)
        twice = bound.value > self._floor and self._backups()
        reason = bound.reason + (" (a protected session counts twice)" if twice else "")
        listed = (*kept, *map(forests.get, range(len(self._requests))))
        return Plan(listed, unserved, top, bound.value, reason, self.interrupted)

    def _backups(self) -> list[Request]:
        """A backup must reach all who are protected, on channels of its own."""
        return [
            request._replace(destinations=shapes.protected)
            for request, (shapes, _, _) in zip(self._requests, self._first.entries, strict=False)
            if shapes and shapes.protected
        ]

    def _make_forests(self) -> None:
        for at, (shapes, place, _) in enumerate(self._first.entries):
            request = self._requests[at]
            if at not in self._forests and (place or not request.destinations):
                legs = [trees_of(drafts) for drafts in by_leg(request, place or [])]
                why = shapes.why_unprotected if shapes else {}
                self._forests[at] = request.forest(_PLANNED, legs, why_unprotected=why)


def _is_planned(request: Request, entry: Entry) -> bool:
    return bool(request.destinations) and not entry.refusal


def _keep(lit: OpticalNetwork, given: OpticalNetwork, forest: LightForest, number: int) -> None:
    """Reserve it on the copy that is planned on, unless the given network has it already."""
    if not isinstance(forest, LightForest):
        raise InvalidInput(f"existing forest {number} must be a LightForest, not {forest!r:.60}")
    try:
        validate(lit, forest)
        if forest not in given.occupancy:
            lit.reserve(forest)
    except (Blocked, InvalidForest, InvalidInput) as error:
        whose = f"from {forest.source} to {', '.join(forest.served)}"
        raise InvalidInput(f"existing forest {number}, {whose}, does not fit: {error}") from None


def _unless_disproved(bound: Bound, wavelengths: int) -> Bound:
    """A plan that serves all cannot be below a true bound. If it is, only the plan is kept."""
    if bound.value <= wavelengths:
        return bound
    fault = (
        f"a bound of {bound.value} was set aside, because this plan is below it, "
        f"which is a fault in lightforest (the bound said: {bound.reason})"
    )
    warnings.warn(fault, RuntimeWarning, stacklevel=4)
    return Bound(0, fault)


def roomy(network: OpticalNetwork, wavelengths: int | None) -> tuple[OpticalNetwork, int]:
    """A copy with as many wavelengths as may be used, and that number."""
    if slots := network.grid.slots:
        if wavelengths is not None:
            raise InvalidInput("a flexible grid has no wavelengths; its slots are the cap")
        return network.snapshot(), slots
    cap = (
        MAX_WAVELENGTHS
        if wavelengths is None
        else count(wavelengths, "wavelengths", MAX_WAVELENGTHS)
    )
    fibres = (replace(fibre, wavelengths=cap) for fibre in network.fibres.values())
    twin = network.rebuilt(network.nodes.values(), fibres)
    twin.take_over(network.snapshot())
    twin.set_faults(network.graph.cut, network.graph.unavailable, network.graph.drained)
    return twin, cap


def _requests(network: OpticalNetwork, demands: list[Demand], pause: Pause) -> list[Request]:
    if len(demands) > MAX_DEMANDS:
        raise InvalidInput(f"a plan has at most {MAX_DEMANDS} demands, not {len(demands)}")
    checked: dict[Demand, Request] = {}
    for number, demand in enumerate(demands, 1):
        try:
            if not isinstance(demand, Demand):
                raise InvalidInput(f"it must be a Demand, not {demand!r:.60}")
            if demand not in checked:
                checked[demand] = Request.of(network, demand, pause=pause)
                checked[demand].require_known_figures()
        except InvalidInput as error:
            raise InvalidInput(f"demand {number}: {error}") from None
    return [checked[demand] for demand in demands]
