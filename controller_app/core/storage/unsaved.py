"""What has changed and is not stored yet."""

import logging
from collections.abc import Iterable, Mapping

from controller_app.core.errors import StoreError
from controller_app.core.sessions.session import Session
from controller_app.core.storage.etcd_client import EtcdFull
from controller_app.core.storage.store import Store
from topology_discovery.live.layout import Layout

log = logging.getLogger("lightforest")


class Unsaved:
    def __init__(self, store: Store, sessions: Mapping[str, Session]) -> None:
        self.fault: str | None = None  # why the last attempt failed
        self._store = store
        self._sessions = sessions
        self._ids: set[str] = set()
        self._layout: Layout | None = None

    def __len__(self) -> int:
        """How many sessions wait."""
        return len(self._ids)

    def note_sessions(self, ids: Iterable[str]) -> None:
        self._ids.update(ids)

    def note_layout(self, layout: Layout) -> None:
        self._layout = layout

    def save(
        self, changes: Mapping[str, Session | None] | None = None, layout: Layout | None = None
    ) -> None:
        """Store changes with all that is unsaved, so that the store is always one whole state."""
        sessions = {session_id: self._sessions.get(session_id) for session_id in self._ids}
        sessions.update(changes or {})
        layout = layout or self._layout
        if not sessions and layout is None:
            return
        try:
            self._store.save(sessions, layout)
        except StoreError as error:
            # Every controller looks out for a full etcd, and says so itself.
            if self.fault is None and not isinstance(error, EtcdFull):
                log.error("%s", error)
            self.fault = str(error)
            self._ids.update(sessions)  # a write that timed out may have happened all the same
            raise
        self._ids.clear()
        self._layout = self.fault = None
