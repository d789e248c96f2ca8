"""What the limits and a signal allow light to spend on its way: hops, kilometres and noise.

The limits on hops and kilometres count from the source. Noise and a mode's reach count from a
tree's root, since a regenerator sends the signal afresh.
"""

import math

from optical_model.demand import Limits
from optical_model.network import OpticalNetwork
from optical_model.plant.transceivers import CHANNEL, KM_TOLERANCE, Signal
from optical_model.search.budget import Budget, Spent


def budgets(network: OpticalNetwork, limits: Limits, signal: Signal) -> list[Budget]:
    """Those that count from the source come first."""
    if signal is CHANNEL and not (limits.max_hops or limits.max_km) and limits.min_gsnr_db is None:
        return []  # the usual case, which every new tree asks about
    found = distance_budgets(network, limits, signal)
    if (noise := most_noise(network, limits, signal)) < math.inf:
        found.append(Budget(noise, network.noise))
    return found


def distance_budgets(network: OpticalNetwork, limits: Limits, signal: Signal) -> list[Budget]:
    found = []
    if limits.max_hops:
        found.append(Budget(limits.max_hops, network.graph.arc_hops))
    if limits.max_km:
        found.append(Budget(most_km(limits, CHANNEL), network.graph.arc_km))
    if signal.max_km < math.inf:
        found.append(Budget(signal.max_km, network.graph.arc_km))
    return found


def from_source(limits: Limits, spent: Spent) -> Spent:
    """The part of what light has spent that no regenerator gives back."""
    return spent[: bool(limits.max_hops) + bool(limits.max_km)]


def regenerated(limits: Limits, spent: Spent, onward: list[Budget]) -> Spent:
    """What light has spent of the next tree's budgets, when it leaves a regenerator."""
    kept = from_source(limits, spent)
    return kept + (0.0,) * (len(onward) - len(kept))


def most_km(limits: Limits, signal: Signal) -> float:
    return min((limits.max_km or math.inf) + KM_TOLERANCE, signal.max_km)


def most_noise(network: OpticalNetwork, limits: Limits, signal: Signal) -> float:
    if limits.min_gsnr_db is None:
        return signal.max_noise
    return min(network.optics.budget(limits.min_gsnr_db), signal.max_noise)
