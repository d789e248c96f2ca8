"""The controller as a process, without switches."""

import os
import re
import signal
import socket
import subprocess
import sys
from contextlib import closing
from http.client import HTTPConnection

import pytest

from controller_app.client import ApiError, Client
from mininet_scenarios.controller_process import ControllerProcess
from mininet_scenarios.processes import free_port
from tests.support.machine import BIN, ROOT, lightforest
from tests.support.rig import controller_on

pytestmark = pytest.mark.slow
frameworks = pytest.mark.parametrize("framework", ["ryu", "os-ken"])


@frameworks
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_it_cleanly_with_a_stream_open(framework, ending):
    with controller_on(framework) as controller:
        events = controller.client.events()
        controller.process.send_signal(ending)
        assert controller.process.wait(10) == 0
        assert "Traceback" not in controller.log.read_text()
        events.close()


@frameworks
def test_the_config_file_and_odd_requests(framework, write):
    config = write("[lightforest]\ntoken = from$file\n")
    command = [str(BIN / "lightforest"), "controller", "--config-file", str(config)]
    controller = ControllerProcess({"framework": framework}, command=command)
    controller.client = Client(controller.client.url, "from$file")
    with controller:
        with pytest.raises(ApiError) as refusal:
            Client(controller.client.url).sessions()
        assert refusal.value.status == 401
        with pytest.raises(ValueError, match="not one string"):
            controller.client.create("8", "13")
        for method, path, body, status in (
            ("GET", "/v1/sessions/%ff%00%0a", None, 404),
            ("POST", "/v1/sessions", iter([b" " * 140_000] * 2), 413),
            ("POST", "/v1/sessions", iter([b"{", b"}"]), 422),
            ("HEAD", "/healthz", None, 200),
        ):
            connection = HTTPConnection("127.0.0.1", controller.rest_port, timeout=10)
            connection.request(method, path, body, {"Authorization": "Bearer from$file"})
            assert connection.getresponse().status == status
            connection.close()
        assert "from$file" not in controller.log.read_text()


@frameworks
def test_it_refuses_to_start_with_one_clear_line(framework, write, tmp_path):
    def last_line(*flags, **variables):
        settings = {"LIGHTFOREST_FRAMEWORK": framework, "LIGHTFOREST_STATE": ":memory:"} | variables
        hosts = ["--wsapi-host=127.0.0.1", "--ofp-listen-host=127.0.0.1"]
        port = f"--ofp-tcp-listen-port={free_port()}"
        done = lightforest("controller", *hosts, port, *flags, env=os.environ | settings)
        assert done.returncode == 2
        assert "Traceback" not in done.stderr
        return done.stderr.splitlines()[-1]

    with socket.create_server(("127.0.0.1", 0), reuse_port=True) as taken:
        assert "already in use" in last_line(f"--wsapi-port={taken.getsockname()[1]}")
    assert "is corrupt" in last_line(LIGHTFOREST_STATE=str(write("x" * 999)))
    assert "move token" in last_line("--config-file", write("[DEFAULT]\ntoken = x\n"))
    assert "did you mean token" in last_line("--config-file", write("[lightforest]\ntokn = x\n"))


@frameworks
def test_a_vendors_error_and_a_large_solver_answer(framework):
    program = """
import eventlet; eventlet.monkey_patch()
import networkx
from controller_app.runtime import messages, solver
from optical_model import Demand, OpticalNetwork
error = messages.parser.OFPErrorMsg(None, 0xFFFF, exp_type=7, experimenter=0x2320)
print(messages.error_text(error))
network = OpticalNetwork.from_graph(networkx.star_graph(4000))
demand = Demand("0", list(network.nodes)[1:])
print(solver.Solvers().route(network, demand, "reroute-to-source", 10).cost)
"""
    variables = os.environ | {"LIGHTFOREST_FRAMEWORK": framework}
    printed = subprocess.check_output([sys.executable, "-c", program], env=variables, text=True)
    assert printed == "refused a message with error 7 of vendor 0x2320\n4000\n"


def test_barriers_keep_dependent_flow_mods_apart():
    program = """
from types import SimpleNamespace as Stub
from controller_app.core.cross_connects.flows import Difference, rule
from controller_app.runtime.channels import Channels
from controller_app.runtime.connections import Connection
sent = bytearray()
switch = type("Datapath", (), {"id": 1, "xid": 0, "send_q": None, "send": sent.extend})()
connections = Stub(active={1: Connection(switch, 0)}, drop=lambda *_: None)
channels = Channels(connections, 0.01, lambda: True)
mods = [[(rule(priority), actions)] for priority, actions in ((1, None), (2, ()), (3, ()))]
channels.apply({1: Difference(*mods)})
while sent:
    print({14: f"mod{sent[31:32].hex()}", 18: "read", 20: "barrier"}[sent[1]], end=" ")
    del sent[: int.from_bytes(sent[2:4], "big")]
"""
    printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert printed == "read mod01 barrier mod02 barrier mod03 barrier "


@pytest.mark.parametrize(
    ("replies", "outcome"),
    [
        ("barrier barrier", "None"),
        ("barrier", "did not confirm within 0.2 s"),
        ("barrier error barrier", "refused a message with OFPFMFC_TABLE_FULL(1)"),
    ],
)
def test_a_change_is_confirmed_only_by_its_last_barrier(replies, outcome):
    program = """
import sys
from types import SimpleNamespace as Stub
import eventlet
from controller_app.core.cross_connects.flows import Difference, rule
from controller_app.runtime.channels import Channels
from controller_app.runtime.connections import Connection
from controller_app.runtime.messages import message
replies = {"barrier": message(21, 1), "error": message(1, 1, bytes([0, 5, 0, 1]))}
def answer(_):
    for name in sys.argv[1].split():
        eventlet.sleep(0.001)
        channels.take_reply(switch, 1, replies[name])
send = staticmethod(lambda data: eventlet.spawn(answer, data))
switch = type("Datapath", (), {"id": 1, "xid": 0, "send_q": None, "send": send})()
connections = Stub(active={1: Connection(switch, 0)}, drop=lambda *_: None)
channels = Channels(connections, 0.2, lambda: True)
print(channels.apply({1: Difference([(rule(1), None)], [], [(rule(2), ())])}).get(1))
"""
    printed = subprocess.check_output([sys.executable, "-c", program, replies], text=True)
    assert printed.strip() == outcome


@frameworks
def test_a_path_with_any_byte_in_it_gets_a_problem_document(framework):
    with controller_on(framework) as controller:
        connection = HTTPConnection(controller.client.url.removeprefix("http://"), timeout=30)
        with closing(connection):
            for template in ("/v1/sessions/a{}b", "/v1/{0}{0}", "/dashboard/a{}b"):
                for byte in range(256):
                    connection.request("GET", path := template.format(f"%{byte:02X}"))
                    reply = connection.getresponse()
                    reply.read()
                    kind = reply.headers["Content-Type"]
                    assert (reply.status, kind) == (404, "application/problem+json"), path


def test_schemathesis_finds_nothing(net, serve, tmp_path):
    done = subprocess.run(
        [
            *(BIN / "schemathesis", "run", f"http://{serve(net.api())}/openapi.json"),
            *("--checks=all", "--max-examples=30", "--seed=1", "--generation-database=none"),
            "--exclude-path=/v1/events",  # a stream that never ends
            # A well-formed request for a node that does not exist is rightly refused.
            "--exclude-checks=positive_data_acceptance",
        ],
        capture_output=True,
        text=True,
        cwd=tmp_path,
    )
    assert done.returncode == 0, done.stdout
    assert any(event["type"] == "session.created" for event in net.controller.events.after(0, 0))


def test_a_stop_that_another_app_holds_up_still_ends_with_status_0(write):
    app = write(
        "import time\nfrom ryu.base.app_manager import RyuApp\n"
        "class Stubborn(RyuApp):\n    def close(self): time.sleep(60)\n",
        "stubborn.py",
    )
    command = [str(BIN / "ryu-manager"), "controller_app.app", str(app)]
    with ControllerProcess(command=command) as controller:
        controller.process.terminate()
        assert controller.process.wait(20) == 0


def test_an_address_that_is_not_up_gives_a_status_that_systemd_restarts_on():
    settings = os.environ | {"LIGHTFOREST_STATE": ":memory:"}
    done = lightforest("controller", "--wsapi-host=192.0.2.1", env=settings)  # it only binds
    unit = (ROOT / "deploy/lightforest.service").read_text()
    assert (done.returncode, "RestartPreventExitStatus=2\n" in unit) == (75, True)


def test_no_home_folder_is_needed_when_the_state_is_set(write, tmp_path):
    homeless = (
        "import os, pwd, runpy; os.environ.pop('HOME', 0); os.environ.pop('XDG_STATE_HOME', 0);"
        "pwd.getpwuid = {}.__getitem__; runpy.run_module('controller_app.runtime')"
    )
    config = write("[DEFAULT]\nwsapi_port = 1\n[lightforest]\nigmp = no\n")
    command = [sys.executable, "-c", homeless, "--config-file", str(config)]
    with ControllerProcess(command=command) as controller:
        assert controller.client.health() == {"status": "ok", "role": "leader"}
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert (done.returncode, "`state` is needed" in done.stderr) == (2, True)


@frameworks
def test_each_unknown_variable_is_named_with_the_nearest_known_one(framework, monkeypatch):
    for name in ("LIGHTFOREST_TOKN", "lightforest_igmp", "LIGHTFOREST_ULR", "LIGHTFOREST_URL"):
        monkeypatch.setenv(name, "s3cret")
    with controller_on(framework) as controller:
        log = controller.log.read_text()
    assert re.findall(r"(\w+) is unknown.* mean LIGHTFOREST_(\w+)", log) == [
        ("LIGHTFOREST_TOKN", "TOKEN"),
        ("LIGHTFOREST_ULR", "URL"),
        ("lightforest_igmp", "IGMP"),
    ]
    assert "s3cret" not in log


def test_another_apps_failure_still_shows_in_the_log(write):
    app = write(
        "from ryu.app.wsgi import WSGIApplication\nfrom ryu.base.app_manager import RyuApp\n"
        "class Faulty(RyuApp):\n    _CONTEXTS = {'wsgi': WSGIApplication}\n"
        "    def __init__(self, wsgi):\n        super().__init__()\n"
        "        wsgi.mapper.connect('/faulty', controller=lambda *_: 1 / 0)\n",
        "faulty.py",
    )
    command = [str(BIN / "ryu-manager"), "controller_app.app", str(app)]
    with ControllerProcess(command=command) as controller:
        connection = HTTPConnection("127.0.0.1", controller.rest_port, timeout=10)
        connection.request("GET", "/faulty")
        assert connection.getresponse().status == 500
        connection.close()
        assert "ZeroDivisionError" in controller.log.read_text()


def test_a_command_warns_of_an_unknown_variable_too():
    done = lightforest("topology", "show", "nsfnet", env=os.environ | {"LIGHTFOREST_TOKN": "x"})
    assert (done.returncode, done.stderr.count("did you mean LIGHTFOREST_TOKEN?")) == (0, 1)
