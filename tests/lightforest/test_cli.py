import json
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from lightforest.arguments import build_parser
from lightforest.cli import main
from mininet_scenarios.processes import free_port
from optical_model.pictures.style import PALETTE
from tests.support.machine import lightforest

PLAN = ["plan", "nsfnet", "--source", "8", "--to", "9,10,11", "--splitters", "8"]
COMMANDS = [
    *("demo", "controller", "doctor", "lab", "run", "plan", "topology", "topology show"),
    *("topology export", "reproduce", "simulate", "place-splitters", "session"),
    *(f"session {action}" for action in ("create", "list", "show", "join", "leave", "delete")),
    "session trace",
    "place-regenerators",
]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_help_has_an_example(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([*command.split(), "--help"])
    assert f"example:\n  lightforest {command}" in capsys.readouterr().out


def test_planning_imports_nothing_heavy():
    heavy = {"eventlet", "matplotlib", "mininet", "networkx", "numpy", "ortools", "pydantic"}
    program = (
        f"import sys, lightforest.cli as c; c.main({PLAN}); print({heavy} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).endswith("set()\n")


@pytest.mark.slow
def test_plan_prints_and_draws(capsys, tmp_path):
    assert main([*PLAN, "--json", "--draw", str(tmp_path / "one.png")]) == 0
    assert json.loads(capsys.readouterr().out)["cost"] == 6
    assert (tmp_path / "one.png").read_bytes().startswith(b"\x89PNG")
    drawing = tmp_path / "two.svg"
    assert main([*PLAN, "--algorithm", "member-only", "--draw", str(drawing)]) == 0
    assert "wavelength 2: 8 -> 10 -> 12 -> [9]" in capsys.readouterr().out
    assert ElementTree.parse(drawing).getroot().tag.endswith("svg")
    assert [colour in drawing.read_text() for colour in PALETTE[:3]] == [True, True, False]


def test_what_topology_show_prints_can_be_read_again(capsys, write, tmp_path):
    source = write("$a_{$,b,5\n$a_{$,b,6\nb,c,7\n")
    options = ["--splitters", "b", "--wavelengths", "4", "--draw", str(tmp_path / "map.png")]
    assert main(["topology", "show", str(source), "--json", *options]) == 0
    printed = capsys.readouterr().out
    assert len(json.loads(printed)["links"]) == 3
    main(["topology", "show", str(write(printed, "again.json")), "--json"])
    assert capsys.readouterr().out == printed


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ([*PLAN, "--max-hops", "1"], 1, "blocked: cannot serve 9, 11"),
        ([*PLAN, "--to", "99"], 2, "unknown node '99'"),
        ([*PLAN, "--wavelengths", "5000"], 2, "1 to 4094"),
        ([*PLAN, "--draw", "forest.doc"], 2, "must end in"),
        ([*PLAN, "--draw", "no/such/folder.svg"], 2, "No such file"),
        (["topology", "show", "."], 2, "Is a directory"),
        (["simulate", "nsfnet", "--groups", "15"], 2, "exceeds the 14 nodes"),
        (["run", "nothing"], 2, "nor one of churn"),
        (["lab", "nsfnet", "--controller", "a:b:c"], 2, "HOST:PORT"),
    ],
)
def test_errors_are_one_line(arguments, status, message, capsys):
    assert main(arguments) == status
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_no_controller(capsys):
    assert main(["session", "list", "--url", f"127.0.0.1:{free_port()}"]) == 1
    assert "no controller answers" in capsys.readouterr().err


@pytest.mark.slow
def test_without_root_the_demo_computes_and_the_doctor_advises(monkeypatch, capsys):
    monkeypatch.setattr("os.geteuid", lambda: 1000)
    assert main(["demo"]) == 0
    printed = capsys.readouterr().out
    for expected in ("1 tree, 6 channels", "2 trees", "NOT EMULATED", "sudo"):
        assert expected in printed
    assert "PASS" not in printed
    assert main(["doctor", "--json"]) == 1
    checks = {check["name"]: check for check in json.loads(capsys.readouterr().out)["checks"]}
    assert checks["Ryu"]["ok"]
    assert not checks["privileges"]["ok"]


@pytest.mark.slow
def test_plan_says_who_would_fail_and_the_flag_mends_it():
    plan = ["plan", "nsfnet", "--source", "8", "--to", "9,10,11"]
    warning = "Node 9 would fail at 100G, which needs 14 dB; --mode 100G mends that."
    assert lightforest(*plan).stdout.splitlines()[-1] == warning
    assert lightforest(*plan, "--json").stderr == f"{warning}\n"
    mended = lightforest(*plan, "--mode", "100G").stdout
    assert "margin_db" in mended
    assert "would fail" not in mended
    for flags in (["--mode", "1T"], ["--span-km", "nan"], ["--equipment", "nothing.json"]):
        done = lightforest(*plan, *flags)
        assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)


@pytest.mark.parametrize("command", ["simulate", "place-splitters"])
@pytest.mark.slow
def test_studies_under_a_threshold_count_what_cannot_be_lit(command, tmp_path):
    flags = ["--count", "2"] if command != "simulate" else ["--splitters", "0", "--loads", "5"]
    flags += ["--sessions", "20", "--workers", "1", "--json", "--groups", "3"]
    shares = []
    for threshold in (["--mode", "100G", "--margin-db", "4"], ["--min-gsnr-db", "33"]):
        done = lightforest(command, "nsfnet", *flags, *threshold, cwd=tmp_path)
        result = json.loads(done.stdout)
        shares.append((result.get("forests") or result["comparison"])[0]["too_noisy"])
    assert 0 < shares[0] < shares[1] == 1


def test_abbreviations_keep_their_meaning_beside_later_flags():
    parse = build_parser().parse_args
    assert parse(["lab", "nsfnet", "--sp", "8", "--control", "x:1"]).controller == "x:1"
    assert parse(["session", "create", "--sour", "8"]).source == "8"
    assert parse(["simulate", "nsfnet", "--lo", "5", "--spa", "90"]).span_km == 90


def test_a_refusal_in_json_has_its_causes(capsys):
    assert main(["plan", "nsfnet", "--source", "1", "--to", "14", "--max-hops", "1", "--json"]) == 1
    assert json.loads(capsys.readouterr().out)["causes"] == {"14": "reach"}


def test_a_mode_that_is_only_a_threshold_on_a_flexible_grid_gets_a_notice(caplog):
    assert (
        main(
            [
                "plan",
                "polska",
                "--source",
                "Lodz",
                "--to",
                "Warsaw",
                "--slots",
                "40",
                "--mode",
                "200G",
            ]
        )
        == 0
    )
    assert "'200G' is no mode of the transceivers" in caplog.text
