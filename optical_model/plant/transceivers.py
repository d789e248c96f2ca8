"""The modes in which a flexible grid's transceivers can send, and the slots that a rate takes."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from optical_model.errors import InvalidInput
from optical_model.plant.hardware import MAX_WAVELENGTHS
from optical_model.plant.modes import MAX_GBPS as MAX_GBPS
from optical_model.plant.modes import Mode as Mode
from optical_model.plant.optics import Optics, checked_margin
from optical_model.plant.penalties import most_tolerated
from optical_model.quantities import count

DEFAULT_GBPS = 100
KM_TOLERANCE = 1e-6  # sums of floats must not miss a limit that they equal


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

        What a mode's symbol rate, power and penalties come to depends on the fibres. So of those
        this has only the limit on dispersion. `Limits.signals` has them all, for one network.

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
        margin = optics.margin_db if margin_db is None else margin_db
        dispersed_km = most_tolerated(mode.cd_penalties) / optics.dispersion_ps_nm_km
        return Signal(
            mode.name,
            carriers_for(gbps, mode) * mode.slots + self.guard_slots,
            min(mode.max_km or math.inf, dispersed_km) + KM_TOLERANCE,
            math.inf if mode.gsnr_db is None else optics.budget(mode.gsnr_db + margin),
        )


def carriers_for(gbps: float, mode: Mode) -> int:
    return max(1, math.ceil(gbps / mode.gbps - 1e-9))


def worth_using(signals: Iterable[Signal]) -> tuple[Signal, ...]:
    """Narrowest first, without any that another matches in both width and reach."""
    kept: list[Signal] = []
    for signal in sorted(signals, key=lambda each: (each.slots, -each.max_km, -each.max_noise)):
        if not any(other.reaches_as_far_as(signal) for other in kept):
            kept.append(signal)
    return tuple(kept)


# Only the GSNR that OpenROADM's version 5 needs, so no dispersion limits how far these reach.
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


def _version_5(mode: Mode, cd_ps_nm: float, pmd_ps: float) -> Mode:
    """With the other figures of GNPy's library, which follow from its width and two limits."""
    is_wide = mode.slots > 4
    pdl = ((1, 0.5), (2, 1), (4, 2.5))
    return replace(
        mode,
        baud_gbd=63.1 if is_wide else 31.57,
        tx_osnr_db=36,
        cd_penalties=((-1000, 0), (4000, 0), (cd_ps_nm, 0.5)),
        pmd_penalties=((10, 0), (pmd_ps, 0.5)),
        pdl_penalties=pdl if is_wide else (*pdl, (6, 4)),
    )


_VERSION_5_LIMITS = {
    "100G QPSK": (48_000, 30),
    "200G QPSK": (24_000, 25),
    "200G 16QAM": (24_000, 30),
    "300G 8QAM": (18_000, 25),
    "400G 16QAM": (12_000, 20),
}
OPENROADM_V5 = Transceivers(
    "openroadm-v5",
    tuple(_version_5(mode, *_VERSION_5_LIMITS[mode.name]) for mode in OPENROADM.modes),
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
BUILT_IN = {each.name: each for each in (OPENROADM, OPENROADM_V5, DEEPRMSA)}


def transceivers_named(given: str | Transceivers) -> Transceivers:
    if isinstance(given, Transceivers):
        return given
    if found := BUILT_IN.get(str(given).strip().lower()):
        return found
    raise InvalidInput(
        f"unknown transceivers {given!r:.80}; choose from {', '.join(BUILT_IN)}, "
        "or read a file with topology_discovery.load_transceivers"
    )
