"""The tests give the same results under `make test &`, which starts them with SIGINT ignored."""

import signal
import subprocess
import sys

import pytest

from tests.support.machine import ROOT


def test_a_child_hears_ctrl_c():
    with subprocess.Popen(["sleep", "5"]) as child:
        child.send_signal(signal.SIGINT)
    assert child.returncode == -signal.SIGINT


@pytest.mark.slow
def test_in_a_background_job_too():
    test = f"{__file__}::{test_a_child_hears_ctrl_c.__name__}"
    command = ["sh", "-c", '"$@" & wait $!', "sh", sys.executable, "-m", "pytest", test]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
