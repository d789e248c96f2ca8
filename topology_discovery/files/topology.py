"""A network as a file describes it, and the rules that all formats share."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from itertools import zip_longest
from typing import NamedTuple

from optical_model import Fibre, LineQuality, Node, OpticalNetwork, Optics
from optical_model.plant import DEFAULT_WAVELENGTHS, great_circle_km, natural_order, unique_name
from topology_discovery import values
from topology_discovery.files.quality import QUALITY_FIELDS, line_qualities
from topology_discovery.files.text import FileError

MAX_NODES = 100_000
_DEFAULT_OPTICS = Optics()

_LABEL = ("label", "name")
_LON = ("lon", "longitude", "lng", "long", "x")
_LAT = ("lat", "latitude", "y")
_SPLITTER = ("splitter", "mc", "is splitter", "is mc", "multicast capable")
_WAVELENGTHS = ("wavelengths", "num wavelengths", "channels")
_KM = ("km", "length km", "distance km", "lengthinkm", "length", "dist", "distance", "weight")


@dataclass(frozen=True)
class Topology:
    """Nodes and fibres as they were read. `notices` tells what was changed or dropped."""

    name: str
    nodes: tuple[Node, ...]
    fibres: tuple[Fibre, ...]
    notices: tuple[str, ...] = ()
    optics: Optics = _DEFAULT_OPTICS

    def network(
        self, splitters: Iterable[str] | None = None, wavelengths: int | None = None
    ) -> OpticalNetwork:
        """An empty network. Splitters and wavelengths that are given replace the file's."""
        fibres: Iterable[Fibre] = self.fibres
        if wavelengths is not None:
            fibres = [replace(fibre, wavelengths=wavelengths) for fibre in fibres]
        network = OpticalNetwork(self.nodes, fibres, self.optics)
        return network if splitters is None else network.with_splitters(splitters)


class _Span(NamedTuple):
    km: float | None
    wavelengths: int | None
    there: LineQuality | None  # from the end that was named first
    back: LineQuality | None


class TopologyBuilder:
    """Collects a file's nodes and edges. Bad values raise ValueError, for the reader to place."""

    def __init__(self) -> None:
        self.notices: list[str] = []
        self.geographic = True  # whether coordinates are degrees, and so give lengths
        self.wavelengths = DEFAULT_WAVELENGTHS  # of the fibres for which nothing else says
        self.optics = Optics()
        self.splitters: set[str] = set()  # keys of MC nodes that are listed apart
        self._fields: dict[str, None] = {}  # every attribute name met
        self._nodes: dict[str, Node] = {}  # by the key that edges use
        self._node_wavelengths: dict[str, int] = {}
        self._edges: defaultdict[tuple[str, str], list[_Span]] = defaultdict(list)
        self._arcs: defaultdict[tuple[str, str], list[_Span]] = defaultdict(list)

    def __contains__(self, key: str) -> bool:
        return key in self._nodes

    def add_node(self, key: object, attributes: Mapping[str, object] | None = None) -> None:
        node_key = values.name(key)
        if node_key in self._nodes:
            raise ValueError(f"node {node_key!r} is defined twice")
        if len(self._nodes) >= MAX_NODES:
            raise ValueError(f"there are more than the limit of {MAX_NODES} nodes")
        given = self._folded(attributes or {})
        labels = (given[field] for field in _LABEL if given.get(field) is not None)
        label = next((each for each in labels if str(each).strip()), node_key)
        lon, lat = _first(given, _LON), _first(given, _LAT)
        position = given.get("pos")
        if isinstance(position, list | tuple) and len(position) >= 2:
            lon, lat = position[:2]
        elif _first(given, _LON[:-1]) is None and lon is not None:
            self.geographic = False  # a bare x and y are a drawing's
        splitter = _first(given, _SPLITTER)
        placed = lon is not None and lat is not None
        self._nodes[node_key] = Node(
            values.name(label),
            node_key in self.splitters if splitter is None else values.flag(splitter, "splitter"),
            values.number(lon, "a longitude") if placed else None,
            values.number(lat, "a latitude") if placed else None,
        )
        if (count := _first(given, _WAVELENGTHS)) is not None:
            self._node_wavelengths[node_key] = values.wavelengths(count)

    def add_edge(
        self, a: object, b: object, attributes: Mapping[str, object], directed: bool
    ) -> None:
        """An undirected edge is a fibre. An arc shares its fibre with an opposite arc."""
        if a is None or b is None:
            raise ValueError("a link needs both a source and a target")
        ends = values.name(a), values.name(b)
        for end in ends:
            if end not in self._nodes:
                raise ValueError(f"the link names node {end!r}, which is not defined")
        given = self._folded(attributes)
        km, count = _first(given, _KM), _first(given, _WAVELENGTHS)
        span = _Span(
            None if km is None else values.kilometres(km, given.get("length units")),
            None if count is None else values.wavelengths(count),
            *line_qualities(given),
        )
        if ends[0] == ends[1]:
            self.notices.append(f"dropped a self-loop at {self._nodes[ends[0]].name}")
        else:
            (self._arcs if directed else self._edges)[ends].append(span)

    def build(self, name: str) -> Topology:
        if not self._nodes:
            raise FileError("it describes no nodes")
        self._make_names_distinct()
        known = (*_LON, *_LAT, *_SPLITTER, *_WAVELENGTHS, *_KM, *QUALITY_FIELDS)
        for field in (field for field in self._fields if field not in known):
            for near in get_close_matches(field, known, n=1, cutoff=0.82):
                self.notices.append(f"ignored the attribute {field!r}; was {near!r} meant?")
        self.geographic &= all(
            abs(node.lon or 0) <= 180 and abs(node.lat or 0) <= 90 for node in self._nodes.values()
        )
        spans = [(ends, span) for ends, listed in self._edges.items() for span in listed]
        ids: set[str] = set()
        fibres = []
        for (key_a, key_b), (km, count, there, back) in spans + self._paired_arcs():
            ends = self._nodes[key_a], self._nodes[key_b]
            a, b = sorted(ends, key=lambda node: natural_order(node.name))
            if km is None and self.geographic:
                km = great_circle_km(a, b)
            limits = [count, *(self._node_wavelengths.get(key) for key in (key_a, key_b))]
            count = min(filter(None, limits), default=self.wavelengths)
            qualities = (there, back) if a is ends[0] else (back, there)
            fibre_id = unique_name(f"{a.name}-{b.name}", ids)
            fibres.append(Fibre(fibre_id, a.name, b.name, count, km, *qualities))
        placed = any(node.lon is not None for node in self._nodes.values())
        if placed and not self.geographic and any(fibre.km is None for fibre in fibres):
            self.notices.append("its coordinates are a drawing's, so they give no lengths")
        nodes = tuple(self._nodes.values())
        return Topology(name, nodes, tuple(fibres), tuple(self.notices), self.optics)

    def is_drawn_on_a_grid(self) -> bool:
        """Whether every coordinate is whole, as no survey of ten or more places would have it."""
        places = (each for node in self._nodes.values() for each in (node.lon, node.lat))
        return len(self._nodes) >= 10 and all(each is not None and each % 1 == 0 for each in places)

    def _folded(self, attributes: Mapping[str, object]) -> dict[str, object]:
        given = {values.fold(field): value for field, value in attributes.items()}
        self._fields |= dict.fromkeys(given)
        return given

    def _make_names_distinct(self) -> None:
        taken = {node.name for node in self._nodes.values()}
        repeats: dict[str, int] = {}
        for key, node in self._nodes.items():
            repeats[node.name] = repeats.get(node.name, 0) + 1
            if repeats[node.name] > 1:
                distinct = unique_name(f"{node.name}#{repeats[node.name]}", taken)
                self._nodes[key] = replace(node, name=distinct)
        self.notices += [
            f"{count} nodes are labelled {label}; all but the first got a number, as {label}#2"
            for label, count in repeats.items()
            if count > 1
        ]

    def _paired_arcs(self) -> list[tuple[tuple[str, str], _Span]]:
        paired = []
        unequal = []
        done = set()
        for (a, b), there in self._arcs.items():
            if (b, a) in done:
                continue
            done.add((a, b))
            back = self._arcs.get((b, a), [])
            for pair in zip_longest(sorted(there, key=_by_km), sorted(back, key=_by_km)):
                lengths = {span.km for span in pair if span and span.km is not None}
                counts = [span.wavelengths for span in pair if span and span.wavelengths]
                if lengths and max(lengths) - min(lengths) > 0.01 * max(lengths):
                    unequal.append(
                        f"{self._nodes[a].name} to {self._nodes[b].name} is {min(lengths):g} km "
                        f"one way and {max(lengths):g} km the other"
                    )
                out, home = pair
                qualities = (
                    (out and out.there) or (home and home.back),
                    (home and home.there) or (out and out.back),
                )
                span = _Span(max(lengths, default=None), min(counts, default=None), *qualities)
                paired.append(((a, b), span))
        if unequal:
            more = f", and {len(unequal) - 1} more differ" if len(unequal) > 1 else ""
            self.notices.append(f"{unequal[0]}{more}; kept the longer")
        return paired


def _first(given: Mapping[str, object], fields: tuple[str, ...]) -> object:
    return next((given[field] for field in fields if not values.absent(given.get(field))), None)


def _by_km(span: _Span) -> float:
    return span.km or 0.0
