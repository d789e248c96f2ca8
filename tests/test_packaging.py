"""Plain pip, in a new environment outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
from urllib.request import ProxyHandler, build_opener

import pytest

from mininet_scenarios.controller_process import ControllerProcess
from mininet_scenarios.etcd_cluster import EtcdCluster
from tests.support.machine import ROOT, gnpy_examples, require

pytestmark = [pytest.mark.emulation, pytest.mark.timeout(900)]


def run(*command, cwd="/", status=0):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stderr if status else done.stdout


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """It has a copy of the source as a repository, its wheel, and an environment with that."""
    folder = tmp_path_factory.mktemp("packaging")
    litter = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "*.so", "build", "results")
    shutil.copytree(ROOT, folder / "source", ignore=litter)
    author = ("-c", "user.name=test", "-c", "user.email=test@localhost")
    for command in (("init",), ("add", "."), (*author, "commit", "-mall")):
        run("git", *command, cwd=folder / "source")
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "./source", cwd=folder)
    run(sys.executable, "-m", "venv", folder / "venv")
    install(folder, wheel(folder))
    (folder / "venv").rename(folder / "untouched-venv")
    return folder


@pytest.fixture
def folder(built, monkeypatch):
    """Tests install things, so each gets its own copy of the environment, where that was made."""
    monkeypatch.delenv("PYTHONPATH", raising=False)  # or a checkout would be what is tested
    # Links are enough, since pip replaces a file and never writes into it.
    shutil.copytree(built / "untouched-venv", built / "venv", symlinks=True, copy_function=os.link)
    yield built
    shutil.rmtree(built / "venv")


def wheel(folder):
    (found,) = folder.glob("lightforest-*.whl")
    return found


def install(folder, *arguments):
    run(folder / "venv/bin/pip", "install", "--no-compile", *arguments)


def test_with_no_extra_it_runs_on_os_ken(folder):
    lightforest = folder / "venv/bin/lightforest"
    assert json.loads(run(lightforest, "demo", "--json"))["controller"].startswith("os-ken")
    assert "searches: compiled" in run(lightforest, "doctor")
    assert "PASS" in run(lightforest, "run", "example-2", cwd=folder)
    with ControllerProcess(command=[str(lightforest), "controller"]) as controller:
        assert "lightforest on os-ken" in controller.log.read_text()
        address = f"{controller.client.url}/dashboard/map.js"
        with build_opener(ProxyHandler({})).open(address) as page:
            assert b"drawMap" in page.read()


def test_make_demo_in_a_fresh_clone_runs_on_ryu(folder):
    run("git", "clone", "source", "clone", cwd=folder)
    printed = run("make", "demo", f"PYTHON={sys.executable}", "ARGS=", cwd=folder / "clone")
    assert "Ryu 4.34, through ryu-manager.\nPASS" in printed


def with_extra(folder, extra, *arguments):
    """What a command prints with the extra. Without it, one line must say what is missing."""
    command = (folder / "venv/bin/lightforest", *arguments)
    (line,) = run(*command, cwd=folder, status=2).splitlines()
    assert "pip install" in line
    install(folder, f"{wheel(folder)}[{extra}]")
    return run(*command, cwd=folder)


def test_exact(folder):
    plan = ("plan", "nsfnet", "--source", "8", "--to", "9,10,11", "--algorithm", "exact")
    assert "proven optimal" in with_extra(folder, "exact", *plan)


def test_gnpy(folder):
    network = gnpy_examples() / "meshTopologyExampleV2.xls"
    show = ("topology", "show", network, "--equipment", gnpy_examples() / "eqpt_config.json")
    assert "gsnr_db" in with_extra(folder, "gnpy", *show)


def test_etcd(folder):
    require("etcd")
    backup = folder / "backup.json"
    backup.write_text('{"lightforest_state": 2, "sessions": {}, "layout": null}')
    with EtcdCluster() as etcd:
        printed = with_extra(folder, "etcd", "state", "import", backup, "--state", etcd.address)
    assert "0 sessions now in" in printed


def test_dask(folder):
    from distributed import LocalCluster

    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "n_workers": 1}
    with LocalCluster(**options, dashboard_address=None) as cluster:
        study = ("simulate", "nsfnet", "--studies", "forests", "--sessions", "5")
        printed = with_extra(folder, "dask", *study, "--scheduler", cluster.scheduler_address)
    assert "hslt" in printed


def test_ryu_from_a_git_url_without_a_compiler(folder, monkeypatch):
    programs = folder / "venv/bin"
    install(folder, "--upgrade", "pip>=25.3")
    run(programs / "pip", "uninstall", "--yes", "lightforest")
    monkeypatch.setenv("CC", "false")
    requirement = f"lightforest[ryu] @ git+{(folder / 'source').as_uri()}"
    install(folder, "--build-constraint", ROOT / "build-constraints.txt", requirement)
    checks = run(programs / "lightforest", "doctor", "--fix")
    assert "ryu-manager 4.34 starts" in checks
    assert "searches: plain Python" in checks
    assert json.loads(run(programs / "lightforest", "demo", "--json", "--algorithm", "hslt-plus"))[
        "ok"
    ]
