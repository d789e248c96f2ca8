"""A multicast session, and how it follows its members and the network."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypedDict

from optical_model import LightForest, OpticalNetwork, reshape

NO_CLIENT_PORT = "its switch has no client port"
_ALWAYS_DIGESTED = ("source", "destinations", "group", "algorithm", "metric", "max_hops", "max_km")


class Limits(TypedDict):
    """The options of `route` that stay with a session through joins and repairs."""

    metric: str
    max_hops: int | None
    max_km: float | None


@dataclass(frozen=True)
class SessionRequest:
    source: str
    destinations: tuple[str, ...]
    group: str | None = None
    algorithm: str = ""  # the controller's default
    metric: str = "hops"
    max_hops: int | None = None
    max_km: float | None = None

    @property
    def limits(self) -> Limits:
        return Limits(metric=self.metric, max_hops=self.max_hops, max_km=self.max_km)

    def digest(self) -> str:
        """What is stored with an idempotency key, so it must never change for a request.

        A field that was added later counts only when it is used.
        """
        given = {name: getattr(self, name) for name in _ALWAYS_DIGESTED}
        for each in sorted(fields(self), key=lambda each: each.name):
            if getattr(self, each.name) != each.default:
                given.setdefault(each.name, getattr(self, each.name))
        return hashlib.sha256(repr(given).encode()).hexdigest()


@dataclass(frozen=True)
class Session:
    id: str
    group: str
    forest: LightForest
    limits: Limits
    requested: tuple[str, ...]  # members by REST
    listeners: tuple[str, ...] = ()  # members by IGMP
    unreachable: Mapping[str, str] = field(default_factory=dict)  # members left dark, and why
    idempotency_key: str | None = None
    request_digest: str | None = None  # of the request that came with that key

    @property
    def members(self) -> list[str]:
        return list(dict.fromkeys(self.requested + self.listeners))

    @property
    def state(self) -> str:
        return "degraded" if self.unreachable else "active"

    def nodes(self) -> set[str]:
        """Every node that the session names or passes."""
        passed = (link.head for tree in self.forest.trees for link in tree.links)
        return {self.forest.source, *self.members, *passed}

    def fibres(self) -> set[str]:
        return {link.fibre for tree in self.forest.trees for link in tree.links}

    def to_dict(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "group": self.group,
            "state": self.state,
            "source": self.forest.source,
            "destinations": self.members,
            "igmp": list(self.listeners),
            "unreachable": list(self.unreachable),
            "reasons": dict(self.unreachable),
            **self.limits,
            "forest": self.forest.to_dict(),
        }


def refit(session: Session, network: OpticalNetwork, clients: Mapping[str, int | None]) -> Session:
    """The session with its forest fitted to its members and to the network."""
    if clients[session.forest.source] is None:
        portless = dict.fromkeys(session.members, "the source's switch has no client port")
    else:
        portless = {name: NO_CLIENT_PORT for name in session.members if clients[name] is None}
    wanted = [name for name in session.members if name not in portless]
    forest, reasons = reshape(network, session.forest, wanted, **session.limits)
    return replace(session, forest=forest, unreachable=portless | reasons)


def renamed(session: Session, new_names: Mapping[str, str]) -> Session:
    """The session after some switches have changed their names."""

    def new(name: str) -> str:
        return new_names.get(name, name)

    forest = session.forest
    trees = tuple(
        tree._replace(
            links=tuple(
                each._replace(tail=new(each.tail), head=new(each.head)) for each in tree.links
            )
        )
        for tree in forest.trees
    )
    served = tuple(map(new, forest.destinations))
    return replace(
        session,
        forest=replace(forest, source=new(forest.source), destinations=served, trees=trees),
        requested=tuple(map(new, session.requested)),
        listeners=tuple(map(new, session.listeners)),
        unreachable={new(name): reason for name, reason in session.unreachable.items()},
    )
