"""Small networks for demand files, and ways to look at what was read."""

import json
from itertools import pairwise

from optical_model import Fibre, Node
from topology_discovery import Topology, load_demands


def line_of(*names):
    fibres = (Fibre(f"{a}-{b}", a, b, km=50) for a, b in pairwise(names))
    return Topology("line", tuple(map(Node, names)), tuple(fibres))


TOWNS = line_of("Ulm", "Wels", "Zug", "Bad Tölz")
FROM_0, FROM_1 = line_of("2", "0", "1", "3"), line_of("1", "2", "3", "4")


def loader(tmp_path):
    def load(content, topology=TOWNS, slots=None, **options):
        path = tmp_path / "demands"
        if not isinstance(content, str | bytes):
            content = json.dumps(content)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_demands(path, topology.network(slots=slots), topology, **options)

    return load


def ends(loaded):
    return [">".join((each.source, *each.destinations)) for each in loaded.demands]


def said(loaded):
    return "\n".join(loaded.notices)
