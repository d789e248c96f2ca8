"""What can fail and take a path with it: a fibre, a shared risk, or a node on the way."""

from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import accumulate, chain
from typing import NamedTuple

from optical_model.plant.graph import Graph, Step
from optical_model.plant.hardware import ends_unless_named


class RiskGroup(NamedTuple):
    name: str  # for messages
    fibres: frozenset[int]  # all that fail with it


class SharedRisks:
    """Two paths are apart if neither has a fibre in any of the other's risk groups."""

    def __init__(self, graph: Graph) -> None:
        groups = defaultdict(list)
        for index, fibre in enumerate(graph.fibres):
            for risk in fibre.risks:
                groups[risk].append(index)
        risks = {
            name: RiskGroup(f"the risk {name!r}", frozenset(of)) for name, of in groups.items()
        }
        self._of_fibre = [
            (
                RiskGroup(f"the fibre {fibre.id}{ends_unless_named(fibre)}", frozenset([index])),
                *(risks[name] for name in fibre.risks),
            )
            for index, fibre in enumerate(graph.fibres)
        ]
        self._of_node = [
            RiskGroup(f"the node {name}", frozenset(fibre for _, fibre in neighbours))
            for name, neighbours in zip(graph.names, graph.adjacent, strict=True)
        ]

    @cached_property
    def packed(self) -> tuple[Sequence[int], Sequence[int]]:
        """For compiled code: where each fibre's list begins, and those that may fail with it."""
        lists = [sorted(self.near([(0, 0, fibre)], False)) for fibre in range(len(self._of_fibre))]
        first = accumulate(map(len, lists), initial=0)
        return array("i", first), array("i", chain.from_iterable(lists))

    def on(self, path: Sequence[Step], nodes: bool) -> Iterator[RiskGroup]:
        """Its fibres and their risks, and with `nodes` those between its ends."""
        for _, _, fibre in path:
            yield from self._of_fibre[fibre]
        for _, head, _ in path if nodes else ():
            if head != path[-1][1]:
                yield self._of_node[head]

    def near(self, path: Sequence[Step], nodes: bool) -> set[int]:
        """The fibres that a second path must keep off."""
        return set().union(*(group.fibres for group in self.on(path, nodes)))

    def shared(self, one: Sequence[Step], other: Sequence[Step], nodes: bool) -> RiskGroup | None:
        fibres = {fibre for _, _, fibre in other}
        return next((each for each in self.on(one, nodes) if each.fibres & fibres), None)
