"""The ways in which a request can fail."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches


class InvalidInput(ValueError):
    """The input makes no sense, whatever the state of the network."""


class UnknownNode(InvalidInput):
    """No node has this name. `nearest` holds the names most like it."""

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


class Blocked(Exception):
    """The network cannot carry the request now. `reasons` says why, per destination."""

    def __init__(self, reasons: Mapping[str, str]) -> None:
        self.reasons = dict(reasons)
        super().__init__(self.reasons)

    @property
    def destinations(self) -> list[str]:
        return list(self.reasons)

    def __str__(self) -> str:
        by_reason: dict[str, list[str]] = {}
        for name, reason in self.reasons.items():
            by_reason.setdefault(reason, []).append(name)
        return "; ".join(
            f"cannot serve {', '.join(names)}: {reason}" for reason, names in by_reason.items()
        )
