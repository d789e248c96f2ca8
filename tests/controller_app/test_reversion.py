"""A network is stopped and started again, with new MAC addresses."""

import random

import networkx as nx
import pytest

from optical_model import OpticalNetwork
from tests.support.fakes import FakeNetwork


def busy(net):
    rng = random.Random(1)
    for algorithm in ("hslt", "hslt-plus", "member-only"):
        session = net.create(*rng.sample(list(net.dpids), 7), algorithm=algorithm)
        net.controller.leave(session.id, session.members[0])
    net.advance(20)
    return described(net)


def described(net):
    return [session.to_dict() for session in net.sessions.values()]


def stop(net, orderly=True):
    """Mininet deletes its links one by one, and then its switches."""
    for name, dpid in net.dpids.items() if orderly else ():
        for number in sorted(net.ports[dpid], reverse=True):
            net.silent.add(net.peers.get((dpid, number)))
            net.unplug(name, number)
            net.now += 0.05
    for name in net.dpids:
        net.disconnect(name)


def start(net, network, seed=0):
    net._build(network)
    for name in random.Random(seed).sample(list(net.dpids), len(net.dpids)):
        net.connect(name)
        net.advance(0.5)


@pytest.mark.parametrize("orderly", [False, True])
@pytest.mark.parametrize("pause", [1, 60])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_sessions_come_back_as_they_were(net, nsfnet, orderly, pause, seed):
    before = busy(net)
    for _ in range(2):
        stop(net, orderly)
        net.advance(pause)
        start(net, nsfnet, seed)
        assert described(net) == before
        for session in net.sessions.values():
            assert net.lit(session) == sorted(session.members, key=int)


def test_after_a_restart_of_the_controller_too_the_first_fibres_do_not_decide(net, nsfnet):
    session = net.create("8", "1", "3", "7", "11", "14")
    stop(net)
    net.restart()
    start(net, nsfnet)
    assert "still being discovered" in net.current(session).unreachable["1"]
    net.advance(3)
    after = net.current(session).forest
    assert (after.link_stress, after.cost) == (session.forest.link_stress, session.forest.cost)


def ring(*links):
    return OpticalNetwork.from_graph(nx.Graph(links), wavelengths=1)


RING = ring("12", "23", "34", "14")


def test_a_forest_that_a_repair_left_long_ago_is_the_one_that_returns():
    net = FakeNetwork(RING)
    session = net.create("1", "2")
    net.cut("1", "2")
    net.mend("1", "2")
    net.advance(20)
    stop(net)
    start(net, RING)
    assert (net.lit(session), net.current(session).forest.cost) == (["2"], 3)


def test_another_topology_is_used_once_it_has_stopped_growing():
    net = FakeNetwork(RING)
    session = net.create("1", "2")
    stop(net)
    start(net, ring("14", "43", "32"))
    net.advance(3)
    assert net.lit(session) == ["2"]


def test_a_session_whose_channels_were_taken_meanwhile_goes_another_way():
    net = FakeNetwork(RING)
    session = net.create("1", "3")
    transit = session.forest.trees[0].links[0].head
    net.set_ports([(1, 1)], up=False)
    net.advance(5)
    other = net.create(transit, "3")
    net.set_ports([(1, 1)], up=True)
    assert (net.lit(session), net.lit(other)) == (["3"], ["3"])
