"""The settings in which papers compare dynamic unicast routing, and the loads that they publish.

The details are those with which M. Doherty et al. run them, in github.com/micdoh/XLRON.
"""

from dataclasses import replace
from typing import NamedTuple

from lightforest.simulation import Traffic
from lightforest.simulation.setting import Setting
from optical_model import Grid, Limits, Mode, Transceivers
from optical_model.plant.transceivers import DEEPRMSA
from topology_discovery import load_topology


class Published(NamedTuple):
    """Erlang at which 0.1% of the requests are blocked."""

    heuristic: int
    transformer: int
    bound: int


class Benchmark(NamedTuple):
    name: str
    network: str
    grid: Grid
    traffic: Traffic
    published: Published

    def setting(self, requests: int, seed: int, limits: Limits = Limits()) -> Setting:
        grid = self.grid
        network = load_topology(self.network).network(
            fibre_pairs=grid.fibre_pairs, slots=grid.slots, transceivers=grid.transceivers
        )
        return Setting.of(network, self.traffic, requests, seed, limits)


_UNGUARDED = replace(DEEPRMSA, name="maskrsa", guard_slots=0)
_ANY_REACH = Transceivers("ptrnet", (Mode("slot", gbps=1, slots=1),))  # so a rate counts slots

_DEEPRMSA = Grid(True, 100, DEEPRMSA), Traffic(1, range(25, 101), truncated=True)
_MASKRSA = Grid(False, 80, _UNGUARDED), Traffic(1, range(25, 51))
_PTRNET_40 = Grid(False, 40, _ANY_REACH), Traffic(1, 1)
_PTRNET_80 = Grid(False, 80, _ANY_REACH), Traffic(1, {1: 14, 2: 3, 3: 2, 4: 1})

BENCHMARKS = (
    Benchmark("DeepRMSA", "deeprmsa/nsfnet", *_DEEPRMSA, Published(194, 194, 252)),
    Benchmark("DeepRMSA", "deeprmsa/cost239", *_DEEPRMSA, Published(503, 505, 615)),
    Benchmark("DeepRMSA", "xlron/usnet", *_DEEPRMSA, Published(388, 403, 474)),
    Benchmark("MaskRSA", "deeprmsa/nsfnet", *_MASKRSA, Published(118, 119, 144)),
    Benchmark("PtrNet-40", "deeprmsa/nsfnet", *_PTRNET_40, Published(225, 228, 231)),
    Benchmark("PtrNet-80", "deeprmsa/nsfnet", *_PTRNET_80, Published(250, 260, 305)),
)
SOURCE = (
    "The heuristic, transformer and bound are published figures, not run here. They were read off\n"
    "a plot, to about 2 Erlang: M. Doherty et al., github.com/micdoh/XLRON, commit 158ef03,\n"
    "docs/images/papers/jocn_transformer. The heuristic is First-Fit on 50 paths, and the\n"
    "transformer is a learned policy. The bound packs all sessions afresh whenever one would be\n"
    "blocked; it is an estimate, and not a proof."
)
