"""HTTP to one controller, or to whichever of several leads."""

import json
import threading
import time
from collections.abc import Iterable
from concurrent.futures import Future, wait
from http.client import HTTPException, HTTPResponse, InvalidURL
from typing import Any, cast
from urllib.error import HTTPError
from urllib.parse import quote
from urllib.request import HTTPRedirectHandler, ProxyHandler, Request, build_opener

_PATIENCE = 10.0  # seconds for one of several controllers to take the lead
_PULSE = 1.0  # seconds between checks that a controller which has not answered is alive
_FROM_A_PROXY = (502, 503, 504)  # without a problem document, these say that nothing is behind it


class ApiError(Exception):
    """The controller refused.

    Attributes
    ----------
    status : int
        The HTTP status.
    problem : dict
        The RFC 9457 document. Its ``detail`` is this error's message.
    retry_soon : bool
        Whether the same request may succeed shortly, as when no controller leads just now.
    """

    def __init__(self, status: int, problem: dict[str, Any]) -> None:
        super().__init__(problem.get("detail") or f"the server answered {status}")
        self.status = status
        self.problem = problem
        self.retry_soon = False


class AlreadyGone(ApiError):
    """What a repeated DELETE finds when the first was carried out."""


class Unreachable(ConnectionError):
    """No controller answered.

    Attributes
    ----------
    refused : bool
        Whether the connection was refused, so that the request certainly did not arrive.
    """

    refused = False


def path_of(*parts: str) -> str:
    return "/v1/" + "/".join(quote(part, safe="") for part in parts)


class _KeepRedirects(HTTPRedirectHandler):
    """urllib would drop the token, and refuse any method but GET."""

    def http_error_307(self, *_: Any, **__: Any) -> None:
        return None


class Transport:
    """`url` is the controller that it asks first."""

    def __init__(self, urls: Iterable[str], token: str | None, timeout: float) -> None:
        listed = (each.strip() for each in urls)
        self.urls = [(each if "://" in each else f"http://{each}").rstrip("/") for each in listed]
        self.url = self.urls[0]
        self._token = token
        self._timeout = timeout and float(timeout)  # a socket takes no NumPy float
        # A proxy from the environment could not reach loopback, and must not see the token.
        self._opener = build_opener(ProxyHandler({}), _KeepRedirects)

    def call(
        self, method: str, path: str, body: object = None, headers: dict[str, str] | None = None
    ) -> Any:
        with self.open(method, path, body, headers or {}) as response:
            try:
                return json.loads(response.read() or b"null")
            except (OSError, HTTPException, ValueError):
                raise Unreachable(f"{self.url} did not answer with JSON") from None

    def open(self, method: str, path: str, body: object, headers: dict[str, str]) -> HTTPResponse:
        if len(self.urls) == 1:
            return self._ask(self.url, method, path, body, headers)
        deadline = time.monotonic() + _PATIENCE
        cut_short = False  # an earlier try may have been carried out
        while True:
            for url in sorted(self.urls, key=lambda each: each != self.url):
                try:
                    response = self._ask(url, method, path, body, headers)
                except Unreachable as error:
                    failure: Exception = error
                    cut_short |= not error.refused
                except ApiError as error:
                    if error.status == 404 and cut_short and method == "DELETE":
                        raise AlreadyGone(error.status, error.problem) from None
                    if not error.retry_soon:
                        raise
                    failure = error
                    cut_short |= error.status == 503  # a write that timed out may have landed
                else:
                    self.url = next((u for u in self.urls if response.url == u + path), url)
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
        data = None if body is None else json.dumps(body, default=_from_numpy).encode()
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
        if len(self.urls) == 1:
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


def _from_numpy(value: Any) -> Any:
    if not hasattr(value, "tolist"):
        raise TypeError(f"a {type(value).__name__} cannot be sent as JSON")
    return value.tolist()
