"""Whether GNPy accepts the segments that we light, on its own examples. Prints Markdown."""

import json
import logging
import random
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from importlib.resources import files
from itertools import count, pairwise
from pathlib import Path
from typing import NamedTuple

import networkx as nx

from lightforest.output import markdown_table
from optical_model import (
    Blocked,
    Demand,
    InvalidForest,
    LightForest,
    Limits,
    OpticalNetwork,
    route,
    validate,
)
from optical_model.request import Request
from topology_discovery import load_topology, load_transceivers

SEGMENTS = 200
CASES = (
    ("Sweden_OpenROADMv5_example_network.json", "eqpt_config_openroadm_ver5.json"),
    ("Sweden_OpenROADMv4_example_network.json", "eqpt_config_openroadm_ver4.json"),
    ("CORONET_CONUS_Topology.json", "eqpt_config_openroadm_ver5.json"),
    ("CORONET_CONUS_Topology.json", "eqpt_config.json"),
    ("CORONET_Global_Topology.json", "eqpt_config.json"),
    ("meshTopologyExampleV2.json", "eqpt_config.json"),
)


class Trial(NamedTuple):
    is_lit: bool
    is_valid: bool  # whether we would take that path if a request brought it
    is_accepted: bool  # by GNPy
    error_db: float  # our GSNR less GNPy's


class Gnpy:
    """Judges a path as its own planner does."""

    def __init__(self, network: Path, library: Path) -> None:
        from gnpy.core.elements import Roadm
        from gnpy.tools.json_io import load_equipment, network_from_json
        from gnpy.tools.worker_utils import designed_network
        from gnpy.topology.spectrum_assignment import build_oms_list

        self._equipment = load_equipment(library)
        graph = network_from_json(json.loads(network.read_text("utf-8")), self._equipment)
        self._graph, _, _ = designed_network(self._equipment, graph)
        build_oms_list(self._graph, self._equipment)
        self._roadms = {
            each.uid[len("roadm ") :]: each for each in self._graph if isinstance(each, Roadm)
        }

    def verdict(self, names: list[str], mode_name: str) -> tuple[bool, float]:
        """Whether it accepts the mode, and the GSNR of its worst channel."""
        from gnpy.tools.json_io import requests_from_json
        from gnpy.topology.request import compute_path_with_disjunction

        path = self._path(names)
        kind, mode = next(
            (kind, mode)
            for kind, transceiver in self._equipment["Transceiver"].items()
            for mode in transceiver.mode
            if mode_name in (mode["format"], f"{kind}: {mode['format']}")
        )
        signal = {"trx_type": kind, "trx_mode": mode["format"], "spacing": mode["min_spacing"]}
        signal["path_bandwidth"] = mode["bit_rate"]
        asked = {"request-id": 1, "source": path[0].uid, "destination": path[-1].uid}
        asked |= {"bidirectional": False, "path-constraints": {"te-bandwidth": signal}}
        (request,) = requests_from_json({"path-request": [asked]}, self._equipment)
        (lit,), _, _ = compute_path_with_disjunction(
            self._graph, self._equipment, [request], [path]
        )
        return not getattr(request, "blocking_reason", None), float(min(lit[-1].snr_01nm))

    def _path(self, names: list[str]) -> list:
        from gnpy.core.elements import Transceiver

        roadms = [self._roadms[name] for name in names]
        path = roadms[:1]
        for a, b in pairwise(roadms):
            line = nx.restricted_view(self._graph, set(self._roadms.values()) - {a, b}, [])
            path += nx.shortest_path(line, a, b)[1:]
        first, last = (
            next(each for each in self._graph[end] if isinstance(each, Transceiver))
            for end in (path[0], path[-1])
        )
        return [first, *path, last]


def trials(network_file: Path, library: Path, segments: int, seed: int = 1) -> Iterator[Trial]:
    """Pairs and modes in a random order, until so many are lit. A refused pair's path is by km."""
    transceivers = load_transceivers(library, notices=[])
    network = load_topology(network_file, library).network(slots=320, transceivers=transceivers)
    gnpy, nodes = Gnpy(network_file, library), network.nodes
    cases = [(a, b, mode) for a in nodes for b in nodes if a != b for mode in transceivers.modes]
    random.Random(seed).shuffle(cases)
    for source, destination, mode in cases:
        asked = {"mode": mode.name, "gbps": mode.gbps, "metric": "km"}
        try:
            forest, is_lit = route(network, source, [destination], **asked), True
        except Blocked:
            forest, is_lit = _regardless(network, source, destination, asked), False
        names = [source, *(link.head for link in forest.trees[0].links)]
        ours = forest.gsnr_db[destination]
        if ours < mode.gsnr_db:
            continue  # too far from the limit to be worth GNPy's time
        is_accepted, theirs = gnpy.verdict(names, mode.name)
        yield Trial(is_lit, _is_valid(network, forest), is_accepted, ours - theirs)
        segments -= is_lit
        if not segments:
            return


def _regardless(network: OpticalNetwork, source: str, destination: str, asked: dict) -> LightForest:
    """The shortest path in that mode, though it cannot be decoded."""
    fixed = OpticalNetwork(network.nodes.values(), network.fibres.values(), network.optics)
    (tree,) = route(fixed, source, [destination], metric="km").trees
    slots = network.grid.transceivers.find(asked["mode"]).slots
    request = Request.of(network, Demand(source, [destination], Limits(**asked)))
    return request.forest("hslt", [(replace(tree, slots=slots, mode=asked["mode"]),)])


def _is_valid(network: OpticalNetwork, forest: LightForest) -> bool:
    try:
        validate(network, forest)
    except InvalidForest:
        return False
    return True


def _designable(library: Path, folder: Path) -> Path:
    """The OpenROADM libraries' band ends above that of their amplifiers, so GNPy chooses none."""
    document = json.loads(library.read_text("utf-8"))
    document["SI"][0]["f_max"] = min(196.1e12, document["SI"][0]["f_max"])
    (folder / library.name).write_text(json.dumps(document))
    return folder / library.name


def _row(network: Path, library: Path) -> tuple:
    found = list(trials(network, library, SEGMENTS))
    lit = [each for each in found if each.is_lit]
    errors = [each.error_db for each in found]
    return (
        network.stem,
        library.stem,
        len(lit),
        sum(each.is_accepted for each in lit),
        sum(each.is_accepted and not each.is_lit for each in found),
        sum(each.is_accepted and not each.is_valid for each in found),
        sum(each.is_valid and not each.is_accepted for each in found),
        f"{min(errors):+.2f} to {max(errors):+.2f}",
    )


def _farthest_km(transceivers: str, mode: str) -> int:
    """Over one fibre with the default optics, in whole spans."""
    for km in count(80, 80):
        graph = nx.Graph([("a", "b", {"km": km})])
        line = OpticalNetwork.from_graph(graph, slots=320, transceivers=transceivers)
        try:
            route(line, "a", ["b"], mode=mode)
        except Blocked:
            break
    return km - 80


def main() -> None:
    logging.getLogger("gnpy").setLevel(logging.CRITICAL)
    examples, rows = Path(str(files("gnpy") / "example-data")), []
    chosen = [CASES[int(number) - 1] for number in sys.argv[1:]] or CASES
    with tempfile.TemporaryDirectory() as folder:
        for network, library_name in chosen:
            library = examples / library_name
            if "CORONET" in network and "openroadm" in library_name:
                library = _designable(library, Path(folder))
            rows.append(_row(examples / network, library))
    headings = ("network", "library", "lit", "GNPy accepts", "refused, but GNPy accepts")
    given = ("of those, refused as a given path too", "given paths that only we accept")
    print(markdown_table((*headings, *given, "our GSNR less GNPy's (dB)"), rows))
    sets, modes = ("openroadm", "openroadm-v5"), load_transceivers("openroadm").modes
    reaches = [(mode.name, *(_farthest_km(each, mode.name) for each in sets)) for mode in modes]
    print(f"\n{markdown_table(('mode', *sets), reaches)}")


if __name__ == "__main__":
    main()
