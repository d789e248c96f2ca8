"""The rules that keep light in its own session, and a session's state true."""

from collections import Counter
from dataclasses import replace

import networkx as nx
import pytest

from controller_app.core.cross_connects.flows import Rule
from controller_app.core.errors import Unconfirmed
from optical_model import ALGORITHMS, Algorithm, Blocked, InvalidForest, OpticalNetwork
from optical_model.algorithms import Solution
from optical_model.draft import AT_SOURCE, Draft
from tests.support.fakes import FakeNetwork


def fake(edges, splitters=(), wavelengths=20):
    return FakeNetwork(OpticalNetwork.from_graph(nx.Graph(edges), splitters, wavelengths))


def lose_light(net, name):
    for dpid, rule in net.light_flows():
        if dpid == net.dpids[name]:
            del net.tables[dpid][rule]


def test_two_inputs_never_feed_one_output(net):
    def check(dpid):
        flows = (actions for (at, _), actions in net.light_flows().items() if at == dpid)
        outputs = Counter(value for each in flows for kind, value in each if kind == "output")
        checked.append(max(outputs.values(), default=1))

    checked = []
    session = net.create("8", "11")
    net.after_flow_mod = check
    net.cut("10", "11")
    assert net.lit(session) == ["11"]
    assert set(checked) == {1}


def test_old_channels_stay_taken_until_a_change_is_confirmed():
    net = fake(["12", "23", "24", "43"], wavelengths=1)
    net.create("1", "3")
    held = []
    net.during_apply = lambda: held.append(net.controller.provisioning.network.utilisation())
    net.cut("2", "3")
    assert held == [4 / 4]  # 1-2, the cut 2-3, and the detour


def test_a_repair_that_fails_finds_its_old_channels_untaken():
    """Both sessions are repaired in one round, and the second would like 2-3."""
    net = fake(["12", "23", "16", "63", "42", "45", "53"], wavelengths=1)
    first, second = net.create("1", "3"), net.create("4", "3", metric="hops", algorithm="hslt-plus")
    net.refusing.add(net.dpids["6"])
    net.cut("1", "2", settle=False)
    net.cut("5", "3")
    assert not net.receivers(second)  # 2-3 rests
    net.advance(1)
    assert (net.lit(first), net.lit(second)) == ([], ["3"])


def test_a_rollback_undoes_what_a_failing_switch_did_take():
    """The switch changes one flow and refuses another, and does not say which."""
    net = fake(["12", "23", "24"])
    session = net.create("1", "3")
    before = net.light_flows()
    net.refusing.add(net.dpids["2"])
    provisioning = net.controller.provisioning
    grown = provisioning.refit(replace(session, requested=("3", "2", "4")))
    provisioning.stage(grown)
    with pytest.raises(Unconfirmed):
        provisioning.commit({session.id: grown}, requested=True)
    assert net.light_flows() == before


def test_a_forest_that_splits_at_an_mi_node_is_never_installed(monkeypatch):
    def careless(request):
        draft = Draft(request)
        for tail, head, fibre, feed in ((0, 1, 0, AT_SOURCE), (1, 2, 1, 0), (1, 3, 2, 0)):
            draft.add(tail, head, fibre, feed)
        draft.taps = {2: 1, 3: 2}
        return Solution([draft])

    monkeypatch.setitem(ALGORITHMS, "careless", Algorithm(careless))
    monkeypatch.setattr(
        "controller_app.core.sessions.fitting.reshape_to", lambda _, f, *others: (f, {})
    )
    net = fake(["12", "23", "24"])
    with pytest.raises(InvalidForest, match="no splitter"):
        net.create("1", "3", "4", algorithm="careless")
    assert not net.light_flows()


def test_a_freed_channel_and_group_rest_before_another_session_has_them(net):
    first = net.create("8", "10")
    net.controller.delete(first.id)
    second = net.create("8", "11")
    assert (second.forest.trees[0].wavelength, second.group) == (2, "232.1.0.2")
    net.advance(0.5)
    third = net.create("8", "10")
    assert (third.forest.trees[0].wavelength, third.group) == (1, first.group)
    deleted_at = net.now
    net.controller.delete(third.id)
    net.create("8", "7", group=third.group)
    assert net.now == deleted_at + 0.5


@pytest.mark.parametrize("algorithm", ["hslt", "hslt-plus", None])
def test_a_request_that_only_resting_channels_block_waits(algorithm):
    net = fake(["12", "23"], wavelengths=1)
    waiting, first = net.create("1"), net.create("1", "2")
    started = net.now
    with pytest.raises(Blocked):
        net.create("1", "3")
    net.controller.delete(first.id)
    assert net.now == started
    if algorithm:
        session = net.create("1", "3", algorithm=algorithm)
    else:
        session = net.controller.join(waiting.id, "3")
    assert (net.lit(session), net.now) == (["3"], started + 0.5)


def test_a_session_need_not_wait_for_its_own_channels():
    net = fake(["12", "23"], wavelengths=1)
    session, started = net.create("1", "3"), net.now
    net.controller.leave(session.id, "3")
    net.controller.join(session.id, "3")
    assert net.now == started
    net.advance(1)
    with pytest.raises(Blocked):
        net.create("2", "3")


@pytest.mark.parametrize("reconnects", [False, True])
@pytest.mark.parametrize(("name", "dark"), [("10", []), ("11", ["11"]), ("8", ["7", "11"])])
def test_a_lost_flow_that_is_refused_back_is_routed_around_or_degrades(net, name, dark, reconnects):
    session = net.create("8", "7", "11")
    lose_light(net, name)
    net.refusing.add(net.dpids[name])
    if reconnects:
        net.connect(name)
    net.advance(35)
    assert list(net.current(session).unreachable) == dark
    assert net.lit(session) == [each for each in ("7", "11") if each not in dark]
    net.refusing.clear()
    net.advance(6)
    assert (net.lit(session), net.current(session).state) == (["7", "11"], "active")


def test_a_fibre_that_grows_past_the_limit_is_left_or_degrades(net):
    session = net.create("8", "11", max_km=8000)
    net.controller.override("10", {"lon": 20.0})
    assert "10" not in net.current(session).nodes()
    assert net.lit(session) == ["11"]
    net.controller.override("11", {"lon": 60.0})
    assert net.current(session).unreachable == {"11": "it is beyond the reach limit"}
    net.controller.override("11", {"lon": None})
    assert net.lit(session) == ["11"]


@pytest.mark.parametrize(
    ("match", "drops"),
    [
        ({"ipv4_dst": ("224.0.0.0", "240.0.0.0")}, True),
        ({"ipv4_dst": ("239.0.0.0", "255.0.0.0")}, False),
        ({"eth_dst": ("01:00:00:00:00:00", "01:00:00:00:00:00")}, True),
        ({"eth_dst": "01:00:5e:01:00:01"}, True),
        ({"vlan_vid": (0x1000, 0x1000)}, True),
        ({"vlan_vid": (0x1002, 0x1002)}, False),
        ({"udp_dst": 53}, False),
    ],
)
def test_a_trace_honours_masks(net, match, drops):
    session = net.create("8", "10")
    net.read = lambda dpids, ours_only: {
        dpid: net.tables[dpid] | ({Rule(50000, tuple(match.items())): ()} if dpid == 10 else {})
        for dpid in dpids
    }
    assert net.controller.trace(session.id)[1].reached == ([] if drops else ["10"])


@pytest.mark.parametrize("reader", ["trace", "audit"])
def test_a_repair_does_not_wait_for_a_read_and_is_not_undone_by_it(net, reader):
    def cut_meanwhile():
        net.cut("10", "11", settle=False)
        net.controller.restore()  # this would hang if the reader held the lock
        repaired.append(net.light_flows())

    session, repaired = net.create("8", "11"), []
    net.during_read = cut_meanwhile
    if reader == "trace":
        assert net.controller.trace(session.id)[1].reached == ["11"]
    else:
        net.connect("1")  # it is idle now, and on the detour once it is ready
        net.during_read = lambda: repaired.append(net.controller.join(session.id, "7"))
        net.advance(35)
        assert "switch.mended" not in net.events()
    assert repaired
    assert "11" in net.lit(session)


def test_a_fibre_that_is_forgotten_and_found_during_a_mass_repair_leaves_nobody_dark():
    net = fake(["12", "23", "13"], wavelengths=200)
    sessions = [net.create("1", "2") for _ in range(200)]
    port = net.ports[1][2]

    def find_it_again():
        net.ports[1][2] = port
        net.send(net.reports.port_changed(1, 2, port))
        net.carry_frames()

    net.during_apply = find_it_again
    net.unplug("1", 2)
    assert [net.lit(each) for each in sessions] == [["2"]] * 200


def test_a_table_with_room_for_some_of_a_batch_lights_those():
    net = fake(["12", "23"])
    sessions = [net.create("1", "3") for _ in range(10)]
    net.room[2] = len(net.tables[2]) - 1
    net.cut("1", "2")
    net.mend("1", "2")
    assert [net.lit(each) for each in sessions] == [["3"]] * 9 + [[]]


def test_a_flow_that_a_rollback_cannot_put_back_is_routed_around_at_once():
    net = fake(["12", "23", "34", "45", "15"])
    session = net.create("1", "3")
    net.refusing.add(2)
    net.hanging.add(3)
    with pytest.raises(Unconfirmed):
        net.controller.delete(session.id)
    net.react()
    assert net.current(session).state == "degraded"
    net.connect("3")
    assert net.lit(session) == ["3"]


def test_a_session_that_cannot_use_a_freed_channel_does_not_keep_it_from_its_like():
    net = fake(["12", "23", "14", "42", "25", "16", "65", "17", "75"], wavelengths=1)
    blocker, first, second = net.create("4", "2"), net.create("1", "3"), net.create("1")
    for session in (first, second):
        net.controller.join(session.id, "5")
    net.cut("6", "5")
    net.cut("7", "5")
    net.controller.delete(blocker.id)
    net.advance(1)
    assert (net.lit(first), net.lit(second)) == (["3"], ["5"])
