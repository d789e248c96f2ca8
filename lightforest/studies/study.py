"""What the studies without departures share: the network, the algorithms and the draws."""

import logging
import random
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from lightforest.simulation.arrivals import Rates, draw_rate
from lightforest.simulation.quick_draws import QuickDraws
from lightforest.simulation.setting import limits_for
from lightforest.simulation.traffic import draws
from optical_model import Blocked, Demand, InvalidInput, LightForest, Limits, OpticalNetwork
from optical_model.plant import MAX_WAVELENGTHS
from optical_model.routing import naming_crashes, route_demand

log = logging.getLogger("lightforest")

_BATCH = 250  # sessions a task


@dataclass(frozen=True)
class Study:
    network: OpticalNetwork
    algorithms: Sequence[str]
    sessions: int  # a point
    seed: int
    limits: Limits = Limits()
    rates: Rates = None  # Gb/s, drawn for each session in place of the limits' rate

    def draws(self, *task: object) -> random.Random:
        return draws(self.seed, *task)

    def batches(self) -> Iterator[tuple[int, int]]:
        """The first session and the size of each batch."""
        for first in range(0, self.sessions, _BATCH):
            yield first, min(_BATCH, self.sessions - first)

    @property
    def batch_count(self) -> int:
        return -(-self.sessions // _BATCH)

    def pick(self, rng: random.Random, count: int) -> list[str]:
        return rng.sample(self.network.graph.names, count)

    def rate(self, rng: random.Random) -> float | None:
        return draw_rate(self.rates, QuickDraws(rng))

    def limits_for(self, algorithm: str, gbps: float | None = None) -> Limits:
        limits = limits_for(algorithm, self.limits)
        return limits if gbps in (None, limits.gbps) else replace(limits, gbps=gbps)

    @property
    def has_reach(self) -> bool:
        """Whether a session may be refused on an empty network."""
        return self.limits.has_threshold or self.network.grid.flexible

    def route(
        self,
        network: OpticalNetwork,
        members: Sequence[str],
        algorithm: str,
        gbps: float | None = None,
    ) -> LightForest | None:
        return attempt(network, members, algorithm, self.limits_for(algorithm, gbps))

    def require_at_most_all(self, what: str, counts: Sequence[int]) -> None:
        if max(counts) > len(self.network.nodes):
            raise InvalidInput(f"{what} {max(counts)} exceeds the {len(self.network.nodes)} nodes")

    def default_groups(self) -> list[int]:
        """The paper's member ratios, 25% and 50%."""
        return sorted({max(2, round(len(self.network.nodes) / share)) for share in (4, 2)})

    def unlimited(self) -> "Study":
        """The same study with wavelengths to spare, so that no forest is blocked."""
        network, grid = self.network, self.network.grid
        count = min(self.limits.legs * len(network.nodes), MAX_WAVELENGTHS)
        fibres = (replace(fibre, wavelengths=count) for fibre in network.fibres.values())
        if grid.flexible:
            grid = replace(grid, slots=MAX_WAVELENGTHS)
        roomy = OpticalNetwork(network.nodes.values(), fibres, network.optics, grid)
        return replace(self, network=roomy)


def largest_component(network: OpticalNetwork) -> OpticalNetwork:
    """The part in which any node can reach any other."""
    unseen = set(range(len(network.nodes)))
    largest: set[int] = set()
    while len(unseen) > len(largest):
        part = set(network.graph.shortest_paths(min(unseen)).distance)
        largest = max(largest, part, key=len)
        unseen -= part
    if len(largest) < 2:
        raise InvalidInput("the network has no fibres")
    if len(largest) < len(network.nodes):
        log.warning("using the %d of %d nodes that are joined up", len(largest), len(network.nodes))
    names = {network.graph.names[index] for index in largest}
    return network.rebuilt(
        (node for node in network.nodes.values() if node.name in names),
        (fibre for fibre in network.fibres.values() if fibre.a in names),
    )


def attempt(
    network: OpticalNetwork,
    members: Sequence[str],
    algorithm: str,
    limits: Limits | None = None,
) -> LightForest | None:
    """Route a session from its first member; None if it is blocked."""
    demand = Demand(members[0], members[1:], limits)
    with suppress(Blocked), naming_crashes(algorithm, demand):
        return route_demand(network, demand, algorithm)
    return None


def admit(
    network: OpticalNetwork,
    members: Sequence[str],
    algorithm: str,
    limits: Limits | None = None,
) -> LightForest | None:
    """The same, and reserve it."""
    if forest := attempt(network, members, algorithm, limits):
        network.reserve(forest)
    return forest
