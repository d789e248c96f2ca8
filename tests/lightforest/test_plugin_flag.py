import argparse
import json
import os

import pytest

from lightforest.arguments import build_parser
from lightforest.cli import main
from tests.support.machine import lightforest
from tests.support.plugins import install, unicast

PLAN = ["plan", "nsfnet", "--source", "8", "--to", "9,10,11", "--json"]


def parsers(parser):
    yield parser
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for each in action.choices.values():
                yield from parsers(each)


def test_every_command_has_the_flag():
    assert [p.prog for p in parsers(build_parser()) if "--plugin" not in p.format_help()] == []


@pytest.mark.parametrize(
    "words",
    [
        [*PLAN, "--plugin", "mine.py", "--algorithm", "mine"],
        [*PLAN, "--algorithm", "mine", "--plugin=mine.py", "--plug", "other.py"],
        ["--plugin", "mine.py", *PLAN, "--algorithm", "mine"],
    ],
)
def test_it_may_stand_anywhere(plugin, words, monkeypatch, capsys):
    monkeypatch.chdir(plugin(unicast(top="print('loading')\n")).parent)
    plugin(unicast("100% other"), "other.py")
    assert main(words) == 0
    forest = json.loads(capsys.readouterr().out)
    assert (forest["algorithm"], forest["link_stress"]) == ("mine", 3)


def test_the_variable_counts_too(plugin, monkeypatch):
    monkeypatch.setenv("LIGHTFOREST_PLUGINS", str(plugin(unicast())))
    assert main([*PLAN, "--algorithm", "mine"]) == 0


@pytest.mark.parametrize("command", [PLAN, ["topology", "list"], ["session", "list"], ["lab", "x"]])
def test_a_bad_file_stops_any_command_with_one_line(plugin, command, capsys):
    path = plugin("1 / 0")
    assert main([*command, "--plugin", str(path)]) == 2
    said = f"lightforest: plug-in {path}: line 1: ZeroDivisionError: division by zero\n"
    assert capsys.readouterr() == ("", said)


def test_a_controller_judges_the_names_of_its_own_algorithms():
    args = build_parser().parse_args(["session", "create", "--source=8", "--algorithm=theirs"])
    assert args.algorithm == "theirs"


@pytest.mark.slow
def test_a_study_with_a_file_and_with_installed_plug_ins(plugin, tmp_path):
    install(tmp_path / "site", "good", unicast("good"))
    install(tmp_path / "site", "broken", "1 / 0")
    plugin(unicast(top="from random import Random\n"), "random.py")
    path = os.pathsep.join(filter(None, [str(tmp_path / "site"), os.environ.get("PYTHONPATH")]))
    done = lightforest(
        *("simulate", "nsfnet", "--studies", "forests", "--sessions", "4", "--splitters", "0"),
        *("--groups", "4", "--algorithms", "mine,good", "--plugin", "random.py", "--json"),
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": path},
    )
    assert done.returncode == 0, done.stderr
    assert [row["algorithm"] for row in json.loads(done.stdout)["forests"]] == ["mine", "good"]
    assert done.stderr.count("notice: ignored the installed plug-in broken") == 1


@pytest.mark.slow
def test_a_run_does_not_resume_once_a_module_of_its_plug_in_is_edited(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/__init__.py").touch()
    (tmp_path / "mine.py").write_text(
        "from optical_model import ALGORITHMS\n"
        "from parts.slots import pick\n"
        "ALGORITHMS['mine'] = ALGORITHMS['hslt'].with_slots(pick)\n"
    )

    def study(choice):
        policy = f"def pick(free, tree, network):\n    return {choice}\n"
        (tmp_path / "parts/slots.py").write_text(policy)
        flags = "--plugin mine.py --algorithms mine --receivers 1 --loads 0.1,60 --sessions 10"
        return lightforest("simulate", "nsfnet", *flags.split(), "--workers", "1", cwd=tmp_path)

    assert "was not offered" in study("free[0] if free[0] < 5 else None").stderr
    done = study("free[-1]")
    assert done.returncode == 0 and "resuming" not in done.stderr
    assert (tmp_path / "results/earlier-1/blocking.csv").exists()
