"""Work is counted here, and timed in the benchmarks."""

import networkx as nx
import pytest

from controller_app.core import provisioning
from controller_app.core.telemetry.events import EventLog
from optical_model import OpticalNetwork
from tests.support.fakes import FakeNetwork
from topology_discovery.live import discovery


def counting(monkeypatch, module, name):
    calls, real = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given: calls.append(given) or real(*given))
    return calls


def crowd(count):
    """Sessions from 1 to 2, whose detour by way of 3 has room for two."""
    graph = nx.Graph([("1", "2"), ("1", "3"), ("3", "2", {"wavelengths": 2}), ("1", "4")])
    nx.set_edge_attributes(graph, {("1", "2"): count, ("1", "3"): count}, "wavelengths")
    net = FakeNetwork(OpticalNetwork.from_graph(graph))
    return net, [net.create("1", "2") for _ in range(count)]


@pytest.mark.parametrize("cuts", [[], ["12"], ["12", "13"]])
def test_a_change_refits_no_session_that_it_cannot_help(cuts, monkeypatch):
    net, _ = crowd(50)
    old = net.create("1", "4")
    for ends in cuts:
        net.cut(*ends)
    net.advance(1)
    refits = counting(monkeypatch, provisioning, "refit")
    net.controller.delete(old.id)
    for _ in range(5):
        net.controller.delete(net.create("1", "4").id)
        net.advance(1)
    net.set_ports([(3, 1)], up=False)  # a host that nobody sends to
    assert len(refits) == 5


def test_a_freed_channel_goes_to_the_longest_waiting_and_the_rest_are_not_tried(monkeypatch):
    net, sessions = crowd(50)
    net.cut("1", "2")
    net.advance(1)
    refits = counting(monkeypatch, provisioning, "refit")
    net.controller.delete(sessions[0].id)
    net.advance(1)
    assert [each.id for each in net.sessions.values() if not each.unreachable] == [
        each.id for each in sessions[1:3]
    ]
    assert len(refits) == 1


def test_a_mass_repair_lights_sessions_as_it_goes_and_tells_of_each():
    net = FakeNetwork(OpticalNetwork.from_graph(nx.cycle_graph("123"), wavelengths=600))
    sessions = [net.create("1", "2") for _ in range(600)]
    last, dark, apply = net.controller.events.last_id, [], net.apply

    def watched(changes):
        dark.append(len(net.sessions.on_fibre["1:2-2:2"]))
        return apply(changes)

    net.apply = watched
    net.cut("1", "2")
    assert len(dark) >= 10
    assert dark == sorted(set(dark), reverse=True)
    assert net.events(last).count("session.repaired") == 600
    assert net.lit(sessions[-1]) == ["2"]


def test_the_event_stream_says_how_many_it_skipped():
    events = EventLog()
    for _ in range(2500):
        events.publish("node.changed", "")
    skipped, first, *rest = events.after(100, 0)
    assert (skipped["type"], skipped["count"], skipped["id"]) == ("stream.skipped", 400, 500)
    assert (first["id"], len(rest)) == (501, 1999)


def test_a_steady_stream_of_igmp_reports_lets_a_request_through(net):
    session, querier = net.create("8"), net.reports.querier
    rounds, apply = [], net.apply

    def with_a_report(changes):
        rounds.append(changes)
        assert len(rounds) < 20
        if querier.listeners(session.group):
            querier.remove((11, 1), session.group)
        else:
            querier.add((11, 1), session.group, net.now)
        return apply(changes)

    net.apply = with_a_report
    assert net.lit(net.create("1", "2")) == ["2"]


def test_switches_that_connect_one_by_one_do_not_each_rebuild_the_model(monkeypatch):
    net = FakeNetwork(OpticalNetwork.from_graph(nx.cycle_graph(30)), connect=False)
    builds = counting(monkeypatch, discovery, "model")
    for name in net.dpids:
        net.connect(name)
    assert not builds
    assert len(net.create("0", "15").forest.trees[0].links) == 15
    assert len(builds) == 1
