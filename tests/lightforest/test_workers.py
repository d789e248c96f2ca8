import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress

import pytest
from distributed import LocalCluster, default_client

from lightforest.simulation.pool import WorkerLost
from lightforest.simulation.workers import open_executor
from mininet_scenarios.processes import wait_until
from optical_model import ALGORITHMS, Algorithm, InvalidInput, load_plugins, route
from tests.support.machine import BIN, descendants, is_running
from tests.support.plugins import unicast

pytestmark = pytest.mark.slow

WITH_NEIGHBOURS = """\
import dataclasses, functools, pathlib
import helpers

@dataclasses.dataclass
class Policy:
    depth: int

POLICY = Policy(int(pathlib.Path(__file__).with_name("depth.txt").read_text()))

@functools.cache
def deepest(n):
    return n if n == POLICY.depth else deepest(helpers.next_one(n))
"""
UNPICKLABLE = "import threading\nLOCK = threading.Lock()\n"


def trees(executor, network, algorithm):
    return executor.submit(route, network, "8", ["9", "10", "11"], algorithm).result().link_stress


def test_a_script_needs_no_main_guard(tmp_path):
    script = unicast() + (
        "from lightforest.simulation.workers import open_executor\n"
        "from optical_model import route\n"
        "from topology_discovery import load_topology\n"
        "network = load_topology('nsfnet').network()\n"
        "with open_executor(2) as executor:\n"
        "    print(*executor.map(lambda to: route(network, '8', to, 'mine').link_stress, "
        "[['9'], ['9', '10']]))\n"
    )
    (tmp_path / "study.py").write_text(script)
    done = subprocess.run([sys.executable, tmp_path / "study.py"], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("1 2\n", "")


def test_dask_needs_none_of_our_files_and_may_go_away(plugin, nsfnet):
    options = {"n_workers": 1, "threads_per_worker": 2, "dashboard_address": None}
    with LocalCluster(**options, host="127.0.0.1") as cluster:
        plugin("def next_one(n):\n    return n + 1", "ours/helpers.py")
        plugin("3", "ours/depth.txt")
        path = plugin(unicast(top=WITH_NEIGHBOURS, first="assert deepest(0) == 3"), "ours/mine.py")
        load_plugins([path])
        shutil.rmtree(path.parent)
        with open_executor(scheduler=cluster.scheduler_address) as executor:
            assert trees(executor, nsfnet, "mine") == 3
        ALGORITHMS["mine"] = Algorithm(lambda request: ALGORITHMS["hslt"].solve(request))
        with open_executor(scheduler=cluster.scheduler_address) as executor:
            assert trees(executor, nsfnet, "mine") == 1  # the worker has not kept the first
        opened = open_executor(scheduler=cluster.scheduler_address)
        with pytest.raises(WorkerLost, match="has gone"), opened as executor:
            default_client().close()  # as it does itself, ten seconds after losing its scheduler
            trees(executor, nsfnet, "mine")


def test_what_cannot_be_pickled_comes_from_its_file_or_stops_only_its_own_run(plugin, nsfnet):
    load_plugins([plugin(unicast(top=UNPICKLABLE, first="LOCK.locked()"))])
    exec(unicast("typed", top=UNPICKLABLE, first="LOCK.locked()"), {"__name__": "__main__"})
    with open_executor(1) as executor:
        assert trees(executor, nsfnet, "mine") == 3
        with pytest.raises(InvalidInput, match=r"typed cannot be sent to a worker .*lock"):
            trees(executor, nsfnet, "typed")
        ALGORITHMS["later"] = Algorithm(lambda request: ALGORITHMS["hslt"].solve(request))
        assert trees(executor, nsfnet, "later") == 1


def test_errors_come_back_with_their_tracebacks_and_end_the_workers(plugin, nsfnet):
    odd = "class Odd(Exception):\n    def __init__(self, a, b):\n        super().__init__(a + b)\n"
    load_plugins([plugin(unicast(first="print('noise'); {}['key']"))])
    load_plugins([plugin(unicast("odd", top=odd, first="raise Odd(1, 2)"), "odd.py")])
    with pytest.raises(KeyError) as failure, open_executor(2) as executor:
        executor.submit(time.sleep, 3600)
        worker = executor.submit(os.getpid).result()
        with pytest.raises(RuntimeError, match="Odd: 3"):
            trees(executor, nsfnet, "odd")
        trees(executor, nsfnet, "mine")
    assert 'mine.py", line 5' in str(failure.value.__cause__)
    assert not is_running(worker)


def test_a_lost_worker_fails_the_tasks_of_the_others_too():
    with pytest.raises(WorkerLost, match="status 7"), open_executor(2) as executor:
        endless = executor.submit(time.sleep, 3600)
        executor.submit(os._exit, 7)
        endless.result()


@pytest.mark.parametrize(
    ("whom", "ending", "status", "said"),
    [
        ("group", signal.SIGINT, 130, "lightforest: interrupted"),
        ("command", signal.SIGTERM, 130, "lightforest: interrupted"),
        ("command", signal.SIGKILL, -9, ""),
        ("worker", signal.SIGKILL, 1, "lightforest: a worker was lost: it was killed"),
    ],
)
def test_nothing_outlives_a_command(plugin, tmp_path, whom, ending, status, said):
    # The sum holds the GIL for hours, as compiled code may.
    first = "import os; open(f'{os.getpid()}.busy', 'w').close(); sum(range(10**13))"
    words = ["simulate", "nsfnet", "--studies", "forests", "--workers", "2", "--algorithms", "mine"]
    words = [BIN / "lightforest", *words, "--plugin", plugin(unicast(first=first))]
    options = {"cwd": tmp_path, "stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    with subprocess.Popen(words, **options) as command:
        try:
            wait_until(lambda: len(list(tmp_path.glob("*.busy"))) == 2, "both workers", 120)
            children = descendants(command.pid)
            target = {"group": -command.pid, "command": command.pid, "worker": children[-1]}[whom]
            os.kill(target, ending)
            _, printed = command.communicate(timeout=60)
            wait_until(lambda: not any(map(is_running, children)), "the workers to end")
        finally:
            with suppress(ProcessLookupError):
                os.killpg(command.pid, signal.SIGKILL)
    assert command.returncode == status
    printed = re.sub(r"^notice: what is finished is kept .*\n", "", printed)
    assert printed.startswith(said)
    assert printed.count("\n") == bool(said)
