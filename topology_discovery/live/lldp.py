"""LLDP probes that name their sender and cannot be forged without the controller's key."""

import hmac
import secrets
import struct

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


class Prober:
    """Makes and checks probes. The key lasts as long as the process."""

    def __init__(self) -> None:
        self._key = secrets.token_bytes(32)

    def frame(self, sender: End, mirrored: bool = False) -> bytes:
        destination = bytes.fromhex((TO_MIRROR if mirrored else TO_CONTROLLER).replace(":", ""))
        return destination + _SOURCE + struct.pack("!H", ETHERTYPE) + self._body(sender, mirrored)

    def read(self, frame: bytes) -> tuple[End, bool] | None:
        """The sender of one of our probes and whether it was for the mirror; else None."""
        try:
            sender = int(frame[_CHASSIS_AT:][:16], 16), int(frame[_PORT_AT:][:8], 16)
        except ValueError:
            return None
        for mirrored in (False, True):
            body = self._body(sender, mirrored)
            if hmac.compare_digest(frame[14 : 14 + len(body)], body):
                return sender, mirrored
        return None

    def _body(self, sender: End, mirrored: bool) -> bytes:
        ids = _tlv(1, _LOCAL + _PREFIX + b"%016x" % sender[0]) + _tlv(
            2, _LOCAL + b"%08x" % sender[1]
        )
        seal = hmac.digest(self._key, ids + bytes([mirrored]), "sha256")[:16]
        time_to_live = _tlv(3, struct.pack("!H", 120))
        return ids + time_to_live + _tlv(6, seal.hex().encode()) + _tlv(0, b"")


def _tlv(kind: int, value: bytes) -> bytes:
    return struct.pack("!H", kind << 9 | len(value)) + value
