"""What to send to switches, as plain values. None of it waits for an answer."""

from typing import NamedTuple


class Emit(NamedTuple):
    """Send a frame out of a port."""

    dpid: int
    port: int
    frame: bytes


class Inject(NamedTuple):
    """Pass a frame through the flow table, as if it had come in on a port."""

    dpid: int
    port: int
    frame: bytes


class Count(NamedTuple):
    """Report how many packets a port has received."""

    dpid: int
    port: int


Order = Emit | Inject | Count
