"""One module a command, each with `run(args) -> exit status`."""

import logging
from argparse import Namespace
from typing import TYPE_CHECKING

from optical_model import Limits, OpticalNetwork

if TYPE_CHECKING:
    from topology_discovery import Topology

log = logging.getLogger("lightforest")

_LINE_SETTINGS = ("span_km", "loss_db_per_km", "noise_figure_db", "launch_dbm")


def read_topology(args: Namespace) -> "Topology":
    from topology_discovery import load_topology
    from topology_discovery.files.grid import NEEDS_SLOTS

    options = (getattr(args, name, None) for name in ("equipment", "read_as"))
    topology = load_topology(args.topology, *options)
    for notice in topology.notices:
        if notice != NEEDS_SLOTS or not getattr(args, "slots", None):
            log.warning("%s: %s", args.topology, notice)
    return topology


def load_network(
    args: Namespace, splitters: str | None = None, topology: "Topology | None" = None
) -> OpticalNetwork:
    """The network that a command's TOPOLOGY and options name, with these splitters."""
    from topology_discovery.selection import choose_regenerators, choose_splitters

    topology = topology or read_topology(args)
    network = topology.network(
        wavelengths=getattr(args, "wavelengths", None),
        fibre_pairs=getattr(args, "fibre_pairs", None),
        slots=getattr(args, "slots", None),
        transceivers=getattr(args, "transceivers", None),
    )
    line = {name: getattr(args, name, None) for name in _LINE_SETTINGS}
    network = network.with_optics(**{key: each for key, each in line.items() if each is not None})
    if (pools := getattr(args, "regenerators", None)) is not None:
        network = network.with_regenerators(choose_regenerators(pools, network))
    if splitters is None:
        return network
    return network.with_splitters(choose_splitters(splitters, network, args.seed))


def limits_of(args: Namespace) -> Limits:
    return Limits.among(vars(args))


def flags_given(args: Namespace, *names: str) -> str:
    return " and ".join(f"--{name.replace('_', '-')}" for name in names if getattr(args, name))


def warn_of_unstated_quality(network: OpticalNetwork) -> None:
    """For switches that will meet a controller which the command does not start."""
    from mininet_scenarios.blueprint import inventory_of

    if inventory_of(network):
        log.warning(
            "switches cannot state the grid, signal quality or shared risks; give the controller "
            "the output of `lightforest topology show --json` as its inventory"
        )
