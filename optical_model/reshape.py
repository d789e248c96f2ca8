"""Changing a lit forest: join, leave and restoration are all `reshape`."""

from collections.abc import Collection, Container, Iterable, Sequence
from dataclasses import replace
from typing import Any

from optical_model.demand import Demand, Limits, with_limit_keywords
from optical_model.grafting import Legs
from optical_model.light.forest import LightForest, of_legs
from optical_model.light.pruning import Trees, working_trees
from optical_model.light.regenerators import renumbered
from optical_model.light.rules import sharing
from optical_model.network import OpticalNetwork
from optical_model.refusals import Reason
from optical_model.request import Pause, Request, no_pause
from optical_model.unprotected import why_unprotected
from optical_model.unserved import why_dark
from optical_model.validation import beyond_reach, with_shortfalls


@with_limit_keywords
def reshape(
    network: OpticalNetwork,
    forest: LightForest,
    destinations: Iterable[str],
    limits: Limits | None = None,
    **options: Any,
) -> tuple[LightForest, dict[str, Reason]]:
    """Fit a reserved forest to these destinations and to the network as it is now.

    Light to a destination whose path still works, within the limits, is never moved. Any other
    destination taps a tree that passes it, else is grafted onto one of the forest's trees, else
    gets a new tree, else is served through regenerators. A lit tree is never retuned, so whoever
    cannot decode its mode gets another.

    A protected forest stays so, and each leg grows apart from the other. Whoever can have only one
    path gets that, even under "1+1", and is among the forest's `unprotected`.

    It changes nothing. To light the result, release the old forest and reserve the new one.

    Parameters
    ----------
    network : OpticalNetwork
        With its faults, and with the forest reserved.
    forest : LightForest
        The light as it is.
    destinations : iterable of str
        All who are to be served from now on.
    limits : Limits, optional
        Each field that is not at its default replaces the forest's own.
        The forest keeps its other limits.
    **options
        The fields of `Limits`, which explains them: ``metric``, ``max_hops``, ``max_km``, ``mode``,
        ``min_gsnr_db``, ``margin_db``, ``gbps``, ``paths``, ``protection`` and ``node_disjoint``.
        Each replaces the forest's own, and ``max_km=math.inf`` lifts that limit.

    Returns
    -------
    forest : LightForest
        The new light.
    unserved : dict
        A `~optical_model.refusals.Reason` for each destination that is left dark. Its code is in
        ``cause``.

    Raises
    ------
    InvalidInput
        If a node is unknown, or the limits make no sense on this network.

    Examples
    --------
    >>> import networkx as nx
    >>> from optical_model import OpticalNetwork, route
    >>> ring = OpticalNetwork.from_graph(nx.cycle_graph(8))
    >>> forest = route(ring, "0", ["1"], max_hops=2)
    >>> ring.reserve(forest)
    >>> ring.set_faults(cut=["0-1"])
    >>> reshape(ring, forest, ["1"])[1]["1"].cause
    'reach'
    >>> reshape(ring, forest, ["1"], max_hops=7)[0].cost
    7
    """
    kept = forest.limits.changed(limits, options, network.plant)
    return reshape_to(network, forest, Demand(forest.source, destinations, kept))


def reshape_to(
    network: OpticalNetwork,
    forest: LightForest,
    demand: Demand,
    protecting: Collection[str] | None = None,
    pause: Pause = no_pause,
) -> tuple[LightForest, dict[str, Reason]]:
    """As `reshape`, under exactly the demand's limits.

    Second legs take long to find, so `protecting` may name the only ones for whom to seek them.
    """
    request = Request.of(network, demand, pause=pause)
    if forest.pool_channels:
        request = request._replace(pools=network.occupancy.pools.spare(network.resources(forest)))
    wanted, names = set(demand.destinations), network.graph.names
    trees = _still_good(network, request, forest, wanted)
    why: dict[str, Reason] = {}
    dark: dict[str, Reason] = {}
    taps = sum([link.tap for leg in trees for tree in leg for link in tree.links])
    if taps < len(wanted) * request.limits.legs:
        put_off = set() if protecting is None else wanted.difference(protecting)
        light_only = {network.graph.node_index[name] for name in put_off}
        legs = Legs(request, _free_for(request, forest), trees, forest.hierarchy)
        legs.complete(light_only=light_only)
        pause()
        trees, dark = legs.trees(), why_dark(legs)
        still_so = put_off.intersection([names[node] for node in legs.unprotected()])
        why = {name: each for name, each in forest.unprotected_reasons.items() if name in still_so}
        why |= why_unprotected(legs, but=light_only)
    proven = forest.proven if trees == [leg.trees for leg in forest.legs] else None
    reshaped = request.forest(forest.algorithm, trees, forest.hierarchy, proven, why)
    return with_shortfalls(request, reshaped) if forest.falls_short else reshaped, dark


def prune(
    network: OpticalNetwork, forest: LightForest, destinations: Collection[str]
) -> LightForest:
    """What is left of a forest that still works and leads to one of these destinations."""
    return prune_legs(network, forest, [destinations] * len(forest.legs))


def prune_legs(
    network: OpticalNetwork, forest: LightForest, keeping: Sequence[Collection[str]]
) -> LightForest:
    """As `prune`, with destinations for each leg."""
    legs = []
    for leg, destinations in zip(forest.legs, keeping, strict=True):
        trees = _working_trees(network, leg.trees, set(destinations))
        tapped = {name for tree in trees for name in tree.destinations}
        served = [name for name in leg.destinations if name in tapped]
        legs.append(replace(leg, destinations=tuple(served), trees=trees))
    is_whole = all(new.trees == old.trees for new, old in zip(legs, forest.legs, strict=True))
    return of_legs(legs, proven=forest.proven if is_whole else None)


def _still_good(
    network: OpticalNetwork, request: Request, forest: LightForest, wanted: set[str]
) -> list[Trees]:
    """For each leg that the request asks for, the light that works and keeps within the limits."""
    legs: list[Trees] = [()] * request.limits.legs
    for number, leg in enumerate(forest.legs[: len(legs)]):
        request.pause()
        near_enough = wanted.difference(beyond_reach(request, leg.trees, bool(leg.falls_short)))
        legs[number] = _working_trees(network, leg.trees, near_enough)
    # A risk may have been named since they were routed. The backup then gives way.
    if together := sharing(network.plant, legs, request.limits.node_disjoint):
        legs[-1] = _working_trees(network, legs[-1], wanted.difference(together))
    if forest.pool_channels:  # a pool may have been lowered
        legs, lacking = renumbered(legs, request.spare, network.graph.node_index)
        for number in {leg for leg, _ in lacking}:
            lost = {at for leg, at in lacking if leg == number}
            legs[number] = _working_trees(network, legs[number], wanted, lost)
    return legs


def _working_trees(
    network: OpticalNetwork, trees: Trees, wanted: set[str], lost: Container[int] = ()
) -> Trees:
    return working_trees(network.plant, network.graph.cut, trees, wanted, lost)


def _free_for(request: Request, forest: LightForest) -> list[int]:
    """The wavelength masks as this forest sees them: it may use its own channels again."""
    network = request.network
    return network.occupancy.free_with(forest.channels(network.grid))
