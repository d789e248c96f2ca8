"""A plan's JSON file: its entries, the request that each makes, and its idempotency key."""

import hashlib
import json
import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from controller_app.rest.models import NewSession
from controller_app.rest.problems import as_problem
from optical_model import InvalidInput

MAX_PLAN_BYTES = 256 * 2**20
_HOW_TO_PLAN = "`lightforest plan TOPOLOGY --demands FILE --json` prints a plan"
_LABELS = ("name", "id", "idempotency_key")  # they say which session it is, and ask for nothing

Json = dict[str, Any]


def file_name(path: str) -> str:
    return "standard input" if path == "-" else path


def read_sessions(path: str) -> list[Json]:
    name = file_name(path)
    if path == "-":
        data = sys.stdin.buffer.read(MAX_PLAN_BYTES + 1)
    else:
        with open(path, "rb") as file:
            data = file.read(MAX_PLAN_BYTES + 1)
    if len(data) > MAX_PLAN_BYTES:
        raise InvalidInput(f"{name}: a plan may have at most {MAX_PLAN_BYTES // 2**20} MiB")
    if not data.strip():
        raise InvalidInput(f"{name} is empty; {_HOW_TO_PLAN}")
    try:
        plan = json.loads(data)  # which knows UTF-16 and byte order marks
    except (ValueError, RecursionError) as error:
        raise InvalidInput(f"{name} is not JSON ({error}); {_HOW_TO_PLAN}") from None
    listed = plan.get("sessions") if isinstance(plan, dict) else None
    if not isinstance(listed, list) or not all(isinstance(each, dict) for each in listed):
        raise InvalidInput(f"{name} has no list of `sessions`; {_HOW_TO_PLAN}")
    return listed


def request_of(entry: Mapping[str, Any]) -> Json:
    """Raises InvalidInput unless it has the form of a `POST /v1/sessions`, but for its labels."""
    given = {key: value for key, value in entry.items() if value is not None}
    for label in _LABELS:
        if not isinstance(given.pop(label, ""), str):
            raise InvalidInput(f"its `{label}` must be text")
    try:
        body = NewSession.model_validate(given)
    except ValidationError as error:
        raise InvalidInput(str(as_problem(error))) from None
    # Later releases must give an entry the same key, so only fields that are used count.
    return body.model_dump(by_alias=True, exclude_defaults=True)


class Keys:
    """Gives each entry of one plan, in turn, its own key or else one made from its request."""

    def __init__(self, entries: Sequence[Mapping[str, Any]]) -> None:
        self._stated = {str(entry.get("idempotency_key")) for entry in entries}
        self._seen: Counter[str] = Counter()

    def of(self, entry: Mapping[str, Any], request: Json) -> str:
        if key := entry.get("idempotency_key"):
            return str(key)
        digest = hashlib.sha256(json.dumps(request, sort_keys=True).encode()).hexdigest()[:32]
        while True:  # a session that has moved keeps its key, and a new one may take its old route
            self._seen[digest] += 1
            if (key := f"plan-{digest}-{self._seen[digest]}") not in self._stated:
                return key
