"""From a topology and settings to a running experiment."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from mininet_scenarios.controller_group import controllers_for
from mininet_scenarios.controller_process import with_plugins
from mininet_scenarios.experiment import Experiment
from mininet_scenarios.lab import controlled_lab
from optical_model import OpticalNetwork, Transceivers, load_plugins
from optical_model.plugins import as_list
from optical_model.quantities import count
from topology_discovery import Topology, load_topology

log = logging.getLogger("lightforest")


@contextmanager
def start_lab(
    topology: str | Path | OpticalNetwork,
    splitters: Iterable[str] | None = None,
    wavelengths: int | None = None,
    *,
    settings: Mapping[str, object] | None = None,
    plugins: Iterable[str | Path] = (),
    controllers: int = 1,
    bfd: bool = False,
    fibre_pairs: bool | None = None,
    slots: int | None = None,
    transceivers: str | Path | Transceivers | None = None,
    regenerators: Mapping[str, int] | None = None,
) -> Iterator[Experiment]:
    """Build a network in Mininet, with a controller that has discovered it. It needs root.

    Both are removed when the ``with`` block ends. A process can have one lab open at a time.

    Parameters
    ----------
    topology
        A network, or a name or file as `topology_discovery.load_topology` takes it.
    splitters, wavelengths, fibre_pairs, slots, transceivers, regenerators
        They replace what the topology says, as in `topology_discovery.Topology.network`.
    settings
        The controller's settings, such as ``{"algorithm": "hslt-plus"}``.
    plugins
        Python files that add algorithms. Both the controller and this process load them, as
        `optical_model.load_plugins` does.
    controllers
        With more than one, a leader and its standbys run on a private etcd.
    bfd
        Whether the switches find silent cuts themselves, by BFD.

    Yields
    ------
    Experiment
        The running lab.

    Raises
    ------
    LabError
        If this machine cannot run the lab, or the controller does not start.
    InvalidInput
        If the topology or a plug-in cannot be read, or an argument is not valid.

    Examples
    --------
    >>> with start_lab("nsfnet", splitters=["8"]) as lab:
    ...     lab.client.create("8", ["9", "10", "11"])["state"]
    'active'
    """
    controllers = count(controllers, "controllers")
    if files := as_list(plugins):
        load_plugins(files)
    if isinstance(topology, OpticalNetwork):
        nodes, fibres = tuple(topology.nodes.values()), tuple(topology.fibres.values())
        described = Topology("", nodes, fibres, optics=topology.optics, grid=topology.grid)
    else:
        described = load_topology(topology)
    for notice in described.notices:
        log.warning("%s: %s", topology, notice)
    network = described.network(
        splitters,
        wavelengths,
        fibre_pairs=fibre_pairs,
        slots=slots,
        transceivers=transceivers,
        regenerators=regenerators,
    )
    words = {name: str(value) for name, value in (settings or {}).items()}
    own = controllers_for(network, controllers, settings=with_plugins(words, files))
    with controlled_lab(network, own, bfd) as (started, lab):
        yield Experiment(lab, started, described)
