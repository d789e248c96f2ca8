"""Where things are on the machine that runs the tests."""

import os
import shutil
import subprocess
import sys
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
BIN = Path(sys.executable).parent


def unavailable(reason):
    """Skip a test that this machine cannot run. CI must run them all."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def require(program):
    if not shutil.which(program):
        unavailable(f"{program} is not installed")


def lightforest(*arguments, **options):
    command = [BIN / "lightforest", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=200, **options)


def descendants(pid):
    found = []
    for children in Path(f"/proc/{pid}/task").glob("*/children"):
        for child in map(int, children.read_text().split()):
            found += [child, *descendants(child)]
    return found


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def gnpy_examples():
    if not (3, 11) <= sys.version_info < (3, 13):
        pytest.skip("GNPy does not support this Python")
    if not find_spec("gnpy"):
        unavailable("GNPy is not installed")
    return files("gnpy") / "example-data"
