"""What every kind of store does. A kind has only to read and write JSON documents."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from controller_app.core.errors import StoreError
from controller_app.core.sessions.session import Session
from controller_app.core.storage.documents import layout_document, read_state, session_document
from controller_app.core.storage.migrations import Document, Documents, current_version, migrate
from topology_discovery.live.layout import Layout


class Store(ABC):
    name: str  # for messages, as "the state file /var/lib/lightforest/state.db"

    @abstractmethod
    def read(self) -> tuple[int, Documents]:
        """The schema version, and the state as it is stored."""

    @abstractmethod
    def session_ids(self) -> list[str]:
        """Without reading the sessions, which may be corrupt."""

    @abstractmethod
    def write(self, sessions: Mapping[str, Document | None], layout: Document | None) -> None:
        """Write all of this or none of it, in the current schema. A session of None is deleted."""

    @abstractmethod
    def close(self) -> None: ...

    def load(
        self, check: Callable[[list[Session]], None] | None = None
    ) -> tuple[list[Session], Layout]:
        """An older schema is upgraded in the store too, once it opens and passes the `check`."""
        version, state = self.read()
        sessions, layout = upgraded(state, version, self.name)
        if check:
            check(sessions)
        if version < current_version():
            self.write(state.sessions, state.layout)
        return sessions, layout

    def save(self, sessions: Mapping[str, Session | None], layout: Layout | None) -> None:
        documents = {key: session_document(s) if s else None for key, s in sessions.items()}
        self.write(documents, None if layout is None else layout_document(layout))


def upgraded(state: Documents, version: int, name: str) -> tuple[list[Session], Layout]:
    """Bring the documents to the current schema, and read them."""
    require_known(version, name)
    with reading(name):
        migrate(state, version)
        return read_state(state)


def require_known(version: int, name: str) -> None:
    if version > current_version():
        newer = f"has schema version {version}, newer than this release's {current_version()}"
        raise StoreError(f"{name} {newer}: upgrade lightforest")


@contextmanager
def reading(name: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise StoreError(f"{name} is corrupt: {error}") from None
