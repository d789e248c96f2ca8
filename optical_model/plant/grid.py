"""How the spectrum of a network's links is laid out."""

from __future__ import annotations

from dataclasses import dataclass, replace

from optical_model.errors import InvalidInput

# One spectrum: a fibre's id or, with fibre pairs, that and the node that sends on it.
Lane = str | tuple[str, str]


@dataclass(frozen=True)
class Grid:
    """By default one fibre serves both directions of a link, as in the paper."""

    fibre_pairs: bool = False  # each direction has a spectrum of its own

    def __post_init__(self) -> None:
        if self.fibre_pairs not in (True, False):
            raise InvalidInput(f"fibre_pairs is True or False, not {self.fibre_pairs!r}")
        object.__setattr__(self, "fibre_pairs", bool(self.fibre_pairs))

    def overridden(self, fibre_pairs: bool | None = None) -> Grid:
        """With whatever is given in place of its own."""
        return self if fibre_pairs is None else replace(self, fibre_pairs=fibre_pairs)

    def lane(self, fibre_id: str, tail: str) -> Lane:
        return (fibre_id, tail) if self.fibre_pairs else fibre_id


def describe_lane(lane: Lane) -> str:
    return f"fibre {lane}" if isinstance(lane, str) else f"fibre {lane[0]} from {lane[1]}"
