import itertools
import threading
from contextlib import suppress

import pytest

from controller_app.core.errors import Unconfirmed
from controller_app.core.pacing import Turns
from tests.support.protected import fake


def takes_a_turn(turns):
    taken = threading.Event()

    def take():
        with turns.take():
            taken.set()

    threading.Thread(target=take, daemon=True).start()
    return taken


def test_the_next_waits_for_a_turn_to_end():
    turns = Turns(seconds=100)
    with turns.take():
        taken = takes_a_turn(turns)
        assert not taken.wait(0.1)
    assert taken.wait(10)


def test_the_next_does_not_wait_for_a_turn_that_overruns():
    turns = Turns(seconds=0.01)
    with turns.take():
        assert takes_a_turn(turns).wait(10)


class AtThePause:
    """In place of a `Pacer`: something happens during one of its pauses."""

    def __init__(self, number, happening):
        self.left, self._happening = number, happening

    def restart(self):
        pass

    def __call__(self):
        self.left -= 1
        if self.left == 0:
            self._happening()


def create(net):
    return lambda: net.create("1", "3")


def repair(net):
    net.create("1", "3")
    return lambda: net.cut("1", "2")


def move(net):
    net.cut("1", "2")
    session = net.create("1", "3")
    net.mend("1", "2")
    net.advance(3)
    return lambda: net.controller.regroom(session.id)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("prepare", "name"), [(create, "2"), (repair, "5"), (move, "1"), (move, "2")]
)
def test_a_switch_that_goes_during_any_pause_is_not_taken_to_have_its_flows(prepare, name):
    for number in itertools.count(1):
        net = fake(["12", "23", "34", "45", "56", "61"])
        action = prepare(net)
        pause = AtThePause(number, lambda net=net: net.disconnect(name, settle=False))
        net.controller.provisioning.pause = pause
        with suppress(Unconfirmed):
            action()
        if pause.left > 0:
            break
        net.advance(5)
        for session in net.sessions.values():
            assert net.lit(session) == list(session.receivers)
    assert number > 3
