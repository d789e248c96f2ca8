"""What is asked of a network. Each edge of the program builds these once, and hands them on."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from optical_model.errors import InvalidInput
from optical_model.figures import above_zero, between, count
from optical_model.light.forest import LightForest
from optical_model.plant import Plant
from optical_model.plant.optics import checked_margin
from optical_model.plant.transceivers import CHANNEL, DEFAULT_GBPS, MAX_GBPS, Signal, worth_using

MAX_PATHS = 1000
ONE_PLUS_ONE, BEST_EFFORT = PROTECTIONS = ("1+1", "best-effort")


@dataclass(frozen=True)
class Limits:
    """What holds for every destination of a session, through joins and repairs too.

    `max_hops` and `max_km` limit the way from the source. So does the GSNR that a `mode` needs,
    with `margin_db` on top, or else `min_gsnr_db`. The `metric` says what makes a path short.

    On a flexible grid, `gbps` is the rate. Each tree gets the narrowest mode that will do, with
    `margin_db` on top, unless `mode` names one of the transceivers' own. `paths` is how many
    shortest paths `ksp-ff` tries.

    With `protection`, each destination gets two paths that share no fibre and no risk, nor with
    `node_disjoint` any node. "1+1" refuses whoever cannot have that, and "best-effort" lists them.
    """

    metric: str = "hops"
    max_hops: int | None = None
    max_km: float | None = None
    mode: str | None = None
    min_gsnr_db: float | None = None
    margin_db: float | None = None
    gbps: float | None = None
    paths: int | None = None
    protection: str | None = None
    node_disjoint: bool = False

    def __post_init__(self) -> None:
        if self.metric not in ("hops", "km"):
            raise InvalidInput(f"the metric is 'hops' or 'km', not {self.metric!r}")
        for name, given in (("max_hops", self.max_hops), ("max_km", self.max_km)):
            if given is not None:
                limit = above_zero(given, name)
                object.__setattr__(self, name, limit if limit < math.inf else None)
        if self.gbps is not None:
            object.__setattr__(self, "gbps", between(self.gbps, "gbps", 0.001, MAX_GBPS))
        if self.paths is not None:
            object.__setattr__(self, "paths", count(self.paths, "paths", MAX_PATHS))
        if self.protection is not None or self.node_disjoint is not False:
            self._check_protection()

    def _check_protection(self) -> None:
        if self.protection == "none":
            object.__setattr__(self, "protection", None)
        if self.protection not in (None, *PROTECTIONS):
            raise InvalidInput(f"protection is '1+1' or 'best-effort', not {self.protection!r:.60}")
        if self.node_disjoint not in (True, False):
            raise InvalidInput(f"node_disjoint is true or false, not {self.node_disjoint!r:.60}")
        object.__setattr__(self, "node_disjoint", bool(self.node_disjoint))
        if self.node_disjoint and not self.protection:
            raise InvalidInput("node_disjoint needs protection, which is '1+1' or 'best-effort'")

    @classmethod
    def among(cls, options: Mapping[str, Any]) -> Limits:
        """From flags or a document, which may hold other things too. None is not given."""
        given = {each.name: options.get(each.name) for each in fields(cls)}
        chosen: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
        return cls(**chosen)

    @property
    def has_threshold(self) -> bool:
        return self.mode is not None or self.min_gsnr_db is not None

    def options(self) -> dict[str, Any]:
        """Those that differ from the defaults, as `route` and the REST API take them."""
        given = ((each.name, getattr(self, each.name), each.default) for each in fields(self))
        return {name: value for name, value, default in given if value != default}

    def on(self, plant: Plant) -> Limits:
        """With the threshold that its mode stands for there, and on a flexible grid with a rate."""
        if plant.grid.flexible:
            return self._on_flexible(plant)
        if self.gbps is not None:
            raise InvalidInput("gbps needs a flexible grid, and this network has no slots")
        if not self.has_threshold and self.margin_db is None:
            return self
        threshold = plant.optics.threshold(self.mode, self.min_gsnr_db, self.margin_db)
        return replace(self, mode=None, min_gsnr_db=threshold, margin_db=None)

    def _on_flexible(self, plant: Plant) -> Limits:
        optics, transceivers = plant.optics, plant.grid.transceivers
        margin = None if self.margin_db is None else checked_margin(self.margin_db)
        own = transceivers.find(self.mode) if self.mode else None
        if own or self.mode is None:
            threshold = optics.threshold(None, self.min_gsnr_db)
        else:
            try:
                threshold = optics.threshold(self.mode, self.min_gsnr_db, margin)
            except InvalidInput as error:
                names = ", ".join(repr(mode.name) for mode in transceivers.modes[:12])
                raise InvalidInput(f"{error}; the transceivers' own modes are {names}") from None
        gbps = self.gbps or DEFAULT_GBPS
        return replace(
            self, mode=own.name if own else None, min_gsnr_db=threshold, margin_db=margin, gbps=gbps
        )

    def signals(self, plant: Plant) -> tuple[Signal, ...]:
        """What a tree may carry, narrowest first. The limits must be `on` that plant."""
        if self.gbps is None:
            return (CHANNEL,)
        transceivers = plant.grid.transceivers
        modes = [mode for mode in transceivers.modes if self.mode in (None, mode.name)]
        return worth_using(
            transceivers.signal(mode, self.gbps, plant.optics, self.margin_db) for mode in modes
        )

    def or_quality(self, mode: str | None, min_gsnr_db: float | None, plant: Plant) -> Limits:
        """With this mode and threshold, unless it has others.

        The two count as one, since a mode stands for a threshold. A mode of the transceivers does
        not: it holds beside a threshold.
        """
        if mode is None and min_gsnr_db is None:
            return self
        if not self.has_threshold:
            return replace(self, mode=mode, min_gsnr_db=min_gsnr_db)
        if self.mode is None and _is_own(mode, plant):
            return replace(self, mode=mode)
        if self.min_gsnr_db is None and _is_own(self.mode, plant):
            theirs = replace(self, mode=mode, min_gsnr_db=min_gsnr_db).on(plant)
            return replace(self, min_gsnr_db=theirs.min_gsnr_db)
        return self

    def or_those_of(self, forest: LightForest, plant: Plant) -> Limits:
        """A forest keeps its mode, threshold, rate, margin and protection, unless given others."""
        kept: dict[str, Any] = {}
        for name in ("gbps", "margin_db"):
            if getattr(self, name) is None and getattr(forest, name) is not None:
                kept[name] = getattr(forest, name)
        if forest.backup and not self.protection:
            kept["protection"] = forest.protection or BEST_EFFORT
        if forest.backup and forest.node_disjoint:
            kept["node_disjoint"] = True
        limits = replace(self, **kept) if kept else self
        return limits.or_quality(forest.mode, forest.min_gsnr_db, plant)


def _is_own(mode: str | None, plant: Plant) -> bool:
    return bool(mode and plant.grid.flexible and plant.grid.transceivers.find(mode))


@dataclass(frozen=True, init=False)
class Demand:
    """One multicast session that is wanted."""

    source: str
    destinations: tuple[str, ...]
    limits: Limits

    def __init__(
        self, source: str, destinations: Iterable[str], limits: Limits | None = None
    ) -> None:
        if isinstance(destinations, str):
            raise InvalidInput("destinations must be a list of names, not one string")
        object.__setattr__(self, "source", str(source))
        object.__setattr__(self, "destinations", tuple(map(str, destinations)))
        object.__setattr__(self, "limits", limits or _NO_LIMITS)


_NO_LIMITS = Limits()
