"""What happened: one log line an event, and a short history for `/v1/events`."""

import logging
import threading
import time
from collections import deque
from itertools import islice
from typing import Any

log = logging.getLogger("lightforest")

HISTORY = 2000


class EventLog:
    def __init__(self) -> None:
        self.last_id = 0
        self.closed = False  # its controller no longer leads
        self._recent: deque[dict[str, Any]] = deque(maxlen=HISTORY)
        self._arrival = threading.Condition()

    def publish(self, kind: str, message: str, **details: object) -> None:
        log.info("%s", message)
        with self._arrival:
            self.last_id += 1
            self._recent.append(_event(self.last_id, kind, message, **details))
            self._arrival.notify_all()

    def close(self) -> None:
        with self._arrival:
            self.closed = True
            self._arrival.notify_all()

    def after(self, event_id: int, timeout: float) -> list[dict[str, Any]]:
        """The events after this one, waiting up to `timeout` for the first.

        Those that are no longer remembered are counted in one `stream.skipped`.
        """
        with self._arrival:
            self._arrival.wait_for(lambda: self.last_id > event_id or self.closed, timeout)
            count = max(0, self.last_id - event_id)
            events = list(islice(reversed(self._recent), count))[::-1]
        if skipped := count - len(events):
            message = f"{skipped} events were skipped"
            events.insert(0, _event(event_id + skipped, "stream.skipped", message, count=skipped))
        return events


def _event(number: int, kind: str, message: str, **details: object) -> dict[str, Any]:
    return {"id": number, "type": kind, "time": time.time(), "message": message, **details}
