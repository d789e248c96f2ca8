"""Hosts as people cable them: many on a switch, on any port, and behind other switches."""

from contextlib import ExitStack

import pytest
from mininet.node import OVSBridge
from mininet.topo import LinearTopo, Topo
from mininet.topolib import TreeTopo

from mininet_scenarios.processes import run
from tests.support.stock import PATIENCE, eventually, stock_rig, throughout

pytestmark = pytest.mark.emulation

# In `mn --topo tree,2,3` the root s1 has no host, and each leaf has three.
TREE_HOSTS = {f"h{n + 1}": (f"s{n // 3 + 2}", n % 3 + 1) for n in range(9)}


def tree():
    return TreeTopo(depth=2, fanout=3)


def ports_of(hosts):
    """The `receivers` of a session that these hosts of the tree receive."""
    ports = {}
    for switch, port in sorted(TREE_HOSTS[host] for host in hosts):
        ports.setdefault(switch, []).append(port)
    return ports


def two_switches(**hosts):
    """s1 and s2, with a fibre between their ports 5, and each host at its switch and port."""
    topo = Topo()
    topo.addLink(topo.addSwitch("s1"), topo.addSwitch("s2"), port1=5, port2=5)
    for host, (switch, port) in hosts.items():
        topo.addLink(topo.addHost(host), switch, port2=port)
    return topo


def renumber(rig, switch, host, port):
    name = rig.interface(switch, host).name
    run("ovs-vsctl", "del-port", switch, name)
    numbered = ["set", "Interface", name, f"ofport_request={port}"]
    run("ovs-vsctl", "add-port", switch, name, "--", *numbered)


def test_any_host_of_a_tree_joins_and_leaves_by_igmp_even_on_the_switch_of_the_source():
    with stock_rig(tree(), igmp_interval=2) as rig, ExitStack() as stack:
        session = rig.client.create("s2")
        others = sorted(TREE_HOSTS.keys() - {"h1"})
        sockets = {host: stack.enter_context(rig.listen(host, session)) for host in others}
        rig.assert_delivers("h1", session, others, within=PATIENCE)
        joined = rig.now(session)
        assert sorted(joined["destinations"]) == sorted(joined["igmp"]) == ["s2", "s3", "s4"]
        assert (joined["source_port"], joined["receivers"]) == (1, ports_of(others))
        trace = rig.client.trace(session["id"])
        assert (trace["ok"], trace["receivers"]) == (True, ports_of(others))

        staying = ["h3", "h5", "h6"]
        for host in sockets.keys() - staying:
            sockets[host].close()
        eventually(lambda: rig.now(session)["receivers"], ports_of(staying))
        assert sorted(rig.now(session)["destinations"]) == ["s2", "s3"]
        rig.assert_delivers("h1", session, staying)


def test_any_host_of_a_tree_sends_to_all_the_others():
    with stock_rig(tree(), igmp_interval=2) as rig, ExitStack() as stack:
        sessions = {
            host: rig.client.create(switch, source_port=port)
            for host, (switch, port) in TREE_HOSTS.items()
        }
        for host in TREE_HOSTS:
            foreign = [session for sender, session in sessions.items() if sender != host]
            stack.enter_context(rig.listen(host, *foreign))
        for sender, session in sessions.items():
            others = TREE_HOSTS.keys() - {sender}
            eventually(lambda session=session: rig.now(session)["receivers"], ports_of(others))
            assert session["source_port"] == TREE_HOSTS[sender][1]
            rig.assert_delivers(sender, session, others)


def test_a_request_names_the_ports_that_receive():
    with stock_rig(tree()) as rig:
        ports = {"s2": [3], "s3": [2, 3]}
        session = rig.client.create("s2", ["s2", "s3"], source_port=2, ports=ports)
        assert (session["source_port"], session["receivers"]) == (2, ports)
        rig.assert_delivers("h2", session, ["h3", "h5", "h6"])
        rig.assert_delivers("h1", session, [])  # the source's neighbour cannot send into it

        joined = rig.client.join(session["id"], "s4", ports=[2])
        trace = rig.client.trace(session["id"])
        assert trace["ok"]
        assert joined["receivers"] == trace["receivers"] == ports | {"s4": [2]}
        rig.assert_delivers("h2", session, ["h3", "h5", "h6", "h8"])

        rig.client.leave(session["id"], "s3")
        rig.client.join(session["id"], "s3")  # with no ports named, it is the default one
        rig.assert_delivers("h2", session, ["h3", "h4", "h8"])

        nodes = rig.client.network()["nodes"]
        assert {node["name"]: (node["client"], node["host_ports"]) for node in nodes} == {
            "s1": (None, []),
            **dict.fromkeys(["s2", "s3", "s4"], (1, [1, 2, 3])),
        }


def test_a_member_is_unreachable_while_its_only_host_port_is_down():
    with stock_rig(LinearTopo(3)) as rig:
        session = rig.client.create("s1", ["s2", "s3"])
        rig.net.configLinkStatus("h2", "s2", "down")
        eventually(lambda: rig.now(session)["unreachable"], ["s2"])
        assert rig.state(session) == "degraded"
        assert "no live host port" in rig.now(session)["reasons"]["s2"]
        assert (rig.node("s2")["client"], rig.node("s2")["host_ports"]) == (None, [])

        rig.net.configLinkStatus("h2", "s2", "up")
        eventually(lambda: rig.state(session), "active")
        rig.assert_delivers("h1", session, ["h2", "h3"])


def test_hosts_on_port_10_of_switches_that_have_no_port_1():
    with stock_rig(two_switches(h1=("s1", 10), h2=("s2", 10))) as rig:
        session = rig.client.create("s1", ["s2"])
        rig.assert_delivers("h1", session, ["h2"])
        assert (session["source_port"], session["receivers"]) == (10, {"s2": [10]})
        assert rig.client.trace(session["id"])["ok"]


@pytest.mark.parametrize("neighbours", [{}, {"h3": ("s1", 2), "h4": ("s2", 2)}], ids=["1", "2"])
@pytest.mark.parametrize(("switch", "host"), [("s1", "h1"), ("s2", "h2")], ids=["source", "member"])
def test_the_light_follows_a_host_to_its_new_port_number(switch, host, neighbours):
    with stock_rig(two_switches(h1=("s1", 1), h2=("s2", 1), **neighbours)) as rig:
        session = rig.client.create("s1", ["s2"])
        rig.assert_delivers("h1", session, ["h2"])
        # A neighbour's port is then the lowest, but it is not the host that had the light.
        renumber(rig, switch, host, 7)
        rig.assert_delivers("h1", session, ["h2"], within=PATIENCE)
        ports = {"s1": 1, "s2": 1, switch: 7}
        assert {name: rig.node(name)["client"] for name in ports} == ports
        moved = rig.now(session)
        assert (moved["source_port"], moved["receivers"]) == (ports["s1"], {"s2": [ports["s2"]]})
        assert moved["state"] == "active"
        assert rig.client.trace(session["id"])["ok"]


def test_a_host_behind_a_snooping_bridge_joins():
    topo = two_switches(h1=("s1", 1))
    topo.addLink(topo.addSwitch("b9", cls=OVSBridge), "s2", port2=1)
    topo.addLink(topo.addHost("h2"), "b9")
    with stock_rig(topo, igmp_interval=1) as rig:
        # The bridge now passes reports only to ports on which it has heard a querier.
        run("ovs-vsctl", "set", "Bridge", "b9", "mcast_snooping_enable=true")
        session = rig.client.create("s1")
        with rig.listen("h2", session):
            eventually(lambda: rig.now(session)["igmp"], ["s2"])
            rig.assert_delivers("h1", session, ["h2"])


def test_a_host_that_filters_by_reverse_path_stays_a_member():
    topo = two_switches(h1=("s1", 1))
    topo.addLink(topo.addHost("h2", ip="192.168.7.2/24"), "s2", port2=1)
    with stock_rig(topo, igmp_interval=1) as rig:
        # With no default route, it drops a query from any address outside its own subnet.
        rig.configure("h2", rp_filter=1)
        session = rig.client.create("s1")
        with rig.listen("h2", session):
            eventually(lambda: rig.now(session)["igmp"], ["s2"])
            throughout(6, lambda: rig.now(session)["igmp"], ["s2"])  # well past the expiry
            rig.assert_delivers("h1", session, ["h2"])
