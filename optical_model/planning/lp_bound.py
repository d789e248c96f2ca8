"""The LP bound, for a bottleneck that is no single cut or is too hard to find as one.

Put any price on each lane. The sessions pay at least the prices of their cheapest paths, and the
lanes collect at most all the prices times the busiest lane's load. OR-Tools finds the best prices,
as the dual of a fractional routing, by column generation. The bound is then worked out from them in
whole numbers, so it does not rest on the solver's precision.
"""

import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from importlib.util import find_spec

from optical_model.planning.traffic import Bound, Traffic, listed
from optical_model.plant.graph import Step, arc

_SCALE = 10**8  # about the sum of the prices
_STEADY = 0.7  # the share of the best prices in the next ones, without which they swing about
_PRECISION = 1e-6
# Each round starts from the answer of the one before, and a rough answer will do.
_GLOP = "use_preprocessing: false use_scaling: false change_status_to_imprecise: false"


def toll_bounds(traffic: Traffic, known: int, deadline: float) -> Iterator[Bound]:
    """A bound for each round, until no prices can beat the best one `known`. It needs OR-Tools."""
    if find_spec("ortools") is None:
        return
    paths = _Paths(traffic)
    lit = {lane: traffic.lit[lane] for lane in paths.lanes}
    mixture = _Mixture(lit, list(paths.wanted), known)
    prices = best_prices = dict.fromkeys(paths.lanes, _SCALE // len(paths.lanes))
    best_mean = 0.0
    while True:
        paid = sum(prices[lane] * load for lane, load in lit.items())
        for source, loads in paths.cheapest(prices):
            if time.monotonic() >= deadline:
                return
            mixture.offer(source, loads)
            paid += sum(prices[lane] * load for lane, load in loads.items())
        mean = paid / sum(prices.values())
        if mean > best_mean:
            best_mean, best_prices = mean, prices
        value = traffic.busiest(paid, sum(prices.values()))
        yield Bound(value, _reason(traffic, prices, value))

        known = max(known, value)
        shares = mixture.bottleneck(known, deadline)
        if not shares:
            return
        # No lane is quite free, or paths would wander.
        prices = {
            lane: 1 + round(_STEADY * price + (1 - _STEADY) * _SCALE * shares[lane])
            for lane, price in best_prices.items()
        }


class _Paths:
    """A session counts as its path to one destination, the farthest. A lane is its first arc."""

    def __init__(self, traffic: Traffic) -> None:
        self._graph, self._pairs = traffic.graph, traffic.pairs
        self.lanes = sorted(
            {
                self._lane((tail, head, fibre))
                for tail, neighbours in enumerate(self._graph.adjacent)
                for head, fibre in neighbours
            }
        )
        self.wanted: dict[int, Counter[int]] = defaultdict(Counter)  # by source, then destination
        for (source, widths), count in traffic.sessions.items():
            hops = self._graph.shortest_paths(source).distance
            _, node, width = max((hops[node] * width, node, width) for node, width in widths)
            self.wanted[source][node] += count * width

    def cheapest(self, prices: dict[int, int]) -> Iterator[tuple[int, Counter[int]]]:
        """Each source, and what its sessions put on each lane if they pay the least."""
        costs = [0.0] * (2 * len(self._graph.fibres))
        for lane, price in prices.items():
            costs[lane] = price
            if not self._pairs:
                costs[lane + 1] = price
        for source, wanted in self.wanted.items():
            paths = self._graph.cheapest(source, costs)
            entering = wanted.copy()
            loads: Counter[int] = Counter()
            for node in reversed(paths.distance):
                if node != source and entering[node]:
                    step = paths.last_step[node]
                    loads[self._lane(step)] = entering[node]
                    entering[step[0]] += entering[node]
            yield source, loads

    def _lane(self, step: Step) -> int:
        return arc(*step) if self._pairs else 2 * step[2]


class _Mixture:
    """The linear program: each source mixes the routings on offer, to spare the busiest lane."""

    def __init__(self, lit: Mapping[int, int], sources: Sequence[int], typical: int) -> None:
        # Importing OR-Tools takes a while.
        from ortools.linear_solver import pywraplp

        self._solver = solver = pywraplp.Solver.CreateSolver("GLOP")
        solver.SetSolverSpecificParametersAsString(_GLOP)
        self._typical = typical  # loads are divided by it, as the solver likes numbers near 1
        self._busiest = solver.NumVar(0, solver.infinity(), "")
        self._lanes = {
            lane: solver.Constraint(load / typical, solver.infinity()) for lane, load in lit.items()
        }
        self._sources = {source: solver.Constraint(1, 1) for source in sources}
        for room in self._lanes.values():
            room.SetCoefficient(self._busiest, 1)
        solver.Minimize(self._busiest)

    def offer(self, source: int, loads: Counter[int]) -> None:
        share = self._solver.NumVar(0, self._solver.infinity(), "")
        self._sources[source].SetCoefficient(share, 1)
        for lane, load in loads.items():
            self._lanes[lane].SetCoefficient(share, -load / self._typical)

    def bottleneck(self, bound: int, deadline: float) -> dict[int, float]:
        """The dual value of each lane. Empty if a mixture is within `bound`, or none is found."""
        seconds = min(deadline - time.monotonic(), 3600)
        self._solver.SetTimeLimit(max(1, int(1000 * seconds)))
        if self._solver.Solve() != self._solver.OPTIMAL:
            return {}
        if self._busiest.solution_value() <= bound / self._typical + _PRECISION:
            return {}
        return {lane: max(0.0, room.dual_value()) for lane, room in self._lanes.items()}


def _reason(traffic: Traffic, prices: dict[int, int], value: int) -> str:
    highest = max(prices.values())
    dearest = sorted({lane // 2 for lane, price in prices.items() if 2 * price > highest})
    names = listed([traffic.graph.fibres[fibre].id for fibre in dearest])
    return (
        f"some fibre must carry {traffic.amount(value)} even if each could be spread over many "
        f"paths; the tightest include {names}"
    )
