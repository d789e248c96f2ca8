"""The inventory file, which overrides what switches say about themselves."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from optical_model import Fibre, Grid, Optics
from optical_model.plant import MAX_WAVELENGTHS
from topology_discovery import values
from topology_discovery.files.documents import Document, mapping, sequence
from topology_discovery.files.formats.node_link import link_ends
from topology_discovery.files.grid import BOTH_GRIDS, GRID_KEYS, key_like, stated_grid
from topology_discovery.files.headings import Heading, Term, Vocabulary
from topology_discovery.files.quality import QUALITY_FIELDS, line_qualities, optics_settings
from topology_discovery.files.risks import doubts, names_risks, stated_risks
from topology_discovery.files.tables import Row, is_total, read_rows
from topology_discovery.files.text import (
    FileError,
    at_line,
    decode,
    first_content,
    is_workbook,
    reading_bytes,
)
from topology_discovery.files.vocabulary import (
    LATITUDE,
    LONGITUDE,
    REGENERATORS,
    SPLITTER,
    WAVELENGTHS,
)
from topology_discovery.files.workbooks import only_table, read_sheets
from topology_discovery.live.capabilities import MAX_PORT, READERS, Capabilities
from topology_discovery.live.listed_fibres import (
    ListedFibre,
    Ports,
    add_entry,
    candidates,
    worst_of,
)

_TERMS = {
    "name": Term("name node switch label nom nome nombre naam knoten", "id site"),
    "dpid": Term("dpid datapath(id)?", "switch openflow"),
    "splitter": SPLITTER,
    "regenerators": REGENERATORS,
    "wavelengths": replace(WAVELENGTHS, names=f"{WAVELENGTHS.names} w"),
    "client": Term("client(port)? cliente", "number no"),
    "lon": LONGITUDE,
    "lat": LATITUDE,
}
_SETTINGS = Vocabulary(_TERMS)
_NOTES = ("note", "notes", "remarks", "comment", "comments", "description")
_SECTIONS = {"nodes", "switches", "links", "optics", "geographic", *GRID_KEYS}
_PORT_FIELDS = values.fold("port_a"), values.fold("port_b")
_LINK_SETTINGS = "a, b, port_a, port_b, km, wavelengths, gsnr_db, gsnr_back_db and risks"


@dataclass
class Inventory:
    """An entry with a dpid may also name its switch; one without is found by the name."""

    by_dpid: dict[int, Capabilities] = field(default_factory=dict)
    by_name: dict[str, Capabilities] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)
    fibres: dict[frozenset[str], list[ListedFibre]] = field(default_factory=dict)  # by their ends
    optics: Optics = field(default_factory=Optics)
    grid: Grid = field(default_factory=Grid)
    _asked: set[object] = field(default_factory=set, repr=False)

    def unmatched(self) -> list[str]:
        """The entries that no switch has asked for."""
        keys = (key for key in (*self.by_dpid, *self.by_name) if key not in self._asked)
        links = [" to ".join(sorted(ends)) for ends in self.fibres if ends not in self._asked]
        links += [
            "link on " + " and ".join(f"port {port} of {name}" for name, port in each.ports.items())
            for ends in self.fibres
            for each in self.fibres[ends]
            if ends in self._asked
            and each.ports
            and frozenset(each.ports.items()) not in self._asked
        ]
        return [*(key if isinstance(key, str) else f"dpid {key:#x}" for key in keys), *links]

    def describe(self, fibres: Mapping[Fibre, Ports]) -> list[Fibre]:
        """Discovered fibres, given in the order of their ports, with what is listed for them.

        One that may be any of several entries gets the worst figures of those, and all their risks.
        """
        degrees = Counter(name for ports in fibres.values() for name in ports)
        parallel: dict[frozenset[str], list[Fibre]] = {}
        for fibre, ports in fibres.items():
            parallel.setdefault(frozenset(ports), []).append(fibre)
        described = []
        for ends, found in parallel.items():
            self._asked.add(ends)
            matches = candidates(self.fibres.get(ends, []), [fibres[each] for each in found])
            for fibre, entries in zip(found, matches, strict=True):
                self._asked.update(frozenset(entry.ports.items()) for entry in entries)
                versions = [entry.describe(fibre) for entry in entries] or [fibre]
                described.append(worst_of(versions, self.optics, degrees))
        return described

    def apply(self, dpid: int, own: Capabilities) -> Capabilities:
        self._asked |= {dpid, own.name}
        entry = self.by_dpid.get(dpid) or self.by_name.get(own.name or "")
        return own.overridden_by(entry) if entry else own


def load_inventory(path: str | Path) -> Inventory:
    """Read an inventory in YAML, JSON, CSV or a workbook."""
    inventory = Inventory()
    with reading_bytes(path) as data:
        if is_workbook(data):
            _read_workbook(read_sheets(data), inventory)
            return inventory
        text = decode(data, inventory.notices)
        if _is_document(first_content(text)):
            _read_document(Document(text), Path(path).parent, inventory)
        else:
            _read_table(read_rows(text), inventory)
    return inventory


def _is_document(start: str) -> bool:
    opens = start.startswith(("{", "[", "- ", "---")) or re.search(r"(?m):[ \t]*(\{.*)?$", start)
    return bool(opens) or values.fold(start.partition(":")[0]) in _SECTIONS


def _read_workbook(sheets: dict[str, list[Row]], inventory: Inventory) -> None:
    rows, ignored = only_table(sheets, _is_header, "switches")
    _read_table(rows, inventory)
    inventory.notices += ignored


def _is_header(row: Row) -> bool:
    known = set(map(_SETTINGS.meaning, row.cells)) - {None}
    known |= {"note" for cell in row.cells if values.fold(cell) in _NOTES}
    return len(known) > 1 and bool(known & {"name", "dpid"})


def _read_document(document: Document, folder: Path, inventory: Inventory) -> None:
    nodes, top = document.data, []
    geographic = True
    sections = {values.fold(key): key for key in nodes} if isinstance(nodes, dict) else {}
    if sections.keys() >= {"slots", "wavelengths"}:
        raise FileError(BOTH_GRIDS, document.line([sections["slots"]]))
    for key in (key for folded, key in sections.items() if folded not in _SECTIONS):
        # With a mapping it is a switch, whatever its name.
        if nodes[key] and not isinstance(nodes[key], dict) and (near := key_like(key)):
            raise FileError(f"{key!r} is not a setting; did you mean {near}?", document.line([key]))
    if sections and sections.keys() <= _SECTIONS:
        with document.at(key := sections.get("geographic", "geographic")):
            geographic = values.flag(nodes.get(key, True), "'geographic'")
        with document.at(key := sections.get("optics", "optics")):
            inventory.optics = Optics(**optics_settings(nodes.get(key, {})))
        inventory.grid = stated_grid(nodes, inventory.notices, folder, document.at)
        if "links" in sections:
            _read_links(document, sections["links"], inventory)
        top = [sections[name] for name in ("nodes", "switches") if name in sections][:1]
        nodes = nodes[top[0]] if top else {}
    with document.at(*top):
        entries = nodes.items() if isinstance(nodes, dict) else enumerate(sequence(nodes, "nodes"))
    for place, entry in entries:
        given: dict[str, Any] = {}
        with document.at(*top, place):
            settings = mapping(entry or {}, "a node")
            headings = _SETTINGS.columns(settings)
            if isinstance(place, str):
                given["name"] = values.name(place)
        for heading in headings:
            with document.at(*top, place, heading.text):
                given |= _setting(_meaning(heading, inventory), settings[heading.text])
        if not geographic:
            given = {key: value for key, value in given.items() if key not in ("lon", "lat")}
        with document.at(*top, place):
            _add(given, inventory)


def _read_links(document: Document, key: str, inventory: Inventory) -> None:
    with document.at(key):
        links = sequence(document.data[key], f"'{key}'")
    for index, link in enumerate(links):
        with document.at(key, index):
            given = {values.fold(name): value for name, value in mapping(link, "a link").items()}
            ends = link_ends(given)
            known = (*ends, "id", "km", "wavelengths", *_PORT_FIELDS, *QUALITY_FIELDS)
            if unknown := [name for name in given if name not in known and not names_risks(name)]:
                raise ValueError(f"a link has no {unknown[0]!r}; it takes {_LINK_SETTINGS}")
            if inventory.grid.flexible and "wavelengths" in given:
                raise ValueError(BOTH_GRIDS)
            a, b = (values.name(given[end]) for end in ends)
            km = None if values.absent(given.get("km")) else values.kilometres(given["km"])
            count = values.wavelengths(given.get("wavelengths", MAX_WAVELENGTHS))
            forward, backward = line_qualities(given)
            ports = {
                name: values.whole(given[column], f"the port at {name}", 1, MAX_PORT)
                for name, column in zip((a, b), _PORT_FIELDS, strict=True)
                if not values.absent(given.get(column))
            }
            figures = Fibre("", a, b, count, km, forward, backward, risks=stated_risks(given))
            _add_link(ListedFibre(figures, ports), inventory)
    entries = (entry for listed in inventory.fibres.values() for entry in listed)
    inventory.notices += doubts(risk for entry in entries for risk in entry.figures.risks)


def _add_link(entry: ListedFibre, inventory: Inventory) -> None:
    ends = frozenset((entry.figures.a, entry.figures.b))
    add_entry(entry, inventory.fibres.setdefault(ends, []))
    for name, port in entry.ports.items():
        nearby = (listed for pair, listed in inventory.fibres.items() if name in pair)
        if sum(each.is_on({name: port}) for listed in nearby for each in listed) > 1:
            raise ValueError(f"port {port} of {name} is listed for two fibres")


def _read_table(rows: list[Row], inventory: Inventory) -> None:
    for at, header in enumerate(rows):
        if _is_header(header):
            rows = rows[at + 1 :]
            break
    else:
        raise FileError("it needs a heading row such as 'name,splitter,wavelengths'", 1)
    with at_line(header.line):
        columns = [_meaning(each, inventory) for each in _SETTINGS.columns(header.cells)]
        if any(columns.count(each) > 1 for each in columns if each != "note"):
            raise ValueError("two headings mean the same")
    if not rows:
        inventory.notices.append(f"no switch is listed under the headings on line {header.line}")
    for row in rows:
        # A switch may be called Soma; then its dpid is not the sum or count of those above.
        dpid = row.cell(columns.index("dpid")) if "dpid" in columns[1:] else ""
        if is_total(next(filter(None, row.cells))) and dpid in _totals(inventory):
            inventory.notices.append(f"skipped line {row.line} as a total")
            continue
        if row.cells == header.cells:  # as printed again on each page
            continue
        with at_line(row.line):
            if len(row.cells) > len(columns):
                raise ValueError(f"it has {len(row.cells)} columns under {len(columns)} headings")
            given: dict[str, Any] = {}
            for column, cell in zip(columns, row.cells, strict=False):
                # No coordinate reaches a thousand, so a comma in one is a decimal comma.
                given |= _setting(
                    column, cell.replace(",", ".") if column in ("lon", "lat") else cell
                )
            _add(given, inventory)


def _meaning(heading: Heading, inventory: Inventory) -> str:
    """A misspelt setting is an error. Anything else unknown is the user's own note."""
    key = heading.text
    if heading.meaning or values.fold(key) in _NOTES:
        return heading.meaning or "note"
    near = get_close_matches(values.fold(key), _TERMS, n=1, cutoff=0.75)
    hint = f"; did you mean {near[0]}?" if near and not _SETTINGS.meaning(key) else ""
    if hint and near != ["regenerators"]:  # a note such as "generator" has always been allowed
        raise ValueError(f"{key!r} is not a setting{hint}")
    if (notice := f"ignored {key!r}, which is not a setting{hint}") not in inventory.notices:
        inventory.notices.append(notice)
    return "note"


def _setting(meaning: str, value: object) -> dict[str, object]:
    if meaning == "note" or value in (None, "") or (meaning != "name" and values.absent(value)):
        return {}
    return {meaning: _dpid(value) if meaning == "dpid" else READERS[meaning](value)}


def _dpid(value: object) -> int:
    text = str(value).strip().lower() if isinstance(value, str | int | float) else ""
    text = text.removesuffix(".0")
    digits = text.replace(":", "").removeprefix("0x")
    marked_hex = digits != text or len(digits) == 16 or not digits.isdecimal()
    if isinstance(value, str) and marked_hex and re.fullmatch(r"[0-9a-f]{1,16}", digits):
        return int(digits, 16)
    if not re.fullmatch(r"0{0,19}[0-9]|[1-9][0-9]{1,19}", text) or int(text) >= 2**64:
        raise ValueError("a dpid is 16 hex digits, hex after 0x, or decimal with no leading zero")
    return int(text)


def _add(given: dict[str, Any], inventory: Inventory) -> None:
    if inventory.grid.flexible and "wavelengths" in given:
        raise ValueError(BOTH_GRIDS)
    dpid = given.pop("dpid", None)
    entry = Capabilities(**given)
    if dpid is None and entry.name is None:
        raise ValueError("a node needs a name or a dpid")
    if dpid in inventory.by_dpid or entry.name in inventory.by_name:
        raise ValueError(f"{entry.name or hex(dpid)} is listed twice")
    if dpid is not None:
        inventory.by_dpid[dpid] = entry
    elif entry.name is not None:
        inventory.by_name[entry.name] = entry


def _totals(inventory: Inventory) -> tuple[str, ...]:
    """What a row of totals may have under the heading dpid."""
    return "", str(sum(inventory.by_dpid)), str(len(inventory.by_dpid))
