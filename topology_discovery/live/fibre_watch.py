"""Whether one discovered fibre carries light."""

from topology_discovery.live.layout import fibre_id
from topology_discovery.live.lldp import End

MISSED_PROBES = 3  # this many in a row, and a fibre is silent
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
        self._falls: list[float] = []
        self._good_since = 0.0

    def far(self, end: End) -> End:
        return self.ends[end == self.ends[0]]

    def awaits(self, sender: End) -> bool:
        return sender not in self._crossed

    def probing(self, sender: End, switches_heard_at: float, now: float) -> None:
        """Note that a probe goes out.

        The one before counts as missed only if the switches have spoken since. Otherwise a
        stalled control channel, or a stalled controller, would look like a cut.
        """
        if switches_heard_at > self._unanswered.get(sender, now):
            self._missed[sender] += 1
            if self._missed[sender] >= MISSED_PROBES:
                self.fall(now)
        self._unanswered[sender] = now

    def crossed(self, sender: End, now: float) -> None:
        """Note that a probe from this end has arrived."""
        self._unanswered.pop(sender, None)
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
