"""The rules that all formats share. What they cannot account for is a notice or a refusal."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from difflib import get_close_matches
from itertools import filterfalse
from pathlib import Path

from optical_model import Fibre, Grid, Node, Optics
from optical_model.plant import DEFAULT_WAVELENGTHS, great_circle_km, natural_order, unique_name
from topology_discovery import values
from topology_discovery.files import lengths, risks
from topology_discovery.files.grid import BOTH_GRIDS, GRID_KEYS
from topology_discovery.files.hints import Hints
from topology_discovery.files.opposite_arcs import Listed, fibres_of
from topology_discovery.files.quality import QUALITY_FIELDS, line_qualities
from topology_discovery.files.text import MAX_LINKS, FileError
from topology_discovery.files.topology import Reading, Topology

MAX_NODES = 100_000

_LABEL = ("label", "name")
_LON = ("lon", "longitude", "lng", "long", "x")
_LAT = ("lat", "latitude", "y")
_SPLITTER = ("splitter", "mc", "is splitter", "is mc", "multicast capable")
_REGENERATORS = ("regenerators", "num regenerators", "numregenerators", "regenerator count")
_WAVELENGTHS = ("wavelengths", "num wavelengths", "channels")
_OF_A_LINK = (*lengths.LENGTH_FIELDS, *QUALITY_FIELDS, "risks", "srlg")
_KNOWN = (*_LON, *_LAT, *_SPLITTER, *_REGENERATORS, *_WAVELENGTHS, *_OF_A_LINK)
_ON_A_LINK = "ignored the links' regenerators; only a node has a pool"
_PORT = re.compile(r"(?<=.)([/:.]|-?eth|:?port)[0-9]+$")
_SLOT_AND_PORT = re.compile(r"(?<=.)([/:.]|-?eth|:?port)[0-9/]+$")


class TopologyBuilder:
    """Collects a file's nodes and edges. Bad values raise ValueError, for the reader to place."""

    def __init__(self, hints: Hints | None = None, folder: Path = Path()) -> None:
        self.hints = hints or Hints()
        self.folder = folder  # where the paths that the file gives start
        self.notices: list[str] = []
        self.reading = Reading()
        self.geographic = True  # whether coordinates are degrees, and so give lengths
        self.nodes_are_listed = False  # so that a link may not bring in another
        self.every_pair = False  # whether each two nodes have an entry, as in a full matrix
        self.wavelengths = DEFAULT_WAVELENGTHS  # of the fibres for which nothing else says
        self.unit: str | None = None  # of the lengths for which nothing else says
        self.optics = Optics()
        self.grid = Grid()
        self.splitters: set[str] = set()  # keys of MC nodes that are listed apart
        self.regenerators: dict[str, int] = {}  # pools that are listed apart, by their nodes' keys
        self.transceivers: dict[str, set[str]] = {}  # the keys of each one's nodes, by its uid
        self._spellings: dict[str, str] = {}  # of every attribute name met, by its folded form
        self._nodes: dict[str, Node] = {}  # by the key that edges use
        self._node_wavelengths: dict[str, int] = {}
        self._links: list[Listed] = []
        self._loops: dict[str, None] = {}
        self._length_fields: dict[str, None] = {}
        self._unexplained: dict[str, None] = {}  # numbers on links that have no length
        self._placed_by_pos = False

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
        label = next(
            (each for each in labels if not isinstance(each, str) or each.strip()), node_key
        )
        lon, lat = _first(given, _LON), _first(given, _LAT)
        position = given.get("pos")
        if _first(given, _LON[:-1]) is None:
            if isinstance(position, list | tuple) and len(position) >= 2:
                (lon, lat), self._placed_by_pos = position[:2], True
            elif lon is not None:
                self.geographic = False  # a bare x and y are a drawing's
        splitter = _first(given, _SPLITTER)
        pool = _first(given, _REGENERATORS)
        placed = lon is not None and lat is not None
        self._nodes[node_key] = Node(
            values.name(label),
            node_key in self.splitters if splitter is None else values.flag(splitter, "splitter"),
            values.number(lon, "a longitude") if placed else None,
            values.number(lat, "a latitude") if placed else None,
            self.regenerators.get(node_key, 0) if pool is None else values.regenerators(pool),
        )
        if (count := _first(given, _WAVELENGTHS)) is not None:
            self._node_wavelengths[node_key] = values.wavelengths(count)

    def add_edge(
        self, a: object, b: object, attributes: Mapping[str, object], directed: bool | None
    ) -> None:
        """An undirected edge is a fibre. An arc shares its fibre with an opposite arc."""
        if a is None or b is None:
            raise ValueError("a link needs both a source and a target")
        if len(self._links) >= MAX_LINKS:
            raise ValueError(f"there are more than the limit of {MAX_LINKS} links")
        ends = values.name(a), values.name(b)
        for end in ends:
            if end not in self._nodes:
                raise ValueError(f"the link names node {end!r}, which is not defined")
        given = self._folded(attributes)
        if _first(given, _REGENERATORS) is not None and _ON_A_LINK not in self.notices:
            self.notices.append(_ON_A_LINK)
        count = _first(given, _WAVELENGTHS)
        wavelengths = None if count is None else values.wavelengths(count)
        figures = self._length(given), wavelengths, *line_qualities(given)
        link = Listed(ends, directed, *figures, risks.stated_risks(given))
        if ends[0] == ends[1]:
            self._loops[self._nodes[ends[0]].name] = None
        else:
            self._links.append(link)

    def is_drawn_on_a_grid(self, least_nodes: int = 10) -> bool:
        """Whether every coordinate is whole, as no survey of so many places would have it."""
        places = (each for node in self._nodes.values() for each in (node.lon, node.lat))
        whole = all(each is not None and each % 1 == 0 for each in places)
        return whole and len(self._nodes) >= least_nodes

    def build(self, name: str) -> Topology:
        if not self._nodes:
            raise FileError("it describes no nodes")
        if self.hints.length and not self._length_fields:
            raise FileError(f"no link has a {self.hints.length!r} to give its length")
        counted = self._node_wavelengths or any(link.wavelengths for link in self._links)
        if self.grid.flexible and counted:
            raise FileError(BOTH_GRIDS)
        self._make_names_distinct()
        self._note_leftovers()
        self._judge_coordinates()
        self._judge_lengths()
        names = {key: node.name for key, node in self._nodes.items()}
        listed = fibres_of(self._links, names, self.notices)
        ids: set[str] = set()
        fibres = tuple(self._fibre(each, ids) for each in listed)
        self._judge_shape(fibres)
        self.notices += risks.doubts(risk for fibre in fibres for risk in fibre.risks)
        reading = self.reading._replace(lengths=self._account_for_lengths(listed, fibres))
        nodes, notices = tuple(self._nodes.values()), tuple(self.notices)
        sites = {uid: sorted(names[key] for key in keys) for uid, keys in self.transceivers.items()}
        return Topology(
            name, nodes, fibres, notices, self.optics, reading, self.grid, tuple(names), sites
        )

    def _folded(self, attributes: Mapping[str, object]) -> dict[str, object]:
        given = {}
        for field, value in attributes.items():
            given[folded := values.fold(field)] = value
            self._spellings.setdefault(folded, field)
        return given

    def _length(self, given: Mapping[str, object]) -> float | None:
        present = tuple(name for name, value in given.items() if not values.absent(value))
        found = lengths.length_field(present, values.fold(self.hints.length))
        if found is None:
            self._unexplained |= dict.fromkeys(lengths.might_be_lengths(given))
            return None
        field, unit = found
        self._length_fields[field] = None
        unit_given = unit or _first(given, lengths.UNIT_FIELDS) or self.unit
        return values.kilometres(given[field], unit_given)

    def _fibre(self, link: Listed, ids: set[str]) -> Fibre:
        ends = [self._nodes[key] for key in link.ends]
        a, b = sorted(ends, key=lambda node: natural_order(node.name))
        km = great_circle_km(a, b) if link.km is None and self.geographic else link.km
        limits = [link.wavelengths, *map(self._node_wavelengths.get, link.ends)]
        count = min(filter(None, limits), default=self.wavelengths)
        qualities = (link.there, link.back) if a is ends[0] else (link.back, link.there)
        name = unique_name(f"{a.name}-{b.name}", ids)
        return Fibre(name, a.name, b.name, count, km, *qualities, risks=link.risks)

    def _make_names_distinct(self) -> None:
        taken = {node.name for node in self._nodes.values()}
        repeats: Counter[str] = Counter()
        for key, node in self._nodes.items():
            repeats[node.name] += 1
            if repeats[node.name] > 1:
                distinct = unique_name(f"{node.name}#{repeats[node.name]}", taken)
                self._nodes[key] = replace(node, name=distinct)
        self.notices += [
            f"{count} nodes are labelled {label}; all but the first got a number, as {label}#2"
            for label, count in repeats.items()
            if count > 1
        ]

    def _note_leftovers(self) -> None:
        self.notices += [f"dropped a self-loop at {name}" for name in list(self._loops)[:10]]
        if len(self._loops) > 10:
            self.notices.append(f"dropped self-loops at {len(self._loops) - 10} more nodes")
        missing = [name for name in _KNOWN if name not in self._spellings]
        unknown = [name for name in self._spellings if name not in (*_KNOWN, *self._length_fields)]
        for name in filterfalse(risks.names_risks, unknown[:1000]):
            for near in get_close_matches(name, missing, n=1, cutoff=0.82):
                self.notices.append(f"ignored the attribute {name!r}; was {near!r} meant?")
                self._unexplained.pop(name, None)
        for name in (name for name in unknown if name in GRID_KEYS):
            cure = "it counts only where it stands once, for the whole network"
            self.notices.append(f"ignored {self._spellings[name]!r} on a link or node; {cure}")
            self._unexplained.pop(name, None)
        for name in list(self._unexplained)[:3]:
            spelt = self._spellings[name]
            cure = f"if it is the length in one number, say --read-as km={spelt}"
            self.notices.append(f"ignored the links' {spelt!r}; {cure}")

    def _judge_coordinates(self) -> None:
        placed = [(abs(n.lon), abs(n.lat or 0)) for n in self._nodes.values() if n.lon is not None]
        self.geographic &= all(lon <= 180 and lat <= 90 for lon, lat in placed)
        # Graph layouts lie within about 1 of the origin, or on a grid.
        if self._placed_by_pos and (max(map(max, placed)) <= 2 or self.is_drawn_on_a_grid(3)):
            self.geographic = False

    def _judge_lengths(self) -> None:
        stated = [link.km for link in self._links if link.km is not None]
        if list(self._length_fields) == [lengths.WEIGHT] and not self.hints.length:
            where = self.reading.lengths or repr(self._spellings[lengths.WEIGHT])
            if set(stated) == {1}:
                self.notices.append(f"{where} is a weight of 1 for every link, so it is no length")
                self._links = [link._replace(km=None) for link in self._links]
                return
            if not self.reading.lengths:
                self.notices.append(f"read {where} as {self.unit or 'kilometres'}")
        if mark := lengths.stand_in_for_no_link(stated, self.every_pair):
            self.notices.append(f"read {mark:.0f} as no link")
            self._links = [link for link in self._links if link.km != mark]
        if (most := max((each for each in stated if each != mark), default=0)) > lengths.EQUATOR_KM:
            self.notices.append(f"a link of {most:g} km is longer than the equator; is it in km?")

    def _judge_shape(self, fibres: tuple[Fibre, ...]) -> None:
        """Links that never meet are what comes of taking ports or labels for nodes."""
        ends = Counter(end for fibre in fibres for end in (fibre.a, fibre.b))
        if len(fibres) > 1 and set(ends.values()) == {1}:
            for port in (_PORT, _SLOT_AND_PORT):
                devices = {port.sub("", name) for name in ends}
                if 1 < len(devices) < len(ends) and all(map(port.search, ends)):
                    example = fibres[0].a
                    raise FileError(f"its links join ports, such as {example!r}; name only nodes")
            self.notices.append("no two links share a node; were the right ends read?")
        elif not fibres and len(self._nodes) > 1:
            self.notices.append("it has no links")

    def _account_for_lengths(self, listed: list[Listed], fibres: tuple[Fibre, ...]) -> str:
        stated = sum(link.km is not None for link in listed)
        unknown = sum(fibre.km is None for fibre in fibres)
        worked_out = len(fibres) - stated - unknown
        positions = "'pos' values" if self._placed_by_pos else "coordinates"
        if worked_out and self._placed_by_pos:
            self.notices.append("read 'pos' as longitude and latitude, for the lengths")
        if worked_out and stated:
            self.notices.append(f"{worked_out} links state no length, and got the great circle's")
        if unknown and not self.geographic and any(n.lon is not None for n in self._nodes.values()):
            self.notices.append(f"its {positions} are a drawing's, so they give no lengths")
        fields = " and ".join(repr(self._spellings[name]) for name in self._length_fields)
        sources = {
            f"from {self.reading.lengths or fields}": stated,
            f"by great circle from the {positions}": worked_out,
            "unknown": unknown,
        }
        used = {source: count for source, count in sources.items() if count}
        if len(used) == 1:
            return next(iter(used))
        return ", ".join(f"{count} {source}" for source, count in used.items()) or "none"


def _first(given: Mapping[str, object], fields: tuple[str, ...]) -> object:
    for field in fields:
        if field in given and not values.absent(given[field]):
            return given[field]
    return None
