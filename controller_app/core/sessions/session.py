"""A multicast session, and the request that makes one."""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

from optical_model import Demand, Grid, LightForest, LightTree, Limits
from optical_model.demand import only_a_threshold
from optical_model.light.forest import of_legs
from optical_model.plant.grid import FIBRE_PAIRS
from optical_model.refusals import TRAFFIC, Reasons, causes_of, words_of

Ports = Mapping[str, tuple[int, ...]]  # host ports, by node

_ALWAYS_DIGESTED = ("source", "destinations", "group", "algorithm", "metric", "max_hops", "max_km")
_ALWAYS_SHOWN = ("metric", "max_hops", "max_km", "min_gsnr_db")


class TransceiverStamp(NamedTuple):
    """Tells, after a restart, whether the modes of stored trees still mean the same."""

    name: str  # only for messages, so a file may be renamed
    digest: str

    @classmethod
    def of(cls, grid: Grid) -> "TransceiverStamp | None":
        """None for a fixed grid. It is stored, so it must never change for a table."""
        if not grid.flexible:
            return None
        table = grid.transceivers
        modes = sorted((m.name, m.gbps, m.slots, m.gsnr_db, m.max_km) for m in table.modes)
        details = sorted((m.name, _as_floats(m.details)) for m in table.modes if m.details)
        figures = repr((modes, table.guard_slots, *details)).encode()
        return cls(table.name, hashlib.sha256(figures).hexdigest()[:16])


def _as_floats(details: Mapping[str, Any]) -> str:
    """So that 36 and 36.0 are stamped alike."""
    return repr(json.loads(json.dumps(details), parse_int=float))


@dataclass(frozen=True)
class SessionRequest:
    """A demand, and how the controller is to serve it."""

    demand: Demand
    group: str | None = None
    algorithm: str = ""  # the controller's default
    source_port: int | None = None  # by default the source's client port
    ports: Ports | None = None  # of destinations; by default each one's client port
    regroom: bool | None = None  # the controller's default
    forest: Mapping[str, Any] | None = None  # as JSON values; by default one is routed
    backup_group: str | None = None  # with protection; by default a free one
    rearrange: bool | None = None  # whether others may be moved for it; the controller's default
    pinned: bool = False

    @property
    def remote_demand(self) -> Demand:
        """Hosts on the source's own switch need no light."""
        asked = self.demand
        remote = tuple(name for name in asked.destinations if name != asked.source)
        return replace(asked, destinations=remote)

    @property
    def groups(self) -> list[str]:
        """Those that it names."""
        return [each for each in (self.group, self.backup_group) if each is not None]

    @classmethod
    def among(cls, options: Mapping[str, Any]) -> "SessionRequest":
        """From the fields of a REST request."""
        demand = Demand(options["source"], options["destinations"], Limits.among(options))
        own = {each.name for each in fields(cls)}
        return cls(demand, **{name: value for name, value in options.items() if name in own})

    def digest(self) -> str:
        """What is stored with an idempotency key, so it must never change for a request.

        A field that was added later counts only when it is used.
        """
        limits = self.demand.limits
        every = vars(self.demand) | vars(limits) | vars(self)
        own = (each for each in fields(self) if each.name != "demand")
        used = [*limits.options(), *(each.name for each in own if every[each.name] != each.default)]
        given = {name: every[name] for name in (*_ALWAYS_DIGESTED, *sorted(used))}
        return hashlib.sha256(repr(given).encode()).hexdigest()


@dataclass(frozen=True)
class Session:
    id: str
    group: str
    forest: LightForest
    requested: tuple[str, ...]  # members by REST
    source_port: int | None = None  # if the request named one
    ports: Ports = field(default_factory=dict)  # of those members for which a request named any
    listeners: Ports = field(default_factory=dict)  # members by IGMP
    ingress: int | None = None  # the port that the source's packets are taken from now
    receivers: Ports = field(default_factory=dict)  # the ports that they are handed to now
    unreachable: Reasons = field(default_factory=dict)  # members left dark, and why
    mode: str | None = None  # as it was asked for
    regroom: bool = False  # whether it moves to a better forest by itself
    spare: LightForest | None = None  # during a move: connected, but not fed by the source
    idempotency_key: str | None = None
    request_digest: str | None = None  # of the request that came with that key
    transceivers: TransceiverStamp | None = None  # on a flexible grid
    backup_group: str | None = None  # with protection, the address of the second copy
    swapped: frozenset[str] = frozenset()  # destinations whose legs have changed roles
    pinned: bool = False  # whether it is never moved for another's sake

    @property
    def limits(self) -> Limits:
        """With a threshold in place of a mode, unless that is the transceivers' own."""
        return self.forest.limits

    @property
    def groups(self) -> tuple[str, ...]:
        """One address for each leg."""
        return (self.group, self.backup_group) if self.backup_group else (self.group,)

    @property
    def members(self) -> list[str]:
        return list(dict.fromkeys((*self.requested, *self.listeners)))

    @property
    def state(self) -> str:
        return "degraded" if self.unreachable else "active"

    @property
    def unprotected(self) -> Reasons:
        """The members that have only one of two legs, and why."""
        return self.forest.unprotected_reasons

    @property
    def falls_short(self) -> list[str]:
        """The members whose light was lit by plainer figures of its mode, and would not be now."""
        return [name for name in self.forest.falls_short if name in self.forest.served]

    @property
    def is_trapped(self) -> bool:
        """Whether some member could have a second leg only if its first one moved."""
        return "trapped" in causes_of(self.unprotected).values()

    @property
    def unmet(self) -> Reasons:
        """The members that have less than a request for them would accept, and why."""
        return {**self.unreachable, **self.forest.unmet}

    @property
    def forests(self) -> tuple[LightForest, ...]:
        """All that hold channels."""
        return (self.forest, self.spare) if self.spare else (self.forest,)

    @property
    def trees(self) -> tuple[LightTree, ...]:
        return tuple(tree for forest in self.forests for tree in forest.all_trees)

    def differs_from(self, other: "Session") -> bool:
        """In anything that a refit may change. Forests with the same light compare equal."""
        if self != other or self.forest.falls_short != other.forest.falls_short:
            return True
        figures = [[leg.gsnr_db for leg in each.forest.legs] for each in (self, other)]
        reasons = [_lasting(each.unprotected) for each in (self, other)]
        return reasons[0] != reasons[1] or figures[0] != figures[1]

    def nodes(self) -> set[str]:
        """Every node that the session names or passes."""
        passed = (link.head for tree in self.trees for link in tree.links)
        return {self.forest.source, *self.members, *passed}

    def fibres(self) -> set[str]:
        return {link.fibre for tree in self.trees for link in tree.links}

    def demand(self, destinations: Iterable[str]) -> Demand:
        """What the session would ask for, if it had these destinations."""
        return Demand(self.forest.source, destinations, self.limits)

    def limits_dict(self) -> dict[str, Any]:
        return {name: getattr(self.limits, name) for name in _ALWAYS_SHOWN} | self.limits.options()

    def to_dict(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "group": self.group,
            "state": self.state,
            "source": self.forest.source,
            "source_port": self.ingress,
            "destinations": self.members,
            "receivers": {name: list(ports) for name, ports in self.receivers.items()},
            "igmp": list(self.listeners),
            "unreachable": list(self.unreachable),
            "reasons": words_of(self.unreachable),
            "causes": causes_of(self.unreachable),
            **self.limits_dict(),
            "mode": self.mode,
            **self._notices(),
            "regroom": self.regroom,
            "pinned": self.pinned,
            **(self._protection_dict() if self.backup_group else {}),
            **({"idempotency_key": self.idempotency_key} if self.idempotency_key else {}),
            "forest": self.forest.to_dict(),
        }

    def _notices(self) -> dict[str, list[str]]:
        notices = []
        if self.mode and self.limits.gbps and not self.limits.mode:
            notices.append(only_a_threshold(self.mode, self.limits.min_gsnr_db))
        if short := self.falls_short:
            return {"notices": [*notices, shortfall(short)], "falls_short": short}
        return {"notices": notices} if notices else {}

    def _protection_dict(self) -> dict[str, Any]:
        return {
            "backup_group": self.backup_group,
            "node_disjoint": self.limits.node_disjoint,
            "unprotected": list(self.unprotected),
            "why_unprotected": words_of(self.unprotected),
            "unprotected_causes": causes_of(self.unprotected),
        }


def shortfall(names: Sequence[str]) -> str:
    return (
        f"the light to {', '.join(names)} is kept, but falls short of its mode once dispersion, "
        "symbol rate and power are counted"
    )


def _lasting(reasons: Reasons) -> dict[str, str]:
    """Which fibre is the fullest changes all the time, and is not worth a commit."""
    return {name: each.cause if each.cause in TRAFFIC else each for name, each in reasons.items()}


def has_same_light(one: LightForest, other: LightForest) -> bool:
    """Whether they take the same channels, in the same directions, and regenerate alike."""
    is_as_large = one.total_cost == other.total_cost  # which is far quicker to tell
    if not is_as_large or one.regenerators != other.regenerators:
        return False
    return one.channels(FIBRE_PAIRS) == other.channels(FIBRE_PAIRS)


def with_member(session: Session, name: str, ports: Sequence[int] | None) -> Session:
    """As a request asks. It is lit only once it is refitted."""
    named = {name: tuple(sorted(set(ports)))} if ports else {}
    requested = tuple(dict.fromkeys((*session.requested, name)))
    return replace(session, requested=requested, ports={**session.ports, **named})


def without_member(session: Session, name: str) -> Session:
    return replace(
        session,
        requested=tuple(each for each in session.requested if each != name),
        ports={each: ports for each, ports in session.ports.items() if each != name},
        listeners={each: ports for each, ports in session.listeners.items() if each != name},
    )


def renamed(session: Session, new_names: Mapping[str, str]) -> Session:
    """The session after some switches have changed their names."""

    def new(name: str) -> str:
        return new_names.get(name, name)

    def rekeyed(by_name: Mapping[str, Any]) -> dict[str, Any]:
        return {new(name): value for name, value in by_name.items()}

    def relabelled_tree(tree: LightTree) -> LightTree:
        links = (each._replace(tail=new(each.tail), head=new(each.head)) for each in tree.links)
        return tree._replace(links=tuple(links))

    def relabelled_leg(leg: LightForest) -> LightForest:
        return replace(
            leg,
            source=new(leg.source),
            destinations=tuple(map(new, leg.destinations)),
            trees=tuple(map(relabelled_tree, leg.trees)),
            gsnr_db=rekeyed(leg.gsnr_db),
            falls_short=tuple(map(new, leg.falls_short)),
            why_unprotected=rekeyed(leg.why_unprotected),
        )

    def relabelled(forest: LightForest) -> LightForest:
        return of_legs([relabelled_leg(leg) for leg in forest.legs])

    return replace(
        session,
        forest=relabelled(session.forest),
        spare=session.spare and relabelled(session.spare),
        requested=tuple(map(new, session.requested)),
        ports=rekeyed(session.ports),
        listeners=rekeyed(session.listeners),
        receivers=rekeyed(session.receivers),
        unreachable=rekeyed(session.unreachable),
        swapped=frozenset(map(new, session.swapped)),
    )
