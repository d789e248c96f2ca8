"""Which of the controllers on one etcd address leads: the one whose key is the oldest.

Each key hangs on a lease, so etcd removes it when its controller falls silent.
"""

from collections.abc import Callable
from contextlib import suppress

from controller_app.core.errors import StoreUnreachable
from controller_app.core.storage.etcd_client import Entry, Etcd, encoded

LEASE = 2  # seconds; the least that etcd grants with its default timing
_MARGIN = 0.1  # a leader stops this long before etcd could replace it
_TIMEOUT = 0.5
_FOLDER = "controllers/"


class Election:
    def __init__(self, etcd: Etcd, url: str, clock: Callable[[], float]) -> None:
        self.url = url
        self._etcd = etcd
        self._clock = clock
        self._lease = ""
        self._candidates: list[Entry] = []  # oldest first
        self._known_until = 0.0

    @property
    def urls(self) -> list[str]:
        """Of all the controllers, the leader's first. Empty if that is not known."""
        return [each.value.decode() for each in self._current()]

    @property
    def mandate(self) -> Entry | None:
        """This controller's key, while it is certain to lead."""
        own = f"{_FOLDER}{self._lease}"
        return next((each for each in self._current()[:1] if each.key == own), None)

    def step(self) -> None:
        """Stand, or keep standing, and see who leads. To be called several times a lease."""
        asked_at = self._clock()
        if not self._lease or not self._renew():
            self._candidates = []
            lease = self._etcd.call("/lease/grant", {"TTL": LEASE}, _TIMEOUT)["ID"]
            entry = {"key": self._etcd.key(f"{_FOLDER}{lease}"), "lease": lease}
            self._etcd.call("/kv/put", {**entry, "value": encoded(self.url.encode())}, _TIMEOUT)
            self._lease = lease
        # Unlike the renewal, this needs a quorum.
        found = self._etcd.entries(_FOLDER, _TIMEOUT)
        self._candidates = sorted(found, key=lambda each: each.created)
        self._known_until = asked_at + LEASE - _MARGIN
        if all(each.key != f"{_FOLDER}{self._lease}" for each in found):
            self._lease = ""  # somebody has deleted the key

    def resign(self) -> None:
        lease, self._lease, self._candidates = self._lease, "", []
        if lease:
            with suppress(StoreUnreachable):  # it then runs out by itself
                self._etcd.call("/lease/revoke", {"ID": lease}, _TIMEOUT)

    def _current(self) -> list[Entry]:
        return self._candidates if self._clock() < self._known_until else []

    def _renew(self) -> bool:
        answer = self._etcd.call("/lease/keepalive", {"ID": self._lease}, _TIMEOUT)
        if "result" not in answer:
            raise StoreUnreachable(f"{self._etcd.name} did not renew the lease")
        return int(answer["result"].get("TTL", 0)) > 0
