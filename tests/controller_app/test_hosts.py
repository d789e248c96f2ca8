"""Host ports, on switches that state no client port."""

import pytest

from controller_app.core.errors import Unconfirmed
from optical_model import Blocked, InvalidInput
from tests.support.fakes import FakeNetwork, call


@pytest.fixture
def net(nsfnet, tmp_path):
    """Nodes 8 and 11 have hosts on ports 1, 20 and 21."""
    fake = FakeNetwork(nsfnet, str(tmp_path / "state.db"), stated=False)
    for name in ("8", "11"):
        fake.plug(name, 20)
        fake.plug(name, 21)
    yield fake
    fake.store.close()


def test_named_ports_over_rest(net):
    api = net.api()
    body = {"source": "8", "source_port": 20, "destinations": ["10", "11", "8"]}
    reply = call(api, "POST", "/v1/sessions", body | {"ports": {"11": [21, 20], "8": [1]}}).json
    session, path = net.sessions[reply["id"]], f"/v1/sessions/{reply['id']}"
    assert (reply["source_port"], reply["receivers"]) == (20, {"10": [1], "11": [20, 21], "8": [1]})
    assert net.receivers(session, 20) == {("10", 1): 1, ("11", 20): 1, ("11", 21): 1, ("8", 1): 1}
    assert not net.receivers(session, 1)
    trace = call(api, "GET", f"{path}/trace").json
    assert (trace["ok"], trace["receivers"]) == (True, reply["receivers"])

    assert call(api, "PUT", f"{path}/destinations/11?ports=1,21").json["receivers"]["11"] == [1, 21]
    assert call(api, "PUT", f"{path}/destinations/11").json["receivers"]["11"] == [1, 21]
    for query in ("ports=", "ports=x", "ports=0", "ports=2"):
        assert call(api, "PUT", f"{path}/destinations/11?{query}").status_code == 422
    nodes = call(api, "GET", "/v1/network").json["nodes"]
    assert (nodes[10]["client"], nodes[10]["host_ports"]) == (1, [1, 20, 21])


@pytest.mark.parametrize(
    ("destination", "options", "message"),
    [
        ("11", {"source_port": 2}, "port 2 of 8 is no host port; it has 1, 20, 21"),
        ("11", {"ports": {"11": (99,)}}, "port 99 of 11 is no host port"),
        ("11", {"ports": {"10": (1,)}}, "10, which is no destination"),
        ("8", {}, "cannot be a destination"),
        ("8", {"ports": {"8": (1,)}}, "the source's own"),
    ],
)
def test_senseless_ports(net, destination, options, message):
    with pytest.raises(InvalidInput, match=message):
        net.create("8", destination, **options)


def test_a_stated_client_port_is_the_only_host_port(net):
    net.controller.override("11", {"client": 20})
    assert net.controller.view.node("11")["host_ports"] == [20]
    session = net.create("8", "11")
    net.set_ports([(11, 20)], up=False)
    assert net.current(session).unreachable == {"11": "it has no live host port"}


@pytest.mark.parametrize("name", ["8", "11"])
def test_the_default_port_follows_its_interface_through_a_restart(net, name):
    session = net.create("8", "11")
    net.plug(name, 30, net.unplug(name, 1))
    sent = net.flow_mods
    net.restart()
    source, member = (30, 1) if name == "8" else (1, 30)
    assert net.receivers(session, source) == {("11", member): 1}
    assert net.flow_mods == sent


def test_a_host_that_moved_while_the_controller_was_down_is_followed(net):
    session = net.create("8", "10")
    net.ports[10][30] = net.ports[10].pop(1)
    net.restart()
    assert net.receivers(session) == {("10", 30): 1}


@pytest.mark.parametrize(("dpid", "reason"), [(10, "it has no live"), (7, "source has no live")])
def test_no_live_host_port_is_unreachable_until_there_is_one(net, dpid, reason):
    session = net.create("7", "10")
    net.set_ports([(dpid, 1)], up=False)
    assert reason in net.current(session).unreachable["10"]
    with pytest.raises((Blocked, InvalidInput), match="no live host port"):
        net.create("7", "10")
    net.set_ports([(dpid, 1)], up=True)
    assert (net.lit(session), net.current(session).state) == (["10"], "active")


def test_the_loose_end_of_a_fibre_is_the_last_choice_of_client_port(net):
    net.unplug("11", 1)
    net.unplug("10", 3)
    node = net.controller.view.node("11")
    assert (node["host_ports"], node["client"]) == ([3, 20, 21], 20)


def test_the_ports_of_a_switch_that_is_away_cannot_change(net):
    session = net.create("8", "11", ports={"11": (1, 20)})
    net.disconnect("11")
    with pytest.raises(Blocked, match="not connected"):
        net.controller.join(session.id, "11", [1, 20, 21])
    with pytest.raises(Unconfirmed, match="cannot be put out"):
        net.controller.join(session.id, "11", [1])
    assert net.current(session) == session


def test_a_listener_whose_switch_is_away_cannot_gain_its_client_port(net):
    session = net.create("8")
    net.reports.querier.add((11, 20), session.group, net.now)
    net.react()
    net.disconnect("11")
    with pytest.raises(Blocked, match="not connected"):
        net.controller.join(session.id, "11")
