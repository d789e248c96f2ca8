"""The modes in which a flexible grid's transceivers can send, and the slots that a rate takes."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from optical_model.errors import InvalidInput
from optical_model.plant.hardware import MAX_WAVELENGTHS
from optical_model.plant.optics import Optics, checked_margin
from optical_model.quantities import above_zero, between, count

DEFAULT_GBPS = 100
MAX_GBPS = 1_000_000
KM_TOLERANCE = 1e-6  # sums of floats must not miss a limit that they equal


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
        The farthest that it reaches.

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

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InvalidInput(f"a mode needs a name, not {self.name!r}")
        of = f"of the mode {self.name!r}"
        checked = {
            "gbps": between(self.gbps, f"the rate {of}", 0.001, MAX_GBPS),
            "slots": count(self.slots, f"the slots {of}", MAX_WAVELENGTHS),
        }
        if self.gsnr_db is not None:
            checked["gsnr_db"] = between(self.gsnr_db, f"the GSNR {of}", -100, 100)
        if self.max_km is not None:
            checked["max_km"] = above_zero(self.max_km, f"the reach {of}")
        for name, value in checked.items():
            object.__setattr__(self, name, value)


class Signal(NamedTuple):
    """A rate in one mode: how wide it is, and how much of a path it can stand."""

    mode: str | None
    slots: int
    max_km: float = math.inf
    max_noise: float = math.inf  # in the weights of `Optics`

    def reaches_as_far_as(self, other: Signal) -> bool:
        return self.max_km >= other.max_km and self.max_noise >= other.max_noise


CHANNEL = Signal(None, 1)  # the only signal of a fixed grid


@dataclass(frozen=True)
class Transceivers:
    """The modes that a flexible grid offers. A rate above a mode's takes several carriers.

    Parameters
    ----------
    name
        What messages call them.
    modes
        At least one, and no two of the same name.
    guard_slots
        The slots that each signal takes beyond those of its carriers.
    margin_db
        The margin that their library asks for, if any.
    former_modes
        What release 0.3.0 read from the same library, so that a state stored with it still opens.

    Raises
    ------
    InvalidInput
        If there is no mode, two modes share a name, or a figure is out of its range.
    """

    name: str
    modes: tuple[Mode, ...]
    guard_slots: int = 0
    margin_db: float | None = None
    former_modes: tuple[Mode, ...] = field(default=(), compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "modes", tuple(self.modes))
        if not self.modes or not all(isinstance(mode, Mode) for mode in self.modes):
            raise InvalidInput(f"the transceivers {self.name!r} need a list of modes")
        names = [mode.name.casefold() for mode in self.modes]
        if repeated := [mode.name for mode in self.modes if names.count(mode.name.casefold()) > 1]:
            raise InvalidInput(f"the transceivers {self.name!r} have two modes {repeated[0]!r}")
        guard = self.guard_slots and count(self.guard_slots, "guard_slots", MAX_WAVELENGTHS)
        object.__setattr__(self, "guard_slots", int(guard or 0))
        if self.margin_db is not None:
            object.__setattr__(self, "margin_db", checked_margin(self.margin_db))

    def with_their_margin(self, optics: Optics) -> Optics:
        """The optics with these transceivers' margin, unless they have one other than the default.

        Parameters
        ----------
        optics
            A network's optics.

        Examples
        --------
        >>> own = Transceivers("own", (Mode("QPSK", 100, 4),), margin_db=3)
        >>> own.with_their_margin(Optics()).margin_db == 3
        True
        """
        if self.margin_db is None or optics.margin_db != Optics.margin_db:
            return optics
        return replace(optics, margin_db=self.margin_db)

    def find(self, name: str | None) -> Mode | None:
        """The mode of this name, or None.

        Parameters
        ----------
        name
            Its case does not matter.

        Examples
        --------
        >>> own = Transceivers("own", (Mode("QPSK", 100, 4),), guard_slots=1)
        >>> own.find("qpsk").slots
        4
        """
        folded = str(name).strip().casefold()
        return next((mode for mode in self.modes if mode.name.casefold() == folded), None)

    def signal(self, mode: Mode, gbps: float, optics: Optics, margin_db: float | None) -> Signal:
        """How wide a rate is in one mode, and how long and noisy its path may be.

        Parameters
        ----------
        mode
            One of the modes.
        gbps
            The rate.
        optics
            The network's optics.
        margin_db
            What is added to the GSNR that the mode needs. With None it is the optics' margin.

        Returns
        -------
        tuple
            It has the fields ``mode``, ``slots``, ``max_km`` and ``max_noise``. The last is a noise
            weight, as `Optics.budget` gives it.

        Examples
        --------
        >>> own = Transceivers("own", (Mode("QPSK", 100, 4),), guard_slots=1)
        >>> own.signal(own.modes[0], 200, Optics(), None).slots
        9
        """
        carriers = max(1, math.ceil(gbps / mode.gbps - 1e-9))
        margin = optics.margin_db if margin_db is None else margin_db
        return Signal(
            mode.name,
            carriers * mode.slots + self.guard_slots,
            (mode.max_km or math.inf) + KM_TOLERANCE,
            math.inf if mode.gsnr_db is None else optics.budget(mode.gsnr_db + margin),
        )


def worth_using(signals: Iterable[Signal]) -> tuple[Signal, ...]:
    """Narrowest first, without any that another matches in both width and reach."""
    kept: list[Signal] = []
    for signal in sorted(signals, key=lambda each: (each.slots, -each.max_km, -each.max_noise)):
        if not any(other.reaches_as_far_as(signal) for other in kept):
            kept.append(signal)
    return tuple(kept)


# The figures of OpenROADM's version 5, as GNPy's library has them.
OPENROADM = Transceivers(
    "openroadm",
    (
        Mode("100G QPSK", 100, 4, gsnr_db=12),
        Mode("200G QPSK", 200, 7, gsnr_db=17),
        Mode("200G 16QAM", 200, 4, gsnr_db=20.5),
        Mode("300G 8QAM", 300, 7, gsnr_db=21),
        Mode("400G 16QAM", 400, 7, gsnr_db=24),
    ),
)
# X. Chen et al., "DeepRMSA", Journal of Lightwave Technology, 2019.
DEEPRMSA = Transceivers(
    "deeprmsa",
    (
        Mode("BPSK", 12.5, 1),
        Mode("QPSK", 25, 1, max_km=2500),
        Mode("8QAM", 37.5, 1, max_km=1250),
        Mode("16QAM", 50, 1, max_km=625),
    ),
    guard_slots=1,
)
BUILT_IN = {each.name: each for each in (OPENROADM, DEEPRMSA)}


def transceivers_named(given: str | Transceivers) -> Transceivers:
    if isinstance(given, Transceivers):
        return given
    if found := BUILT_IN.get(str(given).strip().lower()):
        return found
    raise InvalidInput(
        f"unknown transceivers {given!r:.80}; choose from {', '.join(BUILT_IN)}, "
        "or read a file with topology_discovery.load_transceivers"
    )
