"""Replies as JSON, and errors as RFC 9457 problem documents."""

import json
from collections.abc import Iterable, Mapping
from http import HTTPStatus
from typing import Any

from pydantic import ValidationError
from webob import Response

from controller_app.core.errors import Conflict, NotFound, StoreError, StoreUnreachable, Unconfirmed
from controller_app.core.pacing import paced
from optical_model import Blocked, InvalidInput, UnknownNode

CONTENT_TYPE = "application/problem+json"
RETRY_SOON = {"Retry-After": "1"}


class Problem(Exception):
    def __init__(
        self, status: int, detail: str, headers: dict[str, str] | None = None, **members: object
    ) -> None:
        super().__init__(detail)
        self.status = status
        self.headers = headers or {}
        self.members = members

    def response(self) -> Any:
        document = {
            "type": "about:blank",
            "title": HTTPStatus(self.status).phrase,
            "status": self.status,
            "detail": str(self),
        }
        response = json_response(document | self.members, self.status, CONTENT_TYPE)
        response.headers.update(self.headers)
        return response


def json_response(document: object, status: int = 200, kind: str = "application/json") -> Any:
    body = json.dumps(document).encode() + b"\n"
    return Response(body=body, status=status, headerlist=[("Content-Type", kind)])


def lists_response(lists: Mapping[str, Iterable[object]]) -> Any:
    """An object of lists that may be long. Other threads run meanwhile, so no repair waits."""
    members = [
        f"{json.dumps(name)}: [{', '.join(map(json.dumps, paced(items)))}]"
        for name, items in lists.items()
    ]
    body = f"{{{', '.join(members)}}}\n".encode()
    return Response(body=body, headerlist=[("Content-Type", "application/json")])


def as_problem(error: Exception) -> Problem | None:
    """The answer to an error that the API expects; None for any other."""
    match error:
        case Problem():
            return error
        case ValidationError():
            faults = (
                f"{'.'.join(map(str, each['loc']))[:80] or 'the body'}: {each['msg']}"
                for each in error.errors()[:5]
            )
            return Problem(422, "; ".join(faults))
        case UnknownNode():
            return Problem(422, str(error), nearest=error.nearest)
        case InvalidInput():
            return Problem(422, str(error))
        case NotFound():
            return Problem(404, str(error))
        case Blocked():
            return Problem(
                409,
                str(error),
                destinations=error.destinations,
                reasons=error.reasons,
                causes=error.causes,
            )
        case Conflict():
            return Problem(409, str(error))
        case Unconfirmed():
            return Problem(503, str(error), switches=error.switches)
        case StoreUnreachable():
            return Problem(503, f"{error}; the change was rolled back", RETRY_SOON)
        case StoreError():
            return Problem(503, f"{error}; nothing was changed")
    return None
