"""`/v1/events`: server-sent events."""

import json
import re
from collections.abc import Iterator
from typing import Any

from webob import Response

from controller_app.core.telemetry.events import EventLog
from controller_app.rest.problems import Problem

MAX_STREAMS = 100
_KEEP_ALIVE = 2.0  # seconds; only a write shows that a client has gone


class EventStreams:
    def __init__(self) -> None:
        self._open = 0

    def respond(self, log: EventLog, environ: dict[str, Any]) -> Any:
        if self._open >= MAX_STREAMS:
            raise Problem(503, f"there are {MAX_STREAMS} event streams already, which is the limit")
        given = environ.get("HTTP_LAST_EVENT_ID", "")
        last = int(given) if re.fullmatch(r"[0-9]{1,18}", given) else log.last_id
        if last > log.last_id:  # an id from before a restart
            last = 0
        environ["eventlet.minimum_write_chunk_size"] = 0  # or the server would hold events back
        headers = [
            ("Content-Type", "text/event-stream"),
            ("X-Accel-Buffering", "no"),  # and so would nginx
        ]
        return Response(app_iter=self._stream(log, last), headerlist=headers)

    def _stream(self, log: EventLog, last: int) -> Iterator[bytes]:
        self._open += 1
        try:
            yield b"retry: 1000\n\n"
            while not log.closed:
                events = log.after(last, _KEEP_ALIVE)
                last = events[-1]["id"] if events else last
                text = "".join(
                    f"id: {event['id']}\nevent: {event['type']}\ndata: {json.dumps(event)}\n\n"
                    for event in events
                )
                yield (text or ": keep-alive\n\n").encode()
        finally:
            self._open -= 1
