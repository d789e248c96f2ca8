"""Why the controller refuses a request, beside the model's own errors."""

from collections.abc import Mapping

from optical_model import Blocked, InvalidInput, LightForest


class NotFound(LookupError):
    """No such session."""


class Conflict(Exception):
    """The request clashes with another session."""


class PluginFailed(InvalidInput):
    """A plug-in's algorithm raised an error, answered wrongly, or did not answer."""


class StillHeldDown(Blocked):
    """Only what is coming free stands in the way. `forest` is what a new session will then get."""

    def __init__(
        self, reasons: Mapping[str, str], seconds: float, forest: LightForest | None = None
    ) -> None:
        super().__init__(reasons)
        self.seconds = seconds
        self.forest = forest


class RoomLost(Blocked):
    """The network changed between the search for a room and its use."""


class Unconfirmed(Exception):
    """Some switches did not confirm a change, so it was rolled back."""

    def __init__(self, switches: Mapping[str, str]) -> None:
        self.switches = dict(switches)
        causes = "; ".join(f"switch {name} {cause}" for name, cause in self.switches.items())
        super().__init__(f"{causes}; nothing was changed")


class StoreError(Exception):
    """The state cannot be read or written."""


class StoreUnreachable(StoreError):
    """etcd does not answer, or has another leader. That may pass."""
