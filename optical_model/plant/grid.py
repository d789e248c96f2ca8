"""How the spectrum of a network's links is laid out."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from optical_model.errors import InvalidInput
from optical_model.figures import count
from optical_model.plant.hardware import MAX_WAVELENGTHS
from optical_model.plant.transceivers import OPENROADM, Transceivers, transceivers_named

# One spectrum: a fibre's id or, with fibre pairs, that and the node that sends on it.
Lane = str | tuple[str, str]


@dataclass(frozen=True)
class Grid:
    """By default the paper's: a fixed grid, on one fibre that serves both directions.

    With `slots` it is ITU-T G.694.1's flexible grid, and every fibre has so many of 12.5 GHz.
    """

    fibre_pairs: bool = False  # each direction has a spectrum of its own
    slots: int | None = None
    transceivers: Transceivers = OPENROADM  # they count only on a flexible grid

    def __post_init__(self) -> None:
        if self.fibre_pairs not in (True, False):
            raise InvalidInput(f"fibre_pairs is True or False, not {self.fibre_pairs!r}")
        object.__setattr__(self, "fibre_pairs", bool(self.fibre_pairs))
        object.__setattr__(self, "transceivers", transceivers_named(self.transceivers))
        if self.slots is not None:
            object.__setattr__(self, "slots", count(self.slots, "slots", MAX_WAVELENGTHS))

    @cached_property
    def flexible(self) -> bool:
        return self.slots is not None

    def overridden(
        self,
        *,
        fibre_pairs: bool | None = None,
        wavelengths: int | None = None,
        slots: int | None = None,
        transceivers: str | Transceivers | None = None,
    ) -> Grid:
        """With whatever is given in place of its own. A count of `wavelengths` makes it fixed."""
        if wavelengths is not None and slots is not None:
            raise InvalidInput("a grid has wavelengths or slots, not both")
        if wavelengths is None and slots is None:
            slots = self.slots
        if slots is None and transceivers is not None:
            raise InvalidInput("transceivers go with a flexible grid, so give its slots too")
        return Grid(
            self.fibre_pairs if fibre_pairs is None else fibre_pairs,
            slots,
            self.transceivers if transceivers is None else transceivers_named(transceivers),
        )

    def lane(self, fibre_id: str, tail: str) -> Lane:
        return (fibre_id, tail) if self.fibre_pairs else fibre_id


def describe_lane(lane: Lane) -> str:
    return f"fibre {lane}" if isinstance(lane, str) else f"fibre {lane[0]} from {lane[1]}"
