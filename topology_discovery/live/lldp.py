"""LLDP probes that name their sender and cannot be forged without the controller's key."""

import hmac
import itertools
import secrets
import struct
from enum import IntEnum

End = tuple[int, int]  # dpid, port

ETHERTYPE = 0x88CC
TO_CONTROLLER = "01:80:c2:00:00:0e"
# A switch sends frames with this address straight back, readdressed to the controller. That
# tests a fibre whose far switch has no control channel.
TO_MIRROR = "01:80:c2:00:00:03"

_SOURCE = bytes.fromhex("024c46000000")
_PREFIX = b"lightforest:"
_LOCAL = b"\x07"  # the "locally assigned" subtype of chassis and port ids
_CHASSIS_AT = 14 + 2 + len(_LOCAL + _PREFIX)
_PORT_AT = _CHASSIS_AT + 16 + 2 + len(_LOCAL)
_SERIAL_AT = _PORT_AT + 8 + 4 + 2


class Probe(IntEnum):
    DIRECT = 0
    MIRRORED = 1
    SELF_TEST = 2  # goes through one switch's flow table, and over no fibre


class Prober:
    """Makes and checks probes. The key lasts as long as the process."""

    def __init__(self) -> None:
        self._key = secrets.token_bytes(32)
        self._serials = itertools.count(1)
        self._latest: dict[tuple[End, Probe], int] = {}  # the serial number last heard

    def frame(self, sender: End, kind: Probe = Probe.DIRECT) -> bytes:
        address = TO_MIRROR if kind is Probe.MIRRORED else TO_CONTROLLER
        header = bytes.fromhex(address.replace(":", "")) + _SOURCE + struct.pack("!H", ETHERTYPE)
        return header + self._body(sender, kind, next(self._serials))

    def read(self, frame: bytes) -> tuple[End, Probe] | None:
        """The sender and kind of one of our probes; else None.

        A probe counts once. A copy that another app passes on has not come by one fibre.
        """
        try:
            sender = int(frame[_CHASSIS_AT:][:16], 16), int(frame[_PORT_AT:][:8], 16)
            serial = int(frame[_SERIAL_AT:][:12], 16)
        except ValueError:
            return None
        for kind in Probe:
            body = self._body(sender, kind, serial)
            if hmac.compare_digest(frame[14 : 14 + len(body)], body):
                if serial <= self._latest.get((sender, kind), 0):
                    return None
                self._latest[sender, kind] = serial
                return sender, kind
        return None

    def _body(self, sender: End, kind: Probe, serial: int) -> bytes:
        chassis = _tlv(1, _LOCAL + _PREFIX + b"%016x" % sender[0])
        port = _tlv(2, _LOCAL + b"%08x" % sender[1])
        time_to_live = _tlv(3, struct.pack("!H", 120))
        number = b"%012x" % serial
        seal = hmac.digest(self._key, chassis + port + number + bytes([kind]), "sha256")[:16]
        return chassis + port + time_to_live + _tlv(6, number + seal.hex().encode()) + _tlv(0, b"")


def _tlv(kind: int, value: bytes) -> bytes:
    return struct.pack("!H", kind << 9 | len(value)) + value
