"""A network as a file describes it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from optical_model import Fibre, Grid, Node, OpticalNetwork, Optics, Transceivers
from topology_discovery.files.transceivers import load_transceivers


class Reading(NamedTuple):
    """How a file was understood, in words."""

    format: str = ""
    ends: str = ""  # where each link's two nodes came from
    lengths: str = ""


@dataclass(frozen=True)
class Topology:
    """A network as `load_topology` read it. `network` makes one to route on.

    Attributes
    ----------
    name
        The file's name without its suffix, or the whole TopoHub key.
    nodes, fibres
        As they were read.
    notices
        Sentences that say what was changed, guessed or dropped.
    optics, grid
        What the file states, or else the defaults.
    reading
        How the file was understood, in words: its ``format``, and where the fibres' ``ends`` and
        ``lengths`` came from.
    ids
        What the file's links call each node, in the order of ``nodes``.
    transceiver_sites
        Of a GNPy network: the nodes that each transceiver is connected to, by its uid.
    """

    name: str
    nodes: tuple[Node, ...]
    fibres: tuple[Fibre, ...]
    notices: tuple[str, ...] = ()
    optics: Optics = field(default_factory=Optics)
    reading: Reading = field(default=Reading(), compare=False)
    grid: Grid = field(default_factory=Grid)
    ids: tuple[str, ...] = field(default=(), compare=False)
    transceiver_sites: Mapping[str, list[str]] = field(default_factory=dict, compare=False)

    def network(
        self,
        splitters: Iterable[str] | None = None,
        wavelengths: int | None = None,
        *,
        fibre_pairs: bool | None = None,
        slots: int | None = None,
        transceivers: str | Path | Transceivers | None = None,
        regenerators: Mapping[Any, int] | None = None,
    ) -> OpticalNetwork:
        """A network with nothing reserved. Each argument that is given replaces what the file says.

        Parameters
        ----------
        splitters
            The names of the MC nodes. All others are MI.
        wavelengths
            The count on every fibre. It makes the grid fixed.
        fibre_pairs
            Whether each direction of a fibre has a spectrum of its own.
        slots
            The count on every fibre. It makes the grid flexible.
        transceivers
            Those of a flexible grid, as `load_transceivers` takes them.
        regenerators
            How many each site has, by its name. All other nodes have none.

        Raises
        ------
        UnknownNode
            If a splitter's or a site's name is no node's.
        InvalidInput
            If a count is out of range, both wavelengths and slots are given, or transceivers are
            unknown or are given for a fixed grid.

        Examples
        --------
        >>> network = load_topology("nsfnet").network(splitters=["8"], wavelengths=40)
        >>> network.nodes["8"].splitter, network.fibres["8-10"].wavelengths
        (True, 40)
        """
        fibres: Iterable[Fibre] = self.fibres
        if wavelengths is not None:
            fibres = [replace(fibre, wavelengths=wavelengths) for fibre in fibres]
        if transceivers is not None:
            transceivers = load_transceivers(transceivers)
        grid = self.grid.overridden(
            fibre_pairs=fibre_pairs, wavelengths=wavelengths, slots=slots, transceivers=transceivers
        )
        network = OpticalNetwork(self.nodes, fibres, self.optics, grid)
        if regenerators is not None:
            network = network.with_regenerators(regenerators)
        return network if splitters is None else network.with_splitters(splitters)

    def to_networkx(self) -> Any:
        """The nodes and fibres as a networkx graph.

        Returns
        -------
        networkx.MultiGraph
            It has the attributes that `optical_model.OpticalNetwork.to_networkx` describes.

        Examples
        --------
        >>> graph = load_topology("nsfnet").to_networkx()
        >>> graph.number_of_nodes()
        14
        """
        return self.network().to_networkx()
