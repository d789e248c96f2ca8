"""A real controller, and networks built with Mininet's own calls rather than by the lab.

Hosts go by their Mininet names, so a switch can have any number of them.
"""

import json
import shlex
import socket
import threading
import time
from contextlib import contextmanager, suppress
from functools import partial
from http.client import HTTPException
from pathlib import Path
from types import SimpleNamespace

from mininet.link import Link
from mininet.net import Mininet
from mininet.node import OVSBridge, OVSSwitch, RemoteController
from mininet.topo import LinearTopo

from mininet_scenarios.controller_process import ControllerProcess
from mininet_scenarios.lab import OPENFLOW_PORT
from mininet_scenarios.namespaces import entered, new_namespace
from mininet_scenarios.open_vswitch import private_open_vswitch
from mininet_scenarios.probes import send_bursts
from mininet_scenarios.processes import run, scratch_folder
from tests.support.machine import BIN

PACKETS = 20
PATIENCE = 15  # seconds


def eventually(read, expected, timeout=PATIENCE):
    """Wait for `read()` to give what is expected, and otherwise say what it gave."""
    deadline = time.monotonic() + timeout
    while (found := read()) != expected:
        assert time.monotonic() < deadline, f"after {timeout} s: {found}, not {expected}"
        time.sleep(0.05)


def throughout(seconds, read, expected):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        assert (found := read()) == expected, f"{found}, not {expected}"
        time.sleep(0.05)


class RingTopo(LinearTopo):
    """Switch sn has host hn on port 1."""

    def build(self, k):
        super().build(k)
        self.addLink(f"s{k}", "s1")


class Remote(RemoteController):
    def checkListening(self):
        """Mininet would connect with telnet, and now and then choke on the binary greeting."""


class DescribedSwitch(OVSSwitch):
    """Adds `capabilities`, such as "wavelengths=1", to the name in its description."""

    def bridgeOpts(self):
        description = json.dumps(f"name={self.name} {self.params['capabilities']}")
        return f"{super().bridgeOpts()} other-config:dp-desc={shlex.quote(description)}"


class StockRig:
    """Also just enough of a lab for the probes."""

    def __init__(self, controller, datapath, folder):
        self.controller, self.client, self.folder = controller, controller.client, folder
        self._datapath = datapath

    @contextmanager
    def running(self, topo, *, capabilities=None, link=Link, discovered=True):
        """Start a network, as `mn --controller remote` would, and stop it afterwards."""
        Mininet.inited = True  # or it would change the whole machine's kernel settings
        for name in topo.switches():
            topo.nodeInfo(name).update(datapath=self._datapath, capabilities=capabilities)
        self.net = Mininet(
            topo,
            switch=partial(DescribedSwitch if capabilities else OVSSwitch, batch=True),
            controller=partial(Remote, ip="127.0.0.1", port=OPENFLOW_PORT),
            link=link,
            build=False,
        )
        try:
            self.net.build()
            self.network = SimpleNamespace(nodes=topo.hosts())
            for host in self.net.hosts:
                host.cmd(f"ip route add 224.0.0.0/4 dev {host.defaultIntf()}")
            self.net.start()
            if discovered:
                eventually(self.map, self.true_map(), timeout=30)
            yield self
        finally:
            self.net.stop()

    def host(self, name):
        return self.net[name]

    def at_host(self, name):
        return entered(f"/proc/{self.net[name].pid}/ns/net")

    def interface(self, switch, towards):
        return self.net[switch].connectionsTo(self.net[towards])[0][0]

    def port(self, switch, towards):
        return self.net[switch].ports[self.interface(switch, towards)]

    def true_map(self):
        """What `map` should give, from Mininet's own records."""
        names = {each.name for each in self.net.switches if not isinstance(each, OVSBridge)}
        pairs = (sorted((link.intf1.node.name, link.intf2.node.name)) for link in self.net.links)
        fibres = sorted((*pair, True) for pair in pairs if names.issuperset(pair))
        return dict.fromkeys(names, True), fibres

    def map(self):
        """Whether each switch is connected, and each fibre's ends and whether it is up."""
        seen = self.client.network()
        fibres = sorted((*sorted((link["a"], link["b"])), link["up"]) for link in seen["links"])
        return {node["name"]: node["connected"] for node in seen["nodes"]}, fibres

    def node(self, name):
        return next(node for node in self.client.network()["nodes"] if node["name"] == name)

    def now(self, session):
        return self.client.session(session["id"])

    def state(self, session):
        return self.now(session)["state"]

    def arcs(self, session):
        trees = self.now(session)["forest"]["trees"]
        return {(link["from"], link["to"]) for tree in trees for link in tree["links"]}

    def ofctl(self, command, switch, *arguments):
        return run("ovs-ofctl", "-OOpenFlow13", command, switch, *arguments)

    def flows(self, switch):
        return sorted(self.ofctl("dump-flows", switch, "--no-stats").splitlines())

    def point(self, switch, port=OPENFLOW_PORT):
        """Aim a switch's control channel at a port on the namespace's loopback. Its flows stay."""
        create = ["create", "Controller", f'target="tcp:127.0.0.1:{port}"', "max_backoff=1000"]
        run("ovs-vsctl", "--", "--id=@c", *create, "--", "set", "Bridge", switch, "controller=@c")

    def record_events(self):
        """A list that grows with every event from now on, until the controller stops."""
        events, stream = [], self.client.events()

        def record():
            with suppress(OSError, HTTPException):
                for event in stream:
                    events.append(event)

        threading.Thread(target=record, daemon=True).start()
        return events

    def configure(self, host, **settings):
        """Set a host's `net.ipv4.conf.all` settings."""
        with self.at_host(host):
            for name, value in settings.items():
                Path("/proc/sys/net/ipv4/conf/all", name).write_text(str(value))

    def listen(self, host, *sessions):
        """An ordinary socket that is in the sessions' groups until it is closed."""
        with self.at_host(host):
            listener = socket.socket(type=socket.SOCK_DGRAM)
        for session in sessions:
            request = socket.inet_aton(session["group"]) + socket.inet_aton(self.net[host].IP())
            listener.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, request)
        return listener

    def send(self, sender, session):
        """Send a burst. Gives the numbers of the packets that each host got, if it got any."""
        run("ovs-appctl", "revalidator/purge")  # the datapath's cache lags behind the flows
        (stream,) = send_bursts(self, [(sender, session["group"])], PACKETS)
        return {host: sorted(numbers) for host, numbers in stream.arrivals.items()}

    def assert_delivers(self, sender, session, hosts, within=0):
        """These hosts get each packet once, and no other host gets any."""

        def outcome():
            whole = list(range(PACKETS))
            got = self.send(sender, session).items()
            return {host: "all" if numbers == whole else numbers for host, numbers in got}

        eventually(outcome, dict.fromkeys(hosts, "all"), within)


@contextmanager
def stock_controller(*apps, **settings):
    """Stock ryu-manager and a private Open vSwitch. The block runs in their namespace."""
    command = [str(BIN / "ryu-manager"), "controller_app.app", *apps]
    settings = {"framework": "ryu"} | {key: str(value) for key, value in settings.items()}
    with scratch_folder() as folder, new_namespace() as namespace, entered(namespace):
        run("ip", "link", "set", "lo", "up")
        controller = ControllerProcess(settings, openflow_port=OPENFLOW_PORT, command=command)
        with private_open_vswitch(folder) as datapath, controller:
            yield StockRig(controller, datapath, folder)
            assert "Traceback" not in controller.log.read_text()


@contextmanager
def stock_rig(topo, *, capabilities=None, link=Link, **settings):
    """One network, and a controller of its own that has discovered it."""
    with (
        stock_controller(**settings) as rig,
        rig.running(topo, capabilities=capabilities, link=link),
    ):
        yield rig
