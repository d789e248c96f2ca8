"""Join both groups of a protected session, and pass on each RTP packet once.

As in SMPTE ST 2022-7, whichever copy comes first is taken. It is sent on at once, so the player's
jitter buffer restores the order. For a player that listens on this host's port 6000:

    python3 merging_receiver.py GROUP BACKUP_GROUP --port 5004 --to 127.0.0.1:6000
"""

import argparse
import select
import socket
import time
from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

WINDOW_MS = 500  # a copy that is this late has come 100,000 km farther than its twin


def first_copies(
    packets: Iterable[bytes],
    window_ms: float = WINDOW_MS,
    clock: Callable[[], float] = time.monotonic,
) -> Iterator[bytes]:
    """Each RTP packet, unless an equal one was passed on within the last `window_ms`.

    A sender that restarts may use the same numbers again. RFC 3550 (A.1) knows a restart by a
    jump in the sequence, but here the slower leg jumps back too. So time tells the two apart.
    """
    passed: OrderedDict[bytes, float] = OrderedDict()  # when, oldest first
    for packet in packets:
        now = clock()
        while passed and next(iter(passed.values())) < now - window_ms / 1000:
            passed.popitem(last=False)
        is_rtp = len(packet) >= 12 and packet[0] >> 6 == 2
        if is_rtp and packet not in passed:
            passed[packet] = now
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
    parser.add_argument(
        "--window-ms",
        type=int,
        default=WINDOW_MS,
        help="how long after a packet its copy may come (default: %(default)s)",
    )
    args = parser.parse_args()
    if not 1 <= args.window_ms <= 60_000:
        parser.error("--window-ms takes 1 to 60000")
    host, _, port = args.to.rpartition(":")
    if not host or not port.isdecimal():
        parser.error("--to takes HOST:PORT")
    with socket.socket(type=socket.SOCK_DGRAM) as onward, suppress(KeyboardInterrupt):
        for packet in first_copies(received(args.groups, args.port), args.window_ms):
            onward.sendto(packet, (host, int(port)))


if __name__ == "__main__":
    main()
