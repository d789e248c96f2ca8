"""Light and hand-overs come first. Second legs follow, and a move if that is what they take."""

import itertools
import random
from dataclasses import replace
from unittest.mock import patch

import networkx as nx
import pytest

from controller_app.core import pacing, reprotection, restoration
from optical_model import OpticalNetwork, route
from optical_model.refusals import TRAPPED
from optical_model.request import Request
from tests.support.fakes import FakeNetwork, call
from tests.support.protected import (
    THREE_WAYS,
    fake,
    knowing_its_risks,
    leg,
    protected,
    watch,
    ways,
    with_ducts,
)
from topology_discovery import load_topology


@pytest.mark.parametrize("transit", ["2", "5"])
def test_a_refused_flow_is_told_from_the_other_legs_on_the_same_fibre_and_wavelength(transit):
    ring = OpticalNetwork.from_graph(nx.cycle_graph("12345"), fibre_pairs=True)
    net = FakeNetwork(ring, audit_interval=1.0)
    session = protected(net, "1", "3", "4", algorithm="hslt-plus")
    assert {tree.wavelength for tree in session.forest.all_trees} == {1}
    dpid, flow = next(key for key in net.light_flows() if key[0] == net.dpids[transit])
    del net.tables[dpid][flow]
    net.refusing = {dpid}
    net.advance(3)
    assert net.lit(session) == ["3", "4"]
    assert sorted(net.current(session).unprotected) == ["3", "4"]
    net.refusing.clear()
    net.advance(6)
    assert not net.current(session).unprotected


def during_the_search(monkeypatch, happening):
    """Once, after a search for second legs has its snapshot and before it ends."""
    real, waiting = reprotection.reshape_to, [happening]

    def search(*arguments, **options):
        while waiting:
            waiting.pop()()
        return real(*arguments, **options)

    monkeypatch.setattr(reprotection, "reshape_to", search)
    return waiting


@pytest.mark.parametrize("with_a_plain_session", [True, False])
def test_the_dark_are_lit_and_hand_overs_made_before_a_search(with_a_plain_session, monkeypatch):
    net = knowing_its_risks(with_ducts(load_topology("germany50").network(), 12, seed=1))
    source, *names = net.dpids
    session = protected(net, source, *names, protection="best-effort")
    first = session.forest.trees[0].links[0]
    sessions = [session, net.create(source, first.head)][: 1 + with_a_plain_session]

    def everyone_has_the_group():
        for each in sessions:
            assert {name for name, _ in net.receivers(each)} == set(each.members)
        assert len(net.current(session).unprotected) > len(session.unprotected)
        exposed.append(len(net.current(session).unprotected))

    exposed = []
    during_the_search(monkeypatch, everyone_has_the_group)
    net.cut(first.tail, first.head)
    assert len(net.current(session).unprotected) < exposed[0]


def handed_over(net):
    """A protected session from 1 to 3 that has just lost its leg by way of 2."""
    session = protected(net, "1", "3", forest=leg("123", 1, backup=leg("143", 1)))
    net.cut("1", "2", settle=False)
    with patch.object(restoration, "_QUICK_WORK", 0):  # as on a large network
        net.controller.restore()
    assert ways(net, session, "3") == ("4", "4")
    return session


def test_a_cut_is_repaired_while_a_search_goes_on(monkeypatch):
    net = fake([*THREE_WAYS, "17", "78", "81"])
    other, session = net.create("1", "7"), handed_over(net)

    def cut():
        net.cut("1", "7", settle=False)
        net.controller.restore()
        assert net.lit(other) == ["7"]

    waiting = during_the_search(monkeypatch, cut)
    net.settle()
    assert (waiting, ways(net, session, "3")) == ([], ("4", "6"))


@pytest.mark.parametrize("happening", ["rival", "cut", "away", "leave", "delete"])
def test_what_a_search_finds_is_checked_against_what_happened_meanwhile(happening, monkeypatch):
    net = fake([*THREE_WAYS, "17", "78", "89", "93"], wavelengths=3)
    session = handed_over(net)
    happenings = {
        "rival": lambda: net.create("5", "6", forest=leg("56", 1)),
        "cut": lambda: net.cut("5", "6", settle=False),
        "away": lambda: net.disconnect("5", settle=False),
        "leave": lambda: net.controller.leave(session.id, "3"),
        "delete": lambda: net.controller.delete(session.id),
    }
    during_the_search(monkeypatch, happenings[happening])
    net.settle()
    is_gone = happening in ("leave", "delete")
    assert ways(net, session, "3") == (("", "") if is_gone else ("4", "9"))


def test_a_channel_that_comes_free_during_a_search_is_not_missed(monkeypatch):
    net = fake(THREE_WAYS)
    blockers = [net.create("5", "6", forest=leg("56", n)) for n in (1, 2)]
    session = handed_over(net)

    def free_one():
        net.controller.delete(blockers[0].id)
        net.now += 1
        net.controller.restore()

    during_the_search(monkeypatch, free_one)
    net.settle()
    assert ways(net, session, "3") == ("4", "6")


@pytest.mark.parametrize("grid", [{}, {"slots": 40, "transceivers": "deeprmsa"}])
def test_every_search_in_the_controller_lets_the_event_loop_run(grid, monkeypatch):
    net, pauses = FakeNetwork(load_topology("nsfnet").network(["8"], **grid)), []
    real = Request.of.__func__

    def of(cls, network, demand, *arguments, **options):
        request = real(cls, network, demand, *arguments, **options)
        if demand.destinations:
            pauses.append(type(request.pause))
        return request

    monkeypatch.setattr(Request, "of", classmethod(of))
    sessions = [protected(net, "8", "2", "11", "14"), net.create("8", "10")]
    for session in sessions:
        net.controller.join(session.id, "5")
    net.cut("8", "10")
    net.mend("8", "10")
    for session in sessions:
        net.controller.regroom(session.id)
    assert pacing.Pacer in pauses
    assert set(pauses) <= {pacing.Pacer, pacing.Quota}


def could_be_protected(net, session):
    network = net.controller.provisioning.network
    empty = network.rebuilt(network.nodes.values(), network.fibres.values())
    empty.set_faults(network.graph.cut)
    source, unprotected = session.forest.source, net.current(session).unprotected
    return [n for n in unprotected if route(empty, source, [n], protection="best-effort").protected]


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["hslt", "hslt-plus"])
def test_after_any_cuts_and_mends_whoever_could_be_protected_is(nsfnet, algorithm):
    rng, moves = random.Random(1), 0
    ends = [(each.a, each.b) for each in nsfnet.fibres.values()]
    for cuts in [
        *([each] for each in ends),
        *rng.sample(list(itertools.combinations(ends, 2)), 20),
    ]:
        net = FakeNetwork(nsfnet)
        source, *names = rng.sample(list(nsfnet.nodes), 6)
        session = protected(net, source, *names, algorithm=algorithm)
        for change, fibre in itertools.product((net.cut, net.mend), cuts):
            change(*fibre)
            net.advance(2)
            assert could_be_protected(net, session) == []
        moves += net.events().count("session.regroomed")
    assert moves


TRAP = ["12", "23", "34", "13", "24"]  # the path 1-2-3-4 leaves no second one


def trapped(net):
    """The cut of a chord leaves a session from 1 to 4 with only that path."""
    session = protected(net, "1", "4", forest=leg("1234", 1, backup=leg("14", 1)))
    net.cut("1", "4")
    return session


def test_a_trapped_session_moves_by_itself_and_never_loses_the_group():
    net = fake([*TRAP, "14"])
    session = trapped(net)
    assert net.current(session).unprotected == {"4": TRAPPED}
    seen = watch(net, session, "4")
    net.advance(2)
    assert {tuple(map(len, each)) for each in seen} == {(1, 1)}
    assert sorted(ways(net, session, "4")) == ["2", "3"]

    net.mend("1", "4")  # a cheaper forest is no reason to move a session that does not regroom
    net.advance(2)
    assert net.events().count("session.regroomed") == 1


def test_a_trapped_session_moves_when_there_is_room_for_it():
    net = fake([*TRAP, "14"])
    blocker = net.create("3", "4", forest=leg("34", 2))
    session = trapped(net)
    net.advance(2)
    assert net.current(session).unprotected == {"4": TRAPPED}
    net.controller.delete(blocker.id)
    net.advance(2)
    assert not net.current(session).unprotected


def test_a_forest_that_a_fault_has_left_with_one_leg_here_and_the_other_there_reads_back():
    net = fake(["12", "23", "34", "45", "51"])
    session = protected(net, "1", "2", "5", protection="best-effort", algorithm="hslt-plus")
    net.cut("3", "4")
    forest = net.current(session).forest
    assert [len(each.destinations) for each in forest.legs] == [1, 1]
    net.controller.delete(session.id)
    request = {"source": "1", "destinations": ["2", "5"], "forest": forest.to_dict()}
    reply = call(net.api(), "POST", "/v1/sessions", request)
    assert reply.json["forest"] == replace(forest, algorithm="hslt").to_dict() | {
        "backup": replace(forest.backup, algorithm="hslt").to_dict()
    }


@pytest.mark.parametrize(
    ("group", "backup"),
    [
        ("232.0.0.1", "232.2.255.254"),
        ("239.1.1.1", "239.2.1.0"),
        ("239.255.1.1", "239.254.1.2"),
        ("224.0.255.255", "224.1.255.254"),
        ("225.0.0.5", "225.1.0.4"),
    ],
)
def test_a_backup_group_lies_in_the_range_of_its_group(group, backup):
    assert protected(fake(THREE_WAYS), "1", "3", group=group).backup_group == backup
