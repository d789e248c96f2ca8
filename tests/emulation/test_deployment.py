"""The controller on networks and transports that the lab does not set up."""

import re
import subprocess
import sys
import time
from contextlib import contextmanager
from types import SimpleNamespace
from urllib.request import ProxyHandler, build_opener

import networkx as nx
import pytest

from mininet_scenarios.controller_process import ControllerProcess
from mininet_scenarios.lab import OPENFLOW_PORT, Lab, controlled_lab
from mininet_scenarios.namespaces import entered, new_namespace
from mininet_scenarios.open_vswitch import private_open_vswitch
from mininet_scenarios.processes import free_port, run, scratch_folder, wait_until
from optical_model import OpticalNetwork, route
from tests.support.machine import BIN, descendants, lightforest
from tests.support.rig import Rig, controller_on, rig_for
from topology_discovery import load_topology

pytestmark = pytest.mark.emulation


@contextmanager
def stock_mininet(*arguments, custom=()):
    """Debian's own `mn`, in a namespace. Yields a stock ryu-manager and the hosts' pids."""
    with scratch_folder() as folder, new_namespace() as namespace, entered(namespace):
        run("ip", "link", "set", "lo", "up")
        # On an error mn would clean up the whole machine, as `mn -c` does.
        (folder / "tame.py").write_text(
            "from mininet.net import Mininet\ndef cleanup(): pass\nMininet.inited = True\n"
            # Its telnet to the controller now and then chokes on the binary greeting.
            "from mininet.node import RemoteController\n"
            "RemoteController.isListening = lambda *_: True\n"
        )
        controller = controller_on("ryu")
        controller.openflow_port = OPENFLOW_PORT
        with private_open_vswitch(folder) as datapath, controller:
            command = ["/usr/bin/mn", "--custom", ",".join(map(str, [folder / "tame.py", *custom]))]
            command += ["--controller", "remote", "--switch", f"ovs,datapath={datapath}"]
            pipes = {
                "stdin": subprocess.PIPE,
                "stdout": subprocess.PIPE,
                "stderr": subprocess.STDOUT,
            }
            with subprocess.Popen([*command, *arguments], text=True, **pipes) as mininet:
                mininet.stdin.write("dump\n")
                mininet.stdin.flush()
                pids = {}
                for line in mininet.stdout:
                    if host := re.search(r"Host h(\w+): .* pid=(\d+)", line):
                        pids[host[1]] = host[2]
                    elif pids:
                        break
                try:
                    yield controller, pids
                finally:
                    mininet.communicate("exit\n", timeout=60)


def rig_on_hosts(controller, pids, prefix=""):
    """Just enough of a lab for the probes."""
    lab = SimpleNamespace(
        network=SimpleNamespace(nodes=[prefix + number for number in pids]),
        at_host=lambda name: entered(f"/proc/{pids[name.removeprefix(prefix)]}/ns/net"),
        host=lambda name: SimpleNamespace(defaultIntf=lambda: f"h{name.removeprefix(prefix)}-eth0"),
    )
    return Rig(controller, lab)


def test_a_stock_torus_that_the_controller_has_never_seen():
    with stock_mininet("--topo", "torus,3,3") as (controller, pids):
        rig = rig_on_hosts(controller, pids, prefix="s")
        controller.wait_for(SimpleNamespace(nodes=range(9), fibres=range(18)))
        with rig.lab.at_host("s1x1"):
            run("ip", "route", "add", "224.0.0.0/4", "dev", "h1x1-eth0")
        rig.assert_delivers(rig.client.create("s1x1", ["s2x2", "s3x3", "s1x3"]))
        with build_opener(ProxyHandler({})).open(f"{rig.client.url}/stats/switches") as ofctl_rest:
            assert ofctl_rest.read().count(b",") == 8


def test_an_exported_topology_in_stock_mininet(write, nsfnet):
    exported = write(
        lightforest("topology", "export", "nsfnet", "--splitters", "8").stdout, "net.py"
    )
    with stock_mininet("--topo", "lightforest", custom=[exported]) as (controller, pids):
        rig = rig_on_hosts(controller, pids)
        controller.wait_for(nsfnet)
        assert rig.node("8")["splitter"]
        rig.assert_delivers(rig.client.create("8", ["9", "10", "11"]))


def test_odd_names_parallel_fibres_and_lengths_reach_the_controller(write):
    a, b, c = 'São "P" Paulo', "St. John's $HOME `id`/é", "Princeton, NJ"
    graph = nx.MultiGraph(
        [(a, b, {"km": 7}), (a, b, {"km": 9}), (b, c, {"km": 5, "wavelengths": 2})]
    )
    inventory = write('name;splitter\n"Princeton, NJ";yes\n')
    with rig_for(OpticalNetwork.from_graph(graph), inventory=str(inventory)) as rig:
        links = rig.client.network()["links"]
        assert sorted((link["km"], link["wavelengths"]) for link in links) == [
            (5, 2),
            (7, 20),
            (9, 20),
        ]
        assert rig.node(c)["splitter"]
        session = rig.client.join(rig.client.create(a, [c])["id"], b)
        rig.assert_delivers(session)


@pytest.mark.parametrize("framework", ["ryu", "os-ken"])
def test_openflow_over_tls(tmp_path, framework):
    for side in ("controller", "switch"):
        files = ["-keyout", f"{tmp_path}/{side}.key", "-out", f"{tmp_path}/{side}.pem"]
        run(
            "openssl",
            "req",
            "-x509",
            "-newkey",
            "rsa:2048",
            "-nodes",
            "-subj",
            f"/CN={side}",
            *files,
        )
    port = free_port()
    command = [sys.executable, "-m", "lightforest", "controller", f"--ofp-ssl-listen-port={port}"]
    command += [f"--ctl-privkey={tmp_path}/controller.key", f"--ctl-cert={tmp_path}/controller.pem"]
    command += [f"--ca-certs={tmp_path}/switch.pem"]
    network = OpticalNetwork.from_graph(nx.cycle_graph(3))
    with (
        ControllerProcess({"framework": framework}, command=command) as controller,
        Lab(network, ("127.0.0.1", port)) as lab,
    ):
        files = [tmp_path / name for name in ("switch.key", "switch.pem", "controller.pem")]
        run("ovs-vsctl", "set-ssl", *map(str, files))
        lab.point_switches_at(f"ssl:127.0.0.1:{OPENFLOW_PORT}")
        controller.wait_for(network)
        Rig(controller, lab).assert_delivers(controller.client.create("0", ["1", "2"]))


def test_rest_and_restoration_go_on_while_the_solver_works():
    graph = nx.grid_2d_graph(7, 7)
    network = OpticalNetwork.from_graph(nx.convert_node_labels_to_integers(graph))
    with rig_for(network, exact_time_limit="100") as rig:
        session = rig.client.create("0", ["1"])
        hard = ",".join(map(str, range(1, 49, 2)))
        command = [BIN / "lightforest", "session", "create", "--url", rig.client.url]
        command += ["--source", "24", "--to", hard, "--algorithm", "exact", "--max-hops", "9"]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as solving:
            wait_until(lambda: descendants(rig.controller.process.pid), "the solver to start")
            rig.lab.cut("0", "1")
            wait_until(lambda: ("0", "1") not in rig.arcs(session), "the repair")
            still_solving = solving.poll() is None
            solving.kill()
        assert still_solving
        rig.assert_delivers(session)


def test_the_lab_hands_stated_signal_quality_to_its_controller(write):
    links = "links:\n- {a: x, b: y, gsnr_db: 13, gsnr_back_db: 25}\n- {a: x, b: y, gsnr_db: 20}\n"
    network = load_topology(write(f"optics: {{modes: {{slow: 15}}}}\n{links}")).network()
    with controlled_lab(network) as (controller, lab):
        for source, name in ("xy", "yx"):
            session = controller.client.create(source, [name], mode="slow")
            offline = route(network, source, [name], mode="slow")
            assert session["forest"]["reach"] == offline.to_dict()["reach"]
            Rig(controller, lab).assert_delivers(session)


def test_a_hundred_moves_lose_and_double_no_packet_at_a_thousand_a_second():
    """The two ways round a ring take turns at being the shorter."""
    network = OpticalNetwork.from_graph(nx.Graph(["sa", "ax", "sb", "bx", "xy"]))
    with rig_for(network, channel_rest="0.2") as rig:
        for name in network.nodes:
            rig.client.change_node(name, lon=0, lat=0)
        session = rig.client.create("s", ["x", "y"], metric="km")
        with rig.undisturbed(session, "x", "y", rate=1000) as stream:
            for far, near in ["ab", "ba"] * 50:
                rig.client.change_node(far, lon=1)
                rig.client.change_node(near, lon=0)
                assert rig.client.regroom(session["id"])["moved"]
        assert stream.sent > 10_000
        assert stream.arrivals.keys() == {"x", "y"}


def test_a_controller_killed_in_the_middle_of_moves_loses_no_packet():
    network = OpticalNetwork.from_graph(nx.Graph(["sa", "ax", "sb", "bx"]))
    with rig_for(network) as rig:
        for name in network.nodes:
            rig.client.change_node(name, lon=0, lat=0)
        session = rig.client.create("s", ["x"], metric="km", regroom=True)
        with rig.undisturbed(session, "x"):
            for (far, near), delay in zip(["ab", "ba"], (0.15, 0.45), strict=True):
                rig.client.change_node(near, lon=0)
                rig.client.change_node(far, lon=1)
                time.sleep(delay)  # while the new forest settles, and while the old one drains
                rig.controller.kill()
                rig.controller.start()
                wait_until(lambda: rig.arcs(session) == {("s", near), (near, "x")}, "the move")  # noqa: B023
                wait_until(
                    lambda: sum(len(f["used"]) for f in rig.client.network()["links"]) == 2,
                    "one forest",
                )


def test_long_searches_hold_up_no_other_and_make_way_once_their_clients_have_gone():
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(7, 7))
    with rig_for(OpticalNetwork.from_graph(graph), exact_time_limit="1000") as rig:
        hard = ",".join(map(str, range(1, 49, 2)))
        command = [BIN / "lightforest", "session", "create", "--url", rig.client.url]
        command += ["--source", "24", "--to", hard, "--algorithm", "exact", "--max-hops", "9"]
        for count in (1, 2, 3, 4):  # as many as one algorithm may have processes
            with subprocess.Popen(command, stdout=subprocess.DEVNULL) as solving:
                pid = rig.controller.process.pid
                wait_until(lambda n=count, pid=pid: len(descendants(pid)) >= n, "its solver", 60)
                solving.kill()
        other = rig.client.create("0", ["1"], algorithm="exact")
        assert rig.client.sessions() == [other]
