import runpy
import socket
import struct
import sys
import time
from contextlib import ExitStack
from itertools import chain
from operator import itemgetter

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


def merged(*legs, **options):
    """What passes of legs that are lists of (milliseconds, packet)."""
    arrivals = sorted(chain(*legs), key=itemgetter(0))
    seconds = (ms / 1000 for ms, _ in arrivals)
    return list(first_copies((each for _, each in arrivals), clock=seconds.__next__, **options))


def delayed(leg, delay_ms):
    return [(ms + delay_ms, packet) for ms, packet in leg]


def test_each_packet_passes_once_through_wrap_arounds_with_one_leg_far_behind():
    sent = [(count / 50, rtp(count)) for count in range(60_000, 140_000)]
    lossy = [each for at, each in enumerate(sent) if at % 7]
    assert sorted(merged(lossy, delayed(sent, 100))) == sorted(packet for _, packet in sent)


@pytest.mark.parametrize("skew_ms", [0, 40, 450, None], ids=lambda ms: f"second leg {ms}")
@pytest.mark.parametrize(("packets", "pause_ms"), [(1000, 0), (1000, 5000), (20, 1000)])
def test_a_sender_that_restarts_with_the_same_packets_loses_none(packets, pause_ms, skew_ms):
    run = [(count, rtp(count)) for count in range(packets)]
    sent = run + delayed(run, packets + pause_ms)
    second = [] if skew_ms is None else delayed(sent, skew_ms)
    assert merged(sent, second) == [packet for _, packet in sent]


def test_the_same_numbers_on_other_content_pass_at_once():
    sent = [(0, rtp(1) + b"before"), (1, rtp(1) + b"after")]
    assert merged(sent, delayed(sent, 40)) == [packet for _, packet in sent]


def test_a_hand_over_that_brings_a_third_copy_repeats_nothing():
    sent = [(count, rtp(count)) for count in range(1000)]
    broken, slower = sent[:500], delayed(sent, 40)
    assert merged(broken, slower, slower[470:]) == [packet for _, packet in sent]


def test_the_window_can_be_widened_for_a_very_late_leg():
    legs = [(0, rtp(1))], [(800, rtp(1))]
    assert (len(merged(*legs)), len(merged(*legs, window_ms=1000))) == (2, 1)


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
            time.sleep(1)  # longer than the window, and then the sender starts again
            counts = iter(range(2**16 - 75, 2**17))
            assert_plays()
