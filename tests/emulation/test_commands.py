import csv
import json
import signal
import subprocess
from itertools import takewhile
from pathlib import Path

import pytest

from lightforest.cli import main
from mininet_scenarios.lab import Lab
from mininet_scenarios.processes import run, running, wait_until
from mininet_scenarios.scenario import shipped_scenarios
from tests.support.machine import BIN, descendants, is_running, lightforest

pytestmark = pytest.mark.emulation


def test_the_demo_runs_a_file_beside_another_open_vswitch(nsfnet, write):
    cities = write("Von;Nach\nKöln;Den Haag\nDen Haag;Liège\nDen Haag;Århus\n", encoding="cp1252")
    with Lab(nsfnet, None) as other, other.inside():
        before = run("ovs-vsctl", "list-br"), run("ip", "-brief", "link")
        done = lightforest("demo", "--topology", cities, "--json")
        assert (run("ovs-vsctl", "list-br"), run("ip", "-brief", "link")) == before
    report = json.loads(done.stdout)
    assert (done.returncode, report["emulated"], report["ok"]) == (0, True, True)
    assert report["forests"][1]["link_stress"] == 2


@pytest.mark.parametrize(
    ("framework", "said", "through_manager"),
    [("", "Ryu 4.34, through ryu-manager", True), ("os-ken", "os-ken", False)],
)
def test_the_demo_runs_on_what_it_says(framework, said, through_manager, monkeypatch):
    monkeypatch.setenv("LIGHTFOREST_FRAMEWORK", framework)
    with running([str(BIN / "lightforest"), "demo", "--keep"]) as demo:
        printed = "".join(takewhile(lambda line: "Dashboard" not in line, demo.stdout))
        commands = [Path(f"/proc/{pid}/cmdline").read_text() for pid in descendants(demo.pid)]
    (controller,) = (each for each in commands if "controller_app" in each)
    assert ("ryu-manager" in controller) == through_manager
    assert f"The controller ran on {said}" in printed
    assert "PASS" in printed


def test_the_demo_fails_when_packets_are_lost(monkeypatch, capsys):
    from lightforest.commands import demo

    def through_a_dropping_switch(lab, *arguments):
        run("ovs-ofctl", "-OOpenFlow13", "add-flow", "s11", "priority=50000,dl_vlan=1,actions=drop")
        return send_bursts(lab, *arguments)

    send_bursts = demo.send_bursts
    monkeypatch.setattr(demo, "send_bursts", through_a_dropping_switch)
    assert main(["demo"]) == 1
    assert "FAIL: 100 lost" in capsys.readouterr().out


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_nothing_outlives_the_demo(ending):
    command = [BIN / "lightforest", "demo", "--keep"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
        try:
            assert any("Dashboard" in line for line in demo.stdout)
            started = descendants(demo.pid)
            demo.send_signal(ending)
            demo.wait(60)
        finally:
            demo.kill()  # or leaving the block would wait for ever
    assert len(started) > 30
    wait_until(lambda: not any(map(is_running, started)), "its processes to end", 10)


def test_the_lab_opens_the_mininet_prompt():
    typed = (
        "drain 1 2\nundrain 1 2\ncut 8 10\ncut 8 99\ns8 ip -brief link show s8-eth4\nh8 ip route\n"
    )
    done = lightforest("lab", "nsfnet", input=typed)
    assert done.returncode == 0
    for expected in (
        "drained, and empty",
        "in service",
        "unknown node '99'",
        "DOWN",
        "224.0.0.0/4",
    ):
        assert expected in done.stdout + done.stderr


@pytest.mark.parametrize("name", shipped_scenarios())
def test_shipped_scenarios_pass(name, tmp_path):
    done = lightforest("run", name, "--out", tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    receivers = json.loads((tmp_path / "result.json").read_text())["receivers"]
    assert all(each["received"] > 20 for each in receivers)
    assert (tmp_path / "timeline.png").stat().st_size > 5000


def test_a_missed_expectation_exits_1(write, tmp_path):
    write("a,b\n", "pair.csv")
    scenario = write("""
topology: pair.csv
timeline:
  - create: {session: "=SUM(A1)", source: a, to: [b]}
    expect: {blocked: false, trees: 1}
  - {at: 0.6, cut: [a, b]}
  - create: {session: late, source: a, to: [b]}
expect:
  - max_lost: 0
""")
    done = lightforest("run", scenario, "--out", tmp_path, "--json")
    refused, lost = json.loads(done.stdout)["missed"]
    assert done.returncode == 1
    assert "no working fibres" in refused
    assert "lost packets" in lost
    with (tmp_path / "receivers.csv").open() as file:
        (row,) = csv.DictReader(file)
    assert row["session"] == "'=SUM(A1)"
    assert float(row["outage_ms"]) > 0
