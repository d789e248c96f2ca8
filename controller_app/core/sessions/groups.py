"""The IPv4 multicast addresses that sessions have."""

import heapq
from collections import OrderedDict
from collections.abc import Container
from ipaddress import IPv4Address, IPv4Network

from controller_app.core.errors import Conflict
from optical_model import InvalidInput

_FIRST_GROUP = int(IPv4Address("232.1.0.1"))
_FIRST_TWIN = int(IPv4Address("232.2.0.0"))
_SOURCE_SPECIFIC = IPv4Network("232.0.0.0/8")  # RFC 4607
_CHECKSUM_MODULUS = 0xFFFF  # RFC 1071
_LINK_LOCAL = IPv4Network("224.0.0.0/24")


def is_group(address: IPv4Address) -> bool:
    """Whether a session may have this address. The link-local groups belong to protocols."""
    return address.is_multicast and address not in _LINK_LOCAL


def checked_group(text: str) -> str:
    try:
        if is_group(IPv4Address(text)):
            return text
    except ValueError:
        pass
    raise InvalidInput(
        f"the group must be an IPv4 address from 224.0.1.0 to 239.255.255.255: {text!r}"
    )


def _twins(group: IPv4Address) -> list[IPv4Address]:
    """Routers treat a group by its range, so the nearest comes first.

    In 232/8 they begin at 232.2.0.0, clear of the addresses that are handed out first.
    """
    block, number = IPv4Network((group, 8), strict=False), int(group)
    lowest = _FIRST_TWIN if block == _SOURCE_SPECIFIC else int(block[0])
    first = lowest + (number - lowest) % _CHECKSUM_MODULUS
    twins = [each for each in range(first, int(block[-1]) + 1, _CHECKSUM_MODULUS) if each != number]
    if block != _SOURCE_SPECIFIC:
        twins.sort(key=lambda each: (abs(each - number), -each))
    return [IPv4Address(each) for each in twins]


class Groups:
    """Hands out the first free address from 232.1.0.1 on.

    A deleted session's address rests like its channels, or the source's switch could still send
    the next session's packets to the old receivers.
    """

    def __init__(self, taken: Container[str], rest: float) -> None:
        self._taken = taken
        self._rest = rest
        self._hold_down: OrderedDict[str, tuple[float, str]] = OrderedDict()  # until, and source
        self._freed: list[int] = []  # a heap of addresses below `_unseen` that may be free
        self._unseen = _FIRST_GROUP

    def first_free(self, now: float) -> str:
        self._expire(now)
        while True:
            if not self._freed:
                self._freed.append(self._unseen)
                self._unseen += 1
            group = str(IPv4Address(self._freed[0]))
            if self._is_free(group):
                return group
            heapq.heappop(self._freed)

    def twin(self, group: str, now: float) -> str:
        """A session's other address: a free one with the same checksum, in the same /8.

        Open vSwitch's userspace datapath mends the UDP checksum of whatever it readdresses, even
        in a later fragment, which has data in that place. Between twins there is nothing to mend.
        """
        self._expire(now)
        for twin in _twins(IPv4Address(group)):
            if is_group(twin) and self._is_free(str(twin)):
                return str(twin)
        raise Conflict(f"no address is free to go with {group}; name both groups")

    def release(self, group: str, source: str, was_lit: bool, now: float) -> None:
        self._expire(now)
        if was_lit:
            self._hold_down[group] = (now + self._rest, source)
            self._hold_down.move_to_end(group)
        else:
            self._offer(group)

    def held_for(self, group: str, source: str, now: float) -> float:
        """The seconds until a source may use this address."""
        until, last_source = self._hold_down.get(group, (now, source))
        return max(0.0, until - now) if source == last_source else 0.0

    def _is_free(self, group: str) -> bool:
        return group not in self._taken and group not in self._hold_down

    def _expire(self, now: float) -> None:
        while self._hold_down and next(iter(self._hold_down.values()))[0] <= now:
            self._offer(self._hold_down.popitem(last=False)[0])

    def _offer(self, group: str) -> None:
        number = int(IPv4Address(group))
        if _FIRST_GROUP <= number < self._unseen and self._freed[:1] != [number]:
            heapq.heappush(self._freed, number)
