"""The state in etcd, for one term of one leader.

Every transaction checks two things. The leader's key must still be there, so a leader that was
paused can write nothing. And `fence` must be below the transaction's own number, so one that timed
out cannot land after a later one.

A batch that is too large for a transaction is first written whole under `staged/`. The key
`committed` then makes it count, and readers lay it over the rest until it has been applied.
"""

import itertools
import json
import time
from collections.abc import Iterator, Mapping
from typing import Any

from controller_app.core.errors import StoreError, StoreUnreachable
from controller_app.core.pacing import paced
from controller_app.core.storage.compaction import Compaction
from controller_app.core.storage.election import Election
from controller_app.core.storage.etcd_client import Etcd, encoded
from controller_app.core.storage.migrations import Document, Documents, current_version
from controller_app.core.storage.store import Store, reading

_OPERATIONS = 120  # etcd allows 128 in a transaction
_BYTES = 1_400_000  # and 1.5 MiB
_WRITE_TIMEOUT = 1.0
_READ_TIMEOUT = 5.0
_ATTEMPTS = 3  # etcd stalls for a second or two when it elects a leader of its own

Batch = dict[str, str | None]  # JSON by key; None deletes


class EtcdStore(Store):
    """Without an election that has been won, it can only be read."""

    def __init__(self, etcd: Etcd, election: Election | None = None) -> None:
        self.name = etcd.name
        self.generation = 0  # above that of every earlier term
        self.compaction = Compaction(etcd)
        self._etcd = etcd
        self._election = election
        self._mandate = election and election.mandate
        self._numbers = itertools.count()
        self._positions: dict[str, int] = {}  # which keep the sessions in order
        self._next_position = 0
        self._in_doubt = True  # whether a staged batch may be waiting
        if election:
            found = etcd.entries("fence", _READ_TIMEOUT)
            with reading(self.name):
                last = generation_of(found[0].value) if found else 0
            # Switches remember the last one, so it must rise even on a new etcd.
            self.generation = max(last + 1, time.time_ns() // 1000)
            self._transact([], first=not found)

    def close(self) -> None:
        self._mandate = None

    def read(self) -> tuple[int, Documents]:
        found = {each.key: each.value for each in self._etcd.entries("state/", _READ_TIMEOUT)}
        with reading(self.name):
            texts = {key: value for key, value in found.items() if "/staged/" not in key}
            current = {**texts, **_staged_batch(found)}
            stored = {key: json.loads(text) for key, text in paced(current.items()) if text}
            sessions = {
                key.removeprefix("state/sessions/"): value
                for key, value in stored.items()
                if key.startswith("state/sessions/")
            }
            self._positions = {key: value["position"] for key, value in sessions.items()}
            self._next_position = max(self._positions.values(), default=-1) + 1
            ordered = {
                key: sessions[key]["session"]
                for key in sorted(sessions, key=self._positions.__getitem__)
            }
            version = int(stored.get("state/version", current_version()))
            return version, Documents(ordered, stored.get("state/layout"))

    def session_ids(self) -> list[str]:
        self._finish_staged()
        found = self._etcd.entries("state/sessions/", _READ_TIMEOUT)
        return [each.key.removeprefix("state/sessions/") for each in found]

    def write(self, sessions: Mapping[str, Document | None], layout: Document | None) -> None:
        batch: Batch = {"state/version": str(current_version())}
        for session_id, document in paced(sessions.items()):
            batch[f"state/sessions/{session_id}"] = (
                self._placed(session_id, document) if document else None
            )
        if layout is not None:
            batch["state/layout"] = json.dumps(layout)
        parts = list(_parts(batch))
        if self._in_doubt:
            self._finish_staged()
        if len(parts) == 1:
            self._transact(self._operations(batch))
        else:
            self._stage(batch)
            self._finish_staged()
        for session_id in (key for key, document in sessions.items() if document is None):
            self._positions.pop(session_id, None)

    def _placed(self, session_id: str, document: Document) -> str:
        if session_id not in self._positions:
            self._positions[session_id] = self._next_position
            self._next_position += 1
        return json.dumps({"position": self._positions[session_id], "session": document})

    def _stage(self, batch: Batch) -> None:
        self._in_doubt = True
        text = json.dumps(batch)
        for number, start in enumerate(range(0, len(text), _BYTES)):
            piece = text[start : start + _BYTES]
            self._transact(self._operations({f"state/staged/{number:08d}": piece}))
        self._transact(self._operations({"state/staged/committed": "1"}))

    def _finish_staged(self) -> None:
        """Apply a batch that was committed, and clear away one that was not."""
        self._transact([])  # no earlier transaction can land after this
        found = {
            each.key: each.value for each in self._etcd.entries("state/staged/", _READ_TIMEOUT)
        }
        with reading(self.name):
            batch = _staged_batch(found)
        for part in _parts(batch):
            self._transact(self._operations(part))
        if found:
            self._transact([{"request_delete_range": self._etcd.span("state/staged/")}])
        self._in_doubt = False

    def _operations(self, batch: Batch) -> list[dict[str, Any]]:
        return [
            {"request_delete_range": {"key": self._etcd.key(key)}}
            if text is None
            else {"request_put": {"key": self._etcd.key(key), "value": encoded(text.encode())}}
            for key, text in batch.items()
        ]

    def _transact(self, operations: list[dict[str, Any]], first: bool = False) -> None:
        failure = StoreUnreachable(f"this controller no longer leads {self.name}")
        for _ in range(_ATTEMPTS):
            if not (self._election and self._mandate and self._election.mandate == self._mandate):
                break
            number = f"{self.generation:020d}.{next(self._numbers):020d}"
            fence = {"key": self._etcd.key("fence"), "value": encoded(number.encode())}
            key = self._etcd.key(self._mandate.key)
            checks = [{"key": key, "target": "CREATE", "create_revision": self._mandate.created}]
            checks += [] if first else [{**fence, "target": "VALUE", "result": "LESS"}]
            body = {"compare": checks, "success": [{"request_put": fence}, *operations]}
            try:
                answer = self._etcd.call("/kv/txn", body, _WRITE_TIMEOUT)
            except StoreUnreachable as error:
                failure = error
                continue
            if answer.get("succeeded"):
                self.compaction.note_write(int(answer["header"]["revision"]), len(str(body)))
                return
        raise failure


def generation_of(fence: bytes) -> int:
    """That of the term which wrote last, or 0 if none has."""
    return int(fence.partition(b".")[0] or 0)


def _staged_batch(found: Mapping[str, bytes]) -> Batch:
    if "state/staged/committed" not in found:
        return {}
    pieces = (key for key in sorted(found) if key.removeprefix("state/staged/").isdecimal())
    return dict(json.loads(b"".join(found[key] for key in pieces)))


def _parts(batch: Batch) -> Iterator[Batch]:
    """Pieces that each fit a transaction."""
    part: Batch = {}
    size = 0
    for key, text in batch.items():
        more = len(key) + len(text or "") + 200
        if more > _BYTES:
            raise StoreError(f"{key} is larger than etcd takes")
        if len(part) == _OPERATIONS or size + more > _BYTES:
            yield part
            part, size = {}, 0
        part[key] = text
        size += more
    if part:
        yield part
