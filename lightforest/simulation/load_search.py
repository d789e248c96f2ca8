"""The load at which a given share of the requests is blocked."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

from lightforest.simulation.estimates import Interval, Sample, interval
from lightforest.simulation.meter import BY_CAUSE
from lightforest.simulation.points import Case, Point, Row, measure
from lightforest.simulation.setting import Setting
from lightforest.simulation.tasks import Runner
from optical_model import InvalidInput
from optical_model.quantities import real

REFUSALS = 200  # that a point is to have at the target, unless the requests are given

_FIRST_LOAD = 16.0
_LEAST_LOAD, _MOST_LOAD = 1e-6, 1e6
_QUICK = 8  # the first guess uses this many times fewer requests
_STEP = 1.03  # the loads that are measured in full start this far apart
_LASTING = ("disconnected", "reach", "signal", "protection")  # causes that no lower load removes


def checked_target(blocking: object) -> float:
    share = real(blocking, "the blocking")
    if not 0 < share < 1:
        raise InvalidInput(f"the blocking is a share between 0 and 1, such as 0.001, not {share:g}")
    return share


def load_at(setting: Setting, algorithm: str, target: float, runner: Runner) -> Row:
    """Its interval ends where those of the measured points cross the target."""
    if setting.is_replay:
        raise InvalidInput("a trace has a load of its own, so none can be searched for")
    requests = setting.requests * setting.runs
    if requests * target < 20:
        raise InvalidInput(f"a blocking of {target:g} needs {math.ceil(20 / target):,} requests")

    def point_at(at: Setting, load: float) -> Point:
        if not _LEAST_LOAD < load < _MOST_LOAD:
            raise InvalidInput(f"no load was found at which {algorithm} blocks {target:g}")
        (point,) = measure([Case(at, algorithm, load)], runner)
        _require_attainable(point, target)
        return point

    def is_too_high(load: float) -> bool:
        point = point_at(replace(setting, requests=-(-setting.requests // _QUICK)), load)
        return _blocking(point).mean > target and not _is_at_its_floor(point)

    guess = _first_guess(is_too_high)
    curve = {guess: point_at(setting, guess)}
    step = _STEP
    while (_blocking(lowest := curve[min(curve)]).high or 0) >= target:
        if _is_at_its_floor(lowest):
            raise InvalidInput(
                f"{algorithm} blocks about {_lasting(lowest).mean:.3g} at any low load, for lack "
                f"of a path; that is too near {target:g} to tell with {requests:,} requests"
            )
        curve[_tidy(min(curve) / step)] = point_at(setting, _tidy(min(curve) / step))
        step **= 1.5
    step = _STEP
    while (_blocking(curve[max(curve)]).low or 0) <= target:
        curve[_tidy(max(curve) * step)] = point_at(setting, _tidy(max(curve) * step))
        step **= 1.5
    loads = sorted(curve)
    means, lows, highs = zip(*(_blocking(curve[load]) for load in loads), strict=True)
    crossings = _crossings(loads, means, target)
    return {
        "algorithm": algorithm,
        "blocking": target,
        "requests": requests,
        "load": _tidy(sum(crossings) / len(crossings)),
        "load_low": _tidy(min(_crossings(loads, highs, target))),
        "load_high": _tidy(max(_crossings(loads, lows, target))),
    }


def _require_attainable(point: Point, target: float) -> None:
    """Under failures a run takes longer the lower its load, so a vain search must end early."""
    never, lasting, load = point.interval("unservable"), _lasting(point), point.case.load
    assert never
    if (never.low or 0) > target:
        why = f"even an empty network cannot serve {100 * never.mean:.3g}% of the requests"
    elif (lasting.low or 0) > target:
        why = f"failures leave {100 * lasting.mean:.3g}% of the requests without a path"
    elif (_blocking(point).low or 0) - load > target:  # at most `load` of them meet a session
        why = f"it blocks {_blocking(point).mean:.3g} even at {load:.3g} Erlang"
    else:
        return
    algorithm = point.case.algorithm
    raise InvalidInput(f"at no load does {algorithm} block as little as {target:g}: {why}")


def _is_at_its_floor(point: Point) -> bool:
    """Whether a lower load would remove hardly any of its blocking."""
    return _lasting(point).mean > 0.9 * _blocking(point).mean


def _blocking(point: Point) -> Interval:
    found = point.interval("blocking")
    assert found
    return found


def _lasting(point: Point) -> Interval:
    samples: list[Sample] = []
    for run in point.samples:
        refused = sum(run[BY_CAUSE + cause].part for cause in _LASTING)
        samples.append(run["blocking"]._replace(part=refused))
    found = interval(samples, pooled=False)
    assert found
    return found


def _first_guess(is_too_high: Callable[[float], bool]) -> float:
    low = high = _FIRST_LOAD
    if is_too_high(_FIRST_LOAD):
        while is_too_high(low := low / 2):
            high = low
    else:
        while not is_too_high(high := high * 2):
            low = high
    while high / low > _STEP**2:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if is_too_high(middle) else (middle, high)
    return _tidy(math.sqrt(low * high))


def _crossings(loads: list[float], shares: tuple[float, ...], target: float) -> list[float]:
    """Blocking grows about exponentially over a small step, but may have been 0 at its start."""
    found = []
    for (left, below), (right, above) in pairwise(zip(loads, shares, strict=True)):
        if below <= target < above:
            along = math.log(target / below) / math.log(above / below) if below else target / above
            found.append(left + along * (right - left))
    return found


def _tidy(load: float) -> float:
    return float(f"{load:.4g}")
