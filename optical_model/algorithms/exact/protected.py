"""`exact` with protection."""

import time

from optical_model.algorithms.exact import exact, require_solver
from optical_model.algorithms.hslt_plus.protected import hslt_plus_protected
from optical_model.draft import Draft
from optical_model.grafting import Legs, finished
from optical_model.request import Request
from optical_model.unprotected import bottleneck, without_traffic


def exact_protected(request: Request) -> tuple[Legs, bool | None]:
    """The fewest trees, then the least cost, that protect all whose paths have no bottleneck.

    If no such legs are found in time, it answers with those of `hslt-plus`, as not proven.
    """
    require_solver()
    from optical_model.algorithms.exact.protected_program import solve

    deadline = time.monotonic() + request.time_limit
    best, _ = hslt_plus_protected(request)
    empty = without_traffic(request)
    hopeless = [node for node in best.with_paths(1) if bottleneck(best, empty, node)]
    protected = tuple(node for node in request.destinations if node not in hopeless)
    if not protected:
        trees, proven = exact(request)
        return _legs(request, [trees, []]), proven

    all_protected = len(best.with_paths(2)) == len(protected)
    most = len(best.all_drafts) if all_protected else len(request.destinations) + len(protected)
    for total in range(2, most + 1):
        rival = best.all_drafts if all_protected and total == most else []
        # If both legs serve the same, they are interchangeable.
        for backups in range(1, total if hopeless else total // 2 + 1):
            found, proven = solve(request, protected, (total - backups, backups), rival, deadline)
            if found:
                best, rival = _legs(request, found), found[0] + found[1]
            if not proven:
                return best, False
        if rival:
            return best, True
    return best, False


def _legs(request: Request, found: list[list[Draft]]) -> Legs:
    return Legs(request, request.free, finished(found))
