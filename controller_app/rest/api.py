"""The WSGI application: guard, find the route, validate, call, answer."""

import logging
from collections.abc import Callable, Iterable
from importlib.resources import files
from typing import Any
from urllib.parse import quote

from webob import Response

from controller_app.core.role import CurrentRole, Role
from controller_app.rest import guard, openapi
from controller_app.rest.problems import RETRY_SOON, Problem, as_problem, json_response
from controller_app.rest.routes import ROUTES, Call, Route, needs_leader, path_pattern
from controller_app.rest.streams import EventStreams

log = logging.getLogger("lightforest")

# What the API claims of a web server that it shares with other Ryu apps.
_ANYTHING = r"{rest:[\s\S]*}"  # a dot would not match a line break
MOUNTS = (
    "/",
    "/healthz",
    "/metrics",
    "/openapi.json",
    f"/v1/{_ANYTHING}",
    f"/dashboard/{_ANYTHING}",
)

_MEDIA_TYPES = {
    "html": "text/html",
    "js": "text/javascript",
    "css": "text/css",
    "svg": "image/svg+xml",
}
_HEADERS = [
    ("Cache-Control", "no-store"),
    ("X-Content-Type-Options", "nosniff"),
]
_POLICY = "default-src 'self'; frame-ancestors 'none'"


class Api:
    """`base_url` is where clients reach it, if that is through a proxy."""

    def __init__(self, role: CurrentRole, token: str, base_url: str = "") -> None:
        self._base_url = base_url.rstrip("/")
        self._role = role
        self._token = token
        self._streams = EventStreams()
        self._assets = {
            file.name: file.read_bytes()
            for file in files("controller_app").joinpath("dashboard").iterdir()
            if file.name.rpartition(".")[2] in _MEDIA_TYPES
        }
        resume = {"Last-Event-ID": "Start after this event; 0 replays all that is remembered"}
        documented = [
            *ROUTES,
            Route(
                "GET",
                "/v1/events",
                self._get_events,
                reply="text/event-stream",
                errors=(503,),
                headers=resume,
            ),
        ]
        description = openapi.document(documented)
        if base_url:
            description["servers"] = [{"url": self._base_url}]
        routes = [
            *documented,
            Route("GET", "/openapi.json", lambda _: description),
            Route("GET", "/", self._get_asset, public=True),
            Route("GET", "/dashboard/{file}", self._get_asset, public=True),
        ]
        self._routes = [(path_pattern(route.path), route) for route in routes]

    def __call__(
        self, environ: dict[str, Any], start_response: Callable[..., Any]
    ) -> Iterable[bytes]:
        try:
            response = self._respond(environ)
        except Exception as error:
            problem = as_problem(error)
            if problem is None:
                log.exception("a request failed unexpectedly")
                problem = Problem(500, "an internal error occurred; see the controller's log")
            response = problem.response()
        # Where there are standbys, the dashboard must be able to see which of them answers.
        others = "; img-src 'self' http: https:" if self._role().controllers else ""
        response.headerlist.extend([*_HEADERS, ("Content-Security-Policy", _POLICY + others)])
        body: Iterable[bytes] = response(environ, start_response)
        return body

    def _respond(self, environ: dict[str, Any]) -> Any:
        path = environ.get("PATH_INFO", "").encode("latin-1", "replace").decode(errors="replace")
        if len(path) > guard.MAX_PATH_LENGTH:
            path = ""
        found = {
            route.method: (route, match.groupdict())
            for pattern, route in self._routes
            if (match := pattern.fullmatch(path))
        }
        public = any(route.public for route, _ in found.values())
        guard.admit(environ, self._token, public, self._base_url)
        role = self._role()
        if role.controller is None and needs_leader(path):
            raise _to_the_leader(role, environ)
        if not found:
            raise Problem(404, "there is no such path; /openapi.json lists them")
        method = environ["REQUEST_METHOD"]
        chosen = found.get("GET" if method == "HEAD" else method)
        if chosen is None:
            allowed = ", ".join(found)
            raise Problem(405, f"this path takes {allowed}", {"Allow": allowed})
        route, parameters = chosen
        body = route.request.model_validate(guard.read_json(environ)) if route.request else None
        try:
            result = route.handler(Call(role, environ, parameters, body, self._base_url))
        except Exception as error:
            if self._role().controller is role.controller:
                raise
            # Its own cause, such as a switch that did not confirm, would be a false one.
            raise Problem(503, "this controller stopped leading; try again", RETRY_SOON) from error
        return result if isinstance(result, Response) else json_response(result, route.status)

    def _get_events(self, call: Call) -> object:
        """Server-sent events: a JSON object for each change of a session, fibre or switch."""
        return self._streams.respond(call.controller.events, call.environ)

    def _get_asset(self, call: Call) -> object:
        name = call.path.get("file", "index.html")
        if name not in self._assets:
            raise Problem(404, "there is no such file")
        kind = f"{_MEDIA_TYPES[name.rpartition('.')[2]]}; charset=utf-8"
        return Response(body=self._assets[name], headerlist=[("Content-Type", kind)])


def _to_the_leader(role: Role, environ: dict[str, Any]) -> Problem:
    if role.leader is None:
        advice = role.fault or "try again shortly"
        return Problem(503, f"no controller leads just now; {advice}", RETRY_SOON)
    path = environ.get("RAW_PATH_INFO") or quote(environ["PATH_INFO"].encode("latin-1"))
    query = environ.get("QUERY_STRING", "")
    location = f"{role.leader}{quote(path, safe='/%')}{query and '?'}{quote(query, safe='=&,%')}"
    detail = f"this is a standby; {role.leader} leads"
    return Problem(307, detail, {"Location": location}, leader=role.leader)
