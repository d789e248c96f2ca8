"""Whether stored sessions can be lit together on a grid."""

from collections.abc import Sequence
from dataclasses import replace

from controller_app.core.errors import StoreError
from controller_app.core.pacing import paced
from controller_app.core.sessions.session import Session, TransceiverStamp
from optical_model import Channel, Grid, OpticalNetwork
from optical_model.plant.grid import FIBRE_PAIRS, describe_lane
from optical_model.request import Request
from optical_model.validation import with_shortfalls


def require_fit(sessions: Sequence[Session], grid: Grid, name: str) -> None:
    """Raise StoreError if they cannot. `name` is the store's."""
    if misfit := _other_grid(sessions, grid):
        fault, remedy = misfit
        raise StoreError(f"{name} {fault}. It is unchanged; start with {remedy}")
    _require_no_clash(sessions, grid, name)


def _other_grid(sessions: Sequence[Session], grid: Grid) -> tuple[str, str] | None:
    """How the grid that they were stored on differs, and the settings that would open them."""
    present = TransceiverStamp.of(grid)
    digests = {each.digest for each in (present, *_as_formerly_read(sessions, grid)) if each}
    last_slot = max((tree.run[-1] for each in paced(sessions) for tree in each.trees), default=1)
    for stored in dict.fromkeys(each.transceivers for each in sessions):
        if stored is None:
            if present:
                return "was stored on a fixed grid, and this one is flexible", "no slots"
        elif present is None:
            remedy = f"slots = {last_slot} or more, and the transceivers {stored.name!r}"
            return "was stored on a flexible grid, and this one is fixed", remedy
        elif stored.digest not in digests:
            now = "which have changed" if stored.name == present.name else f"not {present.name!r}"
            return f"was stored with the transceivers {stored.name!r}, {now}", "those that it had"
    if grid.slots and last_slot > grid.slots:
        return (
            f"uses slot {last_slot}, and this grid has {grid.slots}",
            f"slots = {last_slot} or more",
        )
    return None


def _as_formerly_read(sessions: Sequence[Session], grid: Grid) -> list[TransceiverStamp | None]:
    """Release 0.3.0 read no details of a mode, and gave a library's modes other names.

    A tree whose mode is gone gets repaired, unless its session asked for that mode.
    """
    table = grid.transceivers
    asked = {each.limits.mode for each in sessions} - {None}
    readings = [table.modes]
    if table.former_modes and all(map(table.find, asked)):
        readings.append(table.former_modes)
    tables = (replace(table, modes=tuple(mode.plain for mode in modes)) for modes in readings)
    return [TransceiverStamp.of(replace(grid, transceivers=each)) for each in tables]


def keeping_its_light(session: Session, network: OpticalNetwork) -> Session:
    """For one that was stored with a former reading. It notes who would now be refused."""
    request = Request.of(network, session.demand(()))
    spare = session.spare and with_shortfalls(request, session.spare)
    return replace(session, forest=with_shortfalls(request, session.forest), spare=spare)


def _require_no_clash(sessions: Sequence[Session], grid: Grid, name: str) -> None:
    if use := clash(sessions, FIBRE_PAIRS, grid.unit):
        raise StoreError(f"{name} is corrupt: {use}")
    if use := clash(sessions, grid, grid.unit):
        raise StoreError(
            f"{name} needs fibre pairs: {use} in opposite directions. "
            "It is unchanged; start with fibre_pairs = yes"
        )


def clash(sessions: Sequence[Session], grid: Grid, unit: str = "wavelength") -> str | None:
    """In words, a channel of this grid that two trees take, of one session or of two."""
    holders: dict[Channel, str] = {}
    for session in paced(sessions):
        for tree in session.trees:
            for channel in tree.channels(grid):
                if channel in holders:
                    use = f"use {unit} {channel.slot} on {describe_lane(channel.lane)}"
                    return f"sessions {holders[channel]} and {session.id} {use}"
                holders[channel] = session.id
    return None
