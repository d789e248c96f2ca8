"""A network as a file describes it."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from optical_model import Fibre, Grid, Node, OpticalNetwork, Optics, Transceivers
from topology_discovery.files.transceivers import load_transceivers


class Reading(NamedTuple):
    """How a file was understood, in words."""

    format: str = ""
    ends: str = ""  # where each link's two nodes came from
    lengths: str = ""


@dataclass(frozen=True)
class Topology:
    """Nodes and fibres as they were read. `notices` tells what was changed, guessed or dropped."""

    name: str
    nodes: tuple[Node, ...]
    fibres: tuple[Fibre, ...]
    notices: tuple[str, ...] = ()
    optics: Optics = field(default_factory=Optics)
    reading: Reading = field(default=Reading(), compare=False)
    grid: Grid = field(default_factory=Grid)
    ids: tuple[str, ...] = field(default=(), compare=False)  # what the file's links call each node

    def network(
        self,
        splitters: Iterable[str] | None = None,
        wavelengths: int | None = None,
        *,
        fibre_pairs: bool | None = None,
        slots: int | None = None,
        transceivers: str | Path | Transceivers | None = None,
    ) -> OpticalNetwork:
        """An empty network. What is given replaces what the file says."""
        fibres: Iterable[Fibre] = self.fibres
        if wavelengths is not None:
            fibres = [replace(fibre, wavelengths=wavelengths) for fibre in fibres]
        if transceivers is not None:
            transceivers = load_transceivers(transceivers)
        grid = self.grid.overridden(
            fibre_pairs=fibre_pairs, wavelengths=wavelengths, slots=slots, transceivers=transceivers
        )
        network = OpticalNetwork(self.nodes, fibres, self.optics, grid)
        return network if splitters is None else network.with_splitters(splitters)
