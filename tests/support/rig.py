"""A real controller and lab, with what the emulation tests ask of them."""

import time
from contextlib import contextmanager

from mininet_scenarios.controller_process import ControllerProcess
from mininet_scenarios.lab import OPENFLOW_PORT, controlled_lab
from mininet_scenarios.probes import Probes, send_bursts
from mininet_scenarios.processes import run, wait_until
from tests.support.machine import BIN

PACKETS = 40


def controller_on(framework, network=None, **settings):
    """Stock ryu-manager beside another app, or `lightforest controller` on os-ken."""
    if framework == "ryu":
        command = [
            BIN / "ryu-manager",
            "--observe-links",
            "controller_app.app",
            "ryu.app.ofctl_rest",
        ]
    else:
        command = [BIN / "lightforest", "controller"]
    return ControllerProcess(
        {"framework": framework, **settings}, network=network, command=map(str, command)
    )


class Rig:
    def __init__(self, controller, lab):
        self.controller, self.client, self.lab = controller, controller.client, lab

    def tables(self):
        return {name: self.lab.flows(name) for name in self.lab.network.nodes}

    def ofctl(self, command, name, *arguments):
        return run("ovs-ofctl", "-OOpenFlow13", command, self.lab.bridge(name), *arguments)

    def node(self, name):
        return next(node for node in self.client.network()["nodes"] if node["name"] == name)

    def is_up(self, a, b):
        return all(f["up"] for f in self.client.network()["links"] if {f["a"], f["b"]} == {a, b})

    def arcs(self, session):
        trees = self.client.session(session["id"])["forest"]["trees"]
        return {(link["from"], link["to"]) for tree in trees for link in tree["links"]}

    def unplug(self, name):
        """Break a switch's control channel, by aiming it at a closed port in the lab."""
        self.lab.point_switches_at("tcp:127.0.0.1:9", name)
        wait_until(lambda: not self.node(name)["connected"], "the channel to drop")

    def replug(self, name):
        self.lab.point_switches_at(f"tcp:127.0.0.1:{OPENFLOW_PORT}", name)
        wait_until(lambda: self.node(name)["connected"], "the channel to return")

    def await_datapath(self):
        """Open vSwitch confirms a flow-mod just before its datapath cache follows."""
        run("ovs-appctl", "revalidator/wait")

    def assert_delivers(self, *sessions, dark=()):
        """Each member gets each packet once, and no other host gets any."""
        self.await_datapath()
        streams = send_bursts(self.lab, [(s["source"], s["group"]) for s in sessions], PACKETS)
        for session, stream in zip(sessions, streams, strict=True):
            members = set(self.client.session(session["id"])["destinations"]) - set(dark)
            got = {host: sorted(numbers) for host, numbers in stream.arrivals.items()}
            assert got == {name: list(range(PACKETS)) for name in members}

    @contextmanager
    def undisturbed(self, session, *bystanders, rate=500):
        """Traffic runs throughout the block, and the bystanders get all of it, once."""
        self.await_datapath()
        with Probes(self.lab, rate=rate) as probes:
            stream = probes.start(session["source"], session["group"])
            time.sleep(0.1)
            yield stream
            time.sleep(0.1)
        assert stream.sent > 20
        for name in bystanders:
            assert (stream.delivery(name).lost, stream.delivery(name).duplicated) == (0, 0), name


@contextmanager
def rig_for(network, framework="ryu", **settings):
    with controlled_lab(network, controller_on(framework, network, **settings)) as (
        controller,
        lab,
    ):
        yield Rig(controller, lab)
        assert "Traceback" not in controller.log.read_text()
