"""What a cut would do to a plan: who goes dark, and whom a controller could not then relight."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

from optical_model.light.forest import LightForest
from optical_model.network import OpticalNetwork
from optical_model.plant import Channel
from optical_model.reshape import reshape_to


class Outage(NamedTuple):
    sessions: int  # that have light on the fibres
    dark: int  # receivers that lose every leg; a node counts once for each of its sessions
    still_dark: int  # those of them that restoration does not relight


class Outages:
    """The forests come oldest first, since a controller repairs them in that order.

    They are lit on a copy of the network. A fibre that has fewer wavelengths than the highest of
    theirs gets that many, and a repair may use all that a fibre has.
    """

    def __init__(self, network: OpticalNetwork, forests: Sequence[LightForest]) -> None:
        top = max((tree.run[-1] for forest in forests for tree in forest.all_trees), default=0)
        fibres = (replace(f, wavelengths=max(f.wavelengths, top)) for f in network.fibres.values())
        self.network = network.rebuilt(network.nodes.values(), fibres)
        self.loads: Counter[tuple[str, str]] = Counter()  # slots, by fibre and sending node
        self._forests: list[LightForest] = []
        self._on_fibre: defaultdict[str, set[int]] = defaultdict(set)
        for at, forest in enumerate(forests):
            self._forests.append(self.network.renumbered(forest))
            self.network.hold(at, self._forests[at])
            for tree in forest.all_trees:
                for link in tree.links:
                    self.loads[link.fibre, link.tail] += tree.slots
                    self._on_fibre[link.fibre].add(at)

    def of(self, cut: Collection[str]) -> Outage:
        """If these fibres fail together."""
        hit = sorted(set().union(*(self._on_fibre[fibre] for fibre in cut)))
        forests = [self._forests[at] for at in hit]
        dark = [_darkened(forest, cut) for forest in forests]
        if not any(dark):
            return Outage(len(hit), 0, 0)
        network = self.network.snapshot()
        network.set_faults(cut)
        return Outage(len(hit), sum(dark), _restore(network, forests, dark))


def _darkened(forest: LightForest, cut: Collection[str]) -> int:
    lit = {
        name
        for leg in forest.legs
        for name, route in leg.routes().items()
        if not any(link.fibre in cut for link in route)
    }
    return len(forest.served) - len(lit)


def _restore(network: OpticalNetwork, forests: list[LightForest], dark: list[int]) -> int:
    """How many stay dark, after the steps that a controller takes.

    It relights whom it can, and then seeks second legs. Channels that a repair gives up have a
    hold-down, so other sessions can have them only after that.
    """
    demands = [forest.demand for forest in forests]
    resting: defaultdict[int, set[Channel]] = defaultdict(set)  # by session

    def refit(at: int, protecting: Collection[str] | None) -> None:
        seen = network.snapshot(resting[at]) if resting[at] else network
        old = network.resources(forests[at])
        forests[at], unserved = reshape_to(seen, forests[at], demands[at], protecting)
        new = network.resources(forests[at])
        network.occupancy.mark(new - old, free=False)
        resting[at], dark[at] = (resting[at] | old) - new, len(unserved)

    def relight() -> None:
        for at in [at for at, count in enumerate(dark) if count]:
            refit(at, protecting=())

    relight()
    if any(dark):
        for at in [at for at, forest in enumerate(forests) if forest.backup]:
            refit(at, protecting=None)
    while any(dark) and (freed := set().union(*resting.values())):
        network.occupancy.mark(freed, free=True)
        resting.clear()
        relight()
    return sum(dark)
