"""Fibre pairs and the flexible grid, with real packets."""

import networkx as nx
import pytest

from controller_app.client import ApiError
from optical_model import OpticalNetwork
from tests.support import oracle
from tests.support.rig import rig_for

pytestmark = pytest.mark.emulation


def assert_blocked(rig, *request, **options):
    with pytest.raises(ApiError) as refusal:
        rig.client.create(*request, **options)
    assert refusal.value.status == 409


def restart(rig):
    rig.controller.restart()
    rig.controller.wait_for(rig.lab.network)


def test_two_sessions_cross_the_same_links_on_one_wavelength():
    network = OpticalNetwork.from_graph(nx.Graph(["ab", "bc", "cd"]), wavelengths=1)
    with rig_for(network, fibre_pairs="yes") as rig:
        sessions = rig.client.create("a", ["b", "d"]), rig.client.create("d", ["c", "a"])
        rig.assert_delivers(*sessions)
        assert_blocked(rig, "b", ["c"])
        with rig.undisturbed(sessions[1], "c", "a"):
            restart(rig)
        rig.assert_delivers(*sessions)
        assert_blocked(rig, "c", ["b"])


def test_sessions_of_three_widths_fill_a_fibre_and_survive_a_restart():
    graph = nx.Graph(["ab", "bc", "cd"])
    nx.set_edge_attributes(graph, 500, "km")
    network = OpticalNetwork.from_graph(graph, slots=10, transceivers="deeprmsa")
    with rig_for(network) as rig:
        sessions = [
            rig.client.create("b", ["c"], gbps=50),
            rig.client.create("a", ["b", "c"], gbps=75),
            rig.client.create("d", ["c", "a"], gbps=100),
        ]
        forests = [each["forest"] for each in sessions]
        runs = [(t["wavelength"], t["slots"], t["mode"]) for f in forests for t in f["trees"]]
        assert runs == [(1, 2, "16QAM"), (3, 3, "8QAM"), (6, 5, "QPSK")]
        oracle.check_spectrum(graph, forests, slots=10, pairs=False)
        links = rig.client.network()["links"]
        assert [len(link["used"]) for link in links if link["a"] + link["b"] == "bc"] == [10]
        rig.assert_delivers(*sessions)
        assert_blocked(rig, "b", ["c"], gbps=1)

        with rig.undisturbed(sessions[2], "c", "a"):
            restart(rig)
        assert rig.client.sessions() == sessions
        rig.assert_delivers(*sessions)
        assert all(rig.client.trace(each["id"])["ok"] for each in sessions)
        assert_blocked(rig, "c", ["b"], gbps=1)


def test_two_trees_of_a_session_have_the_same_first_slot_on_different_fibres():
    graph = nx.Graph([("a", "b", {"km": 500}), ("a", "c", {"km": 2000})])
    network = OpticalNetwork.from_graph(graph, slots=5, transceivers="deeprmsa")
    with rig_for(network) as rig:
        session = rig.client.create("a", ["b"])
        with rig.undisturbed(session, "b"):
            trees = rig.client.join(session["id"], "c")["forest"]["trees"]
        assert [(tree["wavelength"], tree["slots"]) for tree in trees] == [(1, 3), (1, 5)]
        rig.assert_delivers(session)
