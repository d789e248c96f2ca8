"""A connection to an etcd cluster, through etcd3gw. It moves on when a member does not answer."""

import base64
import re
import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from controller_app.core.errors import StoreUnreachable
from controller_app.core.settings import Settings
from optical_model import InvalidInput

_MEMBER = re.compile(r"(\[[0-9a-fA-F:.]+\]|[\w.-]+)(?::([0-9]{1,5}))?")
_PAGE = 200  # keys in one answer, which is parsed without a pause


class Entry(NamedTuple):
    key: str  # without the deployment's prefix
    value: bytes
    created: int  # its revision


def is_etcd(state: str) -> bool:
    return state.lower().startswith("etcd:")


class Etcd:
    """Keys are relative to `/lightforest/NAME/`."""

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

        for client in self._clients.copy():
            try:
                return self._post(client, path, body, timeout)
            except (Etcd3Exception, OSError, ValueError) as error:
                cause = _cause(error)
                client.session.headers.pop("Authorization", None)  # it may have expired
                self._clients.remove(client)
                self._clients.append(client)
        raise StoreUnreachable(f"{self.name} cannot be reached: {cause}")

    def entries(self, folder: str, timeout: float) -> list[Entry]:
        """All keys that start like this, as they were at one moment."""
        found: list[Entry] = []
        asking = {**self.span(folder), "limit": _PAGE}
        while True:
            answer = self.call("/kv/range", asking, timeout)
            for each in answer.get("kvs", ()):
                key = base64.b64decode(each["key"]).decode().removeprefix(self._prefix)
                found.append(
                    Entry(
                        key, base64.b64decode(each.get("value", "")), int(each["create_revision"])
                    )
                )
            if not answer.get("more"):
                return found
            asking.setdefault("revision", answer["header"]["revision"])
            asking["key"] = self.key(f"{found[-1].key}\0")

    def key(self, name: str) -> str:
        return encoded(f"{self._prefix}{name}".encode())

    def span(self, folder: str) -> dict[str, Any]:
        return {"key": self.key(folder), "range_end": self.key(f"{folder}\U0010ffff")}

    def _post(self, client: Any, path: str, body: dict[str, Any], timeout: float) -> dict[str, Any]:
        if self._login and "Authorization" not in client.session.headers:
            client.timeout = max(timeout, 2)  # checking a password is slow by design
            answer = client.post(client.get_url("/auth/authenticate"), json=self._login)
            client.session.headers["Authorization"] = answer["token"]
        client.timeout = timeout
        return dict(client.post(client.get_url(path), json=body))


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
    text = str(getattr(error, "detail_text", None) or error)
    known = re.search(r"etcdserver: [^\"]*|Connection refused|timed out|SSL[^(\"]*: [^(\"]*", text)
    return known[0].strip() if known else " ".join(text.split())[:200]
