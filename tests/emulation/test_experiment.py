"""The lab as scripts use it."""

import sys

import networkx as nx
import pytest

from mininet_scenarios import LabError, start_lab
from mininet_scenarios.processes import wait_until
from optical_model import InvalidInput, OpticalNetwork, UnknownNode
from tests.support.machine import is_running

pytestmark = pytest.mark.emulation

LISTEN = """
import socket, time
listener = socket.socket(type=socket.SOCK_DGRAM)
group = socket.inet_aton("232.9.9.9") + bytes(4)
listener.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, group)
time.sleep(60)
"""


@pytest.fixture(scope="module")
def lab():
    line = OpticalNetwork.from_graph(nx.path_graph("abc"))
    with start_lab(line, ["b"], 3, settings={"algorithm": "hierarchy", "igmp": True}) as started:
        yield started


def test_arguments_reach_the_switches_and_the_controller(lab):
    seen = lab.client.network()
    assert [node["name"] for node in seen["nodes"] if node["splitter"]] == ["b"]
    assert {link["wavelengths"] for link in seen["links"]} == {3}
    assert lab.client.plan("a", ["c"])["algorithm"] == "hierarchy"


def test_commands_run_on_their_host(lab):
    assert f"{lab.address('c')}/" in lab.run("c", ["ip", "address"])
    with pytest.raises(LabError, match="status 3: sorry"):
        lab.run("a", "echo sorry >&2; exit 3")
    with pytest.raises(LabError, match="took more than"):
        lab.run("a", "sleep 30", timeout=0.1)
    with pytest.raises(UnknownNode):
        lab.run("z", "true")
    with lab.start("a", "sleep 30 & echo $!; wait") as shell:
        child = int(shell.stdout.readline())
        assert is_running(child)
    wait_until(lambda: not is_running(child), "the shell's child to end", 5)


def test_counts_follow_a_join_by_a_program_a_cut_and_a_mend(lab):
    session = lab.client.create("a", ["c"], group="232.9.9.9")

    def received():
        return {node: got.received for node, got in lab.count_packets(session, 20).items()}

    with lab.start("b", [sys.executable, "-c", LISTEN]):
        wait_until(lambda: lab.client.session(session["id"])["igmp"], "the join")
        assert received() == {"b": 20, "c": 20}
        assert any("dl_vlan=1" in flow for flow in lab.flows("b"))
        lab.cut("b", "c")
        assert received() == {"b": 20, "c": 0}
        lab.mend("b", "c")
        assert received() == {"b": 20, "c": 20}
    with pytest.raises(InvalidInput, match="no fibre"):
        lab.cut("a", "c")


def test_a_misspelt_setting_is_refused():
    with (
        pytest.raises(LabError, match="did you mean algorithm"),
        start_lab("nsfnet", settings={"algoritm": 1}),
    ):
        pass
