"""Whether one discovered fibre carries light."""

import math

from topology_discovery.live.layout import fibre_id
from topology_discovery.live.lldp import End

MISSED_PROBES = 3  # this many in a row, and a fibre is silent
MOST_MISSED_PROBES = 30  # no congestion excuses this many
_BUSY = 5  # packets that arrive while probes do not
_FLAP_FALLS = 3  # a fibre that falls this often within the window is flapping
_FLAP_WINDOW = 30.0
_HOLD_DOWN = 3.0  # seconds for which a flapping fibre must stay good before it is used again


class FibreWatch:
    """A fibre falls on a port-down report or on silence, and rises when probes cross both ways."""

    def __init__(self, a: End, b: End, up: bool = False) -> None:
        self.ends = (min(a, b), max(a, b))
        self.id = fibre_id(a, b)
        self.up = up
        self._crossed = set(self.ends) if up else set()  # the ends whose probes arrive
        self._unanswered: dict[End, float] = {}  # when the probe still awaited was sent
        self._missed = dict.fromkeys(self.ends, 0)
        self._received: dict[End, int] = {}  # the far port's packet count, while probes are missed
        self._repeated: set[End] = set()
        self._doubted = False
        self._falls: list[float] = []
        self._good_since = 0.0

    def far(self, end: End) -> End:
        return self.ends[end == self.ends[0]]

    def awaits(self, sender: End) -> bool:
        return sender not in self._crossed

    def misses(self, sender: End) -> bool:
        return self._missed[sender] > 0

    def expects(self, sender: End) -> bool:
        return sender in self._unanswered

    def struggles(self, sender: End) -> bool:
        """Whether the awaited probe had to be repeated."""
        return sender in self._repeated

    @property
    def gone(self) -> bool:
        """Whether it may have been recabled, and nothing has crossed since."""
        return self._doubted and max(self._missed.values()) >= MISSED_PROBES

    def doubt(self) -> None:
        """An end was plugged in again, perhaps to something else."""
        self._doubted = True
        self._unanswered.clear()
        self._missed = dict.fromkeys(self.ends, 0)

    def counted(self, sender: End, received: int) -> bool:
        """A fibre that is too full for probes is not silent. Returns whether it is that full."""
        busy = received - self._received.setdefault(sender, received) >= _BUSY
        if busy:
            self._received[sender] = received
            self._missed[sender] = 0
        return busy

    def probing(self, sender: End, switches_heard_at: float, excused: bool, now: float) -> None:
        """Note that a probe goes out. While it is `excused`, more may be missed before a fall."""
        if self.overdue(sender, switches_heard_at):
            self._missed[sender] += 1
            if self._missed[sender] >= (MOST_MISSED_PROBES if excused else MISSED_PROBES):
                self.fall(now)
        self._unanswered[sender] = now
        self._discount(sender)

    def overdue(self, sender: End, switches_heard_at: float) -> bool:
        """Whether the last probe should have arrived: the switches have spoken since.

        Otherwise a stalled control channel, or a stalled controller, would look like a cut.
        """
        return switches_heard_at > self._unanswered.get(sender, math.inf)

    def repeating(self, sender: End) -> None:
        self._repeated.add(sender)
        self._discount(sender)

    def _discount(self, sender: End) -> None:
        """A probe must not pass for traffic at the far port."""
        if sender in self._received:
            self._received[sender] += 1

    def crossed(self, sender: End, now: float) -> None:
        """Note that a probe from this end has arrived."""
        self._unanswered.pop(sender, None)
        self._received.pop(sender, None)
        self._repeated.discard(sender)
        self._doubted = False
        self._missed[sender] = 0
        if sender not in self._crossed:
            self._crossed.add(sender)
            self._good_since = now
        if not self.up and len(self._crossed) == 2:
            flapping = sum(now - fall < _FLAP_WINDOW for fall in self._falls) >= _FLAP_FALLS
            self.up = not flapping or now - self._good_since >= _HOLD_DOWN

    def fall(self, now: float) -> None:
        if len(self._crossed) == 2:
            self._falls = [*self._falls, now][-_FLAP_FALLS:]
        self._crossed.clear()
        self.up = False
