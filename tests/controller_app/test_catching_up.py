"""What happened while nobody led is known within 2 s, and nothing is made up."""

import pytest

from controller_app.core.catching_up import ROUND, CatchingUp
from tests.controller_app.test_igmp import GROUP, JOIN, asked, v2


def catch_up(net, listening=(), drops_listeners=True, echoes=True):
    """The first 2 s after the switches connect. Hosts answer as late as a query lets them."""
    catching_up, answers = CatchingUp(net.reports, True, drops_listeners), []
    net.to_hosts.clear()
    for _ in range(round(2 / ROUND) - 1):
        net.now += ROUND - 0.01
        for _, name in (each for each in answers if each[0] <= net.now):
            net.host_says(name, JOIN)
        answers = [each for each in answers if each[0] > net.now]
        orders, to_echo = catching_up.take_round(net.now)
        net.send(orders)
        net.react()
        net.now += 0.01
        for dpid in to_echo & net.connected if echoes else ():
            net.reports.heard(dpid)
        queries = [(name, data) for name, _, data in net.to_hosts if data[12] == 8]
        answers += [(net.now + asked(data)[2], name) for name, data in queries if name in listening]
        net.to_hosts.clear()


@pytest.mark.parametrize("directions", [1, 2])
def test_a_fibre_that_fell_silent(net, directions):
    session = net.create("8", "10", "11")
    net.silent.update(net.ends("10", "11")[:directions])
    net.restart()
    catch_up(net)
    assert net.lit(session) == ["10", "11"]
    assert net.events().count("fibre.down") == 1


def test_a_switch_that_died_with_its_ports_up(net):
    session = net.create("8", "11")
    net.disconnect("10")
    net.silent.update(end for end, far in net.peers.items() if net.dpids["10"] in (end[0], far[0]))
    net.restart()
    assert net.lit(session) == []
    catch_up(net)
    assert net.lit(session) == ["11"]


def test_a_fibre_that_is_too_full_for_probes_stays(net):
    net.create("8", "10", "11")
    net.overloaded.update(net.ends("10", "11"))
    net.restart()
    catch_up(net)
    assert "fibre.down" not in net.events()


@pytest.mark.parametrize(("drops", "lit"), [(True, ["3", "6"]), (False, ["3", "5", "6"])])
def test_hosts_that_joined_and_left(net, drops, lit):
    session = net.create("8", group=GROUP)
    net.host_says("3", JOIN)
    net.host_says("5", JOIN)
    net.restart()
    catch_up(net, listening={"3", "6"}, drops_listeners=drops)
    assert net.lit(session) == lit
    assert net.events().count("session.left") == drops


def test_a_switch_that_returns_is_caught_up_too_but_a_version_1_host_is_not_hurried(net):
    session = net.create("8", group=GROUP)
    net.host_says("3", JOIN)
    net.host_says("5", v2(0x12))
    for name in ("3", "5"):
        net.disconnect(name)
        net.connect(name)
    catch_up(net)
    assert net.lit(session) == ["5"]


def test_silence_means_nothing_while_the_switches_are_not_heard(net):
    session = net.create("8", "11", group=GROUP)
    net.host_says("3", JOIN)
    net.silent.update(net.ends("10", "11"))
    net.restart()
    catch_up(net, echoes=False)
    assert "fibre.down" not in net.events()
    assert "3" in net.lit(session)
