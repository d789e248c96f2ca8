"""One list of demands, searched with another seed on each core."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, TimeoutError
from contextlib import suppress
from dataclasses import replace

from lightforest.simulation.pool import Pool, WorkerLost, cores
from optical_model import Plan
from optical_model.planning.schedule import Progress

_MOST_BY_DEFAULT = 8  # each holds the whole plan, and further seeds gain little
_PATIENCE = 1.0  # seconds after the limit, for a worker's answer


def best_plan(
    plan: Callable[..., Plan], seed: int, time_limit: float, workers: int | None, progress: Progress
) -> Plan:
    """`plan` is `plan_demands` with all its other arguments. This process is the first worker.

    The answers are read in order, up to the first that is proven. So it does not matter which
    worker was the quickest, and a run that ends before its limit can be repeated.
    """
    others, deadline = (workers or min(cores(), _MOST_BY_DEFAULT)) - 1, time.time() + time_limit
    pool = Pool(max(1, others))
    try:
        rivals = [pool.submit(_until, deadline, plan, f"{seed}/{n}") for n in range(others)]
        first = plan(seed=seed, time_limit=max(1e-9, deadline - time.time()), progress=progress)
        return _best(first, rivals, deadline + _PATIENCE)
    finally:
        pool.stop()


def _until(deadline: float, plan: Callable[..., Plan], seed: str) -> Plan:
    return plan(seed=seed, time_limit=max(1e-9, deadline - time.time()))


def _best(best: Plan, rivals: Sequence[Future[Plan]], deadline: float) -> Plan:
    try:
        for rival in rivals:
            if best.proven or best.interrupted:
                break
            with suppress(TimeoutError, WorkerLost):  # the plans that there are will do
                best = min(best, rival.result(max(0, deadline - time.time())), key=_rank)
    except KeyboardInterrupt:
        return replace(best, interrupted=True)
    return best


def _rank(plan: Plan) -> tuple[int, int, bool, int]:
    return len(plan.unserved), plan.wavelengths, not plan.proven, plan.channels
