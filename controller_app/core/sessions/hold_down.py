"""What a session has given up rests before another session may have it.

A switch confirms a flow-mod before its datapath follows, and packets are still on their way.
"""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Set

from optical_model import Channel
from optical_model.spectrum.occupancy import renamed_channel


class HoldDown:
    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self.pause = seconds / 2  # between the steps of a move
        self._until: dict[str, dict[Channel, float]] = {}  # by the session that had them
        self._queue: deque[tuple[float, str]] = deque()
        self._everything_until = 0.0
        self._claimed_until: dict[Channel, float] = {}

    def of(self, session_id: str) -> Set[Channel]:
        return self._until.get(session_id, {}).keys()

    def __iter__(self) -> Iterator[Channel]:
        return (channel for channels in self._until.values() for channel in channels)

    def follow(self, session_id: str, before: set[Channel], kept: set[Channel], now: float) -> None:
        """Start the rest of the channels that a session had and does not keep."""
        ends = self._until.pop(session_id, {})
        if dropped := before - kept:
            ends |= dict.fromkeys(dropped, now + self._seconds)
            self._queue.append((now + self._seconds, session_id))
        if ends := {channel: end for channel, end in ends.items() if channel not in kept}:
            self._until[session_id] = ends

    def end(self, channel: Channel) -> str:
        """End one rest early. Returns the session whose channel it was."""
        owner = next(owner for owner, ends in self._until.items() if channel in ends)
        del self._until[owner][channel]
        return owner

    def rename(self, new_names: Mapping[str, str]) -> None:
        for ends in (*self._until.values(), self._claimed_until):
            renamed = {renamed_channel(channel, new_names): end for channel, end in ends.items()}
            ends.clear()
            ends.update(renamed)

    def hold_everything(self, now: float) -> None:
        """For flows on unknown channels that have just been removed."""
        self._everything_until = now + self._seconds

    def everything_held_for(self, now: float) -> float:
        return max(0.0, self._everything_until - now)

    def claim(self, channels: Iterable[Channel], now: float) -> None:
        """A request or a repair waits for these channels, so moves must keep off them.

        That lasts for one step of a move and a rest, and leaves another step's time to take them.
        """
        standing = {channel: end for channel, end in self._claimed_until.items() if end > now}
        self._claimed_until = standing | dict.fromkeys(channels, now + 2 * self._seconds)

    def claimed_for(self, channels: Iterable[Channel], now: float) -> float:
        """The seconds for which some of these channels are still claimed."""
        return max([now, *(self._claimed_until.get(each, now) for each in channels)]) - now

    def ends(self, channels: Set[Channel]) -> list[float]:
        """When each of these that rests will have rested."""
        return [end for ends in self._until.values() for c, end in ends.items() if c in channels]

    def longest_wait(self, now: float) -> float:
        return max(0.0, self._queue[-1][0] - now) if self._queue else 0.0

    def due(self, now: float) -> bool:
        return bool(self._queue) and self._queue[0][0] <= now

    def expire(self, now: float) -> set[str]:
        """End the rests that are over. Returns the sessions whose channels they were."""
        owners = set()
        while self.due(now):
            owners.add(self._queue.popleft()[1])
        for owner in owners:
            ends = self._until.pop(owner, {})
            if ends := {channel: end for channel, end in ends.items() if end > now}:
                self._until[owner] = ends
        return owners
