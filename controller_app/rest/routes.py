"""Each route: its handler, and what the OpenAPI document says of it."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar
from urllib.parse import parse_qs

from pydantic import BaseModel
from webob import Response

from controller_app.core.controller import Controller
from controller_app.core.role import STARTING, STOPPING, Role
from controller_app.core.sessions.session import Session, SessionRequest
from controller_app.core.telemetry.metrics import standby_exposition
from controller_app.rest import guard, models
from controller_app.rest.problems import RETRY_SOON, Problem, json_response, lists_response
from optical_model import UnknownNode

MAX_KEY_LENGTH = 255


class Call(NamedTuple):
    role: Role
    environ: dict[str, Any]
    path: dict[str, str]  # the values of the path's {parameters}
    body: Any  # the validated request model
    base_url: str  # what links start with: `advertise_url`, if it is set

    @property
    def controller(self) -> Controller:
        """A standby sends whatever would need one to the leader."""
        assert self.role.controller
        return self.role.controller


@dataclass(frozen=True)
class Route:
    """A handler returns JSON values, or a WebOb response."""

    method: str
    path: str
    handler: Callable[[Call], Any]
    request: type[BaseModel] | None = None
    reply: type[BaseModel] | str | None = None  # a model, or a media type
    status: int = 200
    errors: tuple[int, ...] = ()
    headers: dict[str, str] = field(default_factory=dict)  # optional, each with its purpose
    query: dict[str, str] = field(default_factory=dict)  # likewise
    public: bool = False


ROUTES: list[Route] = []
_Handler = TypeVar("_Handler", bound=Callable[[Call], Any])


def route(method: str, path: str, **options: Any) -> Callable[[_Handler], _Handler]:
    def register(handler: _Handler) -> _Handler:
        ROUTES.append(Route(method, path, handler, **options))
        return handler

    return register


@route("GET", "/v1/network", reply=models.Network)
def get_network(call: Call) -> object:
    """The discovered network and its wavelength tables."""
    return lists_response(call.controller.view.network())


@route("GET", "/v1/modes", reply=models.Modes)
def list_modes(call: Call) -> object:
    """The transceiver modes and the algorithms that a request may name."""
    view = call.controller.view
    guard_slots = view.guard_slots()
    return {
        "modes": view.modes(),
        "transceivers": view.transceivers(),
        **({} if guard_slots is None else {"guard_slots": guard_slots}),
        "algorithms": view.algorithms(),
    }


@route(
    "PATCH",
    "/v1/nodes/{name}",
    request=models.NodeChanges,
    reply=models.Node,
    errors=(404, 409, 503),
)
def change_node(call: Call) -> object:
    """Override what a switch says about itself."""
    try:
        call.controller.override(call.path["name"], call.body.model_dump(exclude_unset=True))
    except UnknownNode as error:
        raise Problem(404, str(error), nearest=error.nearest) from None
    return call.controller.view.node(call.path["name"])


@route(
    "PATCH", "/v1/fibres/{id}", request=models.FibreChanges, reply=models.Drain, errors=(404, 503)
)
def change_fibre(call: Call) -> object:
    """Drain a fibre, or put it back in service. Answers when its sessions' moves are over."""
    return call.controller.draining.change(call.path["id"], call.body.drain).to_dict()


@route("POST", "/v1/plans", request=models.NewSession, reply=models.Plan, errors=(409,))
def plan(call: Call) -> object:
    """The forest that this request would get, or its own as it would be lit. Changes nothing."""
    forest, moves = call.controller.lighting.plan(_session_request(call.body))
    if moves is None:
        return forest.to_dict()
    listed = [
        {"session": session_id, "old": old.to_dict(), "new": new.to_dict()}
        for session_id, (old, new) in moves.items()
    ]
    return forest.to_dict() | {"moves": listed}


@route(
    "POST",
    "/v1/sessions",
    request=models.NewSession,
    reply=models.Session,
    status=201,
    errors=(409, 503),
    headers={"Idempotency-Key": "A retry with the same key returns the session already made"},
)
def create_session(call: Call) -> object:
    """Light a session. Answers once every switch has confirmed."""
    key = call.environ.get("HTTP_IDEMPOTENCY_KEY") or None
    if key and len(key) > MAX_KEY_LENGTH:
        raise Problem(422, f"an Idempotency-Key may have at most {MAX_KEY_LENGTH} characters")
    session = call.controller.create(_session_request(call.body), key)
    response = json_response(session.to_dict(), 201)
    response.headerlist.append(("Location", f"{call.base_url}/v1/sessions/{session.id}"))
    return response


@route("GET", "/v1/sessions", reply=models.Sessions)
def list_sessions(call: Call) -> object:
    """All sessions, oldest first."""
    return lists_response({"sessions": map(Session.to_dict, call.controller.view.sessions())})


@route("GET", "/v1/sessions/{id}", reply=models.Session, errors=(404,))
def get_session(call: Call) -> object:
    """One session."""
    return call.controller.view.session(call.path["id"]).to_dict()


@route("DELETE", "/v1/sessions/{id}", status=204, errors=(404, 503))
def delete_session(call: Call) -> object:
    """Remove a session and its flows, and free its wavelengths."""
    call.controller.delete(call.path["id"])
    return Response(status=204)


_MEMBER = "/v1/sessions/{id}/destinations/{name}"


@route(
    "PUT",
    _MEMBER,
    reply=models.Session,
    errors=(404, 409, 422, 503),
    query={
        "ports": "Host ports, with commas between; by default the client port",
        "rearrange": f"{models.REARRANGE}. A JSON body may say this too; any other is ignored",
    },
)
def join_session(call: Call) -> object:
    """Add a destination, without disturbing the others."""
    query = parse_qs(call.environ.get("QUERY_STRING", ""), keep_blank_values=True)
    ports = query.get("ports")
    body = models.JoinOptions.model_validate(guard.read_optional_json(call.environ))
    *_, rearrange = query.get("rearrange") or [body.rearrange]
    given = {"ports": ports and ",".join(ports).split(","), "rearrange": rearrange}
    asked = models.Join.model_validate(given)
    session = call.controller.join(call.path["id"], call.path["name"], asked.ports, asked.rearrange)
    return session.to_dict()


@route("DELETE", _MEMBER, reply=models.Session, errors=(404, 422, 503))
def leave_session(call: Call) -> object:
    """Remove a destination, without disturbing the others."""
    return call.controller.leave(call.path["id"], call.path["name"]).to_dict()


@route("POST", "/v1/sessions/{id}/regroom", reply=models.Regroomed, errors=(404, 422, 503))
def regroom_session(call: Call) -> object:
    """Route a session afresh and move it, without losing a packet, if that is better."""
    session, moved = call.controller.regroom(call.path["id"])
    return session.to_dict() | {"moved": moved}


@route("GET", "/v1/sessions/{id}/trace", reply=models.Trace, errors=(404,))
def trace_session(call: Call) -> object:
    """Follow a session's light through the flows that the switches really hold."""
    session, trace = call.controller.trace(call.path["id"])
    return trace.verdict(session)


@route("GET", "/metrics", reply="text/plain")
def get_metrics(call: Call) -> object:
    """Prometheus metrics."""
    kind = "text/plain; version=0.0.4; charset=utf-8"
    body = call.controller.view.metrics() if call.role.controller else standby_exposition()
    return Response(body=body, headerlist=[("Content-Type", kind)])


@route("GET", "/healthz", reply=models.Health, errors=(503,), public=True)
def get_health(call: Call) -> object:
    """Whether the controller leads and can store changes, or could take over."""
    controller, leader, controllers, fault = call.role
    facts: dict[str, Any] = {"role": "leader" if controller else "standby"}
    if controllers:
        facts |= {"leader": leader, "controllers": controllers}
    if controller and (fault or not controller.view.can_store):
        cause = f": {fault}" if fault else ""
        raise Problem(503, f"the state cannot be written{cause}", **facts)
    if fault:
        headers = RETRY_SOON if fault in (STARTING, STOPPING) else None
        raise Problem(503, f"this controller cannot take over: {fault}", headers, **facts)
    return {"status": "ok", **facts}


def needs_leader(path: str) -> bool:
    """A standby answers such a path with 307, or with 503 while no controller leads."""
    return path.startswith("/v1/")


def path_pattern(template: str) -> re.Pattern[str]:
    """A node's name may hold slashes; other parameters may not."""
    pattern = re.escape(template).replace(r"\{name\}", "(?P<name>.+)")
    return re.compile(re.sub(r"\\\{(\w+)\\\}", r"(?P<\1>[^/]+)", pattern), re.DOTALL)


def _session_request(body: models.NewSession) -> SessionRequest:
    ports = {name: tuple(sorted(set(each))) for name, each in sorted((body.ports or {}).items())}
    fields = body.model_dump(by_alias=True, exclude_none=True)
    return SessionRequest.among(fields | {"ports": ports or None})
