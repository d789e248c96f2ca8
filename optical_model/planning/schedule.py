"""How a plan's time is shared out among its searches and its bounds.

Until the time is nearly up, only counts of steps decide what is done next. So a run that ends
before its limit can be repeated.
"""

import time
from collections.abc import Callable, Iterator
from itertools import islice

from optical_model.planning.bounds import Bound, lower_bounds, solver_bounds
from optical_model.planning.search import Search
from optical_model.request import Request

# Shares of the time limit, by which each part must have ended.
_SERVE_BY, _WAVELENGTHS_BY = 0.5, 0.92
_BOUND_SHARE = 0.4  # of what the first plan leaves
_LEAST_SECONDS = 1.0  # for the first plan and its bound, so that a short list always has both
_STALLED = 500  # fruitless steps, after which other ways are worth their time
_NEGOTIATIONS = 3  # then, for each step of pushing
_REPORT = 0.2  # seconds

Progress = Callable[[int, int, int], object]  # wavelengths, lower bound, unserved demands


class TimeIsUp(Exception):
    """Ends whatever search is running."""


class Clock:
    def __init__(self, seconds: float, progress: Progress | None) -> None:
        self._start, self._seconds = time.monotonic(), seconds
        self._progress, self._report_at = progress, 0.0

    def keep_back(self, seconds: float) -> None:
        """For what must be done after the searches."""
        self._seconds -= seconds

    def at(self, share: float) -> float:
        return self._start + share * self._seconds

    def within(self, share: float) -> float:
        """When this share of the time that is left will have passed."""
        now = time.monotonic()
        return max(now + share * (self.at(1.0) - now), self._start + _LEAST_SECONDS)

    def pause(self) -> None:
        if time.monotonic() - self._start > max(self._seconds, _LEAST_SECONDS):
            raise TimeIsUp

    def run(self, search: Search, steps: Iterator[None], share: float) -> Iterator[None]:
        """The steps, for as long as their share of the time lasts."""
        while (now := time.monotonic()) < self.at(share) and next(steps, False) is None:
            if self._progress and now >= self._report_at:
                self._report_at = now + _REPORT
                self._progress(search.top, search.bound, search.unplaced)
            yield

    def finish(self, search: Search, steps: Iterator[None], share: float) -> None:
        for _ in self.run(search, steps, share):
            pass


def improve(
    search: Search, requests: list[Request], cap: int, clock: Clock, bounds: list[Bound]
) -> None:
    """`bounds` gains each tighter bound as it is found, so that an interrupt loses none."""
    tighter = lower_bounds(requests, clock.within(_BOUND_SHARE))
    rounds: Iterator[Bound] | None = None
    # The solver gets a round for so many fruitless steps, so a search that gains does not wait.
    stuck = max(_STALLED, len(requests) // 2)

    def adopt(bound: Bound) -> None:
        if bound.value > search.bound:
            bounds.append(bound)
            search.bound = bound.value

    def tighten(everything: bool) -> None:
        for bound in tighter:
            adopt(bound)
            if not everything or bound.value >= (cap + 1 if search.unplaced else search.top):
                break

    tighten(everything=False)
    if search.unplaced or search.top > search.bound:
        tighten(everything=True)  # the search aims part of the way to the bound
    # Where shortest routes are far above the bound, most must change, and their order is no help.
    if search.bound < search.top < 2 * search.bound:
        clock.finish(search, search.pack_longest_first(), _SERVE_BY)
    negotiation = search.negotiate() if search.has_trees else iter(())
    for _ in clock.run(search, search.save_wavelengths(), _WAVELENGTHS_BY):
        if search.fruitless > _STALLED and not search.unplaced:
            for _ in islice(negotiation, _NEGOTIATIONS):
                pass
        if search.fruitless > _STALLED and search.fruitless % stuck == 0:
            rounds = rounds or solver_bounds(requests, search.bound, clock.at(_WAVELENGTHS_BY))
            adopt(next(rounds, bounds[-1]))
        if search.unplaced and (search.bound > cap or time.monotonic() > clock.at(_SERVE_BY)):
            break
    if search.unplaced:
        clock.finish(search, search.serve_more(), _WAVELENGTHS_BY)
    clock.finish(search, search.save_channels(), 1.0)
