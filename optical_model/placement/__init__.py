"""`place_regenerators`: the fewest sites that let every node reach every other."""

import time
from dataclasses import dataclass

from optical_model.demand import Demand, Limits
from optical_model.errors import InvalidInput
from optical_model.network import OpticalNetwork
from optical_model.placement.hitting_set import fewest
from optical_model.placement.reachability import Reachability
from optical_model.quantities import above_zero
from optical_model.regenerated_paths import every_channel
from optical_model.request import Request
from optical_model.search.budget import within
from optical_model.spectrum.masks import mask_of, members

DEFAULT_SECONDS = 50.0


@dataclass(frozen=True)
class Placement:
    """What `place_regenerators` found.

    Attributes
    ----------
    sites
        The nodes that get regenerators.
    lower_bound
        No fewer sites could serve the same pairs.
    uncrossable
        The ids of the fibres that light cannot cross in one direction or both, even from a
        regenerator at their end.
    unserved
        The pairs of a source and a destination that no sites could serve.
    interrupted
        Whether Ctrl-C ended the search.
    """

    sites: tuple[str, ...]
    lower_bound: int
    uncrossable: tuple[str, ...]
    unserved: tuple[tuple[str, str], ...]
    interrupted: bool = False

    @property
    def proven(self) -> bool:
        """Whether the sites are as few as the lower bound."""
        return len(self.sites) == self.lower_bound


def place_regenerators(
    network: OpticalNetwork, limits: Limits | None = None, *, time_limit: float = DEFAULT_SECONDS
) -> Placement:
    """The fewest sites with which a lightpath can join any two nodes, where the fibres allow that.

    It takes no account of traffic, or of the sites that the network has already. With OR-Tools it
    searches until it has a proof or its time is up. Without, it ends after a short search. Once
    it has a first answer, Ctrl-C ends the search too, and the best sites so far are returned.

    Parameters
    ----------
    network
        Its cut and drained fibres are left out.
    limits
        The rate, and any mode, threshold or margin.
    time_limit
        The seconds for the search. The first answer is always finished.

    Raises
    ------
    InvalidInput
        If the limits have protection, ``max_hops`` or ``max_km``, or a figure that they need is
        not known.

    Examples
    --------
    >>> import networkx as nx
    >>> line = nx.path_graph("abcde")
    >>> nx.set_edge_attributes(line, 300, "km")
    >>> network = OpticalNetwork.from_graph(line, slots=384, transceivers="deeprmsa")
    >>> placement = place_regenerators(network, Limits(mode="16QAM"))  # which reaches 625 km
    >>> placement.sites, placement.proven
    (('c',), True)
    """
    deadline = time.monotonic() + above_zero(time_limit, "time_limit")
    limits, names = limits or Limits(), network.graph.names
    if asked := [name for name in ("protection", "max_hops", "max_km") if getattr(limits, name)]:
        raise InvalidInput(f"regenerators are placed for reach alone, and not for {asked[0]}")
    if not names:
        return Placement((), 0, (), ())
    request = Request.of(network, Demand(names[0], names[1:], limits))
    request.require_known_figures()
    free, nodes = every_channel(network), range(len(names))
    reach = [request._replace(source=at).regenerated_paths(free).reach(at) for at in nodes]
    reachability = Reachability([mask_of(each) for each in reach])
    sites, bound, interrupted = fewest(reachability, deadline)
    everyone = mask_of(nodes)
    unserved = [(a, b) for a in nodes for b in members(everyone & ~reachability.possible[a])]
    return Placement(
        tuple(names[site] for site in members(sites)),
        bound,
        _uncrossable(request),
        tuple((names[a], names[b]) for a, b in unserved),
        interrupted,
    )


def _uncrossable(request: Request) -> tuple[str, ...]:
    graph = request.network.graph
    budgets = {signal: request.sending(signal).budgets for signal in request.signals}

    def is_crossed(arc: int) -> bool:
        return any(
            signal.slots <= graph.fibres[arc // 2].wavelengths
            and within(its_own, tuple(each.costs[arc] for each in its_own))
            for signal, its_own in budgets.items()
        )

    fibres = enumerate(graph.fibres)
    return tuple(each.id for at, each in fibres if not all(map(is_crossed, (2 * at, 2 * at + 1))))
