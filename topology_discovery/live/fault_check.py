"""Whether a fibre still carries light after one of its ports has lost the LIVE state.

BFD and CFM clear that state for a fault, but also from when they are switched on until both ends
agree, while the fibre works. Only probes can tell the two apart.
"""

import math

from topology_discovery.live.lldp import End

_TRIES = 6  # probes, from each end in turn
_FLIGHT = 0.03  # seconds that light needs for 6,000 km
_PATIENCE = 1.0  # seconds, for switches that do not answer


class FaultCheck:
    """Each probe is followed by a self-test, so a slow switch does not pass for a cut."""

    def __init__(self, ends: tuple[End, End]) -> None:
        self.unheard = set(ends)  # the ends from which no probe has arrived
        self.testing: End | None = None  # whose self-test is awaited
        self.fails_at = math.inf
        self._tries = 0
        self._begun_at = math.inf

    def try_from(self, end: End, now: float) -> bool:
        """Whether to send another probe and self-test. If not, only those in flight can help."""
        self._begun_at = min(self._begun_at, now)
        self._tries += 1
        again = self._tries <= _TRIES
        self.testing = end if again else None
        self.fails_at = self._begun_at + _PATIENCE if again else now + _FLIGHT
        return again
