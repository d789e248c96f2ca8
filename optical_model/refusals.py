"""Why a destination cannot be served: a code for programs, and words for people."""

from collections.abc import Iterable, Mapping
from typing import Literal

Cause = Literal[
    "disconnected",  # no working fibres lead there
    "reach",  # every path is too long for `max_hops`, `max_km` or the modes
    "signal",  # every path is too noisy
    "spectrum",  # there is a path, but no wavelength or run of slots is free on it
    "regenerator",  # there is a path, but it needs a regenerator where none is free
    "protection",  # it cannot have two paths that share nothing
    "trapped",  # it could have two, but not together with the one that it has
    "unavailable",  # its switch, or the source's, takes no new light
    "drained",  # it would need a fibre that is drained
    "hand_over",  # its switch cannot be told to give it the group from its other leg
    "host",  # it has no live host port, or the source has none
    "timeout",  # the search ran out of time
    "other",
]


class Reason(str):
    """Why a destination was refused: a string for people, with a `cause` for programs.

    `~optical_model.reshape` and `~optical_model.LightForest.unprotected_reasons` give these.

    Parameters
    ----------
    cause : str
        The code.
    words : str
        The sentence, which may change from one release to the next.

    Examples
    --------
    >>> import networkx as nx
    >>> line = OpticalNetwork.from_graph(nx.path_graph("abc"))
    >>> forest = route(line, "a", ["b"], protection="best-effort")
    >>> forest.unprotected_reasons["b"].cause
    'protection'
    """

    __slots__ = ("_cause",)
    _cause: Cause

    def __new__(cls, cause: Cause, words: str) -> "Reason":
        reason = super().__new__(cls, words)
        reason._cause = cause
        return reason

    def __reduce__(self) -> tuple[type["Reason"], tuple[Cause, str]]:
        return Reason, (self._cause, str(self))

    @property
    def cause(self) -> Cause:
        """The code that programs can rely on. The :doc:`glossary </glossary>` lists them all."""
        return self._cause


Reasons = Mapping[str, Reason]  # by destination

TRAFFIC = ("spectrum", "regenerator")  # the causes that may pass when other sessions end

SOURCE_UNAVAILABLE = Reason("unavailable", "the source's switch is not connected, or refuses flows")
UNAVAILABLE = Reason("unavailable", "its switch is not connected, or refuses flows")
ONE_LEG = Reason("protection", "only one leg serves it")
TRAPPED = Reason(
    "trapped", "the path that it has leaves no second one, though another pair of paths would do"
)


def as_reason(words: str) -> Reason:
    """An algorithm of the user's own may give words alone."""
    return words if isinstance(words, Reason) else Reason("other", words)


def no_regenerator(sites: Iterable[str]) -> Reason:
    return Reason("regenerator", f"no regenerator is free at {' or '.join(dict.fromkeys(sites))}")


def causes_of(reasons: Reasons) -> dict[str, Cause]:
    return {name: reason.cause for name, reason in reasons.items()}


def words_of(reasons: Reasons) -> dict[str, str]:
    return {name: str(reason) for name, reason in reasons.items()}


def main_cause(causes: Iterable[Cause]) -> Cause:
    """Of a whole request. It is spectrum only if more spectrum would serve everyone."""
    listed = list(causes)
    lasting = (cause for cause in listed if cause not in TRAFFIC)
    return next(lasting, "regenerator" if "regenerator" in listed else "spectrum")


def starved(reasons: Reasons) -> list[str]:
    """Those that lack only what other sessions hold: spectrum, or a regenerator."""
    return [name for name, reason in reasons.items() if reason.cause in TRAFFIC]
