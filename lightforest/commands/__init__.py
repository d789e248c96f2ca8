"""One module a command, each with `run(args) -> exit status`."""

import logging
from argparse import Namespace

from optical_model import OpticalNetwork

log = logging.getLogger("lightforest")


def load_network(args: Namespace, splitters: str | None = None) -> OpticalNetwork:
    """The network that a command's TOPOLOGY and options name, with these splitters."""
    from topology_discovery import load_topology
    from topology_discovery.selection import choose_splitters

    topology = load_topology(args.topology)
    for notice in topology.notices:
        log.warning("%s: %s", args.topology, notice)
    network = topology.network(wavelengths=getattr(args, "wavelengths", None))
    if splitters is None:
        return network
    return network.with_splitters(choose_splitters(splitters, network, args.seed))
