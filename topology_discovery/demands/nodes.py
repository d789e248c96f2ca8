"""Which node of the network a demand file means: by name, by id, or by number."""

import re
from collections.abc import Collection

from optical_model import OpticalNetwork
from optical_model.errors import UnknownNode
from topology_discovery import values
from topology_discovery.files.formats.edge_list import whole_name
from topology_discovery.files.text import FileError
from topology_discovery.files.topology import Topology


def is_node_number(label: str) -> bool:
    return re.fullmatch(r"[0-9]{1,9}", label) is not None


def names_by_id(topology: Topology) -> dict[str, str]:
    return dict(zip(topology.ids, (node.name for node in topology.nodes), strict=False))


class Nodes:
    """One way of naming holds for a whole file, so `settle` must see all its labels first.

    `cure` is what to do about numbers in doubt, for a file that cannot be read as `first=0`.
    """

    def __init__(self, network: OpticalNetwork, topology: Topology | None, cure: str = "") -> None:
        self._cure = cure
        self._names = {name: name for name in network.nodes}
        ids = names_by_id(topology) if topology else {}
        self._ids = {key: name for key, name in ids.items() if name in self._names}
        self._are_numbered = all(map(is_node_number, self._names))
        self._words = {word for name in self._names if " " in name for word in name.split()}
        self._have_commas = any("," in name for name in self._names)
        listed = [node.name for node in topology.nodes] if topology else []
        # A network sorts its nodes, which is right for numbers: an edge list has them in any order.
        is_listed = set(listed) == set(self._names) and not self._are_numbered
        self.in_order = listed if is_listed else list(self._names)
        self.order = "the topology's order" if is_listed else "the order of the nodes' names"
        # The nodes that each transceiver of a GNPy network is connected to.
        self.transceivers = topology.transceiver_sites if topology else {}
        self._chosen = self._names
        self._other_first: int | None = None  # a numbering that would fit, but was not taken

    def __contains__(self, label: str) -> bool:
        return label in self._names or label in self._ids

    def label(self, value: object) -> str:
        if isinstance(value, bool) or value is None:
            raise ValueError("a demand needs a source and a destination, each a node's name")
        name = values.name(value)
        return name if name in self else whole_name(name)

    def split(self, cell: str) -> list[str]:
        """The nodes in one cell. A name may hold spaces or commas itself."""
        if cell in self:
            return [cell]
        text = cell.strip("[]{}") if cell[:1] in "[{" else cell
        separator = "[;|]" if re.search("[;|]", text) and self._have_commas else "[;|,]"
        labels = []
        for part in filter(None, (each.strip(" '\"") for each in re.split(separator, text))):
            words = [word for word in re.split(r"[\s/+&]+", part) if word]
            are_nodes = any(word in self or is_node_number(word) for word in words)
            is_one = part in self or any(word in self._words and word not in self for word in words)
            labels += words if are_nodes and not is_one else [part]
        return labels

    def settle(self, labels: Collection[str], first: int | None, usual: int | None) -> str:
        """Returns a notice, if there is any doubt. `first` is the user's, `usual` the format's."""
        if not all(map(is_node_number, labels)):
            if not any(each in self._names for each in labels) and any(map(self._ids.get, labels)):
                return self._by_id(labels)
            return ""
        if first is None:
            if all(each in self._names for each in labels):
                return "node numbers were taken as the names that the topology's nodes have"
            if usual is None and all(each in self._ids for each in labels):
                return self._by_id(labels)
            first = self._first(set(map(int, labels)), usual)
        if first is None:
            return ""
        self._chosen = {str(number): name for number, name in enumerate(self.in_order, first)}
        return (
            f"node numbers were taken to count from {first} in {self.order}, "
            f"so {first} is {self.in_order[0]!r}"
        )

    def name(self, label: str) -> str:
        if label in self._chosen:
            return self._chosen[label]
        if self._chosen is not self._names and is_node_number(label):
            numbers = list(self._chosen)
            raise ValueError(f"unknown node {label}; they go from {numbers[0]} to {numbers[-1]}")
        if self._other_first is not None:
            raise ValueError(
                f"unknown node {label!r}; if the file counts nodes from {self._other_first}, "
                + (self._cure or f"read it as first={self._other_first}")
            )
        raise UnknownNode(label, self._chosen)

    def _by_id(self, labels: Collection[str]) -> str:
        self._chosen = self._ids
        example = next(each for each in labels if each in self._ids)
        return f"nodes were taken by the topology's ids, so {example} is {self._ids[example]!r}"

    def _first(self, numbers: set[int], usual: int | None) -> int | None:
        """None if the numbers are names, of which some are wrong."""
        size = len(self.in_order)
        if self._are_numbered:
            # One number out of range in a short list is likelier a slip than another numbering.
            fitting = [n for n in (0, 1) if n <= min(numbers) and max(numbers) < size + n]
            if usual in fitting:
                return usual
            if len(fitting) == 1 and len(numbers) == size:
                return fitting[0]
            self._other_first = next(iter(fitting), None)
            return None
        if 0 in numbers:
            return 0
        if usual is None and max(numbers) < size:
            raise FileError(
                "its nodes are numbers, which may count from 0 or from 1, and the topology's have "
                f"names; {self._cure or 'read it as first=0 or first=1'}"
            )
        return 1 if usual is None else usual
