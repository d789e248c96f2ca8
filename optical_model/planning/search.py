"""The searches of a plan. Each yields after every step, so that its caller keeps the time."""

import random
from collections.abc import Iterator, Sequence

from optical_model.planning.negotiation import Negotiation
from optical_model.planning.packing import Packing, Place, last_slot, size
from optical_model.planning.shapes import Shapes
from optical_model.request import Request

# A channel's price, as a share of the mean weight. If it is too low light wanders, and if too high
# a detour that is needed is not taken. What is right depends on the list, so these take turns.
_UNITS = (0.3, 0.6, 0.4, 0.5, 0.15, 0.8)
_JITTERS = (0.2, 0.2, 0.5, 0.2, 2.0)
_DETOUR_STEPS = 4  # in a spell of detours, for each demand that waits
_STRIDE = 8  # it aims at this share of the way to the bound
_GIVE_UP = 3000  # fruitless steps for each demand
_RESTLESS = 0.2  # the chance that a demand which shares no channel looks for a better place


class Search:
    """`best` has the most demands placed, then the lowest `top`, then the fewest channels.

    The slots up to `floor` are lit somewhere already, so there is no gain in staying below that.
    """

    def __init__(
        self,
        requests: Sequence[Request],
        shapes: Sequence[Shapes | None],
        start: list[Place],
        cap: int,
        seed: int,
        floor: int = 0,
    ) -> None:
        self.best = start
        self._floor = floor
        self.top = max([floor, *map(last_slot, start)])
        self.unplaced = start.count([])
        self.bound = floor  # it aims no lower
        self.fruitless = 0  # steps since `best` changed, not counting those of `negotiate`
        self.has_trees = any(shapes) or any(len(each.destinations) > 1 for each in requests)
        self._requests, self._shapes, self._seed = requests, shapes, seed
        self._width = sum(each.signals[0].slots for each in requests) / max(1, len(requests))
        # At this price of a channel, the longest path in the widest mode costs less than 1.
        widest = max((each.signals[-1].slots for each in requests), default=1)
        nodes = len(requests[0].network.nodes) if requests else 1
        self._detour_unit = 1 / (widest * nodes * (1 + max(_JITTERS)))
        self._slots = cap if self.unplaced else self.top

    def pack_longest_first(self) -> Iterator[None]:
        """Start again, with each demand on the lowest slots that its shortest route can have.

        The short ones then fill the gaps. On a regular mesh, pushing demands about does not get a
        plan as tight as this.
        """
        packing = Packing(self._requests, self._shapes, self._slots, random.Random(self._seed))
        order = [(-_least_size(each), each.source, each.destinations) for each in self._requests]
        for demand in sorted(range(len(order)), key=order.__getitem__):
            packing.put(demand, packing.cheapest(demand, False))
            yield
        unplaced, top = packing.places.count([]), max(map(last_slot, packing.places))
        if (unplaced, top) < (self.unplaced, self.top):
            self._keep(packing)

    def save_wavelengths(self) -> Iterator[None]:
        """Put a demand where its holders weigh least and push those out, until all have a place.

        A demand grows heavier each time that it has to push, so the hard ones settle first.
        At the usual prices a long way round is dearer than pushing, however often that fails. So
        a search that is stuck gets a short spell in which channels cost next to nothing.
        """
        rng, packing = self._begin(self._slots if self.unplaced else self.top)
        packing.has_owners = True
        sizes = [_least_size(request) for request in self._requests]
        for demand, least in enumerate(sizes):
            packing.weigh(demand, least)
        weight = sum(sizes)
        waiting = [at for at, place in enumerate(self.best) if not place]
        patience = _patience(len(sizes))
        detours = 0  # steps that are left of such a spell
        most = _GIVE_UP * len(sizes) // (4 if self.has_trees else 1)  # as `negotiate` tries too
        while (self.unplaced or self.top > self.bound) and self.fruitless < most:
            if not waiting or (packing.slots >= self.top and not self.unplaced):
                packing.slots = self.top - max(1, (self.top - self.bound) // _STRIDE)
                for demand, place in enumerate(packing.places):
                    if last_slot(place) > packing.slots:
                        packing.lift(demand)
                        waiting.append(demand)
                if detours:  # the spell has paid, so it goes on
                    detours = _DETOUR_STEPS * len(waiting)
            turn = self.fruitless // patience
            unit = self._detour_unit if detours else _UNITS[turn % len(_UNITS)] / self._width
            packing.unit = unit * weight / len(sizes)
            packing.jitter = _JITTERS[turn % len(_JITTERS)]
            demand = waiting.pop(rng.randrange(len(waiting)))
            place = packing.cheapest(demand, True)
            if not place:
                waiting.append(demand)
            elif pushed := self._push(packing, demand, place):
                packing.weigh(demand, sizes[demand])
                weight += sizes[demand]
                waiting += pushed
            self.fruitless += 1
            if not waiting or len(waiting) < self.unplaced:
                self._keep(packing)
            elif self.fruitless % patience == 0:
                detours = _DETOUR_STEPS * len(waiting)
                if not self.unplaced:
                    packing.slots = (packing.slots + self.top) // 2
            elif detours:
                detours -= 1
            yield

    def negotiate(self) -> Iterator[None]:
        """Seek one slot fewer, once all have a place. It takes turns with `save_wavelengths`."""
        rng = random.Random(self._seed)
        market = Negotiation(self._requests, self._shapes, self.top, rng)
        for demand, place in enumerate(self.best):
            market.put(demand, place)
        order = list(range(len(self.best)))
        while self.top > self.bound:
            market.slots = self.top - 1
            rng.shuffle(order)
            for demand in order:
                if not market.is_settled(demand) or rng.random() < _RESTLESS:
                    market.reconsider(demand)
                    yield
            market.raise_prices()
            if market.slots < self.top and all(map(market.is_settled, order)):
                self._keep(market)

    def serve_more(self) -> Iterator[None]:
        """Where not all fit: a demand may push out one other, if that takes about as much room."""
        rng, packing = self._begin(self._slots)
        packing.jitter = 1.0
        for demand, place in enumerate(self.best):
            packing.weigh(demand, 1.0 + 1 / (1 + size(place)))
        waiting = [at for at, place in enumerate(self.best) if not place]
        self.fruitless = 0
        patience = _patience(len(self.best))
        detours = 0  # as above; one takes the room of several short paths, so it is a last resort
        while waiting and self.fruitless < _GIVE_UP * len(self.best):
            packing.unit = self._detour_unit if detours else 0.1 / self._width
            demand = waiting.pop(rng.randrange(len(waiting)))
            place = packing.cheapest(demand, True)
            others = packing.holders(place)
            room = sum(size(packing.places[each]) for each in others)
            is_fair = len(others) == 1 and size(place) * rng.random() ** 0.3 <= room
            if place and (is_fair or not others):
                waiting += self._push(packing, demand, place)
            else:
                waiting.append(demand)
            self.fruitless += 1
            if len(waiting) < self.unplaced:
                self._keep(packing)
            elif self.fruitless % patience == 0:
                detours = _DETOUR_STEPS * len(waiting)
            elif detours:
                detours -= 1
            yield

    def save_channels(self) -> Iterator[None]:
        """Route a demand again, and those that it pushes out. Keep that unless it costs more."""
        rng, packing = self._begin(self.top)
        for demand in range(len(self.best)):
            packing.weigh(demand, 0.3)
        least = [_least_size(request) for request in self._requests]
        order = [at for at, place in enumerate(self.best) if place]
        fruitless, patience = 0, _patience(len(order))
        while fruitless < patience:
            roundabout = [at for at in order if size(packing.places[at]) > least[at]]
            if not roundabout:
                return
            for demand in rng.sample(roundabout, len(roundabout)):
                packing.jitter = rng.choice((0.1, 0.5, 3.0))
                moved, saved = self._reroute(packing, demand, pushing=rng.random() < 0.5)
                self._adopt({at: packing.places[at] for at in moved})
                fruitless = 0 if saved else fruitless + 1
                yield

    def _reroute(self, packing: Packing, demand: int, pushing: bool) -> tuple[list[int], int]:
        """Returns who moved and the channels saved. If more are needed, nobody moves."""
        before = {demand: packing.lift(demand)}
        place = packing.cheapest(demand, pushing)
        before.update((each, packing.lift(each)) for each in packing.holders(place))
        for each in before:
            place = place if each == demand else packing.cheapest(each, False)
            if not place:
                break
            packing.put(each, place)
        saved = sum(size(old) - size(packing.places[each]) for each, old in before.items())
        if place and saved >= 0:
            return list(before), saved
        for each in before:
            packing.lift(each)
        for each, old in before.items():
            packing.put(each, old)
        return [], 0

    def _begin(self, slots: int) -> tuple[random.Random, Packing]:
        """Each search starts afresh from the best, however long the one before it ran."""
        rng = random.Random(self._seed)
        packing = Packing(self._requests, self._shapes, slots, rng)
        for demand, place in enumerate(self.best):
            packing.put(demand, place)
        return rng, packing

    def _push(self, packing: Packing, demand: int, place: Place) -> list[int]:
        pushed = packing.holders(place)
        for each in pushed:
            packing.lift(each)
        packing.put(demand, place)
        return pushed

    def _keep(self, packing: Packing) -> None:
        self.best = packing.places.copy()
        self.top, self.unplaced = max(self._floor, *map(last_slot, self.best)), self.best.count([])
        self.fruitless = 0

    def _adopt(self, moved: dict[int, Place]) -> None:
        """In one assignment, so that an interrupt never leaves half of a move."""
        if moved:
            best = self.best.copy()
            for demand, place in moved.items():
                best[demand] = place
            self.best = best


def _patience(demands: int) -> int:
    """The fruitless steps after which a search changes its ways."""
    return max(min(3000, 200 * demands), 3 * demands)


def _least_size(request: Request) -> float:
    hops = request.network.graph.shortest_paths(request.source).distance
    farthest = max(hops[node] for node in request.destinations)
    return (
        request.limits.least_legs
        * request.signals[0].slots
        * max(farthest, len(request.destinations))
    )
