"""Whether stored sessions can be lit together on a grid."""

from collections.abc import Sequence

from controller_app.core.errors import StoreError
from controller_app.core.pacing import paced
from controller_app.core.sessions.session import Session, TransceiverStamp
from optical_model import Grid
from optical_model.plant.grid import describe_lane
from optical_model.spectrum.occupancy import Channel


def require_fit(sessions: Sequence[Session], grid: Grid, name: str) -> None:
    """Raise StoreError if they cannot. `name` is the store's."""
    if misfit := _other_grid(sessions, grid):
        fault, remedy = misfit
        raise StoreError(f"{name} {fault}. It is unchanged; start with {remedy}")
    _require_no_clash(sessions, grid, name)


def _other_grid(sessions: Sequence[Session], grid: Grid) -> tuple[str, str] | None:
    """How the grid that they were stored on differs, and the settings that would open them."""
    present = TransceiverStamp.of(grid)
    last_slot = max((tree.run[-1] for each in paced(sessions) for tree in each.trees), default=1)
    for stored in dict.fromkeys(each.transceivers for each in sessions):
        if stored is None:
            if present:
                return "was stored on a fixed grid, and this one is flexible", "no slots"
        elif present is None:
            remedy = f"slots = {last_slot} or more, and the transceivers {stored.name!r}"
            return "was stored on a flexible grid, and this one is fixed", remedy
        elif stored.digest != present.digest:
            now = "which have changed" if stored.name == present.name else f"not {present.name!r}"
            return f"was stored with the transceivers {stored.name!r}, {now}", "those that it had"
    if grid.slots and last_slot > grid.slots:
        return (
            f"uses slot {last_slot}, and this grid has {grid.slots}",
            f"slots = {last_slot} or more",
        )
    return None


def _require_no_clash(sessions: Sequence[Session], grid: Grid, name: str) -> None:
    unit = "slot" if grid.flexible else "wavelength"
    holders: dict[Channel, tuple[str, str]] = {}  # the session, and the sending node
    for session in paced(sessions):
        for fibre, sender, wavelength in session.beams():
            lane = grid.lane(fibre, sender)
            holder, its_sender = holders.setdefault((lane, wavelength), (session.id, sender))
            if (holder, its_sender) == (session.id, sender):
                continue
            use = f"sessions {holder} and {session.id} use {unit} {wavelength}"
            if its_sender == sender:
                raise StoreError(f"{name} is corrupt: {use} on {describe_lane(lane)}")
            raise StoreError(
                f"{name} needs fibre pairs: {use} on {describe_lane(lane)} in opposite directions. "
                "It is unchanged; start with fibre_pairs = yes"
            )
