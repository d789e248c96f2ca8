"""Signal quality: the noise that a fibre adds, and the GSNR that a receiver is left with.

Each direction of a fibre has the weight ln(1 + 1/g), where g is its own GSNR in the signal's
bandwidth. Weights add along a path, so a threshold is a budget like any other. Figures in dB are
for the worst channel at full load, in 0.1 nm.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property, lru_cache

from optical_model.errors import InvalidInput
from optical_model.plant.designed_lines import Carrier, DesignedLine
from optical_model.plant.modes import SLOT_GHZ
from optical_model.quantities import between, plain

MODES = {"100G": 12.0, "200G": 20.5}  # the GSNR that each needs, before the margin

_REFERENCE_GHZ = 12.5  # 0.1 nm
_PHOTON_NOISE_DBM = -57.9  # h times the frequency times that bandwidth
_EQUALISER_DBM = -20.0  # what a node hands its booster, if it has that much
_EXPRESS_LOSS_DB = 16.5
_TAP_LOSS_DB = 0.46  # a tap of 10%
_SPLITTER_EXCESS_DB = 1.0
_LEAST_SPAN_LOSS_DB = 10.0  # a shorter span is padded to this
# Standard single-mode fibre under a full C band.
_GAMMA = 1.27  # per W and km
_BETA_2 = 21.3e-6  # ns² per km
_CHANNELS, _SPACING_GHZ = 76, 50.0

_RANGES = {
    "span_km": (1, 500),
    "loss_db_per_km": (0.01, 2),
    "noise_figure_db": (-5, 30),
    "launch_dbm": (-20, 20),
    "margin_db": (0, 30),
    "baud_gbd": (1, 1000),
    "terminal_osnr_db": (0, 100),
    "tx_osnr_db": (0, 1000),
    "dispersion_ps_nm_km": (0.001, 1000),
    "node_pmd_ps": (0, 1000),
    "node_pdl_db": (0, 100),
    "amplifier_pmd_ps": (0, 1000),
    "amplifier_pdl_db": (0, 100),
}


@dataclass(frozen=True)
class Optics:
    """A network's line design, from which each receiver's GSNR is worked out.

    The first four parameters are for estimating the noise of a fibre that states none.

    Parameters
    ----------
    span_km
        The longest span between amplifiers. A fibre is divided into equal spans.
    loss_db_per_km
        The fibre's attenuation.
    noise_figure_db
        Each amplifier's noise figure.
    launch_dbm
        The power of each signal at the start of a span.
    margin_db
        What is added to the GSNR that a mode needs.
    baud_gbd
        The symbol rate of the reference channel, for which a fibre states its GSNR.
    terminal_osnr_db
        The OSNR of the transmitter, with the add and drop stages.
    modes
        The GSNR in dB that each further mode needs, beside the built-in "100G" and "200G".
    tx_osnr_db
        The transmitter's part of ``terminal_osnr_db``. A mode's own figure replaces it.
    dispersion_ps_nm_km
        The fibre's chromatic dispersion.
    node_pmd_ps, node_pdl_db, amplifier_pmd_ps, amplifier_pdl_db
        The polarisation-mode dispersion and polarisation-dependent loss of each node and amplifier.
    lines
        What GNPy found for the lines of a network that it designed. `load_topology` fills it in.

    Raises
    ------
    InvalidInput
        If a figure is out of its range.
    """

    span_km: float = 80.0
    loss_db_per_km: float = 0.2
    noise_figure_db: float = 6.5
    launch_dbm: float = -1.5
    margin_db: float = 2.0
    baud_gbd: float = 32.0
    terminal_osnr_db: float = 35.88  # a transmitter of 40 dB, with add and drop of 38 dB
    modes: Mapping[str, float] = field(default_factory=dict, hash=False)
    tx_osnr_db: float = 40.0
    dispersion_ps_nm_km: float = 16.7
    node_pmd_ps: float = 0.0
    node_pdl_db: float = 0.0
    amplifier_pmd_ps: float = 0.0
    amplifier_pdl_db: float = 0.0
    lines: tuple[DesignedLine, ...] = field(default=(), hash=False, repr=False)

    def __post_init__(self) -> None:
        for name, (lowest, highest) in _RANGES.items():
            object.__setattr__(self, name, between(getattr(self, name), name, lowest, highest))
        object.__setattr__(self, "modes", {name: plain(db) for name, db in self.modes.items()})
        object.__setattr__(self, "lines", tuple(self.lines))
        if not all(isinstance(line, DesignedLine) for line in self.lines):
            raise InvalidInput("lines must be those of a topology that was read through GNPy")
        if len({line.gsnr_db for line in self.lines}) < len(self.lines):
            raise InvalidInput("two of the optics' lines have the same gsnr_db")

    def threshold(
        self, mode: str | None, min_gsnr_db: float | None = None, margin_db: float | None = None
    ) -> float | None:
        """The GSNR in dB that a request asks for, or None if it asks for none.

        Parameters
        ----------
        mode
            The name of a mode, or None.
        min_gsnr_db
            A threshold in place of a mode. No margin is added to it.
        margin_db
            What is added to the mode's need. The default is these optics' own margin.

        Raises
        ------
        InvalidInput
            If the mode is unknown, a figure is out of range, a mode comes with a threshold, or a
            margin comes without a mode.

        Examples
        --------
        >>> Optics().threshold("100G")
        14.0
        """
        if margin_db is not None:
            margin_db = checked_margin(margin_db)
        if mode is not None and min_gsnr_db is not None:
            raise InvalidInput("give a mode or min_gsnr_db, not both")
        if mode is not None:
            return self._needs(mode) + (self.margin_db if margin_db is None else margin_db)
        if margin_db is not None:
            raise InvalidInput("margin_db is added to what a mode needs, so it takes a mode")
        return None if min_gsnr_db is None else between(min_gsnr_db, "min_gsnr_db", -100, 100)

    def weight(self, gsnr_db: float) -> float:
        """The noise weight of a fibre. The weights of a path's fibres add up.

        Parameters
        ----------
        gsnr_db
            The GSNR of the fibre alone, without transceivers.

        Examples
        --------
        >>> round(Optics().weight(20), 4)
        0.0253
        """
        return math.log1p(_linear(-gsnr_db) * self.baud_gbd / _REFERENCE_GHZ)

    def gsnr_db(self, weight: float) -> float:
        """The GSNR at a path's receiver, with the noise of the transceivers.

        Parameters
        ----------
        weight
            The sum of the noise weights of the path's fibres.

        Examples
        --------
        >>> optics = Optics()
        >>> round(optics.gsnr_db(2 * optics.weight(20)), 1)
        16.9
        """
        line = math.expm1(weight if weight < 700 else 700) * _REFERENCE_GHZ / self.baud_gbd
        return -10 * math.log10(line + self._terminal_noise)

    def budget(self, threshold_db: float) -> float:
        """The most that a path's noise weights may add up to. It is negative if no path will do.

        Parameters
        ----------
        threshold_db
            The GSNR that the receiver must have.

        Examples
        --------
        >>> optics = Optics()
        >>> round(optics.gsnr_db(optics.budget(14)), 1)
        14.0
        """
        room = _linear(-threshold_db) - self._terminal_noise
        return math.log1p(room * self.baud_gbd / _REFERENCE_GHZ) if room > 0 else -1.0

    def estimate(self, km: float, booster_input_dbm: float = _EQUALISER_DBM) -> float:
        """The noise weight of a fibre with a booster, and an amplifier after each span.

        Parameters
        ----------
        km
            The fibre's length.
        booster_input_dbm
            The power that the sending node hands the booster.

        Examples
        --------
        >>> optics = Optics()
        >>> round(optics.gsnr_db(optics.estimate(400)), 1)
        23.9
        """
        return _estimate(self, km, booster_input_dbm, 0.0, _SPACING_GHZ)

    @cached_property
    def _terminal_noise(self) -> float:
        return _linear(-self.terminal_osnr_db)

    def _needs(self, mode: str) -> float:
        known = {**MODES, **self.modes}
        folded = str(mode).strip().casefold()
        # A library's mode may go without its transceiver's name, if no other has one like it.
        found = [name for name in known if name.casefold() == folded] or [
            name for name in known if name.casefold().endswith(f": {folded}")
        ]
        if len(found) == 1:
            return known[found[0]]
        if found:
            raise InvalidInput(f"the mode {mode!r} could be {' or '.join(map(repr, found))}")
        choices = list(known) if len(known) <= 12 else get_close_matches(str(mode), known, 12, 0)
        raise InvalidInput(f"unknown mode {mode!r}; choose from {', '.join(map(repr, choices))}")


def checked_margin(margin_db: float) -> float:
    lowest, highest = _RANGES["margin_db"]
    return between(margin_db, "margin_db", lowest, highest)


def booster_input_limit_dbm(splitter: bool, degree: int) -> float:
    """The most that a node can hand its booster, after its fixed splitter or tap.

    The splitter has an output for every fibre whether it is used or not, so no join changes this.
    """
    loss = 10 * math.log10(degree) + _SPLITTER_EXCESS_DB if splitter else _TAP_LOSS_DB
    return -_EXPRESS_LOSS_DB - loss


def booster_input_dbm(splitter: bool, degree: int) -> float:
    return min(_EQUALISER_DBM, booster_input_limit_dbm(splitter, degree))


def amplifiers(optics: Optics, km: float) -> int:
    """Of an estimated line: a booster, and one after each span."""
    return 1 + max(1, math.ceil(km / optics.span_km - 1e-9))


def terminal_osnr_db(optics: Optics, tx_osnr_db: float | None) -> float:
    """With this transmitter in place of the optics' own."""
    if tx_osnr_db is None:
        return optics.terminal_osnr_db
    add_and_drop = max(0.0, _linear(-optics.terminal_osnr_db) - _linear(-optics.tx_osnr_db))
    return min(100.0, max(0.0, -10 * math.log10(add_and_drop + _linear(-tx_osnr_db))))


def carrier_estimate(optics: Optics, carrier: Carrier, km: float, booster_dbm: float) -> float:
    """As `Optics.estimate`, with the band full of this carrier. The optics have its symbol rate."""
    return _estimate(optics, km, booster_dbm, carrier.power_offset_db, carrier.slots * SLOT_GHZ)


def most_loss_db(optics: Optics, carrier: Carrier) -> float:
    """How much less GSNR than the reference channel a carrier may have, on a line of unknown make.

    Its noise may be all from amplifiers or all nonlinear, so the worse of the two counts.
    """
    own = replace(optics, baud_gbd=carrier.baud_gbd)
    dbm, km = optics.launch_dbm, optics.span_km
    mine = _interference(own, km, dbm + carrier.power_offset_db, carrier.slots * SLOT_GHZ)
    reference = _interference(optics, km, dbm, _SPACING_GHZ)
    nonlinear_db = 10 * math.log10(mine / own.baud_gbd / (reference / optics.baud_gbd))
    return max(-carrier.power_offset_db, nonlinear_db)


def _estimate(
    optics: Optics, km: float, booster_dbm: float, offset_db: float, spacing_ghz: float
) -> float:
    spans = amplifiers(optics, km) - 1
    booster = optics.weight(booster_dbm + offset_db - optics.noise_figure_db - _PHOTON_NOISE_DBM)
    return booster + spans * _span_weight(optics, km / spans, offset_db, spacing_ghz)


@lru_cache(maxsize=4096)
def _span_weight(optics: Optics, km: float, offset_db: float, spacing_ghz: float) -> float:
    loss = optics.loss_db_per_km * km
    padded_dbm = optics.launch_dbm + offset_db - max(0.0, _LEAST_SPAN_LOSS_DB - loss)
    amplifier = optics.weight(padded_dbm - loss - optics.noise_figure_db - _PHOTON_NOISE_DBM)
    return amplifier + math.log1p(_interference(optics, km, padded_dbm, spacing_ghz))


def _interference(optics: Optics, km: float, dbm: float, spacing_ghz: float) -> float:
    """A span's nonlinear noise for each unit of signal, by the closed form of the GN model."""
    asymptotic_km = 10 / math.log(10) / optics.loss_db_per_km
    effective_km = asymptotic_km * (1 - _linear(-optics.loss_db_per_km * km))
    watts = _linear(dbm) / 1000
    dispersion = math.pi * _BETA_2 * asymptotic_km * optics.baud_gbd**2
    channels = max(1.0, _CHANNELS * _SPACING_GHZ / spacing_ghz)
    band = channels ** (2 * min(1.0, optics.baud_gbd / spacing_ghz))
    interference = 8 / 27 * (_GAMMA * effective_km * watts) ** 2 / dispersion
    return interference * math.asinh(math.pi / 2 * dispersion * band)


def _linear(decibels: float) -> float:
    return float(10 ** (decibels / 10))
