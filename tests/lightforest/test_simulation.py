"""The simulator, against queueing theory and against plain loops on `route`."""

import csv
import heapq
import random
import tracemalloc
from collections import Counter
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from lightforest.simulation import Arrival, Failures, Trace, Traffic, find_load, simulate
from lightforest.simulation.estimates import Sample, difference, interval
from lightforest.simulation.meter import fragmentation
from lightforest.simulation.points import Case, measure, rows_of
from lightforest.simulation.quick_draws import QuickDraws
from lightforest.simulation.run import Run
from lightforest.simulation.setting import Setting
from lightforest.simulation.tasks import Runner
from optical_model import (
    ALGORITHMS,
    Algorithm,
    Blocked,
    Demand,
    InvalidInput,
    Limits,
    OpticalNetwork,
    WrongAnswer,
    route,
    validate,
)
from optical_model.algorithms import Solution
from optical_model.draft import Draft
from optical_model.rearranging import room_for_demand
from topology_discovery import load_topology

FLEXIBLE = {"slots": 24, "transceivers": "deeprmsa"}


def fibre(wavelengths):
    return OpticalNetwork.from_graph(nx.path_graph(2), wavelengths=wavelengths)


def erlang_b(load, servers):
    blocking = 1
    for count in range(1, servers + 1):
        blocking = load * blocking / (count + load * blocking)
    return blocking


def holds(row, measure, value):
    return row[f"{measure}_low"] <= value <= row[f"{measure}_high"]


def logged(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
@pytest.mark.parametrize(("load", "wavelengths"), [(2, 3), (6, 12)])
def test_one_fibre_gives_erlang_b(load, wavelengths):
    (row,) = simulate(fibre(wavelengths), "ksp-ff", Traffic(), [load], 100_000)
    expected = erlang_b(load, wavelengths)
    assert holds(row, "blocking", expected) and row["blocking_ci95"] < 0.2 * expected
    assert holds(row, "spectrum_in_use", load * (1 - expected) / wavelengths)
    assert (row["blocking_spectrum"], row["transmitters"]) == (row["blocking"], 1)


@pytest.mark.slow
def test_the_load_at_a_blocking_is_erlangs():
    (row,) = find_load(fibre(5), "ksp-ff", blocking=erlang_b(3, 5), requests=10_000)
    assert 2.7 < row["load_low"] < 3 < row["load_high"] < 3.3
    assert row["load_low"] < row["load"] < row["load_high"]


@pytest.mark.slow
def test_intervals_hold_the_truth_when_few_are_blocked():
    rows = [simulate(fibre(20), "ksp-ff", Traffic(), 10, 1500, seed)[0] for seed in range(60)]
    assert sum(row["blocking"] == 0 for row in rows) > 5
    assert sum(holds(row, "blocking", erlang_b(10, 20)) for row in rows) >= 57
    assert all(0 <= row["blocking_low"] < row["blocking_high"] < 0.05 for row in rows)


def test_bursts_widen_an_interval_and_pairing_narrows_a_difference():
    def runs(*blocked):
        return [Sample(each, 1000, 1000) for each in blocked]

    even, bursty = runs(*[10] * 10), runs(2, 30, 1, 1, 25, 3, 2, 30, 4, 2)
    assert interval(bursty, False).high > interval(even, False).high + 0.005
    worse = [each._replace(part=each.part + 3) for each in bursty]
    assert interval(worse, False).low < interval(bursty, False).mean
    assert difference(worse, bursty, False).low > 0
    assert difference(worse, bursty[::-1], False).low < 0
    assert difference(runs(*[0] * 10), runs(*[0] * 10), False).high > 3 / 10_000


def plain_loop(network, trace, algorithm, limits):
    """Each request's cause, or ""."""
    network, ends, causes = network.copy(), [], []
    for number, (time, duration, source, destinations, gbps) in enumerate(trace.arrivals):
        while ends and ends[0][0] <= time:
            network.release(heapq.heappop(ends)[2])
        try:
            forest = route(network, source, destinations, algorithm, gbps=gbps, **limits.options())
        except Blocked as blocked:
            causes.append(next((c for c in blocked.causes.values() if c != "spectrum"), "spectrum"))
            continue
        network.reserve(forest)
        heapq.heappush(ends, (time + duration, number, forest))
        causes.append("")
    return causes


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*empty network")
@pytest.mark.parametrize(
    ("algorithm", "grid", "limits"),
    [
        ("ksp-ff", FLEXIBLE, Limits(paths=3)),
        ("ff-ksp", {"wavelengths": 3, "fibre_pairs": True}, Limits()),
        ("hslt", {"wavelengths": 3}, Limits(max_km=3000)),
        ("hslt-plus", FLEXIBLE, Limits(max_hops=3)),
        ("hslt", {"wavelengths": 6}, Limits(protection="1+1")),
        ("mine", FLEXIBLE, Limits(protection="best-effort")),
    ],
)
def test_a_trace_has_the_verdicts_of_a_plain_loop(algorithm, grid, limits, tmp_path, monkeypatch):
    monkeypatch.setitem(ALGORITHMS, "mine", ALGORITHMS["hslt"].with_slots(lambda f, *_: f[-1]))
    network = load_topology("deeprmsa/nsfnet").network(["6", "9"], **grid)
    traffic = Traffic({1: 2, 3: 1}, range(25, 101) if "slots" in grid else None)
    trace, log = traffic.trace(network, 30, 123), tmp_path / "log.csv"
    (row,) = simulate(network, algorithm, trace, limits=limits, request_log=log)
    causes = plain_loop(network, trace, algorithm, limits)
    assert [each["cause"] for each in logged(log)] == causes
    assert [each["blocked"] for each in logged(log)] == [str(int(bool(c))) for c in causes]
    assert 0 < row["blocking"] == round(1 - causes.count("") / 123, 6)
    for cause, count in Counter(filter(None, causes)).items():
        assert row[f"blocking_{cause}"] == round(count / 123, 6)
    large = [c for c, each in zip(causes, trace.arrivals, strict=True) if each.destinations[1:]]
    assert row["blocking_receivers_3"] == round(1 - large.count("") / len(large), 6)
    assert simulate(network, algorithm, log, limits=limits) == [row]
    assert network.utilisation() == 0


def test_a_trace_has_no_warm_up_and_a_session_ends_before_a_request_at_that_time():
    times = [(1e9, 2), (1e9 + 1, 5), (1e9 + 2, 1), (1e9 + 4, 1)]
    (row,) = simulate(fibre(1), "hslt", Trace([Arrival(*each, "0", ("1",)) for each in times]))
    assert (row["requests"], row["blocking"], row["spectrum_in_use"]) == (4, 0.25, 0.75)


def test_the_log_has_the_requests_that_were_counted(tmp_path):
    network = load_topology("nsfnet").network(**FLEXIBLE)
    traffic = Traffic(receivers={1: 7, 4: 3}, gbps={25: 3, 100: 1}, truncated=True)
    result = simulate(network, ["ksp-ff", "hslt"], traffic, 9, 2000, request_log=tmp_path / "log")
    log = pd.read_csv(tmp_path / "log", dtype={"destinations": str})
    ours, theirs = (log[log.algorithm == row["algorithm"]] for row in result)
    assert list(ours.time) == list(theirs.time) and len(ours) == 2000
    assert ours.blocked.mean() == result[0]["blocking"] > 0
    assert (ours.gbps == 25).mean() == pytest.approx(0.75, abs=0.03)
    assert (ours.destinations.str.count(" ") == 3).mean() == pytest.approx(0.3, abs=0.03)
    assert ours.duration.max() < 2 and ours.duration.mean() == pytest.approx(0.687, abs=0.03)
    table = pd.DataFrame(result)
    assert table.blocking.diff()[1] == pytest.approx(result.differences[0]["blocking"])


def drawn(network, **traffic):
    arrivals = Traffic(**traffic).trace(network, 1, 3000).arrivals
    return {
        ends: n / 3000 for ends, n in Counter((a.source, *a.destinations) for a in arrivals).items()
    }


def test_a_matrix_weighs_demands_by_their_volumes(nsfnet, tmp_path):
    (file := tmp_path / "m.csv").write_text("source,destinations,volume\n1,2,30\n3,4;5,10\n")
    expected = {("1", "2"): 0.75, ("3", "4", "5"): 0.25}
    assert drawn(nsfnet, matrix=file) == pytest.approx(expected, abs=0.03)
    expected = {("1", "2"): 0.375, ("2", "1"): 0.375, ("3", "4"): 0.125, ("3", "5"): 0.125}
    assert drawn(nsfnet, matrix=file, receivers=1, both_ways=True) == pytest.approx(
        expected, abs=0.03
    )


def test_further_receivers_follow_the_sources_volumes_and_then_are_any(nsfnet):
    matrix = {(1, 2): 1, (1, 3): np.float32(1), (1, 4): 0, (5, 5): 9}
    assert set(drawn(nsfnet, matrix=matrix, receivers=2)) == {("1", "2", "3"), ("1", "3", "2")}
    assert len({ends[3] for ends in drawn(nsfnet, matrix=matrix, receivers=3)}) == 11


@pytest.mark.slow
@pytest.mark.parametrize(
    ("limits", "restoration", "expected"),
    [
        (Limits(), False, 0.9),
        (Limits(), True, 1 - 0.1 * 0.19),
        (Limits(protection="best-effort"), False, 1 - 0.1 * 0.19),
    ],
)
def test_availability_on_a_triangle_is_what_probability_says(limits, restoration, expected):
    triangle = OpticalNetwork.from_graph(nx.cycle_graph(3))
    arrivals = [Arrival(0, 1e9, "0", ("1",)), *(Arrival(t, 0, "0", ("2",)) for t in range(3000))]
    failures = Failures(mtbf=9, mttr=1, restoration=restoration)
    (row,) = simulate(triangle, "hslt", Trace(arrivals), limits=limits, failures=failures, seed=2)
    assert row["availability"] == pytest.approx(expected, abs=(1 - expected) / 3)
    assert holds(row, "availability", expected)
    assert holds(row, "blocking_disconnected", 0.1 * 0.19) and row["unservable"] == 0


@pytest.mark.parametrize("grid", [{"wavelengths": 4}, {**FLEXIBLE, "fibre_pairs": True}])
@pytest.mark.parametrize("protection", [None, "1+1"])
@pytest.mark.parametrize(("algorithm", "max_moves"), [("ksp-ff", 0), ("hslt", 2)])
@pytest.mark.slow
def test_under_faults_and_churn_the_ledger_is_the_sessions_light(
    grid, protection, algorithm, max_moves
):
    network = load_topology("deeprmsa/nsfnet").network(["6"], **grid)
    limits, failures = Limits(protection=protection), Failures(8, 1)
    setting = Setting.of(network, Traffic([1, 3]), 10, 1, limits, failures).rearranging(max_moves)
    run = Run(replace(setting, changes=2, regroom=True), algorithm, 6, 0)
    for _, call in zip(range(40), run.calls(), strict=False):
        run.offer(call)
        again = network.copy()
        again.set_faults(cut=run.router.network.graph.cut)
        for session in run.sessions:
            validate(again, session.light.forest)
            again.reserve(session.light.forest)
        assert again.occupancy.free == run.router.network.occupancy.free
    assert run.meter.read(run.now)["link_stress"].whole > 10


@pytest.mark.slow
def test_a_study_with_moves_is_a_plain_loop_on_make_room(tmp_path):
    network = load_topology("sndlib/polska").network(**FLEXIBLE)
    trace = Traffic(1, range(25, 101)).trace(network, 50, 300)
    (without,) = simulate(network, "hslt-plus", trace)
    (row,) = simulate(network, "hslt-plus", trace, rearrange=True, request_log=tmp_path / "log")
    lit, blocked, moved = [], [], []
    for time, duration, source, destinations, gbps in trace.arrivals:
        for session in [each for each in lit if each["until"] <= time]:
            network.release(session["forest"])
            lit.remove(session)
        # The order in which they were lit breaks ties, in both.
        demand, movable = (
            Demand(source, destinations, Limits(gbps=gbps)),
            [each["forest"] for each in lit],
        )
        try:
            forest, moves = room_for_demand(network, demand, "hslt-plus", movable)
        except Blocked:
            blocked.append("1")
            continue
        for old, new in moves:
            network.reserve(new)
            network.release(old)
            lit[movable.index(old)]["forest"] = new
        network.reserve(forest)
        lit.append({"until": time + duration, "forest": forest})
        blocked.append("0")
        moved += [len(moves)] * bool(moves)
    assert [each["blocked"] for each in logged(tmp_path / "log")] == blocked
    assert 0 < row["blocking"] < without["blocking"] and "rearranged" not in without
    assert row["rearranged"] == round(len(moved) / 300, 6)
    assert row["moves_per_rearranged"] == round(sum(moved) / len(moved), 6)


@pytest.mark.slow
def test_moves_help_joins_and_repairs_too():
    def measured(max_moves):
        network = load_topology("nsfnet").network(wavelengths=3)
        setting = Setting.of(network, Traffic(), 300, failures=Failures(10, 0.3))
        setting = replace(setting, changes=2).rearranging(max_moves)
        return rows_of(list(measure([Case(setting, "hslt-plus", 12)], Runner())))[0]

    plain, moving = measured(0), measured(3)
    assert moving["refused_joins"] < plain["refused_joins"]
    assert moving["availability"] > plain["availability"]


def test_what_an_empty_network_cannot_serve_is_said():
    line = OpticalNetwork.from_graph(nx.path_graph(3), wavelengths=1)
    with pytest.warns(UserWarning, match=r"with hslt, 3\d\.?\d?% .* even on an empty network"):
        (row,) = simulate(line, "hslt", Traffic(), 1, 2000, limits=Limits(max_hops=1))
    assert row["unservable"] == row["blocking_reach"] < row["blocking"]
    with pytest.raises(InvalidInput, match="even an empty network"):
        find_load(line, "hslt", blocking=0.1, limits=Limits(max_hops=1))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("target", "words"), [(0.1, r"failures leave \d+.*without a path"), (0.5, "too near 0.5")]
)
def test_a_search_for_less_blocking_than_failures_cause_ends(target, words):
    with pytest.raises(InvalidInput, match=words):
        find_load(fibre(5), "ksp-ff", blocking=target, requests=300, failures=Failures(1, 1))


@pytest.mark.slow
def test_a_search_under_failures_finds_a_load_above_what_they_cause():
    (row,) = find_load(fibre(5), "ksp-ff", blocking=0.4, requests=500, failures=Failures(4, 1))
    assert row["load_low"] < 4.6 < row["load_high"]  # 0.2 + 0.8 * erlang_b(4.6, 5) is 0.4


def test_a_search_ends_if_an_algorithm_refuses_at_any_load(monkeypatch):
    def never(request):
        raise request.blocked()

    monkeypatch.setitem(ALGORITHMS, "never", Algorithm(never))
    with pytest.raises(InvalidInput, match=r"it blocks 1 even at 0\.5 Erlang"):
        find_load(fibre(5), "never", blocking=0.1, requests=500)


def test_an_algorithm_that_always_takes_wavelength_one_stops_the_run(monkeypatch):
    def greedy(request):
        tree = Draft(request, 1)
        tree.grow(set(request.destinations))
        return Solution([tree])

    monkeypatch.setitem(ALGORITHMS, "greedy", Algorithm(greedy))
    with pytest.raises(WrongAnswer, match=r"'greedy' answered the request from .* is taken"):
        simulate(fibre(5), "greedy", Traffic(), 3, 100)


def test_fragmentation_is_what_lies_outside_the_widest_free_run():
    assert fragmentation([0b1110100, 0b111000, 0]) == (0.25 + 0) / 2


@pytest.mark.parametrize("nodes", [2, 14, 21, 22, 64, 500])
def test_quick_draws_are_those_of_the_standard_library(nodes):
    theirs, ours = random.Random(nodes), QuickDraws(random.Random(nodes))
    for size in [2, min(nodes, 7)] * 100:
        assert ours.sample(nodes, size) == theirs.sample(range(nodes), size)
        assert ours.choice(range(nodes - 1)) == theirs.randint(0, nodes - 2)
        assert ours.exponential(3) == theirs.expovariate(3)


@pytest.mark.slow
def test_memory_does_not_grow_with_the_requests(tmp_path):
    def peak(requests):
        tracemalloc.start()
        simulate(fibre(5), "ksp-ff", Traffic(), 3, requests, request_log=tmp_path / "log.csv")
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    peak(100)
    assert peak(30_000) < peak(1000) + 60_000


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["pdf", "svg"])
def test_a_figure_is_logarithmic_and_shows_a_zero_by_its_bound(ending, tmp_path):
    result = simulate(fibre(10), "ksp-ff", Traffic(), [0.5, 8], 1000)
    axes = result.plot(tmp_path / f"blocking.{ending}")
    assert axes.get_yscale() == "log" and result[0]["blocking"] == 0
    assert [result[0]["blocking_high"]] in [list(line.get_ydata()) for line in axes.lines]
    assert ending.encode() in (tmp_path / f"blocking.{ending}").read_bytes()[:200].lower()


def test_numpys_numbers_give_the_same_rows():
    traffic = Traffic(receivers={np.int64(1): np.float64(2)})
    numpy = simulate(fibre(2), ["hslt"], traffic, np.array([1.0, 2.0]), np.int64(200), np.int64(3))
    assert numpy == simulate(fibre(2), "hslt", Traffic({1: 2}), [1, 2], 200, 3)


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda n: Traffic(receivers=0), "receivers must be at least 1"),
        (lambda n: Traffic(receivers=(2, 5)), "two values or a range"),
        (lambda n: Traffic(receivers=range(3, 3)), "has no values"),
        (lambda n: Traffic(gbps={100: -1}), "finite number from 0"),
        (lambda n: Traffic(gbps={100: 0}), "no weight above 0"),
        (lambda n: Traffic(gbps="100"), "must be a number"),
        (lambda n: Failures(0, 1), "mtbf must be above 0"),
        (lambda n: simulate(n, "hslt", Traffic(14), 1), "exceeds the 14 nodes"),
        (lambda n: simulate(n, "hslt", Traffic(gbps=[100, 200]), 1), "needs a flexible grid"),
        (lambda n: simulate(n, "hslt", Traffic(matrix={("1", "x"): 1}), 1), "unknown node 'x'"),
        (lambda n: simulate(n, "hslt", Traffic(splitters=15), 1), "from 0 to 14"),
        (lambda n: simulate(n, "hslt", Traffic()), "at least one load"),
        (lambda n: simulate(n, "hslt", Traffic(), [float("inf")]), "must be finite"),
        (lambda n: Traffic(receivers=pd.Series({1: 7, 4: 3})), "values or weights"),
        (lambda n: simulate(n, "nope", Traffic(), 1), "unknown algorithm"),
        (lambda n: simulate(n, ALGORITHMS["hslt"], Traffic(), 1), "by their names"),
        (lambda n: simulate(n, "hslt", Traffic(), 1, seed=None), "seed must be a whole"),
        (lambda n: simulate(n, [], Traffic(), 1), "at least one algorithm"),
        (lambda n: simulate("nsfnet", "hslt", Traffic(), 1), "must be an OpticalNetwork"),
        (lambda n: simulate(n, "ksp-ff", Traffic(), 1, limits=Limits(max_hops=2)), "cannot honour"),
        (lambda n: simulate(n, "hslt", Traffic().trace(n, 1, 5), 1), "its own load"),
        (lambda n: find_load(n, "hslt", blocking=1), "between 0 and 1"),
        (lambda n: find_load(n, "hslt", requests=500), "needs 20,000 requests"),
        (lambda n: simulate(n, "hslt", Traffic(), 1, 10).plot(measure="x"), "no measure 'x'"),
    ],
)
def test_bad_input_is_refused_by_name(attempt, words, nsfnet):
    with pytest.raises(InvalidInput, match=words):
        attempt(nsfnet)


def test_a_log_does_not_overwrite_its_trace(tmp_path):
    Traffic().trace(fibre(1), 1, 5).save(path := tmp_path / "trace.csv")
    before = path.read_text()
    with pytest.raises(InvalidInput, match="would overwrite"):
        simulate(fibre(1), "hslt", path, request_log=str(path))
    assert path.read_text() == before


def test_splitters_from_a_generator_hold_for_every_simulation():
    traffic = Traffic(splitters=(name for name in "01"))
    assert [simulate(fibre(1), "hslt", traffic, 1, 10)[0]["splitters"] for _ in "ab"] == [2, 2]
