"""The cut bound: what must cross between two parts of a network, over the fibres that join them."""

import random
import time
from collections import Counter
from collections.abc import Iterator

from optical_model.planning.traffic import Bound, Traffic, counted
from optical_model.plant.graph import arc, both_ways

EXHAUSTIVE = 14  # nodes, up to which every cut is tried
SWEEPS = 60


class Cut:
    """Some nodes `inside`, with the loads and the fibres that cross kept up as nodes move."""

    def __init__(self, traffic: Traffic) -> None:
        self.traffic = traffic
        self.inside = [False] * len(traffic.graph.names)
        self.fibres = self.leaving = self.entering = 0
        # A session crosses once, as wide as its widest destination on the far side. So it is cut
        # into layers, each for the destinations that need at least some width.
        layers: Counter[tuple[int, tuple[int, ...]]] = Counter()
        for (source, widths), count in traffic.sessions.items():
            below = 0
            for level in sorted({width for _, width in widths}):
                ends = tuple([node for node, width in widths if width >= level])
                layers[source, ends] += count * (level - below)
                below = level
        self._layers = [(source, len(ends), load) for (source, ends), load in layers.items()]
        self._ends_inside = [0] * len(layers)
        self._sent: list[list[int]] = [[] for _ in self.inside]
        self._received: list[list[int]] = [[] for _ in self.inside]
        for index, (source, ends) in enumerate(layers):
            self._sent[source].append(index)
            for node in ends:
                self._received[node].append(index)

    def move(self, node: int) -> None:
        """To the other side."""
        inside, ends_inside = self.inside, self._ends_inside
        joins = inside[node] = not inside[node]
        step = 1 if joins else -1
        for neighbour, fibre in self.traffic.graph.adjacent[node]:
            change = -1 if inside[neighbour] == joins else 1
            self.fibres += change
            out = arc(neighbour, node, fibre) if inside[neighbour] else arc(node, neighbour, fibre)
            self.leaving += change * self.traffic.lit[out]
            if self.traffic.pairs:  # a shared fibre counts once
                self.entering += change * self.traffic.lit[out ^ 1]
        for index in self._sent[node]:
            _, ends, load = self._layers[index]
            if ends_inside[index] < ends:
                self.leaving += step * load
            if ends_inside[index]:
                self.entering -= step * load
        for index in self._received[node]:
            source, ends, load = self._layers[index]
            others = ends_inside[index] - (not joins)
            ends_inside[index] += step
            if inside[source]:
                if others == ends - 1:
                    self.leaving -= step * load
            elif not others:
                self.entering += step * load

    @property
    def load(self) -> int:
        if self.traffic.pairs:
            return max(self.leaving, self.entering)
        return self.leaving + self.entering

    @property
    def density(self) -> float:
        return self.load / self.fibres if self.fibres else 0.0

    @property
    def value(self) -> int:
        return self.traffic.busiest(self.load, self.fibres) if self.fibres else 0

    def bound(self) -> Bound:
        traffic = self.traffic
        smaller = 2 * sum(self.inside) <= len(self.inside)
        names = traffic.named(node for node, side in enumerate(self.inside) if side == smaller)
        if not traffic.pairs:
            way = f"between {names} and the rest"
        elif (self.leaving >= self.entering) == smaller:
            way = f"from {names} to the rest"
        else:
            way = f"from the rest to {names}"
        fibres = counted(self.fibres, "fibre")
        return Bound(self.value, f"{traffic.amount(self.load)} must cross {way}, on {fibres}")


def cut_bounds(traffic: Traffic, deadline: float) -> Iterator[Bound]:
    """Ever higher, from single nodes first and then from larger parts."""
    cut = Cut(traffic)
    best = 0
    search = _every_cut if len(cut.inside) <= EXHAUSTIVE else _promising_cuts
    for moves in (_single_nodes(cut), search(cut)):
        for node in moves:
            if time.monotonic() >= deadline:
                return
            cut.move(node)
            if cut.value > best:
                best = cut.value
                yield cut.bound()


# Each of these gives the nodes to move, one by one, and may look at the cut after each move.


def _single_nodes(cut: Cut) -> Iterator[int]:
    for node in range(len(cut.inside)):
        yield node
        yield node


def _every_cut(cut: Cut) -> Iterator[int]:
    """In the order of a Gray code. The last node stays outside, as a cut is its own mirror."""
    for number in range(1, 2 ** (len(cut.inside) - 1)):
        yield (number & -number).bit_length() - 1


def _promising_cuts(cut: Cut) -> Iterator[int]:
    """Sweep from one random node to another, and climb from the densest cut on the way."""
    graph = cut.traffic.graph
    rng = random.Random(0)
    for _ in range(SWEEPS):
        costs = both_ways(rng.uniform(1, 2) for _ in graph.fibres)
        near = graph.cheapest(rng.randrange(len(graph.names)), costs).distance
        far = graph.cheapest(rng.choice(list(near)), costs).distance
        pull = rng.random()  # 0 grows a ball, and 1 a half of the network
        order = sorted(near, key=lambda node: near[node] - pull * far[node])
        densities = []
        for node in order:
            yield node
            densities.append(cut.density)
        yield from order[densities.index(max(densities)) + 1 :]
        yield from _climb(cut)
        yield from [node for node in order if cut.inside[node]]


def _climb(cut: Cut) -> Iterator[int]:
    """Move nodes at the edge of the cut for as long as that makes it denser."""
    best, before = cut.density, 0.0
    while best > before:
        before = best
        for node, neighbours in enumerate(cut.traffic.graph.adjacent):
            if any(cut.inside[other] != cut.inside[node] for other, _ in neighbours):
                yield node
                if cut.density > best:
                    best = cut.density
                else:
                    yield node
