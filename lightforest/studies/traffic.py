"""The requests that a study offers over time."""

import random
from dataclasses import dataclass

from optical_model import OpticalNetwork

REPLICATIONS = 10  # independent runs, which give the confidence interval
WARM_UP = 5.0  # mean holding times before counting starts


@dataclass(frozen=True)
class Traffic:
    """Poisson arrivals. The mean holding time is 1, so the arrival rate is the load in Erlang."""

    splitters: int | tuple[str, ...]  # so many at random in each run, or these
    largest_group: int  # with the source
    smallest_group: int = 3
    truncated: bool = False  # DeepRMSA's holding times, which make the true load 0.69 of the stated

    @property
    def splitter_count(self) -> int:
        return self.splitters if isinstance(self.splitters, int) else len(self.splitters)

    def equip(self, network: OpticalNetwork, rng: random.Random) -> OpticalNetwork:
        chosen = self.splitters
        names = rng.sample(network.graph.names, chosen) if isinstance(chosen, int) else chosen
        return network.with_splitters(names)

    def group_size(self, rng: random.Random) -> int:
        return rng.randint(min(self.smallest_group, self.largest_group), self.largest_group)

    def holding_time(self, rng: random.Random) -> float:
        lasts = rng.expovariate(1)
        while self.truncated and lasts >= 2:
            lasts = rng.expovariate(1)
        return lasts
