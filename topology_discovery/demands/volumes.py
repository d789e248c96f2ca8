"""From a demand's volume to its sessions, and to their rates on a flexible grid."""

import math
import re
from dataclasses import dataclass

from topology_discovery import values

ACCOUNT = "the volumes come to"  # how the notice on them begins
_GBPS_PER_PREFIX = {"": 1e-9, "k": 1e-6, "m": 1e-3, "g": 1.0, "t": 1e3}
_UNIT = re.compile(
    r"(?i)(?<![a-z])([kmgt]?)(?:bps|b(?:its?|ytes?)?[ _]?(?:/|per)[ _]?s(?:ec(?:ond)?)?)(?![a-z])"
)
# A capital B means bytes only among small letters: GB/s, but not GBPS or GBit/s.
_BYTES = re.compile(r"(?i:byte)|B(?!(?i:it)).*[a-z]")
LEAST_GBPS = 0.001  # that a request may ask for


def gbps_per_unit(unit: str) -> float | None:
    found = _UNIT.fullmatch(unit.strip())
    if not found:
        return None
    return _GBPS_PER_PREFIX[found[1].lower()] * (8 if _BYTES.search(unit) else 1)


def volume_and_unit(value: object, what: str = "a volume") -> tuple[float, str]:
    """A number, perhaps with its own unit: 100, "100 Gb/s" or "100G"."""
    unit = ""
    if isinstance(value, str) and (parts := re.fullmatch(r"(.*[0-9]) ?([A-Za-z/]+)", value)):
        written = f"{parts[2]}b/s" if parts[2] in ("M", "G", "T") else parts[2]
        if gbps_per_unit(written):
            value, unit = parts[1], written
    volume = values.number(value, what)
    if volume < 0:
        raise ValueError(f"{what} cannot be negative, as {value} is")
    return volume, unit


@dataclass(frozen=True)
class Sizing:
    capacity: float | None  # of one session: in Gb/s, or in the file's unit if that is no bit rate
    flexible: bool

    def sessions(self, volume: float | None) -> int:
        if volume is None or self.capacity is None:
            return 1
        # 2.1 / 0.3 is a hair above 7.
        return max(1, math.ceil(min(volume / self.capacity, 1e18) - 1e-9))

    def shares(self, volume: float) -> list[float]:
        """Full sessions, and one with the rest."""
        full = [self.capacity or 0.0] * (self.sessions(volume) - 1)
        return [*full, volume - sum(full)]

    def rates(self, gbps: float) -> list[float]:
        return [max(LEAST_GBPS, round(each, 9)) for each in self.shares(gbps)]

    def account(self, total: float, units: list[str], are_rates: bool) -> str:
        """How volumes of this total were taken, in words."""
        unit = " and ".join(units)
        if are_rates:
            converted = "" if gbps_per_unit(unit) == 1 else f", written in {unit}"
            said = f"{ACCOUNT} {total:,.10g} Gb/s{converted}"
            if in_bytes := next(filter(_BYTES.search, units), None):
                said += f"; {in_bytes} was taken as bytes, so write a small b if bits are meant"
            if in_capitals := next((each for each in units if each.endswith("B/S")), None):
                said += f"; {in_capitals} was taken as bits"
        else:
            named = f"{unit!r}, which is no bit rate" if unit else "no stated unit"
            said = f"{ACCOUNT} {total:,.10g} in {named}"
        if self.capacity is not None:
            of = "Gb/s" if are_rates else "in the same unit"
            said += f"; each was divided by the capacity of {self.capacity:g} {of}, rounding up"
        elif not (self.flexible and are_rates):
            said += "; each demand is one session whatever its volume, as no capacity was given"
        if self.flexible and are_rates:
            said += "; each session's gbps is its volume"
        elif self.flexible:
            said += "; they are not taken as rates unless the file is read as unit=Gbps or the like"
        return said
