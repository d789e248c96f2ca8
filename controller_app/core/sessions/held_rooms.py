"""Channels that are promised to the one for whom other sessions are being moved."""

from collections.abc import Callable, Iterator, Set
from contextlib import contextmanager
from dataclasses import dataclass, field

from optical_model import Channel, OpticalNetwork


@dataclass(frozen=True, eq=False)
class HeldRoom:
    channels: frozenset[Channel]  # of the forest that is wanted, and of those that others move to
    sessions: frozenset[str]  # those that move, and the one that the room is for
    darkened: set[str] = field(default_factory=set)  # sessions that have lost light since it began


class HeldRooms:
    """A room is an owner in the ledger, and takes each of its channels as that comes free."""

    def __init__(self, network: Callable[[], OpticalNetwork]) -> None:
        self._network = network
        self._rooms: set[HeldRoom] = set()
        self._freed = False

    def __contains__(self, room: object) -> bool:
        return room in self._rooms

    @property
    def channels(self) -> set[Channel]:
        """Whether or not they have come free yet."""
        return set().union(*[room.channels for room in self._rooms])

    @property
    def sessions(self) -> set[str]:
        return set().union(*[room.sessions for room in self._rooms])

    def hold(self, room: HeldRoom) -> None:
        self._rooms.add(room)
        self.gather()

    def gather(self) -> None:
        """To be called whenever channels have come free."""
        for room in self._rooms:
            network = self._network()
            free = set(filter(network.occupancy.is_free, room.channels))
            network.hold_channels(room, free.union(network.occupancy.held_by(room)))

    def let_go(self, room: HeldRoom) -> None:
        self._rooms.discard(room)
        self._network().hold_channels(room, ())
        self._freed = True

    def give_up(self, channels: Set[Channel]) -> bool:
        """Let go of each room that has some of these. Returns whether there was one."""
        in_the_way = [room for room in self._rooms if not room.channels.isdisjoint(channels)]
        for room in in_the_way:
            self.let_go(room)
        return bool(in_the_way)

    def note_darkened(self, session_id: str) -> None:
        """Its repair goes first, even if what it needs of a room comes free only later."""
        for room in self._rooms:
            room.darkened.add(session_id)

    def take_freed(self) -> bool:
        """Whether a room has been let go since the last call."""
        freed, self._freed = self._freed, False
        return freed

    @contextmanager
    def opened(self, room: HeldRoom) -> Iterator[None]:
        """Within the block, and under the lock, the room's channels are there for the taking."""
        self._rooms.remove(room)
        self._network().hold_channels(room, ())
        try:
            yield
        finally:
            self.hold(room)
