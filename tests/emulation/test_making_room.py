"""Making room on real switches."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from controller_app.client import ApiError, Unreachable
from mininet_scenarios.processes import wait_until
from tests.support.crowded import network_of, on
from tests.support.rig import rig_for

pytestmark = pytest.mark.emulation


def light(rig, path, wavelength, **options):
    return rig.client.create(path[0], [path[-1]], forest=on(path, wavelength), **options)


def wavelength(rig, session):
    return rig.client.session(session["id"])["forest"]["trees"][0]["wavelength"]


def test_moves_for_a_request_and_for_a_repair_lose_and_repeat_no_packet():
    with rig_for(network_of("12", "23", "13"), rearrange="yes") as rig:
        client = rig.client
        light(rig, "23", 2, pinned=True)
        light(rig, "13", 2, pinned=True, max_hops=1, algorithm="hslt-plus")
        direct, moving = light(rig, "13", 1, pinned=True), light(rig, "12", 1)
        with pytest.raises(ApiError) as refusal:
            client.create("1", ["3"], algorithm="hslt-plus", rearrange=False)
        assert refusal.value.status == 409
        with rig.undisturbed(moving, "2"):
            new = client.create("1", ["3"], algorithm="hslt-plus", rearrange=True)
        assert (wavelength(rig, moving), wavelength(rig, new)) == (2, 1)
        rig.assert_delivers(moving, new)

        client.delete(new["id"])
        client.delete(moving["id"])
        moving = light(rig, "12", 1)
        with rig.undisturbed(moving, "2"):
            rig.lab.cut("1", "3")
            wait_until(lambda: ("2", "3") in rig.arcs(direct), "room for the repair")
        rig.assert_delivers(moving, direct)


def test_a_kill_in_the_middle_of_a_chain_of_moves_darkens_nobody():
    # The long rest leaves a loaded machine the time to kill between the two moves.
    network = network_of("12", "23", wavelengths=3)
    with rig_for(network, channel_rest="1") as rig, ThreadPoolExecutor() as pool:
        light(rig, "12", 3, pinned=True)
        last, first = light(rig, "123", 1), light(rig, "23", 2)

        def ask():
            return light(rig, "12", 1, rearrange=True, idempotency_key="once")

        with rig.undisturbed(last, "3"), rig.undisturbed(first, "3"):
            asking = pool.submit(ask)
            wait_until(lambda: wavelength(rig, first) == 3, "the first move")
            rig.controller.kill()
            with pytest.raises(Unreachable):
                asking.result()
            rig.controller.restart()
            rig.controller.wait_for(network)
            assert len(rig.client.sessions()) == 3
            new = ask()
        rig.assert_delivers(last, first, new)
