"""A forest that a plan or a person gives as JSON, fitted to a network's own fibres.

Only its trees are believed. Lengths and signal quality are the network's.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from optical_model.demand import Demand
from optical_model.errors import Blocked, InvalidForest, InvalidInput
from optical_model.legs import BACKUP, legs_in
from optical_model.light.forest import LightForest
from optical_model.light.regenerators import renumbered
from optical_model.light.tree import LightTree, Link
from optical_model.network import OpticalNetwork
from optical_model.plant import MAX_WAVELENGTHS, Fibre, Lane
from optical_model.quantities import count
from optical_model.request import Request
from optical_model.routing import find_algorithm, require_able
from optical_model.spectrum.masks import run_of
from optical_model.spectrum.pools import whole_pools
from optical_model.validation import check_forest, require_every_leg, with_shortfalls

Document = Mapping[str, Any]


class _Hop(NamedTuple):
    """A link as it is given. Its ids may be those of a topology file."""

    tail: str
    head: str
    fibre: str | None
    feed: str | None
    tap: bool = False  # whether it is said to be the input of `head` that is tapped


_Taps = set[tuple[int, _Hop]]  # each by the number of its tree


class _Sketch(NamedTuple):
    """A tree before its fibres are chosen."""

    spectrum: LightTree  # without links
    feeders: dict[_Hop, _Hop | None]  # each hop after the one that feeds it
    destinations: list[str] | None
    root: str

    @property
    def ends(self) -> list[_Hop]:
        continued = set(self.feeders.values())
        return [hop for hop in self.feeders if hop not in continued]

    def entering(self, node: str) -> _Hop | None:
        """The hop that a regenerator there would tap."""
        return next((hop for hop in self.feeders if hop.head == node), None)


_Leg = tuple[list[_Sketch], _Taps]


class _Use(NamedTuple):
    """A hop of one tree, which needs a fibre."""

    leg: int
    tree: int
    hop: _Hop


class _Options(NamedTuple):
    run: int  # the tree's slots, as a mask
    served: set[str]  # the destinations whose light passes the hop
    fibres: list[Fibre]  # the likeliest first
    free: list[Fibre]  # those of them that are up and have the run


def read_forest(
    network: OpticalNetwork,
    demand: Demand,
    document: Document,
    algorithm: str = "hslt",
    *,
    is_lit: bool = False,
) -> LightForest:
    """The forest of `LightForest.to_dict()`, or of as much of that as leaves no doubt.

    Raises InvalidInput unless it serves exactly the demand, within its limits. It may still lack
    free channels. `algorithm` is the one that will look after it from now on.

    One that `is_lit` may be as a controller keeps it: a fault may have left someone with one leg,
    and light will do if release 0.3.0 would have lit it.
    """
    request = Request.of(network, demand)
    require_able(algorithm, request)
    try:
        _require_same_demand(request, demand, document)
        legs = _legs(request, demand, document)
        hops = (hop for sketches, _ in legs for sketch in sketches for hop in sketch.feeders)
        hierarchy = any(hop.feed for hop in hops) or find_algorithm(algorithm).hierarchy

        def laid(by_number: bool, as_if_idle: bool) -> LightForest:
            fibres = _choose(network, _options(network, legs, by_number, as_if_idle), by_number)
            trees = [_lay(number, leg, fibres) for number, leg in enumerate(legs)]
            trees, _ = renumbered(trees, whole_pools(network.plant), network.graph.node_index)
            forest = request.forest(algorithm, trees, hierarchy)
            if is_lit and network.grid.flexible:
                forest = with_shortfalls(request, forest)
            check_forest(network, forest, request.limits)
            if not is_lit:
                require_every_leg(forest, request.limits)
            with suppress(Blocked):  # it may have to wait for a regenerator, as for a channel
                return network.renumbered(forest)
            return forest

        # The network may list parallel fibres in another order than the file did. And if the free
        # ones break a limit, the forest is not at fault: it only has to wait for the others.
        for by_number, as_if_idle in ((True, False), (False, False), (True, True)):
            with suppress(InvalidForest):
                return laid(by_number, as_if_idle)
        return laid(by_number=False, as_if_idle=True)
    except InvalidForest as error:
        raise InvalidInput(f"the forest is not valid: {error}") from None


def _legs(request: Request, demand: Demand, document: Document) -> list[_Leg]:
    """The working leg and any backup. After a fault, the backup alone may serve some."""
    documents = list(legs_in(document).values())
    working = _sketches(request, demand.source, document)
    legs = [(working, _taps(working, _served(demand, document)))]
    for backup in documents[BACKUP:]:
        try:
            sketches = _sketches(request, demand.source, backup)
            legs.append((sketches, _taps(sketches, _protected(demand, document, sketches))))
        except InvalidForest as error:
            raise InvalidForest(f"in its backup, {error}") from None
    return legs


def _served(demand: Demand, leg: Document) -> list[str]:
    named = _names(leg, "destinations")
    return [name for name in demand.destinations if named is None or name in named]


def _protected(demand: Demand, document: Document, backup: list[_Sketch]) -> list[str]:
    """Whom the backup serves: as it says, or else as its trees do, or else all that they pass."""
    named = _names(document["backup"], "destinations")
    if named is None:
        passed = (
            [hop.head for hop in each.feeders] if each.destinations is None else each.destinations
            for each in backup
        )
        tapped = set().union(*passed).difference(_names(document, "unprotected") or ())
        return [name for name in demand.destinations if name in tapped]
    if strangers := set(named) - set(demand.destinations):
        raise InvalidForest(f"it serves {_some(strangers)}, which the request does not ask for")
    return named


def _require_same_demand(request: Request, demand: Demand, document: Document) -> None:
    if document.get("source") not in (None, demand.source):
        raise InvalidForest(f"its source is {document['source']}, and not {demand.source}")
    working, *backups = legs = legs_in(document).values()
    if len(legs) != request.limits.legs:
        raise InvalidForest("it has a `backup` if, and only if, the request has `protection`")
    if not all(isinstance(leg, Mapping) for leg in legs):
        raise InvalidForest("`backup` must be a forest")
    if (served := _names(working, "destinations")) is not None:
        by_backup = {name for leg in backups for name in _names(leg, "destinations") or ()}
        if odd := (set(served) ^ set(demand.destinations)) - by_backup.difference(served):
            raise InvalidForest(f"its destinations differ from the request's in {_some(odd)}")
    rate, asked = document.get("gbps"), request.limits.gbps
    if rate is not None and asked is not None and rate != asked:
        raise InvalidForest(f"it is for {rate} Gb/s, and the request for {asked:g}")


def _sketches(request: Request, source: str, leg: Document) -> list[_Sketch]:
    sketches: list[_Sketch] = []
    for tree in _objects(leg, "trees"):
        sketches.append(_sketch(request, source, tree, sketches))
    return sketches


def _sketch(request: Request, source: str, tree: Document, earlier: list[_Sketch]) -> _Sketch:
    links = _objects(tree, "links")
    if len(links) > len(request.network.fibres):
        raise InvalidForest("a tree has more links than the network has fibres")
    hops = [_hop(link) for link in links]
    request.network.require(*(name for hop in hops for name in (hop.tail, hop.head)))
    root = _root(source, tree, earlier)
    feeders, spectrum = _feeders(root, hops), _spectrum(request, tree)
    spectrum = spectrum._replace(parent=tree.get("parent"))
    return _Sketch(spectrum, feeders, _names(tree, "destinations"), root)


def _root(source: str, tree: Document, earlier: list[_Sketch]) -> str:
    root, parent = tree.get("root"), tree.get("parent")
    if parent is None:
        if root not in (None, source):
            raise InvalidForest(f"a tree whose `root` is {root!s:.60} needs a `parent`")
        return source
    if type(parent) is not int or not 0 <= parent < len(earlier):
        raise InvalidForest("a tree's `parent` is the index of an earlier tree of its leg")
    if not isinstance(root, str):
        raise InvalidForest("a tree with a `parent` needs a `root`, where its regenerator is")
    if earlier[parent].entering(root) is None:
        raise InvalidForest(f"the light of tree {parent} does not enter {root:.60}")
    return root


def _hop(link: Document) -> _Hop:
    tail, head, fibre, feed = names = [link.get(key) for key in ("from", "to", "fibre", "feed")]
    if not (tail and head and all(isinstance(each, str | None) for each in names)):
        raise InvalidForest("a link needs `from` and `to`, and its names must be strings")
    if not isinstance(tap := link.get("tap"), bool | None):
        raise InvalidForest("a link's `tap` is true or false")
    return _Hop(tail, head, fibre, feed, bool(tap))


def _spectrum(request: Request, tree: Document) -> LightTree:
    plant, limits = request.network.plant, request.limits
    first = count(tree.get("wavelength"), "a tree's wavelength", MAX_WAVELENGTHS)
    slots, name = tree.get("slots"), tree.get("mode") or limits.mode
    if slots is not None:
        slots = count(slots, "a tree's slots", MAX_WAVELENGTHS)
    if limits.gbps is None:
        return LightTree(first, (), slots or 1, name)
    if name is None:
        raise InvalidForest("this network's grid is flexible, so each tree needs a `mode`")
    transceivers = plant.grid.transceivers
    mode = transceivers.find(name)
    if mode is None:
        known = ", ".join(each.name for each in transceivers.modes[:12])
        raise InvalidForest(f"the transceivers have no mode {name!r}; they have {known}")
    if limits.mode not in (None, mode.name):
        raise InvalidForest(f"a tree is in {mode.name}, and the request asks for {limits.mode}")
    needed = transceivers.signal(mode, limits.gbps, plant.optics, None).slots
    return LightTree(first, (), slots or needed, mode.name)


def _feeders(root: str, hops: list[_Hop]) -> dict[_Hop, _Hop | None]:
    """In the given order, except that a hop waits for the one that feeds it."""
    entering = defaultdict(list)
    for hop in hops:
        entering[hop.head].append(hop)
    placed: dict[_Hop, _Hop | None] = {}
    waiting: defaultdict[_Hop, list[_Hop]] = defaultdict(list)
    for hop, times in Counter(hops).items():
        if times > 1:
            raise InvalidForest(f"a tree lists the link from {hop.tail} to {hop.head} twice")
        feeder = None if hop.tail == root else _feeder(hop, entering[hop.tail])
        if feeder and feeder not in placed:
            waiting[feeder].append(hop)
            continue
        ready = [(hop, feeder)]
        for each, its_feeder in ready:
            placed[each] = its_feeder
            ready += [(fed, each) for fed in waiting.pop(each, ())]
    if waiting:
        raise InvalidForest(f"no light from {root} reaches {next(iter(waiting)).head}")
    return placed


def _feeder(hop: _Hop, entering: list[_Hop]) -> _Hop:
    found = [each for each in entering if hop.feed in (None, each.fibre)]
    if not found:
        raise InvalidForest(f"no light feeds the link from {hop.tail} to {hop.head}")
    if len(found) > 1:
        raise InvalidForest(f"light enters {hop.tail} twice, and no `feed` says which goes on")
    return found[0]


def _taps(sketches: list[_Sketch], destinations: Iterable[str]) -> _Taps:
    """The tree and the hop from which each destination takes its light."""
    wanted = dict.fromkeys(destinations)
    passing: defaultdict[str, dict[int, _Hop]] = defaultdict(dict)
    certain: defaultdict[str, set[int]] = defaultdict(set)
    for number, sketch in enumerate(sketches):
        ends, named = sketch.ends, sketch.destinations
        # A hierarchy may enter a node twice. Unless it says which input is tapped, that is the one
        # where a branch ends, or else the first.
        said = [hop for hop in sketch.feeders if hop.tap]
        entering = {hop.head: hop for hop in (*reversed(sketch.feeders), *ends, *said)}
        for hop in said:
            if entering[hop.head] != hop or hop.head not in (wanted if named is None else named):
                raise InvalidForest(f"the link from {hop.tail} to {hop.head} has a `tap` too many")
        if strangers := set(named or ()) - wanted.keys():
            raise InvalidForest(f"it serves {_some(strangers)}, which the request does not ask for")
        for name in entering.keys() if named is None else entering.keys() & named:
            passing[name][number] = entering[name]
        for name in (hop.head for hop in (*ends, *said)) if named is None else named:
            certain[name].add(number)
    if missed := wanted.keys() - passing.keys():
        raise InvalidForest(f"no tree serves {_some(missed)}")
    taps = set()
    for name in wanted:
        number, *others = certain[name] or passing[name]
        if others or number not in passing[name]:
            raise InvalidForest(f"the trees' `destinations` must give {name} to exactly one tree")
        taps.add((number, passing[name][number]))
    return taps


def _options(
    network: OpticalNetwork, legs: list[_Leg], by_number: bool, as_if_idle: bool
) -> dict[_Use, _Options]:
    between = defaultdict(list)
    for fibre in network.fibres.values():
        between[frozenset((fibre.a, fibre.b))].append(fibre)

    def is_free(hop: _Hop, fibre: Fibre, run: int) -> bool:
        arc = network.graph.arc_of(hop.tail, hop.head, fibre.id)
        return fibre.id not in network.graph.closed and network.occupancy.free[arc] & run == run

    options = {}
    for leg, (sketches, taps) in enumerate(legs):
        served = _served_through(sketches, taps)
        for number, sketch in enumerate(sketches):
            run = run_of(sketch.spectrum.wavelength, sketch.spectrum.slots)
            for hop in sketch.feeders:
                parallel = between[frozenset((hop.tail, hop.head))]
                fibres = _choices(hop, parallel, sketch.spectrum, by_number)
                free = [each for each in fibres if as_if_idle or is_free(hop, each, run)]
                options[_Use(leg, number, hop)] = _Options(run, served[number, hop], fibres, free)
    return options


def _served_through(
    sketches: list[_Sketch], taps: _Taps
) -> dict[tuple[int, _Hop | None], set[str]]:
    """The destinations whose light passes each hop of each tree."""
    served = defaultdict[tuple[int, _Hop | None], set[str]](set)
    for number, hop in taps:
        served[number, hop].add(hop.head)
    for number, sketch in reversed(list(enumerate(sketches))):
        for hop, feeder in reversed(sketch.feeders.items()):
            served[number, feeder] |= served[number, hop]
        if (parent := sketch.spectrum.parent) is not None:
            served[parent, sketches[parent].entering(sketch.root)] |= served[number, None]
    return served


def _choose(
    network: OpticalNetwork, options: dict[_Use, _Options], by_number: bool
) -> dict[_Use, Fibre]:
    """For each hop a fibre that suits the rest of the forest, and a free one if there is any."""
    index = network.graph.fibre_index
    taken: defaultdict[Lane, int] = defaultdict(int)
    in_trees: set[tuple[int, int, str]] = set()
    passing: defaultdict[tuple[int, int], set[str]] = defaultdict(set)  # by leg and fibre

    def turn(use: _Use) -> tuple[bool, bool, int]:
        """Those with the least choice go first. One that can have its own fibre keeps it."""
        _, _, fibres, free = options[use]
        has_its_own = bool(by_number and use.hop.fibre) and fibres[0] in free
        return len(fibres) > 1, not has_its_own, len(free)

    def drawbacks(use: _Use, fibre: Fibre) -> tuple[bool, bool]:
        run, served, _, free = options[use]
        near = network.plant.shared_risks.near([(0, 0, index[fibre.id])], nodes=False)
        clashes = (
            bool(taken[network.grid.lane(fibre.id, use.hop.tail)] & run)
            or (use.leg, use.tree, fibre.id) in in_trees
            or any(served & passing[1 - use.leg, each] for each in near)
        )
        return clashes, fibre not in free

    chosen = {}
    for use in sorted(options, key=turn):
        run, served, fibres, _ = options[use]
        fibre = min(fibres, key=partial(drawbacks, use)) if len(fibres) > 1 else fibres[0]
        chosen[use] = fibre
        taken[network.grid.lane(fibre.id, use.hop.tail)] |= run
        in_trees.add((use.leg, use.tree, fibre.id))
        passing[use.leg, index[fibre.id]] |= served
    return chosen


def _lay(leg_number: int, leg: _Leg, fibres: Mapping[_Use, Fibre]) -> tuple[LightTree, ...]:
    sketches, taps = leg
    trees = []
    for number, sketch in enumerate(sketches):
        links: dict[_Hop, Link] = {}
        for hop, feeder in sketch.feeders.items():
            fibre = fibres[_Use(leg_number, number, hop)]
            feed = links[feeder].fibre if feeder else None
            links[hop] = Link(hop.tail, hop.head, fibre.id, feed, (number, hop) in taps, fibre.km)
        trees.append(sketch.spectrum._replace(links=tuple(links.values())))
    return tuple(trees)


def _choices(hop: _Hop, parallel: list[Fibre], tree: LightTree, by_number: bool) -> list[Fibre]:
    """The fibres that a hop may mean, the likeliest first: by its number, or else the shortest."""
    ends = f"{hop.tail} and {hop.head}"
    if not parallel:
        raise InvalidForest(f"no fibre joins {ends}")
    meant = [each for each in parallel if each.id == hop.fibre] or parallel
    choices = [each for each in meant if tree.run[-1] <= each.wavelengths]
    if not choices:
        unit = "slot" if tree.mode else "wavelength"
        most = max(each.wavelengths for each in meant)
        raise InvalidForest(f"it needs {unit} {tree.run[-1]} between {ends}, which have {most}")
    # A topology file's parallel fibres are "a-b", "a-b#2" and so on.
    numbered = {f"#{number}": each for number, each in enumerate(parallel, 1)}
    likeliest = None
    if hop.fibre and by_number:
        likeliest = numbered.get(f"#{hop.fibre.rpartition('#')[2]}", parallel[0])
    return sorted(choices, key=lambda each: (each is not likeliest, each.km is None, each.km or 0))


def _objects(document: Document, key: str) -> list[Document]:
    found = document.get(key)
    if not isinstance(found, list) or not all(isinstance(each, Mapping) for each in found):
        raise InvalidForest(f"`{key}` must be a list of objects")
    return found


def _names(document: Document, key: str) -> list[str] | None:
    found = document.get(key)
    if found is None or (isinstance(found, list) and all(isinstance(n, str) for n in found)):
        return found
    raise InvalidForest(f"`{key}` must be a list of names")


def _some(names: Iterable[str]) -> str:
    return ", ".join(sorted(names)[:10])
