"""What is asked of a network. Each edge of the program builds these once, and hands them on."""

from __future__ import annotations

import inspect
import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

from optical_model.errors import InvalidInput
from optical_model.pause import Pause, no_pause
from optical_model.plant import Plant
from optical_model.plant.optics import MODES, checked_margin
from optical_model.plant.transceivers import CHANNEL, DEFAULT_GBPS, MAX_GBPS, Signal, worth_using
from optical_model.quantities import above_zero, between, count, plain

MAX_PATHS = 1000
ONE_PLUS_ONE, BEST_EFFORT = PROTECTIONS = ("1+1", "best-effort")
_Function = TypeVar("_Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Limits:
    """What holds for every destination of a session, through joins and repairs too.

    Parameters
    ----------
    metric : str
        What makes a path short: "hops" or "km".
    max_hops, max_km : number, optional
        The longest way from the source to any destination.
    mode : str, optional
        On a fixed grid, the mode whose GSNR each destination needs, such as "100G". On a flexible
        grid, the transceivers' mode for every tree. By default each tree there gets the narrowest
        mode that its receivers can decode.
    min_gsnr_db : float, optional
        The GSNR that each destination needs, in place of a mode's.
    margin_db : float, optional
        What is added to the GSNR that a mode needs. By default it is the network's, 2 dB.
    gbps : float, optional
        On a flexible grid, the rate. By default it is 100.
    paths : int, optional
        How many shortest paths `ksp-ff`, `ksp-ff-hops` and `ff-ksp` try. By default it is 5.
    protection : str, optional
        Each destination gets two paths that share no fibre and no risk. "1+1" refuses whoever
        cannot have that, and "best-effort" gives them one path and lists them.
    node_disjoint : bool
        Whether the two paths share no node either, but for their ends.

    Raises
    ------
    InvalidInput
        If a value is of the wrong kind or out of range.

    Examples
    --------
    >>> Limits(max_km=2000, protection="1+1").options()
    {'max_km': 2000, 'protection': '1+1'}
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
        for name, given in (("min_gsnr_db", self.min_gsnr_db), ("margin_db", self.margin_db)):
            if given is not None:
                object.__setattr__(self, name, plain(given))
        if self.gbps is not None:
            object.__setattr__(self, "gbps", between(self.gbps, "gbps", 0.001, MAX_GBPS))
        if self.paths is not None:
            object.__setattr__(self, "paths", count(self.paths, "paths", MAX_PATHS))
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
        """The limits among other settings, such as parsed flags or a JSON document.

        Parameters
        ----------
        options : mapping
            Keys that are no field of `Limits` are passed over, and so are values of None.

        Raises
        ------
        InvalidInput
            If a value is of the wrong kind or out of range.

        Examples
        --------
        >>> Limits.among({"source": "Paris", "max_km": 500, "mode": None}).options()
        {'max_km': 500}
        """
        given = {each.name: options.get(each.name) for each in fields(cls)}
        chosen: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
        return cls(**chosen)

    @property
    def legs(self) -> int:
        """How many paths each destination is to have."""
        return 2 if self.protection else 1

    @property
    def least_legs(self) -> int:
        """With fewer paths than this to any destination, a request is refused."""
        return 2 if self.protection == ONE_PLUS_ONE else 1

    @property
    def has_threshold(self) -> bool:
        """Whether it asks for a mode or a GSNR."""
        return self.mode is not None or self.min_gsnr_db is not None

    def options(self) -> dict[str, Any]:
        """The fields that differ from the defaults, as `route` and the REST API take them.

        Examples
        --------
        >>> Limits(metric="hops", max_hops=3).options()
        {'max_hops': 3}
        """
        given = ((each.name, getattr(self, each.name), each.default) for each in fields(self))
        return {name: value for name, value, default in given if value != default}

    def on(self, plant: Plant) -> Limits:
        """What these limits mean on one network.

        On a fixed grid, a mode and its margin become a ``min_gsnr_db``. On a flexible grid, the
        rate is filled in, and a mode of the transceivers stays a mode.

        Parameters
        ----------
        plant
            The network's ``plant``.

        Raises
        ------
        InvalidInput
            If the mode is unknown, a figure is out of range, or a fixed grid is asked for a rate.
            Also if a mode that stands for a threshold comes with ``min_gsnr_db``, or if on a fixed
            grid a margin comes without a mode.

        Warns
        -----
        UserWarning
            If a flexible grid is asked for a fixed grid's mode, such as "200G". That sets only a
            threshold, and not the rate.

        Examples
        --------
        >>> import networkx as nx
        >>> line = OpticalNetwork.from_graph(nx.path_graph("abc"))
        >>> Limits(mode="100G").on(line.plant).options()
        {'min_gsnr_db': 14.0}
        """
        if plant.grid.flexible:
            return self._on_flexible(plant)
        if self.gbps is not None:
            raise InvalidInput("gbps needs a flexible grid, and this network has no slots")
        if not self.has_threshold and self.margin_db is None:
            return self
        threshold = plant.optics.threshold(self.mode, self.min_gsnr_db, self.margin_db)
        if self.mode and plant.optics.lines and self.mode.strip().upper() not in MODES:
            warnings.warn(
                f"on a fixed grid {self.mode!r} only asks for a GSNR of {threshold:g} dB. Its "
                "symbol rate and penalties count on a flexible grid, with a library's transceivers",
                stacklevel=1,
            )
        return replace(self, mode=None, min_gsnr_db=threshold, margin_db=None)

    def _on_flexible(self, plant: Plant) -> Limits:
        optics, transceivers = plant.optics, plant.grid.transceivers
        margin = None if self.margin_db is None else checked_margin(self.margin_db)
        own = transceivers.find(self.mode) if self.mode else None
        if own or self.mode is None:
            threshold = optics.threshold(None, self.min_gsnr_db)
        else:
            names = ", ".join(repr(mode.name) for mode in transceivers.modes[:12])
            try:
                threshold = optics.threshold(self.mode, self.min_gsnr_db, margin)
            except InvalidInput as error:
                raise InvalidInput(f"{error}; the transceivers' own modes are {names}") from None
            notice = only_a_threshold(self.mode, threshold)
            warnings.warn(f"{notice}, and their modes are {names}", stacklevel=1)
        gbps = self.gbps or DEFAULT_GBPS
        return replace(
            self, mode=own.name if own else None, min_gsnr_db=threshold, margin_db=margin, gbps=gbps
        )

    def signals(self, plant: Plant, pause: Pause = no_pause) -> tuple[Signal, ...]:
        """The signals that a tree may carry, narrowest first. A fixed grid has only one.

        Call it on limits that `on` returned.

        Parameters
        ----------
        plant
            The ``plant`` that was given to `on`.
        pause
            Called before a mode's reach is first worked out, so that other work may run.

        Returns
        -------
        tuple
            Each signal is as `Transceivers.signal` gives it.

        Examples
        --------
        >>> import networkx as nx
        >>> line = OpticalNetwork.from_graph(nx.path_graph("abc"), slots=320)
        >>> Limits(gbps=400).on(line.plant).signals(line.plant)[0].slots
        7
        """
        if self.gbps is None:
            return (CHANNEL,)
        transceivers = plant.grid.transceivers
        modes = [mode for mode in transceivers.modes if self.mode in (None, mode.name)]
        return worth_using(
            plant.signal(mode, self.gbps, self.margin_db, self.min_gsnr_db, pause) for mode in modes
        )

    def or_quality(self, mode: str | None, min_gsnr_db: float | None, plant: Plant) -> Limits:
        """These limits, with a default mode and threshold if they have neither.

        The two count as one, since a mode stands for a threshold. A mode of a flexible grid's
        transceivers does not, so it is kept beside a threshold from the other side.

        Parameters
        ----------
        mode : str or None
            The default mode.
        min_gsnr_db : float or None
            The default threshold.
        plant
            The network's ``plant``.

        Raises
        ------
        InvalidInput
            If the default has to be turned into a threshold, and `on` refuses it.

        Examples
        --------
        >>> import networkx as nx
        >>> line = OpticalNetwork.from_graph(nx.path_graph("abc"))
        >>> Limits().or_quality("100G", None, line.plant).options()
        {'mode': '100G'}
        >>> Limits(min_gsnr_db=20).or_quality("100G", None, line.plant).options()
        {'min_gsnr_db': 20}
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

    def or_those_of(self, forest: Any, plant: Plant) -> Limits:
        """These limits, and for whatever they leave unset, those of a forest.

        Parameters
        ----------
        forest : LightForest
            Whose limits count otherwise.
        plant
            The network's ``plant``.

        Examples
        --------
        >>> import networkx as nx
        >>> line = OpticalNetwork.from_graph(nx.path_graph("abc"))
        >>> forest = route(line, "a", ["c"], max_hops=2)
        >>> Limits(max_km=500).or_those_of(forest, line.plant).options()
        {'max_hops': 2, 'max_km': 500}
        """
        own: Limits = forest.limits
        return own.changed(self, {}, plant)

    def changed(self, limits: Limits | None, options: Mapping[str, Any], plant: Plant) -> Limits:
        """These limits with some replaced, as `reshape` and `validate` change a forest's.

        A new mode or threshold replaces both of the old ones, by the rule of `or_quality`.

        Parameters
        ----------
        limits : Limits or None
            Each field that differs from its default replaces this one's.
        options : mapping
            Fields by name, which override those of ``limits``. None changes nothing, and neither
            does a ``protection`` of "none" or a ``node_disjoint`` of False.
        plant
            The network's ``plant``.

        Raises
        ------
        InvalidInput
            If ``limits`` is no `Limits`, or a value is of the wrong kind or out of range.
        TypeError
            If an option is no field of `Limits`.

        Examples
        --------
        >>> import networkx as nx
        >>> line = OpticalNetwork.from_graph(nx.path_graph("abc"))
        >>> Limits(max_hops=2, max_km=500).changed(None, {"max_hops": 4}, line.plant).options()
        {'max_hops': 4, 'max_km': 500}
        """
        if not isinstance(limits, Limits | None):
            raise InvalidInput(f"limits must be a Limits, not {limits!r:.60}")
        if limits is None and not options:
            return self
        given = limits.options() if limits else {}
        given |= {name: value for name, value in options.items() if _is_set(name, value)}
        if unknown := options.keys() - {each.name for each in fields(self)}:
            raise TypeError(f"there is no limit {min(unknown)!r}")
        quality = {"mode": given.pop("mode", None), "min_gsnr_db": given.pop("min_gsnr_db", None)}
        return replace(self, **given | quality).or_quality(self.mode, self.min_gsnr_db, plant)


def only_a_threshold(mode: str, min_gsnr_db: float | None) -> str:
    """For whoever names a fixed grid's mode on a flexible grid, and may expect its rate."""
    asks = f"it only asks for a GSNR of {min_gsnr_db:g} dB"
    return f"{mode!r} is no mode of the transceivers, so {asks}. The rate is set by gbps"


def with_limit_keywords(function: _Function) -> _Function:
    """Spell out its `**options` as the fields of `Limits`, for `help` and for editors."""
    signature = inspect.signature(function)
    *own, _options = signature.parameters.values()
    limits = inspect.signature(Limits).parameters.values()
    keywords = [each.replace(kind=each.KEYWORD_ONLY) for each in limits]
    function.__signature__ = signature.replace(parameters=[*own, *keywords])  # type: ignore[attr-defined]
    return function


def _is_set(name: str, value: object) -> bool:
    return value is not None and (name, value) not in (
        ("protection", "none"),
        ("node_disjoint", False),
    )


def _is_own(mode: str | None, plant: Plant) -> bool:
    return bool(mode and plant.grid.flexible and plant.grid.transceivers.find(mode))


@dataclass(frozen=True, init=False)
class Demand:
    """One multicast session that is wanted.

    Parameters
    ----------
    source : str
        The node where the light starts.
    destinations : iterable of str
        The nodes that are to receive it.
    limits : Limits, optional
        What must hold for each of them.

    Raises
    ------
    InvalidInput
        If `destinations` is one string and not a list of names.

    Examples
    --------
    >>> Demand("Paris", ["Oslo", "Rome"], Limits(max_km=3000)).destinations
    ('Oslo', 'Rome')
    """

    source: str
    destinations: tuple[str, ...]
    limits: Limits

    def __init__(
        self, source: str, destinations: Iterable[str], limits: Limits | None = None
    ) -> None:
        if isinstance(destinations, str):
            raise InvalidInput("destinations must be a list of names, not one string")
        if not isinstance(limits, Limits | None):
            raise InvalidInput(f"limits must be a Limits, not {limits!r:.60}")
        object.__setattr__(self, "source", str(source))
        object.__setattr__(self, "destinations", tuple(map(str, destinations)))
        object.__setattr__(self, "limits", limits or _NO_LIMITS)


_NO_LIMITS = Limits()
