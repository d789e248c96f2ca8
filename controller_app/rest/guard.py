"""Who may use the API, and how much they may send."""

import hmac
import json
import re
from collections.abc import Mapping
from ipaddress import ip_address
from typing import Any

from controller_app.rest.problems import Problem

MAX_BODY_BYTES = 256 * 1024
MAX_NESTING = 10  # as deep as a plan with moves, which may be sent back
MAX_PATH_LENGTH = 2048

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([^:]+))(?::[0-9]+)?")
_STRING = re.compile(r'"(?:[^"\\]|\\.)*"?', re.DOTALL)


def admit(environ: Mapping[str, Any], token: str, public: bool, base_url: str) -> None:
    """Raise a Problem unless the request may go on. `public` pages hold no data."""
    if token:
        scheme, _, given = environ.get("HTTP_AUTHORIZATION", "").partition(" ")
        matches = hmac.compare_digest(given.strip().encode(errors="replace"), token.encode())
        if not public and not (matches and scheme.lower() == "bearer"):
            detail = "this controller needs the header 'Authorization: Bearer <token>'"
            raise Problem(401, detail, {"WWW-Authenticate": "Bearer"})
        return
    if not _is_loopback(environ.get("REMOTE_ADDR", "")):
        raise Problem(403, "without a token only loopback is served; set LIGHTFOREST_TOKEN")
    # A web page can reach loopback through its visitor's browser, directly or by DNS rebinding.
    host = environ.get("HTTP_HOST", "localhost").lower()
    parts = _HOST.fullmatch(host)
    if not parts or not (parts[2] == "localhost" or _is_loopback(parts[1] or parts[2])):
        raise Problem(403, "without a token the Host header must name localhost or its address")
    origin = environ.get("HTTP_ORIGIN", f"http://{host}").lower()
    foreign = environ.get("HTTP_SEC_FETCH_SITE", "none") not in ("none", "same-origin")
    advertised = "/".join(base_url.lower().split("/")[:3])  # a proxy replaces the Host header
    if origin not in (f"http://{host}", f"https://{host}", advertised or None) or (
        foreign and not public
    ):
        raise Problem(403, "requests from other web sites are refused")


def read_optional_json(environ: Mapping[str, Any]) -> object:
    """For a route that was released without a body, and so must go on passing over a stray one."""
    try:
        return read_json(environ)
    except Problem:
        return {}


def read_json(environ: Mapping[str, Any]) -> object:
    """The body as a JSON object, within the limits."""
    too_large = Problem(413, f"the body may have at most {MAX_BODY_BYTES} bytes")
    declared = environ.get("CONTENT_LENGTH") or ""
    if not re.fullmatch(r"[0-9]{0,18}", declared):
        raise Problem(400, "Content-Length is not a number")
    if declared and int(declared) > MAX_BODY_BYTES:
        raise too_large
    chunked = "chunked" in environ.get("HTTP_TRANSFER_ENCODING", "").lower()
    try:
        body = environ["wsgi.input"].read(MAX_BODY_BYTES + 1 if chunked else int(declared or 0))
    except (OSError, ValueError):
        raise Problem(400, "the body is cut short or badly chunked") from None
    if len(body) > MAX_BODY_BYTES:
        raise too_large
    try:
        text = body.decode("utf-8-sig")
        _limit_nesting(text)
        document = json.loads(text, parse_constant=_refuse_constant)
    except ValueError as error:
        raise Problem(400, f"the body is not JSON: {error}") from None
    if not isinstance(document, dict):
        raise Problem(422, "the body must be a JSON object")
    return document


def _limit_nesting(text: str) -> None:
    depth = 0
    for bracket in re.findall(r"[\[\]{}]", _STRING.sub("", text)):
        depth += 1 if bracket in "[{" else -1
        if depth > MAX_NESTING:
            raise Problem(422, f"the body may be nested at most {MAX_NESTING} deep")


def _refuse_constant(name: str) -> None:
    raise ValueError(f"{name} is not a JSON value")


def _is_loopback(text: str) -> bool:
    try:
        address = ip_address(text)
    except ValueError:
        return False
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback
