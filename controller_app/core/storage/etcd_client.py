"""A connection to an etcd cluster, through etcd3gw. It moves on when a member does not answer."""

import base64
import logging
import os
import re
import warnings
from copy import copy
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from controller_app.core.errors import StoreError, StoreUnreachable
from controller_app.core.settings import Settings
from optical_model import InvalidInput

log = logging.getLogger("lightforest")

_MEMBER = re.compile(r"(\[[0-9a-fA-F:.]+\]|[\w.-]+)(?::([0-9]{1,5}))?")
_PAGE = 200  # keys in one answer, which is parsed without a pause
_LOGIN_TIMEOUT = 2.0  # checking a password is slow by design
# The token has expired, rights have changed since it was given, or authentication is newly on.
_LOG_IN_AGAIN = re.compile(r"invalid auth token|revision .* is old|user name is empty")
_NO_AUTHENTICATION = "authentication is not enabled"
_CAUSE = re.compile(r"etcdserver: [^\"]*|timed out|SSL[^(\"]*: [^(\"]*|Connection aborted")
_ERRNO = re.compile(r"\[Errno (-?[0-9]+)\]")
COMPACTED = "revision has been compacted"


class EtcdFull(StoreError):
    """etcd is over its quota, and takes no writes until an operator makes room."""

    def __init__(self, name: str) -> None:
        super().__init__(
            f"{name} is full: run `etcdctl compact REVISION`, `etcdctl defrag --cluster` "
            "and `etcdctl alarm disarm`"
        )


class Entry(NamedTuple):
    key: str  # without the deployment's prefix
    value: bytes
    created: int  # its revision
    modified: int  # likewise


class Reading(NamedTuple):
    entries: list[Entry]
    raft_term: int  # which rises when etcd's members elect a leader among themselves


def is_etcd(state: str) -> bool:
    return state.lower().startswith("etcd:")


class Etcd:
    """Keys are relative to `/lightforest/NAME/`.

    A process has only one, so that what any caller learns of the members serves all.
    """

    def __init__(self, settings: Settings) -> None:
        if find_spec("etcd3gw") is None:
            raise InvalidInput("a state in etcd needs the etcd extra: pip install etcd3gw")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # it imports eventlet, which calls itself deprecated
            from etcd3gw.client import Etcd3Client

        self.members, name = _parse(settings.state)
        self.name = f"the state at {settings.state}"
        self._prefix = f"/lightforest/{name}/"
        self._login = settings.etcd_user and {
            "name": settings.etcd_user,
            "password": settings.etcd_password,
        }
        # Every member takes it. It is None before the first login, and empty if etcd wants none.
        self._token: str | None = None if self._login else ""
        files = {
            "ca_cert": settings.etcd_ca,
            "cert_cert": settings.etcd_cert,
            "cert_key": settings.etcd_key,
        }
        tls = {option: path for option, path in files.items() if path}
        for path in tls.values():
            if not Path(path).is_file():
                raise InvalidInput(f"bad setting: there is no file {path}, for etcd's TLS")
        if bool(settings.etcd_cert) != bool(settings.etcd_key):
            raise InvalidInput("bad setting: etcd_cert and etcd_key go together")
        protocol = "https" if tls else "http"
        self._clients = [
            Etcd3Client(*each, protocol, api_path="/v3/", **tls) for each in self.members
        ]
        for client in self._clients:
            client.session.trust_env = False  # a proxy must not see the credentials

    def call(self, path: str, body: dict[str, Any], timeout: float) -> dict[str, Any]:
        """Ask each member in turn, from the one that answered last. `timeout` is for each."""
        from etcd3gw.exceptions import Etcd3Exception

        causes = set()
        for client in self._clients:
            try:
                return self._ask(client, path, body, timeout)
            except (Etcd3Exception, OSError, ValueError) as error:
                cause = _cause(error)
            if "database space exceeded" in cause:
                raise EtcdFull(self.name)
            causes.add(cause)
            if COMPACTED in cause:  # no fault of this member
                break
            self._clients = [*(each for each in self._clients if each is not client), client]
        raise StoreUnreachable(f"{self.name} cannot be reached: {'; '.join(sorted(causes))}")

    def entries(self, folder: str, timeout: float) -> list[Entry]:
        return self.read(folder, timeout).entries

    def read(self, folder: str, timeout: float) -> Reading:
        """All keys that start like this, as they were at one moment."""
        try:
            return self._read(folder, timeout, _PAGE)
        except StoreUnreachable as error:
            if COMPACTED not in str(error):
                raise
        # That moment was compacted away between two pages, which cannot happen to a single one.
        return self._read(folder, timeout, 0)

    def rehearse_write(self, timeout: float) -> None:
        """Raise what a write would, and leave no history.

        etcd checks its quota and the user's rights for the branch that it does not take, too.
        """
        never = {"key": self.key("fence"), "target": "VERSION", "result": "LESS", "version": 0}
        put = {"request_put": {"key": self.key("fence")}}
        self.call("/kv/txn", {"compare": [never], "success": [put]}, timeout)

    def key(self, name: str) -> str:
        return encoded(f"{self._prefix}{name}".encode())

    def span(self, folder: str) -> dict[str, Any]:
        return {"key": self.key(folder), "range_end": self.key(f"{folder}\U0010ffff")}

    def _read(self, folder: str, timeout: float, page: int) -> Reading:
        found: list[Entry] = []
        asking = {**self.span(folder), "limit": page}
        while True:
            answer = self.call("/kv/range", asking, timeout)
            for each in answer.get("kvs", ()):
                key = base64.b64decode(each["key"]).decode().removeprefix(self._prefix)
                value = base64.b64decode(each.get("value", ""))
                found.append(
                    Entry(key, value, int(each["create_revision"]), int(each["mod_revision"]))
                )
            if not answer.get("more"):
                return Reading(found, int(answer["header"]["raft_term"]))
            asking.setdefault("revision", answer["header"]["revision"])
            asking["key"] = self.key(f"{found[-1].key}\0")

    def _ask(self, client: Any, path: str, body: dict[str, Any], timeout: float) -> dict[str, Any]:
        """Log in first if that is still to do, or if etcd turns out to want a new token."""
        from etcd3gw.exceptions import Etcd3Exception

        if self._token is not None:
            try:
                return _post(client, path, body, timeout, self._token)
            except Etcd3Exception as error:
                if not (self._login and _LOG_IN_AGAIN.search(_cause(error))):
                    raise
        self._token = self._log_in(client, max(timeout, _LOGIN_TIMEOUT))
        return _post(client, path, body, timeout, self._token)

    def _log_in(self, client: Any, timeout: float) -> str:
        """Credentials are set before `auth enable`, so that switching it on interrupts nothing."""
        from etcd3gw.exceptions import Etcd3Exception

        try:
            return str(_post(client, "/auth/authenticate", self._login, timeout)["token"])
        except Etcd3Exception as error:
            if _NO_AUTHENTICATION not in _cause(error):
                raise
        log.warning("etcd's authentication is off, so etcd_user is not used until it is on")
        return ""


def _post(client: Any, path: str, body: object, timeout: float, token: str = "") -> dict[str, Any]:
    client = copy(client)  # the timeout is this call's alone; the connections are shared
    client.timeout = timeout
    headers = {"Authorization": token} if token else {}
    return dict(client.post(client.get_url(path), json=body, headers=headers))


def encoded(value: bytes) -> str:
    return base64.b64encode(value).decode()


def _parse(address: str) -> tuple[list[tuple[str, int]], str]:
    hosts, _, name = address.partition("://")[2].partition("/")
    members = [_MEMBER.fullmatch(each.strip()) for each in hosts.split(",")]
    found = [(each[1].strip("[]"), int(each[2] or 2379)) for each in members if each]
    name = name.removesuffix("/")
    if (
        len(found) < len(members)
        or not re.fullmatch(r"[\w.-]+", name)
        or any(p > 65535 for _, p in found)
    ):
        # The text is not repeated, in case it holds a password.
        raise InvalidInput("bad setting: a state in etcd is etcd://HOST:2379[,HOST:2379...]/NAME")
    return found, name


def _cause(error: Exception) -> str:
    """In words that stay the same while the trouble does, so that it is logged once."""
    text = str(getattr(error, "detail_text", None) or error)
    if known := _CAUSE.search(text):
        return known[0].strip()
    if number := _ERRNO.search(text):
        return os.strerror(int(number[1])) if int(number[1]) > 0 else "its name is not found"
    return " ".join(re.sub(r" at 0x\w+", "", text).split())[:200]
