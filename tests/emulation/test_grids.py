"""Fibre pairs, with real packets."""

import networkx as nx
import pytest

from controller_app.client import ApiError
from optical_model import OpticalNetwork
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
