"""`plan --existing`: the sessions of an earlier plan, or of `session list --json`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

from lightforest.list_checks import book_groups
from lightforest.output import counted
from lightforest.plans.entries import Entry
from lightforest.plans.fibre_ids import Ids, match_fibres, unmatched, with_ids
from lightforest.plans.plan_file import Json, Keys, file_name, read_sessions, request_of
from optical_model import (
    ALGORITHMS,
    Blocked,
    Demand,
    InvalidForest,
    InvalidInput,
    LightForest,
    Limits,
    OpticalNetwork,
)
from optical_model.explicit_route import read_forest
from optical_model.legs import legs_in
from optical_model.planning.planner import roomy
from optical_model.request import Request

_MOST_NOTICES = 10
# What a controller's session has in common with a plan's entry.
_AS_ASKED = (
    *("name", "id", "idempotency_key", "source", "destinations", "group", "backup_group"),
    *("source_port", *vars(Limits()), "regroom", "pinned"),
)
_SAME_FLAGS = "it needs the topology, --splitters, --regenerators, --fibre-pairs and grid it had"


class Existing(NamedTuple):
    entries: list[Entry]
    groups: dict[str, str]  # who has each, in words
    notices: list[str]


def read_existing(path: str, network: OpticalNetwork, wavelengths: int | None) -> Existing:
    """Raises InvalidInput, with the session's name, if one does not fit the network."""
    return _Reader(path, roomy(network, wavelengths)[0]).read()


class _Reader:
    def __init__(self, path: str, network: OpticalNetwork) -> None:
        self._file, self._network = file_name(path), network
        self._listed = [
            _as_planned(each, network) if "state" in each else each for each in read_sessions(path)
        ]
        self._requests: list[Json] = []
        self._groups: dict[str, str] = {}
        self._notices: list[str] = []

    def read(self) -> Existing:
        ids: dict[str, int] = {}
        for at, fields in enumerate(self._listed):
            with self._refusing(at, "is not valid"):
                self._requests.append(request_of(fields))
                if fields.get("id") and ids.setdefault(fields["id"], at) != at:
                    raise InvalidInput(f"{self._who(ids[fields['id']])} has that id too")
                book_groups(fields, self._who(at), self._groups)
        forests = {at: each["forest"] for at, each in enumerate(self._listed) if each.get("forest")}
        fibres, keys = match_fibres(self._network, forests, self._forest), Keys(self._listed)
        entries = []
        for at, fields in enumerate(self._listed):
            with self._refusing(at, "does not fit", f"; {_SAME_FLAGS}"):
                if at in forests:
                    entries.append(self._kept(at, fibres, keys.of(fields, self._requests[at])))
                else:
                    entries.append(self._waiting(at))
        notices = self._notices[:_MOST_NOTICES]
        if more := len(self._notices) - len(notices):
            notices.append(f"and {counted(more, 'more such notice')} of existing sessions")
        if waiting := len(entries) - len(forests):
            notices.append(f"{self._file}: planning {counted(waiting, 'session')} with no forest")
        return Existing(entries, self._groups, notices)

    def _waiting(self, at: int) -> Entry:
        demand = self._demand(at)
        Request.of(self._network, demand).require_known_figures()
        fields = {key: value for key, value in self._listed[at].items() if key != "forest"}
        return Entry(fields, demand, is_old=True)

    def _kept(self, at: int, fibres: Ids, key: str) -> Entry:
        fields, demand = self._listed[at], self._demand(at)
        self._network.require(demand.source, *demand.destinations)
        forest = self._forest(at, fibres)
        for link in unmatched(fields["forest"], fibres):
            where = f"between {link['from']} and {link['to']}"
            raise InvalidInput(f"the topology has too few fibres {where} to have {link['fibre']}")
        self._reserve(at, forest)
        dark = [name for name in demand.destinations if name not in forest.served]
        for names, what in (
            (dark, "has no light to {}, and this plan adds none"),
            (forest.falls_short, "keeps light to {} that falls short of its mode"),
        ):
            if names:
                self._notices.append(f"{self._who(at)} {what.format(', '.join(names))}")
        if (document := with_ids(fields["forest"], fibres)) is not fields["forest"]:
            # `session apply` must still know it, though its content has changed.
            label = {} if fields.get("id") else {"idempotency_key": key}
            fields = fields | label | {"forest": document}
        return Entry(fields, demand, forest, is_old=True)

    def _demand(self, at: int) -> Demand:
        """Hosts on the source's own switch need no light."""
        request = self._requests[at]
        stated = {name: request.get("forest", {}).get(name) for name in ("gbps", "protection")}
        no_mode = {"mode": None} if request.get("mode") == "none" else {}
        remote = (name for name in request["destinations"] if name != request["source"])
        return Demand(request["source"], remote, Limits.among(stated | request | no_mode))

    def _forest(self, at: int, fibres: Ids) -> LightForest:
        """After a fault, it may serve only some of the session's members."""
        document, demand = with_ids(self._listed[at]["forest"], fibres), self._demand(at)
        algorithm, limits = self._requests[at].get("algorithm"), demand.limits
        if algorithm not in ALGORITHMS:  # the controller's default, or one of its user's own
            algorithm, limits = "hslt", replace(limits, paths=None)
        members = demand.destinations
        if document.get("destinations") is not None:
            legs = legs_in(document).values()
            served = {name for leg in legs for name in leg.get("destinations") or ()}
            members = tuple(name for name in members if name in served)
        lit = Demand(demand.source, members, limits)
        forest = read_forest(self._network, lit, document, algorithm, is_lit=True)
        why = forest.unprotected_reasons | (document.get("why_unprotected") or {})
        return replace(forest, why_unprotected=why) if forest.unprotected else forest

    def _reserve(self, at: int, forest: LightForest) -> None:
        network = self._network
        channels = network.channels(forest)
        holder = network.occupancy.holder
        for channel in sorted(each for each in channels if holder(each) is not None):
            other, where = holder(channel), network.plant.describe(channel.lane)
            assert isinstance(other, int)
            slot = f"{network.grid.unit} {channel.slot}"
            raise InvalidInput(f"{self._who(other)} also has {slot} on {where}")
        network.hold(at, network.renumbered(forest))

    def _who(self, at: int) -> str:
        fields = self._listed[at]
        name, source = fields.get("name") or fields.get("id"), fields.get("source")
        said = [f"{name!r:.80}"] * bool(name) + [f"from {source!s:.80}"] * (source is not None)
        return f"existing session {at + 1}" + f" ({', '.join(said)})" * bool(said)

    @contextmanager
    def _refusing(self, at: int, verdict: str, cure: str = "") -> Iterator[None]:
        try:
            yield
        except (Blocked, InvalidForest, InvalidInput) as error:
            raise InvalidInput(f"{self._file}: {self._who(at)} {verdict}: {error}{cure}") from None


def _as_planned(session: Json, network: OpticalNetwork) -> Json:
    """A controller's session, as the entry that would light it again."""
    unset = {"metric": "hops", "node_disjoint": False, "pinned": False}
    entry = {
        key: session[key] for key in _AS_ASKED if session.get(key) not in (None, unset.get(key))
    }
    grid, mode = network.grid, str(entry.get("mode"))
    if "min_gsnr_db" in entry and not (grid.flexible and grid.transceivers.find(mode)):
        entry.pop("mode", None)  # it has become that threshold
    if session.get("receivers"):
        entry["ports"] = session["receivers"]
    if isinstance(forest := session.get("forest"), dict) and forest.get("algorithm"):
        entry["algorithm"] = forest["algorithm"]
    return entry | {"forest": forest}
