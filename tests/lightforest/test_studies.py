import csv
import json
import os
import random
import sys

import networkx as nx
import pytest
from distributed import LocalCluster

from lightforest.cli import main
from lightforest.simulation.estimates import Estimate
from lightforest.simulation.tasks import Runner
from lightforest.simulation.workers import open_executor
from lightforest.studies import deeprmsa
from lightforest.studies.placement import place_splitters
from lightforest.studies.study import Study, admit, largest_component
from lightforest.studies.throughput import throughput_study
from optical_model import InvalidInput, Limits, OpticalNetwork
from optical_model.bulk import BulkRouter
from tests.support.machine import lightforest
from topology_discovery import load_topology


def test_student_intervals():
    for count, t in ((3, 4.303), (10, 2.262), (1000, 1.962)):
        estimate = Estimate()
        for value in range(count):
            estimate.add(value)
        assert estimate.ci95 == pytest.approx(t * ((count + 1) / 12) ** 0.5, rel=1e-3)


def test_one_fibre_fills_with_w_sessions():
    study = Study(OpticalNetwork.from_graph(nx.path_graph(2), wavelengths=7), ["hslt"], 1, 1)
    rows = throughput_study(study, [0], Runner())
    assert [(row["throughput"], row["efficiency"]) for row in rows] == [(7, 1), (7, 1)]


def test_splitters_go_where_branching_is_forced():
    graph = nx.wheel_graph(7)  # the hub has the most fibres, but light can go round it
    graph.add_edges_from([(1, "fork"), ("fork", "x"), ("fork", "y"), ("fork", "z")])
    study = Study(OpticalNetwork.from_graph(graph), ["hslt"], 100, 1)
    chosen, rows = place_splitters(study, 1, [6], Runner())
    assert chosen == ["fork"]
    assert all(row["trees_saved"] > row["trees_saved_ci95"] for row in rows[1:])


def test_studies_use_the_largest_part():
    network = OpticalNetwork.from_graph(nx.Graph(["ab", "cd", "de"]))
    assert list(largest_component(network).nodes) == ["c", "d", "e"]


@pytest.mark.slow
def test_output_is_the_same_for_any_workers_hash_seed_or_dask(tmp_path):
    def simulate(name, *options):
        done = lightforest(
            *("simulate", "nsfnet", "--sessions", "300", "--splitters", "0,3", "--loads", "30"),
            *("--out", tmp_path / name, *options),
            env=os.environ | {"PYTHONHASHSEED": name},
        )
        assert done.returncode == 0, done.stderr
        return {path.name: path.read_bytes() for path in (tmp_path / name).iterdir()}

    alone = simulate("1", "--workers", "1")
    assert len(alone) == 11
    assert simulate("2", "--workers", "3") == alone
    with LocalCluster(
        n_workers=2, threads_per_worker=1, dashboard_address="127.0.0.1:0"
    ) as cluster:
        assert simulate("3", "--scheduler", cluster.scheduler_address) == alone


@pytest.mark.slow
def test_reproduce_ranks_the_algorithms_as_the_paper_does(tmp_path):
    done = lightforest("reproduce", "--out", tmp_path, "--sessions", "100", "--json")
    assert "stands in" in json.loads(done.stdout)["note"]
    with (tmp_path / "forests.csv").open() as file:
        rows = [r for r in csv.DictReader(file) if r["group_size"] == "14"]
    hslt, member_only, reroute = (float(r["link_stress"]) for r in rows if r["splitters"] == "0")
    assert 1 < hslt < member_only < reroute
    assert {row["link_stress"] for row in rows if row["splitters"] == "28"} == {"1.0"}
    assert len(list(tmp_path.glob("*.png"))) == 5


@pytest.mark.slow
def test_regrooming_keeps_forests_small_under_churn(tmp_path, capsys):
    flags = "--studies churn --algorithms hslt-plus --sessions 20 --loads 2 --traffic-splitters 0"
    assert main(["simulate", "nsfnet", *flags.split(), "--json", "--out", str(tmp_path)]) == 0
    plain, regroomed = json.loads(capsys.readouterr().out)["churn"]
    assert (plain["regroom"], plain["moves"], regroomed["regroom"]) == (False, 0, True)
    assert 0 < regroomed["moves"] < 1
    assert regroomed["link_stress"] < 1.05 < plain["link_stress"]
    assert regroomed["cost"] < plain["cost"]


@pytest.mark.parametrize("algorithm", ["hslt", "hslt-plus", "ksp-ff"])
@pytest.mark.parametrize("grid", [{"wavelengths": 3}, {"slots": 30, "transceivers": "deeprmsa"}])
@pytest.mark.parametrize("pairs", [False, True])
def test_a_study_takes_the_channels_that_route_and_reserve_would(algorithm, grid, pairs):
    slow = load_topology("deeprmsa/nsfnet").network(["6"], fibre_pairs=pairs, **grid)
    quick, rng, lit = slow.copy(), random.Random(1), []
    router, refused = BulkRouter(quick, algorithm, Limits()), 0
    for _ in range(80):
        members = rng.sample(range(14), rng.randint(2, 4))
        gbps = rng.randint(25, 100) if "slots" in grid else None
        forest = admit(slow, [str(each + 1) for each in members], algorithm, Limits(gbps=gbps))
        holding = router.admit(router.request(members, gbps))
        if forest:
            lit.append((forest, holding))
        else:
            forest, holding = lit.pop(0)
            slow.release(forest)
            router.release(holding)
            refused += 1
        assert quick.occupancy.free == slow.occupancy.free
    assert refused > 5


@pytest.mark.slow
def test_deeprmsas_benchmark(tmp_path):
    done = lightforest("reproduce", "deeprmsa", "--sessions", "40000", "--out", tmp_path, "--json")
    rows = json.loads(done.stdout)["comparison"]
    blocked = {(r["algorithm"], r["Erlang"]): r["blocked %"] for r in rows}
    assert blocked["ksp-ff", 170] == pytest.approx(4.8, abs=0.6)
    assert blocked["ksp-ff", 410] == pytest.approx(6.8, abs=0.6)
    # By km, by hops, and 50 by hops. The tolerance is that of so few requests.
    nsfnet, cost239 = ([r["blocked %"] for r in rows if r["Erlang"] == at] for at in (250, 600))
    assert nsfnet[:3] == pytest.approx([5.00, 2.93, 2.33], abs=0.6)
    assert cost239[0] == pytest.approx(6.69, abs=0.6)
    assert cost239[2] < cost239[1] < 3.80  # the manual says why these are below the published
    assert blocked["hslt-plus", 170] < 1.5
    assert blocked["hslt-plus", 410] < 1.4
    assert blocked["hslt-plus", 40] < 2


@pytest.mark.slow
def test_every_study_takes_the_grids_flags(tmp_path):
    flags = (
        "--slots 40 --transceivers deeprmsa --fibre-pairs --gbps 25-100 --paths 3 --sessions 100 "
        "--algorithms ksp-ff,hslt-plus --studies forests,throughput,blocking,churn --changes 2 "
        "--loads 30 --splitters 2 --groups 4 --traffic-group 4-4 --traffic-splitters 5,6 "
        "--truncated-holding --json"
    )
    done = lightforest("simulate", "deeprmsa/nsfnet", *flags.split(), "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    baseline, ours = json.loads(done.stdout)["blocking"]
    assert ours["splitters"] == 2
    assert ours["blocking"] < baseline["blocking"] < baseline["bit_rate_blocking"]
    assert (tmp_path / "bit_rate_blocking.png").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--gbps 25-100", "gbps needs a flexible grid"),
        ("--paths 3", "--paths is for ksp-ff"),
        ("--traffic-splitters 5,66", "unknown node '66'"),
    ],
)
def test_senseless_traffic(flags, message, capsys):
    assert main(["simulate", "nsfnet", *flags.split()]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.slow
def test_every_study_takes_protection(tmp_path, capsys):
    def simulate(*flags):
        command = "simulate nsfnet --sessions 20 --wavelengths 4 --loads 6 --groups 4 --splitters 2"
        studies = ["--studies", "forests,throughput,blocking,churn", "--algorithms", "hslt"]
        assert main([*command.split(), *studies, "--json", "--out", str(tmp_path), *flags]) == 0
        return {kind: rows[0] for kind, rows in json.loads(capsys.readouterr().out).items()}

    plain, safe = simulate(), simulate("--protection", "1+1")
    assert safe["forests"]["cost"] > 2 * plain["forests"]["cost"]
    assert safe["forests"]["unprotected"] == 0
    assert safe["throughput"]["throughput"] < plain["throughput"]["throughput"]
    assert safe["blocking"]["blocking"] > plain["blocking"]["blocking"]
    assert safe["churn"]["link_stress"] >= 2 > plain["churn"]["link_stress"]


def test_deeprmsas_benchmark_takes_no_topology(tmp_path, capsys):
    flags = ["--topology", "nsfnet", "--sessions", "10", "--out", str(tmp_path)]
    assert main(["reproduce", "deeprmsa", *flags]) == 2
    assert "drop --topology" in capsys.readouterr().err


def test_workers_beside_a_scheduler_get_a_notice(monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InvalidInput, match="needs Dask"), open_executor(2, "127.0.0.1:1"):
        pass
    assert "ignored --workers" in caplog.text


def test_a_figure_of_others_is_printed_only_with_its_source(tmp_path, capsys, monkeypatch):
    ours = dict.fromkeys(("blocking", "blocking_ci95", "bit_rate_blocking"), 0.0)
    monkeypatch.setattr(deeprmsa.points, "measure", lambda *_: [])  # which takes seconds
    monkeypatch.setattr(deeprmsa.points, "rows_of", lambda _: [ours])
    flags = ["--workers", "1", "--out", str(tmp_path)]
    assert main(["reproduce", "deeprmsa", *flags]) == 0
    printed = capsys.readouterr().out
    assert "2.33, 50 paths by hops (Doherty 2025)" in printed
    assert "Journal of Optical Communications and Networking 17(9), 2025, Appendix A" in printed
    for case in deeprmsa.CASES:
        figures = case.others.split("; ") if case.others else []
        assert bool(figures) == case.traffic.truncated  # only that setting was published
        assert all(each.endswith(("(Chen 2019)", "(Doherty 2025)")) for each in figures)
