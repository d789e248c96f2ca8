import re
import subprocess
import sys

import pytest

from tests.support.machine import ROOT


def printed_by(example, folder):
    command = [sys.executable, ROOT / "examples" / example]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@pytest.mark.slow
def test_the_study_prints_what_the_manual_shows(tmp_path):
    table = printed_by("own_algorithm.py", tmp_path)
    assert "farthest-first" in table
    assert table in (ROOT / "docs/experiments.md").read_text(encoding="utf-8")


@pytest.mark.emulation
def test_the_experiment(tmp_path):
    printed = printed_by("cut_under_load.py", tmp_path)
    lost = dict(re.findall(r"node (\d+): lost (\d+)", printed))
    assert list(lost) == ["7", "11", "13"]
    assert int(lost["7"]) == 0 < int(lost["11"])
    assert "10.0.0.8" in printed
    assert "{'7': 100, '11': 100, '13': 100}" in printed
