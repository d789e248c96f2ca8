"""A client of the REST API. It needs only the standard library."""

import json
import os
import secrets
import threading
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, wait
from contextlib import suppress
from http.client import HTTPException, HTTPResponse, InvalidURL
from typing import Any, TypedDict, cast
from urllib.error import HTTPError
from urllib.parse import quote
from urllib.request import HTTPRedirectHandler, ProxyHandler, Request, build_opener

__all__ = [
    "ApiError",
    "Client",
    "Forest",
    "Network",
    "Regroomed",
    "Session",
    "Trace",
    "Unreachable",
]

DEFAULT_URL = "http://127.0.0.1:8080"
_PATIENCE = 10.0  # seconds for one of several controllers to take the lead
_PULSE = 1.0  # seconds between checks that a controller which has not answered is alive
_FROM_A_PROXY = (502, 503, 504)  # without a problem document, these say that nothing is behind it


class _ForestExtras(TypedDict, total=False):
    gbps: float  # on a flexible grid, as is the next
    spectrum: int
    protection: str  # if it was asked for, as are the rest
    backup: "Forest"
    unprotected: list[str]
    why_unprotected: dict[str, str]


class Forest(_ForestExtras):
    source: str
    destinations: list[str]
    algorithm: str
    link_stress: int
    cost: int
    trees: list[dict[str, Any]]
    reach: dict[str, dict[str, Any]]


class _SessionExtras(TypedDict, total=False):
    gbps: float  # on a flexible grid
    margin_db: float
    paths: int
    idempotency_key: str
    protection: str  # if it was asked for, as are the rest
    node_disjoint: bool
    backup_group: str
    unprotected: list[str]
    why_unprotected: dict[str, str]


class Session(_SessionExtras):
    id: str
    group: str
    state: str
    source: str
    source_port: int | None
    destinations: list[str]
    receivers: dict[str, list[int]]
    igmp: list[str]
    unreachable: list[str]
    reasons: dict[str, str]
    metric: str
    max_hops: int | None
    max_km: float | None
    mode: str | None
    min_gsnr_db: float | None
    regroom: bool
    forest: Forest


class Regroomed(Session):
    moved: bool


class Network(TypedDict):
    nodes: list[dict[str, Any]]
    links: list[dict[str, Any]]


class _TraceExtras(TypedDict, total=False):
    backup_receivers: dict[str, list[int]]  # of a protected session


class Trace(_TraceExtras):
    ok: bool
    links: list[dict[str, Any]]
    reached: list[str]
    receivers: dict[str, list[int]]
    missing: list[str]
    unexpected: list[str]
    stops: list[dict[str, Any]]


class ApiError(Exception):
    """The controller refused. `problem` is its RFC 9457 document."""

    def __init__(self, status: int, problem: dict[str, Any]) -> None:
        super().__init__(problem.get("detail") or f"the server answered {status}")
        self.status = status
        self.problem = problem
        self.retry_soon = False  # no controller leads just now


class _AlreadyGone(ApiError):
    """What a repeated DELETE finds when the first was carried out."""


class Unreachable(ConnectionError):
    """No controller answered."""

    refused = False  # so the request certainly did not arrive


class _KeepRedirects(HTTPRedirectHandler):
    """urllib would drop the token, and refuse any method but GET."""

    def http_error_307(self, *_: Any, **__: Any) -> None:
        return None


class Client:
    """`url` and `token` default to `LIGHTFOREST_URL` and `LIGHTFOREST_TOKEN`.

    `url` may be several controllers', as a list or with commas. The client then goes round them
    until one leads, for up to 10 s. The attribute `url` is the one that it asks first.
    """

    def __init__(
        self, url: str | Sequence[str] | None = None, token: str | None = None, timeout: float = 60
    ) -> None:
        given = url or os.environ.get("LIGHTFOREST_URL") or DEFAULT_URL
        listed = (each.strip() for each in (given.split(",") if isinstance(given, str) else given))
        self._urls = [(each if "://" in each else f"http://{each}").rstrip("/") for each in listed]
        self.url = self._urls[0]
        self._token = os.environ.get("LIGHTFOREST_TOKEN") if token is None else token
        self._timeout = timeout
        # A proxy from the environment could not reach loopback, and must not see the token.
        self._opener = build_opener(ProxyHandler({}), _KeepRedirects)

    def health(self) -> dict[str, Any]:
        """Of the first controller that answers, be it the leader or a standby."""
        return dict(self._call("GET", "/healthz"))

    def network(self) -> Network:
        return cast(Network, self._call("GET", "/v1/network"))

    def change_node(self, name: str, **capabilities: object) -> dict[str, Any]:
        return dict(self._call("PATCH", _path("nodes", name), capabilities))

    def plan(self, source: str, destinations: Iterable[str], **options: object) -> Forest:
        """Takes the same options as `create`."""
        return cast(Forest, self._call("POST", "/v1/plans", _body(source, destinations, options)))

    def create(
        self,
        source: str,
        destinations: Iterable[str] = (),
        *,
        idempotency_key: str | None = None,
        forest: Mapping[str, Any] | None = None,
        **options: object,
    ) -> Session:
        """The options are the request's other fields, such as `group`, `ports` or `gbps`.

        With `protection="1+1"` or `"best-effort"` they include `node_disjoint` and `backup_group`.
        A `forest`, from `plan` or `LightForest.to_dict()`, is lit in place of a routed one.
        """
        if len(self._urls) > 1:  # the request may have to be repeated
            idempotency_key = idempotency_key or secrets.token_hex(16)
        headers = {"Idempotency-Key": idempotency_key} if idempotency_key else {}
        body = _body(source, destinations, options | {"forest": forest})
        return cast(Session, self._call("POST", "/v1/sessions", body, headers))

    def sessions(self) -> list[Session]:
        return list(self._call("GET", "/v1/sessions")["sessions"])

    def session(self, session_id: str) -> Session:
        return cast(Session, self._call("GET", _path("sessions", session_id)))

    def join(self, session_id: str, name: str, ports: Iterable[int] | None = None) -> Session:
        path = _path("sessions", session_id, "destinations", name)
        query = "" if ports is None else f"?ports={quote(','.join(map(str, ports)))}"
        return cast(Session, self._call("PUT", path + query))

    def leave(self, session_id: str, name: str) -> Session:
        path = _path("sessions", session_id, "destinations", name)
        return cast(Session, self._call("DELETE", path))

    def regroom(self, session_id: str) -> Regroomed:
        return cast(Regroomed, self._call("POST", _path("sessions", session_id, "regroom")))

    def delete(self, session_id: str) -> None:
        with suppress(_AlreadyGone):
            self._call("DELETE", _path("sessions", session_id))

    def trace(self, session_id: str) -> Trace:
        return cast(Trace, self._call("GET", _path("sessions", session_id, "trace")))

    def events(self, after: int | None = None) -> Iterator[dict[str, Any]]:
        """Events from now on, or from after the event with this id, as they happen."""
        headers = {} if after is None else {"Last-Event-ID": str(after)}
        return _parse_events(self._open("GET", "/v1/events", None, headers))

    def _call(
        self, method: str, path: str, body: object = None, headers: dict[str, str] | None = None
    ) -> Any:
        with self._open(method, path, body, headers or {}) as response:
            try:
                return json.loads(response.read() or b"null")
            except (OSError, HTTPException, ValueError):
                raise Unreachable(f"{self.url} did not answer with JSON") from None

    def _open(self, method: str, path: str, body: object, headers: dict[str, str]) -> HTTPResponse:
        if len(self._urls) == 1:
            return self._ask(self.url, method, path, body, headers)
        deadline = time.monotonic() + _PATIENCE
        cut_short = False  # an earlier try may have been carried out
        while True:
            for url in sorted(self._urls, key=lambda each: each != self.url):
                try:
                    response = self._ask(url, method, path, body, headers)
                except Unreachable as error:
                    failure: Exception = error
                    cut_short |= not error.refused
                except ApiError as error:
                    if error.status == 404 and cut_short and method == "DELETE":
                        raise _AlreadyGone(error.status, error.problem) from None
                    if not error.retry_soon:
                        raise
                    failure = error
                    cut_short |= error.status == 503  # a write that timed out may have landed
                else:
                    self.url = next((u for u in self._urls if response.url == u + path), url)
                    return response
            if time.monotonic() > deadline:
                raise failure
            time.sleep(0.1)

    def _ask(
        self,
        url: str,
        method: str,
        path: str,
        body: object,
        headers: dict[str, str],
        follow: bool = True,
    ) -> HTTPResponse:
        """Ask one controller, and follow a standby to the leader."""
        data = None if body is None else json.dumps(body).encode()
        try:
            request = Request(url + path, data, headers, method=method)
            request.add_header("Content-Type", "application/json")
            if self._token:
                request.add_unredirected_header("Authorization", f"Bearer {self._token}")
            return self._send(request, url)
        except HTTPError as error:
            with error:
                if _is_gone(error):
                    said = f"its proxy says {error.code} {error.reason}"
                    raise Unreachable(f"no controller answers at {url}: {said}") from None
                refusal = ApiError(error.code, json.load(error) if _is_problem(error) else {})
            refusal.retry_soon = error.code == 307 or "Retry-After" in error.headers
            # A proxy may have spelt the path in the Location otherwise.
            location = error.headers.get("Location", "")
            leader = refusal.problem.get("leader") or location.removesuffix(path)
            as_safe = leader.startswith(("https://", url.partition("://")[0] + "://"))
            if error.code == 307 and follow and as_safe:
                return self._ask(leader, method, path, body, headers, follow=False)
            raise refusal from None
        except (ValueError, InvalidURL):  # its own message could show the token
            raise ValueError(f"{url} is no URL, or the token or key is not ASCII") from None
        except (OSError, HTTPException) as error:
            cause = getattr(error, "reason", error)
            silence = Unreachable(f"no controller answers at {url}: {cause}")
            silence.refused = isinstance(cause, ConnectionRefusedError)
            raise silence from None

    def _send(self, request: Request, url: str) -> HTTPResponse:
        """With others to turn to, wait for a slow answer only while the controller shows life."""
        if len(self._urls) == 1:
            return cast(HTTPResponse, self._opener.open(request, timeout=self._timeout))
        answer: Future[HTTPResponse] = Future()

        def ask() -> None:
            try:
                answer.set_result(self._opener.open(request, timeout=self._timeout))
            except Exception as error:
                answer.set_exception(error)

        threading.Thread(target=ask, daemon=True).start()
        while not wait([answer], _PULSE).done:
            if not self._shows_life(url) and not answer.done():
                raise TimeoutError("it has stopped answering")
        return answer.result()

    def _shows_life(self, url: str) -> bool:
        try:
            self._opener.open(f"{url}/healthz", timeout=2 * _PULSE).close()
        except HTTPError as unhealthy:
            with unhealthy:
                return not _is_gone(unhealthy)
        except OSError:
            return False
        return True


def _is_problem(error: HTTPError) -> bool:
    return error.headers.get_content_type() == "application/problem+json"


def _is_gone(error: HTTPError) -> bool:
    return error.code in _FROM_A_PROXY and not _is_problem(error)


def _path(*parts: str) -> str:
    return "/v1/" + "/".join(quote(part, safe="") for part in parts)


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
