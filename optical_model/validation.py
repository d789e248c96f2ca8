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
    mode: str | None = None,
    min_gsnr_db: float | None = None,
    margin_db: float | None = None,
) -> None:
    """Raise InvalidForest unless the hardware could carry the forest, within these limits.

    With no threshold given, the forest's own counts. Whether its channels are free is for
    `OpticalNetwork.reserve` to say.
    """
    check_constraints(network, forest)
    if mode is None and min_gsnr_db is None:
        min_gsnr_db = forest.min_gsnr_db
    if (max_hops, max_km, mode, min_gsnr_db) == (None,) * 4:
        return
    request = Request.checked(
        network,
        forest.source,
        (),
        metric,
        max_hops,
        max_km,
        mode=mode,
        min_gsnr_db=min_gsnr_db,
        margin_db=margin_db,
    )
    if too_far := beyond_reach(request, forest):
        raise InvalidForest(f"{', '.join(too_far)} is beyond the reach limit or too noisy")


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
