"""The rules that all demand formats share. What they cannot account for is a notice or refusal."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from optical_model import OpticalNetwork
from optical_model.demand import Demand, Limits
from topology_discovery import values
from topology_discovery.demands import fields
from topology_discovery.demands.hints import Hints
from topology_discovery.demands.nodes import Nodes
from topology_discovery.demands.volumes import Sizing, gbps_per_unit, volume_and_unit
from topology_discovery.files.text import FileError

MAX_DEMANDS = 100_000
_TOO_MANY = f"there are more than the limit of {MAX_DEMANDS:,} demands"
_THRESHOLD = ("mode", "min_gsnr_db")
_QUALITY = (*_THRESHOLD, "margin_db")
_PROTECTION = ("protection", "node_disjoint")
_GROUPS = ("group", "backup_group")
_NOT_REVERSED = (*_GROUPS, "source_port", "ports")

Place = Callable[[], AbstractContextManager[None]]  # gives a row's errors its line


@dataclass(frozen=True)
class DemandList:
    """What `load_demands` read.

    Attributes
    ----------
    demands
        One for each session, in the file's order. `optical_model.plan_demands` takes them.
    bodies
        For each demand, the body of its ``POST /v1/sessions``.
    notices
        Sentences that say how the file was understood, and what in it is not honoured.
    volumes
        For each demand, its share of its row's volume: in Gb/s if that is a bit rate, and
        otherwise in the file's unit. It is 1 if the row has no volume.
    names
        For each demand, its row's name or id, or None. A controller takes no name, so the `bodies`
        have none.
    """

    demands: tuple[Demand, ...]
    bodies: tuple[dict[str, Any], ...]
    notices: tuple[str, ...] = ()
    volumes: tuple[float, ...] = ()
    names: tuple[str | None, ...] = ()


class _Entry(NamedTuple):
    place: Place
    source: str
    destinations: tuple[str, ...]
    volume: float | None
    is_rate: bool  # whether the volume is in Gb/s
    given: dict[str, Any]
    both_ways: bool
    copies: int
    name: str | None


class DemandBuilder:
    """Collects a file's demands. Bad values raise ValueError, for the reader to place."""

    def __init__(
        self,
        network: OpticalNetwork,
        nodes: Nodes,
        hints: Hints,
        capacity: float | None,
        both_ways: bool,
        defaults: Mapping[str, Any],
    ) -> None:
        self.nodes = nodes
        self.hints = hints
        self.notices: list[str] = []
        self.unit = ""  # of the volumes, as the file states it
        self.first: int | None = None  # the number that the format gives to the first node
        self.states_direction = False  # whether the format says that a demand is one-way
        self.capacity = capacity
        self._network = network
        self._sizing = Sizing(capacity, network.grid.flexible)
        self._both_ways = both_ways
        self._defaults = dict(defaults)
        self._entries: list[_Entry] = []
        self._sessions = 0
        self._units: dict[str, None] = {}
        self._remarks: Counter[str] = Counter()
        self._limits: dict[tuple[object, ...], Limits] = {}

    def expect(self, rows: int) -> None:
        """Refuses too long a list before any time is spent on its rows."""
        if rows > MAX_DEMANDS:
            raise FileError(_TOO_MANY)

    def add(
        self,
        place: Place,
        source: object,
        destinations: Iterable[object],
        volume: object = None,
        given: Mapping[str, object] | None = None,
        *,
        units: Mapping[str, str] | None = None,
        count: object = None,
        both_ways: bool = False,
        name: object = None,
    ) -> None:
        """`units` are those that headings give, by their meaning. `count` repeats the demand."""
        units = units or {}
        start, ends = self.nodes.label(source), tuple(map(self.nodes.label, destinations))
        if not ends:
            raise ValueError("a demand needs at least one destination")
        amount, is_rate = self._volume(volume, units.get("volume", ""))
        copies = 1 if values.absent(count) else values.whole(count, "a count", 0, MAX_DEMANDS)
        if amount == 0 or copies == 0:
            self.remark(f"skipped, as the {'volume' if copies else 'count'} is 0")
            return
        if ends == (start,):
            self.remark("skipped, as it goes from a node to itself")
            return
        if start in ends:
            raise ValueError(f"the source {start!r} is among its own destinations")
        if len(set(ends)) < len(ends):
            self.remark("a destination that is named twice counts once")
            ends = tuple(dict.fromkeys(ends))
        both_ways = (both_ways or self._both_ways) and len(ends) == 1
        self._sessions += self._sizing.sessions(amount) * (1 + both_ways) * copies
        if self._sessions > MAX_DEMANDS:
            divided = " once the volumes are divided by the capacity"
            raise FileError(_TOO_MANY + divided * (self._sizing.capacity is not None))
        if copies > 1:
            self.remark("repeated as often as its count says, each time with the whole volume")
        request = fields.typed(given, units.get("max_km") or None) if given else {}
        name = fields.name_text(name)
        entry = _Entry(place, start, ends, amount, is_rate, request, both_ways, copies, name)
        self._entries.append(entry)

    def remark(self, text: str) -> None:
        """A notice that holds for this demand, and is given once with their count."""
        if text in self._remarks or len(self._remarks) < 50:
            self._remarks[text] += 1

    def not_honoured(self, constraint: str) -> None:
        self.remark(f"not honoured: {constraint}")

    def build(self) -> DemandList:
        if not self._entries:
            raise FileError("; ".join(("it lists no demands", *self._counted_remarks())))
        ends = (end for entry in self._entries for end in (entry.source, *entry.destinations))
        numbering = self.nodes.settle(dict.fromkeys(ends), self.hints.first, self.first)
        bodies: list[dict[str, Any]] = []
        demands = []
        volumes: list[float] = []
        names: list[str | None] = []
        for entry in self._entries:
            with entry.place():
                for body in self._bodies(entry):
                    bodies.append(body)
                    names.append(entry.name)
                    demands.append(Demand(body["source"], body["destinations"], self._limit(body)))
            volumes += self._shares(entry)
        notices = (*self.notices, numbering, *self._volumes(), self._direction())
        said = dict.fromkeys(filter(None, (*notices, *self._counted_remarks())))
        return DemandList(tuple(demands), tuple(bodies), tuple(said), tuple(volumes), tuple(names))

    def _volume(self, value: object, unit: str) -> tuple[float | None, bool]:
        if values.absent(value):
            return None, False
        volume, written = volume_and_unit(value)
        unit = written or self.hints.unit or unit or self.unit
        self._units[unit] = None
        factor = gbps_per_unit(unit)
        return (volume * factor, True) if factor else (volume, False)

    def _bodies(self, entry: _Entry) -> list[dict[str, Any]]:
        source = self.nodes.name(entry.source)
        destinations = list(map(self.nodes.name, entry.destinations))
        request = self._request(entry.given)
        shares: list[dict[str, float]] = [{}] * self._sizing.sessions(entry.volume)
        if entry.volume and entry.is_rate and self._sizing.flexible:
            shares = [{"gbps": rate} for rate in self._sizing.rates(entry.volume)]
        bodies: list[dict[str, Any]] = []
        for share in shares * entry.copies:
            bodies.append({"source": source, "destinations": [*destinations], **request, **share})
            if entry.both_ways:
                kept = {key: each for key, each in request.items() if key not in _NOT_REVERSED}
                bodies.append(
                    {"source": destinations[0], "destinations": [source], **kept, **share}
                )
        if "backup_group" in request and "protection" not in request:
            raise ValueError("backup_group needs protection, which is 1+1 or best-effort")
        for key in (key for key in _GROUPS if key in request and len(bodies) > 1):
            self.remark(f"only the first of its sessions has the {key}, as two cannot share one")
            for body in bodies[1:]:
                body.pop(key, None)
        if "algorithm" in entry.given:
            self.remark("a plan chooses forests itself, so 'algorithm' only stays in the request")
        return bodies

    def _shares(self, entry: _Entry) -> list[float]:
        """The volume of each of its sessions, in the order of `_bodies`."""
        shares = self._sizing.shares(entry.volume) if entry.volume else [1.0]
        return [share for share in shares * entry.copies for _ in range(1 + entry.both_ways)]

    def _request(self, given: dict[str, Any]) -> dict[str, Any]:
        """A row with the defaults. Its protection `none` sets the default one aside."""
        defaults = self._defaults
        if any(name in given for name in _THRESHOLD):
            defaults = {name: each for name, each in defaults.items() if name not in _QUALITY}
            defaults |= self._quality(given)
        if given.get("protection") == "none":
            defaults = {name: each for name, each in defaults.items() if name not in _PROTECTION}
            given = {name: each for name, each in given.items() if name != "protection"}
        return defaults | given

    def _quality(self, given: dict[str, Any]) -> dict[str, Any]:
        """For a row with a mode or threshold of its own, by the rule of a controller's defaults."""
        defaults, plant = self._defaults, self._network.plant
        margin = given.get("margin_db", defaults.get("margin_db"))
        limits = Limits(mode=_mode(given), min_gsnr_db=given.get("min_gsnr_db"), margin_db=margin)
        if given.get("mode") != "none":
            limits = limits.or_quality(_mode(defaults), defaults.get("min_gsnr_db"), plant)
        if limits.mode is None and not plant.grid.flexible:  # no mode is left to add it to
            limits = replace(limits, margin_db=None)
        return limits.options()

    def _limit(self, body: dict[str, Any]) -> Limits:
        """Checked against the network here, where the row is known."""
        key = tuple(item for item in body.items() if item[0] in fields.LIMITS)
        if key not in self._limits:
            limits = Limits.among(body | {"mode": _mode(body)})
            limits.on(self._network.plant)
            self._limits[key] = limits
        return self._limits[key]

    def _volumes(self) -> list[str]:
        said = []
        for are_rates in (True, False):
            units = [unit for unit in self._units if bool(gbps_per_unit(unit)) == are_rates]
            total = sum((e.volume or 0) * e.copies for e in self._entries if e.is_rate == are_rates)
            if total:
                said.append(self._sizing.account(total, units[:4], are_rates))
        without = sum(entry.volume is None for entry in self._entries)
        if without and self._sizing.capacity is not None:
            said.append(f"no volume to divide by the capacity, so one session ({_count(without)})")
        return said

    def _direction(self) -> str:
        pairs = {(e.source, *e.destinations) for e in self._entries if len(e.destinations) == 1}
        if not pairs or (self.states_direction and not self._both_ways):
            return ""
        opposed = sum((b, a) in pairs for a, b in pairs)
        if opposed == len(pairs):
            listed = "each pair both ways"
        elif opposed:
            listed = f"{opposed // 2} of its {len(pairs) - opposed // 2} pairs both ways"
        else:
            listed = "each pair in one direction only"
        if self._both_ways:
            doubled = ", and opposite rows were not merged" * bool(opposed)
            return f"each unicast demand also got its reverse; the file lists {listed}{doubled}"
        return f"each demand was taken as one-way; the file lists {listed}"

    def _counted_remarks(self) -> list[str]:
        return [f"{text} ({_count(count)})" for text, count in self._remarks.items()]


def _mode(request: Mapping[str, Any]) -> str | None:
    return None if request.get("mode") == "none" else request.get("mode")


def _count(demands: int) -> str:
    return f"{demands:,} demand{'s' * (demands > 1)}"
