"""The most noise of the reference channel within which a mode can decode every path of a network.

Two paths with the same noise may differ in the mode's own noise and in its penalties, so the worst
decides. That is the quietest path that fails. Where there are too many paths to find it, a bound
that ignores how the fibres are connected takes its place.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from optical_model.plant.impairments import Impairments

_MOST_PATHS = 5000  # this runs on the controller's event loop
_PATHS_FOR_A_HOP = 8  # with fewer, the search would seldom get as far as the bound
_HOPELESS = 64.0  # a noise weight that no receiver can stand
_HALVINGS = 44
_ROUNDING = 1e-12  # of sums of weights

# The most noise of its own that the mode can stand beside a path's other impairments.
Tolerance = Callable[[Impairments], float]


class Crossing(NamedTuple):
    """Of one direction of a fibre, after a tap or after a splitter."""

    weight: float  # the reference channel's noise
    impairments: Impairments


class Hop(NamedTuple):
    """Its two crossings differ if its tail may have a splitter or not."""

    tail: int
    head: int
    fibre: int
    km: float
    quieter: Crossing
    noisier: Crossing

    @property
    def extra_weight(self) -> float:
        return self.noisier.weight - self.quieter.weight

    @property
    def extra_noise(self) -> float:
        return max(0.0, self.noisier.impairments.noise - self.quieter.impairments.noise)


class SafeNoise:
    """Only paths of at most `max_km` count, and none of them has more than `max_cd_ps_nm`."""

    def __init__(self, hops: Sequence[Hop], max_km: float, max_cd_ps_nm: float) -> None:
        self._max_km, self._max_cd_ps_nm = max_km, max_cd_ps_nm
        self._leaving: defaultdict[int, list[Hop]] = defaultdict(list)
        fibres: defaultdict[int, list[Crossing]] = defaultdict(list)
        for hop in hops:
            self._leaving[hop.tail].append(hop)
            fibres[hop.fibre] += (hop.quieter, hop.noisier)
        places = range(len(Impairments._fields))
        self._knapsacks = [_Knapsack(fibres.values(), place) for place in places]
        rates = (hop.extra_weight / hop.extra_noise for hop in hops if hop.extra_noise)
        self._least_weight_per_extra_noise = min(rates, default=0.0)

    def most(self, tolerance: Tolerance) -> float:
        """As `Optics.budget`, it is negative if no noise will do."""

        def is_safe(weight: float) -> bool:
            worst = self._worst_within(weight)
            return worst.noise <= tolerance(worst)

        if is_safe(math.inf):
            return math.inf
        if not is_safe(0.0):
            return -1.0
        safe, unsafe = 0.0, _HOPELESS
        for _ in range(_HALVINGS):
            middle = (safe + unsafe) / 2
            safe, unsafe = (middle, unsafe) if is_safe(middle) else (safe, middle)
        if _PATHS_FOR_A_HOP * sum(map(len, self._leaving.values())) > _MOST_PATHS:
            return safe
        return max(safe, self._below_quietest_failure(tolerance, safe))

    def _worst_within(self, weight: float) -> Impairments:
        noise, cd, *others = self._knapsacks
        return Impairments(
            noise.most(weight, rest_too=True),
            min(cd.most(weight), self._max_cd_ps_nm),
            *(each.most(weight) for each in others),
        )

    def _below_quietest_failure(self, tolerance: Tolerance, known_safe: float) -> float:
        """Paths are tried quietest first, so wherever it stops, all quieter ones can be decoded."""
        # Of each path: its least and most weight, its end, its fibres as a mask, and the rest.
        paths = [(0.0, 0.0, node, 0, 0.0, 0.0, Impairments()) for node in sorted(self._leaving)]
        failure, noisiest = math.inf, 0.0
        for _ in range(_MOST_PATHS):
            if not paths or paths[0][0] >= failure:
                break
            weight, most_weight, node, fibres, km, extra_noise, path = heapq.heappop(paths)
            noisiest = max(noisiest, most_weight)
            # It may fail only once splitters add to its noise, and those add to its weight too.
            if most_weight > known_safe and (room := tolerance(path) - path.noise) < extra_noise:
                failure = min(failure, weight + max(0.0, room) * self._least_weight_per_extra_noise)
            for hop in self._leaving[node]:
                if not fibres >> hop.fibre & 1 and km + hop.km <= self._max_km:
                    longer = (
                        weight + hop.quieter.weight,
                        most_weight + hop.noisier.weight,
                        hop.head,
                        fibres | 1 << hop.fibre,
                        km + hop.km,
                        extra_noise + hop.extra_noise,
                        path.and_then(hop.quieter.impairments),
                    )
                    heapq.heappush(paths, longer)
        in_doubt = min(failure, paths[0][0]) if paths else failure
        return in_doubt - _ROUNDING if in_doubt < math.inf else noisiest + _ROUNDING


class _Knapsack:
    """The most of one impairment that any set of fibres has, with a part of the last of them.

    Light crosses a fibre only once, so one bad fibre does not count for a whole path.
    """

    def __init__(self, fibres: Iterable[Sequence[Crossing]], place: int) -> None:
        self._fibres = []  # the most for each unit of weight, and the least and most weight
        for crossings in fibres:
            rate = max(each.impairments[place] / each.weight for each in crossings)
            weights = [each.weight for each in crossings]
            self._fibres.append((rate, min(weights), max(weights)))
        self._fibres.sort(reverse=True)

    def most(self, weight: float, rest_too: bool = False) -> float:
        """With `rest_too`, a weight that outlasts the fibres is spent at the best one's rate."""
        gathered, left = 0.0, weight
        for rate, quietest, noisiest in self._fibres:
            if quietest <= weight:
                gathered += rate * min(left, noisiest)
                left -= noisiest
                if left <= 0:
                    return gathered
        best_rate = self._fibres[-1][0] if self._fibres else 1.0
        return gathered + left * best_rate if rest_too else gathered
