import os
import signal
import sys
from pathlib import Path

import pytest

from mininet_scenarios.requirements import missing_for_emulation
from optical_model import ALGORITHMS, plugins
from tests.support.machine import unavailable
from topology_discovery import load_topology


def pytest_configure():
    # A shell starts a background job with these ignored, and every child would inherit that.
    # A handler is not inherited, so the tests' children hear them, and the run itself stays deaf.
    for signum in (signal.SIGINT, signal.SIGQUIT):
        if signal.getsignal(signum) == signal.SIG_IGN:
            signal.signal(signum, lambda *_: None)


def pytest_runtest_setup(item):
    if item.get_closest_marker("emulation") and (missing := missing_for_emulation()):
        unavailable("; ".join(missing))


@pytest.fixture(autouse=True, scope="session")
def _no_settings_from_outside():
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("LIGHTFOREST_")]:
            patch.delenv(name)
        yield


@pytest.fixture
def nsfnet():
    """NSFNET as in the paper's examples, where only node 8 is MC."""
    return load_topology("nsfnet").network(["8"])


@pytest.fixture
def write(tmp_path):
    def write_file(content, name="input.txt", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write_file


@pytest.fixture
def plugin(tmp_path, monkeypatch):
    """A function that writes a plug-in. Whatever the test loads is forgotten afterwards."""

    def write_plugin(source, name="mine.py"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(source)
        return path

    before = dict(ALGORITHMS)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(plugins, "_loaded", {})
    monkeypatch.setattr(plugins, "_folders", [])
    yield write_plugin
    ALGORITHMS.clear()
    ALGORITHMS.update(before)
    for name, module in list(sys.modules.items()):
        if Path(getattr(module, "__dict__", {}).get("__file__") or "").is_relative_to(tmp_path):
            del sys.modules[name]
