"""`hslt-plus` for a request that no transparent forest serves."""

from collections.abc import Collection, Iterator
from contextlib import suppress

from optical_model.algorithms import Solution
from optical_model.algorithms.along_routes import along_routes
from optical_model.algorithms.hslt import hslt
from optical_model.algorithms.hslt_plus.fewest_sites import fewest_sites
from optical_model.errors import Blocked
from optical_model.grafting import Legs
from optical_model.legs import WORKING
from optical_model.regeneration import Scope
from optical_model.request import Request
from optical_model.unserved import why_dark


def hslt_plus_regenerated(request: Request) -> Solution:
    """With as few regenerators as it can find a way for. For one destination that is the fewest."""
    best = min(_attempts(request), key=Legs.rank)
    if best.works_for_all:
        return Solution(best.drafts[WORKING])
    if best.all_drafts:  # these may have taken what the rest needed, where HSLT's routes would do
        with suppress(Blocked):
            return along_routes(request, hslt(request.without_threshold()).trees)
    raise Blocked(why_dark(best))


def _attempts(request: Request) -> Iterator[Legs]:
    """Choose the sites first, and then grow trees that regenerate only there.

    The cheapest trees may waste reach, and then the most direct ones are tried. If MI nodes or a
    limit spoil those too, each destination takes whatever sites suit it.
    """
    sites = [site for site, numbers in request.spare.items() if numbers]
    if len(request.destinations) > 1:
        reach = request.regenerated_paths(request.free).reach
        chosen = fewest_sites(reach, request.source, request.destinations, sites, request.pause)
        if chosen is not None:
            for direct in (False, True):
                yield (legs := _grown(request, chosen, direct))
                if legs.works_for_all and legs.regenerators <= len(chosen):
                    return
            if len(chosen) == len(sites):
                return
    yield _grown(request, sites, direct=False)


def _grown(request: Request, sites: Collection[int], direct: bool) -> Legs:
    legs, wanted = Legs(request, request.free), set(request.destinations)
    while wanted:
        scope = Scope(legs.drafts[WORKING], set(legs.sites).intersection(sites), direct=direct)
        if not legs.regenerate(WORKING, wanted, scope):
            break
    return legs
