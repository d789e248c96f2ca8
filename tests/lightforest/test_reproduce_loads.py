import csv
import json
from dataclasses import replace

import pytest

from lightforest.cli import main
from lightforest.output import with_interval
from lightforest.simulation import simulate
from lightforest.studies import loads
from lightforest.studies.benchmark_settings import BENCHMARKS
from optical_model import route

NSFNET = {each.name: each for each in BENCHMARKS if each.network == "deeprmsa/nsfnet"}


@pytest.mark.parametrize(
    ("name", "lanes", "gbps", "near", "far"),
    [
        ("DeepRMSA", 44, 100, 3, 9),
        ("MaskRSA", 22, 50, 1, 4),
        ("PtrNet-40", 22, 1, 1, 1),
        ("PtrNet-80", 22, 4, 4, 4),
    ],
)
def test_the_slots_that_each_settings_largest_request_takes(name, lanes, gbps, near, far):
    network = NSFNET[name].setting(requests=10, seed=1).network
    drawn = NSFNET[name].traffic.trace(network, load=10, requests=500).arrivals
    assert (len(network.plant.lanes), max(each.gbps for each in drawn)) == (lanes, gbps)
    forests = [route(network, source, ["14"], "ksp-ff", gbps=gbps) for source in ("13", "1")]
    assert [forest.trees[0].slots for forest in forests] == [near, far]


@pytest.mark.slow
@pytest.mark.parametrize("name", NSFNET)
def test_the_baseline_crosses_the_target_within_15_per_cent_of_the_published_load(name):
    network, published = NSFNET[name].setting(10, 1).network, NSFNET[name].published.heuristic
    around, limits = [0.85 * published, 1.15 * published], loads.OURS["ksp-ff-hops"]
    below, above = simulate(
        network, "ksp-ff-hops", NSFNET[name].traffic, around, 5000, limits=limits
    )
    assert below["blocking"] < loads.BLOCKING < above["blocking"]


@pytest.mark.slow
def test_ours_are_printed_beside_the_published_with_their_source(tmp_path, capsys, monkeypatch):
    # One fibre with one slot blocks half of the requests at 1 Erlang, which is quick to find.
    (fibre := tmp_path / "fibre.csv").write_text("source,target,km\na,b,100\n")
    grid = replace(NSFNET["PtrNet-40"].grid, slots=1)
    small = NSFNET["PtrNet-40"]._replace(network=str(fibre), grid=grid)
    monkeypatch.setattr(loads, "BENCHMARKS", [small])
    monkeypatch.setattr(loads, "BLOCKING", 0.5)
    command = ["reproduce", "loads", "--sessions", "500", "--workers", "1", "--out", str(tmp_path)]
    assert main([*command, "--json"]) == 0
    (row,) = json.loads(capsys.readouterr().out)["comparison"]
    for algorithm in ("hslt-plus", "ksp-ff-hops"):
        assert 0.5 < row[f"{algorithm}_low"] < 1 < row[f"{algorithm}_high"] < 2
    with (tmp_path / "loads.csv").open() as file:
        assert list(csv.DictReader(file)) == [{key: str(value) for key, value in row.items()}]

    assert main(command) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert f"{with_interval(row, 'ksp-ff-hops')} 225 228 231" in printed
    assert "read off a plot, to about 2 Erlang: M. Doherty et al." in printed


@pytest.mark.parametrize(
    ("flags", "message"),
    [("--topology nsfnet", "drop --topology"), ("--sessions 500", "needs 20,000 requests")],
)
def test_senseless_flags(flags, message, tmp_path, capsys):
    assert main(["reproduce", "loads", "--out", str(tmp_path), *flags.split()]) == 2
    assert message in capsys.readouterr().err
