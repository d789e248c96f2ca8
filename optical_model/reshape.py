"""Changing a lit forest: join, leave and restoration are all `reshape`."""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import replace

from optical_model.assignment.elastic import elastic_trees
from optical_model.assignment.first_fit import Room
from optical_model.assignment.trials import Trials
from optical_model.demand import Demand, Limits
from optical_model.draft import Draft
from optical_model.light.forest import LightForest, LightTree, Link
from optical_model.light.rules import carries, sharing
from optical_model.network import OpticalNetwork
from optical_model.plant.graph import Step
from optical_model.protection.legs import Legs
from optical_model.protection.reasons import why_unprotected
from optical_model.request import Request
from optical_model.spectrum.masks import usable_arcs
from optical_model.validation import beyond_reach


def reshape(
    network: OpticalNetwork,
    forest: LightForest,
    destinations: Iterable[str],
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
) -> tuple[LightForest, dict[str, str]]:
    """Fit a reserved forest to these destinations and to the network as it is now.

    Light to a destination whose path still works, within the limits, is never moved. Any other
    destination taps a tree that passes it, else is grafted onto a wavelength that the forest
    holds, else gets a new tree. Changes nothing; returns the new forest and the reason for each
    one left out. With no threshold, mode or rate given, the forest keeps its own. A lit tree is
    never retuned, so whoever cannot decode its mode gets another tree.

    A protected forest stays so, and each leg grows apart from the other. Whoever can have only one
    path gets that, even under "1+1", and is among the forest's `unprotected`.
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
    return reshape_to(network, forest, Demand(forest.source, destinations, limits))


def reshape_to(
    network: OpticalNetwork, forest: LightForest, demand: Demand
) -> tuple[LightForest, dict[str, str]]:
    """As `reshape`."""
    names = list(dict.fromkeys(demand.destinations))
    limits = demand.limits.or_those_of(forest, network.plant)
    request = Request.of(network, replace(demand, limits=limits))
    if request.limits.protection:
        return _reshape_legs(network, request, forest, names)
    kept = _still_good(network, request, forest, names)
    if len(kept.destinations) == len(names):
        return _answer(request, forest, kept.trees), {}

    room = Room(request, _free_for(request, forest))
    drafts = [Draft.of(request, tree, forest.hierarchy) for tree in kept.trees]
    wanted = set(request.destinations).difference(*(draft.taps for draft in drafts))
    for draft in drafts:
        room.take(draft)
        _tap_passing_light(draft, wanted)
    _graft(drafts, room, wanted)
    if wanted and network.grid.flexible:
        while wanted and (added := elastic_trees(request, room, wanted)):
            # Whoever found no run of its own may branch off these, within what their modes reach.
            if wanted:
                added = [Draft.of(request, each.finish(), forest.hierarchy) for each in added]
                _graft(added, room, wanted)
            drafts += added
    elif wanted:
        trials = Trials(request, room.free, forest.hierarchy)
        while wanted and (further := trials.first_whole(wanted, drafts)):
            drafts.append(further)
            wanted.difference_update(further.taps)

    reasons = request.blocked(wanted, request.no_room).reasons if wanted else {}
    served = request._replace(
        destinations=tuple(n for n in request.destinations if n not in wanted)
    )
    return _answer(served, forest, tuple(draft.finish() for draft in drafts)), reasons


def _reshape_legs(
    network: OpticalNetwork, request: Request, forest: LightForest, names: list[str]
) -> tuple[LightForest, dict[str, str]]:
    backup = forest.backup or replace(forest, destinations=(), trees=())
    backup = _still_good(network, request, backup, names)
    working = _still_good(network, request, replace(forest, backup=None), names)
    # A risk may have been named since they were routed.
    both = replace(working, backup=backup, node_disjoint=request.limits.node_disjoint)
    if together := sharing(network.plant, both):
        backup = prune(network, backup, [name for name in names if name not in together])

    lit = [working.trees, backup.trees]
    legs = Legs(request, _free_for(request, forest), lit, forest.hierarchy)
    legs.complete()
    trees = legs.trees()
    proven = forest.proven if trees == [leg.trees for leg in forest.legs] else None
    why, dark = why_unprotected(legs), legs.with_paths(0)
    reshaped = request.protected(forest.algorithm, trees, why, forest.hierarchy, proven)
    return reshaped, request.blocked(dark, request.no_room).reasons if dark else {}


def _still_good(
    network: OpticalNetwork, request: Request, leg: LightForest, names: list[str]
) -> LightForest:
    too_far = beyond_reach(request, leg)
    return prune(network, leg, [name for name in names if name not in too_far])


def _answer(request: Request, old: LightForest, trees: tuple[LightTree, ...]) -> LightForest:
    proven = old.proven if trees == old.trees else None
    return request.forest(old.algorithm, trees, old.hierarchy, proven)


def prune(
    network: OpticalNetwork, forest: LightForest, destinations: Collection[str]
) -> LightForest:
    """What is left of a forest that still works and leads to one of these destinations."""
    wanted = set(destinations)
    trees = []
    for tree in forest.trees:
        links = _working(network, tree, wanted)
        if links:
            trees.append(LightTree(tree.wavelength, links, tree.slots, tree.mode))
    tapped = {name for tree in trees for name in tree.destinations}
    served = tuple(name for name in destinations if name in tapped)
    backup = forest.backup and prune(network, forest.backup, destinations)
    proven = forest.proven if (tuple(trees), backup) == (forest.trees, forest.backup) else None
    return replace(forest, destinations=served, trees=tuple(trees), proven=proven, backup=backup)


def _working(network: OpticalNetwork, tree: LightTree, wanted: set[str]) -> tuple[Link, ...]:
    # From the leaves up, count the destinations that each link would still serve.
    serves: Counter[str | None] = Counter()
    best_output: dict[str | None, str] = {}  # for each input of an MI node
    for link in reversed(tree.links):
        if link.fibre in network.graph.cut or not carries(network.plant, link, tree):
            serves[link.fibre] = 0
            continue
        count = serves[link.fibre] = serves[link.fibre] + (link.tap and link.head in wanted)
        if link.feed is None or network.nodes[link.tail].splitter:
            serves[link.feed] += count
        elif count >= serves[link.feed]:  # a withdrawn splitter keeps its busiest branch
            serves[link.feed] = count
            best_output[link.feed] = link.fibre

    lit: set[str | None] = {None}
    links = []
    for link in tree.links:
        chosen = best_output.get(link.feed, link.fibre) == link.fibre
        if link.feed in lit and serves[link.fibre] and chosen:
            lit.add(link.fibre)
            tap = link.tap and link.head in wanted
            links.append(Link(*link[:4], tap, network.fibres[link.fibre].km))
    return tuple(links)


def _free_for(request: Request, forest: LightForest) -> list[int]:
    """The wavelength masks as this forest sees them: it may use its own channels again."""
    network = request.network
    free = request.free.copy()
    for lane, wavelength in filter(network.occupancy.has, network.channels(forest)):
        for arc in network.plant.lanes[lane].arcs:
            free[arc] |= 1 << wavelength
    return free


def _tap_passing_light(draft: Draft, wanted: set[int]) -> None:
    # Such a node is within the reach limit, since the light goes on to one that is.
    graph = draft.request.network.graph
    for fibre, (_, head, _) in draft.links.items():
        if head in wanted and graph.names[head] not in graph.frozen:
            wanted.remove(head)
            draft.taps[head] = fibre


def _graft(drafts: list[Draft], room: Room, wanted: set[int]) -> None:
    """Take Hypo-Steiner steps, each on whichever tree offers the shortest one."""
    free = None
    while wanted:
        if free is not room.free:  # on a flexible grid, one tree's graft may be in another's way
            free = room.free
            for each in drafts:
                each.usable = usable_arcs(free, each.wavelength, each.signal.slots)
        offers = [(path, draft) for draft in drafts if (path := draft.nearest(wanted))]
        if not offers:
            return
        path, draft = min(offers, key=_price)
        draft.attach(path, wanted)
        room.take(draft)
        drafts = [each for _, each in offers]


def _price(offer: tuple[list[Step], Draft]) -> float:
    path, draft = offer
    return draft.request.cost(path) * draft.signal.slots
