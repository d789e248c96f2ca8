"""Whether stored sessions can be lit together on a grid."""

from collections.abc import Iterable

from controller_app.core.errors import StoreError
from controller_app.core.pacing import paced
from controller_app.core.sessions.session import Session
from optical_model import Grid
from optical_model.plant.grid import describe_lane
from optical_model.spectrum.occupancy import Channel


def require_fit(sessions: Iterable[Session], grid: Grid, name: str) -> None:
    """Raise StoreError if they cannot. `name` is the store's."""
    holders: dict[Channel, tuple[str, str]] = {}  # the session, and the sending node
    for session in paced(sessions):
        for fibre, sender, wavelength in session.beams():
            lane = grid.lane(fibre, sender)
            holder, its_sender = holders.setdefault((lane, wavelength), (session.id, sender))
            if (holder, its_sender) == (session.id, sender):
                continue
            use = f"sessions {holder} and {session.id} use wavelength {wavelength}"
            if its_sender == sender:
                raise StoreError(f"{name} is corrupt: {use} on {describe_lane(lane)}")
            raise StoreError(
                f"{name} needs fibre pairs: {use} on {describe_lane(lane)} in opposite directions. "
                "It is unchanged; start with fibre_pairs = yes"
            )
