"""`lightforest simulate`: its traffic, its folder, and runs that are interrupted."""

import csv
import json
import re
import signal
import subprocess
import time

import pytest

from lightforest.cli import main
from lightforest.simulation import Failures, Traffic, simulate
from lightforest.studies import rearranging
from lightforest.studies.folder import open_folder
from tests.support.machine import BIN
from topology_discovery import load_topology

SMALL = "--studies blocking --algorithms hslt --loads 9 --sessions 20"
# While the file `wait` exists, it answers no request of the second load's many.
PLUGIN = """
import os, time
from optical_model import ALGORITHMS

def patient(free, tree, network):
    with open("calls", "a") as calls:
        calls.write("x")
    while network.utilisation() > 0.25 and os.path.exists("wait"):
        time.sleep(0.05)
    return free[0]

ALGORITHMS["mine"] = ALGORITHMS["ksp-ff"].with_slots(patient)
"""


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(flags):
        assert main(["simulate", *flags.split(), "--json", "--workers", "1"]) == 0
        return json.loads(capsys.readouterr().out)

    return command


def names_in(folder):
    return sorted(each.name for each in folder.iterdir())


@pytest.mark.slow
def test_a_seed_gives_the_means_of_release_0_3_0(run):
    found = run(
        "deeprmsa/nsfnet --slots 40 --transceivers deeprmsa --fibre-pairs --gbps 25-100 --paths 3 "
        "--sessions 100 --algorithms ksp-ff,hslt-plus --studies forests,blocking,churn --changes 2 "
        "--loads 30 --splitters 2 --groups 4 --traffic-group 4-4 --traffic-splitters 5,6 "
        "--truncated-holding"
    )
    blocking, churn = found["blocking"][1], found["churn"][3]
    assert (blocking["blocking"], blocking["bit_rate_blocking"]) == (0.01, 0.014859)
    measures = ("link_stress", "cost", "refused_joins", "moves", "blocking")
    assert [churn[name] for name in measures] == [2.088653, 5.829395, 0.025, 0.345852, 0.02]
    assert all(3 * row["cost"] <= row["spectrum"] <= 9 * row["cost"] for row in found["forests"])
    (row,) = run(
        "sndlib/nobel-eu --sessions 300 --slots 60 --gbps 200 --loads 15 --studies blocking "
        "--algorithms hslt --traffic-group 2"
    )["blocking"]
    assert row["blocking"] == 0.05


@pytest.mark.slow
def test_the_flags_give_the_librarys_rows(run, tmp_path):
    found = run(
        "sndlib/polska --slots 30 --transceivers deeprmsa --matrix sndlib/polska --both-ways "
        "--receivers 1:7,4:3 --gbps 50:2,100:1 --traffic-splitters Warsaw --mtbf 30 --mttr 1 "
        "--no-restoration --loads 15 --requests 200 --algorithms hslt,ksp-ff --figures svg,pdf"
    )
    network = load_topology("sndlib/polska").network("Warsaw", slots=30, transceivers="deeprmsa")
    traffic = Traffic({1: 7, 4: 3}, {50: 2, 100: 1}, "sndlib/polska", both_ways=True)
    result = simulate(
        network, ["hslt", "ksp-ff"], traffic, 15, 200, failures=Failures(30, 1, False)
    )
    assert found == {"blocking": result.rows, "differences": result.differences}
    assert {"blocking.pdf", "availability.svg"} <= set(names_in(tmp_path / "results"))


@pytest.mark.slow
def test_a_trace_is_logged_and_what_no_load_explains_is_said(run, tmp_path, caplog):
    rows = ["0,5,1,2,400", "1,5,1,14,400", "2,1,2,1 3,100"]
    (tmp_path / "t.csv").write_text("\n".join(["time,duration,source,destinations,gbps", *rows]))
    flags = "--slots 20 --mode 8QAM --transceivers deeprmsa --algorithms hslt"
    run(f"deeprmsa/nsfnet {flags} --trace t.csv --request-log log.csv")
    with open("log.csv", newline="") as file:
        verdicts = [(row["blocked"], row["cause"]) for row in csv.DictReader(file)]
    assert verdicts == [("0", ""), ("1", "reach"), ("0", "")]
    assert "33.3% of the requests could not be served even on an empty network" in caplog.text


@pytest.mark.slow
def test_moves_rescue_requests_within_their_limit(run):
    flags = "nsfnet --wavelengths 4 --receivers 1 --algorithms hslt --loads 15 --sessions 200"
    (plain,), (moving,) = (
        run(f"{flags} {more}")["blocking"]
        for more in ("--studies blocking", "--rearrange --max-moves 1")
    )
    assert moving["blocking"] < plain["blocking"]
    assert moving["rearranged"] > 0 and moving["moves_per_rearranged"] == 1


@pytest.mark.slow
def test_the_table_of_moves_has_the_published_loads(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(rearranging, "CASES", rearranging.CASES[:1])  # all would take minutes
    assert main(["reproduce", "rearranging", "--sessions", "3000", "--out", str(tmp_path)]) == 0
    assert re.search(r"deeprmsa/nsfnet +252 .* 194 +194 +252\n", capsys.readouterr().out)
    with (tmp_path / "rearranging.csv").open() as file:
        (row,) = csv.DictReader(file)
    assert float(row["with_moves"]) < 0.3 and float(row["without"]) > 0.8
    assert 1 < float(row["moves_per_rearranged"]) <= 2


@pytest.mark.slow
def test_the_search_for_a_load(run, tmp_path):
    (row,) = run("nsfnet --wavelengths 2 --receivers 1 --algorithms ksp-ff --find-load 0.2")[
        "loads"
    ]
    assert 1 < row["load_low"] < row["load"] < row["load_high"] < 30
    assert "loads.csv" in names_in(tmp_path / "results")


@pytest.mark.slow
def test_a_folder_holds_one_run_and_loses_none(run, tmp_path):
    (folder := tmp_path / "results").mkdir()
    for name in ("notes.txt", "forests.csv"):
        (folder / name).write_text("from before")
    run(f"nsfnet {SMALL}")
    first = (folder / "blocking.csv").read_text()
    run(f"nsfnet {SMALL}")
    run(f"nsfnet {SMALL} --seed 2 --figures svg")
    ours = ["blocking.csv", "blocking.svg", "earlier-1", "earlier-2", "lightforest.json"]
    assert names_in(folder) == [*ours, "notes.txt"]
    assert names_in(folder / "earlier-1") == ["forests.csv"]
    assert (folder / "earlier-2/blocking.csv").read_text() == first
    record = json.loads((folder / "lightforest.json").read_text())
    assert record["settings"]["seed"] == 2 and record["finished"] and record["version"][0].isdigit()


@pytest.mark.slow
def test_a_log_among_the_results_goes_with_them_unless_it_is_replayed(run, tmp_path, capsys):
    log = tmp_path / "results/log.csv"
    (tmp_path / "t.csv").write_text("time,duration,source,destinations\n0,1,8,9\n")
    run(f"nsfnet {SMALL} --request-log results/log.csv")
    first = log.read_text()
    run("nsfnet --trace t.csv --algorithms hslt --request-log results/log.csv")
    assert (tmp_path / "results/earlier-1/log.csv").read_text() == first != log.read_text()
    run("nsfnet --trace results/log.csv --algorithms hslt")
    assert log.exists()
    assert main(["simulate", "nsfnet", "--request-log", "results/blocking.csv"]) == 2
    assert "the study writes results/blocking.csv itself" in capsys.readouterr().err


def test_an_edited_input_is_another_run_and_a_cut_line_is_done_again(tmp_path):
    def interrupted(text):
        (tmp_path / "mine.py").write_text(text)
        with pytest.raises(KeyboardInterrupt):  # noqa: SIM117
            with open_folder(tmp_path / "out", {}, [tmp_path / "mine.py"]) as folder:
                folder.progress.keep("1.0", [0.1])
                with (folder.path / "lightforest.progress").open("a") as file:
                    file.write('\n{"1.1": [0.')
                raise KeyboardInterrupt
        return folder.progress.done

    assert [interrupted(text) for text in "aab"] == [{}, {"1.0": [0.1]}, {}]


def test_two_runs_cannot_share_a_folder(tmp_path, capsys):
    with open_folder(tmp_path, {}, []):
        assert main(["simulate", "nsfnet", *SMALL.split(), "--out", str(tmp_path)]) == 2
    assert "another run is writing" in capsys.readouterr().err


@pytest.mark.slow
def test_ctrl_c_keeps_the_finished_points_and_the_same_command_resumes(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    flags = "--plugin mine.py --algorithms mine --wavelengths 8 --receivers 1 --loads 2,25"
    command = [BIN / "lightforest", "simulate", "nsfnet", *flags.split(), "--sessions", "300"]

    def start(name):
        options = ["--out", name, "--request-log", f"{name}.csv"]
        return subprocess.Popen(
            [*command, *options], cwd=tmp_path, stderr=subprocess.PIPE, text=True
        )

    def calls_of(name):
        (tmp_path / "calls").write_text("")
        with start(name) as process:
            assert process.wait(120) == 0
        return len((tmp_path / "calls").read_text())

    (tmp_path / "wait").touch()
    table = tmp_path / "cut/blocking.csv"
    with start("cut") as process:
        while process.poll() is None and not (table.exists() and table.stat().st_size):
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
        assert "the same command resumes" in process.stderr.read()
    assert len(table.read_text().splitlines()) == 2
    (tmp_path / "wait").unlink()
    assert calls_of("cut") <= calls_of("whole") - 300
    for name in ("/blocking.csv", ".csv"):
        assert (tmp_path / f"cut{name}").read_text() == (tmp_path / f"whole{name}").read_text()
    assert names_in(tmp_path / "cut") == names_in(tmp_path / "whole")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--trace t.csv --loads 5", "--trace cannot go with --loads"),
        ("--trace t.csv --splitters 8", "name its MC nodes with --traffic-splitters"),
        ("--trace t.csv --traffic-splitters 8", "as --traffic-splitters 8,"),
        ("--trace t.csv --studies churn", "blocking alone"),
        ("--trace t.csv --request-log ./t.csv", "would overwrite"),
        ("--receivers 2 --traffic-group 3", "cannot go with --traffic-group"),
        ("--receivers 2 --studies forests", "only the studies blocking and churn"),
        ("--receivers 14", "exceeds the 14 nodes"),
        ("--mtbf 5", "--mtbf needs --mttr"),
        ("--mtbf 5 --mttr 1 --no-restoration --studies churn", "cannot go with churn"),
        ("--max-moves 2", "--max-moves needs --rearrange"),
        ("--rearrange --studies throughput", "only the studies blocking and churn"),
        ("--both-ways", "--both-ways needs --matrix"),
        ("--find-load 0.01 --loads 5", "cannot go with --loads"),
        ("--find-load 5", "between 0 and 1"),
    ],
)
def test_flags_that_do_not_go_together_are_refused(flags, words, capsys, tmp_path):
    assert main(["simulate", "nsfnet", *flags.split(), "--out", str(tmp_path / "out")]) == 2
    assert words in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
