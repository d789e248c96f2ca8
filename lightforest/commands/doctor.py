import subprocess
import sys
import sysconfig
from argparse import Namespace
from importlib.metadata import PackageNotFoundError, version
from importlib.resources import files
from pathlib import Path

from lightforest.output import print_json
from mininet_scenarios.requirements import Check, emulation_checks
from optical_model.search import heap

SHIM = "lightforest_ryu_shim"
_GET_RYU = (
    "for ryu-manager, put 'setuptools<67.6' in a file and run: "
    "pip install --build-constraint FILE ryu"
)


def run(args: Namespace) -> int:
    if args.fix and _version("ryu"):
        _install_shim()
    checks = [_ryu(), _controller(), _searches(), *emulation_checks()]
    healthy = all(check.ok for check in checks)
    if args.json:
        print_json({"ok": healthy, "checks": [check._asdict() for check in checks]})
    else:
        for check in checks:
            print(f"{'ok     ' if check.ok else 'PROBLEM'}  {check.name}: {check.detail}")
            if check.remedy:
                print(f"         {check.remedy}")
    return 0 if healthy else 1


def _install_shim() -> None:
    """A .pth file is the only way in before ryu-manager's first import that leaves Ryu as it is."""
    site = Path(sysconfig.get_path("purelib"))
    source = files("controller_app.runtime").joinpath("shim.py").read_bytes()
    (site / f"{SHIM}.py").write_bytes(source)
    (site / f"{SHIM}.pth").write_text(f"import {SHIM}\n")


def _ryu() -> Check:
    installed = _version("ryu")
    if not installed:
        detail = f"not installed; `lightforest controller` runs on os-ken {_version('os-ken')}"
        return Check("Ryu", True, detail, _GET_RYU)
    failure = _failure("import ryu.cmd.manager")
    if not failure:
        return Check(
            "Ryu", True, f"ryu-manager {installed} starts on eventlet {_version('eventlet')}"
        )
    remedy = "lightforest doctor --fix" if "ALREADY_HANDLED" in failure else _GET_RYU
    return Check("Ryu", False, f"ryu-manager cannot start: {failure}", remedy)


def _controller() -> Check:
    if failure := _failure("import controller_app.app"):
        return Check("controller", False, failure, "install lightforest again, in a new venv")
    return Check("controller", True, "the app loads")


def _searches() -> Check:
    """Plain Python gives the same forests, so it is slow rather than wrong."""
    if not (heap.__file__ or "").endswith(".py"):
        return Check("searches", True, "compiled")
    remedy = "run `make setup`; or install gcc and python3-dev, and then lightforest again"
    return Check("searches", True, "plain Python, so hslt-plus is many times slower", remedy)


def _failure(statement: str) -> str:
    """The last line that a fresh Python prints if the statement fails."""
    done = subprocess.run([sys.executable, "-c", statement], capture_output=True, text=True)
    return (done.stderr.strip().rpartition("\n")[2] or "it crashed") if done.returncode else ""


def _version(distribution: str) -> str | None:
    try:
        return version(distribution)
    except PackageNotFoundError:
        return None
