import json
import subprocess
import sys

import pytest
from prometheus_client.parser import text_string_to_metric_families

from controller_app.core.role import Role
from controller_app.core.settings import read_settings
from controller_app.rest import models
from controller_app.rest.api import Api
from optical_model import InvalidInput
from tests.support.fakes import FakeNetwork, call

EXAMPLE = {"source": "8", "destinations": ["9", "10", "11"]}


@pytest.fixture
def api(net):
    return net.api()


def problem(response, status):
    assert (response.status_code, response.content_type) == (status, "application/problem+json")
    assert response.json["status"] == status
    return response.json


def conforming(response, model):
    """The reply, which must have exactly the fields that the OpenAPI document gives it."""
    parsed = model.model_validate_json(response.body, strict=True)
    assert parsed.model_dump(by_alias=True, exclude_unset=True) == response.json
    return response.json


def test_the_life_of_a_session(api):
    plan = conforming(call(api, "POST", "/v1/plans", EXAMPLE), models.Forest)
    assert call(api, "GET", "/v1/sessions").json == {"sessions": []}

    created = call(api, "POST", "/v1/sessions", EXAMPLE)
    session = conforming(created, models.Session)
    path = created.headers["Location"]
    assert (created.status_code, session["state"], session["forest"]) == (201, "active", plan)
    assert call(api, "GET", path).json == session
    links = conforming(call(api, "GET", "/v1/network"), models.Network)["links"]
    assert [link["used"] for link in links if link["used"]] == [{"1": session["id"]}] * 6

    assert call(api, "PUT", f"{path}/destinations/4").json["destinations"] == ["9", "10", "11", "4"]
    assert call(api, "DELETE", f"{path}/destinations/9").json["destinations"] == ["10", "11", "4"]
    assert conforming(call(api, "GET", f"{path}/trace"), models.Trace)["ok"]
    assert call(api, "DELETE", path).status_code == 204
    problem(call(api, "DELETE", path), 404)


def test_an_override_can_be_set_and_removed(api):
    node = conforming(call(api, "PATCH", "/v1/nodes/10", {"splitter": True}), models.Node)
    assert node["splitter"]
    assert call(api, "POST", "/v1/plans", EXAMPLE).json["cost"] == 4
    assert call(api, "PATCH", "/v1/nodes/10", {"wavelengths": 3}).json["splitter"]
    assert not call(api, "PATCH", "/v1/nodes/10", {"splitter": None}).json["splitter"]
    problem(call(api, "PATCH", "/v1/nodes/10", {"client": 2}), 409)
    problem(call(api, "PATCH", "/v1/nodes/10", {"client": 99}), 409)
    problem(call(api, "PATCH", "/v1/nodes/99", {}), 404)


def test_refusals_say_who_and_why(api, net):
    unknown = problem(call(api, "POST", "/v1/sessions", EXAMPLE | {"source": "88"}), 422)
    assert unknown["nearest"] == ["8"]
    net.refusing.add(net.dpids["10"])
    assert list(problem(call(api, "POST", "/v1/sessions", EXAMPLE), 503)["switches"]) == ["10"]
    net.cut("10", "11")
    net.cut("6", "11")
    blocked = problem(call(api, "POST", "/v1/sessions", EXAMPLE), 409)
    assert blocked["reasons"] == {"11": "no working fibres lead there"}


@pytest.mark.parametrize(
    ("body", "status"),
    [
        (b"", 400),
        (b"{", 400),
        (b"\xff\xfe", 400),
        (b'{"max_km": NaN}', 400),
        pytest.param(b"1" * 9000, 400, id="digits"),
        pytest.param(b" " * 270_000, 413, id="size"),
        pytest.param(b"[" * 60_000, 422, id="nesting"),
        (b'{"source": "\\ud800", "destinations": []}', 422),
        (b'{"\\ud800": 1}', 422),
        (b'{"source": "8", "destinations": [], "max_km": 1e999}', 422),
        ([], 422),
        (EXAMPLE | {"destinations": ["9"] * 1001}, 422),
        (EXAMPLE | {"destinations": "9"}, 422),
        (EXAMPLE | {"destinations": ["8"]}, 422),
        (EXAMPLE | {"algorithm": "best"}, 422),
        (EXAMPLE | {"algorithm": "member-only", "max_hops": 4}, 422),
        (EXAMPLE | {"colour": "red"}, 422),
    ],
)
def test_bad_bodies(api, body, status):
    assert problem(call(api, "POST", "/v1/sessions", body), status)["detail"]


@pytest.mark.parametrize(
    ("role", "token", "status", "header"),
    [
        (Role(None, "http://leader.example"), "", 307, "Location"),
        (Role(None), "", 503, "Retry-After"),
        (Role(None), "s3cret", 401, "WWW-Authenticate"),
    ],
)
def test_the_document_has_what_a_standby_answers(api, role, token, status, header):
    standby = Api(lambda: role, token)
    for path, operations in call(api, "GET", "/openapi.json").json["paths"].items():
        for method, operation in operations.items():
            reply = call(standby, method.upper(), path.replace("{", "").replace("}", ""))
            assert str(reply.status_code) in operation["responses"], (method, path)
            if path.startswith("/v1/"):
                problem(reply, status)
                documented = operation["responses"][str(status)]
                assert reply.content_type in documented["content"]
                assert header in reply.headers and header in documented["headers"]
            else:
                assert "307" not in operation["responses"]


def test_bad_paths_and_methods(api):
    for path in ("/v1/nothing", "/v1/sessions/%ff", "/dashboard/..%2fapp.py", "/v1/" + "x" * 9000):
        problem(call(api, "GET", path), 404)
    assert call(api, "PUT", "/v1/sessions").headers["Allow"] == "POST, GET"


@pytest.mark.parametrize(
    ("peer", "headers", "status"),
    [
        ("::ffff:127.0.0.1", {"Host": "[::1]:8080"}, 200),
        ("127.0.0.1", {"Host": "localhost:8080", "Origin": "http://localhost:8080"}, 200),
        ("192.0.2.1", {"X-Forwarded-For": "127.0.0.1"}, 403),
        ("127.0.0.1", {"Host": "localhost.example:8080"}, 403),
        ("127.0.0.1", {"Host": "localhost:8080", "Origin": "http://localhost:9999"}, 403),
        ("127.0.0.1", {"Origin": "null"}, 403),
        ("127.0.0.1", {"Sec-Fetch-Site": "cross-site"}, 403),
    ],
)
def test_without_a_token_only_this_machine_is_served(api, peer, headers, status):
    assert call(api, "GET", "/v1/network", headers=headers, peer=peer).status_code == status


def test_without_a_token_the_advertised_site_is_no_other_web_site(net):
    api = Api(lambda: Role(net.controller), "", "https://lab.example/sdn/")
    for origin, status in (("https://lab.example", 200), ("https://lab.example.org", 403)):
        assert call(api, "GET", "/v1/network", headers={"Origin": origin}).status_code == status


def test_with_a_token_everyone_needs_it(nsfnet, caplog):
    caplog.set_level("DEBUG")
    net = FakeNetwork(nsfnet, token="s3cret")
    api = net.api()
    for path in ("/v1/network", "/v1/events", "/metrics", "/openapi.json", "/v1/nothing"):
        for given in ("", "Bearer", "Bearer s3cre", "Basic s3cret", "Bearer é"):
            problem(call(api, "GET", path, headers={"Authorization": given}), 401)
    headers = {"Authorization": "Bearer s3cret", "Host": "lab.example"}
    assert call(api, "POST", "/v1/sessions", EXAMPLE, headers, "192.0.2.1").status_code == 201
    assert [call(api, "GET", path).status_code for path in ("/", "/healthz")] == [200, 200]
    assert "s3cret" not in caplog.text + repr(net.controller.settings)


def test_events_resume_after_an_id(api, net):
    last = net.controller.events.last_id
    net.create("8", "10")
    net.cut("8", "10")
    stream = call(api, "GET", "/v1/events", headers={"Last-Event-ID": str(last)}).app_iter
    text = (next(stream) + next(stream)).decode()
    stream.close()
    events = [json.loads(line[5:]) for line in text.splitlines() if line.startswith("data:")]
    assert [event["type"] for event in events] == [
        "session.created",
        "fibre.down",
        "session.repaired",
    ]


def test_metrics(api, net):
    net.create("8", "10")
    net.cut("8", "10")
    call(api, "POST", "/v1/sessions", EXAMPLE | {"max_hops": 1})
    families = text_string_to_metric_families(call(api, "GET", "/metrics").text)
    found = {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}
    assert all(key[0].startswith("lightforest_") for key in found)
    assert found.items() >= {
        (("lightforest_sessions", "active"), 1),
        (("lightforest_switches", "connected"), 14),
        (("lightforest_fibres", "down"), 1),
        (("lightforest_blocked_requests_total",), 1),
        (("lightforest_setup_seconds_count",), 1),
        (("lightforest_repair_seconds_count",), 1),
        (("lightforest_wavelength_use_ratio",), 5 / 420),
    }


def test_settings(nsfnet):
    settings = read_settings(
        {"igmp": "off", "algorithm": "hslt"}, {"LIGHTFOREST_ALGORITHM": "exact"}
    )
    assert (settings.igmp, settings.algorithm) == (False, "exact")
    for section in ({"tokn": "x"}, {"igmp": "maybe"}, {"algorithm": "x"}, {"audit_interval": "0"}):
        with pytest.raises(InvalidInput):
            read_settings(section, {})
    net = FakeNetwork(nsfnet, algorithm="member-only")
    assert net.create("8", "9").forest.algorithm == "member-only"


def test_the_api_and_the_client_import_no_framework():
    program = (
        "import sys, controller_app.client, controller_app.rest.api;"
        "print({'eventlet', 'os_ken', 'ryu'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"
