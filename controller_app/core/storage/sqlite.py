"""Sessions and the discovered layout, kept in SQLite."""

import fcntl
import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from controller_app.core.errors import StoreError
from controller_app.core.sessions.session import Session
from controller_app.core.storage.documents import (
    layout_document,
    read_state,
    session_document,
)
from controller_app.core.storage.migrations import Documents, current_version, migrate
from topology_discovery.live.layout import Layout

IN_MEMORY = ":memory:"
_APPLICATION_ID = 0x4C465354  # "LFST"

_TABLES = f"""
    PRAGMA application_id = {_APPLICATION_ID};
    CREATE TABLE sessions (id TEXT PRIMARY KEY, document TEXT NOT NULL);
    CREATE TABLE layout (id INTEGER PRIMARY KEY CHECK (id = 1), document TEXT NOT NULL);
"""


class Store:
    """One controller's state file. A file that cannot be used is left exactly as it is."""

    def __init__(self, path: str) -> None:
        self.path = path
        with ExitStack() as opened:
            try:
                if path != IN_MEMORY:
                    _lock(Path(path).resolve(), opened)
                self._db = sqlite3.connect(path, timeout=0, check_same_thread=False)
                opened.callback(self._db.close)
                self._prepare()
            except (OSError, sqlite3.Error) as error:
                raise self._error("cannot be opened", error) from None
            self.close = opened.pop_all().close

    def load(self) -> tuple[list[Session], Layout]:
        with self._reading():
            return read_state(self._documents())

    def save(self, sessions: Mapping[str, Session | None], layout: Layout | None) -> None:
        """Write all of this or none of it. A session of None is deleted."""
        try:
            with self._db:
                for session_id, session in sessions.items():
                    if session is None:
                        self._db.execute("DELETE FROM sessions WHERE id = ?", (session_id,))
                    else:
                        self._put("sessions", session_id, session_document(session))
                if layout is not None:
                    self._put("layout", 1, layout_document(layout))
        except sqlite3.Error as error:
            raise self._error("cannot be written", error) from None

    def _put(self, table: str, key: str | int, document: dict[str, Any]) -> None:
        self._db.execute(
            f"INSERT INTO {table} VALUES (?, ?) "
            "ON CONFLICT (id) DO UPDATE SET document = excluded.document",
            (key, json.dumps(document)),
        )

    def _prepare(self) -> None:
        def ask(sql: str) -> Any:
            return self._db.execute(sql).fetchone()[0]

        version, current = ask("PRAGMA user_version"), current_version()
        if version > current:
            newer = f"has schema version {version}, newer than this release's {current}"
            raise self._error(newer, "upgrade lightforest")
        if ask("PRAGMA application_id") != _APPLICATION_ID and (
            version or ask("SELECT count(*) FROM sqlite_master")
        ):
            raise self._error("belongs to another program", "set LIGHTFOREST_STATE to a new file")
        if (verdict := ask("PRAGMA quick_check")) != "ok":
            raise self._error("is corrupt", " ".join(verdict.split())[:200])
        # A commit then survives the death of the process without an fsync on the event loop.
        self._db.execute("PRAGMA journal_mode = WAL")
        self._db.execute("PRAGMA synchronous = NORMAL")
        if not version:
            self._db.executescript(f"BEGIN; {_TABLES} PRAGMA user_version = {current}; COMMIT;")
        elif version < current:
            self._migrate(version)

    def _migrate(self, version: int) -> None:
        with self._reading():
            state = self._documents()
            migrate(state, version)
            read_state(state)  # a file that would not open afterwards stays as it is
        with self._db:
            self._db.execute("BEGIN")
            for session_id, document in state.sessions.items():
                self._put("sessions", session_id, document)
            if state.layout:
                self._put("layout", 1, state.layout)
            self._db.execute(f"PRAGMA user_version = {current_version()}")

    def _documents(self) -> Documents:
        rows = self._db.execute("SELECT id, document FROM sessions ORDER BY rowid").fetchall()
        layout = self._db.execute("SELECT document FROM layout").fetchone()
        sessions = {session_id: json.loads(document) for session_id, document in rows}
        return Documents(sessions, json.loads(layout[0]) if layout else None)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, ValueError, LookupError, TypeError, AttributeError) as error:
            raise self._error("is corrupt", error) from None

    def _error(self, what: str, cause: object) -> StoreError:
        if type(cause) is sqlite3.DatabaseError:
            what = "is corrupt"
        return StoreError(f"the state file {self.path} {what}: {cause}")


def _lock(path: Path, opened: ExitStack) -> None:
    # A lock of its own leaves the database open to readers, such as a backup.
    path.parent.mkdir(parents=True, exist_ok=True)
    lock = opened.enter_context(path.with_name(f"{path.name}.lock").open("a"))
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise StoreError(
            f"the state file {path} is in use by another controller: "
            "stop that one, or set LIGHTFOREST_STATE to another file"
        ) from None
