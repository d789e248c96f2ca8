"""The check that every forest passes before it is installed."""

from dataclasses import replace

from optical_model.demand import ONE_PLUS_ONE, Demand, Limits
from optical_model.errors import InvalidForest
from optical_model.light.forest import LightForest
from optical_model.light.rules import carries, check_rules
from optical_model.network import OpticalNetwork
from optical_model.request import Request
from optical_model.search.budget import Spent, nothing_spent, spend, within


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
    gbps: float | None = None,
    protection: str | None = None,
    node_disjoint: bool = False,
) -> None:
    """Raise InvalidForest unless the hardware could carry the forest, within these limits.

    With no threshold, mode or rate given, the forest's own counts. Its legs must be apart, and with
    `protection="1+1"` both must serve everyone. Whether its channels are free is for
    `OpticalNetwork.reserve` to say.
    """
    limits = Limits(
        metric,
        max_hops,
        max_km,
        mode,
        min_gsnr_db,
        margin_db,
        gbps,
        protection=protection,
        node_disjoint=node_disjoint,
    )
    check_forest(network, forest, limits)
    require_protected(forest, limits)


def check_forest(network: OpticalNetwork, forest: LightForest, limits: Limits) -> None:
    """As `validate`, but a fault may have left some destinations with one leg."""
    check_rules(
        network.plant, replace(forest, node_disjoint=True) if limits.node_disjoint else forest
    )
    limits = limits.or_those_of(forest, network.plant)
    request = Request.of(network, Demand(forest.source, (), limits))
    for tree in forest.all_trees:
        if request.signal_of(tree) is None:
            asked = f"{request.limits.gbps:g} Gb/s in {request.limits.mode or 'that mode'}"
            raise InvalidForest(f"{tree.slots} slots of {tree.mode} do not carry {asked}")
    if too_far := [name for leg in forest.legs for name in beyond_reach(request, leg)]:
        raise InvalidForest(f"{', '.join(too_far)} is beyond the reach limit or too noisy")


def require_protected(forest: LightForest, limits: Limits) -> None:
    lacking = forest.unprotected if forest.backup else forest.destinations
    if lacking and limits.protection == ONE_PLUS_ONE:
        raise InvalidForest(f"only one leg serves {', '.join(lacking)}")


def beyond_reach(request: Request, forest: LightForest) -> list[str]:
    """Those whose light on this leg overspends a budget or its mode, on the fibres as they are."""
    network = request.network
    nodes, fibres = network.graph.node_index, network.graph.fibre_index
    found = []
    for tree in forest.trees:
        signal = request.signal_of(tree)
        if signal is None:
            found += tree.destinations
            continue
        budgets = (request if signal is request.signal else request.sending(signal)).budgets
        after: dict[str | None, Spent] = {None: nothing_spent(budgets)}
        for link in tree.links if budgets else ():
            if link.feed in after and carries(network.plant, link, tree):
                step = (nodes[link.tail], nodes[link.head], fibres[link.fibre])
                after[link.fibre] = spend(budgets, after[link.feed], step)
                if link.tap and not within(budgets, after[link.fibre]):
                    found.append(link.head)
    return found
