"""Plain pip, with no flags, in a new environment outside the checkout."""

import json
import shutil
import subprocess
import sys
from urllib.request import ProxyHandler, build_opener

import pytest

from mininet_scenarios.controller_process import ControllerProcess
from tests.support.machine import ROOT

pytestmark = [pytest.mark.emulation, pytest.mark.timeout(900)]


def test_the_wheel_and_a_git_url_work_on_os_ken(tmp_path):
    def run(*command, cwd=tmp_path):
        done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    source, programs = tmp_path / "source", tmp_path / "venv" / "bin"
    litter = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "*.so", "build", "results")
    shutil.copytree(ROOT, source, ignore=litter)
    run("git", "init", cwd=source)
    run("git", "add", ".", cwd=source)
    run(
        "git",
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@localhost",
        "commit",
        "-mall",
        cwd=source,
    )
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", source)
    run(sys.executable, "-m", "venv", "venv")

    for requirement in (*tmp_path.glob("lightforest-*.whl"), f"git+{source.as_uri()}"):
        run(programs / "pip", "uninstall", "--yes", "lightforest")
        run(programs / "pip", "install", requirement)
        assert json.loads(run(programs / "lightforest", "demo", "--json"))["ok"]
    assert "searches: compiled" in run(programs / "lightforest", "doctor")
    assert "PASS" in run(programs / "lightforest", "run", "example-2")
    with ControllerProcess(command=[str(programs / "lightforest"), "controller"]) as controller:
        assert "lightforest on os-ken" in controller.log.read_text()
        with build_opener(ProxyHandler({})).open(
            f"{controller.client.url}/dashboard/map.js"
        ) as page:
            assert b"drawMap" in page.read()
