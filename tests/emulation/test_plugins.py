"""A user's algorithm, with real packets."""

import json
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import pytest

from controller_app.client import ApiError
from mininet_scenarios import start_lab
from mininet_scenarios.processes import wait_until
from optical_model import OpticalNetwork
from tests.support.machine import lightforest
from tests.support.plugins import unicast

pytestmark = pytest.mark.emulation

STALLS = """\
import pathlib
(busy := pathlib.Path(__file__).with_name("busy")).touch()
while busy.exists():
    pass
raise KeyError("at last")
"""


def test_its_light_arrives_and_is_repaired_while_another_plug_in_spins(plugin, tmp_path):
    ring = OpticalNetwork.from_graph(nx.cycle_graph("abcde"))
    files = [plugin(unicast()), plugin(unicast("stalls", first=STALLS), "a, b/stalls.py")]
    busy = files[1].with_name("busy")
    settings = {"algorithm": "mine", "exact_time_limit": 120}
    with start_lab(ring, plugins=files, settings=settings) as lab, ThreadPoolExecutor() as pool:
        session = lab.client.create("a", ["b", "c"])
        forest = session["forest"]
        assert (forest["algorithm"], forest["link_stress"]) == ("mine", 2)  # hslt needs one tree
        assert [each.received for each in map(lab.count_packets(session, 20).get, "bc")] == [20, 20]

        stalled = pool.submit(lab.client.create, "a", ["d"], algorithm="stalls")
        wait_until(busy.exists, "the plug-in to be called", 60)
        lab.cut("a", "b")
        assert [each.received for each in map(lab.count_packets(session, 20).get, "bc")] == [20, 20]
        busy.unlink()
        with pytest.raises(ApiError, match=r"stalls failed: .*KeyError: 'at last'"):
            stalled.result()


def test_a_scenario_hands_its_plug_in_to_the_controller(plugin, tmp_path):
    plugin(unicast(top="from random import Random\n"), "random.py")
    plugin("a b\nb c\n", "line.txt")
    create = {"session": "one", "source": "a", "to": ["b", "c"], "algorithm": "mine"}
    timeline = [{"create": create, "expect": {"trees": 2}}]
    plugin(json.dumps({"topology": "line.txt", "timeline": timeline}), "mine.yaml")
    done = lightforest("run", "mine.yaml", "--plugin", "random.py", cwd=tmp_path)
    assert (done.returncode, "PASS" in done.stdout) == (0, True), done.stderr
