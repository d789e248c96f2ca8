"""Any network as real Mininet hosts and Open vSwitch switches."""

from __future__ import annotations

import resource
import socket
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from controller_app.child_process import python_command
from mininet_scenarios.blueprint import Blueprint
from mininet_scenarios.controller_group import Controllers
from mininet_scenarios.controller_process import ControllerProcess
from mininet_scenarios.namespaces import entered, new_namespace
from mininet_scenarios.open_vswitch import private_open_vswitch
from mininet_scenarios.processes import run, scratch_folder, spawn, stop, wait_until
from mininet_scenarios.requirements import require_emulation
from optical_model import InvalidInput, OpticalNetwork

OPENFLOW_PORT = 6653  # where the switches look for their controller, on the lab's own loopback
_BFD_MS = 100

Address = tuple[str, int]


class Lab:
    """A context manager. Methods take the network's node names.

    The lab lives in a network namespace of its own, with its own Open vSwitch. So it cannot
    clash with anything on the machine, and the kernel clears it away however it ends.
    `controller` is a host and port outside the lab, or a list of them; None leaves `OPENFLOW_PORT`
    free for a controller that is started `inside` it. With `bfd`, switches watch their fibres.
    """

    def __init__(
        self, network: OpticalNetwork, controller: Address | list[Address] | None, bfd: bool = False
    ) -> None:
        self.network = network
        self._blueprint = Blueprint(network)
        self._controllers = [controller] if isinstance(controller, tuple) else controller or []
        self._bfd = bfd
        self._silenced: set[str] = set()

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
            if self._bfd:
                self._start_bfd()
            ports = range(OPENFLOW_PORT, OPENFLOW_PORT + max(1, len(self._controllers)))
            for port, address in zip(ports, self._controllers, strict=False):
                self._start_relay(stack, port, *address)
            self.point_switches_at(",".join(f"tcp:127.0.0.1:{port}" for port in ports))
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

    def silence(self, a: str, b: str) -> None:
        """Make the fibres between two nodes lose everything, while their ports stay up."""
        with self.inside():
            for interface in (*self.interfaces(a, b), *self.interfaces(b, a)):
                run("tc", "qdisc", "replace", "dev", interface, "root", "pfifo", "limit", "0")
                self._silenced.add(interface)

    def mend(self, a: str, b: str) -> None:
        """Undo a cut or a silence."""
        with self.inside():
            for interface in self._silenced & {*self.interfaces(a, b), *self.interfaces(b, a)}:
                run("tc", "qdisc", "del", "dev", interface, "root")
                self._silenced.remove(interface)
        self._set_fibres(a, b, "up")

    def flows(self, name: str) -> list[str]:
        """A switch's flow table, as sorted lines of `ovs-ofctl dump-flows`."""
        dump = run("ovs-ofctl", "-OOpenFlow13", "--no-stats", "dump-flows", self.bridge(name))
        return sorted(line.strip() for line in dump.splitlines())

    def point_switches_at(self, target: str, *names: str) -> None:
        """Give these switches, or all, other controllers, with commas between. Flows stay."""
        command = ["ovs-vsctl", "--timeout=120"]
        for name in names or self.network.nodes:
            handles = {
                f"@{self.bridge(name)}_{n}": each for n, each in enumerate(target.split(","))
            }
            for handle, address in handles.items():
                command += ["--", f"--id={handle}", "create", "Controller", f'target="{address}"']
                command.append("max_backoff=1000")
            command += ["--", "set", "Bridge", self.bridge(name), f"controller={','.join(handles)}"]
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

    def _start_bfd(self) -> None:
        ends = [
            f"s{n}-eth{port}"
            for a, x, b, y in self._blueprint.fibres
            for n, port in ((a, x), (b, y))
        ]
        timing = ["bfd:enable=true", f"bfd:min_tx={_BFD_MS}", f"bfd:min_rx={_BFD_MS}"]
        if ends:
            run(
                "ovs-vsctl",
                *(word for end in ends for word in ("--", "set", "Interface", end, *timing)),
            )
        wait_until(lambda: self._bfd_is_quick(len(ends)), "BFD to come up", 60)

    def _bfd_is_quick(self, ports: int) -> bool:
        """A BFD session starts at one packet a second, and speeds up once both ends agree."""
        shown = run("ovs-appctl", "bfd/show")
        return all(
            shown.count(f" {way} Interval: Approx {_BFD_MS}ms") >= ports for way in ("TX", "RX")
        )

    def _start_relay(self, stack: ExitStack, lab_port: int, host: str, port: int) -> None:
        with self.inside():
            listener = socket.create_server(("127.0.0.1", lab_port), backlog=1024)
        with listener:
            handle = listener.fileno()
            command = [*python_command(f"{__package__}.relay"), str(handle), host, str(port)]
            self.relay = spawn(command, self.folder / "relay.log", pass_fds=[handle])
        stack.callback(stop, self.relay)


@contextmanager
def controlled_lab(
    network: OpticalNetwork, controller: Controllers | None = None, bfd: bool = False
) -> Iterator[tuple[Controllers, Lab]]:
    """A lab and a controller of its own that has discovered it."""
    require_emulation()
    with (
        controller or ControllerProcess(network=network) as running,
        Lab(network, running.addresses, bfd) as lab,
    ):
        running.wait_for(network)
        yield running, lab
