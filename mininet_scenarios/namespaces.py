"""Network namespaces. Only the calling thread moves, and what it opens or starts stays there."""

import ctypes
import os
from collections.abc import Iterator
from contextlib import contextmanager

_CLONE_NEWNET = 0x40000000
_OWN = "/proc/thread-self/ns/net"


@contextmanager
def new_namespace() -> Iterator[str]:
    """A nameless namespace, as a path for `entered`. It goes when its last user does."""
    with _returning():
        _call("unshare", _CLONE_NEWNET)
        handle = os.open(_OWN, os.O_RDONLY)
    try:
        yield f"/proc/{os.getpid()}/fd/{handle}"
    finally:
        os.close(handle)


@contextmanager
def entered(path: str) -> Iterator[None]:
    with _returning():
        with open(path, "rb") as namespace:
            _call("setns", namespace.fileno(), _CLONE_NEWNET)
        yield


@contextmanager
def _returning() -> Iterator[None]:
    with open(_OWN, "rb") as home:
        try:
            yield
        finally:
            _call("setns", home.fileno(), _CLONE_NEWNET)


def _call(function: str, *arguments: int) -> None:
    # os.unshare and os.setns exist only from Python 3.12 on.
    if getattr(ctypes.CDLL(None, use_errno=True), function)(*arguments):
        raise OSError(ctypes.get_errno(), f"{function}: {os.strerror(ctypes.get_errno())}")
