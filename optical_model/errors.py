"""The ways in which a request can fail."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches

from optical_model.refusals import as_reason, causes_of, words_of


class InvalidInput(ValueError):
    """The input makes no sense, whatever the state of the network."""


class UnknownNode(InvalidInput):
    """No node has this name.

    Parameters
    ----------
    name : str
        The name that was given. It is kept as the attribute ``name``.
    known : iterable of str
        The names of the network's nodes.

    Attributes
    ----------
    nearest : list of str
        Up to three known names that are most like it, or the first three if none is like it.

    Examples
    --------
    >>> UnknownNode("olso", ["Oslo", "Paris"]).nearest
    ['Oslo']
    """

    def __init__(self, name: str, known: Iterable[str]) -> None:
        folded = {each.casefold(): each for each in known}
        close = get_close_matches(name.casefold(), folded, n=3, cutoff=0.4)
        self.name = name
        self.nearest = [folded[each] for each in close] or list(folded.values())[:3]
        super().__init__(name, self.nearest)

    def __str__(self) -> str:
        if not self.nearest:
            return f"unknown node {self.name!r}: the network has no nodes"
        return f"unknown node {self.name!r}; nearest names: {', '.join(self.nearest)}"


class InvalidForest(ValueError):
    """A forest breaks an optical constraint, or does not belong to this network."""


class WrongAnswer(InvalidForest, InvalidInput):
    """A plug-in's answer breaks a rule. Its words name the algorithm, the request and the rule."""


class Blocked(Exception):
    """The network cannot carry the request now.

    Parameters
    ----------
    reasons : mapping
        Why each destination cannot be served.

    Attributes
    ----------
    causes : dict
        A code for each destination, which programs can rely on, such as "reach" or "spectrum".
        The :doc:`glossary </glossary>` lists them all.
    reasons : dict
        The same in words, which may change from one release to the next.

    Examples
    --------
    >>> import networkx as nx
    >>> from optical_model import OpticalNetwork, route
    >>> try:
    ...     route(OpticalNetwork.from_graph(nx.path_graph(4)), "0", ["3"], max_hops=2)
    ... except Blocked as blocked:
    ...     print(blocked.causes, blocked)
    {'3': 'reach'} cannot serve 3: it is beyond the reach limit
    """

    def __init__(self, reasons: Mapping[str, str]) -> None:
        self.refusals = {name: as_reason(reason) for name, reason in reasons.items()}
        self.causes, self.reasons = causes_of(self.refusals), words_of(self.refusals)
        super().__init__(self.refusals)

    @property
    def destinations(self) -> list[str]:
        """Those that cannot be served."""
        return list(self.reasons)

    def __str__(self) -> str:
        by_reason: dict[str, list[str]] = {}
        for name, reason in self.reasons.items():
            by_reason.setdefault(reason, []).append(name)
        return "; ".join(
            f"cannot serve {', '.join(names)}: {reason}" for reason, names in by_reason.items()
        )
