"""What a controller's process is just now: the leader, or a standby."""

from collections.abc import Callable
from typing import NamedTuple

from controller_app.core.controller import Controller

# The faults that are expected to pass in a moment.
STARTING = "it is still starting"
STOPPING = "it is stopping"


class Role(NamedTuple):
    controller: Controller | None  # while it leads
    leader: str | None = None  # the leader's URL, where there is an election
    controllers: tuple[str, ...] = ()  # the URLs of all that stand in it
    fault: str | None = None  # why it cannot store changes, or could not take over


CurrentRole = Callable[[], Role]
