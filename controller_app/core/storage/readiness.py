"""Whether a standby could open the state in etcd, known before it has to.

The leader says which grid it has. A standby whose grid holds all that this one can needs to read
no session. Any other reads the state again when that has changed.
"""

import json
from collections.abc import Callable

from controller_app.core.errors import StoreError, StoreUnreachable
from controller_app.core.sessions.session import TransceiverStamp
from controller_app.core.storage.etcd_client import Etcd, encoded
from controller_app.core.storage.etcd_store import EtcdStore, generation_of
from controller_app.core.storage.fit import require_fit
from controller_app.core.storage.store import reading, require_known, upgraded
from optical_model import Grid

_KEY = "grid"
_TIMEOUT = 1.0
_REST = 10  # times as long as a reading of the whole state took, before the next


class Readiness:
    def __init__(self, etcd: Etcd, grid: Grid, clock: Callable[[], float]) -> None:
        self._etcd, self._grid, self._clock = etcd, grid, clock
        stamp = TransceiverStamp.of(grid)
        self._transceivers = stamp.digest if stamp else None
        self._announced: int | None = None  # a generation
        self._fence: bytes | None = None  # which every write changes, when the state was judged
        self._misfit: str | None = None
        self._rests_until = 0.0

    def announce(self, generation: int) -> None:
        """For a leader that has opened the state. It holds for that term only."""
        if self._announced == generation:
            return
        said = {
            "generation": generation,
            "transceivers": self._transceivers,
            "slots": self._grid.slots or 0,
            "fibre_pairs": self._grid.fibre_pairs,
        }
        entry = {"key": self._etcd.key(_KEY), "value": encoded(json.dumps(said).encode())}
        self._etcd.call("/kv/put", entry, _TIMEOUT)
        self._announced = generation

    def obstacle(self) -> str | None:
        """Why the state would be refused, if it would. Writes nothing. Raises StoreUnreachable."""
        try:
            with reading(self._etcd.name):
                require_known(int(self._value("state/version") or 0), self._etcd.name)
                self._judge(self._value("fence"))
        except StoreUnreachable:
            raise
        except StoreError as error:
            return str(error)
        return self._misfit

    def _judge(self, fence: bytes) -> None:
        if fence == self._fence:
            return
        if self._holds_the_leaders(generation_of(fence)):
            self._fence, self._misfit = fence, None
        elif (began := self._clock()) >= self._rests_until:
            self._fence, self._misfit = fence, self._try_to_open()
            now = self._clock()
            self._rests_until = now + _REST * (now - began)

    def _holds_the_leaders(self, generation: int) -> bool:
        said = json.loads(self._value(_KEY) or "{}")
        return bool(
            said.get("generation") == generation
            and said["transceivers"] == self._transceivers
            and said["slots"] <= (self._grid.slots or 0)
            and said["fibre_pairs"] <= self._grid.fibre_pairs
        )

    def _try_to_open(self) -> str | None:
        name = self._etcd.name
        try:
            version, state = EtcdStore(self._etcd).read()
            require_fit(upgraded(state, version, name)[0], self._grid, name)
        except StoreUnreachable:
            raise
        except StoreError as error:
            return str(error)
        return None

    def _value(self, key: str) -> bytes:
        return next((e.value for e in self._etcd.entries(key, _TIMEOUT) if e.key == key), b"")
