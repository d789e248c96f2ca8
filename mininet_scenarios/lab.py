"""Any network as real Mininet hosts and Open vSwitch switches."""

from __future__ import annotations

import resource
import socket
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from mininet_scenarios.blueprint import Blueprint
from mininet_scenarios.controller_process import ControllerProcess
from mininet_scenarios.namespaces import entered, new_namespace
from mininet_scenarios.open_vswitch import private_open_vswitch
from mininet_scenarios.processes import run, scratch_folder, spawn, stop
from mininet_scenarios.requirements import require_emulation
from optical_model import InvalidInput, OpticalNetwork

OPENFLOW_PORT = 6653  # where the switches look for their controller, on the lab's own loopback


class Lab:
    """A context manager. Methods take the network's node names.

    The lab lives in a network namespace of its own, with its own Open vSwitch. So it cannot
    clash with anything on the machine, and the kernel clears it away however it ends.
    `controller` is a host and port outside the lab; None leaves `OPENFLOW_PORT` free for a
    controller that is started `inside` it.
    """

    def __init__(self, network: OpticalNetwork, controller: tuple[str, int] | None) -> None:
        self.network = network
        self._blueprint = Blueprint(network)
        self._controller = controller

    def __enter__(self) -> Lab:
        require_emulation()
        _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 16384), most_files))
        with ExitStack() as stack:
            self.folder = stack.enter_context(scratch_folder())
            self._namespace = stack.enter_context(new_namespace())
            with self.inside():
                self.datapath = stack.enter_context(private_open_vswitch(self.folder))
                run("ip", "link", "set", "lo", "up")
                with suppress(OSError):  # idle links then stay quiet
                    Path("/proc/sys/net/ipv6/conf/default/disable_ipv6").write_text("1")
                self._build(stack)
            if self._controller:
                self._start_relay(stack, *self._controller)
            self.point_switches_at(f"tcp:127.0.0.1:{OPENFLOW_PORT}")
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def inside(self) -> AbstractContextManager[None]:
        """Run the block where the switches are."""
        return entered(self._namespace)

    def at_host(self, name: str) -> AbstractContextManager[None]:
        """Run the block on a node's host: sockets opened in it stay there."""
        return entered(f"/proc/{self.host(name).pid}/ns/net")

    def host(self, name: str) -> Any:
        return self.mininet[f"h{self._number(name)}"]

    def bridge(self, name: str) -> str:
        return f"s{self._number(name)}"

    def interfaces(self, a: str, b: str) -> list[str]:
        """The interfaces at `a` of the fibres between two nodes."""
        pair = self._number(a), self._number(b)
        found = [
            f"s{near}-eth{port}"
            for one, port_one, other, port_other in self._blueprint.fibres
            for near, port, far in ((one, port_one, other), (other, port_other, one))
            if (near, far) == pair
        ]
        if not found:
            raise InvalidInput(f"there is no fibre between {a} and {b}")
        return found

    def cut(self, a: str, b: str) -> None:
        """Cut every fibre between two nodes. Both switches see their ports go down."""
        self._set_fibres(a, b, "down")

    def mend(self, a: str, b: str) -> None:
        self._set_fibres(a, b, "up")

    def flows(self, name: str) -> list[str]:
        """A switch's flow table, as sorted lines of `ovs-ofctl dump-flows`."""
        dump = run("ovs-ofctl", "-OOpenFlow13", "--no-stats", "dump-flows", self.bridge(name))
        return sorted(line.strip() for line in dump.splitlines())

    def point_switches_at(self, target: str, *names: str) -> None:
        """Change the controller address of these switches, or of all. Their flows stay."""
        command = ["ovs-vsctl", "--timeout=120"]
        for name in names or self.network.nodes:
            handle = f"@{self.bridge(name)}"
            command += ["--", f"--id={handle}", "create", "Controller", f'target="{target}"']
            command += ["max_backoff=1000", "--", "set", "Bridge", self.bridge(name)]
            command.append(f"controller={handle}")
        run(*command)

    def _number(self, name: str) -> int:
        self.network.require(name)
        return self._blueprint.numbers[name]

    def _set_fibres(self, a: str, b: str, state: str) -> None:
        # One end is enough, as the other loses carrier; it must be the same end for a mend.
        with self.inside():
            for interface in self.interfaces(*sorted((a, b), key=self._number)):
                run("ip", "link", "set", interface, state)

    def _build(self, stack: ExitStack) -> None:
        # Imported here because Mininet loads only on Linux.
        from mininet.net import Mininet

        from mininet_scenarios.custom import MulticastHost, OpticalSwitch, OpticalTopo

        Mininet.inited = True  # or it would change the whole machine's kernel settings
        self.mininet = Mininet(
            OpticalTopo(self._blueprint.descriptions, self._blueprint.fibres),
            switch=partial(
                OpticalSwitch, datapath=self.datapath, protocols="OpenFlow13", batch=True
            ),
            host=MulticastHost,
            controller=None,
            autoSetMacs=True,
            build=False,
        )
        stack.callback(self._end_nodes)
        self.mininet.build()
        self.mininet.start()

    def _end_nodes(self) -> None:
        # Links and bridges go with the namespace, far sooner than Mininet could delete them.
        self.mininet.stopXterms()
        for node in self.mininet.values():
            node.terminate()
            node.stdin.close()

    def _start_relay(self, stack: ExitStack, host: str, port: int) -> None:
        with self.inside():
            listener = socket.create_server(("127.0.0.1", OPENFLOW_PORT), backlog=1024)
        with listener:
            handle = listener.fileno()
            command = [sys.executable, "-m", f"{__package__}.relay", str(handle), host, str(port)]
            self.relay = spawn(command, self.folder / "relay.log", pass_fds=[handle])
        stack.callback(stop, self.relay)


@contextmanager
def controlled_lab(
    network: OpticalNetwork, controller: ControllerProcess | None = None
) -> Iterator[tuple[ControllerProcess, Lab]]:
    """A lab and a controller of its own that has discovered it."""
    require_emulation()
    with (
        controller or ControllerProcess(network=network) as running,
        Lab(network, ("127.0.0.1", running.openflow_port)) as lab,
    ):
        running.wait_for(network)
        yield running, lab
