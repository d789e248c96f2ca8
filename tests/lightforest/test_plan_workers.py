import json
import os
import signal
import time
from functools import partial

import pytest

from lightforest.arguments import build_parser
from lightforest.cli import main
from lightforest.commands import plan_list
from lightforest.plans.seeds import best_plan
from optical_model import Plan


def scripted(answers, seed, time_limit, progress=None):
    """For each seed, the seconds that it takes and its wavelengths, against a bound of 5."""
    seconds, wavelengths = answers[seed]
    time.sleep(seconds)
    if wavelengths is None:
        os._exit(1)
    return Plan((), {}, wavelengths, 5, str(seed))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("answers", "winner"),
    [
        ({7: (0, 8), "7/0": (0, 7), "7/1": (0, 6)}, "7/1"),
        ({7: (0, 8), "7/0": (1, 5), "7/1": (0, 5)}, "7/0"),  # not the quickest
        ({7: (0, 5), "7/0": (900, 5), "7/1": (900, 5)}, "7"),  # nobody waits for the others
        ({7: (0, 8), "7/0": (0, None), "7/1": (900, 5)}, "7"),  # a worker dies
    ],
)
def test_the_best_plan_does_not_depend_on_who_is_quickest(answers, winner):
    assert best_plan(partial(scripted, answers), 7, 1000, 3, print).bound_reason == winner


@pytest.fixture
def command(write):
    demands = write(json.dumps([{"source": "a", "destinations": [n]} for n in "bcb"]), "list.json")
    return ["plan", str(write("a b\nb c\nc d\nd a\n")), "--demands", str(demands), "--json"]


def test_a_seed_and_a_number_of_workers_repeat_a_run(command, capsys):
    for _ in range(2):
        assert main([*command, "--workers", "2", "--seed", "4"]) == 0
    out = capsys.readouterr().out
    assert out[: len(out) // 2] == out[len(out) // 2 :]


def test_an_interrupt_just_after_the_search_loses_no_plan(command, capsys, monkeypatch):
    monkeypatch.setattr(plan_list._Progress, "clear", lambda _: signal.raise_signal(signal.SIGINT))
    assert main([*command, "--workers", "1"]) == 0
    assert json.loads(capsys.readouterr().out)["wavelengths"] == 2


def test_w_is_still_short_for_wavelengths():
    assert build_parser().parse_args(["plan", "nsfnet", "--w", "3"]).wavelengths == 3
