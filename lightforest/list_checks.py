"""What a controller would refuse in a list of demands. Such a plan is not worth the search."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

from controller_app.core.sessions.groups import checked_group
from optical_model import ALGORITHMS, Demand, InvalidInput, Limits, OpticalNetwork
from optical_model.request import Request
from optical_model.routing import require_able
from topology_discovery import DemandList

_MOST_NOTICES = 10


def check_requests(
    listed: DemandList, network: OpticalNetwork, taken: Mapping[str, str]
) -> list[str]:
    """Raises InvalidInput for what every controller refuses. Returns notices of what most do.

    `taken` says who has each group that is in use already.
    """
    groups = dict(taken)
    judged: set[tuple[str | None, Limits]] = set()
    doubts: dict[str, int] = {}  # each with the first demand that raises it
    for number, (body, demand) in enumerate(zip(listed.bodies, listed.demands, strict=True), 1):
        algorithm = body.get("algorithm")
        try:
            book_groups(body, f"demand {number}", groups)
            for name in (name for name in body.get("ports", ()) if name not in demand.destinations):
                raise InvalidInput(f"ports are given for {name}, which is no destination")
            if algorithm in ALGORITHMS and (algorithm, demand.limits) not in judged:
                judged.add((algorithm, demand.limits))
                bare = Demand(demand.source, (), demand.limits)
                require_able(algorithm, Request.of(network, bare))
        except InvalidInput as error:
            raise InvalidInput(f"demand {number}: {error}") from None
        if len(doubts) < _MOST_NOTICES and (doubt := _doubt(algorithm, demand.limits)):
            doubts.setdefault(doubt, number)
    return [f"demand {number}: {doubt}" for doubt, number in doubts.items()]


def book_groups(body: Mapping[str, Any], who: str, first_with: dict[str, str]) -> None:
    for group in filter(None, map(body.get, ("group", "backup_group"))):
        if checked_group(group) in first_with:
            raise InvalidInput(f"{first_with[group]} has the group {group} too")
        first_with[group] = who


def _doubt(algorithm: str | None, limits: Limits) -> str:
    """A controller may have an algorithm of its user's own, or another default."""
    if algorithm is None and limits.paths:
        return (
            "`session apply` will refuse its 'paths' unless the controller's default algorithm "
            "takes them; give it the algorithm ksp-ff, or drop them"
        )
    if algorithm is None or algorithm in ALGORITHMS:
        return ""
    near = get_close_matches(algorithm.lower(), ALGORITHMS, n=1)
    cure = f"was {near[0]!r} meant?" if near else f"those known here are {', '.join(ALGORITHMS)}"
    return (
        f"`session apply` will refuse the algorithm {algorithm!r:.60} unless the controller "
        f"has one of that name; {cure}"
    )
