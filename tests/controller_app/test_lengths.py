"""Requests that count kilometres, on a network whose lengths are not all known."""

import networkx as nx
import pytest

from optical_model import OpticalNetwork
from tests.support.fakes import FakeNetwork, call


@pytest.mark.parametrize("options", [{"metric": "km"}, {"max_km": 900}, {"mode": "100G"}])
def test_only_who_needs_an_unmeasured_fibre_is_refused(options):
    lengths = {"13": None, "12": 100, "23": 100, "34": None}
    graph = nx.Graph([(*ends, {"km": km}) for ends, km in lengths.items()])
    net = FakeNetwork(OpticalNetwork.from_graph(graph))
    session = net.create("1", "3", **options)
    assert (session.forest.cost, net.lit(session)) == (2, ["3"])

    body = {"source": "1", "destinations": ["4"], **options}
    refusal = call(net.api(), "POST", "/v1/sessions", body)
    assert refusal.status_code == 422
    assert "no way to 4" in refusal.json["detail"]

    net.cut("1", "2")
    assert "known" in net.current(session).unreachable["3"]
    net.mend("1", "2")
    assert net.lit(net.current(session)) == ["3"]
