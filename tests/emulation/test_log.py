"""A normal start and a normal day leave nothing in the log but what happened."""

import re
import socket
import struct
import time

import networkx as nx
import pytest

from controller_app.client import ApiError
from mininet_scenarios.etcd_cluster import EtcdCluster
from mininet_scenarios.lab import controlled_lab
from mininet_scenarios.processes import wait_until
from optical_model import OpticalNetwork
from tests.support.machine import require
from tests.support.rig import Rig, controller_on

pytestmark = pytest.mark.emulation

EXPECTED = re.compile(
    r"loading app |instantiating app |creating context "  # the framework's
    r"|lightforest (on|is stopping)|(this controller now leads; )?sessions restored"
    r"|switch \d (dis)?connected|fibre between \d and \d is|session \w+ "
)


def hang_up(controller, request):
    with socket.create_connection(("127.0.0.1", controller.rest_port)) as connection:
        connection.sendall(request)
        time.sleep(0.1)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))


@pytest.fixture(params=["sqlite", "etcd"])
def state(request):
    if request.param == "sqlite":
        yield {}
        return
    require("etcd")
    with EtcdCluster() as cluster:
        yield {"state": cluster.address}


@pytest.mark.parametrize("framework", ["ryu", "os-ken"])
def test_a_normal_day(framework, state, monkeypatch):
    monkeypatch.delenv("PYTEST_CURRENT_TEST")  # or eventlet would keep a complaint to itself
    network = OpticalNetwork.from_graph(nx.cycle_graph(3))
    with controlled_lab(network, controller_on(framework, **state)) as (controller, lab):
        rig = Rig(controller, lab)
        events = rig.client.events()
        session = rig.client.create("0", ["1"])
        next(events)
        events.close()
        hang_up(controller, b"GET /v1/events HTTP/1.1\r\nHost: localhost\r\n\r\n")
        hang_up(controller, b"POST /v1/plans HTTP/1.1\r\nContent-Length: 99\r\n\r\n{")
        hang_up(controller, b"GET /heal")
        with pytest.raises(ApiError):
            rig.client.create("0", ["nowhere"])
        lab.cut("0", "1")
        wait_until(lambda: ("2", "1") in rig.arcs(session), "the repair")
        lab.mend("0", "1")
        controller.wait_for(network)
        rig.client.delete(session["id"])
        controller.process.terminate()
        assert controller.process.wait(10) == 0
        lines = controller.log.read_text().splitlines()
    assert [line for line in lines if not EXPECTED.match(line)] == []
    assert "stopping" in lines[-1]
