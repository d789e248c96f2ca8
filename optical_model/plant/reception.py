"""What a network's fibres do to one mode: its own noise, its dispersion and their penalties.

A given path is judged exactly. The searches add up only kilometres and the reference channel's
noise, so they get limits on those two within which every path can be decoded.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

from optical_model.pause import Pause, no_pause
from optical_model.plant.designed_lines import Carrier
from optical_model.plant.hardware import LineQuality
from optical_model.plant.impairments import Impairments
from optical_model.plant.modes import Mode
from optical_model.plant.optics import (
    Optics,
    amplifiers,
    booster_input_dbm,
    carrier_estimate,
    most_loss_db,
    terminal_osnr_db,
)
from optical_model.plant.penalties import PMD_PS_PER_ROOT_KM, most_tolerated, worst_penalty_db
from optical_model.plant.safe_noise import Crossing, Hop, SafeNoise
from optical_model.plant.transceivers import KM_TOLERANCE

_MOST_REMEMBERED = 64  # each request may bring a margin of its own

# Whether a network has MI nodes (False), MC nodes (True) or both. Studies place splitters afresh
# for each session, so a limit does not depend on where they are.
Kinds = frozenset[bool]


class Direction(NamedTuple):
    """One direction of a fibre, as the reference channel has it."""

    tail: int
    head: int
    degree: int  # of its tail
    km: float | None
    stated: LineQuality | None
    weights: tuple[float, float]  # leaving an MI node, and leaving an MC node


class Reception:
    """Networks with other splitters share it. `directions` are in the order of the arcs."""

    def __init__(self, mode: Mode, optics: Optics, directions: Sequence[Direction]) -> None:
        self._mode, self._optics, self._directions = mode, optics, directions
        baud_gbd = mode.baud_gbd or optics.baud_gbd
        self._carrier = Carrier(baud_gbd, mode.slots, mode.power_offset_db)
        terminal = terminal_osnr_db(optics, mode.tx_osnr_db)
        self._own_optics = replace(optics, baud_gbd=baud_gbd, terminal_osnr_db=terminal)
        self._designed = {line.gsnr_db: line for line in optics.lines}
        self._crossings = [self._crossed(each) for each in directions]
        self._budgets: dict[tuple[Kinds, float, float | None], float] = {}

    def crossing(self, arc: int, splits: Sequence[bool]) -> Impairments:
        return self._crossings[arc][bool(splits[self._directions[arc].tail])]

    def gsnr_db(self, path: Impairments) -> float:
        """As GNPy reports it, before any penalty."""
        return self._own_optics.gsnr_db(path.noise)

    def penalty_db(self, path: Impairments) -> float:
        """Infinite beyond a limit. Each arc has counted its tail, so the last node is added."""
        mode, optics = self._mode, self._optics
        pmd_ps = math.sqrt(path.pmd_squared + optics.node_pmd_ps**2)
        pdl_db = math.sqrt(path.pdl_squared + optics.node_pdl_db**2)
        return (
            worst_penalty_db(mode.cd_penalties, -path.negative_cd_ps_nm, path.cd_ps_nm)
            + worst_penalty_db(mode.pmd_penalties, 0, pmd_ps)
            + worst_penalty_db(mode.pdl_penalties, 0, pdl_db)
        )

    def decodes(self, path: Impairments, margin_db: float, min_gsnr_db: float | None) -> bool:
        """Whether it meets all that the mode and a threshold ask for, but the mode's `max_km`."""
        return path.noise <= self._tolerance(margin_db, min_gsnr_db, path)

    @cached_property
    def max_km(self) -> float:
        """The mode's own, or where the most dispersive fibre would reach its limit."""
        stated, table = self._mode.max_km or math.inf, self._mode.cd_penalties
        if not table:
            return stated
        return min(stated, most_tolerated(table) / max(self._most_cd_per_km, 1e-9))

    def max_noise(
        self, kinds: Kinds, margin_db: float, min_gsnr_db: float | None, pause: Pause = no_pause
    ) -> float:
        """The reference channel's noise up to which it decodes every path within `max_km`."""
        key = kinds, margin_db, min_gsnr_db
        if key not in self._budgets:
            pause()  # for all the modes of a set, this takes tenths of a second
            if len(self._budgets) >= _MOST_REMEMBERED:
                self._budgets.clear()
            tolerance = partial(self._tolerance, margin_db, min_gsnr_db)
            self._budgets[key] = self._safe_noise(kinds).most(tolerance)
        return self._budgets[key]

    def _tolerance(self, margin_db: float, min_gsnr_db: float | None, path: Impairments) -> float:
        """The most noise that may come with the path's other impairments."""
        if (penalty_db := self.penalty_db(path)) == math.inf:
            return -1.0
        needs = [] if min_gsnr_db is None else [min_gsnr_db]
        if self._mode.gsnr_db is not None:
            needs.append(self._mode.gsnr_db + margin_db + penalty_db)
        return self._own_optics.budget(max(needs)) if needs else math.inf

    def _safe_noise(self, kinds: Kinds) -> SafeNoise:
        hops, max_km = [], self.max_km + KM_TOLERANCE
        for arc, way in enumerate(self._directions):
            km = math.inf if way.km is None else way.km
            if way.weights[0] < math.inf and km <= max_km:
                ways = [Crossing(way.weights[x], self._crossings[arc][x]) for x in map(bool, kinds)]
                hops.append(Hop(way.tail, way.head, arc // 2, km, min(ways), max(ways)))
        within_km = self.max_km * self._most_cd_per_km if self._most_cd_per_km else 0.0
        return SafeNoise(hops, max_km, min(within_km, most_tolerated(self._mode.cd_penalties)))

    @cached_property
    def _most_cd_per_km(self) -> float:
        crossed = zip(self._directions, self._crossings, strict=True)
        rates = (tapped.cd_ps_nm / each.km for each, (tapped, _) in crossed if each.km)
        return max(rates, default=self._optics.dispersion_ps_nm_km)

    def _crossed(self, direction: Direction) -> tuple[Impairments, Impairments]:
        """Leaving an MI node, and leaving an MC node."""
        optics, km = self._optics, direction.km
        line = direction.stated and self._designed.get(direction.stated.gsnr_db)
        if line:
            cd, pmd_squared, pdl_squared = line.cd_ps_nm, line.pmd_ps**2, line.pdl_db**2
        else:
            count = amplifiers(optics, km or 0)
            cd = math.inf if km is None else optics.dispersion_ps_nm_km * km
            pmd_squared = PMD_PS_PER_ROOT_KM**2 * (km or 0) + count * optics.amplifier_pmd_ps**2
            pdl_squared = count * optics.amplifier_pdl_db**2
        others = (
            max(0.0, cd),
            max(0.0, -cd),
            pmd_squared + optics.node_pmd_ps**2,
            pdl_squared + optics.node_pdl_db**2,
        )
        propagated = line.carriers.get(self._carrier) if line else None
        tapped, split = (self._noise(direction, propagated, splits) for splits in (False, True))
        return Impairments(tapped, *others), Impairments(split, *others)

    def _noise(self, direction: Direction, propagated: LineQuality | None, splits: bool) -> float:
        if self._mode.baud_gbd is None and not self._mode.power_offset_db:
            return direction.weights[splits]
        if propagated:
            return self._own_optics.weight(stated_gsnr_db(propagated, splits))
        if direction.stated:
            return self._own_optics.weight(stated_gsnr_db(direction.stated, splits) - self._loss_db)
        if direction.km is None:
            return math.inf
        booster_dbm = booster_input_dbm(splits, direction.degree)
        return carrier_estimate(self._own_optics, self._carrier, direction.km, booster_dbm)

    @cached_property
    def _loss_db(self) -> float:
        return most_loss_db(self._optics, self._carrier)


def stated_gsnr_db(stated: LineQuality, splits: bool) -> float:
    return stated.split_gsnr_db if splits and stated.split_gsnr_db is not None else stated.gsnr_db
