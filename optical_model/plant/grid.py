"""How the spectrum of a network's links is laid out."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from optical_model.errors import InvalidInput
from optical_model.plant.hardware import MAX_WAVELENGTHS
from optical_model.plant.transceivers import OPENROADM, Transceivers, transceivers_named
from optical_model.quantities import count


class Pool(NamedTuple):
    """A node's regenerators. The ledger holds them as a lane, with a channel for each."""

    node: str


# One spectrum: a fibre's id or, with fibre pairs, that and the node that sends on it.
Lane = str | tuple[str, str] | Pool


class Channel(NamedTuple):
    """What one session at a time can hold: a wavelength, or one slot, of a lane.

    Parameters
    ----------
    lane : str or tuple of str
        A fibre's id. With fibre pairs, it is that id and the node that sends.
    slot : int
        The number of the wavelength or slot, counted from 1.

    Examples
    --------
    >>> Channel(Grid(fibre_pairs=True).lane("a-b", "b"), 3)
    Channel(lane=('a-b', 'b'), slot=3)
    """

    lane: Lane
    slot: int


@dataclass(frozen=True)
class Grid:
    """How spectrum is laid out. The default is a fixed grid that both directions of a fibre share.

    Parameters
    ----------
    fibre_pairs
        Whether each direction has a spectrum of its own.
    slots
        If given, the grid is ITU-T G.694.1's flexible one, with so many slots of 12.5 GHz.
    transceivers
        They count only on a flexible grid. The names "openroadm" and "deeprmsa" will do too.

    Raises
    ------
    InvalidInput
        If the slots are not from 1 to 4094, or the transceivers are unknown.
    """

    fibre_pairs: bool = False
    slots: int | None = None
    transceivers: Transceivers = OPENROADM

    def __post_init__(self) -> None:
        if self.fibre_pairs not in (True, False):
            raise InvalidInput(f"fibre_pairs is True or False, not {self.fibre_pairs!r}")
        object.__setattr__(self, "fibre_pairs", bool(self.fibre_pairs))
        object.__setattr__(self, "transceivers", transceivers_named(self.transceivers))
        if self.slots is not None:
            object.__setattr__(self, "slots", count(self.slots, "slots", MAX_WAVELENGTHS))

    @cached_property
    def flexible(self) -> bool:
        """Whether it is a flexible grid."""
        return self.slots is not None

    @property
    def unit(self) -> str:
        """What its spectrum is counted in: "slot" or "wavelength"."""
        return "slot" if self.flexible else "wavelength"

    def overridden(
        self,
        *,
        fibre_pairs: bool | None = None,
        wavelengths: int | None = None,
        slots: int | None = None,
        transceivers: str | Transceivers | None = None,
    ) -> Grid:
        """A grid with whatever is given in place of this one's.

        Parameters
        ----------
        fibre_pairs, slots, transceivers
            As for `Grid`.
        wavelengths
            Any count makes the grid fixed. The count itself belongs to the fibres.

        Raises
        ------
        InvalidInput
            If both wavelengths and slots are given, or transceivers are given for a fixed grid.

        Examples
        --------
        >>> Grid(slots=320).overridden(wavelengths=40).flexible
        False
        """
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
        """The lane that light takes on a fibre: its id, and with fibre pairs the sender too.

        Parameters
        ----------
        fibre_id
            The fibre's id.
        tail
            The node that sends.

        Examples
        --------
        >>> Grid().lane("a-b", "b"), Grid(fibre_pairs=True).lane("a-b", "b")
        ('a-b', ('a-b', 'b'))
        """
        return (fibre_id, tail) if self.fibre_pairs else fibre_id


SHARED_FIBRES, FIBRE_PAIRS = Grid(), Grid(fibre_pairs=True)


def describe_lane(lane: Lane) -> str:
    if isinstance(lane, Pool):
        return f"the regenerators of {lane.node}"
    return f"fibre {lane}" if isinstance(lane, str) else f"fibre {lane[0]} from {lane[1]}"
