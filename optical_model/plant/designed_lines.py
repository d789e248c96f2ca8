"""What GNPy found out about a line between two ROADMs, beyond the reference channel's GSNR."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from optical_model.plant.hardware import LineQuality
from optical_model.quantities import between


class Carrier(NamedTuple):
    """All of a mode that the noise of a line depends on."""

    baud_gbd: float
    slots: int
    power_offset_db: float


@dataclass(frozen=True)
class DesignedLine:
    """It describes each direction of a fibre that states this `gsnr_db`.

    So it follows its fibre through files, inventories and new names, and lapses if that is given
    another figure. Its PMD and PDL are those of its spans and amplifiers, without its nodes.
    """

    gsnr_db: float
    cd_ps_nm: float
    pmd_ps: float
    pdl_db: float
    carriers: Mapping[Carrier, LineQuality] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        between(self.cd_ps_nm, "a line's cd_ps_nm", -1e9, 1e9)
        between(self.pmd_ps, "a line's pmd_ps", 0, 1e6)
        between(self.pdl_db, "a line's pdl_db", 0, 1e6)
