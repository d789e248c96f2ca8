"""The check that every forest passes before it is installed."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from optical_model.demand import Demand, Limits, with_limit_keywords
from optical_model.errors import InvalidForest
from optical_model.light.forest import LightForest
from optical_model.light.rules import carries, check_rules
from optical_model.light.tree import LightTree
from optical_model.network import OpticalNetwork
from optical_model.request import Request
from optical_model.search.budget import Spent, nothing_spent, spend, within


@with_limit_keywords
def validate(
    network: OpticalNetwork, forest: LightForest, limits: Limits | None = None, **options: Any
) -> None:
    """Check that the hardware could carry a forest, within its limits.

    Its legs must share nothing on the way to any destination. Whether its channels are free is for
    `OpticalNetwork.reserve` to say.

    Parameters
    ----------
    network : OpticalNetwork
        The hardware.
    forest : LightForest
        The light to check.
    limits : Limits, optional
        Each field that is not at its default replaces the forest's own.
        If it has `protection="1+1"`, both legs
        must serve everyone. The forest's own protection does not ask that, as a fault may have
        left someone with one leg.
    **options
        The fields of `Limits`, which explains them: ``metric``, ``max_hops``, ``max_km``, ``mode``,
        ``min_gsnr_db``, ``margin_db``, ``gbps``, ``paths``, ``protection`` and ``node_disjoint``.
        Each counts as if it were set in ``limits``.

    Raises
    ------
    InvalidForest
        With the first rule or limit that it breaks.
    InvalidInput
        If the limits make no sense on this network.

    Examples
    --------
    >>> import networkx as nx
    >>> from optical_model import OpticalNetwork, route
    >>> line = OpticalNetwork.from_graph(nx.path_graph(4))
    >>> validate(line, route(line, "0", ["3"]), Limits(max_hops=2))
    Traceback (most recent call last):
    optical_model.errors.InvalidForest: 3 is beyond the reach limit or too noisy
    """
    check_forest(network, forest, forest.limits.changed(limits, options, network.plant))
    require_every_leg(forest, Limits().changed(limits, options, network.plant))


def check_forest(network: OpticalNetwork, forest: LightForest, limits: Limits) -> None:
    """As `validate` under exactly these limits, but some destinations may have one leg of two."""
    check_rules(network.plant, forest, limits.node_disjoint)
    check_limits(Request.of(network, Demand(forest.source, (), limits)), forest)


def check_limits(request: Request, forest: LightForest) -> None:
    for tree in forest.all_trees:
        if request.signal_of(tree) is None:
            asked = f"{request.limits.gbps:g} Gb/s in {request.limits.mode or 'that mode'}"
            raise InvalidForest(f"{tree.slots} slots of {tree.mode} do not carry {asked}")
    if too_far := beyond_reach(request, forest.all_trees):
        raise InvalidForest(f"{', '.join(too_far)} is beyond the reach limit or too noisy")


def require_every_leg(forest: LightForest, limits: Limits) -> None:
    paths = Counter(name for leg in forest.legs for name in leg.destinations)
    if lacking := [name for name, count in paths.items() if count < limits.least_legs]:
        raise InvalidForest(f"only one leg serves {', '.join(lacking)}")


def beyond_reach(request: Request, trees: Iterable[LightTree]) -> list[str]:
    """Those whose light overspends a budget or its mode, on the fibres as they are."""
    network = request.network
    nodes, fibres = network.graph.node_index, network.graph.fibre_index
    found = []
    for tree in trees:
        signal = request.signal_of(tree)
        if signal is None:
            found += tree.destinations
            continue
        budgets = request.sending(signal).budgets
        after: dict[str | None, Spent] = {None: nothing_spent(budgets)}
        for link in tree.links if budgets else ():
            if link.feed in after and carries(network.plant, link, tree):
                step = (nodes[link.tail], nodes[link.head], fibres[link.fibre])
                after[link.fibre] = spend(budgets, after[link.feed], step)
                if link.tap and not within(budgets, after[link.fibre]):
                    found.append(link.head)
    return found
