"""A whole state as one JSON document, for backups and for moving between stores."""

import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any

from controller_app.core.errors import StoreError
from controller_app.core.settings import Settings
from controller_app.core.storage.documents import layout_document
from controller_app.core.storage.election import Election
from controller_app.core.storage.etcd_client import Etcd, is_etcd
from controller_app.core.storage.etcd_store import EtcdStore
from controller_app.core.storage.fit import clash
from controller_app.core.storage.migrations import Documents, current_version
from controller_app.core.storage.sqlite import SqliteStore
from controller_app.core.storage.store import Store, reading, upgraded
from optical_model.plant.grid import FIBRE_PAIRS
from topology_discovery.live.layout import Layout

_MARK = "lightforest_state"  # its value is the schema version


def export_state(settings: Settings) -> dict[str, Any]:
    """Changes nothing, so controllers may be running."""
    in_etcd = is_etcd(settings.state)
    store = EtcdStore(Etcd(settings)) if in_etcd else SqliteStore(settings.state, read_only=True)
    with closing(store):
        version, state = store.read()
    if in_etcd and not state.sessions and state.layout is None:
        raise StoreError(f"{store.name} holds nothing; is its name right?")
    upgraded(state, version, store.name)
    return {_MARK: current_version(), "sessions": state.sessions, "layout": state.layout}


def import_state(document: Any, name: str, settings: Settings, replace: bool) -> int:
    """Returns the number of sessions. No controller may be using the store."""
    if (
        not isinstance(document, dict)
        or type(document.get(_MARK)) is not int
        or document[_MARK] < 1
    ):
        raise StoreError(f"{name} is not from `lightforest state export`")
    with reading(name):
        state = Documents(dict(document["sessions"]), document["layout"])
    sessions, layout = upgraded(state, document[_MARK], name)
    nodes = {switch.name for switch in layout.switches}
    groups = [group for session in sessions for group in session.groups]
    fed = (tree for session in sessions for tree in session.trees if tree.parent is not None)
    taken = [*groups, *((tree.root, tree.regenerator) for tree in fed)]
    # Opposite directions pass, since only the controller knows whether it has fibre pairs.
    clashing = clash(sessions, FIBRE_PAIRS) or len(set(taken)) < len(taken)
    if clashing or any(each.nodes() - nodes for each in sessions):
        raise StoreError(f"{name} is corrupt: its sessions clash, or do not fit its network")
    with _owned(settings) as store:
        if not replace and _holds_anything(store):
            raise StoreError(f"{store.name} is not empty; --replace discards what it holds")
        gone = dict.fromkeys(each for each in store.session_ids() if each not in state.sessions)
        store.write({**gone, **state.sessions}, state.layout or layout_document(Layout()))
    return len(sessions)


def _holds_anything(store: Store) -> bool:
    """That a user gave it; the cabling would be discovered again."""
    sessions, layout = store.load()
    overridden = layout.absent or any(each.overrides.said() for each in layout.switches)
    return bool(sessions or overridden or layout.drained)


@contextmanager
def _owned(settings: Settings) -> Iterator[Store]:
    if not is_etcd(settings.state):
        with closing(SqliteStore(settings.state)) as store:
            yield store
        return
    etcd = Etcd(settings)
    election = Election(etcd, "", time.monotonic)
    done = threading.Event()

    def keep_standing() -> None:
        while not done.wait(0.25):
            with suppress(StoreError):  # the next write then fails
                election.step()

    election.step()
    standing = threading.Thread(target=keep_standing)
    standing.start()
    try:
        if not election.mandate:
            raise StoreError(f"{etcd.name} is in use by a controller; stop them all first")
        yield EtcdStore(etcd, election)
    finally:
        done.set()
        standing.join()
        election.resign()
