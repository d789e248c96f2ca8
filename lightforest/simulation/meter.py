"""What is counted during a run, in constant memory."""

from collections import Counter, defaultdict
from typing import get_args

from lightforest.simulation.estimates import Sample
from lightforest.simulation.setting import Setting
from optical_model import OpticalNetwork
from optical_model.refusals import Cause

CAUSES: tuple[Cause, ...] = get_args(Cause)
BY_CAUSE, BY_RECEIVERS = "blocking_", "blocking_receivers_"


class Level:
    """An amount that changes over time, and the area below it."""

    def __init__(self) -> None:
        self._amount = 0
        self._moment = 0.0

    def change(self, by: int, time: float) -> None:
        self._amount += by
        self._moment += by * time

    def take_area(self, time: float) -> float:
        """Since this was last called."""
        area, self._moment = self._amount * time - self._moment, self._amount * time
        return max(0.0, area)


class Meter:
    def __init__(self, network: OpticalNetwork, setting: Setting) -> None:
        self._network, self._setting = network, setting
        self.spectrum, self.receivers, self.dark = Level(), Level(), Level()
        self.pools = Level()  # the regenerators in use
        self.pools.change(sum(network.regenerators_in_use().values()), 0.0)
        self._capacity = sum(lane.wavelengths for lane in network.plant.lanes.values())
        self._taken_before = network.utilisation()
        self.restart(0.0)

    def restart(self, time: float) -> None:
        self._since = time
        for level in (self.spectrum, self.receivers, self.dark, self.pools):
            level.take_area(time)
        self.offered: defaultdict[int, int] = defaultdict(int)  # by the number of receivers
        self.offered_gbps = 0.0
        self.transmitters = self.regenerators = self.unservable = 0
        self._blocked, self._causes = Counter[int](), Counter[Cause]()
        self._blocked_gbps = 0.0
        self._totals: defaultdict[str, float] = defaultdict(float)
        self._counts = Counter[str]()

    def refuse(self, receivers: int, gbps: float, cause: Cause) -> None:
        self._blocked[receivers] += 1
        self._causes[cause] += 1
        self._blocked_gbps += gbps

    def note(self, measure: str, value: float) -> None:
        self._totals[measure] += value
        self._counts[measure] += 1

    def look_at_spectrum(self) -> None:
        """It takes as long as ten requests, so it is done only now and then."""
        self.note("fragmentation", fragmentation(self._network.occupancy.free))

    def read(self, time: float) -> dict[str, Sample]:
        """Each measure since the last restart. Counting then starts again."""
        offered, blocked = sum(self.offered.values()), self._blocked.total()
        samples: dict[str, Sample] = {}
        if self._setting.changes:
            samples |= {name: self._mean(name) for name in ("link_stress", "cost")}
            samples |= {name: self._share(name) for name in ("refused_joins", "moves")}
        samples["blocking"] = Sample(blocked, offered, offered)
        if self._network.grid.flexible:
            samples["bit_rate_blocking"] = Sample(self._blocked_gbps, self.offered_gbps, offered)
        if self._setting.max_moves:
            moves = self._mean("moves_per_rearranged")
            samples["rearranged"] = Sample(moves.whole, offered, offered)
            samples["moves_per_rearranged"] = moves
        samples["unservable"] = Sample(self.unservable, offered, offered)
        room = self._capacity * (time - self._since)
        in_use = self.spectrum.take_area(time) + self._taken_before * room
        samples["spectrum_in_use"] = Sample(in_use, room)
        samples["fragmentation"] = self._mean("fragmentation")
        samples["transmitters"] = Sample(self.transmitters, offered - blocked)
        if installed := sum(self._network.plant.sites.values()):
            samples["regenerators"] = Sample(self.regenerators, offered - blocked)
            available = installed * (time - self._since)
            samples["regenerators_in_use"] = Sample(self.pools.take_area(time), available)
        if self._setting.failures:
            wanted, dark = self.receivers.take_area(time), self.dark.take_area(time)
            samples["availability"] = Sample(max(0, wanted - dark), wanted, offered - blocked or 1)
        for cause in CAUSES:
            samples[BY_CAUSE + cause] = Sample(self._causes[cause], offered, offered)
        for size, asked in sorted(self.offered.items()):
            samples[f"{BY_RECEIVERS}{size}"] = Sample(self._blocked[size], asked, asked)
        self.restart(time)
        return samples

    def _mean(self, measure: str) -> Sample:
        return Sample(self._totals[measure], self._counts[measure])

    def _share(self, measure: str) -> Sample:
        return self._mean(measure)._replace(trials=self._counts[measure])


def fragmentation(free: list[int]) -> float:
    """The share of an arc's free slots that lie outside its widest free run, as a mean."""
    shares = [1 - _widest_run(mask) / mask.bit_count() for mask in free if mask]
    return sum(shares) / len(shares) if shares else 0.0


def _widest_run(mask: int) -> int:
    return len(max(f"{mask:b}".split("0"), key=len))
