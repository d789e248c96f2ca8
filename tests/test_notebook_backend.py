"""Jupyter exports its Matplotlib backend to commands, whose environment may not have it."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

LIBRARY = """
from optical_model import draw
from topology_discovery import load_topology
draw(load_topology("nsfnet").network()).figure.savefig("map.svg")
"""
COMMAND = ["-m", "lightforest", "topology", "show", "nsfnet", "--draw", "map.svg"]


@pytest.mark.parametrize(
    ("backend", "arguments"),
    [("module://matplotlib_inline.backend_inline", COMMAND), ("inline", ["-c", LIBRARY])],
    ids=["a command", "the library"],
)
def test_drawing_works(backend, arguments, tmp_path):
    variables = os.environ | {"MPLBACKEND": backend}
    subprocess.run([sys.executable, *arguments], cwd=tmp_path, env=variables, check=True)
    assert (tmp_path / "map.svg").stat().st_size


def test_a_backend_that_is_installed_stays(tmp_path):
    (tmp_path / "matplotlib_inline.py").touch()
    program = "import optical_model, os; print(os.environ['MPLBACKEND'])"
    variables = os.environ | {"MPLBACKEND": "inline"}
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, env=variables)
    assert printed == b"inline\n"
