"""The search for moves that make room.

A priced search proposes the place whose holders are smallest. Each holder is routed again, off that
place and off its own channels. One that finds nowhere to go makes room in the same way. If that
fails too it is stuck, and the next proposal keeps clear of it.
"""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from optical_model.assignment.branches import BranchSearch, Kind, kind_of
from optical_model.assignment.holders import FREE, TAKEN, Holders
from optical_model.bulk import Light, Runs
from optical_model.draft import drafts_of
from optical_model.network import OpticalNetwork
from optical_model.rearranging.goals import Goal, Moved
from optical_model.request import Pause, no_pause
from optical_model.spectrum.masks import lowest

_TRIES = (30, 8)  # proposals for a goal, and for a holder that must make room in its turn
_NEVER = 1e18  # the weight of a holder that must stay

Moves = list[tuple[int, Light]]  # a holder's number and its new light, in order


class _Proposal(NamedTuple):
    holders: set[int]
    light: Light | None  # None if moving them would not do after all


def find_room(
    network: OpticalNetwork,
    goal_on: Callable[[OpticalNetwork], Goal],
    movable: Sequence[Light],
    most: int,
    time_limit: float = math.inf,
    pause: Pause = no_pause,
) -> tuple[Light, Moves] | None:
    """A goal's light, and at most so many moves after which it fits. It changes nothing."""
    scratch = network.snapshot()
    goal = goal_on(scratch)
    is_tree = len(goal.request.destinations) > 1
    return _Search(scratch, movable, is_tree, time_limit, pause).room_for(goal, most)


class _Search:
    """It makes its moves on the network, and takes back those that lead nowhere."""

    def __init__(
        self,
        network: OpticalNetwork,
        lights: Sequence[Light],
        is_tree: bool,
        time_limit: float,
        pause: Pause,
    ) -> None:
        self._network, self._ledger, self._lights = network, network.occupancy, lights
        self._deadline, self._pause = time.monotonic() + time_limit, pause
        slots = max((fibre.wavelengths for fibre in network.fibres.values()), default=0)
        self._table = Holders(network, slots, len(lights))
        for number, light in enumerate(lights):
            self._mark(light.runs, number)
            # A holder is paid for on each fibre where it is met, and a tree meets it on many.
            fibres = sum(len(arcs) for arcs, _ in light.runs) if is_tree else 1
            self._table.weigh(number, light.spectrum / max(1, fibres))
        self._owners = {each: at for at, light in enumerate(lights) for each in light.regenerators}
        self._kept: list[Light] = []  # the places that moves are making room for
        self._goals: dict[int, Goal] = {}
        self._searches: dict[Kind, BranchSearch] = {}

    def room_for(self, goal: Goal, most: int, depth: int = 0) -> tuple[Light, Moves] | None:
        for holders, light in self._proposals(goal, _TRIES[depth]):
            largest_first = sorted(holders, key=lambda each: (-self._lights[each].spectrum, each))
            if light is None or len(holders) > most:
                self._table.weigh(largest_first[0], _NEVER)
                continue
            ledger, saved, owners = self._ledger.saved(), self._table.saved(), self._owners.copy()
            self._kept.append(light)
            moves, stuck = self._clear(largest_first, most, depth)
            self._kept.pop()
            if stuck is None:
                return self._polished(goal, light), moves
            self._ledger.restore(ledger)
            self._table.restore(saved)
            self._owners = owners
            self._table.weigh(stuck, _NEVER)
        return None

    def _polished(self, goal: Goal, light: Light) -> Light:
        """A priced tree is rough. Once there is room, the algorithm may find a better one."""
        if not goal.may_adopt or len(goal.request.destinations) == 1:
            return light
        self._give_back(light)
        self._mark(light.runs, FREE)
        other = goal.attempt()
        return other if other and other.spectrum < light.spectrum else light

    def _proposals(self, goal: Goal, tries: int) -> Iterator[_Proposal]:
        ways = [self._cheapest] if goal.may_adopt else [self._own_route, self._cheapest]
        if goal.may_adopt and goal.request.may_regenerate:  # a priced search is transparent
            ways.append(self._own_route)
        for tried in range(tries):
            if not ways or time.monotonic() > self._deadline:
                return
            way = ways[tried % len(ways)]
            holders, light = way(goal)
            if light:
                yield _Proposal(self._in_the_way(light), light)
            elif holders:
                yield _Proposal(holders, None)
            else:
                ways.remove(way)

    def _cheapest(self, goal: Goal) -> _Proposal:
        """Any routes and runs."""
        request, wanted = goal.request, set(goal.request.destinations)
        if (kind := kind_of(request)) not in self._searches:
            self._searches[kind] = BranchSearch(kind)
        self._table.begin()
        place = self._searches[kind].cover(request, self._table, wanted)
        if wanted:
            return _Proposal(set(), None)
        holders = set(self._table.holders(place))
        return _Proposal(
            holders, goal.adopt(place) if goal.may_adopt else self._without(holders, goal)
        )

    def _own_route(self, goal: Goal) -> _Proposal:
        """The routes that it would take if all who may move were gone, on their cheapest runs."""
        table = self._table
        movable = (at for at in range(len(self._lights)) if table.weight[at] < _NEVER)
        light = self._without(movable, goal)
        if light and goal.may_retune:
            legs = [leg.trees for leg in light.forest.legs]
            _, place = table.fit(drafts_of(goal.request, legs, light.forest.hierarchy))
            holders = table.holders(place)
            fewer = self._without(holders, goal)
            if fewer is None and (owners := self._owners_of(light)):
                fewer = self._without(owners.union(holders), goal)
            light = fewer or light
        return _Proposal(set(), light)

    def _without(self, holders: Iterable[int], goal: Goal) -> Light | None:
        saved = self._ledger.saved()
        for number in holders:
            self._give_back(self._lights[number])
        self._keep_places()
        light = goal.attempt()
        self._ledger.restore(saved)
        return light

    def _clear(self, holders: list[int], most: int, depth: int) -> tuple[Moves, int | None]:
        """The moves that take them off the places that are kept, or else the one that is stuck."""
        for number in holders:
            self._table.weigh(number, _NEVER)  # nobody moves twice
        self._keep_places()
        moves: Moves = []
        for done, number in enumerate(holders):
            if number not in self._goals:
                self._goals[number] = Moved(self._network, self._lights[number].forest, self._pause)
            goal, spare = self._goals[number], most - len(moves) - (len(holders) - done)
            new = goal.attempt()
            if new is None and spare and depth + 1 < len(_TRIES):
                new, earlier = self.room_for(goal, spare, depth + 1) or (None, [])
                moves += earlier
            if new is None or time.monotonic() > self._deadline:
                return [], number
            self._give_back(old := self._lights[number])
            self._mark(old.runs, FREE)
            for each in old.regenerators:
                del self._owners[each]
            self._take(new)
            self._keep_places()
            moves.append((number, new))
        return moves, None

    def _keep_places(self) -> None:
        for light in self._kept:
            self._take(light)

    def _take(self, light: Light) -> None:
        for arcs, run in light.runs:
            self._ledger.take(arcs, run)
        self._ledger.mark(light.regenerators, free=False)
        self._mark(light.runs, TAKEN)

    def _give_back(self, light: Light) -> None:
        for arcs, run in light.runs:
            self._ledger.give_back(arcs, run)
        self._ledger.mark(light.regenerators, free=True)

    def _mark(self, runs: Runs, holder: int) -> None:
        for arcs, run in runs:
            self._table.mark(arcs, lowest(run), run.bit_count(), holder)

    def _in_the_way(self, light: Light) -> set[int]:
        table = self._table
        found = (table.holders_of(arcs, lowest(run), run.bit_count()) for arcs, run in light.runs)
        return self._owners_of(light).union(*found)

    def _owners_of(self, light: Light) -> set[int]:
        """Those who have the regenerators that it would take."""
        return {self._owners[each] for each in light.regenerators if each in self._owners}
