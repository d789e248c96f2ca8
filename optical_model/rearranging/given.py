"""Making room for a forest whose channels are chosen already."""

import time
from collections.abc import Sequence

from optical_model.errors import Blocked
from optical_model.light.forest import LightForest
from optical_model.network import OpticalNetwork
from optical_model.rearranging import MAX_MOVES, Move, Room, room_to_move
from optical_model.refusals import Reason
from optical_model.request import DEFAULT_TIME_LIMIT, Pause, no_pause

_LEAST_TIME = 0.001  # seconds; a search must be given some


def room_for_forest(
    network: OpticalNetwork,
    forest: LightForest,
    movable: Sequence[LightForest],
    max_moves: int = MAX_MOVES,
    time_limit: float = DEFAULT_TIME_LIMIT,
    pause: Pause = no_pause,
) -> Room:
    """Each forest that has some of its channels moves in turn, and may move others to do so."""
    try:
        forest = network.renumbered(forest)
    except Blocked:  # a pool is used up, so it needs the numbers of some who may move
        forest = network.snapshot(freeing=network.resources(*movable)).renumbered(forest)
    wanted, deadline = network.resources(forest), time.monotonic() + time_limit
    in_the_way = [each for each in movable if not wanted.isdisjoint(network.resources(each))]
    network.snapshot(freeing=network.resources(*in_the_way)).require_room(forest)
    words = f"its channels are taken, and no way was found to free them with {max_moves} moves"
    refusal = Blocked(dict.fromkeys(forest.served, Reason("spectrum", words)))
    if len(in_the_way) > max_moves:
        raise refusal

    scratch = network.snapshot()
    scratch.hold_channels(forest, list(filter(scratch.occupancy.is_free, wanted)))
    others = set(movable).difference(in_the_way)
    moves: list[Move] = []
    for number, old in enumerate(in_the_way):
        to_spare = max_moves - len(moves) - len(in_the_way[number:])
        seconds = max(_LEAST_TIME, deadline - time.monotonic())
        still_movable = [each for each in movable if each in others]
        try:
            room = room_to_move(scratch, old, still_movable, to_spare, seconds, pause)
        except Blocked:
            raise refusal from None
        for move in (*room.moves, Move(old, room.forest)):
            scratch.hold(move.new, move.new)
            scratch = scratch.snapshot(freeing=network.resources(move.old) - wanted)
            others.discard(move.old)
            moves.append(move)
    return Room(forest, moves)
