"""Protection for a new session, whatever algorithm routes its working leg."""

from optical_model.draft import Draft
from optical_model.grafting import Legs, finished
from optical_model.request import Request

_RESTARTS = 3


def protect(
    request: Request, working: list[Draft], hierarchy: bool = False, may_restart: bool = True
) -> Legs:
    """Give these trees a backup. If they leave someone no second path, route both legs afresh.

    That takes the destinations one by one, and first those that were left unprotected.
    Regenerators are taken only if no two legs are found without them.
    """
    if request.may_regenerate and not any(draft.parent for draft in working):
        transparent = protect(request.transparent(), working, hierarchy, may_restart)
        if not transparent.unprotected():
            return transparent
    best = latest = Legs(request, request.free, finished([working]), hierarchy)
    best.complete()
    empty = Legs(request, request.free)
    first: list[int] = []
    for _ in range(_RESTARTS if may_restart else 0):
        lacking = (n for n in latest.with_paths(0) + latest.with_paths(1) if n not in first)
        trapped = [node for node in lacking if empty.first_of_two(node)]
        if not trapped:
            break
        first += trapped
        latest = Legs(request, request.free, hierarchy=hierarchy)
        latest.complete(first)
        if latest.works_for_all:
            best = min(best, latest, key=Legs.rank)
    return best
