"""`plan_demands`: it checks the list, and shares the time out among the searches."""

import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

from optical_model.assignment.holders import trees_of
from optical_model.demand import Demand
from optical_model.errors import InvalidInput
from optical_model.grafting import by_leg
from optical_model.light.forest import LightForest, of_legs
from optical_model.network import OpticalNetwork
from optical_model.planning.bounds import Bound, lower_bounds, solver_bounds
from optical_model.planning.first_plan import first_plan
from optical_model.planning.packing import Place
from optical_model.planning.regenerators import converted
from optical_model.planning.search import Search
from optical_model.planning.shapes import Shapes
from optical_model.planning.traffic import counted
from optical_model.plant import MAX_WAVELENGTHS
from optical_model.quantities import above_zero, count, plain
from optical_model.request import DEFAULT_TIME_LIMIT, Request

MAX_DEMANDS = 100_000
_PLANNED = "planned"  # in place of an algorithm's name
# Shares of the time limit, by which each part must have ended.
_BOUND_BY, _SERVE_BY, _WAVELENGTHS_BY = 0.5, 0.5, 0.92
_STALLED = 500  # fruitless steps, after which a tighter bound is worth its time
_REPORT = 0.2  # seconds

Progress = Callable[[int, int, int], object]  # wavelengths, lower bound, unserved demands


@dataclass(frozen=True)
class Plan:
    """What `plan_demands` found.

    Attributes
    ----------
    forests
        A forest for each demand, in the demands' order. An unserved demand has None.
    unserved
        The reason for each unserved demand, by its index.
    wavelengths
        The highest wavelength in use. On a flexible grid it is the last slot in use.
    lower_bound
        No plan can have fewer wavelengths and serve every demand that could be served alone.
    bound_reason
        A sentence that says where the lower bound comes from.
    interrupted
        Whether Ctrl-C ended the search.
    """

    forests: tuple[LightForest | None, ...]
    unserved: dict[int, str]
    wavelengths: int
    lower_bound: int
    bound_reason: str
    interrupted: bool = False

    @property
    def channels(self) -> int:
        """The sum of its forests' `LightForest.total_cost`."""
        return sum(forest.total_cost for forest in self.forests if forest)

    @property
    def proven(self) -> bool:
        """Whether it serves all, and no plan could do so with fewer wavelengths."""
        return not self.unserved and self.wavelengths == self.lower_bound

    def _repr_html_(self) -> str:
        from optical_model.planning.summary import plan_html

        return plan_html(self.forests, self.unserved, self.wavelengths, self.lower_bound)


def plan_demands(
    network: OpticalNetwork,
    demands: Iterable[Demand],
    *,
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
    wavelengths
        The most that the plan may use. Within that, or within a flexible grid's slots, it serves
        as many demands as it can, and lists the others in `Plan.unserved`.
    time_limit
        The seconds for the search. The first plan is always finished, however long that takes.
    seed
        For the search's random choices.
    progress
        It is called up to five times a second, with three numbers: the wavelengths so far, their
        lower bound, and the demands that are unserved.

    Raises
    ------
    InvalidInput
        If a demand or an argument is not valid, or ``wavelengths`` is given on a flexible grid.

    Examples
    --------
    >>> import networkx as nx
    >>> ring = OpticalNetwork.from_graph(nx.cycle_graph(4))
    >>> plan = plan_demands(ring, [Demand("0", ["1"])] * 4)
    >>> plan.wavelengths, plan.proven
    (2, True)
    """
    clock = _Clock(above_zero(time_limit, "time_limit"), progress)
    seed = plain(seed)
    if not isinstance(seed, int | float | str | bytes | bytearray | None):
        raise InvalidInput(f"the seed must be a number or a string, not {seed!r:.60}")
    roomy, cap = _roomy(network, wavelengths)
    requests = _requests(roomy, list(demands))
    shapes, start, hopeless = first_plan(roomy, requests)
    planned = [at for at, each in enumerate(requests) if each.destinations and at not in hopeless]
    search = Search(
        [requests[at] for at in planned],
        [shapes[at] for at in planned],
        [start[at] for at in planned],
        cap,
        seed,
    )
    # A backup must reach all who are protected, on channels of its own.
    backups = [
        request._replace(destinations=known.protected)
        for request, known in zip(requests, shapes, strict=True)
        if known and known.protected
    ]
    bounds = [Bound(0, "nothing needs light")]
    interrupted = False
    try:
        if planned:
            _improve(search, [requests[at] for at in planned] + backups, cap, clock, bounds)
    except KeyboardInterrupt:
        interrupted = True

    places = dict(zip(planned, search.best, strict=True))
    waiting = {at: requests[at] for at in planned if not places[at]}
    found = {
        at: _forest(request, places.get(at, []), shapes[at])
        for at, request in enumerate(requests)
        if at not in hopeless and at not in waiting
    }
    for at, forest in converted(roomy, list(found.values()), waiting):
        found[at] = of_legs([replace(leg, algorithm=_PLANNED) for leg in forest.legs])
    room = counted(cap, roomy.grid.unit)
    crowded_out = {at: f"no room was found in {room}" for at in waiting if at not in found}
    unserved = dict(sorted((hopeless | crowded_out).items()))
    forests = tuple(found.get(at) for at in range(len(requests)))
    top = max((tree.run[-1] for each in found.values() for tree in each.all_trees), default=0)
    bound, reason = bounds[-1] if crowded_out else _unless_disproved(bounds[-1], top)
    reason += " (a protected session counts twice)" if backups and bound else ""
    return Plan(forests, unserved, top, bound, reason, interrupted)


def _unless_disproved(bound: Bound, wavelengths: int) -> Bound:
    """A plan that serves all cannot be below a true bound. If it is, only the plan is kept."""
    if bound.value <= wavelengths:
        return bound
    fault = (
        f"a bound of {bound.value} was set aside, because this plan is below it, "
        f"which is a fault in lightforest (the bound said: {bound.reason})"
    )
    warnings.warn(fault, RuntimeWarning, stacklevel=3)
    return Bound(0, fault)


class _Clock:
    def __init__(self, seconds: float, progress: Progress | None) -> None:
        self._start, self._seconds = time.monotonic(), seconds
        self._progress, self._report_at = progress, 0.0

    def at(self, share: float) -> float:
        return self._start + share * self._seconds

    def after(self, share: float) -> float:
        return time.monotonic() + share * self._seconds

    def run(self, search: Search, steps: Iterator[None], share: float) -> Iterator[None]:
        """The steps, for as long as their share of the time lasts."""
        while (now := time.monotonic()) < self.at(share) and next(steps, False) is None:
            if self._progress and now >= self._report_at:
                self._report_at = now + _REPORT
                self._progress(search.top, search.bound, search.unplaced)
            yield


def _improve(
    search: Search, requests: list[Request], cap: int, clock: _Clock, bounds: list[Bound]
) -> None:
    """`bounds` gains each tighter bound as it is found, so that an interrupt loses none."""
    # The first plan may have taken all the time, and the first bound alone says little.
    tighter = lower_bounds(requests, clock.after(_BOUND_BY))
    rounds: Iterator[Bound] | None = None
    # The solver gets a round for so many fruitless steps, so a search that gains does not wait.
    stuck = max(_STALLED, len(requests) // 2)

    def adopt(bound: Bound) -> None:
        if bound.value > search.bound:
            bounds.append(bound)
            search.bound = bound.value

    def tighten(everything: bool) -> None:
        for bound in tighter:
            adopt(bound)
            if not everything or bound.value >= (cap + 1 if search.unplaced else search.top):
                break

    tighten(everything=False)
    for _ in clock.run(search, search.save_wavelengths(), _WAVELENGTHS_BY):
        if search.fruitless == _STALLED or time.monotonic() > clock.at(_BOUND_BY / 2):
            tighten(everything=True)
        if search.fruitless > stuck and search.fruitless % stuck == 0:
            rounds = rounds or solver_bounds(requests, search.bound, clock.at(_WAVELENGTHS_BY))
            adopt(next(rounds, bounds[-1]))
        if search.unplaced and (search.bound > cap or time.monotonic() > clock.at(_SERVE_BY)):
            break
    if search.top > search.bound:  # a small list may have been given up before that
        tighten(everything=True)
    if search.unplaced:
        for _ in clock.run(search, search.serve_more(), _WAVELENGTHS_BY):
            pass
    for _ in clock.run(search, search.save_channels(), 1.0):
        pass


def _roomy(network: OpticalNetwork, wavelengths: int | None) -> tuple[OpticalNetwork, int]:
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
    roomy = network.rebuilt(network.nodes.values(), fibres)
    roomy.take_over(network.snapshot())
    roomy.set_faults(network.graph.cut, network.graph.unavailable, network.graph.drained)
    return roomy, cap


def _requests(network: OpticalNetwork, demands: list[Demand]) -> list[Request]:
    if len(demands) > MAX_DEMANDS:
        raise InvalidInput(f"a plan has at most {MAX_DEMANDS} demands, not {len(demands)}")
    checked: dict[Demand, Request] = {}
    for number, demand in enumerate(demands, 1):
        try:
            if not isinstance(demand, Demand):
                raise InvalidInput(f"it must be a Demand, not {demand!r:.60}")
            if demand not in checked:
                checked[demand] = Request.of(network, demand)
                checked[demand].require_known_figures()
        except InvalidInput as error:
            raise InvalidInput(f"demand {number}: {error}") from None
    return [checked[demand] for demand in demands]


def _forest(request: Request, place: Place, shapes: Shapes | None) -> LightForest:
    legs = [trees_of(drafts) for drafts in by_leg(request, place)]
    return request.forest(_PLANNED, legs, why_unprotected=shapes.why_unprotected if shapes else {})
