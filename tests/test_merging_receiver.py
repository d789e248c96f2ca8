import runpy
import socket
import struct
import sys
import time
from contextlib import ExitStack

import networkx as nx
import pytest

from mininet_scenarios.processes import running, wait_until
from optical_model import OpticalNetwork
from tests.support.machine import ROOT
from tests.support.rig import rig_for

EXAMPLE = ROOT / "examples" / "merging_receiver.py"
first_copies = runpy.run_path(str(EXAMPLE))["first_copies"]


def rtp(count, ssrc=1):
    """The timestamp stands still, so that only the sequence number tells packets apart."""
    return struct.pack("!BBHII", 0x80, 96, count % 2**16, 0, ssrc) + str(count).encode()


def test_each_packet_passes_once_through_wrap_arounds_with_one_leg_far_behind():
    sent = [rtp(count) for count in range(60_000, 140_000)]
    arrivals = []
    for at in range(len(sent) + 5000):
        if at < len(sent) and at % 7:
            arrivals.append(sent[at])
        if at >= 5000:
            arrivals.append(sent[at - 5000])
    assert sorted(first_copies(arrivals)) == sorted(sent)


def test_a_sender_that_starts_again_is_heard_and_what_is_not_rtp_is_dropped():
    arrivals = [rtp(1), b"", b"this is no RTP packet", rtp(1), rtp(1, ssrc=2)]
    assert list(first_copies(arrivals)) == [rtp(1), rtp(1, ssrc=2)]


@pytest.mark.emulation
def test_on_a_real_host_it_joins_and_misses_nothing_whichever_leg_is_dark():
    network = OpticalNetwork.from_graph(nx.cycle_graph("sarb"))
    with rig_for(network) as rig:
        session = rig.client.create("s", [], protection="1+1")
        groups = session["group"], session["backup_group"]
        with rig.lab.at_host("s"):
            sender = socket.socket(type=socket.SOCK_DGRAM)
        with rig.lab.at_host("r"):
            player = socket.socket(type=socket.SOCK_DGRAM)
            player.bind(("127.0.0.1", 6000))
            player.settimeout(10)
        counts = iter(range(2**16 - 75, 2**17))

        def assert_plays():
            for _ in range(50):
                sender.sendto(packet := rtp(next(counts)), (groups[0], 5004))
                assert player.recv(2048) == packet  # a second copy would come before the next
                time.sleep(0.002)

        def is_protected():
            now = rig.client.session(session["id"])
            return now["destinations"] == ["r"] and not now["unprotected"]

        with ExitStack() as stack, sender, player:
            with rig.lab.at_host("r"):
                stack.enter_context(running([sys.executable, str(EXAMPLE), *groups]))
            wait_until(is_protected, "the IGMP join")
            rig.controller.kill()
            rig.await_datapath()
            assert_plays()
            for side in "ab":
                rig.lab.silence(side, "r")
                assert_plays()
                rig.lab.mend(side, "r")
