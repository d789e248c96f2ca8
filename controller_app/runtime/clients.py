"""Whether the client that a green thread works for is still connected."""

import select
import socket
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

Application = Callable[[dict[str, Any], Any], Any]  # of WSGI

_connection: ContextVar[socket.socket | None] = ContextVar("connection", default=None)


def watching_clients(application: Application) -> Application:
    """The application, with `client_has_gone` true to each of its requests."""

    def respond(environ: dict[str, Any], start_response: Any) -> Any:
        token = _connection.set(environ["eventlet.input"].get_socket())
        try:
            return application(environ, start_response)
        finally:
            _connection.reset(token)

    return respond


def client_has_gone() -> bool:
    """False for work that no client asked for."""
    connection = _connection.get()
    if connection is None:
        return False
    try:
        has_news = bool(select.select([connection], [], [], 0)[0])
        return has_news and not connection.recv(1, socket.MSG_PEEK)
    except OSError:
        return True
