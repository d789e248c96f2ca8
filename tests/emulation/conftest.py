import pytest

from tests.support.rig import rig_for
from topology_discovery import load_topology


@pytest.fixture(scope="module", params=["ryu", "os-ken"])
def shared_rig(request):
    network = load_topology("nsfnet").network(["8"])
    with rig_for(network, request.param, audit_interval="2", igmp_interval="1") as rig:
        assert f"lightforest on {request.param}:" in rig.controller.log.read_text()
        yield rig


@pytest.fixture
def rig(shared_rig):
    """NSFNET. Deleting every session afterwards must leave the flow tables as they were."""
    shared_rig.controller.wait_for(shared_rig.lab.network)
    before = shared_rig.tables()
    yield shared_rig
    shared_rig.controller.wait_for(shared_rig.lab.network)
    for session in shared_rig.client.sessions():
        shared_rig.client.delete(session["id"])
    assert shared_rig.tables() == before
