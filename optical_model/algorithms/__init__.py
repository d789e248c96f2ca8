"""One routing algorithm a module or package: a function from a `Request` to a `Solution`."""

from collections.abc import Callable
from typing import NamedTuple

from optical_model.draft import Draft
from optical_model.request import Request


class Solution(NamedTuple):
    """Trees that serve every destination. Those without a wavelength get one by First-Fit."""

    trees: list[Draft]
    proven: bool | None = None


def tree_by_tree(
    request: Request, grow: Callable[[Draft, set[int]], None], hierarchy: bool = False
) -> Solution:
    """Start new trees until all are served. `grow` removes those it serves from the set."""
    wanted = set(request.destinations)
    trees = []
    while wanted:
        draft = Draft(request, hierarchy=hierarchy)
        grow(draft, wanted)
        if not draft.taps:
            limits = "both reach limits" if request.min_gsnr_db is None else "all the limits"
            raise request.blocked(wanted, f"no path there keeps within {limits}")
        trees.append(draft)
    return Solution(trees)
