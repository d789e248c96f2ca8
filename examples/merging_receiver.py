"""Join both groups of a protected session, and pass on each RTP packet once.

As in SMPTE ST 2022-7, whichever copy comes first is taken. It is sent on at once, so the player's
jitter buffer restores the order. For a player that listens on this host's port 6000:

    python3 merging_receiver.py GROUP BACKUP_GROUP --port 5004 --to 127.0.0.1:6000
"""

import argparse
import select
import socket
from collections import OrderedDict
from collections.abc import Iterable, Iterator
from contextlib import suppress

# Sequence numbers have 16 bits. Remembering half of them frees each before it comes round again.
REMEMBERED = 2**15


def first_copies(packets: Iterable[bytes]) -> Iterator[bytes]:
    seen: OrderedDict[bytes, None] = OrderedDict()
    for packet in packets:
        is_rtp = len(packet) >= 12 and packet[0] >> 6 == 2
        # The timestamp and SSRC that follow the number tell it from one that a restart uses again.
        number = packet[2:12]
        if is_rtp and number not in seen:
            seen[number] = None
            if len(seen) > REMEMBERED:
                seen.popitem(last=False)
            yield packet


def received(groups: list[str], port: int) -> Iterator[bytes]:
    listeners = [socket.socket(type=socket.SOCK_DGRAM) for _ in groups]
    for listener, group in zip(listeners, groups, strict=True):
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((group, port))
        on_any_interface = socket.inet_aton(group) + bytes(4)
        listener.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, on_any_interface)
    while True:
        for listener in select.select(listeners, [], [])[0]:
            yield listener.recv(65535)


def main() -> None:
    parser = argparse.ArgumentParser(description="Merge the two copies of an RTP stream.")
    parser.add_argument("groups", nargs=2, metavar="GROUP", help="group, then backup_group")
    parser.add_argument("--port", type=int, default=5004, help="the stream's (default: 5004)")
    parser.add_argument("--to", default="127.0.0.1:6000", help="default: 127.0.0.1:6000")
    args = parser.parse_args()
    host, _, port = args.to.rpartition(":")
    if not host or not port.isdecimal():
        parser.error("--to takes HOST:PORT")
    with socket.socket(type=socket.SOCK_DGRAM) as onward, suppress(KeyboardInterrupt):
        for packet in first_copies(received(args.groups, args.port)):
            onward.sendto(packet, (host, int(port)))


if __name__ == "__main__":
    main()
