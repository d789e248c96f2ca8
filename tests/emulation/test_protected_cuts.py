import time

import pytest

from mininet_scenarios import start_lab
from mininet_scenarios.probes import Probes
from mininet_scenarios.processes import wait_until
from tests.support.rig import rig_for
from topology_discovery import load_topology

pytestmark = pytest.mark.emulation

RECEIVERS = ["1", "4", "7", "11", "13"]


def fed_through(leg):
    """The receivers beyond each fibre of a leg, by the fibre's two ends."""
    beyond = {}
    for tree in leg["trees"]:
        parent = {link["to"]: link["from"] for link in tree["links"]}
        for receiver in tree["destinations"]:
            node = receiver
            while node in parent:
                beyond.setdefault(frozenset((node, parent[node])), set()).add(receiver)
                node = parent[node]
    return beyond


def send_more(stream, packets):
    """Returns the numbers of so many more packets, once they have been sent."""
    first = stream.sent + 1  # one may be leaving just now
    wait_until(lambda: stream.sent > first + packets, "more packets")
    return first, first + packets


def test_with_no_controller_no_silenced_fibre_costs_a_packet(nsfnet):
    with rig_for(nsfnet) as rig:
        session = rig.client.create("8", RECEIVERS, algorithm="hslt-plus", protection="1+1")
        legs = fed_through(session["forest"]), fed_through(session["forest"]["backup"])
        tables = rig.tables()
        rig.controller.kill()
        rig.await_datapath()
        silences = {}
        with Probes(rig.lab, rate=200) as probes:
            stream = probes.start("8", session["group"], backup_group=session["backup_group"])
            for ends in sorted(legs[0] | legs[1], key=sorted):
                send_more(stream, 30)  # the fibre that was mended carries light again
                rig.lab.silence(*ends)
                silences[ends] = send_more(stream, 30)
                time.sleep(0.3)  # those packets arrive, or not, before the mend
                rig.lab.mend(*ends)
        assert rig.tables() == tables

    assert len(silences) > len(RECEIVERS)
    assert {name for name in nsfnet.nodes if stream.reached(name)} == set(RECEIVERS)
    for name in RECEIVERS:
        whole = stream.delivery(name)
        assert (whole.lost, whole.duplicated) == (0, 0), name
        for ends, numbers in silences.items():
            received = [copy.received for copy in stream.delivery(name, *numbers).copies]
            assert received == [0 if name in leg.get(ends, ()) else 30 for leg in legs], (
                name,
                ends,
            )


def test_an_experiment_keeps_the_legs_out_of_one_duct_and_merges_the_copies(write):
    ducts = "source,target,risks\ns,r,duct\ns,a,duct\na,r,\ns,b,\nb,c,\nc,r,\n"
    with start_lab(load_topology(write(ducts)).network()) as lab:
        links = lab.client.network()["links"]
        assert {link["a"] + link["b"] for link in links if link.get("risks")} == {"rs", "as"}
        session = lab.client.create("s", ["r"], protection="1+1", node_disjoint=True)
        assert frozenset("bc") in fed_through(session["forest"]["backup"])
        with lab.streaming(session) as deliveries:
            lab.silence("s", "a")
            lab.silence("s", "r")
        ((name, got),) = deliveries.items()
        assert (name, got.lost, got.duplicated) == ("r", 0, 0)
        assert got.copies[0].lost > 0
        after = lab.count_packets(session, 20)["r"]
        assert (after.received, after.copies[0].received) == (20, 20)
