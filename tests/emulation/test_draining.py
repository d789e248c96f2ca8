"""A fibre is drained under traffic on real switches, and then cut."""

from contextlib import ExitStack

import networkx as nx
import pytest

from mininet_scenarios import start_lab
from optical_model import OpticalNetwork

pytestmark = pytest.mark.emulation


def test_nobody_loses_or_repeats_a_packet_even_of_one_copy():
    network = OpticalNetwork.from_graph(nx.complete_graph("abcd"))
    with start_lab(network, wavelengths=6) as lab:
        sessions = [
            lab.client.create("a", ["b"]),
            lab.client.create("b", ["a", "c"], pinned=True),
            lab.client.create("a", ["b", "d"], protection="1+1"),
        ]
        with ExitStack() as stack:
            streams = [stack.enter_context(lab.streaming(each, 300)) for each in sessions]
            (drain,) = lab.drain("a", "b")
            lab.cut("a", "b")
        assert (drain["moved"], drain["stayed"]) == ([each["id"] for each in sessions], [])
        assert lab.client.session(sessions[2]["id"])["unprotected"] == []
        for session, deliveries in zip(sessions, streams, strict=True):
            assert sorted(deliveries) == sorted(session["destinations"])
            for delivery in deliveries.values():
                for each in (delivery, *delivery.copies):
                    assert (each.lost, each.duplicated, each.received > 50) == (0, 0, True)

        lab.mend("a", "b")
        assert lab.client.plan("a", ["b"])["cost"] == 2
        lab.undrain("a", "b")
        assert lab.client.plan("a", ["b"])["cost"] == 1
