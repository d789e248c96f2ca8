"""A lab and its controller, as scripts use them. Every method takes the network's node names."""

import logging
import subprocess
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from controller_app.client import Session
from mininet_scenarios.controller_group import Controllers, controllers_for
from mininet_scenarios.controller_process import wait_for_fibres
from mininet_scenarios.lab import Lab, controlled_lab
from mininet_scenarios.probes import Delivery, Probes, Stream, addresses_of, send_bursts
from mininet_scenarios.processes import running, wait_until
from mininet_scenarios.requirements import LabError
from optical_model import OpticalNetwork, Transceivers
from optical_model.figures import above_zero, count
from topology_discovery import Topology, load_topology

log = logging.getLogger("lightforest")

_AFTERGLOW = 0.2  # seconds of packets after a block, so that an outage at its end is seen whole


class Experiment:
    """What `start_lab` gives. `client` is the controller's REST client."""

    def __init__(self, lab: Lab, controllers: Controllers) -> None:
        self.network = lab.network
        self.client = controllers.client
        self._lab = lab

    def address(self, node: str) -> str:
        """The IPv4 address of a node's host."""
        return str(self._lab.host(node).IP())

    def run(self, node: str, command: str | Sequence[str], timeout: float = 60) -> str:
        """Run a command on a node's host, and return what it printed. A string goes to a shell."""
        with self.start(node, command) as process:
            try:
                printed: str = process.communicate(timeout=timeout)[0]
            except subprocess.TimeoutExpired:
                raise LabError(f"{command!r} at {node} took more than {timeout:g} s") from None
        if process.returncode:
            cause = f"ended with status {process.returncode}: {printed.strip()}"
            raise LabError(f"{command!r} at {node} {cause}")
        return printed

    @contextmanager
    def start(self, node: str, command: str | Sequence[str]) -> Iterator["subprocess.Popen[str]"]:
        """Run a command on a node's host beside the block. It is ended when the block is."""
        words = ["sh", "-c", command] if isinstance(command, str) else command
        with ExitStack() as stack:
            with self._lab.at_host(node):
                process = stack.enter_context(running(words))
            yield process

    def cut(self, a: str, b: str) -> None:
        """Cut the fibres between two nodes. Returns once the controller has dealt with it."""
        self._lab.cut(a, b)
        wait_for_fibres(self.client, a, b, up=False)

    def silence(self, a: str, b: str) -> None:
        """As `cut`, but the ports stay up, so the controller has to find out."""
        self._lab.silence(a, b)
        wait_for_fibres(self.client, a, b, up=False)

    def mend(self, a: str, b: str) -> None:
        """Undo a cut or a silence. Returns once the controller uses the fibres again."""
        self._lab.mend(a, b)
        wait_for_fibres(self.client, a, b, up=True)

    def flows(self, node: str) -> list[str]:
        """The flow table of a node's switch, as `ovs-ofctl dump-flows` prints it."""
        return self._lab.flows(node)

    def count_packets(self, session: Session, packets: int = 100) -> dict[str, Delivery]:
        """Send so many packets into a session. Says what each member got, and any other node."""
        packets = count(packets, "packets")
        (stream,) = send_bursts(self._lab, [addresses_of(session)], packets)
        return self._deliveries(stream, self.client.session(session["id"])["destinations"])

    @contextmanager
    def streaming(self, session: Session, rate: float = 200) -> Iterator[dict[str, Delivery]]:
        """Send `rate` packets a second during the block, and then fill the dict as above."""
        rate = above_zero(rate, "the rate")
        members = self.client.session(session["id"])["destinations"]
        deliveries: dict[str, Delivery] = {}
        with Probes(self._lab, rate) as probes:
            source, group, backup_group = addresses_of(session)
            stream = probes.start(source, group, backup_group=backup_group)
            wait_until(lambda: stream.sent, "the first packet")
            yield deliveries
            time.sleep(_AFTERGLOW)
        deliveries.update(self._deliveries(stream, members))

    def _deliveries(self, stream: Stream, members: list[str]) -> dict[str, Delivery]:
        seen = (name for name in self.network.nodes if name in members or stream.reached(name))
        return {name: stream.delivery(name) for name in seen}


@contextmanager
def start_lab(
    topology: str | Path | OpticalNetwork,
    splitters: Iterable[str] | None = None,
    wavelengths: int | None = None,
    *,
    settings: Mapping[str, object] | None = None,
    controllers: int = 1,
    bfd: bool = False,
    fibre_pairs: bool | None = None,
    slots: int | None = None,
    transceivers: str | Path | Transceivers | None = None,
) -> Iterator[Experiment]:
    """Build a network in Mininet, with a controller that has discovered it. It needs root.

    `settings` are the controller's, such as `{"algorithm": "hslt-plus"}`.
    """
    controllers = count(controllers, "controllers")
    if isinstance(topology, OpticalNetwork):
        nodes, fibres = tuple(topology.nodes.values()), tuple(topology.fibres.values())
        described = Topology("", nodes, fibres, optics=topology.optics, grid=topology.grid)
    else:
        described = load_topology(topology)
    for notice in described.notices:
        log.warning("%s: %s", topology, notice)
    network = described.network(
        splitters, wavelengths, fibre_pairs=fibre_pairs, slots=slots, transceivers=transceivers
    )
    words = {name: str(value) for name, value in (settings or {}).items()}
    own = controllers_for(network, controllers, settings=words)
    with controlled_lab(network, own, bfd) as (started, lab):
        yield Experiment(lab, started)
