"""Making room for receivers that are dark."""

import pytest

from controller_app.core.rearranging import search_here
from tests.support.crowded import assert_nothing_is_held, fragment, light, line


def ring(**settings):
    """After 1-3 is cut, the first session's only way is 1-2-3, where no wavelength is free."""
    net = line("13", **settings)
    light(net, "13", 2, pinned=True, max_hops=1, algorithm="hslt-plus")
    return net, light(net, "13", 1), fragment(net)


@pytest.mark.parametrize("setting", [False, True])
def test_under_the_setting_a_receiver_that_a_repair_leaves_dark_gets_room(setting):
    net, broken, moving = ring(rearrange=setting)
    seen = []
    net.after_flow_mod = lambda _: seen.append(net.lit(moving))
    net.cut("1", "3")
    assert net.current(broken).state == "degraded"
    net.advance(1.5)
    assert net.lit(broken) == (["3"] if setting else [])
    assert seen == [["2"]] * len(seen)
    assert (net.events()[-2:] == ["session.moved", "session.repaired"]) == setting
    assert_nothing_is_held(net)


def test_a_dark_receiver_is_tried_again_only_when_the_network_has_changed():
    net, broken, _ = ring(rearrange=True)
    in_the_way, searches = light(net, "12", 2, pinned=True), []

    def counted(*arguments):
        searches.append(net.now)
        return search_here(*arguments)

    net.controller.rearranging._search_slowly = counted
    net.cut("1", "3")
    net.advance(10)
    assert net.lit(broken) == [] and 1 <= len(searches) <= 2
    net.controller.delete(in_the_way.id)
    net.advance(5)
    assert net.lit(broken) == ["3"]


def test_a_join_of_a_member_that_is_dark_may_make_room_for_it():
    net, broken, _ = ring()
    net.cut("1", "3")
    assert net.controller.join(broken.id, "3").state == "degraded"
    assert net.controller.join(broken.id, "3", rearrange=True).state == "active"
    assert net.lit(broken) == ["3"]


def test_one_leg_is_enough_for_a_protected_receiver_that_is_dark():
    net = line("13", "14", "43", rearrange=True)
    moving = fragment(net)
    session = net.create("1", "3", algorithm="hslt-plus", protection="1+1", rearrange=False)
    net.cut("1", "3")
    net.advance(5)
    assert (net.lit(session), net.current(moving).forest) == (["3"], moving.forest)
    net.cut("1", "4")
    net.advance(2)
    assert (net.lit(session), net.lit(moving)) == (["3"], ["2"])
    assert_nothing_is_held(net)
