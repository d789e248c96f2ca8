"""The map stays true as networks are swapped, overloaded and shared with other apps."""

import networkx as nx
import pytest

from optical_model import OpticalNetwork
from tests.support.fakes import FakeNetwork
from topology_discovery.live.capabilities import Capabilities
from topology_discovery.live.inventory import Inventory
from topology_discovery.live.switch import Identity, Port


def network(*edges):
    return OpticalNetwork.from_graph(nx.Graph(edges))


def seen(net):
    view = net.controller.view.network()
    fibres = sorted(link["a"] + link["b"] + "!" * (not link["up"]) for link in view["links"])
    return "".join(node["name"] for node in view["nodes"]), fibres


@pytest.mark.parametrize("same_addresses", [False, True])
def test_a_network_that_is_gone_is_forgotten_but_not_its_overrides(same_addresses, monkeypatch):
    if same_addresses:
        monkeypatch.setattr(FakeNetwork, "_new_port", lambda _, d, n: Port(True, f"s{d}-eth{n}"))
    net = FakeNetwork(network("12", "13", "14", "45"), stated=False)
    net.controller.override("5", {"splitter": True})
    net.swap(network("12", "23"))
    net.advance(6)
    assert seen(net) == ("123", ["12", "23"])
    assert net.lit(net.create("1", "2", "3")) == ["2", "3"]
    net.swap(network("12", "23", "34", "45"))
    assert net.controller.view.node("5")["splitter"]


def test_a_switch_that_is_away_stays_while_it_is_used_or_answers_probes():
    net = FakeNetwork(network("12", "23", "34"))
    net.create("4")
    for name in "234":
        net.disconnect(name)
    net.advance(60)
    assert seen(net) == ("1234", ["12", "23", "34"])


def test_a_dead_switch_that_nobody_uses_goes_in_the_end():
    net = FakeNetwork(network("12", "23"))
    net.disconnect("3")
    net.tables[3].clear()
    net.advance(20)
    assert seen(net) == ("123", ["12", "23!"])
    net.advance(11)
    assert seen(net) == ("12", ["12"])


def test_a_fibre_port_that_is_recabled_to_a_host_becomes_a_host_port():
    net = FakeNetwork(network("12", "23"), stated=False)
    net.unplug("2", 1)
    net.cut("2", "3")
    del net.peers[2, 3], net.peers[3, 2]
    net.set_ports([(2, 3), (3, 2)], up=True)
    net.advance(5)
    assert net.receivers(net.create("1", "2")) == {("2", 3): 1}


@pytest.mark.parametrize("how", ["inventory", "description", "request"])
def test_a_port_declared_client_has_no_fibre(how, tmp_path):
    net = FakeNetwork(network("12", "23", "13"), str(tmp_path / "state.db"))
    session = net.create("1", "3")
    if how == "inventory":
        net.inventory = Inventory(by_name={"1": Capabilities(client=3)})
    elif how == "description":
        net.descriptions[1] = "name=1 client=3"
    else:
        net.cut("1", "3")
        net.controller.override("1", {"client": 3})
        net.mend("1", "3")
    del net.peers[1, 3], net.peers[3, 2]
    net.restart()
    assert seen(net) == ("123", ["12", "23"])
    assert net.receivers(session, 3) == {("3", 1): 1}
    net.store.close()


@pytest.mark.parametrize("edges", [("12", "23"), ("12", "23", "34", "14", "13")])
def test_an_app_that_floods_probes_changes_nothing(edges):
    net = FakeNetwork(network(*edges), stated=False, connect=False)
    net.floods = True
    net.connect(*net.dpids)
    net.advance(5)
    assert seen(net)[1] == sorted(edges)
    assert "fibre.down" not in net.events()


def test_a_copy_of_a_probe_does_not_count():
    """As when another app's flow takes the probes before ours can readdress them."""
    net = FakeNetwork(network("12", "23"))
    for sender, via, beyond in (((1, 2), (2, 2), (3, 2)), ((3, 2), (2, 3), (1, 2))):
        (probe,) = net.reports.discovery.cabling.probe(sender, net.now)
        for receiver in (via, beyond):
            net.reports.packet_in(*receiver, probe.frame)
    assert seen(net)[1] == ["12", "23"]


@pytest.mark.parametrize("ending", ["silence", "drop flow"])
def test_an_overloaded_fibre_is_no_cut_until_it_really_fails(ending):
    net = FakeNetwork(network("12", "23"), audit_interval=999.0)  # which would mend the drop
    net.overloaded.add((1, 2))
    net.advance(25)
    assert "fibre.down" not in net.events()
    if ending == "silence":
        net.silent.add((1, 2))
    else:
        net.tables[2] = dict.fromkeys(net.tables[2], ())
    net.advance(11)
    assert "12!" in seen(net)[1]


def test_idle_fibres_that_lose_their_probes_to_an_overload_are_no_cuts_but_a_silent_one_is():
    net = FakeNetwork(network("12", "23", "34", "14"))
    net.overloaded.add((1, 2))
    net.starved = set(net.peers)
    net.advance(25)
    assert "fibre.down" not in net.events()
    net.starved.clear()
    net.silent.update(net.ends("3", "4"))
    net.advance(15)
    assert seen(net)[1] == ["12", "14", "23", "34!"]


@pytest.mark.parametrize("others_cross_every", [None, 5, 20])
@pytest.mark.parametrize("ending", ["silence", "drop flow"])
def test_no_overload_hides_a_silent_fibre_for_over_30_probes(ending, others_cross_every):
    net = FakeNetwork(network("12", "23", "34", "14"), audit_interval=999.0)
    net.overloaded.add((1, 2))
    net.advance(5)
    if ending == "silence":
        net.silent.update(net.ends("3", "4"))
    else:
        net.tables[4] = dict.fromkeys(net.tables[4], ())
    for second in range(1, 32):
        crosses = others_cross_every and second % others_cross_every == 0
        net.starved = set() if crosses else set(net.peers)
        net.advance(1)
    fibres = seen(net)[1]
    assert "34!" in fibres
    assert not others_cross_every or {"12", "23"} <= set(fibres)


def test_a_lost_probe_is_repeated_under_congestion_whenever_the_echo_replies_come():
    net = FakeNetwork(network("12", "23"))
    net.overloaded.add((1, 2))
    starved = net.ends("2", "3")[0]
    net.starved.add(starved)
    net.advance(4)
    cabling = net.reports.discovery.cabling
    cabling.probe(starved, net.now)  # the switches have not spoken since
    switch = net.reports.discovery.switches[starved[0]]
    assert starved in [order[:2] for order in cabling.repeat_probes(switch, net.now + 0.1)]


def test_a_stranger_with_a_known_dpid_waits_and_gives_way():
    net = FakeNetwork(network("12", "23"))
    discovery, known = net.reports.discovery, net.identity(2)
    stray = Identity("None", {1: Port(True, "other", "mac")})
    rebuilt = Identity(known.description, {1: known.ports[1]._replace(address="new")})
    net.create("1", "2")
    net.disconnect("2")

    def admitted():
        return [net.reports.admits(2, each, False) for each in (known, rebuilt, stray)]

    net.advance(5)
    assert admitted() == [True, False, False]  # the known one still mirrors probes
    net.tables[2].clear()
    net.advance(5)
    assert admitted() == [True, True, False]
    net.advance(25)
    assert admitted() == [True, True, True]
    net.reports.connected(2, stray)
    assert (discovery.outranks(2, known), discovery.outranks(2, stray)) == (True, False)
    net.disconnect("2")
    net.connect("2")
    assert (seen(net), discovery.outranks(2, stray)) == (("123", ["12", "23"]), False)


def set_live(net, live, *ends):
    for dpid, number in ends:
        net.ports[dpid][number] = net.ports[dpid][number]._replace(live=live)
    net.set_ports(ends, up=True)


def live_triangle(state=":memory:"):
    net = FakeNetwork(network("12", "23", "13"), state)
    set_live(net, True, *((dpid, number) for dpid in net.ports for number in net.ports[dpid]))
    return net, net.create("1", "2")


def after(net, seconds):
    net.now += seconds
    net.react()
    return seen(net)[1]


def test_a_switch_that_never_says_live_is_not_doubted():
    net = FakeNetwork(network("12"))
    net.silent.add((1, 2))
    set_live(net, False, (1, 2))
    assert after(net, 1) == ["12"]


@pytest.mark.parametrize("silent", [[(1, 2)], [(2, 2)], [(1, 2), (2, 2)]])
def test_a_silent_fibre_whose_port_loses_the_live_state_is_cut_even_across_a_restart(
    silent, tmp_path
):
    net, session = live_triangle(str(tmp_path / "state.db"))
    net.silent.update(silent)
    set_live(net, False, (1, 2))
    assert (after(net, 0.04), net.lit(session)) == (["12!", "13", "23"], ["2"])
    net.restart()
    net.advance(2)
    assert seen(net)[1] == ["12!", "13", "23"]
    net.silent.clear()
    set_live(net, True, (1, 2))
    assert seen(net)[1] == ["12", "13", "23"]
    net.store.close()


def test_a_fault_that_bfd_found_while_the_controller_was_down_is_repaired_at_once(tmp_path):
    net, session = live_triangle(str(tmp_path / "state.db"))
    net.silent.add((1, 2))
    net.ports[1][2] = net.ports[1][2]._replace(live=False)
    net.restart()
    assert (after(net, 0.04), net.lit(session)) == (["12!", "13", "23"], ["2"])
    net.store.close()


@pytest.mark.parametrize("away", [False, True])
def test_switching_bfd_on_moves_no_light_and_its_first_fault_still_counts(away):
    net, _ = live_triangle()
    if away:
        net.disconnect("2")
    sent = net.flow_mods
    set_live(net, False, *net.peers)
    net.advance(5)
    assert ("fibre.down" in net.events(), net.flow_mods) == (False, sent)
    set_live(net, True, *net.peers)
    net.silent.add((2, 2))
    set_live(net, False, (1, 2))
    assert after(net, 0.04) == ["12!", "13", "23"]


@pytest.mark.parametrize(("delay", "fibre"), [(0.9, "12"), (1.1, "12!")])
def test_a_switch_that_is_slow_to_probe_after_losing_the_live_state_has_a_second(delay, fibre):
    net, _ = live_triangle()
    held_up = net.reports.port_changed(1, 2, net.ports[1][2]._replace(live=False))
    assert after(net, delay)[0] == fibre
    net.send(held_up)
    net.react()
    assert after(net, 2)[0] == "12"


def test_a_host_port_that_loses_the_live_state_is_down():
    net, session = live_triangle()
    set_live(net, False, (2, 1))
    assert list(net.current(session).unreachable) == ["2"]
