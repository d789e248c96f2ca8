"""Making room for light by moving other sessions, each make-before-break."""

from collections.abc import Callable, Collection, Iterable, Sequence
from functools import partial
from typing import NamedTuple

from optical_model.bulk import Light
from optical_model.demand import Demand
from optical_model.errors import Blocked, InvalidInput
from optical_model.light.forest import LightForest
from optical_model.light.rules import carries
from optical_model.network import OpticalNetwork
from optical_model.quantities import above_zero, between
from optical_model.rearranging.goals import Goal, Grown, Moved, in_place_of, lacking, rerouting
from optical_model.rearranging.search import find_room
from optical_model.refusals import TRAFFIC, Reason, Reasons
from optical_model.request import DEFAULT_TIME_LIMIT, Pause, no_pause
from optical_model.reshape import reshape_to
from optical_model.routing import route_demand

MAX_MOVES = 8
HELPS = (*TRAFFIC, "trapped", "other")  # the causes that moves may remove; a plug-in's may be any


class Move(NamedTuple):
    """A session's way out of another's way. Reserve ``new``, and then release ``old``.

    Parameters
    ----------
    old, new : LightForest
        They share no channel or regenerator, and serve the same destinations under the same limits.
    """

    old: LightForest
    new: LightForest


class Room(NamedTuple):
    """What `make_room` returns.

    Parameters
    ----------
    forest : LightForest
        It can be reserved once the moves are made.
    moves : list of Move
        In order, since one may take channels that an earlier one gave up.
    """

    forest: LightForest
    moves: list[Move]


def make_room(
    network: OpticalNetwork,
    demand: Demand,
    algorithm: str = "hslt",
    max_moves: int = MAX_MOVES,
    *,
    pinned: Iterable[LightForest] = (),
    time_limit: float = DEFAULT_TIME_LIMIT,
) -> Room:
    """A forest for a demand, and the moves of reserved forests that let it fit. It changes nothing.

    There are no moves if the demand fits as it is. Each move's new forest can be reserved while its
    old one still is, so no session is ever dark. It keeps the old one's destinations, limits and
    protection, and no session moves twice.

    Parameters
    ----------
    network : OpticalNetwork
        Its forests that were given to `~OpticalNetwork.reserve` may move. Whatever is held in
        another way stays.
    demand : Demand
        What is wanted.
    algorithm : str
        What routes the demand. Those that move are routed by `hslt-plus`, or by their own
        algorithm if that is a plug-in.
    max_moves : int
        The most sessions that may move.
    pinned : iterable of LightForest
        Reserved forests that must stay where they are.
    time_limit : float
        The seconds after which no further place is tried. The tries are counted too, so on most
        networks the search ends far sooner, and always with the same answer.

    Raises
    ------
    Blocked
        If it finds no way.
    InvalidInput
        As for `route`, or if ``max_moves`` is no whole number from 0.

    Examples
    --------
    >>> import networkx as nx
    >>> line = OpticalNetwork.from_graph(nx.path_graph("abc"), wavelengths=2)
    >>> gone = route(line, "b", ["c"])
    >>> line.reserve(gone)
    >>> for source, destination in ("ab", "bc"):
    ...     line.reserve(route(line, source, [destination]))
    >>> line.release(gone)  # now no wavelength is free from end to end
    >>> forest, moves = make_room(line, Demand("a", ["c"]))
    >>> for old, new in moves:
    ...     line.reserve(new)
    ...     line.release(old)
    >>> line.reserve(forest)
    >>> len(moves)
    1
    """
    if not isinstance(demand, Demand):
        raise InvalidInput(f"make_room takes a Demand, not {demand!r:.60}")
    staying = set([pinned] if isinstance(pinned, LightForest) else pinned)
    reserved = (each for each in network.occupancy if isinstance(each, LightForest))
    movable = [each for each in reserved if each not in staying]
    return room_for_demand(network, demand, algorithm, movable, max_moves, time_limit)


def room_for_demand(
    network: OpticalNetwork,
    demand: Demand,
    algorithm: str,
    movable: Sequence[LightForest],
    max_moves: int = MAX_MOVES,
    time_limit: float = DEFAULT_TIME_LIMIT,
    pause: Pause = no_pause,
) -> Room:
    """As `make_room`, on a network that need not know who holds what."""
    most = checked_moves(max_moves)
    try:
        return Room(route_demand(network, demand, algorithm, time_limit, pause), [])
    except Blocked as blocked:
        refusals = blocked.refusals
    goal = partial(Goal, demand=demand, algorithm=algorithm, pause=pause, time_limit=time_limit)
    return _room(network, goal, refusals, movable, most, time_limit, pause)


def room_for_members(
    network: OpticalNetwork,
    forest: LightForest,
    demand: Demand,
    needed: Collection[str],
    movable: Sequence[LightForest],
    max_moves: int = MAX_MOVES,
    time_limit: float = DEFAULT_TIME_LIMIT,
    pause: Pause = no_pause,
) -> Room:
    """For a join or a repair: the lit forest, reshaped after the moves, serves those `needed`.

    Under 1+1, each of them gets both legs.
    """
    reshaped, dark = reshape_to(network, forest, demand, pause=pause)
    if not (refusals := lacking(reshaped, dark, needed)):
        return Room(reshaped, [])
    others = [each for each in movable if each != forest]
    goal = partial(
        Grown, forest=forest, demand=demand, needed=needed, wanting=refusals, pause=pause
    )
    return _room(network, goal, refusals, others, checked_moves(max_moves), time_limit, pause)


def room_to_move(
    network: OpticalNetwork,
    forest: LightForest,
    movable: Sequence[LightForest],
    max_moves: int = MAX_MOVES,
    time_limit: float = DEFAULT_TIME_LIMIT,
    pause: Pause = no_pause,
) -> Room:
    """A lit session's own move, as off a fibre that takes no new light."""
    demand, algorithm = rerouting(forest)
    try:
        fresh = route_demand(network, demand, algorithm, time_limit, pause)
        refusals = {n: why for n, why in fresh.unprotected_reasons.items() if n in forest.protected}
    except Blocked as blocked:
        refusals = blocked.refusals
    if not refusals:
        return Room(in_place_of(forest, fresh), [])
    others, most = [each for each in movable if each != forest], checked_moves(max_moves)
    goal = partial(Moved, old=forest, pause=pause)
    return _room(network, goal, refusals, others, most, time_limit, pause)


def checked_moves(max_moves: object) -> int:
    most = between(max_moves, "max_moves", 0, 10**6)
    if most % 1:
        raise InvalidInput(f"max_moves must be whole, not {most:g}")
    return int(most)


def _room(
    network: OpticalNetwork,
    goal_on: Callable[[OpticalNetwork], Goal],
    refusals: Reasons,
    movable: Sequence[LightForest],
    most: int,
    time_limit: float,
    pause: Pause,
) -> Room:
    if not most or any(reason.cause not in HELPS for reason in refusals.values()):
        raise Blocked(refusals)
    lights = [Light.of(network, each) for each in movable if _is_whole(network, each)]
    found = find_room(network, goal_on, lights, most, above_zero(time_limit, "time_limit"), pause)
    if found is None:
        tried = f"and no way was found to make room with at most {most} move{'s' * (most > 1)}"
        raise Blocked(
            {name: Reason(why.cause, f"{why}, {tried}") for name, why in refusals.items()}
        )
    light, moves = found
    return Room(light.forest, [Move(lights[number].forest, new.forest) for number, new in moves])


def _is_whole(network: OpticalNetwork, forest: LightForest) -> bool:
    """One that has lost a fibre from the plant is in need of a repair, and not of a move."""
    trees = forest.all_trees
    return bool(trees) and all(carries(network.plant, at, t) for t in trees for at in t.links)
