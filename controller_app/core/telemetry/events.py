"""What happened: one log line an event, and a short history for `/v1/events`."""

import logging
import threading
import time
from collections import deque
from typing import Any

log = logging.getLogger("lightforest")

HISTORY = 500


class EventLog:
    def __init__(self) -> None:
        self.last_id = 0
        self._recent: deque[dict[str, Any]] = deque(maxlen=HISTORY)
        self._arrival = threading.Condition()

    def publish(self, kind: str, message: str, **details: object) -> None:
        log.info("%s", message)
        with self._arrival:
            self.last_id += 1
            event = {"id": self.last_id, "type": kind, "time": time.time(), "message": message}
            self._recent.append(event | details)
            self._arrival.notify_all()

    def after(self, event_id: int, timeout: float) -> list[dict[str, Any]]:
        """The remembered events after this one, waiting up to `timeout` for the first."""
        with self._arrival:
            self._arrival.wait_for(lambda: self.last_id > event_id, timeout)
            count = self.last_id - event_id
            return list(self._recent)[-count:] if count > 0 else []
