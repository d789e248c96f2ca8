"""Real packets change wavelength twice on their way."""

import networkx as nx
import pytest

from mininet_scenarios.processes import wait_until
from optical_model import OpticalNetwork
from tests.support.rig import rig_for

pytestmark = pytest.mark.emulation


def test_three_wavelengths_through_a_join_a_cut_and_a_restart():
    """The site c is at a dead end, so its light goes back along the fibre that it taps."""
    graph = nx.Graph(["ab", "bd", "de", "ef", "bg", "gd", "ec"])
    network = OpticalNetwork.from_graph(graph, [], 3, regenerators={"b": 1, "c": 1})
    with rig_for(network) as rig:
        # Each fibre is left with one wavelength, and the dead end with two. What takes the others
        # has `max_hops`, so that after the cut it cannot take the detour.
        left = {"ab": [1], "bd": [2], "bg": [2], "gd": [2], "de": [2], "ec": [2, 3], "ef": [3]}
        for (a, b), free in left.items():
            for wavelength in {1, 2, 3}.difference(free):
                trees = [{"wavelength": wavelength, "links": [{"from": a, "to": b}]}]
                rig.client.create(a, [b], forest={"trees": trees}, max_hops=1)

        def assert_crosses_both_sites():
            rig.assert_delivers(session)
            trace = rig.client.trace(session["id"])
            assert trace["ok"]
            assert {link["wavelength"] for link in trace["links"]} == {1, 2, 3}
            assert [rig.node(name)["regenerators_in_use"] for name in "bc"] == [1, 1]

        session = rig.client.create("a", ["f"], algorithm="hslt-plus")
        assert_crosses_both_sites()
        assert any("IN_PORT" in flow and "4099->vlan_vid" in flow for flow in rig.lab.flows("c"))

        with rig.undisturbed(session, "f"):
            rig.client.join(session["id"], "b")
            rig.client.join(session["id"], "c")
        assert_crosses_both_sites()

        with rig.undisturbed(session, "b"):
            rig.lab.cut("b", "d")
            wait_until(lambda: ("g", "d") in rig.arcs(session), "the repair")
        assert_crosses_both_sites()

        with rig.undisturbed(session, "b", "c", "f"):
            rig.controller.kill()
            rig.controller.start()
            rig.controller.wait_for(network, cut=1)
        assert_crosses_both_sites()
