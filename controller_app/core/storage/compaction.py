"""Keeps etcd's history short. Left alone, it grows until etcd takes no more writes."""

import logging

from controller_app.core.errors import StoreError
from controller_app.core.storage.etcd_client import Etcd

log = logging.getLogger("lightforest")

_KEPT_BYTES = 256 * 1024  # of history, which others' reads and watches may still need
_TIMEOUT = 1.0


class Compaction:
    """Goes by what one term has written, so the history is as short on a busy day as on any."""

    def __init__(self, etcd: Etcd) -> None:
        self._etcd = etcd
        self._mark = 0  # a revision
        self._bytes = 0  # written since the mark
        self._due = 0  # the revision before which history can go, if it has not yet
        self._complained = False

    def note_write(self, revision: int, size: int) -> None:
        self._bytes += size
        # A term starts with what earlier ones left, however short each of them was.
        if not self._mark or self._bytes >= _KEPT_BYTES:
            self._due = self._mark or revision
            self._mark, self._bytes = revision, 0

    def run(self) -> None:
        """To be called about once a second, and not where a change would wait for it."""
        revision, self._due = self._due, 0
        if not revision:
            return
        try:
            self._etcd.call("/kv/compaction", {"revision": revision}, _TIMEOUT)
        except StoreError as error:
            # Somebody else may have been quicker. Any other failure is made up for next time.
            if "permission denied" in str(error) and not self._complained:
                self._complained = True
                log.warning(
                    "this etcd user may not compact: give it the root role, or have etcd compact "
                    "itself and set etcd_compact = no"
                )
