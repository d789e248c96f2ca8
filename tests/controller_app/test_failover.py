"""A client of several controllers, and a controller that stops leading in mid-request."""

import socket
import time

import pytest

from controller_app.client import Client
from controller_app.core.errors import StoreUnreachable, Unconfirmed
from controller_app.core.role import Role
from controller_app.rest.api import Api
from controller_app.rest.problems import as_problem
from tests.support.fakes import call


@pytest.fixture(autouse=True)
def _quick_pulse(monkeypatch):
    monkeypatch.setattr("controller_app.client.transport._PULSE", 0.2)


@pytest.mark.timeout(30)
@pytest.mark.slow
def test_a_paused_controller_is_passed_over_and_a_slow_one_is_waited_for(serve, net):
    api, asked = net.api(), []

    def slow(environ, start_response):
        if environ["PATH_INFO"] != "/healthz":
            asked.append(environ["PATH_INFO"])
            time.sleep(1)
        return api(environ, start_response)

    with socket.create_server(("127.0.0.1", 0)) as paused:  # the kernel accepts, and no more
        urls = [f"127.0.0.1:{paused.getsockname()[1]}", serve(slow)]
        assert Client(urls, timeout=600).sessions() == []
    assert asked == ["/v1/sessions"]


def test_a_delete_that_timed_out_but_landed_is_done(serve, net):
    timed_out = as_problem(StoreUnreachable("etcd timed out")).response()
    client = Client([serve(timed_out), serve(net.api())])
    client.delete("gone")
    assert client.sessions() == []


def test_a_request_that_outlives_the_term_is_told_to_try_again(net, monkeypatch):
    seats = [Role(net.controller)]

    def deposed(_):
        seats.append(Role(None))
        raise Unconfirmed({"8": "is not connected"})

    monkeypatch.setattr(net.controller, "delete", deposed)
    reply = call(Api(lambda: seats[-1], ""), "DELETE", "/v1/sessions/any")
    assert (reply.status_code, reply.headers["Retry-After"]) == (503, "1")
