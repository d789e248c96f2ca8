"""One way in which a transceiver can send, and what its receiver can stand."""

import math
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from optical_model.errors import InvalidInput
from optical_model.plant.hardware import MAX_WAVELENGTHS
from optical_model.plant.penalties import Penalties, checked_penalties
from optical_model.quantities import above_zero, between, count

MAX_GBPS = 1_000_000
SLOT_GHZ = 12.5
PENALTIES = ("cd_penalties", "pmd_penalties", "pdl_penalties")
_RANGES = {"baud_gbd": (1, 1000), "power_offset_db": (-20, 20), "tx_osnr_db": (0, 1000)}
DETAILS = (*_RANGES, *PENALTIES)


@dataclass(frozen=True)
class Mode:
    """A way in which a flexible grid's transceivers can send.

    Parameters
    ----------
    name
        What a request calls it.
    gbps
        The rate of one carrier.
    slots
        The width of one carrier, in slots of 12.5 GHz.
    gsnr_db
        The GSNR that its receiver needs, before the margin.
    max_km
        The farthest that it reaches, whatever its penalties allow.
    baud_gbd
        Its symbol rate. By default it has the noise of the network's reference channel.
    power_offset_db
        How much more power a carrier has than the reference channel.
    tx_osnr_db
        Its transmitter's OSNR. By default it is the network's.
    cd_penalties, pmd_penalties, pdl_penalties
        Pairs of an amount and the dB that it adds to ``gsnr_db``: of chromatic dispersion in ps/nm,
        of polarisation-mode dispersion in ps, and of polarisation-dependent loss in dB. Straight
        lines join them, from no penalty at zero. The last amount is the most that it can stand.

    Raises
    ------
    InvalidInput
        If it has no name, or a figure is out of its range.
    """

    name: str
    gbps: float
    slots: int
    gsnr_db: float | None = None
    max_km: float | None = None
    baud_gbd: float | None = None
    power_offset_db: float = 0.0
    tx_osnr_db: float | None = None
    cd_penalties: Penalties = ()
    pmd_penalties: Penalties = ()
    pdl_penalties: Penalties = ()

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InvalidInput(f"a mode needs a name, not {self.name!r}")
        of = f"of the mode {self.name!r}"
        checked: dict[str, Any] = {
            "gbps": between(self.gbps, f"the rate {of}", 0.001, MAX_GBPS),
            "slots": count(self.slots, f"the slots {of}", MAX_WAVELENGTHS),
        }
        if self.gsnr_db is not None:
            checked["gsnr_db"] = between(self.gsnr_db, f"the GSNR {of}", -100, 100)
        if self.max_km is not None:
            checked["max_km"] = above_zero(self.max_km, f"the reach {of}")
        for name, (lowest, highest) in _RANGES.items():
            if getattr(self, name) is not None or name == "power_offset_db":
                checked[name] = between(getattr(self, name), f"the {name} {of}", lowest, highest)
        for name in PENALTIES:
            checked[name] = checked_penalties(getattr(self, name), f"the {name} {of}")
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def figures(self) -> dict[str, Any]:
        """Its fields up to ``max_km``, which is None if there is no such limit."""
        found = {each.name: getattr(self, each.name) for each in fields(self)}
        found["max_km"] = None if self.max_km == math.inf else self.max_km
        return {name: value for name, value in found.items() if name not in DETAILS}

    @property
    def plain(self) -> "Mode":
        """Without its `details`, as release 0.3.0 read it."""
        return Mode(self.name, self.gbps, self.slots, self.gsnr_db, self.max_km)

    @cached_property
    def details(self) -> dict[str, Any]:
        """Those of its fields from ``baud_gbd`` on that it states."""
        given = ((each.name, getattr(self, each.name), each.default) for each in fields(self))
        return {
            name: value for name, value, default in given if name in DETAILS and value != default
        }
