"""A lab and its controller, as scripts use them. Every method takes the network's node names."""

import subprocess
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from controller_app.client import Session
from mininet_scenarios.controller_group import Controllers
from mininet_scenarios.fibre_actions import FibreActions
from mininet_scenarios.lab import Lab
from mininet_scenarios.probes import Delivery, Probes, Stream, addresses_of, send_bursts
from mininet_scenarios.processes import running, wait_until
from mininet_scenarios.replay import Replay, logged, trace_for
from mininet_scenarios.requirements import LabError
from optical_model.quantities import above_zero, count, plain
from topology_discovery import Topology, Trace

_AFTERGLOW = 0.2  # seconds of packets after a block, so that an outage at its end is seen whole


class Experiment(FibreActions):
    """A running lab, which `start_lab` makes. Each node has one host.

    Parameters
    ----------
    lab, controllers, topology
        What `start_lab` has started, and what it read.

    Attributes
    ----------
    client : controller_app.client.Client
        The controller's REST client.
    network : optical_model.OpticalNetwork
        The nodes and fibres that were built.
    """

    def __init__(
        self, lab: Lab, controllers: Controllers, topology: Topology | None = None
    ) -> None:
        self.network = lab.network
        self.client = controllers.client
        self._lab = lab
        self._controllers = controllers
        self._topology = topology

    def address(self, node: str) -> str:
        """The IPv4 address of a node's host.

        Parameters
        ----------
        node
            The node's name.

        Raises
        ------
        UnknownNode
            If there is no such node.

        Examples
        --------
        >>> with start_lab("nsfnet") as lab:
        ...     lab.address("8")
        '10.0.0.8'
        """
        return str(self._lab.host(node).IP())

    def run(self, node: str, command: str | Sequence[str], timeout: float = 60) -> str:
        """Run a command on a node's host, and return what it printed.

        Parameters
        ----------
        node
            The node's name.
        command
            A string, which goes to a shell, or a list of words, which does not.
        timeout
            The seconds that it may take.

        Raises
        ------
        LabError
            If the command fails, or takes too long.
        UnknownNode
            If there is no such node.

        Examples
        --------
        >>> with start_lab("nsfnet") as lab:
        ...     lab.address("8") in lab.run("8", "ip address")
        True
        """
        with self.start(node, command) as process:
            try:
                printed: str = process.communicate(timeout=plain(timeout))[0]
            except subprocess.TimeoutExpired:
                raise LabError(f"{command!r} at {node} took more than {timeout:g} s") from None
        if process.returncode:
            cause = f"ended with status {process.returncode}: {printed.strip()}"
            raise LabError(f"{command!r} at {node} {cause}")
        return printed

    @contextmanager
    def start(self, node: str, command: str | Sequence[str]) -> Iterator["subprocess.Popen[str]"]:
        """Run a command on a node's host during a ``with`` block, and end it with the block.

        Parameters
        ----------
        node
            The node's name.
        command
            A string, which goes to a shell, or a list of words, which does not.

        Yields
        ------
        subprocess.Popen
            The process. Its ``stdout`` has what it prints, as text.

        Raises
        ------
        UnknownNode
            If there is no such node.

        Examples
        --------
        >>> with start_lab("nsfnet") as lab, lab.start("8", "echo ready; sleep 60") as process:
        ...     process.stdout.readline().strip()
        'ready'
        """
        words = ["sh", "-c", command] if isinstance(command, str) else command
        with ExitStack() as stack:
            with self._lab.at_host(node):
                process = stack.enter_context(running(words))
            yield process

    def flows(self, node: str) -> list[str]:
        """The flow table of a node's switch, as ``ovs-ofctl dump-flows`` prints its lines.

        Parameters
        ----------
        node
            The node's name.

        Raises
        ------
        UnknownNode
            If there is no such node.

        Examples
        --------
        >>> with start_lab("nsfnet") as lab:
        ...     session = lab.client.create("8", ["10"])
        ...     any("dl_vlan=1" in flow for flow in lab.flows("10"))
        True
        """
        return self._lab.flows(node)

    def count_packets(self, session: Session, packets: int = 100) -> dict[str, Delivery]:
        """Send packets into a session, and count what arrives.

        Parameters
        ----------
        session
            As the `client` returned it.
        packets
            How many to send.

        Returns
        -------
        dict[str, Delivery]
            For each member, and for any other node that got a packet.

        Raises
        ------
        InvalidInput
            If ``packets`` is not a whole number above zero.
        ApiError
            If the session has ended.

        Examples
        --------
        >>> with start_lab("nsfnet") as lab:
        ...     session = lab.client.create("8", ["10"])
        ...     lab.count_packets(session, 20)["10"].received
        20
        """
        packets = count(packets, "packets")
        (stream,) = send_bursts(self._lab, [addresses_of(session)], packets)
        return self._deliveries(stream, self.client.session(session["id"])["destinations"])

    @contextmanager
    def streaming(self, session: Session, rate: float = 200) -> Iterator[dict[str, Delivery]]:
        """Send packets into a session during a ``with`` block, and for 0.2 s more.

        Parameters
        ----------
        session
            As the `client` returned it.
        rate
            The packets to send each second.

        Yields
        ------
        dict[str, Delivery]
            It is empty until the block ends, and then has what `count_packets` would return.

        Raises
        ------
        InvalidInput
            If the rate is not above zero.
        ApiError
            If the session has ended.

        Examples
        --------
        >>> with start_lab("nsfnet") as lab:
        ...     session = lab.client.create("8", ["10"])
        ...     with lab.streaming(session) as deliveries:
        ...         lab.cut("8", "10")
        >>> deliveries["10"].received > 0
        True
        """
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

    def replay(
        self,
        trace: Trace | str | Path,
        algorithm: str | None = None,
        *,
        packets: int = 0,
        request_log: str | Path | None = None,
        **options: object,
    ) -> list[dict[str, Any]]:
        """Make a trace's requests and releases in order, without waiting for its clock.

        Parameters
        ----------
        trace
            A `~topology_discovery.Trace`, or its file. All its sessions have ended on return.
        algorithm
            By default the controller's.
        packets
            How many to send into each session once it is lit.
        request_log
            A CSV file to write the rows to as well.
        **options
            Other fields for every request, such as ``max_km``.

        Returns
        -------
        list[dict]
            A row for each request. :doc:`/traces` lists the columns.

        Raises
        ------
        InvalidInput
            If the trace cannot be read or names an unknown node, or an option is not valid.
        LabError
            If the controller fails a request for another reason than that it is blocked.

        Examples
        --------
        >>> from topology_discovery import Arrival, Trace
        >>> trace = Trace([Arrival(0, 5, "8", ("10",)), Arrival(5, 1, "8", ("9", "10"))])
        >>> with start_lab("nsfnet") as lab:
        ...     [(row["blocked"], row["received"]) for row in lab.replay(trace, packets=10)]
        [(0, 10), (0, 20)]
        """
        trace = trace_for(trace, self.network, self._topology, request_log)
        counter = None
        if packets:
            counter = partial(self.count_packets, packets=count(packets, "packets"))
        rest, options = self._controllers.channel_rest, {"algorithm": algorithm, **options}
        with Replay(self.client, self.network, rest, options, counter) as replay:
            rows = replay.rows(trace)
            return list(logged(rows, request_log, bool(packets)) if request_log else rows)

    def _deliveries(self, stream: Stream, members: list[str]) -> dict[str, Delivery]:
        seen = (name for name in self.network.nodes if name in members or stream.reached(name))
        return {name: stream.delivery(name) for name in seen}
