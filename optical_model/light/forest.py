"""Light-trees and light-forests, as immutable values."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from optical_model.refusals import ONE_LEG

_MS_PER_KM = 0.0049  # light in silica, at a group index of 1.47
_LOWEST_N = -288  # slot 1 begins at 191.3 THz


class Link(NamedTuple):
    """One wavelength channel of a tree, with light going from `tail` to `head`."""

    tail: str
    head: str
    fibre: str
    feed: str | None  # the fibre that brings this light to `tail`; None at the source
    tap: bool  # whether `head` drops a copy to its client
    km: float | None


class _Distance(NamedTuple):
    hops: int
    km: float | None


class Reach(_Distance):
    """How far light has travelled from the source. It unpacks as hops and kilometres."""

    gsnr_db: float | None = None  # from a forest, where the fibres' noise is known
    margin_db: float | None = None  # above the forest's threshold


class _Tree(NamedTuple):
    wavelength: int
    links: tuple[Link, ...]


class LightTree(_Tree):
    """Links on one wavelength, each listed after the link that feeds it. It unpacks as those two.

    On a flexible grid it takes so many `slots` from `wavelength` on, and has a `mode`.
    """

    slots: int = 1
    mode: str | None = None

    def __new__(
        cls, wavelength: int, links: tuple[Link, ...], slots: int = 1, mode: str | None = None
    ) -> "LightTree":
        tree = tuple.__new__(cls, (wavelength, links))
        if slots != 1 or mode is not None:
            tree.slots, tree.mode = slots, mode
        return tree

    def __eq__(self, other: object) -> bool:
        return tuple.__eq__(self, other) is True and vars(self) == getattr(other, "__dict__", {})

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = tuple.__hash__

    def __repr__(self) -> str:
        extras = "".join(f", {name}={value!r}" for name, value in vars(self).items())
        return f"{super().__repr__()[:-1]}{extras})"

    def _replace(self, **changes: Any) -> "LightTree":
        return LightTree(**(self._asdict() | vars(self) | changes))

    @property
    def run(self) -> range:
        """The slots that it takes, or its one wavelength."""
        return range(self.wavelength, self.wavelength + self.slots)

    @property
    def destinations(self) -> list[str]:
        return [link.head for link in self.links if link.tap]

    def paths(self) -> dict[str, tuple[Link, ...]]:
        """From the source to each destination."""
        after: dict[str | None, tuple[Link, ...]] = {None: ()}
        for link in self.links:
            after[link.fibre] = (*after[link.feed], link)
        return {link.head: after[link.fibre] for link in self.links if link.tap}

    def reach(self) -> dict[str, Reach]:
        """The distance from the source to each destination."""
        after: dict[str | None, Reach] = {None: Reach(0, 0.0)}
        for link in self.links:
            hops, km = after[link.feed]
            known = None if km is None or link.km is None else km + link.km
            after[link.fibre] = Reach(hops + 1, known)
        return {link.head: after[link.fibre] for link in self.links if link.tap}


@dataclass(frozen=True)
class LightForest:
    """The trees of one multicast session, each on a wavelength or a run of slots.

    A protected one is its working leg, and has the other as its `backup`. So `destinations`,
    `trees`, `cost` and the like are of one leg, and `legs` gives both.
    """

    source: str
    destinations: tuple[str, ...]
    algorithm: str
    trees: tuple[LightTree, ...] = ()
    hierarchy: bool = False  # light may cross a node twice on one wavelength
    proven: bool | None = None  # whether a solver proved it optimal; None for heuristics
    # As measured when it was routed or reshaped. Two forests with the same light are equal.
    gsnr_db: Mapping[str, float] = field(default_factory=dict, compare=False)  # by destination
    min_gsnr_db: float | None = field(default=None, compare=False)  # the threshold asked for
    gbps: float | None = None  # on a flexible grid
    margin_db: float | None = field(default=None, compare=False)  # over its modes, if one was asked
    backup: "LightForest | None" = None  # whenever protection was asked for, even if it is empty
    protection: str | None = field(default=None, compare=False)
    node_disjoint: bool = field(default=False, compare=False)
    why_unprotected: Mapping[str, str] = field(default_factory=dict, compare=False)
    mode: str | None = field(default=None, compare=False)  # if one was asked for all its trees

    @property
    def legs(self) -> tuple["LightForest", ...]:
        return (self, self.backup) if self.backup else (self,)

    @property
    def all_trees(self) -> tuple[LightTree, ...]:
        return self.trees + self.backup.trees if self.backup else self.trees

    @property
    def total_cost(self) -> int:
        """The channels of both legs."""
        return sum(leg.cost for leg in self.legs)

    @property
    def served(self) -> tuple[str, ...]:
        """By either leg. After a fault, some may have only the backup."""
        if not self.backup:
            return self.destinations
        return tuple(dict.fromkeys(self.destinations + self.backup.destinations))

    @property
    def protected(self) -> set[str]:
        """Those that both legs serve."""
        return set(self.destinations).intersection(self.backup.destinations if self.backup else ())

    @property
    def unprotected(self) -> tuple[str, ...]:
        """Those that only one leg serves, if protection was asked for."""
        if not self.backup:
            return ()
        protected = self.protected
        return tuple(name for name in self.served if name not in protected)

    @property
    def link_stress(self) -> int:
        """The number of trees, and so on a fixed grid of wavelengths."""
        return len(self.trees)

    @property
    def cost(self) -> int:
        """The number of channels: one for each fibre of each tree, however wide."""
        return sum(len(tree.links) for tree in self.trees)

    @property
    def spectrum(self) -> int:
        """Slots times fibres. On a fixed grid it equals `cost`."""
        return sum(tree.slots * len(tree.links) for tree in self.trees)

    def improves_on(self, other: "LightForest", metric: str = "hops") -> bool:
        """Whether it serves more, or else protects more, or else has fewer trees, or costs less.

        On a flexible grid the trees are not counted, and a channel costs by its width.
        """

        def rank(forest: LightForest) -> tuple[int, int, int, float]:
            trees = forest.all_trees
            km = sum(tree.slots * (link.km or 0) for tree in trees for link in tree.links)
            cost = round(km, 3) if metric == "km" else sum(leg.spectrum for leg in forest.legs)
            count = 0 if self.gbps else len(trees)
            return -len(forest.served), len(forest.unprotected), count, cost

        return rank(self) < rank(other)

    def channels(self) -> set[tuple[str, int]]:
        """Those of both legs, each as a fibre id and a wavelength or slot."""
        trees = self.all_trees
        return {(link.fibre, slot) for tree in trees for slot in tree.run for link in tree.links}

    def reach(self) -> dict[str, Reach]:
        """The distance from the source to each destination."""
        found = {name: far for tree in self.trees for name, far in tree.reach().items()}
        for name, reach in found.items():
            reach.gsnr_db = self.gsnr_db.get(name)
            if reach.gsnr_db is not None and self.min_gsnr_db is not None:
                reach.margin_db = reach.gsnr_db - self.min_gsnr_db
        return {name: found[name] for name in self.destinations}

    def to_dict(self) -> dict[str, Any]:
        """The forest as JSON values."""
        document = {
            "source": self.source,
            "destinations": list(self.destinations),
            "algorithm": self.algorithm,
            "link_stress": self.link_stress,
            "cost": self.cost,
            "trees": [
                {
                    "wavelength": tree.wavelength,
                    **_run_dict(tree),
                    "destinations": tree.destinations,
                    "links": [self._link_dict(link) for link in tree.links],
                }
                for tree in self.trees
            ],
            "reach": {name: _reach_dict(reach) for name, reach in self.reach().items()},
        }
        if self.gbps is not None:
            document.update(gbps=self.gbps, spectrum=self.spectrum)
        if self.proven is not None:
            document["proven"] = self.proven
        if self.backup:
            why = {name: self.why_unprotected.get(name, ONE_LEG) for name in self.unprotected}
            document.update(protection=self.protection, backup=self.backup.to_dict())
            document.update(unprotected=list(why), why_unprotected=why)
        return document

    def _link_dict(self, link: Link) -> dict[str, str | None]:
        document: dict[str, str | None] = {"from": link.tail, "to": link.head, "fibre": link.fibre}
        if self.hierarchy:
            document["feed"] = link.feed
        return document


def _run_dict(tree: LightTree) -> dict[str, Any]:
    """G.694.1 puts the centre at 193.1 THz + n × 6.25 GHz, and makes the width m × 12.5 GHz."""
    if tree.mode is None:
        return {}
    n = _LOWEST_N + 2 * (tree.wavelength - 1) + tree.slots
    return {"slots": tree.slots, "mode": tree.mode, "n": n, "m": tree.slots}


def _reach_dict(reach: Reach) -> dict[str, float | None]:
    hops, km = reach
    quality = {"gsnr_db": reach.gsnr_db, "margin_db": reach.margin_db}
    return {
        "hops": hops,
        "km": None if km is None else round(km, 3),
        "delay_ms": None if km is None else round(km * _MS_PER_KM, 3),
        **{key: round(value, 2) for key, value in quality.items() if value is not None},
    }
