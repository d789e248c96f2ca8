"""The OpenAPI document, generated from the routes and their models."""

from collections.abc import Sequence
from http import HTTPStatus
from importlib.metadata import version
from typing import Any

from pydantic.json_schema import models_json_schema

from controller_app.rest import models, problems
from controller_app.rest.routes import Route, needs_leader, path_pattern

_REFERENCE = "#/components/schemas/{model}"
_PROBLEM_HEADERS = {
    307: {"Location": "The same request on the leader; this controller is a standby"},
    401: {"WWW-Authenticate": "The scheme to use, which is Bearer"},
    503: {"Retry-After": "Seconds to wait, if the trouble is expected to pass"},
}


def document(routes: Sequence[Route]) -> dict[str, Any]:
    used = [models.Problem, *(each for r in routes for each in (r.request, r.reply))]
    classes = dict.fromkeys(each for each in used if isinstance(each, type))
    _, schemas = models_json_schema([(c, "validation") for c in classes], ref_template=_REFERENCE)
    paths: dict[str, dict[str, Any]] = {}
    for route in routes:
        paths.setdefault(route.path, {})[route.method.lower()] = _operation(route)
    return {
        "openapi": "3.1.0",
        "info": {"title": "lightforest", "version": version("lightforest")},
        "paths": paths,
        "components": {
            "schemas": schemas["$defs"],
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
        "security": [{}, {"token": []}],
    }


def _operation(route: Route) -> dict[str, Any]:
    success: dict[str, Any] = {"description": HTTPStatus(route.status).phrase}
    if isinstance(route.reply, str):
        success["content"] = {route.reply: {"schema": {"type": "string"}}}
    elif route.reply:
        success["content"] = _content("application/json", route.reply)
    errors = {401, 403, *route.errors, *((400, 413, 422) if route.request else ())}
    if needs_leader(route.path):
        errors |= {307, 503}
    parameters = [
        {"name": name, "in": "path", "required": True, "schema": {"type": "string", "minLength": 1}}
        for name in path_pattern(route.path).groupindex
    ]
    options = [
        {"name": name, "in": place, "description": purpose, "schema": {"type": "string"}}
        for place, given in (("header", route.headers), ("query", route.query))
        for name, purpose in given.items()
    ]
    operation: dict[str, Any] = {
        "operationId": route.handler.__name__.lstrip("_"),
        "summary": route.handler.__doc__,
        "parameters": [*parameters, *options],
        "responses": {str(route.status): success}
        | {str(status): _problem(status) for status in sorted(errors)},
    }
    if route.request:
        body = _content("application/json", route.request)
        operation["requestBody"] = {"required": True, "content": body}
    return operation


def _problem(status: int) -> dict[str, Any]:
    response: dict[str, Any] = {
        "description": HTTPStatus(status).phrase,
        "content": _content(problems.CONTENT_TYPE, models.Problem),
    }
    if status in _PROBLEM_HEADERS:
        response["headers"] = {
            name: {"description": purpose, "schema": {"type": "string"}}
            for name, purpose in _PROBLEM_HEADERS[status].items()
        }
    return response


def _content(media_type: str, model: type) -> dict[str, Any]:
    return {media_type: {"schema": {"$ref": _REFERENCE.format(model=model.__name__)}}}
