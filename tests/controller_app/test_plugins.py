"""Plug-ins in the controller, with fake switches and real solver processes."""

import json
import os
from contextlib import closing
from urllib.request import urlopen

import pytest

from controller_app.runtime import solver
from mininet_scenarios.controller_process import ControllerProcess
from optical_model import ALGORITHMS, Blocked, Demand, load_plugins
from optical_model.routing import route_demand
from tests.support.fakes import call, request_for
from tests.support.machine import BIN, lightforest
from tests.support.plugins import unicast
from tests.support.rig import controller_on

MEMBERS = ["10", "11", "7"]
MISBEHAVES = "import pathlib; exec(pathlib.Path(__file__).with_name('do.txt').read_text())"


@pytest.fixture
def apart(net):
    """The network, with a controller that has solver processes."""
    with closing(solver.Solvers()) as solvers:
        net.restart(route_slowly=solvers.route)
        yield net


def create(net, algorithm):
    body = {"source": "8", "destinations": MEMBERS, "algorithm": algorithm}
    return call(net.api(), "POST", "/v1/sessions", body)


@pytest.mark.slow
def test_a_plug_in_never_runs_in_the_controllers_process(apart, plugin):
    load_plugins([plugin(unicast(first=f"import os; assert os.getpid() != {os.getpid()}"))])
    assert apart.controller.plan(request_for("8", *MEMBERS, algorithm="mine")).link_stress == 3
    session = apart.create("8", *MEMBERS, algorithm="mine")
    assert sorted(apart.lit(session)) == MEMBERS
    assert apart.controller.regroom(session.id)[1] is False
    assert apart.create("8", "4", algorithm="mine", protection="1+1").forest.protected == {"4"}


@pytest.mark.slow
def test_an_algorithm_that_another_app_adds_reaches_the_solver(apart, plugin):
    exec(unicast(first=f"import os; assert os.getpid() != {os.getpid()}"), {"__name__": "an_app"})
    assert apart.create("8", *MEMBERS, algorithm="mine").forest.link_stress == 3


@pytest.mark.slow
def test_a_failing_plug_in_is_named_and_harms_nothing(apart, plugin, caplog):
    wrong = (
        "from optical_model import ALGORITHMS, Algorithm\nALGORITHMS['wrong'] = Algorithm(print)"
    )
    load_plugins([plugin(unicast(first=MISBEHAVES)), plugin(wrong, "wrong.py")])
    plugin("", "do.txt")
    session = apart.create("8", *MEMBERS, algorithm="mine", regroom=True)
    for deed, said in (
        ("1 / 0", "mine.py, line 5: ZeroDivisionError"),
        ("raise SystemExit", "SystemExit"),
        ("import os; os._exit(1)", "its process died"),
    ):
        plugin(deed, "do.txt")
        reply = create(apart, "mine")
        assert reply.status_code == 422
        assert reply.json["detail"].startswith("the algorithm mine failed: ")
        assert said in reply.json["detail"]
    reply = create(apart, "wrong")
    assert (reply.status_code, "wrong" in reply.json["detail"]) == (422, True)

    plugin("{}['in the background']", "do.txt")
    apart.cut("8", "10")
    apart.advance(1)
    apart.mend("8", "10")
    apart.advance(5)
    assert "KeyError: 'in the background'" in caplog.text
    assert sorted(apart.lit(session)) == MEMBERS
    plugin("", "do.txt")
    assert create(apart, "mine").status_code == 201


@pytest.mark.slow
def test_an_endless_plug_in_is_ended_and_a_lost_file_is_named(plugin, nsfnet, monkeypatch):
    monkeypatch.setattr(solver, "_GRACE", 0)
    monkeypatch.setattr(solver, "_PATIENCE", 0.01)
    path = plugin(unicast(first="while True: pass"))
    load_plugins([unrelated := plugin(unicast("other"), "other.py"), path])
    unrelated.unlink()
    with closing(solver.Solvers()) as solvers:
        with pytest.raises(solver.PluginFailed, match=r"mine gave no answer in 0\.05 s"):
            solvers.route(nsfnet, Demand("8", ["9"]), "mine", 0.05)
        path.unlink()
        with pytest.raises(solver.PluginFailed, match=r"mine did not load: .*No such file"):
            solvers.route(nsfnet, Demand("8", ["9"]), "mine", 0.05)


@pytest.mark.parametrize("overtaken", [6, 1000])
def test_no_other_algorithm_answers_for_a_plug_in_that_is_overtaken(net, plugin, overtaken):
    load_plugins([plugin(unicast())])
    stale = net.controller.plan(request_for("8", *MEMBERS, algorithm="mine"))
    answers = [stale] * overtaken
    net.restart(route_slowly=lambda *asked: answers.pop() if answers else route_demand(*asked))
    net.create("8", *MEMBERS)
    if overtaken < 1000:
        assert len(net.create("8", *MEMBERS, algorithm="mine").forest.trees) == 3
    else:
        with pytest.raises(Blocked, match="before mine had answered"):
            net.create("8", *MEMBERS, algorithm="mine")


def test_a_session_outlives_its_plug_in(net, plugin, caplog):
    load_plugins([plugin(unicast())])
    session = net.create("8", *MEMBERS, algorithm="mine", regroom=True)
    del ALGORITHMS["mine"]
    sent = net.flow_mods
    net.restart()
    assert "no plug-in has mine" in caplog.text
    assert (sorted(net.lit(session)), net.flow_mods) == (MEMBERS, sent)
    net.cut("8", "10")
    net.advance(2)
    net.controller.join(session.id, "4")
    assert set(net.lit(session)) == {*MEMBERS, "4"}
    path = f"/v1/sessions/{session.id}"
    assert call(net.api(), "GET", path).json["forest"]["algorithm"] == "mine"
    assert "plug-in is not loaded" in call(net.api(), "POST", f"{path}/regroom").json["detail"]


def offered(controller):
    with urlopen(f"{controller.client.url}/openapi.json") as reply:
        schemas = json.load(reply)["components"]["schemas"]
    with urlopen(f"{controller.client.url}/v1/modes") as reply:
        listed = json.load(reply)["algorithms"]
    assert schemas["NewSession"]["properties"]["algorithm"]["anyOf"][0]["enum"] == listed
    return listed[len(ALGORITHMS) :]


@pytest.mark.slow
def test_stock_ryu_manager_takes_the_variable(plugin):
    files = f"{plugin(unicast())},{plugin(unicast('other'), 'other.py')}"
    with controller_on("ryu", plugins=files, algorithm="mine") as controller:
        assert offered(controller) == ["mine", "other"]
        assert "is unknown" not in controller.log.read_text()


@pytest.mark.slow
def test_the_flag_adds_to_the_config_file(plugin, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    plugin(unicast(top="from random import Random\n"), "random.py")
    config = plugin(f"[lightforest]\nplugins = {plugin(unicast('other'), 'other.py')}", "my.conf")
    command = [BIN / "lightforest", "controller", "--plugin", "random.py", "--config-file", config]
    with ControllerProcess({"framework": "os-ken"}, command=map(str, command)) as controller:
        assert offered(controller) == ["mine", "other"]
    done = lightforest("controller", "--plugin", "absent.py")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "plug-in absent.py: No such file" in done.stderr
