"""IGMP queries and reports, version 2 (RFC 2236) and version 3 (RFC 3376)."""

import struct
from ipaddress import IPv4Address
from typing import NamedTuple

from controller_app.core.sessions.groups import is_group

ROBUSTNESS = 2  # queries that may go unanswered

_QUERY, _V1_REPORT, _V2_REPORT, _V2_LEAVE, _V3_REPORT = 0x11, 0x12, 0x16, 0x17, 0x22
_IS_INCLUDE, _IS_EXCLUDE, _TO_INCLUDE, _TO_EXCLUDE, _ALLOW, _BLOCK = range(1, 7)


class Report(NamedTuple):
    host: IPv4Address
    groups: list[tuple[str, bool]]  # each with whether the host listens
    version_1: bool  # such a host never says that it leaves


def query(sender: str, group: str | None, response_time: float, interval: float) -> bytes:
    """A version 3 query, general or for one group. Older hosts answer it too."""
    asked = IPv4Address(group or "0.0.0.0").packed
    to = IPv4Address(group or "224.0.0.1").packed
    tenths = _code(response_time * 10)
    body = struct.pack("!BBH4sBBH", _QUERY, tenths, 0, asked, ROBUSTNESS, _code(interval), 0)
    source = IPv4Address(sender).packed
    router_alert = b"\x94\x04\x00\x00"
    header = struct.pack("!BBHIBBH4s4s", 0x46, 0xC0, 24 + len(body), 0, 1, 2, 0, source, to)
    mac = bytes([0x01, 0x00, 0x5E, to[1] & 0x7F, to[2], to[3]])
    ethernet = mac + bytes.fromhex("024c46000000 0800")
    return ethernet + _summed(header + router_alert, at=10) + _summed(body, at=2)


def parse(frame: bytes) -> Report | None:
    """None if the frame is malformed."""
    packet = frame[14:]
    if len(packet) < 28 or packet[9] != 2:
        return None
    message = packet[(packet[0] & 0x0F) * 4 : int.from_bytes(packet[2:4], "big")]
    if len(message) < 8 or _checksum(message):
        return None
    found = []
    if message[0] in (_V1_REPORT, _V2_REPORT, _V2_LEAVE):
        found.append((message[4:8], message[0] != _V2_LEAVE))
    elif message[0] == _V3_REPORT:
        at = 8
        for _ in range(int.from_bytes(message[6:8], "big")):
            if at + 8 > len(message):
                return None
            kind, extra, sources, group = struct.unpack_from("!BBH4s", message, at)
            at += 8 + 4 * (sources + extra)
            # A session has one source, so any wish for any source is a wish for the session.
            if kind in (_IS_EXCLUDE, _TO_EXCLUDE):
                found.append((group, True))
            elif kind in (_IS_INCLUDE, _TO_INCLUDE) or (sources and kind in (_ALLOW, _BLOCK)):
                found.append((group, kind != _BLOCK and sources > 0))
    addresses = ((IPv4Address(group), listening) for group, listening in found)
    groups = [(str(address), listening) for address, listening in addresses if is_group(address)]
    return Report(IPv4Address(packet[12:16]), groups, message[0] == _V1_REPORT)


def _code(value: float) -> int:
    """A number in one byte: itself below 128, else as a float (RFC 3376, 4.1.1)."""
    whole = min(max(1, round(value)), 31744)
    exponent = whole.bit_length() - 8
    return whole if exponent < 0 else 0x80 | exponent << 4 | whole >> exponent + 3 & 0x0F


def _checksum(data: bytes) -> int:
    padded = data + bytes(len(data) % 2)
    total: int = sum(struct.unpack(f"!{len(padded) // 2}H", padded))
    while total > 0xFFFF:
        total = (total & 0xFFFF) + (total >> 16)
    return total ^ 0xFFFF


def _summed(data: bytes, at: int) -> bytes:
    return data[:at] + struct.pack("!H", _checksum(data)) + data[at + 2 :]
