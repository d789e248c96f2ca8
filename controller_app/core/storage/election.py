"""Which of the controllers on one etcd address leads: the one whose key is the oldest.

Each key hangs on a lease, so etcd removes it when its controller falls silent.

When etcd's own leader is lost too, its successor starts every lease afresh, and a dead controller
would keep its place for seconds more. So a new Raft term is a roll call: each controller writes
its key again, and a standby removes a leader that has not done so when its lease would have ended.
"""

from collections.abc import Callable
from contextlib import suppress
from itertools import takewhile
from typing import NamedTuple

from controller_app.core.errors import StoreError, StoreUnreachable
from controller_app.core.storage.etcd_client import Entry, Etcd, EtcdFull, encoded

LEASE = 2  # seconds; the least that etcd grants with its default timing
_MARGIN = 0.1  # a leader stops this long before etcd could replace it
_TIMEOUT = 0.5
_FOLDER = "controllers/"


class Mandate(NamedTuple):
    key: str
    created: int  # its revision


class Election:
    def __init__(self, etcd: Etcd, url: str, clock: Callable[[], float]) -> None:
        self.url = url
        self._etcd = etcd
        self._clock = clock
        self._lease = ""
        self._candidates: list[Entry] = []  # oldest first
        self._known_until = 0.0
        self._raft_term = 0  # the last in which this controller answered the roll call
        self._absent: list[Entry] = []  # the keys ahead of its own that have not answered
        self._absent_until = 0.0

    @property
    def urls(self) -> list[str]:
        """Of all the controllers, the leader's first. Empty if that is not known."""
        return [each.value.decode() for each in self._current()]

    @property
    def mandate(self) -> Mandate | None:
        """This controller's key, while it is certain to lead."""
        for first in self._current()[:1]:
            if first.key == self._own_key:
                return Mandate(first.key, first.created)
        return None

    def step(self) -> None:
        """Stand, or keep standing, and see who leads. To be called several times a lease."""
        asked_at = self._clock()
        if not self._lease or not self._renew():
            self._candidates = []
            lease = self._etcd.call("/lease/grant", {"TTL": LEASE}, _TIMEOUT)["ID"]
            self._sign(lease)
            self._lease = lease
        # Unlike the renewal, this needs a quorum.
        found, raft_term = self._etcd.read(_FOLDER, _TIMEOUT)
        if self._hold_roll_call(found, raft_term):
            found = self._etcd.entries(_FOLDER, _TIMEOUT)
        self._candidates = sorted(found, key=lambda each: each.created)
        self._known_until = asked_at + LEASE - _MARGIN
        if all(each.key != self._own_key for each in found):
            self._lease = ""  # somebody has deleted the key

    def resign(self) -> None:
        lease, self._lease, self._candidates = self._lease, "", []
        if lease:
            with suppress(StoreError):  # it then runs out by itself
                self._etcd.call("/lease/revoke", {"ID": lease}, _TIMEOUT)

    @property
    def _own_key(self) -> str:
        return f"{_FOLDER}{self._lease}"

    def _sign(self, lease: str) -> None:
        entry = {"key": self._etcd.key(f"{_FOLDER}{lease}"), "lease": lease}
        self._etcd.call("/kv/put", {**entry, "value": encoded(self.url.encode())}, _TIMEOUT)

    def _hold_roll_call(self, found: list[Entry], raft_term: int) -> bool:
        """Returns whether any key may have changed."""
        is_new = bool(self._raft_term) and raft_term != self._raft_term
        if is_new:
            try:
                self._sign(self._lease)
            except EtcdFull:  # nobody can answer, and nobody could take over
                self._absent = []
            else:
                ahead = takewhile(lambda each: each.key != self._own_key, self._candidates)
                self._absent = list(ahead)
                self._absent_until = self._known_until + _MARGIN
        self._raft_term = raft_term
        self._absent = [each for each in self._absent if each in found]
        if not self._absent or self._clock() < self._absent_until:
            return is_new
        for each in self._absent:
            key = {"key": self._etcd.key(each.key)}
            unchanged = {**key, "target": "MOD", "mod_revision": each.modified}
            removal = {"compare": [unchanged], "success": [{"request_delete_range": key}]}
            self._etcd.call("/kv/txn", removal, _TIMEOUT)
        return True

    def _current(self) -> list[Entry]:
        return self._candidates if self._clock() < self._known_until else []

    def _renew(self) -> bool:
        answer = self._etcd.call("/lease/keepalive", {"ID": self._lease}, _TIMEOUT)
        if "result" not in answer:
            raise StoreUnreachable(f"{self._etcd.name} did not renew the lease")
        return int(answer["result"].get("TTL", 0)) > 0
