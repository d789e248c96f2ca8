"""A trace gives the same verdicts and slots in the lab, the simulator and a loop on `route`."""

import csv
import math
import random

import networkx as nx
import pytest

from lightforest.simulation import simulate
from mininet_scenarios import LabError, start_lab
from optical_model import Blocked, InvalidInput, Limits, OpticalNetwork, UnknownNode, route
from tests.support.machine import lightforest
from topology_discovery import Arrival, Trace, load_trace

pytestmark = pytest.mark.emulation

LAST_FIT = """
from optical_model import ALGORITHMS
ALGORITHMS["last-fit"] = ALGORITHMS["hslt"].with_slots(lambda free, tree, network: free[-1])
"""
RING = nx.Graph()
nx.add_cycle(RING, ["a", "b", "New York", "d"], km=300)
RING.add_edge("d", "far", km=900)
GRIDS = {
    "fixed": {"wavelengths": 2, "settings": {"channel_rest": 0.1}},
    "flexible": {"slots": 14, "settings": {"channel_rest": 0.05, "regroom": True}},
}


@pytest.fixture(scope="class", params=GRIDS)
def lab(request):
    with start_lab(OpticalNetwork.from_graph(RING), ["d"], **GRIDS[request.param]) as started:
        yield started


def traffic(requests):
    """With whole times, so that sessions often end just as a request comes."""
    rng, arrivals = random.Random(5), []
    for number in range(requests):
        source, *destinations = rng.sample(list(RING), rng.choice([2, 2, 3, 4]))
        gbps = rng.choice([None, 100, 200, 400])
        arrivals.append(Arrival(number // 2, rng.randint(1, 3), source, destinations, gbps))
    return Trace(arrivals)


def plain_loop(network, trace, algorithm, **options):
    network, lit, outcomes = network.snapshot(), [], []
    for time, duration, source, destinations, gbps in trace.arrivals:
        for _, forest in (each for each in lit if each[0] <= time):
            network.release(forest)
        lit = [each for each in lit if each[0] > time]
        rate = gbps if network.grid.flexible else None
        try:
            forest = route(network, source, destinations, algorithm, gbps=rate, **options)
        except Blocked as blocked:
            others = [cause for cause in blocked.causes.values() if cause != "spectrum"]
            outcomes.append((1, others[0] if others else "spectrum", None))
        else:
            network.reserve(forest)
            lit.append((time + duration, forest))
            outcomes.append((0, "", light(forest.to_dict())))
    return outcomes


def light(forest):
    """The controller has ids of its own for the fibres."""
    return forest and [
        (tree["wavelength"], tree.get("slots"), [(x["from"], x["to"]) for x in tree["links"]])
        for tree in forest["trees"]
    ]


def outcomes(rows):
    return [(row["blocked"], row["cause"], light(row["forest"])) for row in rows]


def read_log(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


class TestInOneLab:
    def test_verdicts_and_slots_are_those_of_a_plain_loop_and_the_simulator(self, lab, tmp_path):
        trace, log = traffic(40), tmp_path / "lab.csv"
        rows = lab.replay(trace, "hslt-plus", max_km=1200, request_log=log)
        assert outcomes(rows) == plain_loop(lab.network, trace, "hslt-plus", max_km=1200)
        assert {row["cause"] for row in rows} == {"", "spectrum", "reach"}
        assert lab.client.sessions() == []
        assert load_trace(log, lab.network).arrivals == trace.arrivals
        logged = [(row["algorithm"], int(row["blocked"]), row["cause"]) for row in read_log(log)]
        assert logged == [("hslt-plus", row["blocked"], row["cause"]) for row in rows]

        its_log = tmp_path / "simulated.csv"
        with pytest.warns(UserWarning, match="even on an empty network"):  # those out of reach
            simulate(
                lab.network, ["hslt-plus"], trace, limits=Limits(max_km=1200), request_log=its_log
            )
        for ours, its in zip(read_log(log), read_log(its_log), strict=True):
            assert ours.items() <= its.items()
        assert load_trace(its_log, lab.network).arrivals == trace.arrivals

    def test_each_session_delivers_its_packets(self, lab, tmp_path):
        trace = Trace(traffic(40).arrivals[-10:])
        trace.save(tmp_path / "trace.csv")
        lab.client.delete(lab.client.create("d", ["a", "b", "far"])["id"])  # its channels now rest
        rows = lab.replay(tmp_path / "trace.csv", packets=5)
        assert outcomes(rows) == plain_loop(lab.network, trace, "hslt")
        assert {row["blocked"] for row in rows} == {0, 1}
        assert any(len(row["destinations"]) > 1 and not row["blocked"] for row in rows)
        for row in rows:
            assert row["algorithm"] == "hslt"
            assert row["received"] == (0 if row["blocked"] else 5 * len(row["destinations"]))
            assert (row["lost"], row["duplicated"], row["leaked"]) == (0, 0, 0)

    def test_a_replay_that_fails_leaves_no_session(self, lab):
        first = Arrival(0, math.inf, "a", ["b"])
        with pytest.raises(UnknownNode):
            lab.replay(Trace([first, Arrival(1, 1, "a", ["z"])]))
        with pytest.raises(InvalidInput, match="nonesuch"):
            lab.replay(Trace([first]), "nonesuch")
        with pytest.raises(LabError, match=r"request 2, at time 1: .*232\.1\.1\.1"):
            lab.replay(Trace([first, Arrival(1, 1, "b", ["d"])]), group="232.1.1.1")
        assert lab.client.sessions() == []


def test_the_default_hold_down_is_waited_out():
    line = OpticalNetwork.from_graph(nx.path_graph("ab"))
    with start_lab(line) as lab:
        rows = lab.replay(Trace([Arrival(at, 1, "a", ["b"]) for at in range(3)]))
    assert [row["forest"]["trees"][0]["wavelength"] for row in rows] == [1, 1, 1]


def test_the_command_replays_a_trace_and_exits(write, tmp_path):
    line, log = write("source,target\na,b\nb,c\n"), tmp_path / "log.csv"
    trace = tmp_path / "trace.csv"
    trace.write_text("time,duration,source,destinations\n0,2,a,b c\n1,1,c,b\n2,1,c,b\n")
    flags = ["--trace", trace, "--request-log", log, "--packets", 5, "--wavelengths", 1]
    flags += ["--plugin", write(LAST_FIT, "last_fit.py"), "--algorithm", "last-fit"]
    done = lightforest("lab", *map(str, (line, *flags)))
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout == (
        "last-fit: 3 requests, 1 blocked (33.33%): 1 for spectrum\n"
        "packets: 15 received, 0 lost, 0 duplicated, 0 leaked\n"
    )
    assert [(row["blocked"], row["received"]) for row in read_log(log)] == [
        ("0", "10"),
        ("1", "0"),
        ("0", "5"),
    ]
