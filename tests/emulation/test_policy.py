import networkx as nx
import pytest

from mininet_scenarios import start_lab
from optical_model import ALGORITHMS, OpticalNetwork

pytestmark = pytest.mark.emulation

PLUGIN = """
from lightforest.environment import as_algorithm
from optical_model import ALGORITHMS

ALGORITHMS["last-allowed"] = as_algorithm(lambda observation, masks: masks.nonzero()[0][-1])
"""


def test_a_policy_routes_real_packets(tmp_path, request):
    request.addfinalizer(lambda: ALGORITHMS.pop("last-allowed", None))
    (tmp_path / "last_allowed.py").write_text(PLUGIN)
    ring = OpticalNetwork.from_graph(nx.cycle_graph("abcd"))
    with start_lab(ring, plugins=[tmp_path / "last_allowed.py"]) as lab:
        detour = lab.client.create("a", ["b"], algorithm="last-allowed")
        assert [link["to"] for link in detour["forest"]["trees"][0]["links"]] == ["d", "c", "b"]
        assert lab.count_packets(detour, 20)["b"].received == 20
        protected = lab.client.create("a", ["b", "c"], algorithm="last-allowed", protection="1+1")
        assert [each.received for each in lab.count_packets(protected, 20).values()] == [20, 20]
