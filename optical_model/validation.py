"""The check that every forest passes before it is installed."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from optical_model.demand import Demand, Limits, with_limit_keywords
from optical_model.errors import InvalidForest
from optical_model.light.forest import LightForest, of_legs
from optical_model.light.quality import undecodable
from optical_model.light.rules import carries, check_rules
from optical_model.light.tree import LightTree
from optical_model.network import OpticalNetwork
from optical_model.plant import Mode
from optical_model.plant.optics import Optics
from optical_model.reach import regenerated
from optical_model.request import Request
from optical_model.search.budget import Budget, Spent, spend, within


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
    too_far = [name for leg in forest.legs for name in beyond_reach(request, leg.trees)]
    if too_far := [name for name in too_far if name not in forest.falls_short]:
        raise InvalidForest(f"{', '.join(too_far)} is beyond the reach limit or too noisy")


def require_every_leg(forest: LightForest, limits: Limits) -> None:
    paths = Counter(name for leg in forest.legs for name in leg.destinations)
    if lacking := [name for name, count in paths.items() if count < limits.least_legs]:
        raise InvalidForest(f"only one leg serves {', '.join(lacking)}")


def beyond_reach(request: Request, trees: Sequence[LightTree], lenient: bool = False) -> list[str]:
    """Those of one leg whose light overspends a budget or its mode, on the fibres as they are.

    So does all light from a regenerator that could not decode what it taps. If `lenient`, light
    will also do if release 0.3.0 would have lit it.
    """
    parents = {tree.parent for tree in trees}
    found = []
    good: list[dict[str | None, Spent]] = []
    for number, tree in enumerate(trees):
        signal = request.signal_of(tree)
        arriving: Spent | None = ()
        if tree.parent is not None:
            arriving = good[tree.parent].get(trees[tree.parent].fibre_into(tree.root))
        good.append({})
        if signal is None or arriving is None:
            found += tree.destinations
        elif (budgets := request.sending(signal).budgets) or number in parents:
            good[-1] = _within(request, tree, budgets, arriving)
            if len(good[-1]) <= len(tree.links):
                good[-1] |= _by_a_closer_look(request, tree, arriving, lenient)
            found += [link.head for link in tree.links if link.tap and link.fibre not in good[-1]]
    return found


def with_shortfalls(request: Request, forest: LightForest) -> LightForest:
    """The forest, with those whose light will do only by the rules of release 0.3.0."""
    short: list[str] = []
    for leg in forest.legs:
        lost = beyond_reach(request, leg.trees, lenient=True)
        short += [name for name in beyond_reach(request, leg.trees) if name not in lost]
    names = tuple(dict.fromkeys(short))
    return of_legs([replace(leg, falls_short=names) for leg in forest.legs])


def _by_a_closer_look(
    request: Request, tree: LightTree, arriving: Spent, lenient: bool
) -> dict[str | None, Spent]:
    """A signal's limits hold for the worst path of the network, and this one may be better."""
    plant, limits = request.network.plant, request.limits
    mode = plant.grid.transceivers.find(tree.mode) if tree.mode else None
    if mode is None or not mode.details:
        return {}

    def reached(judged: Mode, margin_db: float | None) -> dict[str | None, Spent]:
        signal = plant.grid.transceivers.signal(judged, mode.gbps, plant.optics, margin_db)
        return _within(request, tree, request.sending(signal).budgets, arriving)

    near_enough = reached(replace(mode.plain, gsnr_db=None), None)
    short = undecodable(plant, tree, limits)
    found = {fibre: spent for fibre, spent in near_enough.items() if fibre not in short}
    if lenient:  # that release did not read a library's margin either
        margin_db = min(plant.optics.margin_db, Optics.margin_db)
        found |= reached(mode.plain, margin_db if limits.margin_db is None else limits.margin_db)
    return found


def _within(
    request: Request, tree: LightTree, budgets: list[Budget], arriving: Spent
) -> dict[str | None, Spent]:
    """What is spent at the far end of each fibre, as far as the budgets last."""
    network = request.network
    nodes, fibres = network.graph.node_index, network.graph.fibre_index
    after: dict[str | None, Spent] = {None: regenerated(request.limits, arriving, budgets)}
    for link in tree.links:
        if link.feed in after and carries(network.plant, link, tree):
            step = (nodes[link.tail], nodes[link.head], fibres[link.fibre])
            if within(budgets, spent := spend(budgets, after[link.feed], step)):
                after[link.fibre] = spent
    return after
