"""Light through regenerators on fake switches: its flows, and how a pool is held and freed."""

from itertools import pairwise

import networkx as nx
import pytest

from controller_app.core.cross_connects.flows import IN_PORT, TAGGED
from controller_app.core.reprotection import still_usable
from optical_model import Blocked, OpticalNetwork, reshape, route
from optical_model.routing import route_demand
from tests.support.fakes import FakeNetwork
from tests.support.regenerated import line, reaching


def fake(edges, regenerators, slots=8, **settings):
    """Light needs a regenerator after two fibres."""
    graph = nx.Graph(edges.split())
    nx.set_edge_attributes(graph, 400, "km")
    grid = {"slots": slots, "transceivers": reaching(1000)}
    network = OpticalNetwork.from_graph(graph, regenerators=regenerators, **grid)
    return FakeNetwork(network, **settings)


def fixed(edges, regenerators, wavelengths=4, **settings):
    graph = nx.Graph(edges.split())
    network = OpticalNetwork.from_graph(graph, [], wavelengths, regenerators=regenerators)
    return FakeNetwork(network, **settings)


def tree(path, wavelength, parent=None):
    fed = {} if parent is None else {"root": path[0], "parent": parent}
    links = [{"from": a, "to": b} for a, b in pairwise(path)]
    return {"wavelength": wavelength, "links": links, **fed}


def given(net, path, wavelength, **options):
    return net.create(path[0], path[-1], forest={"trees": [tree(path, wavelength)]}, **options)


def in_use(net, name):
    return net.controller.view.node(name)["regenerators_in_use"]


def is_traced(net, session):
    current, trace = net.controller.trace(session.id)
    return trace.verdict(current)["ok"] and not trace.stops


def test_one_input_feeds_its_own_output_two_regenerators_and_a_tap():
    net = fixed("12 23 24 25", {"2": 2})
    trees = [tree("123", 1), tree("24", 2, parent=0), tree("25", 3, parent=0)]
    session = net.create("1", "2", "3", "4", "5", forest={"trees": trees})
    (actions,) = (each for (dpid, _), each in net.light_flows().items() if dpid == 2)
    assert actions == (
        ("output", 3),
        *(("vlan_vid", TAGGED | 2), ("output", 4)),
        *(("vlan_vid", TAGGED | 3), ("output", 5)),
        *(("pop_vlan", 0), ("output", 1)),
    )
    assert net.lit(session) == ["2", "3", "4", "5"]
    links = net.controller.trace(session.id)[1].links
    assert {each["to"]: each["wavelength"] for each in links} == {"2": 1, "3": 1, "4": 2, "5": 3}


def test_a_site_at_a_dead_end_sends_back_along_its_fibre():
    net = fixed("12 23 24", {"3": 1})
    session = net.create("1", "4", forest={"trees": [tree("123", 1), tree("324", 2, parent=0)]})
    (actions,) = (each for (dpid, _), each in net.light_flows().items() if dpid == 3)
    assert actions == (("vlan_vid", TAGGED | 2), ("output", IN_PORT))
    assert net.lit(session) == ["4"]
    assert is_traced(net, session)


def test_a_site_that_readdresses_its_own_copy_passes_on_the_group():
    net = fake("12 23 34 45 56 67 78 81", {"3": 2, "7": 2, "5": 2})
    session = net.create("1", "3", "5", "7", protection="1+1")
    for group in session.groups:
        assert net.lit(session, group) == ["3", "5", "7"]
    net.cut("1", "2")
    assert net.lit(session) == ["3", "5", "7"]
    assert is_traced(net, session)


@pytest.mark.parametrize("refusing", [False, True])
def test_a_regenerators_lost_flow_is_mended_or_else_gone_around(refusing):
    net = fake("12 23 34 45 26 64", {"3": 1, "6": 1}, audit_interval=3.0)
    session = net.create("1", "5")
    (site,) = session.forest.regenerators
    ((dpid, flow),) = (key for key in net.light_flows() if key[0] == net.dpids[site])
    del net.tables[dpid][flow]
    assert [stop["node"] for stop in net.controller.trace(session.id)[1].stops] == [site]
    net.refusing = {dpid} if refusing else set()
    net.advance(6)
    assert net.lit(session) == ["5"]
    assert (site in net.current(session).forest.regenerators) != refusing


def test_a_regenerator_rests_and_a_request_waits_for_it():
    net = FakeNetwork(line("12345", {"3": 1}))
    first = net.create("1", "5")
    with pytest.raises(Blocked) as blocked:
        net.create("5", "1")
    assert blocked.value.causes == {"1": "regenerator"}
    net.controller.delete(first.id)
    assert in_use(net, "3") == 0
    assert net.controller.provisioning.network.regenerators_in_use() == {"3": 1}
    before = net.now
    assert net.lit(net.create("5", "1")) == ["1"]
    assert net.now > before


def test_a_slow_answer_takes_another_regenerator_if_its_own_has_gone():
    net, rivals = fake("12 23 34 45 67 73 38 89", {"3": 2}), []

    def slowly(*question):
        rivals.append(net.create("6", "9"))
        return route_demand(*question)

    net.restart(route_slowly=slowly)
    session = net.create("1", "5", algorithm="hslt-plus")
    (rival,) = rivals
    assert (net.lit(session), net.lit(rival), in_use(net, "3")) == (["5"], ["9"], 2)


def test_lowering_a_pool_darkens_only_the_excess_and_raising_it_relights_them():
    net = FakeNetwork(line("12345", {"3": 4}))
    sessions = [net.create("1", "4", "3") for _ in range(4)]
    net.controller.delete(sessions.pop(0).id)  # whose regenerator, the first, now rests
    flows = net.light_flows()
    net.controller.override("3", {"regenerators": 3})
    assert net.light_flows() == flows

    net.controller.override("3", {"regenerators": 2})
    assert [net.lit(each) for each in sessions] == [["3", "4"], ["3"], ["3", "4"]]
    assert net.current(sessions[1]).to_dict()["causes"] == {"4": "regenerator"}
    net.controller.override("3", {"regenerators": None})
    net.advance(1)
    assert [net.lit(each) for each in sessions] == [["3", "4"]] * 3


def test_whoever_loses_a_regenerator_is_repaired_through_another_site():
    net = FakeNetwork(line("1234", {"2": 1, "3": 1}))
    session = net.create("1", "4")
    net.controller.override("3", {"regenerators": 0})
    assert (net.lit(session), net.current(session).forest.regenerators) == (["4"], {"2": 1})
    assert net.events()[-2] == "session.repaired"


def test_the_dark_get_a_regenerator_that_a_session_on_other_fibres_frees():
    net = fake("12 23 34 45 67 73 38 89", {"3": 2})
    other, waiting = net.create("6", "9"), net.create("1", "5")
    net.controller.override("3", {"regenerators": 1})
    net.advance(1)
    assert net.lit(waiting) == []
    net.controller.delete(other.id)
    net.advance(1)
    assert net.lit(waiting) == ["5"]


def test_the_dark_get_a_wavelength_that_helps_only_through_a_regenerator():
    net = fixed("12 23 13", {"2": 1}, wavelengths=2)
    session = net.create("1", "3")
    _, _, last = given(net, "12", 1), given(net, "23", 2), given(net, "23", 1)
    net.cut("1", "3")
    net.advance(1)
    assert net.lit(session) == []
    net.controller.delete(last.id)
    net.advance(1)
    assert (net.lit(session), in_use(net, "2")) == (["3"], 1)


def test_a_second_leg_gets_a_regenerator_that_comes_free():
    net = fake("12 13 34 42 53 46", {"4": 1})
    other = net.create("5", "6")
    session = net.create("1", "2", protection="best-effort")
    assert session.to_dict()["unprotected_causes"] == {"2": "regenerator"}
    net.advance(1)
    net.controller.delete(other.id)
    net.advance(1)
    assert net.lit(session, session.backup_group) == ["2"]


def test_a_path_that_a_search_found_is_dropped_if_its_regenerator_has_gone():
    network = line("12345", {"3": 1}, fibre_pairs=True)
    lit = route(network, "1", ["3"])
    network.hold("session", lit)
    grown, _ = reshape(network, lit, ["3", "5"])
    assert still_usable(network, lit, grown) == grown
    network.hold("rival", route(network, "5", ["1"]))
    assert still_usable(network, lit, grown) == lit


def test_a_move_holds_a_regenerator_for_each_forest_and_never_goes_dark():
    net = fake("12 23 34 45 26 63", {"3": 2, "6": 1})
    net.cut("2", "3")
    session = net.create("1", "5", regroom=True)
    assert session.forest.regenerators == {"6": 1, "3": 1}
    seen = []
    net.after_flow_mod = lambda _: seen.append((net.lit(session), in_use(net, "3")))
    net.mend("2", "3")
    net.advance(3)
    assert net.current(session).forest.regenerators == {"3": 1}
    assert all(lit == ["5"] for lit, _ in seen)
    assert (max(count for _, count in seen), in_use(net, "3"), in_use(net, "6")) == (2, 1, 0)


def test_a_move_gives_way_before_a_lowered_pool_darkens_anyone():
    net = fake("12 23 34 45 26 63 78 83 39", {"3": 3, "6": 1})
    net.cut("2", "3")
    moving, gone, last = net.create("1", "5", regroom=True), *(net.create(*"79") for _ in range(2))
    net.controller.delete(gone.id)
    net.advance(1)
    net.mend("2", "3")
    assert net.current(moving).spare
    seen = []
    net.after_flow_mod = lambda _: seen.append(net.lit(moving) + net.lit(last))
    net.controller.override("3", {"regenerators": 2})
    net.advance(3)
    assert seen and all(lit == ["5", "9"] for lit in seen)
    assert in_use(net, "3") == 2


@pytest.mark.parametrize("forest", [None, {"trees": [tree("123", 5), tree("345", 5, parent=0)]}])
def test_room_is_made_by_moving_a_session_to_another_site(forest):
    net = fake("12 23 34 45 67 73 38", {"3": 2, "7": 1})
    pinned, movable = net.create("1", "5", pinned=True), net.create("6", "8")
    assert in_use(net, "3") == 2
    session = net.create("1", "5", rearrange=True, forest=forest, mode="only")
    assert net.current(movable).forest.regenerators == {"7": 1}
    assert [net.lit(each) for each in (pinned, movable, session)] == [["5"], ["8"], ["5"]]


def test_a_session_that_went_dark_comes_back_as_it_was_on_another_regenerator():
    net = fake("12 23 34 45 67 73 38 89", {"3": 2})
    trees = [tree("123", 5), tree("345", 7, parent=0)]
    session = net.create("1", "5", forest={"trees": trees}, mode="only")
    net.cut("1", "2")
    net.advance(1)
    net.create("6", "9")
    net.mend("1", "2")
    net.advance(1)
    assert net.current(session).forest.to_dict() == session.forest.to_dict()


def test_a_restart_and_a_new_name_keep_the_light_and_the_pool(tmp_path):
    net = FakeNetwork(line("12345", {"3": 1}), str(tmp_path / "state.db"))
    net.controller.override("3", {"regenerators": 2})
    sessions = [net.create("1", "5"), net.create("5", "1")]
    flow_mods = net.flow_mods
    net.restart()
    assert list(net.sessions.values()) == sessions
    net.disconnect("3")
    net.descriptions[3] = net.descriptions[3].replace("name=3", "name=Denver")
    net.connect("3")
    for _ in range(2):
        assert (net.flow_mods, in_use(net, "Denver")) == (flow_mods, 2)
        with pytest.raises(Blocked, match="no regenerator is free at Denver"):
            net.create("1", "5")
        net.restart()
    net.store.close()
