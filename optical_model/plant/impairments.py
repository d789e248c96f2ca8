"""What adds up along a path, for one mode."""

from __future__ import annotations

from operator import add
from typing import NamedTuple


class Impairments(NamedTuple):
    noise: float = 0.0  # a weight, at the mode's symbol rate
    cd_ps_nm: float = 0.0
    negative_cd_ps_nm: float = 0.0  # apart, so that a path is never better than its beginning
    pmd_squared: float = 0.0
    pdl_squared: float = 0.0

    def and_then(self, other: Impairments) -> Impairments:
        return Impairments(*map(add, self, other))
