"""`simulate` and `find_load`."""

import warnings
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from lightforest.simulation.load_search import REFUSALS, checked_target, load_at
from lightforest.simulation.points import (
    Case,
    Point,
    Row,
    differences_of,
    measure,
    notices_of,
    rows_of,
)
from lightforest.simulation.request_log import open_log, refuse_overwriting
from lightforest.simulation.result import Result
from lightforest.simulation.setting import Setting, load_of
from lightforest.simulation.tasks import Runner
from lightforest.simulation.traffic import Failures, Traffic, finite
from lightforest.simulation.workers import open_executor
from optical_model import InvalidInput, Limits, OpticalNetwork
from optical_model.quantities import count, plain
from optical_model.rearranging import MAX_MOVES
from topology_discovery import Trace, load_trace


def simulate(
    network: OpticalNetwork,
    algorithms: Iterable[str] | str,
    traffic: Traffic | Trace | str | Path = Traffic(),
    loads: Iterable[float] | float | None = None,
    requests: int | None = None,
    seed: int = 1,
    *,
    limits: Limits = Limits(),
    failures: Failures | None = None,
    rearrange: bool = False,
    max_moves: int = MAX_MOVES,
    request_log: str | Path | None = None,
    workers: int = 1,
    scheduler: str | None = None,
) -> Result:
    """Offer the same requests to each algorithm, and measure what becomes of them.

    Each load has ten independent runs, which start to count after five mean holding times. A trace
    is replayed once, and all of it counts.

    Parameters
    ----------
    network : OpticalNetwork
        It is not changed. What is reserved or cut in it stays so.
    algorithms : list of str
        Names in `~optical_model.ALGORITHMS`.
    traffic : Traffic, ~topology_discovery.Trace or path
        What to draw the requests from, or a trace or its file.
    loads : list of float
        In Erlang. A trace takes none.
    requests : int, optional
        How many are counted at each load, by default 10,000. A trace takes none.
    seed : int
        One seed gives the same result, whatever the workers.
    limits : Limits
        Those of every request, such as protection or a reach.
    failures : Failures, optional
        Fibres that are cut and mended at random.
    rearrange : bool
        Whether other sessions move, as in `~optical_model.make_room`, for a request or a repair
        that finds no room.
    max_moves : int
        The most that may move for one.
    request_log : str or Path, optional
        A CSV file that gets a row for each counted request.
    workers : int
        How many processes share the runs. With 1 they run in this process.
    scheduler : str, optional
        The address of a Dask cluster that runs them.

    Raises
    ------
    InvalidInput
        If the arguments do not fit each other or the network.
    WrongAnswer
        If a plug-in's answer breaks a rule, or the plug-in fails.

    Warns
    -----
    UserWarning
        If some requests could not be served even on an empty network.

    Examples
    --------
    >>> import networkx as nx
    >>> from optical_model import OpticalNetwork
    >>> fibre = OpticalNetwork.from_graph(nx.path_graph(2), wavelengths=1)
    >>> (row,) = simulate(fibre, ["hslt"], Traffic(), loads=[1], requests=2000)
    >>> row["blocking_low"] < 0.5 < row["blocking_high"]
    True
    """
    given = traffic.matrix if isinstance(traffic, Traffic) else traffic
    refuse_overwriting(request_log, [given] if isinstance(given, str | Path) else [])
    if isinstance(traffic, str | Path):
        traffic = load_trace(traffic, network)
    if isinstance(traffic, Trace) and (loads is not None or requests is not None):
        raise InvalidInput("a trace has its own load and requests, so it takes neither")
    each = 10_000 if requests is None else requests
    setting = Setting.of(network, traffic, each, seed, limits, failures)
    setting = setting.rearranging(max_moves if rearrange else 0)
    cases = cases_of(setting, algorithms, loads)
    with _runner(workers, scheduler) as runner:
        points = list(logged_points(cases, runner, request_log))
    for notice in notices_of(points):
        warnings.warn(notice, stacklevel=2)
    return Result(rows_of(points), differences_of(points), (*setting.notices, *notices_of(points)))


def find_load(
    network: OpticalNetwork,
    algorithms: Iterable[str] | str,
    traffic: Traffic = Traffic(),
    blocking: float = 0.001,
    requests: int | None = None,
    seed: int = 1,
    *,
    limits: Limits = Limits(),
    failures: Failures | None = None,
    rearrange: bool = False,
    max_moves: int = MAX_MOVES,
    workers: int = 1,
    scheduler: str | None = None,
) -> list[Row]:
    """Search for the load at which each algorithm blocks a given share of the requests.

    Parameters
    ----------
    network, algorithms, traffic, seed, limits, failures, rearrange, max_moves, workers, scheduler
        As for `simulate`, but a trace will not do.
    blocking : float
        The share, such as 0.001 for 0.1%.
    requests : int, optional
        For each of the few loads that are measured in full. By default there are enough for 200
        to be blocked.

    Returns
    -------
    list of dict
        A row for each algorithm. Its ``load`` is in Erlang, and has a 95% interval from
        ``load_low`` to ``load_high``.

    Raises
    ------
    InvalidInput
        As for `simulate`, or if no load gives that blocking, or the requests are too few to tell.
    WrongAnswer
        As for `simulate`.

    Examples
    --------
    >>> import networkx as nx
    >>> from optical_model import OpticalNetwork
    >>> fibre = OpticalNetwork.from_graph(nx.path_graph(2), wavelengths=1)
    >>> (row,) = find_load(fibre, ["hslt"], blocking=0.5, requests=2000)
    >>> row["load_low"] < 1 < row["load_high"]
    True
    """
    target = checked_target(blocking)
    each = round(REFUSALS / target) if requests is None else requests
    setting = Setting.of(network, traffic, each, seed, limits, failures)
    setting = setting.rearranging(max_moves if rearrange else 0)
    names = setting.able(algorithms)
    with _runner(workers, scheduler) as runner:
        return [load_at(setting, name, target, runner) for name in names]


def cases_of(
    setting: Setting, algorithms: Iterable[str] | str, loads: Iterable[float] | float | None
) -> list[Case]:
    names = setting.able(algorithms)
    if isinstance(setting.source, Trace):
        return [Case(setting, name, load_of(setting.source)) for name in names]
    loads = plain(loads)
    listed = [] if loads is None else list(loads) if isinstance(loads, Iterable) else [loads]
    if not listed:
        raise InvalidInput("give at least one load, in Erlang")
    checked = dict.fromkeys(finite(load, "a load") for load in listed)
    return [Case(setting, name, load) for load in checked for name in names]


def logged_points(
    cases: Sequence[Case], runner: Runner, path: str | Path | None
) -> Generator[Point, None, None]:
    with open_log(path) as log, closing(measure(cases, runner, log is not None)) as points:
        for point in points:
            if log:
                log.write(*point.case, point.verdicts)
            yield point


@contextmanager
def _runner(workers: int, scheduler: str | None) -> Iterator[Runner]:
    processes = count(workers, "workers")
    if processes == 1 and scheduler is None:
        yield Runner()
        return
    with open_executor(processes if processes > 1 else None, scheduler) as executor:
        yield Runner(executor)
