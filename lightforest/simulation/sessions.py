"""The lit sessions of a run, and what joins, leaves and faults do to them."""

from collections.abc import Callable, Collection, Iterator, Set
from contextlib import suppress
from functools import partial

from lightforest.simulation.meter import Meter
from lightforest.simulation.setting import Setting
from optical_model import Blocked, Demand, LightForest, OpticalNetwork
from optical_model.bulk import BulkRouter, Light
from optical_model.light.forest import with_limits
from optical_model.rearranging import HELPS
from optical_model.rearranging.goals import Goal, Grown, lacking
from optical_model.rearranging.search import find_room
from optical_model.refusals import Reason, Reasons, starved
from optical_model.regroom import is_worth_moving, worth_routing
from optical_model.request import Request, no_pause
from optical_model.reshape import prune, reshape_to
from optical_model.routing import naming_crashes, route_demand

_CUT = Reason("disconnected", "its path has a cut fibre")
_NOBODY: Reasons = {}


class Session:
    def __init__(self, light: Light, receivers: int) -> None:
        self.light, self.receivers = light, receivers
        self.dark = _NOBODY  # those of its receivers that a fault has left without light


class Sessions:
    def __init__(self, router: BulkRouter, meter: Meter, setting: Setting) -> None:
        self._router, self._network, self._meter = router, router.network, meter
        self._restoration = setting.failures is None or setting.failures.restoration
        self._regroom, self._max_moves = setting.regroom, setting.max_moves
        self._lit: dict[Session, None] = {}
        self._hurt: dict[Session, bool] = {}  # and whether what others free would help it

    def __iter__(self) -> Iterator[Session]:
        return iter(self._lit)

    def open(self, time: float, light: Light, receivers: int) -> Session:
        session = Session(light, receivers)
        self._lit[session] = None
        self._meter.spectrum.change(light.spectrum, time)
        self._meter.pools.change(len(light.regenerators), time)
        self._meter.receivers.change(receivers, time)
        return session

    def close(self, time: float, session: Session) -> None:
        del self._lit[session]
        self._router.release(session.light)
        self._meter.spectrum.change(-session.light.spectrum, time)
        self._meter.pools.change(-len(session.light.regenerators), time)
        self._meter.receivers.change(-session.receivers, time)
        if self._hurt:
            self._hurt.pop(session, None)
            self._meter.dark.change(-len(session.dark), time)
            for each in [each for each, is_starved in self._hurt.items() if is_starved]:
                self._repair(time, each, may_rearrange=False)  # the fault's own try failed

    def set_cuts(self, time: float, fibres: Set[str]) -> None:
        self._router.set_cuts(fibres)
        cut = {self._network.graph.fibre_index[each] for each in fibres}
        for session in self._lit:
            crossed = (arc // 2 for arcs, _ in session.light.runs for arc in arcs)
            if session in self._hurt or not cut.isdisjoint(crossed):
                self._repair(time, session)

    def make_room(self, time: float, request: Request) -> Light | None:
        """Light a request that is blocked, if moving others lets it fit."""
        demand, algorithm = request.demand, self._router.algorithm
        with naming_crashes(algorithm, demand):
            found = self._room(time, lambda network: Goal(network, demand, algorithm, no_pause))
        if found is None:
            return None
        self._meter.note("moves_per_rearranged", found[1])
        return self._router.take(found[0])

    def change(self, time: float, session: Session, node: int, joins: bool) -> None:
        """One join or leave."""
        old, name = session.light.forest, self._network.graph.names[node]
        members = [*old.served, *session.dark]
        if not joins and name not in members:  # it was refused when it came
            return
        wanted = [each for each in members if each != name] + [name] * joins
        demand = Demand(old.source, wanted, old.limits)
        forest, dark = self._reshaped(time, session, demand, [name] * joins)
        refused = {name: dark.pop(name)} if name in dark else {}
        if joins and name in forest.unmet:
            forest, dark, refused = old, dict(session.dark), {name: forest.unmet[name]}
        self._relight(time, session, forest, dark)
        better = self._better_than(forest, refused, dark) if self._regroom else None
        if better:
            dark = {each: why for each, why in dark.items() if each not in better.served}
            self._relight(time, session, forest := better, dark)
        if joins:
            self._meter.note("refused_joins", name not in forest.served)
        self._meter.note("moves", better is not None)
        self._meter.note("link_stress", len(forest.all_trees))
        self._meter.note("cost", forest.total_cost)

    def _repair(self, time: float, session: Session, may_rearrange: bool = True) -> None:
        old = session.light.forest
        if self._restoration:
            demand = Demand(old.source, [*old.served, *session.dark], old.limits)
            needed = demand.destinations if may_rearrange else ()
            self._relight(time, session, *self._reshaped(time, session, demand, needed))
        else:
            lit = prune(self._network, old, old.served).served
            self._darken(time, session, {each: _CUT for each in old.served if each not in lit})
        now = session.light.forest
        if session.dark or now.unprotected:
            why = {**session.dark, **now.unprotected_reasons}
            self._hurt[session] = self._restoration and bool(starved(why))
        else:
            self._hurt.pop(session, None)

    def _reshaped(
        self, time: float, session: Session, demand: Demand, needed: Collection[str]
    ) -> tuple[LightForest, dict[str, Reason]]:
        """Others may move for those `needed`. The session itself is left as it is."""
        old = session.light.forest
        forest, dark = reshape_to(self._network, old, demand)
        refused = lacking(forest, dark, needed) if self._max_moves else {}
        if wanting := [name for name, why in refused.items() if why.cause in HELPS]:
            hopeful = [name for name in needed if name in wanting or name not in refused]
            goal = partial(Grown, forest=old, demand=demand, needed=hopeful, wanting=wanting)
            if self._room(time, partial(goal, pause=no_pause), but=session):
                return reshape_to(self._network, old, demand)
        return forest, dark

    def _room(
        self, time: float, goal_on: Callable[[OpticalNetwork], Goal], but: Session | None = None
    ) -> tuple[Light, int] | None:
        """Make the moves that a goal needs. Returns its light, and how many moved."""
        movable = [each for each in self._lit if each is not but and each not in self._hurt]
        found = find_room(self._network, goal_on, [each.light for each in movable], self._max_moves)
        if found is None:
            return None
        for number, light in found[1]:
            self._move(time, movable[number], light)
        return found[0], len(found[1])

    def _move(self, time: float, session: Session, light: Light) -> None:
        self._router.release(session.light)
        self._router.take(light)
        self._meter.spectrum.change(light.spectrum - session.light.spectrum, time)
        self._meter.pools.change(len(light.regenerators) - len(session.light.regenerators), time)
        session.light = light

    def _better_than(
        self, forest: LightForest, joining: Reasons, waiting: Reasons
    ) -> LightForest | None:
        for demand in worth_routing(forest, joining, waiting):
            with suppress(Blocked), naming_crashes(self._router.algorithm, demand):
                fresh = route_demand(self._network, demand, self._router.algorithm)
                return with_limits(fresh, forest.limits) if is_worth_moving(forest, fresh) else None
        return None

    def _relight(self, time: float, session: Session, forest: LightForest, dark: Reasons) -> None:
        self._move(time, session, Light.of(self._network, forest))
        receivers = len(forest.served) + len(dark)
        self._meter.receivers.change(receivers - session.receivers, time)
        session.receivers = receivers
        self._darken(time, session, dark)

    def _darken(self, time: float, session: Session, dark: Reasons) -> None:
        self._meter.dark.change(len(dark) - len(session.dark), time)
        session.dark = dark
