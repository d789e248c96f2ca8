"""What a user says of the requests and the faults that a network is to meet."""

import math
import random
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from lightforest.simulation.arrivals import Poisson, Rates, Uniform, named
from lightforest.simulation.matrix import members_by_matrix
from lightforest.simulation.mix import Choices, Mix
from optical_model import InvalidInput, OpticalNetwork
from optical_model.plant.transceivers import MAX_GBPS
from optical_model.quantities import above_zero, between, count, plain
from topology_discovery import DemandList, Trace


@dataclass(frozen=True)
class Traffic:
    """Poisson arrivals with exponential holding times.

    The mean holding time is the unit of time, so the arrival rate is the load in Erlang.

    Parameters
    ----------
    receivers : int, range, list or dict, optional
        How many destinations a request has. The values of a range or a list are equally likely,
        and a dict gives each value a weight. By default it is 1, or as the matrix has it.
    gbps : number, range, list or dict, optional
        On a flexible grid, a request's rate, in the same forms. By default it is the limits'.
    matrix : str, Path, DemandList or dict, optional
        Who talks to whom: a demand file, a TopoHub key, or weights by source and destination. A
        demand is drawn in proportion to its volume. By default all nodes are alike.
    both_ways : bool
        Whether each unicast demand of the matrix also counts in reverse.
    splitters : int or list of str, optional
        The MC nodes, or how many are drawn afresh for each run. By default they are the network's.
    truncated : bool
        Whether a holding time of 2 or more is drawn again, as in DeepRMSA's benchmark. The true
        load is then 0.69 of the stated one.

    Raises
    ------
    InvalidInput
        If a value or a weight is of the wrong kind or out of range.

    Examples
    --------
    >>> Traffic(receivers={1: 7, 4: 3}, gbps=range(25, 101)).receivers
    {1: 7, 4: 3}
    """

    receivers: Choices | None = None
    gbps: Choices | None = None
    matrix: str | Path | DemandList | Mapping[tuple[str, str], float] | None = None
    both_ways: bool = False
    splitters: int | Iterable[str] | None = None
    truncated: bool = False

    def __post_init__(self) -> None:
        _sizes(self.receivers)
        rates_of(self.gbps)
        if isinstance(self.splitters, Iterator):  # a second simulation would find it empty
            object.__setattr__(self, "splitters", list(self.splitters))
        if self.both_ways and self.matrix is None:
            raise InvalidInput("both_ways needs a matrix")

    def trace(self, network: OpticalNetwork, load: float, requests: int, seed: int = 1) -> Trace:
        """Draw requests once, to save them or to replay them in the lab.

        Parameters
        ----------
        network : OpticalNetwork
            Whose nodes they name.
        load : float
            In Erlang.
        requests : int
            How many. The first ones find the network empty.
        seed : int
            One seed always gives the same requests.

        Raises
        ------
        InvalidInput
            If a number is out of range, or the traffic does not fit the network.

        Examples
        --------
        >>> from topology_discovery import load_topology
        >>> trace = Traffic(receivers=3).trace(load_topology("nsfnet").network(), 10, requests=50)
        >>> len(trace.arrivals), len(trace.arrivals[0].destinations)
        (50, 3)
        """
        source, notices = poisson_of(self, network)
        drawn = source.arrivals(draws(seed, "trace"), finite(load, "the load"))
        first = islice(drawn, count(requests, "requests"))
        return Trace(tuple(named(network, each) for each in first), notices)


@dataclass(frozen=True)
class Failures:
    """Each fibre is cut and mended at random, on its own. Both times are exponential.

    They are counted in mean holding times, or for a trace in the unit of its times.

    Parameters
    ----------
    mtbf : float
        The mean time for which a fibre works before it is cut.
    mttr : float
        The mean time that it then takes to mend.
    restoration : bool
        Whether broken sessions are repaired at once, as the controller does it. Otherwise a
        receiver that has no other leg is dark until its fibres are mended.

    Raises
    ------
    InvalidInput
        If a time is not above 0.

    Examples
    --------
    >>> Failures(mtbf=200, mttr=2).restoration
    True
    """

    mtbf: float
    mttr: float
    restoration: bool = True

    def __post_init__(self) -> None:
        finite(self.mtbf, "mtbf")
        finite(self.mttr, "mttr")


def draws(seed: int, *task: object) -> random.Random:
    """A task's own generator. A string seed does not depend on the hash seed."""
    return random.Random(repr((plain(seed), *task)))


def finite(value: object, what: str) -> float:
    if (number := above_zero(value, what)) == math.inf:
        raise InvalidInput(f"{what} must be finite")
    return number


def rates_of(gbps: Choices | None) -> Rates:
    if gbps is None:
        return None
    mix = Mix.of(gbps, "gbps", _rate)
    return mix if isinstance(plain(gbps), range | list | tuple | Mapping) else mix.values[0]


def poisson_of(traffic: Traffic, network: OpticalNetwork) -> tuple[Poisson, tuple[str, ...]]:
    """The traffic by the network's indices, and notices on how its matrix was read."""
    sizes, nodes = _sizes(traffic.receivers), len(network.nodes)
    if (largest := max(sizes.values) if sizes else 1) >= nodes:
        raise InvalidInput(f"the group size {largest + 1} exceeds the {nodes} nodes")
    members, notices = None, tuple[str, ...]()
    if traffic.matrix is not None:
        members, notices = members_by_matrix(traffic.matrix, network, traffic.both_ways, sizes)
    rates = rates_of(traffic.gbps)
    return Poisson(members or Uniform(nodes, sizes or Mix([1])), rates, traffic.truncated), notices


def _sizes(receivers: Choices | None) -> Mix[int] | None:
    return None if receivers is None else Mix.of(receivers, "receivers", count)


def _rate(value: object, what: str) -> float:
    return between(value, what, 0.001, MAX_GBPS)
