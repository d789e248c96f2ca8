"""The check that every forest passes before it is installed."""

from optical_model.budget import Spent, nothing_spent, spend, within
from optical_model.constraints import carries, check_constraints
from optical_model.errors import InvalidForest
from optical_model.forest import LightForest
from optical_model.network import OpticalNetwork
from optical_model.request import Request


def validate(
    network: OpticalNetwork,
    forest: LightForest,
    *,
    metric: str = "hops",
    max_hops: int | None = None,
    max_km: float | None = None,
) -> None:
    """Raise InvalidForest unless the hardware could carry the forest, within these limits.

    Whether its channels are free is for `OpticalNetwork.reserve` to say.
    """
    check_constraints(network, forest)
    if max_hops is None and max_km is None:
        return
    request = Request.checked(network, forest.source, (), metric, max_hops, max_km)
    if too_far := beyond_reach(request, forest):
        raise InvalidForest(f"{', '.join(too_far)} is beyond the reach limit")


def beyond_reach(request: Request, forest: LightForest) -> list[str]:
    """The destinations whose light overspends a budget, on the fibres as they are now."""
    network, budgets = request.network, request.budgets
    nodes, fibres = network.graph.node_index, network.graph.fibre_index
    found = []
    for tree in forest.trees if budgets else ():
        after: dict[str | None, Spent] = {None: nothing_spent(budgets)}
        for link in tree.links:
            if link.feed in after and carries(network, link, tree.wavelength):
                step = (nodes[link.tail], nodes[link.head], fibres[link.fibre])
                after[link.fibre] = spend(budgets, after[link.feed], step)
                if link.tap and not within(budgets, after[link.fibre]):
                    found.append(link.head)
    return found
