"""The check of what a plug-in answers. The tests hold the built-in algorithms to the same rules."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import dropwhile
from types import FrameType
from typing import Any

from optical_model.algorithms import Solution
from optical_model.demand import Demand
from optical_model.draft import Draft
from optical_model.errors import Blocked, InvalidForest, WrongAnswer
from optical_model.grafting import by_leg, finished
from optical_model.plant.transceivers import Signal
from optical_model.quantities import plain
from optical_model.request import Request
from optical_model.validation import check_limits


@contextmanager
def network_unchanged(request: Request) -> Iterator[None]:
    """`request.free` is the ledger itself, so a note made in it would falsify all that follows."""
    before = request.free.copy()
    try:
        yield
    except (Blocked, InvalidForest):  # which the change may have caused
        if request.free == before:
            raise
    if request.free != before:
        raise InvalidForest(
            "it must leave the network as it is, but it reserved or freed channels; "
            "work on a copy of the network or of request.free"
        )


def well_formed(answer: Any) -> Solution:
    """Raise InvalidForest unless it is a `Solution` whose trees First-Fit can work on."""
    is_pair = isinstance(answer, tuple) and len(answer) == 2 and isinstance(answer[0], list | tuple)
    if not is_pair or not all(isinstance(each, Draft) for each in answer[0]):
        raise InvalidForest(f"it must return a Solution of Drafts, not {answer!r:.60}")
    for draft in answer[0]:
        draft.wavelength = plain(draft.wavelength)
        if type(draft.wavelength) is not int or draft.wavelength < 0:
            raise InvalidForest(f"a slot is a whole number from 1, not {draft.wavelength!r:.60}")
        if draft.wavelength > max(
            fibre.wavelengths for fibre in draft.request.network.graph.fibres
        ):
            raise InvalidForest(
                f"no fibre has {draft.request.network.grid.unit} {draft.wavelength}"
            )
        if not isinstance(draft.signal, Signal):
            raise InvalidForest(f"a signal is one of request.signals, not {draft.signal!r:.60}")
        if draft.leg not in range(draft.request.limits.legs):
            raise InvalidForest(f"the request has no leg {draft.leg!r:.60}")
        feeds_another = any(each.parent is draft for each in answer[0])
        if not (draft.taps or feeds_another) or not draft.links.keys() >= set(draft.taps.values()):
            raise InvalidForest("one of its trees serves no destination")
    return Solution(list(answer[0]), answer[1])


def check_served(request: Request, drafts: list[Draft]) -> None:
    network, asked = request.network, set(request.destinations)
    served = {node for draft in drafts for node in draft.taps}
    for nodes, fault in ((asked - served, "leaves out"), (served - asked, "also serves")):
        if nodes:
            names = ", ".join(network.graph.names[node] for node in sorted(nodes))
            raise InvalidForest(
                f"it must serve every destination and no other, but {fault} {names}"
            )


def check_trees(request: Request, drafts: list[Draft], hierarchy: bool) -> None:
    """Raise InvalidForest unless these could be lit now, and serve exactly who asked."""
    check_served(request, drafts)
    forest = request.forest("", finished(by_leg(request, drafts)), hierarchy)
    try:
        request.network.require_room(forest)
    except Blocked as blocked:
        fault = next(iter(blocked.reasons.values()))
        raise InvalidForest(f"it may use only free channels, but {fault}") from None
    check_limits(request, forest)


def wrong_answer(algorithm: str, demand: Demand, rule: InvalidForest) -> WrongAnswer:
    return WrongAnswer(f"the algorithm {algorithm!r} answered {_words(demand)} wrongly: {rule}")


def crash(algorithm: str, demand: Demand, error: Exception) -> WrongAnswer:
    """For where a traceback would be lost, as in another process. It keeps the plug-in's line."""
    frames = traceback.walk_tb(error.__traceback__)
    # Past its caller, the first frame that is not the model's is the plug-in's own.
    inside = dropwhile(lambda each: not _is_ours(each[0]), frames)
    frame, line = next((each for each in inside if not _is_ours(each[0])), (None, 0))
    where = f" ({frame.f_code.co_filename}, line {line})" if frame else ""
    what = f"{type(error).__name__}: {error}{where}"
    return WrongAnswer(f"the algorithm {algorithm!r} failed on {_words(demand)}: {what}")


def _is_ours(frame: FrameType) -> bool:
    return str(frame.f_globals.get("__name__")).startswith("optical_model.")


def _words(demand: Demand) -> str:
    rate = f" at {demand.limits.gbps:g} Gb/s" if demand.limits.gbps else ""
    return f"the request from {demand.source} to {', '.join(demand.destinations)}{rate}"
