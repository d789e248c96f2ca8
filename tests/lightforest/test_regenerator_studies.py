import csv
import heapq
import json
from dataclasses import replace

import pytest

from lightforest.cli import main
from lightforest.environment import RoutingEnv, as_algorithm
from lightforest.simulation import Arrival, Failures, Trace, Traffic, simulate
from lightforest.simulation.run import Run
from lightforest.simulation.setting import Setting
from lightforest.studies import converters
from optical_model import ALGORITHMS, Blocked, Limits, route, validate
from optical_model.refusals import main_cause
from tests.support.regenerated import judge, line, reaching
from topology_discovery import load_topology

POOLS = {"4": 2, "5": 1, "6": 2, "8": 1, "9": 2, "11": 1}
FIXED = {"wavelengths": 3}
FLEXIBLE = {"slots": 6, "transceivers": reaching(2500)}

pytestmark = pytest.mark.filterwarnings("ignore:.*empty network")


def nsfnet(grid):
    return load_topology("deeprmsa/nsfnet").network(["6", "9"], **grid, regenerators=POOLS)


def causes_in(log):
    with log.open() as file:
        return [row["cause"] for row in csv.DictReader(file)]


def test_the_columns_of_a_trace_that_can_be_worked_out_by_hand():
    """From a to d takes the one regenerator, and nothing gets from a to f."""
    asked = [(0, 4, "d"), (1, 1, "d"), (2, 2, "b"), (6, 1, "f"), (10, 1, "d")]
    trace = Trace([Arrival(time, lasts, "a", (to,)) for time, lasts, to in asked])
    (row,) = simulate(line("abcdef", {"c": 1}), "hslt", trace)
    assert (row["blocking_regenerator"], row["blocking_reach"], row["unservable"]) == (0.2,) * 3
    assert (row["regenerators"], row["transmitters"]) == pytest.approx((2 / 3, 5 / 3), abs=1e-6)
    assert row["regenerators_in_use"] == 4 / 10
    assert row["spectrum_in_use"] == (3 * 4 + 1 * 2) / (5 * 8 * 10)


def test_a_pool_blocks_as_erlang_says():
    traffic = Traffic(matrix={("a", "d"): 1})
    (row,) = simulate(line("abcd", {"c": 2}), "hslt", traffic, 1, 1500)
    assert row["blocking_regenerator_low"] < 0.2 < row["blocking_regenerator_high"]
    assert row["regenerators_in_use_low"] < 0.4 < row["regenerators_in_use_high"]


def test_the_columns_are_there_only_with_sites_even_if_those_are_idle():
    without, idle = (
        simulate(line("ab", at), "hslt", Traffic(), 5, 200)[0] for at in ({}, {"a": 1})
    )
    assert not [name for name in without if "regenerator" in name]
    assert without.items() < idle.items()
    assert idle["regenerators"] == idle["regenerators_in_use"] == idle["blocking_regenerator"] == 0


@pytest.mark.slow
@pytest.mark.parametrize("grid", [FIXED, FLEXIBLE])
@pytest.mark.parametrize("algorithm", ["hslt", "hslt-plus", "ksp-ff"])
def test_a_trace_has_the_verdicts_of_a_plain_loop(grid, algorithm, tmp_path):
    network = nsfnet(grid)
    trace = Traffic([1, 3]).trace(network, 14, 150)
    (row,) = simulate(network, algorithm, trace, request_log=tmp_path / "log")
    ends, causes, taken = [], [], []
    for number, (time, duration, source, destinations, _) in enumerate(trace.arrivals):
        while ends and ends[0][0] <= time:
            network.release(heapq.heappop(ends)[2])
        try:
            network.reserve(forest := route(network, source, destinations, algorithm))
        except Blocked as blocked:
            causes.append(main_cause(blocked.causes.values()))
            continue
        heapq.heappush(ends, (time + duration, number, forest))
        causes.append("")
        taken.append(sum(forest.regenerators.values()))
    assert causes_in(tmp_path / "log") == causes
    assert 0 < row["regenerators"] == round(sum(taken) / len(taken), 6)


@pytest.mark.slow
@pytest.mark.parametrize("grid", [FIXED, FLEXIBLE])
@pytest.mark.parametrize("protection", [None, "best-effort"])
@pytest.mark.parametrize(("algorithm", "max_moves"), [("ksp-ff", 0), ("hslt", 2), ("hslt-plus", 2)])
def test_under_faults_churn_and_moves_the_pools_are_what_the_sessions_have(
    grid, protection, algorithm, max_moves, seed=1
):
    network = nsfnet(grid)
    limits, failures = Limits(protection=protection), Failures(20, 1)
    setting = Setting.of(network, Traffic([1, 3]), 10, seed, limits, failures)
    setting = replace(setting.rearranging(max_moves), changes=2, regroom=True)
    run, most = Run(setting, algorithm, 6, 0), 0
    for _, call in zip(range(30), run.calls(), strict=False):
        run.offer(call)
        again, ledger = network.copy(), run.router.network.occupancy
        again.set_faults(cut=run.router.network.graph.cut)
        for session in run.sessions:
            validate(again, session.light.forest)
            judge(again, session.light.forest)
            again.hold(session, session.light.forest)
        assert again.occupancy.free == ledger.free
        assert again.occupancy.pools.taken == ledger.pools.taken
        in_use = sum(again.regenerators_in_use().values())
        run.meter.pools.take_area(0)
        assert run.meter.pools.take_area(1) == in_use
        most = max(most, in_use)
    assert most


def played(env, policy):
    (observation, _), over, infos = env.reset(seed=1), False, []
    while not over:
        observation, _, _, over, info = env.step(policy(observation, env.action_masks()))
        infos.append(info)
    return infos


def test_the_first_allowed_action_is_still_ksp_ff(tmp_path):
    network = nsfnet(FLEXIBLE)
    trace = Traffic().trace(network, 25, 100)
    infos = played(RoutingEnv(network, trace), lambda _, masks: masks.argmax())
    (row,) = simulate(network, "ksp-ff", trace, request_log=tmp_path / "log")
    assert [each["cause"] or "" for each in infos] == causes_in(tmp_path / "log")
    lit = [each["regenerators"] for each in infos if not each["blocked"]]
    assert 0 < row["regenerators"] == round(sum(lit) / len(lit), 6)


@pytest.mark.slow
@pytest.mark.parametrize("grid", [FIXED, FLEXIBLE])
@pytest.mark.parametrize("protection", [None, "best-effort", "1+1"])
def test_a_policy_sees_and_does_the_same_as_an_algorithm(grid, protection, tmp_path, monkeypatch):
    def erratic(observation, masks):
        seen.append((observation.tolist(), masks.tolist()))
        choices = masks.nonzero()[0] if len(seen) % 10 else range(len(masks))
        return choices[int(1000 * observation.sum()) % len(choices)]

    network, limits, seen = nsfnet(grid), Limits(protection=protection), []
    trace = Traffic([1, 3]).trace(network, 12, 60)
    infos = played(RoutingEnv(network, trace, limits=limits), erratic)
    seen_in_environment, seen = seen, []
    monkeypatch.setitem(ALGORITHMS, "erratic", as_algorithm(erratic))
    simulate(network, "erratic", trace, limits=limits, request_log=tmp_path / "log")
    assert seen == seen_in_environment
    assert [each["cause"] or "" for each in infos] == causes_in(tmp_path / "log")
    assert any(each["regenerators"] for each in infos)


@pytest.mark.slow
def test_every_study_reports_them_and_other_pools_are_another_run(tmp_path, capsys):
    def study(pools, workers, studies):
        command = "simulate sndlib/polska --min-gsnr-db 24 --wavelengths 4 --algorithms hslt"
        command += " --sessions 20 --groups 3 --splitters 2 --loads 3 --changes 1 --json"
        flags = ["--regenerators", pools, "--workers", workers, "--studies", studies]
        assert main([*command.split(), *flags, "--out", str(tmp_path)]) == 0
        return {name: rows[0] for name, rows in json.loads(capsys.readouterr().out).items()}

    first = study("all:1", "2", "forests,throughput,blocking,churn")
    assert all(first[name]["regenerators"] > 0 for name in ("forests", "blocking", "churn"))
    assert all(0 < first[name]["regenerators_in_use"] <= 1 for name in list(first)[1:])
    record = json.loads((tmp_path / "lightforest.json").read_text())
    assert record["settings"]["regenerators"] == "all:1"
    transparent = study("none", "1", "forests")["forests"]
    assert transparent["too_noisy"] > first["forests"]["too_noisy"]
    assert "regenerators" not in transparent


@pytest.mark.slow
def test_reproduce_converters(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(converters, "POOLS", (0, 8))
    monkeypatch.setattr(converters, "_ALGORITHMS", ("hslt",))
    flags = ["--sessions", "500", "--figures", "svg", "--workers", "1", "--out", str(tmp_path)]
    assert main(["reproduce", "converters", *flags, "--json"]) == 0
    none, many = json.loads(capsys.readouterr().out)["comparison"]
    assert (none["converters"], none["regenerators"], many["converters"]) == (0, None, 8)
    assert many["blocking"] < none["blocking"] and many["regenerators"] > 0
    assert "converters at each node" in (tmp_path / "converters.svg").read_text()
    assert len((tmp_path / "converters.csv").read_text().splitlines()) == 3
