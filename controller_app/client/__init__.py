"""A client of the REST API. It needs only the standard library."""

import json
import os
import secrets
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from http.client import HTTPResponse
from typing import Any, cast
from urllib.parse import quote

from controller_app.client.documents import Drain, Forest, Network, Regroomed, Session, Trace
from controller_app.client.network import NetworkCalls
from controller_app.client.transport import AlreadyGone, ApiError, Transport, Unreachable, path_of

__all__ = [
    "ApiError",
    "Client",
    "Drain",
    "Forest",
    "Network",
    "Regroomed",
    "Session",
    "Trace",
    "Unreachable",
]

DEFAULT_URL = "http://127.0.0.1:8080"


class Client(NetworkCalls):
    """Asks a controller, and follows a standby to the leader.

    Every method raises `Unreachable` if no controller answers, and `ApiError` if one refuses.

    Parameters
    ----------
    url
        The default is ``LIGHTFOREST_URL``, or else port 8080 of this machine. It may be several
        controllers' URLs, as a list or with commas. The client then tries each in turn until one
        leads, for up to 10 s.
    token
        The bearer token. The default is ``LIGHTFOREST_TOKEN``.
    timeout
        The seconds to wait for one answer.
    """

    def __init__(
        self, url: str | Sequence[str] | None = None, token: str | None = None, timeout: float = 60
    ) -> None:
        given = url or os.environ.get("LIGHTFOREST_URL") or DEFAULT_URL
        urls = given.split(",") if isinstance(given, str) else given
        token = os.environ.get("LIGHTFOREST_TOKEN") if token is None else token
        self._http = Transport(urls, token, timeout)

    @property
    def url(self) -> str:
        """The controller that it asks first."""
        return self._http.url

    @url.setter
    def url(self, url: str) -> None:
        self._http.url = url

    def health(self) -> dict[str, Any]:
        """The status and role of the first controller that answers, which may be a standby.

        Raises
        ------
        ApiError
            If the controller is not healthy (503).

        Examples
        --------
        >>> Client().health()["role"]
        'leader'
        """
        return dict(self._http.call("GET", "/healthz"))

    def plan(self, source: str, destinations: Iterable[str], **options: object) -> Forest:
        """The forest that `create` would light now. Nothing is changed.

        Parameters
        ----------
        source
            The name of the node that sends.
        destinations
            The names of the nodes that receive.
        **options
            As for `create`.

        Raises
        ------
        ApiError
            If the request is not valid, or is blocked (409).
        ValueError
            If the destinations are one string and not a list.

        Examples
        --------
        >>> Client().plan("8", ["9", "10", "11"])["cost"]
        6
        """
        return cast(
            Forest, self._http.call("POST", "/v1/plans", _body(source, destinations, options))
        )

    def create(
        self,
        source: str,
        destinations: Iterable[str] = (),
        *,
        idempotency_key: str | None = None,
        forest: Mapping[str, Any] | None = None,
        **options: object,
    ) -> Session:
        """Light a session, and return it once the switches have confirmed.

        Parameters
        ----------
        source
            The name of the node that sends.
        destinations
            The names of the nodes that receive. More may join later.
        idempotency_key
            A request that is repeated with the same key makes no second session.
        forest
            An explicit route, from `plan` or ``LightForest.to_dict()``. It is lit as it is.
        **options
            The request's other fields, such as ``algorithm``, ``group``, ``ports``, ``max_km``,
            ``gbps``, ``protection``, ``rearrange`` or ``pinned``.

        Raises
        ------
        ApiError
            If the request is not valid, is blocked (409), or a switch does not confirm (503).
        ValueError
            If the destinations are one string and not a list.

        Examples
        --------
        >>> session = Client().create("8", ["10", "11"], group="232.1.1.1")
        >>> session["state"], session["forest"]["cost"]
        ('active', 2)
        """
        if len(self._http.urls) > 1:  # the request may have to be repeated
            idempotency_key = idempotency_key or secrets.token_hex(16)
        headers = {"Idempotency-Key": idempotency_key} if idempotency_key else {}
        body = _body(source, destinations, options | {"forest": forest})
        return cast(Session, self._http.call("POST", "/v1/sessions", body, headers))

    def sessions(self) -> list[Session]:
        """All the sessions.

        Raises
        ------
        ApiError
            If the token is wrong (401), or no controller leads (503).

        Examples
        --------
        >>> client = Client()
        >>> session = client.create("8", ["10"])
        >>> client.sessions() == [session]
        True
        """
        return list(self._http.call("GET", "/v1/sessions")["sessions"])

    def session(self, session_id: str) -> Session:
        """One session, as it is now.

        Parameters
        ----------
        session_id
            The session's ``id``.

        Raises
        ------
        ApiError
            If there is no such session (404).

        Examples
        --------
        >>> client = Client()
        >>> session = client.create("8", ["10"])
        >>> client.session(session["id"])["state"]
        'active'
        """
        return cast(Session, self._http.call("GET", path_of("sessions", session_id)))

    def join(
        self,
        session_id: str,
        name: str,
        ports: Iterable[int] | None = None,
        *,
        rearrange: bool | None = None,
    ) -> Session:
        """Add a destination to a session, and return the session.

        Parameters
        ----------
        session_id
            The session's ``id``.
        name
            The node that joins.
        ports
            The host ports that get the light. The default is the node's client port.
        rearrange
            Whether other sessions may be moved to make room. The default is the controller's.

        Raises
        ------
        ApiError
            If there is no such session or node, or the join is blocked (409).

        Examples
        --------
        >>> client = Client()
        >>> session = client.create("8", ["10"])
        >>> client.join(session["id"], "11")["destinations"]
        ['10', '11']
        """
        path = path_of("sessions", session_id, "destinations", name)
        query = "" if ports is None else f"?ports={quote(','.join(map(str, ports)))}"
        body = None if rearrange is None else {"rearrange": rearrange}
        return cast(Session, self._http.call("PUT", path + query, body))

    def leave(self, session_id: str, name: str) -> Session:
        """Remove a destination from a session, and return the session.

        Parameters
        ----------
        session_id
            The session's ``id``.
        name
            The node that leaves.

        Raises
        ------
        ApiError
            If there is no such session or node, or the light cannot be stopped just now (503).

        Examples
        --------
        >>> client = Client()
        >>> session = client.create("8", ["10"])
        >>> client.leave(session["id"], "10")["destinations"]
        []
        """
        path = path_of("sessions", session_id, "destinations", name)
        return cast(Session, self._http.call("DELETE", path))

    def regroom(self, session_id: str) -> Regroomed:
        """Move a session to a better forest, if there is one. ``moved`` says whether there was.

        Parameters
        ----------
        session_id
            The session's ``id``.

        Raises
        ------
        ApiError
            If there is no such session (404).

        Examples
        --------
        >>> client = Client()
        >>> session = client.create("8", ["10"])
        >>> client.regroom(session["id"])["moved"]
        False
        """
        return cast(Regroomed, self._http.call("POST", path_of("sessions", session_id, "regroom")))

    def delete(self, session_id: str) -> None:
        """End a session, and free its channels.

        Parameters
        ----------
        session_id
            The session's ``id``.

        Raises
        ------
        ApiError
            If there is no such session (404), or the light cannot be stopped just now (503).

        Examples
        --------
        >>> client = Client()
        >>> session = client.create("8", ["10"])
        >>> client.delete(session["id"])
        >>> client.sessions()
        []
        """
        with suppress(AlreadyGone):
            self._http.call("DELETE", path_of("sessions", session_id))

    def trace(self, session_id: str) -> Trace:
        """Follow a session's light through the flows that the switches hold.

        Parameters
        ----------
        session_id
            The session's ``id``.

        Raises
        ------
        ApiError
            If there is no such session (404).

        Examples
        --------
        >>> client = Client()
        >>> session = client.create("8", ["10"])
        >>> client.trace(session["id"])["reached"]
        ['10']
        """
        return cast(Trace, self._http.call("GET", path_of("sessions", session_id, "trace")))

    def events(self, after: int | None = None) -> Iterator[dict[str, Any]]:
        """The controller's events, as they happen. Each is a dict with an ``id`` and a ``type``.

        Parameters
        ----------
        after
            Begin after the event with this id. The default is to begin now.

        Raises
        ------
        ApiError
            If too many streams are open (503).

        Examples
        --------
        >>> client = Client()
        >>> events = client.events()
        >>> session = client.create("8", ["10"])
        >>> next(events)["type"]
        'session.created'
        >>> events.close()
        """
        headers = {} if after is None else {"Last-Event-ID": str(after)}
        return _parse_events(self._http.open("GET", "/v1/events", None, headers))


def _body(source: str, destinations: Iterable[str], options: dict[str, object]) -> object:
    if isinstance(destinations, str):
        raise ValueError("destinations must be a list of names, not one string")
    given = {key: value for key, value in options.items() if value is not None}
    return {"source": source, "destinations": list(destinations), **given}


def _parse_events(response: HTTPResponse) -> Iterator[dict[str, Any]]:
    with response:
        for line in response:
            if line.startswith(b"data:"):
                yield json.loads(line[5:])
