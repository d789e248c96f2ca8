"""Drawing the members of a request from a traffic matrix."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from lightforest.simulation.arrivals import Members
from lightforest.simulation.mix import Mix
from lightforest.simulation.quick_draws import QuickDraws
from optical_model import InvalidInput, Limits, OpticalNetwork
from optical_model.quantities import real
from topology_discovery import DemandList, load_demands
from topology_discovery.demands.volumes import ACCOUNT

Matrix = str | Path | DemandList | Mapping[tuple[str, str], float]

_Weighted = list[tuple[list[str], float]]  # a source and its destinations, with their weight


def members_by_matrix(
    matrix: Matrix, network: OpticalNetwork, both_ways: bool, receivers: Mix[int] | None
) -> tuple[Members, tuple[str, ...]]:
    """With notices on how it was read."""
    rows, notices = _rows(matrix, network, both_ways)
    index = network.graph.node_index
    groups = [([index[name] for name in names], weight) for names, weight in rows]
    if receivers is None:
        return Mix.weighted(groups, "the matrix"), notices
    pairs = [([source, end], weight) for (source, *ends), weight in groups for end in ends]
    partners: defaultdict[int, dict[int, float]] = defaultdict(dict)
    for (source, end), weight in pairs:
        partners[source][end] = partners[source].get(end, 0) + weight
    return _Grown(Mix.weighted(pairs, "the matrix"), partners, receivers, len(index)), notices


@dataclass(frozen=True)
class _Grown:
    """A pair by its weight, and then further receivers by their weights from that source."""

    pairs: Mix[list[int]]
    partners: Mapping[int, dict[int, float]]
    receivers: Mix[int]
    nodes: int

    def draw(self, draws: QuickDraws) -> list[int]:
        members, size = self.pairs.draw(draws).copy(), self.receivers.draw(draws) + 1
        while len(members) < size:
            partners = self.partners[members[0]].items()
            left = {node: weight for node, weight in partners if weight and node not in members}
            if not left:  # the source has too few partners, so any node will do
                left = {node: 1.0 for node in range(self.nodes) if node not in members}
            members += draws.rng.choices(list(left), list(left.values()))
        return members


def _rows(
    matrix: Matrix, network: OpticalNetwork, both_ways: bool
) -> tuple[_Weighted, tuple[str, ...]]:
    if isinstance(matrix, str | Path):
        matrix, both_ways = load_demands(matrix, network, both_ways=both_ways), False
    notices: tuple[str, ...] = ()
    if isinstance(matrix, DemandList):
        volumes = matrix.volumes or [1.0] * len(matrix.demands)
        groups = ([each.source, *each.destinations] for each in matrix.demands)
        rows, notices = list(zip(groups, volumes, strict=True)), _notices(matrix)
    elif isinstance(matrix, Mapping):
        rows = [(_ends(key), real(weight, "a weight")) for key, weight in matrix.items()]
        rows = [(ends, weight) for ends, weight in rows if ends[0] != ends[1]]
    else:
        raise InvalidInput(f"a matrix is a file, a DemandList or a dict, not {matrix!r:.60}")
    for names, _ in rows:
        network.require(*names)
    if both_ways:
        rows += [(names[::-1], weight) for names, weight in rows if len(names) == 2]
    return rows, notices


def _ends(key: object) -> list[str]:
    if not isinstance(key, tuple) or len(key) != 2:
        raise InvalidInput(f"a matrix's key is a source and a destination, not {key!r:.60}")
    return [str(each) for each in key]


def _notices(demands: DemandList) -> tuple[str, ...]:
    """What the reader says of sessions and their rates does not hold for weights."""
    said = [each for each in demands.notices if not each.startswith(ACCOUNT)]
    if any(Limits(gbps=each.limits.gbps) != each.limits for each in demands.demands):
        said.append("only the ends and volumes of the demands count, and not their limits")
    return tuple(f"the matrix: {each}" for each in said)
