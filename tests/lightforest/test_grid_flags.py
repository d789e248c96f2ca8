import json

import pytest

from lightforest.arguments import build_parser
from lightforest.cli import main

PLAN = ["plan", "nsfnet", "--source", "8", "--to", "10"]
TABLE = "name,gbps,slots,guard_slots\nonly,50,3,1\n"


def test_a_plan_shows_its_rate_slots_and_mode(capsys, write, tmp_path):
    drawing = tmp_path / "forest.svg"
    grid = ["--slots", "40", "--transceivers", str(write(TABLE))]
    assert main([*PLAN, *grid, "--gbps", "120", "--draw", str(drawing)]) == 0
    title, tree, _, headings, row = capsys.readouterr().out.splitlines()
    assert title == "hslt from 8 at 120 Gb/s: 1 tree, 1 channel, 10 slots in all"
    assert tree == "  slots 1-10, 3 × only: 8 -> [10]"
    assert headings.split()[:3] == ["destination", "slots", "mode"]
    assert row.split()[:3] == ["10", "1-10", "only"]
    assert "slots 1-10, 3 × only" in drawing.read_text()


def test_only_a_fixed_grid_is_warned_of_100g(capsys):
    noisy = [*PLAN, "--noise-figure-db", "20"]
    assert main(noisy) == 0
    assert "would fail at 100G" in capsys.readouterr().out
    assert main([*noisy, "--slots", "40", "--transceivers", "deeprmsa"]) == 0
    assert "100G" not in "".join(capsys.readouterr())


def test_paths_lets_ksp_ff_go_past_the_shortest(write):
    network = write("links: [[a, b, 30], [b, c, 30], [a, c, {km: 50, gsnr_db: 5}]]")
    plan = ["plan", str(network), "--source", "a", "--to", "c", "--slots", "9"]
    assert main([*plan, "--algorithm", "ksp-ff", "--paths", "1"]) == 1
    assert main([*plan, "--algorithm", "ksp-ff", "--paths", "2"]) == 0


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--slots 9 --wavelengths 4", "wavelengths or slots, not both"),
        ("--transceivers deeprmsa", "give its slots too"),
        ("--gbps 100", "gbps needs a flexible grid"),
        ("--slots 9 --transceivers nowhere.csv", "no such file"),
        ("--slots 99999", "slots must be 1 to"),
    ],
)
def test_senseless_flags_are_refused(capsys, flags, cause):
    assert main([*PLAN, *flags.split()]) == 2
    assert cause in capsys.readouterr().err


def test_a_topology_shows_its_grid_and_loads_again(capsys, write):
    show = ["topology", "show", "nsfnet", "--slots", "100", "--transceivers", "deeprmsa"]
    assert main(show) == 0
    text = capsys.readouterr().out
    assert "fibres of 100 slots" in text
    assert "transceivers: deeprmsa, with 1 guard slot\n" in text
    assert main([*show, "--json"]) == 0
    first = capsys.readouterr().out
    assert json.loads(first)["slots"] == 100
    assert main(["topology", "show", str(write(first)), "--json"]) == 0
    assert capsys.readouterr().out == first


def test_older_abbreviations_keep_their_meaning():
    parse = build_parser().parse_args
    created = parse(["session", "create", "--source", "8", "--g", "232.1.1.1", "--p", "a=1"])
    assert (created.group, created.ports) == ("232.1.1.1", [("a", [1])])
    assert parse(["demo", "--t", "polska"]).topology == "polska"
