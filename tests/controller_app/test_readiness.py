"""A standby knows, from real etcd, whether it could open the state."""

import time
from contextlib import suppress

import networkx as nx
import pytest

from controller_app.client import ApiError, Unreachable
from controller_app.core.settings import Settings
from controller_app.core.storage.etcd_client import Etcd, encoded
from controller_app.core.storage.etcd_store import EtcdStore
from controller_app.core.storage.migrations import current_version
from controller_app.core.storage.readiness import Readiness
from mininet_scenarios.controller_process import ControllerProcess
from mininet_scenarios.etcd_cluster import EtcdCluster
from mininet_scenarios.processes import wait_until
from mininet_scenarios.requirements import LabError
from optical_model import OpticalNetwork
from tests.controller_app.test_etcd_troubles import await_health, health
from tests.controller_app.test_stores import elected
from tests.support.fakes import FakeNetwork
from tests.support.machine import require

FLEXIBLE = {"slots": 12, "transceivers": "deeprmsa"}
PAIRS = {"fibre_pairs": True}


@pytest.fixture
def address():
    require("etcd")
    with EtcdCluster() as cluster:
        yield cluster.address


def line(**grid):
    return OpticalNetwork.from_graph(nx.Graph([("1", "2", {"km": 100})]), **grid)


class Leader:
    """It stores a session each way along one fibre, when it is told to."""

    def __init__(self, address, grid):
        self.etcd, self.election = elected(address)
        self.store, self._net = EtcdStore(self.etcd, self.election), FakeNetwork(line(**grid))
        Readiness(self.etcd, line(**grid).grid, time.monotonic).announce(self.store.generation)

    def light(self):
        sessions = {each.id: each for each in (self._net.create(*ends) for ends in ("12", "21"))}
        self.store.save(sessions, None)
        return sessions


def standby(address, grid, clock=lambda: 0):
    """And the folders that it has read."""
    etcd, folders = Etcd(Settings(state=address)), []
    read = etcd.read
    etcd.read = lambda folder, timeout: folders.append(folder) or read(folder, timeout)
    return Readiness(etcd, line(**grid).grid, clock), folders


@pytest.mark.slow
@pytest.mark.parametrize(
    ("leaders", "own", "cause"),
    [
        (FLEXIBLE, {}, "stored on a flexible grid"),
        ({}, FLEXIBLE, "stored on a fixed grid"),
        (FLEXIBLE, FLEXIBLE | {"slots": 3}, "this grid has 3"),
        (FLEXIBLE, {"slots": 12}, "with the transceivers"),
        (PAIRS, {}, "needs fibre pairs"),
    ],
)
def test_an_obstacle_comes_and_goes_with_the_sessions(address, leaders, own, cause):
    leader, (readiness, folders) = Leader(address, leaders), standby(address, own)
    assert readiness.obstacle() is None
    sessions = leader.light()
    assert cause in readiness.obstacle()
    assert cause in readiness.obstacle()
    assert folders.count("state/") == 2  # once for each change
    leader.store.save(dict.fromkeys(sessions), None)
    assert readiness.obstacle() is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("leaders", "own"), [({}, {}), ({}, PAIRS), (FLEXIBLE, FLEXIBLE | {"slots": 20})]
)
def test_a_grid_that_holds_the_leaders_needs_no_session_read(address, leaders, own):
    leader, (readiness, folders) = Leader(address, leaders), standby(address, own)
    leader.light()
    assert (readiness.obstacle(), "state/" in folders) == (None, False)
    EtcdStore(leader.etcd, leader.election)  # a term that has not said its grid
    assert (readiness.obstacle(), "state/" in folders) == (None, True)


def test_a_state_that_is_slow_to_read_is_read_seldom(address):
    now = [0]
    leader = Leader(address, PAIRS)
    readiness, folders = standby(address, {}, lambda: now[0] + folders.count("state/"))
    assert readiness.obstacle() is None
    leader.light()
    assert readiness.obstacle() is None
    now[0] = 10
    assert "needs fibre pairs" in readiness.obstacle()


def test_a_newer_schema_is_an_obstacle(address):
    etcd, (readiness, _) = Leader(address, {}).etcd, standby(address, {})
    assert readiness.obstacle() is None
    newer = encoded(str(current_version() + 1).encode())
    etcd.call("/kv/put", {"key": etcd.key("state/version"), "value": newer}, 5)
    assert "upgrade lightforest" in readiness.obstacle()


def refusal_of(controller):
    """Its last words. If etcd is slow at first, it answers 503 for a while before it finds out."""

    def has_ended():
        with suppress(Unreachable):
            assert health(controller)["status"] == 503
        return controller.process.poll() is not None

    try:
        with controller:
            wait_until(has_ended, "the controller to be refused")
            return controller.log.read_text().splitlines()[-1]
    except LabError as error:
        return str(error)


@pytest.mark.slow
def test_a_standby_on_another_grid_is_unhealthy_or_does_not_start(address, monkeypatch):
    monkeypatch.setattr("controller_app.core.storage.election.LEASE", 600)
    leader = Leader(address, FLEXIBLE)
    with ControllerProcess({"state": address}) as early:
        await_health(early, "ok")
        sessions = leader.light()
        assert await_health(early, 503)["detail"].startswith(
            "this controller cannot take over: the state was stored on a flexible grid"
        )
        stored, late = leader.etcd.entries("state/", 5), ControllerProcess({"state": address})
        assert "stored on a flexible grid" in refusal_of(late)
        assert (late.process.returncode, leader.etcd.entries("state/", 5)) == (2, stored)
        assert early.log.read_text().count("cannot take over") == 1
        leader.store.save(dict.fromkeys(sessions), None)
        await_health(early, "ok")


@pytest.mark.slow
def test_a_leading_process_tells_its_grid(address):
    with ControllerProcess({"state": address}) as leader:
        assert await_health(leader, "ok")["role"] == "leader"
        time.sleep(0.5)
        readiness, folders = standby(address, PAIRS)
        assert (readiness.obstacle(), "state/" in folders) == (None, False)


@pytest.mark.slow
def test_a_controller_that_leaves_the_election_says_that_it_is_stopping():
    require("etcd")
    answers = []

    def has_ended():
        try:
            controller.client.health()
        except ApiError as error:
            answers.append((str(error), error.retry_soon))
        except Unreachable:
            pass
        return controller.process.poll() is not None

    with EtcdCluster() as cluster, ControllerProcess({"state": cluster.address}) as controller:
        await_health(controller, "ok")
        cluster.pause(0)  # so that giving up the lease takes a while
        controller.process.terminate()
        wait_until(has_ended, "the controller to stop")
    assert ("this controller cannot take over: it is stopping", True) in answers
