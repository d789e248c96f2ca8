"""Sessions and the discovered layout, kept in SQLite."""

import fcntl
import json
import sqlite3
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from controller_app.core.errors import StoreError
from controller_app.core.storage.migrations import Document, Documents, current_version
from controller_app.core.storage.store import Store, reading, require_known

IN_MEMORY = ":memory:"
_APPLICATION_ID = 0x4C465354  # "LFST"

_TABLES = f"""
    PRAGMA application_id = {_APPLICATION_ID};
    CREATE TABLE sessions (id TEXT PRIMARY KEY, document TEXT NOT NULL);
    CREATE TABLE layout (id INTEGER PRIMARY KEY CHECK (id = 1), document TEXT NOT NULL);
"""


class SqliteStore(Store):
    """One controller's state file. A file that cannot be used is left exactly as it is.

    With `read_only`, it may be one that a controller is using.
    """

    def __init__(self, path: str, read_only: bool = False) -> None:
        self.path = path
        self.name = f"the state file {path}"
        with ExitStack() as opened:
            try:
                if path != IN_MEMORY and not read_only:
                    _lock(Path(path).resolve(), opened)
                where = f"{Path(path).resolve().as_uri()}?mode=ro" if read_only else path
                self._db = sqlite3.connect(where, 0, check_same_thread=False, uri=read_only)
                opened.callback(self._db.close)
                self._check()
                if not read_only:
                    self._prepare()
            except (OSError, sqlite3.Error) as error:
                raise self._error("cannot be opened", error) from None
            self._opened = opened.pop_all()

    def close(self) -> None:
        self._opened.close()

    def read(self) -> tuple[int, Documents]:
        try:
            with self._db:
                self._db.execute("BEGIN")  # so that all three are of one moment
                version = self._ask("PRAGMA user_version")
                rows = self._db.execute(
                    "SELECT id, document FROM sessions ORDER BY rowid"
                ).fetchall()
                layout = self._db.execute("SELECT document FROM layout").fetchone()
        except sqlite3.Error as error:
            raise self._error("is corrupt", error) from None
        with reading(self.name):
            sessions = {session_id: json.loads(document) for session_id, document in rows}
            return version, Documents(sessions, json.loads(layout[0]) if layout else None)

    def session_ids(self) -> list[str]:
        try:
            return [session_id for (session_id,) in self._db.execute("SELECT id FROM sessions")]
        except sqlite3.Error as error:
            raise self._error("is corrupt", error) from None

    def write(self, sessions: Mapping[str, Document | None], layout: Document | None) -> None:
        try:
            with self._db:
                self._db.execute("BEGIN")
                for session_id, document in sessions.items():
                    if document is None:
                        self._db.execute("DELETE FROM sessions WHERE id = ?", (session_id,))
                    else:
                        self._put("sessions", session_id, document)
                if layout is not None:
                    self._put("layout", 1, layout)
                if self._ask("PRAGMA user_version") != current_version():
                    self._db.execute(f"PRAGMA user_version = {current_version()}")
        except sqlite3.Error as error:
            raise self._error("cannot be written", error) from None

    def _put(self, table: str, key: str | int, document: dict[str, Any]) -> None:
        self._db.execute(
            f"INSERT INTO {table} VALUES (?, ?) "
            "ON CONFLICT (id) DO UPDATE SET document = excluded.document",
            (key, json.dumps(document)),
        )

    def _ask(self, sql: str) -> Any:
        return self._db.execute(sql).fetchone()[0]

    def _check(self) -> None:
        version = self._ask("PRAGMA user_version")
        require_known(version, self.name)
        if self._ask("PRAGMA application_id") != _APPLICATION_ID and (
            version or self._ask("SELECT count(*) FROM sqlite_master")
        ):
            raise self._error("belongs to another program", "set LIGHTFOREST_STATE to a new file")
        if (verdict := self._ask("PRAGMA quick_check")) != "ok":
            raise self._error("is corrupt", " ".join(verdict.split())[:200])

    def _prepare(self) -> None:
        # A commit then survives the death of the process without an fsync on the event loop.
        self._db.execute("PRAGMA journal_mode = WAL")
        self._db.execute("PRAGMA synchronous = NORMAL")
        if not self._ask("PRAGMA user_version"):
            version = f"PRAGMA user_version = {current_version()}"
            self._db.executescript(f"BEGIN; {_TABLES} {version}; COMMIT;")

    def _error(self, what: str, cause: object) -> StoreError:
        if type(cause) is sqlite3.DatabaseError:
            what = "is corrupt"
        return StoreError(f"{self.name} {what}: {cause}")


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
