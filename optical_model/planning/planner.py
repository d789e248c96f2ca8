"""`plan_demands`: it checks the list, and shares the time out among the searches."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

from optical_model.demand import Demand
from optical_model.draft import Draft
from optical_model.errors import InvalidInput
from optical_model.figures import above_zero, count
from optical_model.light.forest import LightForest, LightTree
from optical_model.network import OpticalNetwork
from optical_model.planning.bounds import Bound, lower_bounds, solver_bounds
from optical_model.planning.first_plan import first_plan
from optical_model.planning.packing import Place, last_slot
from optical_model.planning.search import Search
from optical_model.planning.shapes import Shapes
from optical_model.planning.traffic import counted
from optical_model.plant import MAX_WAVELENGTHS
from optical_model.protection.legs import by_leg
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
    """On a flexible grid, `wavelengths` and `lower_bound` are of the last slot in use."""

    forests: tuple[LightForest | None, ...]  # for each demand, in order
    unserved: dict[int, str]  # why, by the demand's index
    wavelengths: int
    lower_bound: int  # for all the demands that could be served alone
    bound_reason: str
    interrupted: bool = False

    @property
    def channels(self) -> int:
        return sum(forest.total_cost for forest in self.forests if forest)

    @property
    def proven(self) -> bool:
        """Whether it serves all, and no plan could do so with fewer wavelengths."""
        return not self.unserved and self.wavelengths <= self.lower_bound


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

    Changes nothing, and keeps off what is reserved or cut. The fibres' own counts of wavelengths
    are no cap. Within `wavelengths`, or a flexible grid's slots, it serves as many as it can. It
    stops at the lower bound, at `time_limit`, at Ctrl-C or when long fruitless, with its best plan.

    >>> import networkx as nx
    >>> ring = OpticalNetwork.from_graph(nx.cycle_graph(4))
    >>> plan = plan_demands(ring, [Demand("0", ["1"])] * 4)
    >>> plan.wavelengths, plan.proven
    (2, True)
    """
    clock = _Clock(above_zero(time_limit, "time_limit"), progress)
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
    room = counted(cap, "slot" if roomy.grid.flexible else "wavelength")
    crowded_out = {at: f"no room was found in {room}" for at in planned if not places[at]}
    unserved = dict(sorted((hopeless | crowded_out).items()))
    forests = tuple(
        None if at in unserved else _forest(request, places.get(at, []), shapes[at])
        for at, request in enumerate(requests)
    )
    top = max(map(last_slot, search.best), default=0)
    bound, reason = bounds[-1]
    reason += " (a protected session counts twice)" if backups and bound else ""
    return Plan(forests, unserved, top, bound, reason, interrupted)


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
    roomy.set_faults(network.graph.cut, network.graph.frozen)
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
    if not request.limits.protection:
        return request.forest(_PLANNED, _trees(request, place))
    legs = [_trees(request, drafts) for drafts in by_leg(place)]
    return request.protected(_PLANNED, legs, shapes.why_unprotected if shapes else {})


def _trees(request: Request, drafts: list[Draft]) -> tuple[LightTree, ...]:
    trees = [draft.finish() for draft in drafts]
    if not request.network.grid.flexible:  # branches on one wavelength are one tree
        merged: dict[int, LightTree] = {}
        for wavelength, links in trees:
            earlier = merged[wavelength].links if wavelength in merged else ()
            merged[wavelength] = LightTree(wavelength, earlier + links)
        trees = list(merged.values())
    return tuple(sorted(trees, key=lambda tree: tree.wavelength))
